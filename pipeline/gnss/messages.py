"""Wording that the GNSS commands share."""

from datetime import UTC, datetime

from schemas.problems import Problem, Severity
from schemas.rinex import Session


def clock_text(seconds: float) -> str:
    return f"{datetime.fromtimestamp(round(seconds), UTC):%Y-%m-%d %H:%M:%S}"


def span_text(span: tuple[float, float]) -> str:
    return " to ".join(map(clock_text, span))


def no_orbits(session: Session, severity: Severity) -> Problem:
    day = datetime.fromtimestamp(session.span[0] + 1, UTC)
    message = (
        f"No orbits cover this session. Add the navigation file of {day:%Y-%m-%d} (day {day:%j}): "
        f"the receiver's own, or BRDC00IGS_R_{day:%Y%j}0000_01D_MN.rnx from an IGS archive."
    )
    return Problem(severity=severity, code="no_navigation", message=message, file=session.file)
