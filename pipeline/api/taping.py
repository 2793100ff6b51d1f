"""`cogo tape`: the reading that sets out a true horizontal length."""

import math

from pipeline.api import ranges
from pipeline.geodesy.tape import Tape
from schemas.answers.corrections import TapeAnswer
from schemas.problems import SettingsError

# Ten times what a worn tape is out by; more is a slip of the pen.
_MOST_OUT_OF_LENGTH = 0.005
# A trial mark further out than this share of the length is not a trial of that length.
_LARGEST_SHIFT = 0.1


def tape(
    length: float,
    *,
    rise: float = 0.0,
    measured: float | None = None,
    tape_length: tuple[float, float] | None = None,
    temperature: float | None = None,
    standard_temperature: float = ranges.STANDARD_TEMPERATURE,
    expansion: float = ranges.STEEL_EXPANSION,
) -> TapeAnswer:
    """What to lay off for a horizontal `length`, and how far to move a trial mark.

    Args:
        length: The design's horizontal length, in metres.
        rise: The height of one end above the other, in metres.
        measured: The tape's reading to a trial mark, in metres.
        tape_length: The tape's nominal length and its true one, in metres.
        temperature: The tape's, in degrees Celsius.
        standard_temperature: That at which the tape has its true length.
        expansion: Parts per million for each degree.
    """
    ranges.TAPED_LENGTH.check("LENGTH", length)
    ranges.TAPED_LENGTH.check("--measured", measured)
    ranges.RISE.check("--rise", rise)
    steel = tape_from(tape_length, temperature, standard_temperature, expansion)
    sloping = math.hypot(length, rise)
    standardised = sloping / steel.standardisation
    lay_off = steel.reading_for(length, rise)
    trial = {}
    if measured is not None:
        if steel.length_of(measured) <= abs(rise):
            raise SettingsError(
                "usage", "The rise is more than the measured length. Give both in metres."
            )
        horizontal = steel.horizontal_of(measured, rise)
        if abs(length - horizontal) > _LARGEST_SHIFT * length:
            raise SettingsError(
                "usage",
                f"The trial mark is at {horizontal:.3f} m, which is too far from {length:g} m to "
                "correct. Check --measured and --rise.",
            )
        trial = {"horizontal": horizontal, "shift": length - horizontal}
    return TapeAnswer(
        slope_correction=sloping - length,
        standardisation_correction=standardised - sloping,
        temperature_correction=lay_off - standardised,
        lay_off=lay_off,
        **trial,
    )


def tape_from(
    tape_length: tuple[float, float] | None,
    temperature: float | None,
    standard_temperature: float,
    expansion: float,
) -> Tape:
    """The tape that the options describe. What is not given needs no correction."""
    ranges.TAPED_LENGTH.check_pair("--tape-length", tape_length)
    ranges.TEMPERATURE.check("--temperature", temperature)
    ranges.TEMPERATURE.check("--standard-temperature", standard_temperature)
    ranges.EXPANSION.check("--expansion", expansion)
    nominal, true = tape_length or (1.0, 1.0)
    if abs(true / nominal - 1) > _MOST_OUT_OF_LENGTH:
        raise SettingsError(
            "usage",
            f"A tape of {nominal:g} m cannot be {true:g} m long. Give --tape-length its nominal "
            "length and its true one, as in 30 30.004.",
        )
    is_usual = (standard_temperature, expansion) == (
        ranges.STANDARD_TEMPERATURE,
        ranges.STEEL_EXPANSION,
    )
    if temperature is None and not is_usual:
        raise SettingsError(
            "usage", "--standard-temperature and --expansion need --temperature. Give it too."
        )
    warming = 0.0 if temperature is None else temperature - standard_temperature
    return Tape(true / nominal, 1 + expansion * 1e-6 * warming)
