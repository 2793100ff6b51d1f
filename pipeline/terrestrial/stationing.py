"""Stands one setup on known points, with the checks that a crew makes there."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pipeline.geodesy.resection import rough_resection
from pipeline.network.common_constant import usual_constant
from pipeline.network.common_scale import scale_message
from pipeline.network.instrument import Instrument
from pipeline.terrestrial import orientation
from pipeline.terrestrial.known_points import Backsights, KnownPoint
from pipeline.terrestrial.misfits import ANOTHER_POINT, Fit, best_fit, excess
from pipeline.terrestrial.orientation import Method, Placement
from pipeline.terrestrial.setups import Setup
from schemas.network import Scale
from schemas.problems import Problem, counted, listing, warning
from schemas.tables import Floats
from schemas.units import millimetres

# This many tolerances out, a backsight is not poor but on another point.
_WRONG_POINT = 10
# Standard errors of a resected position, in metres.
_WEAK_RESECTION = 0.020
_USELESS_RESECTION = 0.5
# A sound backsight misses in height by more than this many errors once in a thousand times.
_HEIGHT_LIMIT_IN_SIGMAS = 3.3
_METHOD_OF: dict[str, Method] = {
    "control": "known",
    "gnss": "known",
    "total station": "traverse",
    "network": "traverse",
    "stored": "instrument",
}


@dataclass(frozen=True, eq=False)
class Stationed:
    """A setup as it was fitted. `station` is the known point that it stood on, if any."""

    setup: Setup
    station: KnownPoint | None
    fit: Fit
    problems: list[Problem]
    # Why it cannot be trusted at all, and the backsight that shows it, if one does.
    refusal: str = ""
    wrong_backsight: str = ""


@dataclass(frozen=True)
class Stationing:
    instrument: Instrument
    scale: Scale

    def on_point(
        self, setup: Setup, station: KnownPoint, backsights: Backsights
    ) -> Stationed | None:
        """Oriented by its backsights."""
        if not len(backsights):
            return None
        solve = partial(
            orientation.orient, _standing_on(setup, station), instrument=self.instrument
        )
        fit = best_fit(
            self._reduced(backsights, station.place), solve, self.instrument, station.place
        )
        return self._checked(setup, station, fit) if fit else None

    def as_oriented(
        self, setup: Setup, station: KnownPoint, turn: float, backsights: Backsights
    ) -> Stationed:
        """With the orientation that the instrument used. The backsights only check it."""
        placement = replace(_standing_on(setup, station), orientation=turn)
        reduced = self._reduced(backsights, station.place)
        return self._checked(setup, station, Fit(placement, reduced, np.ones(len(reduced), bool)))

    def resected(self, setup: Setup, backsights: Backsights) -> Stationed | None:
        if len(set(backsights.names)) < 2 or (reduced := self._reduced_freely(backsights)) is None:
            return None
        solve = partial(orientation.free_station, instrument=self.instrument)
        if (fit := best_fit(reduced, solve, self.instrument, None)) is None:
            return None
        stationed = self._checked(setup, None, fit)
        names = listing(fit.used.names)
        if fit.placement.sd_position > _USELESS_RESECTION:
            refusal = f"it lies too near the circle through {names} to be resected"
            return replace(stationed, refusal=refusal, wrong_backsight="")
        has_check = len(fit.used) + fit.used.has_distance.sum() > 3
        if fit.placement.sd_position <= _WEAK_RESECTION and has_check:
            return stationed
        message = (
            f"{setup.title}: the resection on {names} is weak, good to "
            f"{millimetres(fit.placement.sd_position)}{'' if has_check else ', with no check'}. "
            "Add a target in another direction."
        )
        weak = warning("weak_resection", message, setup.file, setup.line, point=setup.name or None)
        return replace(stationed, problems=[weak, *stationed.problems])

    def on_base_line(self, setup: Setup, ends: Backsights) -> Stationed | None:
        reduced = self._reduced_freely(ends)
        if reduced is None or not (
            placement := orientation.from_base_line(reduced, self.instrument)
        ):
            return None
        return self._checked(setup, None, Fit(placement, reduced, np.ones(2, dtype=bool)))

    def _reduced(self, backsights: Backsights, station: np.ndarray) -> Backsights:
        if not len(backsights):
            return backsights
        return backsights.on_plane(self.scale, self.instrument.settings.refraction, station)

    def _reduced_freely(self, backsights: Backsights) -> Backsights | None:
        """The reductions need the station's place only to a few metres."""
        sights = backsights.sights
        rough = rough_resection(backsights.places[:, :2], sights.direction, sights.horizontal)
        if rough is None:
            return None
        height = orientation.agreed_height(orientation.station_heights(backsights), math.inf)
        return self._reduced(backsights, np.append(rough, height))

    def _checked(self, setup: Setup, station: KnownPoint | None, fit: Fit) -> Stationed:
        used = fit.used
        placement = self._with_height(setup, fit.placement, used).with_checks(used)
        fit = replace(fit, placement=replace(placement, scale=self.scale))
        problems = [*_left_out_problems(setup, fit), *self._height_problems(setup, fit)]
        misses = excess(placement, used, self.instrument)
        if not (misses > 1).any():
            return Stationed(setup, station, fit, problems)
        worst = int(misses.argmax())
        name = used.names[worst]
        gap = float(placement.plan_misses(used)[worst])
        finding = f"its backsight check on {name} is out by {millimetres(gap)}"
        problems.append(self._misfit_problem(setup, fit, finding, worst))
        if misses[worst] <= _WRONG_POINT:
            return Stationed(setup, station, fit, problems)
        refusal = f"{finding}, so the station or that backsight is not the point named"
        return Stationed(setup, station, fit, problems, refusal, name)

    def _with_height(self, setup: Setup, placement: Placement, used: Backsights) -> Placement:
        """From its backsights where its own is not known, and as stored where theirs are not."""
        if math.isfinite(placement.place[2]):
            return placement
        heights = orientation.station_heights(used)
        if np.isnan(heights).all():
            has_other_datum = (
                placement.method == "resection" and np.isfinite(used.places[:, 2]).any()
            )
            return placement if has_other_datum else placement.at_height(setup.stored[2])
        sd_height = orientation.mean_height_error(placement.place, used, self.instrument)
        tolerance = float(height_limits(placement, used, self.instrument).max())
        return placement.at_height(orientation.agreed_height(heights, tolerance), sd_height)

    def _misfit_problem(self, setup: Setup, fit: Fit, finding: str, worst: int) -> Problem:
        if fit.scale_error is not None:
            return warning("common_scale", scale_message(fit.scale_error), setup.file, setup.line)
        if fit.station_elsewhere is not None:
            gap = math.dist(fit.station_elsewhere[:2], fit.placement.place[:2])
            message = (
                f"{setup.title}: its backsights agree with each other, and put it "
                f"{millimetres(gap)} from its known place. Check that mark, and its name."
            )
            return warning("station_moved", message, setup.file, setup.line, point=setup.name)
        tolerance = self.instrument.settings.backsight_tolerance
        message = (
            f"{setup.title}: {finding}, over backsight_tolerance of {millimetres(tolerance)}. "
            f"{self._prism_hint(fit)}Check both marks."
        )
        line = int(fit.used.sights.line[worst])
        return warning("backsight_check", message, setup.file, line, point=fit.used.names[worst])

    def _prism_hint(self, fit: Fit) -> str:
        """One or two distances cannot tell a wrong prism from a wrong mark, so both are named."""
        ranged = fit.used[fit.used.has_distance]
        if not len(ranged):
            return ""
        along = fit.placement.misses(ranged)[:, 0]
        sd = float(np.hypot(self.instrument.along(ranged.sights.horizontal), ranged.sd).mean())
        usual = usual_constant(-float(along.mean()), sd)
        if usual is None or np.ptp(along) > abs(usual) / 2:
            return ""
        return (
            f"A prism constant that is {abs(usual) * 1000:g} mm out would do the same: if so, add "
            f"a [[prism_constant]] of {usual:g} to job.toml. "
        )

    def _height_problems(self, setup: Setup, fit: Fit) -> list[Problem]:
        heights = orientation.station_heights(fit.used)
        if np.isnan(heights).all():
            return []
        own = fit.placement.place[2]
        gaps = np.abs(heights - (own if math.isfinite(own) else np.nanmin(heights)))
        is_out = gaps > height_limits(fit.placement, fit.used, self.instrument)
        if not is_out.any():
            return []
        gap = gaps[is_out].max()
        # Where every backsight misses alike, it is the station's own height that is out.
        is_own = np.isfinite(heights).sum() > 1 and is_out[np.isfinite(heights)].all()
        name = setup.name if is_own else fit.used.names[int(np.argmax(np.where(is_out, gaps, 0)))]
        message = (
            f"{setup.title}: its backsight check is out by {millimetres(gap)} in height at {name}"
            f"{'' if math.isfinite(own) else ', so it has no height'}. Check the instrument and "
            "target heights, and the listed one."
        )
        return [warning("backsight_height", message, setup.file, setup.line, point=name)]


def height_limits(placement: Placement, backsights: Backsights, instrument: Instrument) -> Floats:
    """How far each backsight may miss in height, in metres.

    It is twice the tolerance in plan. Unless that was set, it grows with what both ends and a long
    sight are good to.
    """
    settings = instrument.settings
    errors = orientation.height_errors(placement.place, backsights, instrument)
    sigmas = 0.0 if "backsight_tolerance" in settings.model_fields_set else _HEIGHT_LIMIT_IN_SIGMAS
    return np.maximum(
        2 * settings.backsight_tolerance, sigmas * np.hypot(errors, placement.sd_height)
    )


def _standing_on(setup: Setup, station: KnownPoint) -> Placement:
    method = (
        "assumed" if setup.is_assumed and station.origin == "stored" else _METHOD_OF[station.origin]
    )
    sd_position = math.sqrt(2) * station.sd
    return Placement(station.place, math.nan, method, sd_position, sd_height=station.sd_height)


def _left_out_problems(setup: Setup, fit: Fit) -> list[Problem]:
    left_out = fit.left_out
    gaps = fit.placement.plan_misses(left_out)
    is_stray = (gaps > ANOTHER_POINT) & ~left_out.sights.is_backsight
    problems = [
        warning(
            "backsight_rejected",
            f"{setup.title}: {left_out.names[index]} is {millimetres(gaps[index])} from where its "
            "other targets put it, and was not used to place it. Check that mark.",
            setup.file,
            int(left_out.sights.line[index]),
            point=left_out.names[index],
        )
        for index in np.flatnonzero(~is_stray)
    ]
    return problems + stray_problems(setup, left_out[is_stray])


def stray_problems(setup: Setup, strays: Backsights) -> list[Problem]:
    """For shots that have a known point's name, and are nowhere near it."""
    if not len(strays):
        return []
    message = (
        f"{setup.title}: {counted(len(strays), 'shot')} left out, being named as a known point but "
        f"over {ANOTHER_POINT:g} m from it: {listing(strays.names)}. If it is another point, give "
        "it its own name with a [[rename]], or its file a prefix; otherwise check the known "
        "coordinates."
    )
    line = int(strays.sights.line[0])
    return [warning("stray_shot", message, setup.file, line, point=strays.names[0])]
