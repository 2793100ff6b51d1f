"""The observation table read by sight: a target's direction, distance and rise side by side."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.geodesy.slope import radius_corrections
from schemas.network import Scale
from schemas.tables import Flags, Floats, Indices

_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Sights:
    """Each array has a value for each sight; NaN where it was not measured.

    `row` is where its first observation stands in the table.
    """

    direction: Floats
    horizontal: Floats
    rise: Floats
    row: Indices
    number: Indices
    setup: Indices
    line: Indices
    target: NDArray[np.object_]
    instrument_height: Floats
    target_height: Floats
    is_backsight: Flags
    is_trigonometric: Flags

    @classmethod
    def of(cls, observations: pd.DataFrame) -> Self:
        """From a total station's rows, in the order of their setups."""
        number, row, own = np.unique(
            observations["sight"].to_numpy(), return_index=True, return_inverse=True
        )

        def values(kind: str) -> Floats:
            is_kind = (observations["kind"] == kind).to_numpy()
            column = np.full(len(number), np.nan)
            column[own[is_kind]] = observations["value"].to_numpy()[is_kind]
            return column

        def first(column: str) -> NDArray[Any]:
            return observations[column].to_numpy()[row]

        return cls(
            direction=values("direction"),
            horizontal=values("distance"),
            rise=values("dh"),
            row=row,
            number=number,
            setup=first("setup"),
            line=first("line"),
            target=first("to"),
            instrument_height=np.nan_to_num(first("instrument_height")),
            target_height=np.nan_to_num(first("target_height")),
            is_backsight=first("is_backsight"),
            is_trigonometric=first("is_trigonometric"),
        )

    def __len__(self) -> int:
        return len(self.number)

    def __getitem__(self, chosen: Flags | Indices | slice) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))

    def by_setup(self, count: int) -> list[Self]:
        bounds = np.searchsorted(self.setup, np.arange(count + 1)).tolist()
        return [self[start:end] for start, end in pairwise(bounds)]

    def on_plane(self, scale: Scale, refraction: float, station: Floats, targets: Floats) -> Self:
        """Reduced from the ground to plane geometry, between marks that are roughly known."""
        line = scale.along(
            station + np.outer(self.instrument_height, _UP),
            targets + np.outer(self.target_height, _UP),
        )
        to_distance, to_rise = radius_corrections(
            np.nan_to_num(self.horizontal), np.nan_to_num(self.rise), refraction, line.radius
        )
        return replace(
            self,
            direction=self.direction + line.arc_to_chord,
            horizontal=(self.horizontal + to_distance * self.is_trigonometric) * line.factor,
            rise=self.rise + to_rise * self.is_trigonometric,
        )

    def with_far_end_distances(self, stations: NDArray[np.object_]) -> Self:
        """A side is often measured from its far end only. `stations` names each setup's point."""
        lacking = np.flatnonzero(np.isnan(self.horizontal))
        if not len(lacking):
            return self
        ends = list(zip(stations[self.setup].tolist(), self.target.tolist(), strict=True))
        measured = {ends[index]: index for index in np.flatnonzero(np.isfinite(self.horizontal))}
        horizontal = self.horizontal.copy()
        rise = self.rise.copy()
        for index in lacking:
            if (back := measured.get(ends[index][::-1])) is not None:
                horizontal[index] = self.horizontal[back]
                rise[index] = -self.rise[back]
        return replace(self, horizontal=horizontal, rise=rise)
