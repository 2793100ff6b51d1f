"""An alignment's pegs: at the interval and the key points, on the centre line and at offsets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.design.centre_line import CentreLine
from pipeline.design.layouts import check_count
from pipeline.geodesy.angles import wrap_positive, wrap_signed
from schemas.alignments import Element
from schemas.file_names import SETTINGS_FILE
from schemas.layout import Alignment
from schemas.problems import Problem, counted, info, listing, warning
from schemas.result_tables import DESIGN
from schemas.tables import Floats

# Radians. Two straights that differ by less are one.
_LEAST_BEND = 1e-4


def chainage_text(chainage: float) -> str:
    """Kilometres and metres.

    >>> chainage_text(1020), chainage_text(1020.5), chainage_text(-153.1), chainage_text(-0.0002)
    ('1+020', '1+020.500', '-0+153.100', '0+000')
    """
    rounded = round(chainage * 1000)
    kilometres, millimetres = divmod(abs(rounded), 1_000_000)
    metres = f"{millimetres / 1000:07.3f}".removesuffix(".000")
    return f"{'-' * (rounded < 0)}{kilometres}+{metres}"


@dataclass(frozen=True)
class Arc:
    """Between two running chainages. `curvature` is 1 / radius, and positive to the right."""

    start: float
    end: float
    curvature: float


@dataclass(frozen=True, eq=False)
class PeggedAlignment:
    line: CentreLine
    settings: Alignment

    @cached_property
    def pegs(self) -> dict[float, str]:
        """The running chainage of each peg of the centre line, in order, with its code."""
        route = self.line.route
        interval = self.settings.interval
        check_count(
            (route.end - route.start) / interval * (1 + len(self.settings.offsets)), "alignment"
        )
        pegs = [
            (step * interval - shift, "CL")
            for start, end, shift in self.line.stationing.sections()
            for step in range(
                math.ceil((start + shift) / interval), math.floor((end + shift) / interval) + 1
            )
        ]
        pegs += self._profile_pegs()
        pegs += [(chainage, "EQ") for chainage in self.line.stationing.bounds[1:-1].tolist()]
        pegs += [(route.start, "START"), (route.end, "END"), *self._plan_pegs()]
        # Pegs on the same millimetre would share a name. The later, more specific code is kept.
        names = self.names(np.array([chainage for chainage, _ in pegs]))
        return dict(sorted(dict(zip(names, pegs, strict=True)).values()))

    @property
    def arcs(self) -> list[Arc]:
        starts = self.line.route.chainages.tolist()
        return [
            Arc(start, start + element.length, element.start_curvature)
            for start, element in zip(starts, self.line.stated.elements, strict=True)
            if _kind(element) == "C"
        ]

    def names(self, running: Floats) -> list[str]:
        """Such as R-1+020, and R-1+020/2 where an equation brings that chainage round again."""
        prefix = self.settings.prefix or self.settings.name
        stationing = self.line.stationing
        return [
            f"{prefix}-{chainage_text(chainage)}" + (f"/{repeats + 1}" if repeats else "")
            for chainage, repeats in zip(
                stationing.written(running).tolist(), stationing.repeats(running), strict=True
            )
        ]

    def rise(self, offsets: Floats) -> Floats:
        """Metres above the centre line, by the crossfall of each offset's side."""
        left, right = self.settings.crossfalls
        return np.asarray(np.abs(offsets) * np.where(offsets < 0, left, right) / 100)

    def points(self) -> pd.DataFrame:
        """Each peg of the centre line, followed by its offsets: R to the right, L to the left."""
        offsets = [0.0, *filter(None, self.settings.offsets)]
        sides = ["", *(f"{'R' if offset > 0 else 'L'}{abs(offset):g}" for offset in offsets[1:])]
        centres = np.array(list(self.pegs))
        running = np.repeat(centres, len(offsets))
        across = np.tile(offsets, len(centres))
        places, azimuths = self.line.route.at(running, across)
        heights = self.line.heights(running) + self.rise(across)
        if self.settings.offset_levels == "surface":
            # A peg with no level takes the surface's.
            heights[across != 0] = np.nan
        return DESIGN.from_columns(
            len(running),
            name=[name + side for name in self.names(centres) for side in sides],
            north=places[:, 0],
            east=places[:, 1],
            height=heights,
            code=["OFFSET" if side else code for code in self.pegs.values() for side in sides],
            axis=wrap_positive(azimuths),
            file=self.line.stated.file,
            line=self.line.stated.line or -1,
        )

    def problems(self) -> list[Problem]:
        return self._beyond_the_centre() + self._beyond_the_profile()

    def _beyond_the_centre(self) -> list[Problem]:
        """Past a curve's centre, the pegs of an offset cross over and run backwards."""
        curvatures = {
            curvature
            for element in self.line.stated.elements
            for curvature in (element.start_curvature, element.end_curvature)
        }
        crossing = [
            f"{offset:g}"
            for offset in self.settings.offsets
            if any(offset * curvature > 1 for curvature in curvatures)
        ]
        if not crossing:
            return []
        message = (
            f"[[alignment]] {self.settings.name}: an offset of {listing(crossing)} m passes the "
            "centre of a curve, so its pegs there run backwards. Shorten it."
        )
        return [warning("offset_past_centre", message, SETTINGS_FILE)]

    def _beyond_the_profile(self) -> list[Problem]:
        centres = np.array(list(self.pegs))
        bare = self.names(centres[np.isnan(self.line.heights(centres))])
        if self.line.profile is None or not bare:
            return []
        message = (
            f'The profile of "{self.settings.name}" does not reach {counted(len(bare), "peg")}, '
            f"and gives no level there: {listing(bare)}."
        )
        return [info("profile_short", message, self.line.stated.file, self.line.stated.line)]

    def _plan_pegs(self) -> Iterator[tuple[float, str]]:
        """A joint's code is what ends and what begins: Tangent, Spiral or Circle."""
        route = self.line.route
        kinds = ["T", *map(_kind, self.line.stated.elements), "T"]
        bends = wrap_signed(route.azimuths[1:] - route.element_ends()[1][:-1]).tolist()
        joints = [*route.chainages.tolist(), route.end]
        yield from (((arc.start + arc.end) / 2, "MC") for arc in self.arcs)
        for index, (chainage, bend) in enumerate(zip(joints, [0, *bends, 0], strict=True)):
            code = kinds[index] + kinds[index + 1]
            if code != "TT":
                yield chainage, code
            elif abs(bend) > _LEAST_BEND:
                yield chainage, "PI"

    def _profile_pegs(self) -> list[tuple[float, str]]:
        pegs = []
        for curve in self.line.profile.curves if self.line.profile else ():
            if curve.end > curve.start:
                pegs += [(curve.start, "BVC"), (curve.end, "EVC")]
            else:
                pegs.append((curve.start, "PVI"))
        return [peg for peg in pegs if self.line.route.start < peg[0] < self.line.route.end]


def _kind(element: Element) -> str:
    if element.start_curvature != element.end_curvature:
        return "S"
    return "C" if element.start_curvature else "T"
