"""A commented job.toml, from what a folder holds."""

import json
import math
from collections.abc import Sequence

from pipeline.gnss.rtk.screen import screen
from pipeline.intake.file_reading import FileReading
from schemas.problems import counted, listing
from schemas.quality import PROFILES, QualitySettings
from schemas.tables import GNSS, VECTORS

_REST = """
[calibration]
method = "rigid"        # keeps design lengths true; or "helmert", "minimax", "affine"
heights = "auto"        # a shift, or a plane if the geoid slopes; or "shift", "plane", "none"
sigma = 0.005           # standard error of a control coordinate, m
# tolerance = 0.025     # largest residual allowed, m

[measure]
# lines = [["A", "B"]]          # baselines wanted, beside those among the control
# angles = [["A", "B", "C"]]    # at, from, to

[stakeout]
formats = ["csv"]       # also gsi8, gsi16, sdr33, topcon, nikon, m5, landxml, dxf, geojson, kml
                        # and the calibration for a rover, CAD or GIS: dc, jxl, loc, prj
# tolerance = 0.012     # how far a peg may be out, m

# Corrections, so that nobody edits a raw file:
# [[exclude]]
# file = "day1.rw5"
# line = 120
# reason = "pole not level"
#
# [[rename]]
# name = "1001"
# to = "CP1"
#
# [[pole]]
# file = "day1.rw5"
# name = "CP2"
# height = 1.800        # what should have been entered, m
"""


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def settings_template(readings: Sequence[FileReading]) -> str:
    lines = ["# Settings for `setout run`. Every key is optional; lengths are in metres.", "#"]
    for reading in readings:
        file = reading.result
        found = f"{file.format}, {counted(file.records, 'record')}" if file.records else file.status
        lines.append(f"# {_quoted(file.path)}: {found}")
    data = [reading.data for reading in readings if reading.data]
    gnss = GNSS.join(each.gnss for each in data)

    lines += ["", "[site]"]
    if len(gnss):
        latitude, longitude = (
            math.degrees(gnss[key].median()) for key in ("latitude", "longitude")
        )
        code = (32600 if latitude >= 0 else 32700) + int((longitude + 180) % 360 // 6) + 1
        lines.append(
            f"# The site is at {latitude:.4f}, {longitude:.4f}; its UTM zone is given as an "
            "example."
        )
        lines.append(f'# crs = "EPSG:{code}"    # a map grid, for grid coordinates in the results')
    else:
        lines.append('# crs = "EPSG:5563"     # a map grid, for grid coordinates in the results')
    lines.append('# coordinates = "grid"  # if control and design are in crs, not on a site grid')
    lists = [each for each in data if each.format == "points"]
    for role in ("control", "design"):
        if not any(each.file.casefold().startswith(f"{role}.") for each in lists):
            lines.append(
                f'# {role} = "{role}.csv"  # not found; point lists here: '
                f"{listing([_quoted(each.file) for each in lists]) or 'none'}"
            )

    lines += ["", "[quality]"]
    for profile in PROFILES if len(gnss) else ():
        kept = screen(
            gnss, VECTORS.empty(), QualitySettings.model_validate({"profile": profile})
        ).result.kept
        lines.append(f'# "{profile}" keeps {kept:,} of {counted(len(gnss), "shot")}')
    # Left unset, RINEX sessions are screened by the profile that suits them.
    lines += [
        "# " * gnss.empty + 'profile = "standard"',
        "# max_hrms = 0.015      # any one limit can be overridden",
    ]

    for each in lists:
        if each.axes != "stated":
            question = (
                "Is X north or east?"
                if each.axes == "xy"
                else "It has no header, and is read north first."
            )
            lines += [
                "",
                f"# [files.{_quoted(each.file)}]",
                f'# axis_order = "east-north"  # {question}',
            ]
    return "\n".join(lines) + "\n" + _REST
