"""`cogo height`: a height carried by level and hanging tape, and the readings that set one out."""

from collections.abc import Sequence

from pipeline.api import ranges
from pipeline.api.arguments import check_count
from pipeline.api.taping import tape_from
from pipeline.geodesy.tape import Tape
from schemas.answers.base import JsonObject
from schemas.answers.corrections import GradePeg, HeightAnswer
from schemas.limits import USUAL_STAFF
from schemas.problems import Problem, SettingsError, warning

_Readings = tuple[float, float]


def height(
    benchmark: float,
    backsight: float,
    *,
    down: _Readings | None = None,
    up: _Readings | None = None,
    foresight: float | None = None,
    design: float | None = None,
    grade: tuple[float, float, int] | None = None,
    tape_length: tuple[float, float] | None = None,
    temperature: float | None = None,
    standard_temperature: float = ranges.STANDARD_TEMPERATURE,
    expansion: float = ranges.STEEL_EXPANSION,
) -> HeightAnswer:
    """H = H_benchmark + backsight + rise along the tape - foresight, all in metres.

    Args:
        benchmark: Its height.
        backsight: The staff's reading on it; negative for a staff held upside down.
        down: The two readings on a tape that hangs into a pit, in either order.
        up: The two readings on a tape that hangs from a floor above.
        foresight: The staff's reading on the point whose height is wanted.
        design: The height to set out; for a grade, at its start.
        grade: Its percent, positive for a rise; the pegs' interval; and how many follow the start.
        tape_length: The tape's nominal length and its true one.
        temperature: The tape's, in degrees Celsius.
        standard_temperature: That at which the tape has its true length.
        expansion: Parts per million for each degree.
    """
    ranges.HEIGHT.check("BENCHMARK", benchmark)
    ranges.HEIGHT.check("--design", design)
    ranges.STAFF_READING.check("BACKSIGHT", backsight)
    ranges.STAFF_READING.check("--foresight", foresight)
    rise = _tape_rise(
        down, up, tape_from(tape_length, temperature, standard_temperature, expansion)
    )
    if rise is None and (tape_length is not None or temperature is not None):
        raise SettingsError(
            "usage", "--tape-length and --temperature are for a hanging tape. Give --down or --up."
        )
    sight = benchmark + backsight + (rise or 0.0)
    fields: JsonObject = {} if rise is None else {"tape_rise": rise}
    readings = []
    if foresight is not None:
        fields["height"] = sight - foresight
    if design is not None:
        fields["staff_reading"] = sight - design
        readings = [sight - design]
    if foresight is not None and design is not None:
        fields["raise_by"] = design - fields["height"]
    if grade is not None:
        pegs = _grade_pegs(sight, design, grade)
        readings = [peg.staff_reading for peg in pegs]
        fields |= {"reading_change": readings[1] - readings[0], "pegs": pegs}
    return HeightAnswer(sight_height=sight, **fields, problems=_off_the_staff(readings))


def _tape_rise(down: _Readings | None, up: _Readings | None, tape: Tape) -> float | None:
    """The direction is stated, because the readings show it only if the zero's end is known."""
    ranges.TAPE_READING.check_pair("--down", down)
    ranges.TAPE_READING.check_pair("--up", up)
    if down is not None and up is not None:
        raise SettingsError("usage", "Give --down or --up, not both.")
    if down is not None:
        return -tape.length_of(abs(down[1] - down[0]))
    if up is not None:
        return tape.length_of(abs(up[1] - up[0]))
    return None


def _grade_pegs(
    sight: float, start: float | None, grade: tuple[float, float, int]
) -> list[GradePeg]:
    """H = H_start + i l, for the grade i at the distance l."""
    check_count("--grade", grade, 3)
    percent, interval, count = grade
    ranges.PERCENT.check("--grade PERCENT", percent)
    ranges.TAPED_LENGTH.check("--grade INTERVAL", interval)
    ranges.GRADE_PEGS.check("--grade PEGS", count)
    if start is None:
        raise SettingsError("usage", "A grade starts at a design height. Give --design too.")
    pegs = []
    for number in range(count + 1):
        distance = number * interval
        level = start + percent / 100 * distance
        pegs.append(GradePeg(distance=distance, height=level, staff_reading=sight - level))
    return pegs


def _off_the_staff(readings: Sequence[float]) -> list[Problem]:
    if not readings:
        return []
    furthest = max(readings, key=abs)
    if abs(furthest) > USUAL_STAFF:
        message = (
            f"A reading of {furthest:.3f} m is beyond a staff of {USUAL_STAFF:g} m. Check the "
            "heights, or move the level, or hang a tape and give --down or --up."
        )
    elif min(readings) < 0:
        message = (
            "A negative reading is for a height above the line of sight. Hold the staff upside "
            "down, with its foot at the mark, or set the level higher."
        )
    else:
        return []
    return [warning("off_the_staff", message)]
