"""Places setups in the order that their points become known, and never at an invented origin."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from pipeline.geodesy.cogo import along_and_across, intersect_lines, inverse
from pipeline.terrestrial import orientation
from pipeline.terrestrial.model import Instrument, Known, Placement, Setup, Sight
from pipeline.terrestrial.orientation import Tie
from schemas.problems import Problem, listing, warning
from schemas.settings import BaseLine
from schemas.tables import Floats
from schemas.units import millimetres

# This many tolerances out, a backsight is not poor but on another point.
_WRONG_POINT = 10
_WEAK_RESECTION = 0.020
_USELESS_RESECTION = 0.5
_LEAST_CROSSING = math.sin(math.radians(10))


@dataclass(frozen=True, eq=False)
class Ground:
    """What setups can be placed on."""

    primary: Mapping[str, Known]
    # Each file's stored points that are in the job's coordinates.
    stored: Mapping[str, Mapping[str, Known]]
    instrument: Instrument
    # With no control or map grid, the instruments' own coordinates are the job's.
    follows_instrument: bool = False
    # Give the instrument's result even where its backsight shows it wrong.
    is_lenient: bool = False
    grid_scale: float = 1.0
    base_lines: Sequence[BaseLine] = ()
    design: Mapping[str, Known] = field(default_factory=dict)


class _RefusedError(Exception):
    """The setup's own checks show that it cannot be placed on what it was tied to."""


class Placer:
    def __init__(self, setups: Sequence[Setup], ground: Ground) -> None:
        self.setups, self.ground = setups, ground
        self.tolerance = ground.instrument.settings.backsight_tolerance
        self.occupied: dict[str, Known] = {}
        # A file of coordinates alone, such as a Geodimeter area, serves the others.
        sighting = {setup.file for setup in setups}
        self.listed = {
            name: known
            for file, own in ground.stored.items()
            if file not in sighting
            for name, known in own.items()
        }
        self.ranged = {
            (setup.name, s.target): s
            for setup in setups
            for s in setup.sights
            if setup.name and math.isfinite(s.horizontal)
        }
        self.computed: dict[str, Known] = {}
        self.placements: dict[Setup, Placement] = {}
        self.refusals: dict[Setup, str] = {}
        # Each determination of a point: its setup, its sight (None for the station) and result.
        self.found: list[tuple[Setup, Sight | None, str, Known]] = []
        self.problems: list[Problem] = []

    def run(self) -> None:
        """Stored coordinates are a last resort, taken for one setup at a time."""
        trusting = self.ground.follows_instrument
        while True:
            waiting = [
                s for s in self.setups if s not in self.placements and s not in self.refusals
            ]
            if sum(self._try(setup, trusting) for setup in waiting) or self._intersect():
                continue
            if trusting or not any(self._try(setup, trusting=True) for setup in waiting):
                return

    def move(self, placements: Mapping[Setup, Placement]) -> None:
        """Compute these setups' points again, from where an adjustment has put them."""
        earlier, self.found = self.found, []
        for setup, placement in placements.items():
            self.placements[setup] = placement
            self._record(setup, placement)
        again = {
            (setup, sight and sight.line, name): (setup, sight, name, known)
            for setup, sight, name, known in self.found
        }
        self.found = [
            again.get((setup, sight and sight.line, name), (setup, sight, name, known))
            for setup, sight, name, known in earlier
        ]

    def _try(self, setup: Setup, trusting: bool) -> bool:
        try:
            placement = self._place(setup, trusting)
        except _RefusedError as refusal:
            self.refusals[setup] = str(refusal)
            return False
        if placement is not None:
            self.placements[setup] = placement
            self._record(setup, placement)
        return placement is not None

    def _known(self, name: str, setup: Setup, trusting: bool) -> Known | None:
        stored = self.ground.stored.get(setup.file, {}).get(name) or self.listed.get(name)
        stored = (self.occupied.get(name) or stored) if trusting else None
        if trusting and name == setup.backsight and math.isfinite(setup.stored_backsight[0]):
            stored = Known(setup.stored_backsight, 0.0, "stored")
        computed = self.computed.get(name)
        return self.ground.primary.get(name) or (
            stored or computed if self.ground.follows_instrument else computed or stored
        )

    def _ties(
        self, setup: Setup, trusting: bool, wanted: Callable[[Sight, Known], bool]
    ) -> list[Tie]:
        sights = list(setup.sights)
        if math.isfinite(setup.backsight_circle) and setup.sight_to(setup.backsight) is None:
            # The circle was set on the backsight without a stored shot, or before the shot.
            unoriented = next((sight for sight in sights if sight.target == setup.backsight), None)
            blank = Sight(setup.backsight, math.nan, math.nan, math.nan, 1, True, "", setup.line)
            sights.append(replace(unoriented or blank, direction=setup.backsight_circle))
        ties = (
            Tie(sight, known)
            for sight in sights
            if math.isfinite(sight.direction)
            and sight.target != setup.name
            and (known := self._known(sight.target, setup, trusting))
            and not (
                sight.has_result and known.origin == "stored" and sight.target != setup.backsight
            )
        )
        return [tie for tie in ties if wanted(tie.sight, tie.known)]

    def _place(self, setup: Setup, trusting: bool) -> Placement | None:
        ground = self.ground
        scale = setup.scale if ground.follows_instrument else ground.grid_scale
        known = self._known(setup.name, setup, trusting) if setup.name else None
        has_stored = math.isfinite(setup.stored[0]) and (trusting or setup.is_assumed)
        if (
            has_stored
            and not (known and known.is_primary)
            and (ground.follows_instrument or not known)
        ):
            known = Known(setup.stored, 0.0, "stored")
        # A resected name is often used again for the next free station.
        if setup.is_resection and known and known.origin == "total station":
            known = Known(setup.stored, 0.0, "stored") if has_stored else None
        if known is None or (
            setup.is_resection and not ground.follows_instrument and not known.is_primary
        ):
            free = self._free(setup, scale, trusting and known is None)
            if free is not None or known is None:
                return free
        methods = {
            "total station": "traverse",
            "stored": "assumed" if setup.is_assumed else "instrument",
        }
        station = Placement(
            known.place,
            math.nan,
            methods.get(known.origin, "known"),
            math.sqrt(2) * known.sd,
            scale=scale,
        )
        return self._oriented(setup, station, trusting or setup.is_assumed)

    def _oriented(self, setup: Setup, station: Placement, trusting: bool) -> Placement | None:
        def is_named(sight: Sight, _: Known) -> bool:
            return sight.is_backsight or sight.target == setup.backsight

        ties = self._ties(setup, trusting, is_named)
        if not self.ground.follows_instrument or not (
            ties or math.isfinite(setup.stored_orientation)
        ):
            # A traverse carries its direction from behind; what it closes on is a check.
            stations = {other.name for other in self.placements}
            behind = self._ties(setup, False, lambda sight, _: sight.target in stations)
            others = self._ties(
                setup, trusting and not ties, lambda _, known: known.is_primary or not ties
            )
            ties = (
                (ties or behind[:1] or others)
                if station.method == "traverse"
                else _united(ties, others)
            )
        own = self._instruments_orientation(setup, station) if trusting else math.nan
        if math.isfinite(own) and (
            not ties or (self.ground.follows_instrument and station.method != "traverse")
        ):
            placement: Placement | None = replace(station, orientation=own)
        else:
            placement, ties = self._without_blunders(
                setup,
                ties,
                lambda kept: orientation.orient(station, kept, self.ground.instrument),
                2,
            )
        if placement is None:
            return None
        if math.isnan(placement.place[2]):
            height = orientation.height_from(ties, 2 * self.tolerance)
            placement = replace(
                placement,
                place=np.append(
                    placement.place[:2], setup.stored[2] if math.isnan(height) else height
                ),
            )
        return self._checked(setup, placement, ties)

    def _instruments_orientation(self, setup: Setup, station: Placement) -> float:
        """As stored, or as the instrument takes it: from the circle set on its backsight."""
        backsight = self._known(setup.backsight, setup, trusting=True)
        if math.isfinite(setup.stored_orientation) or backsight is None:
            return setup.stored_orientation
        bearing, length = inverse(station.place[:2], backsight.place[:2])
        return float(bearing) - setup.backsight_circle if length > 0 else math.nan

    def _free(self, setup: Setup, scale: float, trusting: bool) -> Placement | None:
        instrument = self.ground.instrument
        for line in self.ground.base_lines:
            ends = [
                Tie(sight, known)
                for name in (line.start, line.end)
                if (sight := setup.sight_to(name))
                and (known := self.ground.design.get(name) or self._known(name, setup, False))
            ]
            if len(ends) == 2 and (
                held := orientation.from_base_line(ends[0], ends[1], instrument, scale)
            ):
                return self._checked(setup, held, ends)
        ties = self._ties(
            setup,
            trusting,
            lambda sight, known: math.isfinite(sight.horizontal) or not setup.is_resection,
        )
        # Pegs shot from another station are to be checked from here, not stood on.
        best = [tie for tie in ties if tie.known.is_primary or tie.sight.is_backsight]
        for chosen in (best, ties):
            if len({tie.sight.target for tie in chosen}) < 2:
                continue
            placement, chosen = self._without_blunders(
                setup, chosen, lambda kept: orientation.free_station(kept, instrument, scale), 3
            )
            if placement is not None:
                if math.isnan(placement.place[2]) and all(
                    math.isnan(tie.known.place[2]) for tie in chosen
                ):
                    placement = replace(
                        placement, place=np.append(placement.place[:2], setup.stored[2])
                    )
                self._judge_geometry(setup, placement, chosen)
                return self._checked(setup, placement, chosen)
        return None

    def _without_blunders(
        self,
        setup: Setup,
        ties: list[Tie],
        solve: Callable[[list[Tie]], Placement | None],
        fewest: int,
    ) -> tuple[Placement | None, list[Tie]]:
        """Leave out ties, one at a time, while the rest can still check each other."""

        def worst(placement: Placement | None, kept: list[Tie]) -> float:
            return float(self._excess(placement, kept).max()) if placement else math.inf

        placement = solve(ties) if ties else None
        while placement is not None and len(ties) > 1 and worst(placement, ties) > 1:
            suspects = np.argsort(-self._excess(placement, ties))[:8].tolist()
            trials = [
                (index, rest, solve(rest))
                for index in suspects
                if (rest := ties[:index] + ties[index + 1 :])
            ]
            scores = sorted((worst(solved, rest), n) for n, (_, rest, solved) in enumerate(trials))
            # With few ties, a distance may still single one out; otherwise none can be blamed.
            singled_out = scores[0][0] <= 1 < scores[1][0]
            index, rest, solved = trials[scores[0][1]]
            if solved is None or not (len(ties) > fewest + 1 or singled_out):
                break
            gap = millimetres(float(orientation.plan_misses(solved, [ties[index]])[0]))
            message = (
                f"{setup.title}: {ties[index].sight.target} is {gap} from where its other targets "
                "put it, and was not used to place it. Check that mark."
            )
            self.problems.append(
                warning("backsight_rejected", message, setup.file, ties[index].sight.line)
            )
            placement, ties = solved, rest
        return placement, ties

    def _excess(self, placement: Placement, ties: Sequence[Tie]) -> Floats:
        """Each tie's miss over its limit, which on a long sight is the instrument's own error."""
        _, lengths = inverse(placement.place[:2], [tie.known.place[:2] for tie in ties])
        limits = np.maximum(self.tolerance, 3 * self.ground.instrument.across(lengths))
        return orientation.plan_misses(placement, ties) / limits

    def _judge_geometry(self, setup: Setup, placement: Placement, ties: Sequence[Tie]) -> None:
        names = listing([tie.sight.target for tie in ties])
        if placement.sd_position > _USELESS_RESECTION:
            raise _RefusedError(f"it lies too near the circle through {names} to be resected")
        has_check = sum(1 + math.isfinite(tie.sight.horizontal) for tie in ties) > 3
        if placement.sd_position > _WEAK_RESECTION or not has_check:
            lack = "" if has_check else ", with no check"
            message = (
                f"{setup.title}: the resection on {names} is weak, good to "
                f"{millimetres(placement.sd_position)}{lack}. Add a target in another direction."
            )
            self.problems.append(warning("weak_resection", message, setup.file, setup.line))

    def _checked(self, setup: Setup, placement: Placement, ties: Sequence[Tie]) -> Placement:
        placement = orientation.with_checks(placement, ties)
        if not ties:
            return placement
        excess = self._excess(placement, ties)
        tie, rise = ties[int(excess.argmax())], abs(placement.checks[2])
        gap = float(orientation.plan_misses(placement, [tie])[0])
        finding = f"its backsight check on {tie.sight.target} is out by {millimetres(gap)}"
        excused = self.ground.is_lenient or (
            self.ground.follows_instrument and not tie.known.is_primary
        )
        if excess.max() > _WRONG_POINT and not excused:
            raise _RefusedError(
                f"{finding}, so the station or that backsight is not the point named"
            )
        if excess.max() > 1:
            message = (
                f"{setup.title}: {finding}, over backsight_tolerance of "
                f"{millimetres(self.tolerance)}. Check both marks."
            )
            self.problems.append(warning("backsight_check", message, setup.file, tie.sight.line))
        if rise > 2 * self.tolerance:
            message = (
                f"{setup.title}: its backsight check is out by {millimetres(rise)} in height. "
                "Check the instrument and target heights."
            )
            self.problems.append(warning("backsight_height", message, setup.file, setup.line))
        return placement

    def _record(self, setup: Setup, placement: Placement) -> None:
        if placement.method in ("instrument", "assumed"):
            self.occupied[setup.name] = Known(placement.place, 0.0, "stored")
        if setup.name and placement.method not in ("known", "traverse"):
            self._learn(
                setup, None, setup.name, placement.place, placement.sd_position / math.sqrt(2)
            )
        sights = [
            sight
            for sight in (self._with_distance(setup, sight) for sight in setup.sights)
            if sight.target
            and math.isfinite(sight.direction + sight.horizontal)
            and sight.target not in placement.backsights
        ]
        direction, horizontal, rise = (
            np.array([(s.direction, s.horizontal, s.rise) for s in sights]).reshape(-1, 3).T
        )
        instrument = self.ground.instrument
        variance = (
            placement.sd_position**2
            + (placement.sd_orientation * horizontal) ** 2
            + instrument.along(horizontal) ** 2
            + instrument.across(horizontal) ** 2
        )
        places = placement.locate(direction, horizontal, rise)
        for sight, place, sd in zip(sights, places, np.sqrt(variance / 2).tolist(), strict=True):
            self._learn(setup, sight, sight.target, place, sd)

    def _with_distance(self, setup: Setup, sight: Sight) -> Sight:
        """A side is often measured from its far end only."""
        back = self.ranged.get((sight.target, setup.name)) if math.isnan(sight.horizontal) else None
        return replace(sight, horizontal=back.horizontal, rise=-back.rise) if back else sight

    def _learn(
        self, setup: Setup, sight: Sight | None, name: str, place: Floats, sd: float
    ) -> None:
        self.computed[name] = Known(place, sd, "total station")
        self.found.append((setup, sight, name, self.computed[name]))

    def _intersect(self) -> bool:
        """Fix points that were sighted without a distance, from their best two rays."""
        rays = defaultdict(list)
        for setup, placement in self.placements.items():
            for sight in setup.sights:
                if (
                    sight.target
                    and math.isfinite(sight.direction)
                    and not self._known(sight.target, setup, self.ground.follows_instrument)
                ):
                    rays[sight.target].append(
                        (setup, sight, placement.place[:2], sight.direction + placement.orientation)
                    )
        before = len(self.found)
        for name, seen in rays.items():
            pairs = [(abs(math.sin(a[3] - b[3])), a, b) for a, b in combinations(seen[:20], 2)]
            for crossing, a, b in sorted(pairs, key=lambda pair: -pair[0]):
                point = (
                    intersect_lines(a[2], a[3], b[2], b[3]) if crossing > _LEAST_CROSSING else None
                )
                ranges = (
                    np.array([along_and_across(point - ray[2], ray[3])[0] for ray in (a, b)])
                    if point is not None
                    else np.zeros(1)
                )
                if point is not None and ranges.min() > 0.1:
                    sd = float(np.linalg.norm(self.ground.instrument.across(ranges))) / crossing
                    self._learn(a[0], a[1], name, np.append(point, math.nan), sd)
                    break
        return len(self.found) > before


def _united(first: list[Tie], second: list[Tie]) -> list[Tie]:
    names = {tie.sight.target for tie in first}
    return first + [tie for tie in second if tie.sight.target not in names]
