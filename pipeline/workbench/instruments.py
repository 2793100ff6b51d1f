"""Which of the issued files each kind of instrument needs."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_CALIBRATIONS = ("jxl", "dc", "loc", "prj")
_OF_A_ROVER = ("stakeout/gnss.csv", "stakeout/calibration_pairs.csv")
_SHEETS = "sheets/sheets.html"
# The zip format's own first day, so that one run always gives the same bytes.
_NO_DATE = (1980, 1, 1, 0, 0, 0)


@dataclass(frozen=True)
class Instrument:
    key: str
    kind: str
    formats: tuple[str, ...]

    def files(self, outputs: Sequence[str]) -> list[str]:
        """Empty unless every one of its formats was written."""
        own = [[path for path in outputs if path.startswith(_start(name))] for name in self.formats]
        if not all(own) or (self.kind == "rover" and _OF_A_ROVER[0] not in outputs):
            return []
        others = {"rover": [*_OF_A_ROVER], "total_station": [_SHEETS]}.get(self.kind, [])
        if set(self.formats) & set(_CALIBRATIONS):
            others += ["stakeout/calibration_card.html"]
        if "dc" in self.formats:
            others += ["stakeout/calibration.names.csv"]
        return [path for paths in own for path in paths] + [p for p in others if p in outputs]


def _start(format_name: str) -> str:
    if format_name in _CALIBRATIONS:
        return f"stakeout/calibration.{format_name}"
    return f"stakeout/points-{format_name}."


INSTRUMENTS = {
    instrument.key: instrument
    for instrument in (
        Instrument("trimble_access", "rover", ("csv", "jxl")),
        Instrument("trimble_dc", "rover", ("csv", "dc")),
        Instrument("carlson", "rover", ("csv", "loc")),
        Instrument("any_rover", "rover", ("csv",)),
        Instrument("leica", "total_station", ("gsi16",)),
        Instrument("leica_older", "total_station", ("gsi8",)),
        Instrument("sokkia", "total_station", ("sdr33",)),
        Instrument("topcon", "total_station", ("topcon",)),
        Instrument("nikon", "total_station", ("nikon",)),
        Instrument("m5", "total_station", ("m5",)),
        Instrument("any_station", "total_station", ("csv",)),
        Instrument("cad", "office", ("dxf", "landxml")),
        Instrument("maps", "office", ("geojson", "kml")),
    )
}


def zipped(files: Mapping[str, bytes]) -> bytes:
    """With no folders, which many instruments do not look into."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path.rpartition("/")[2], _NO_DATE)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()
