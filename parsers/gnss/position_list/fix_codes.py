"""Solution status given as a number: 4 is fixed in NMEA, and metres out in RTKLIB."""

import math
import re
from statistics import median

from parsers.collector import Collector
from parsers.gnss.solution_status import RTKLIB_STATUSES
from parsers.tables.headings import words_of
from schemas.problems import listing

_NMEA_STATUSES = {1: "single", 2: "dgps", 4: "fixed", 5: "float", 9: "dgps"}
_CONVENTIONS = {"nmea": _NMEA_STATUSES, "rtklib": RTKLIB_STATUSES}
_FIXED_CODES = {4: "nmea", 1: "rtklib"}
_TELLING_HEADINGS = {"fixid": "nmea", "ggaquality": "nmea", "nmeaquality": "nmea", "q": "rtklib"}
_CODE = re.compile(r"\d(?:[.,]0+)?")
# Metres. No solution from code alone claims this.
_CARRIER_HRMS = 0.05


def decode_fix_codes(out: Collector, heading: str) -> None:
    """Put words for the numbers among the statuses. The numbers are kept as `fix_code`."""
    coded = [row for row in out.gnss if _CODE.fullmatch(row["status"])]
    if not coded:
        return
    errors: dict[int, list[float]] = {}
    for row in coded:
        row["fix_code"] = row["status"]
        if not math.isnan(row["hrms"]):
            errors.setdefault(int(row["status"][0]), []).append(row["hrms"])
    convention = (
        out.source.settings.fix_codes
        or _shown_by_errors(errors)
        or _TELLING_HEADINGS.get("".join(words_of(heading)))
    )
    if convention is None:
        remedy = out.source.setting('fix_codes = "nmea" (4 is fixed) or "rtklib" (1 is fixed)')
        out.warn(
            "fix_codes_unknown",
            f'The column "{heading}" holds {listing(sorted({row["status"] for row in coded}))}, '
            f"and nothing shows which number means fixed. To say, {remedy}.",
            coded[0]["line"],
        )
        return
    for row in coded:
        row["status"] = _CONVENTIONS[convention].get(int(row["status"][0]), "none")


def _shown_by_errors(errors: dict[int, list[float]]) -> str | None:
    """The convention whose code for fixed has the smallest errors, and ones that need a carrier."""
    typical = {code: median(values) for code, values in errors.items() if median(values) > 0}
    fitting = [
        convention
        for code, convention in _FIXED_CODES.items()
        if typical.get(code, math.inf) <= min([_CARRIER_HRMS, *typical.values()])
    ]
    return fitting[0] if len(fitting) == 1 else None
