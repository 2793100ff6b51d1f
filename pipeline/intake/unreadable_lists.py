"""What to tell someone whose control or design is a kind of file that cannot be read."""

from pathlib import PurePosixPath

from schemas.problems import Problem, error, info

_TABLE = "a CSV or XLSX table of name, north, east and height"
# Each kind's extensions, what it is, and what to do. The likeliest to hold the points come first.
_KINDS = (
    (".dwg .dwf .dwfx .dwt", "an AutoCAD drawing", "In CAD, use Save As and choose DXF"),
    (".dgn", "a MicroStation drawing", "Export it as DXF"),
    (
        ".ifc .rvt .nwd .nwc .skp .pln",
        "a building model",
        f"Export its setting-out points as DXF, or as {_TABLE}",
    ),
    (
        ".shp .gpkg .geojson .tab .mif .dbf .shx",
        "a GIS layer",
        "In the GIS, export the layer as CSV with its names and coordinates, in the site's grid",
    ),
    (
        ".kml .kmz .gpx",
        "a map overlay in latitude and longitude",
        f"Ask for the points in the site's grid, as {_TABLE}",
    ),
    (".numbers .xlsb .mdb .accdb", "a workbook or database", f"Export it as {_TABLE}"),
    (
        ".docx .doc .odt .rtf .pages",
        "a text document",
        "Copy its table of points into a spreadsheet, and save that as CSV or XLSX",
    ),
    (
        ".pdf",
        "a PDF document",
        f"Ask its author for the drawing as DXF or for {_TABLE}; or type that table and check it",
    ),
    (".zip .rar .7z", "an archive", "Unpack it, and put the list itself in the job folder"),
    (
        ".jpg .jpeg .png .tif .tiff .heic .bmp",
        "a picture",
        f"Type its points into {_TABLE}, and check it",
    ),
)
_ADVICE = {
    suffix: (what, remedy) for suffixes, what, remedy in _KINDS for suffix in suffixes.split()
}
_OTHER = ("in no format that setout reads", f"Export it from its own program as {_TABLE}")


def _suffix(path: str) -> str:
    return PurePosixPath(path.casefold()).suffix


def is_document(path: str) -> bool:
    """Whether it is of a kind in which designers issue points, and which setout does not read."""
    return _suffix(path) in _ADVICE


def likelihood(path: str) -> int:
    """Lowest for the file that most likely holds the points, such as a shapefile's .shp."""
    return [*_ADVICE, _suffix(path)].index(_suffix(path))


def unreadable_list(path: str, role: str) -> Problem:
    what, remedy = _ADVICE.get(_suffix(path), _OTHER)
    return error(
        "list_unreadable",
        f"{path} cannot be read as the {role}: it is {what}. {remedy}. If it is not the {role}, "
        f'rename it; or, in job.toml, under [files."{path}"], set ignore = true.',
        path,
    )


def companion(path: str, instead: str) -> Problem:
    message = f"Skipped, as setout does not read this kind of file. It goes with {instead}."
    return info("list_companion", message, path)
