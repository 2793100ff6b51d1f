"""The words that both a setting and a command's option may take.

They are kept apart from the models, so that `--help` can list them without loading pydantic.
"""

from typing import Literal

Profile = Literal["precise", "standard", "topographic"]
HeightMethod = Literal["shift", "plane", "none", "auto"]
ExportFormat = Literal[
    "csv", "gsi8", "gsi16", "sdr33", "topcon", "nikon", "m5", "landxml", "dxf", "geojson", "kml"
]
ExportUnit = Literal["m", "ft", "us-ft"]
# Point, north, east, height and code.
ColumnOrder = Literal["PENZC", "PNEZC", "PCENZ", "PCNEZ"]
# What the numbers of a dated table are. A settlement is positive down, and a rise up.
Readings = Literal["heights", "settlement", "rise"]
DateOrder = Literal["year-month-day", "day-month-year", "month-day-year"]
FitMethod = Literal["rigid", "helmert", "minimax", "affine", "seven"]
Language = Literal["en", "uk"]
LatitudeFormat = Literal["dms", "degrees"]
TransformFormat = Literal[
    "csv",
    "latitudes",
    "gsi8",
    "gsi16",
    "sdr33",
    "topcon",
    "nikon",
    "m5",
    "landxml",
    "dxf",
    "geojson",
    "kml",
]
