"""Gathers a job's setups, and what is known for them to stand on."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import Calibrated
from pipeline.terrestrial.file_frames import FileFrame, bring_to_job, drop_placeholders, frame_of
from pipeline.terrestrial.model import Known, Setup
from schemas.settings import JobSettings
from schemas.tables import Floats, floats, rows_of, texts

_CONTROLLER = ["controller_north", "controller_east", "controller_height"]
_PLACE = ["north", "east", "height"]
# For a GNSS point whose file gives no error.
_ASSUMED_SD = 0.010


def gather_setups(table: pd.DataFrame, shots: pd.DataFrame) -> tuple[list[Setup], pd.DataFrame]:
    """The setups in file order, and the shots with `owner`, the index of their own."""
    by_key = {
        (row["file"], row["setup"]): Setup(
            row["name"],
            row["file"],
            row["line"],
            stored=np.array([row[key] for key in _PLACE]),
            stored_backsight=np.array([row["backsight_north"], row["backsight_east"], math.nan]),
            stored_orientation=row["orientation"],
            stored_collimation=row["collimation"],
            backsight=row["backsight"],
            backsight_circle=row["backsight_circle"],
            scale=row["scale"] if 0.9 < row["scale"] < 1.1 else 1.0,
        )
        for row in rows_of(table)
    }
    for row in rows_of(shots.drop_duplicates(["file", "setup"])):
        by_key.setdefault(
            (row["file"], row["setup"]), Setup(row["station"], row["file"], row["line"])
        )
    for key in shots[shots["kind"] == "resection"][["file", "setup"]].itertuples(
        index=False, name=None
    ):
        by_key[key].is_resection = True
    keys = sorted(by_key, key=lambda key: (key[0], by_key[key].line))
    setups, index = [by_key[key] for key in keys], {key: at for at, key in enumerate(keys)}
    for own in by_file(setups).values():
        drop_placeholders(own)
    owner = [
        index[key] for key in zip(shots["file"].tolist(), shots["setup"].tolist(), strict=True)
    ]
    return setups, shots.assign(owner=np.array(owner, dtype=np.int64))


def by_file(setups: Sequence[Setup]) -> dict[str, list[Setup]]:
    files = defaultdict(list)
    for setup in setups:
        files[setup.file].append(setup)
    return files


def places_of(table: pd.DataFrame, columns: list[str] = _PLACE) -> dict[str, Floats]:
    """The last place of each name."""
    table = table[table[columns[0]].notna() & table[columns[1]].notna()]
    return dict(zip(texts(table, "name"), floats(table, columns), strict=True))


def gnss_points(marks: pd.DataFrame, places: Mapping[str, Floats]) -> dict[str, Known]:
    sigma = dict(
        zip(texts(marks, "name"), marks["sd_north"].fillna(_ASSUMED_SD).tolist(), strict=True)
    )
    return {
        name: Known(place, sigma[name], "gnss") for name, place in places.items() if name in sigma
    }


def primary_points(
    marks: pd.DataFrame, calibrated: Calibrated, settings: JobSettings
) -> dict[str, Known]:
    """Control as listed, except where the calibration rejected it; then the GNSS points."""
    known = gnss_points(marks, places_of(marks))
    control, result = calibrated.control, calibrated.result
    if control is None or control.axes == "xy":
        return known
    bad_plan = result.rejected if result else []
    bad_height = result.heights.rejected if result and result.heights else []
    for name, listed in places_of(control.table).items():
        measured = known[name].place if name in known else np.full(3, np.nan)
        height = measured[2] if name in bad_height or math.isnan(listed[2]) else listed[2]
        if name not in bad_plan:
            known[name] = Known(
                np.append(listed[:2], height), settings.calibration.sigma, "control"
            )
    return known


def controller_points(marks: pd.DataFrame, gnss: pd.DataFrame) -> dict[str, Known]:
    """GNSS points in the controller's own coordinates, for a job that has no others."""
    return gnss_points(
        marks, places_of(gnss.groupby("name", as_index=False)[_CONTROLLER].median(), _CONTROLLER)
    )


def stored_points(
    setups: Sequence[Setup],
    points: pd.DataFrame,
    gnss: pd.DataFrame,
    primary: Mapping[str, Known] | None,
    settings: JobSettings,
) -> dict[str, dict[str, Known]]:
    """Each file's points in the job's coordinates; its setups are brought to them too.

    `primary` is None where the instruments' coordinates are the job's. A file that nothing
    ties to the job is left out.
    """
    files, stored = by_file(setups), {}
    listed = {str(file): places_of(rows) for file, rows in points.groupby("file")}
    measured = {
        str(file): rows for file, rows in gnss[gnss["file"].isin(list(files))].groupby("file")
    }
    gnss_files = set(gnss["file"].unique())
    for file in dict.fromkeys([*files, *listed]):
        own, options = files.get(file, []), settings.for_file(file)
        if not own and file in gnss_files:
            continue
        places = listed.get(file, {})
        frame: FileFrame | None = FileFrame()
        if primary is not None and not options.site_coordinates:
            evidence = {s.name: s.stored for s in own if math.isfinite(s.stored[0])} | places
            evidence |= places_of(measured[file], _CONTROLLER) if file in measured else {}
            frame = frame_of(evidence, primary) if primary else None
        bring_to_job(own, frame)
        if frame is not None:
            moved = frame.to_job(np.array(list(places.values())).reshape(-1, 3))
            stored[file] = {
                name: Known(place, 0.0, "stored") for name, place in zip(places, moved, strict=True)
            }
        if own and options.first_station is not None:
            own[0].stored, own[0].is_assumed = np.array(options.first_station), True
            own[0].stored_orientation = float(np.nan_to_num(own[0].stored_orientation))
    return stored
