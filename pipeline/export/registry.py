"""The formats that points can be written in. A new one is a module and a line in WRITERS."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pipeline.export.csv_table import csv_bytes
from pipeline.export.formats import delimited, dxf, gsi, landxml, m5, maps, sdr
from pipeline.export.formats.point import Point, UnfitError
from pipeline.export.name_fitting import NameRule, fitted_names, to_ascii
from schemas.layout import ExportSettings
from schemas.problems import Problem, counted, error, warning
from schemas.tables import floats, texts
from schemas.units import METRES_PER


@dataclass(frozen=True)
class Writer:
    extension: str
    write: Callable[[Sequence[Point], ExportSettings], bytes]
    # None where any name can be written.
    names: NameRule | None = None


# GSI pads names with zeros, so 007 would come back as 7.
_GSI_START = r"0.|[=+@?-]"
WRITERS = {
    "csv": Writer(".csv", delimited.write_csv),
    "gsi8": Writer(".gsi", partial(gsi.write, 8), NameRule(8, 8, " ", _GSI_START)),
    "gsi16": Writer(".gsi", partial(gsi.write, 16), NameRule(16, 16, " ", _GSI_START)),
    "sdr33": Writer(".sdr", sdr.write, NameRule(16, 16, r"\t")),
    "topcon": Writer(".txt", delimited.write_topcon, NameRule(12, 12, r'[,;|"]', r"[=+@#'-]")),
    "nikon": Writer(".txt", delimited.write_nikon, NameRule(20, 16, r'[,;|" ]', r"[=+@#'-]")),
    "m5": Writer(".m5", m5.write, NameRule(12, 5, r"[|#]")),
    "landxml": Writer(".xml", landxml.write),
    "dxf": Writer(".dxf", dxf.write),
    "geojson": Writer(".geojson", maps.write_geojson),
    "kml": Writer(".kml", maps.write_kml),
}


def export_points(
    table: pd.DataFrame, format_name: str, settings: ExportSettings, path: str
) -> tuple[dict[str, bytes], list[Problem]]:
    """The file at `path` and, if any name had to change, the mapping beside it."""
    writer, names, codes = WRITERS[format_name], texts(table, "name"), texts(table, "code")
    written = names
    if (rule := writer.names) is not None:
        written = fitted_names(names, rule)
        codes = [
            to_ascii(code, rule.forbidden).lstrip("=+@-")[: rule.code_width].strip()
            for code in codes
        ]
    lengths = (floats(table, ["north", "east", "height"]) / METRES_PER[settings.unit]).T.tolist()
    angles = np.degrees(floats(table, ["latitude", "longitude"])).T.tolist()
    columns = (
        written,
        *lengths,
        codes,
        texts(table, "role"),
        *angles,
        table["ellipsoid_height"].tolist(),
    )
    try:
        files = {
            path: writer.write([Point(*values) for values in zip(*columns, strict=True)], settings)
        }
    except UnfitError as failure:
        message = (
            f"No {format_name} file was written: {failure}. Choose another format, or other "
            "coordinates."
        )
        return {}, [error("format_unfit", message, path)]
    if written == names:
        return files, []
    changed = pd.DataFrame({"name": names, "written_as": written}).query("name != written_as")
    mapping = f"{path.removesuffix(writer.extension)}.names.csv"
    message = (
        f"{counted(len(changed), 'name')} did not fit {format_name} and had to change. Take "
        f"{mapping} to site."
    )
    return files | {mapping: csv_bytes(changed)}, [warning("names_changed", message, path)]
