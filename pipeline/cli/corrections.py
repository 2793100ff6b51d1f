"""`setout cogo height`, `angle` and `tape`: the sums that a crew does at the peg."""

from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import api
from pipeline.api import ranges
from pipeline.cli import options
from pipeline.cli.console import conclude, say, say_table, shown, shown_mm

if TYPE_CHECKING:
    from schemas.answers.corrections import AngleAnswer, HeightAnswer, TapeAnswer

_Pair = tuple[float, float] | None
TapeLength = Annotated[
    _Pair, typer.Option(metavar="NOMINAL TRUE", help="The tape's lengths, as in 30 30.004.")
]
Temperature = Annotated[float | None, typer.Option(help="The tape's, in degrees Celsius.")]
StandardTemperature = Annotated[float, typer.Option(help="At which it has its true length.")]
Expansion = Annotated[float, typer.Option(help="Parts per million for each degree.")]


def height(
    benchmark: Annotated[float, typer.Argument(help="Its height, in metres.")],
    backsight: Annotated[float, typer.Argument(help="The staff's reading on it, in metres.")],
    down: Annotated[
        _Pair, typer.Option(metavar="READING READING", help="On a tape that hangs into a pit.")
    ] = None,
    up: Annotated[
        _Pair, typer.Option(metavar="READING READING", help="On a tape from a floor above.")
    ] = None,
    foresight: Annotated[
        float | None, typer.Option(help="The staff's reading on the point to level.")
    ] = None,
    design: Annotated[float | None, typer.Option(help="The height to set out.")] = None,
    grade: Annotated[
        tuple[float, float, int] | None,
        typer.Option(metavar="PERCENT INTERVAL PEGS", help="Pegs on a grade from --design."),
    ] = None,
    tape_length: TapeLength = None,
    temperature: Temperature = None,
    standard_temperature: StandardTemperature = ranges.STANDARD_TEMPERATURE,
    expansion: Expansion = ranges.STEEL_EXPANSION,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Carry a height into a pit or up to a floor, and set out a level or a grade."""
    answer = api.cogo(
        "height",
        benchmark,
        backsight,
        down=down,
        up=up,
        foresight=foresight,
        design=design,
        grade=grade,
        tape_length=tape_length,
        temperature=temperature,
        standard_temperature=standard_temperature,
        expansion=expansion,
    )
    conclude(answer, _show_height, as_json, strict)


def angle(
    design: Annotated[str, typer.Argument(help="The angle to set out, such as 90-00-00.")],
    distance: Annotated[float, typer.Argument(help="To the mark, in metres.")],
    measured: Annotated[
        list[str] | None, typer.Argument(help="The angle to the trial mark, from each set.")
    ] = None,
    anticlockwise: Annotated[
        bool, typer.Option("--anticlockwise", help="The angles turn left from the backsight.")
    ] = False,
    angle_sigma: Annotated[float, typer.Option(help="The error of one set, arc seconds.")] = 3.0,
    wanted: Annotated[float | None, typer.Option(help="The error wanted, arc seconds.")] = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """How far to move a trial mark to make its angle precise, and the sets that takes."""
    answer = api.cogo(
        "angle",
        design,
        distance,
        *(measured or ()),
        anticlockwise=anticlockwise,
        angle_sigma=angle_sigma,
        wanted=wanted,
    )
    conclude(answer, _show_angle, as_json, strict)


def tape(
    length: Annotated[float, typer.Argument(help="The design's horizontal length, in metres.")],
    rise: Annotated[float, typer.Option(help="One end above the other, in metres.")] = 0.0,
    measured: Annotated[
        float | None, typer.Option(help="The tape's reading to a trial mark.")
    ] = None,
    tape_length: TapeLength = None,
    temperature: Temperature = None,
    standard_temperature: StandardTemperature = ranges.STANDARD_TEMPERATURE,
    expansion: Expansion = ranges.STEEL_EXPANSION,
    as_json: options.Json = False,
) -> None:
    """What to lay off with a tape for a true horizontal length."""
    answer = api.cogo(
        "tape",
        length,
        rise=rise,
        measured=measured,
        tape_length=tape_length,
        temperature=temperature,
        standard_temperature=standard_temperature,
        expansion=expansion,
    )
    conclude(answer, _show_tape, as_json)


def _say_lengths(lengths: dict[str, float | None]) -> None:
    for title, value in lengths.items():
        if value is not None:
            say(f"{title:24}{shown(value):>10}")


def _say_move(shift: float | None, if_positive: str, if_negative: str) -> None:
    """In words, because a sign is easily misread at the peg."""
    if shift is None:
        return
    size = shown_mm(abs(shift))
    way = if_positive if shift > 0 else if_negative
    say(f"Move the mark {size} mm {way}." if float(size) else "Leave the mark where it is.", "bold")


def _show_height(answer: "HeightAnswer") -> None:
    _say_lengths(
        {
            "rise along the tape": answer.tape_rise,
            "line of sight": answer.sight_height,
            "height of the point": answer.height,
            "staff reading to set": answer.staff_reading,
            "change from peg to peg": answer.reading_change,
        }
    )
    _say_move(answer.raise_by, "up", "down")
    if answer.pegs:
        rows = [
            [shown(peg.distance, 2), shown(peg.height), shown(peg.staff_reading)]
            for peg in answer.pegs
        ]
        say_table(["distance", "height", "staff reading"], rows, most=len(rows))


def _show_angle(answer: "AngleAnswer") -> None:
    if answer.sets:
        correction = answer.correction or 0.0
        change = f'{shown(abs(correction), 1, 3600)}" {"taken off" if correction < 0 else "added"}'
        say(
            f"Sets: {answer.sets}. The angle needs {change}. Its "
            f'error is {shown(answer.angle_error, 1, 3600)}", or {shown_mm(answer.shift_error)} mm '
            "at the mark."
        )
    if answer.sets_needed:
        say(
            f"Sets needed: {answer.sets_needed}. The wanted error is "
            f"{shown_mm(answer.wanted_shift_error)} mm at the mark."
        )
    _say_move(
        answer.shift,
        "to the right, as seen from the station",
        "to the left, as seen from the station",
    )


def _show_tape(answer: "TapeAnswer") -> None:
    _say_lengths(
        {
            "for the slope": answer.slope_correction,
            "for the tape's length": answer.standardisation_correction,
            "for its temperature": answer.temperature_correction,
            "lay off": answer.lay_off,
            "true length to the mark": answer.horizontal,
        }
    )
    _say_move(answer.shift, "away from the start", "back towards the start")
