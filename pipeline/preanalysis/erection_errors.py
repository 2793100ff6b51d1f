"""The sources of error in each method of plumbing, aligning, and carrying a height.

Each function gives standard errors in metres, which add in squares. The formulas are those of a
Ukrainian university textbook of engineering geodesy, chapters 4 and 6.
"""

import math
from functools import singledispatch

from schemas import works
from schemas.units import ARCSECOND

Terms = dict[str, float]
# The naked eye's error of pointing.
_POINTING = 20 * ARCSECOND
# Kilograms in a cubic metre.
_STEEL_DENSITY = 7850


def sighting(distance: float, magnification: float) -> float:
    """Two pointings through a telescope of magnification G: 20" sqrt(2) s / (G rho)."""
    return _POINTING * math.sqrt(2) * distance / magnification


def axis_tilt(height: float, level_division: float) -> float:
    """The instrument is levelled to half a division t, in arc seconds: 0.5 t H / rho.

    Changing face does not remove it.
    """
    return 0.5 * level_division * ARCSECOND * height


def end_share(distance: float, length: float) -> float:
    """How much of an error at each end of a line reaches a point on it: |(1 - d/s, d/s)|."""
    return math.hypot(1 - distance / length, distance / length)


def side_staff(staff: works.SideStaff, distance: float, magnification: float) -> Terms:
    """A skew v lengthens the offset l by l v^2 / 2. A reading has 0.03 t + 0.2 d / G mm.

    There t is the staff's division in millimetres, and d the distance in metres.
    """
    return {
        "staff_skew": staff.offset * math.radians(staff.staff_skew) ** 2 / 2,
        "reading": 0.03 * staff.staff_division + 0.0002 * distance / magnification,
    }


def largest_station_offset(method: works.TheodolitePlumbing) -> float:
    """A station x off the axis misplaces the mark by x r / s, at the depth r and distance s."""
    return method.station_error * method.distance / method.depth


def sag(wire: works.Wire) -> float:
    """At mid-span: q l^2 / (8 F), for a steel wire of q kg a metre under a weight of F kg."""
    mass_per_metre = _STEEL_DENSITY * math.pi * wire.diameter**2 / 4
    return mass_per_metre * wire.length**2 / (8 * wire.tension)


def greatest_tension(wire: works.Wire) -> float:
    """In kilograms: 100 d^2, with the diameter d in millimetres."""
    return 100 * (wire.diameter * 1000) ** 2


@singledispatch
def terms_of(method: works.Method) -> Terms:
    """Each source of error, by name."""
    raise TypeError(f"{type(method).__name__} has no formula.")


@terms_of.register
def _theodolite_plumbing(method: works.TheodolitePlumbing) -> Terms:
    return {
        "axis_tilt": axis_tilt(method.height, method.level_division),
        "sighting": sighting(method.distance, method.magnification),
        "station": method.station_error if method.depth else 0.0,
        "marking": method.marking_sigma,
    }


@terms_of.register
def _side_plumbing(method: works.SidePlumbing) -> Terms:
    return {
        "axis_tilt": axis_tilt(method.height, method.level_division),
        **side_staff(method, method.distance, method.magnification),
    }


@terms_of.register
def _plumb_line(method: works.PlumbLine) -> Terms:
    """0.001 H."""
    return {"swing": 0.001 * method.height}


@terms_of.register
def _plummet(method: works.Plummet) -> Terms:
    return {
        "instrument": method.error_per_100m * method.height / 100,
        "centring": method.centring_sigma,
        "marking": method.marking_sigma,
    }


@terms_of.register
def _theodolite_alignment(method: works.TheodoliteAlignment) -> Terms:
    share = end_share(method.distance, method.length)
    terms = {
        "control": method.control_sigma * share,
        "centring": method.centring_sigma * share,
        "sighting": sighting(method.distance, method.magnification),
    }
    if method.crossing:
        terms["second_line"] = math.hypot(*terms.values())
    return terms | {"marking": method.marking_sigma}


@terms_of.register
def _side_alignment(method: works.SideAlignment) -> Terms:
    """The parallel line's ends are set off from the axis by a length and a right angle."""
    turning = method.angle_sigma * ARCSECOND * method.offset
    return {
        "parallel_line": math.hypot(method.centring_sigma, method.offset_sigma, turning),
        "centring": method.centring_sigma * end_share(method.distance, method.length),
        **side_staff(method, method.distance, method.magnification),
    }


@terms_of.register
def _wire(method: works.Wire) -> Terms:
    """Light from one side shifts the wire's image by a quarter of its diameter.

    The centring is that beside an end of the wire, where it is largest.
    """
    return {
        "side_lighting": 0.25 * method.diameter,
        "centring": method.centring_sigma,
        "reading": method.reading_sigma,
    }


@terms_of.register
def _collimator(method: works.Collimator) -> Terms:
    """L / b steps, each with the error b m / rho: m sqrt(b L) / rho."""
    return {"steps": method.angle_sigma * ARCSECOND * math.sqrt(method.base * method.length)}


@terms_of.register
def _micro_level(method: works.MicroLevel) -> Terms:
    """L / b steps, each with the error m: m sqrt(L / b)."""
    return {"steps": method.step_sigma * math.sqrt(method.length / method.base)}


@terms_of.register
def _hanging_tape(method: works.HangingTape) -> Terms:
    """The staff is read twice. `tape_sigma` is of the length between the two lines of sight."""
    return {
        "benchmark": method.benchmark_sigma,
        "staff_readings": method.reading_sigma * math.sqrt(2),
        "tape": method.tape_sigma,
    }
