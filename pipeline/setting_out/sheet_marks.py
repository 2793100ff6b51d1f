"""The marks that the sheets stand on and sight: those that job.toml names, or the control."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.setting_out.setups import Standing
from pipeline.setting_out.stations import (
    SHORTEST_LINE,
    backsight_for,
    nearest_stations,
)
from pipeline.setting_out.wall_targets import wall_targets
from pipeline.site.control import GNSS_WITNESS, ControlRegister
from pipeline.terrestrial.known_points import places_of
from schemas.fieldwork import Fieldwork
from schemas.network import COORDINATES
from schemas.settings import JobSettings
from schemas.tables import Floats

Line = tuple[str, str]


@dataclass(frozen=True, eq=False)
class SheetMarks:
    """The control, and any other point that a setting names."""

    places: dict[str, Floats]
    heights: dict[str, float]
    # The trusted control that may be sighted, and the part of it that can be stood on.
    backsights: dict[str, Floats]
    ground: dict[str, Floats]
    # Named stations, backsights and ends of base lines that are neither control nor design.
    surveyed: pd.DataFrame

    def is_line(self, start: str, end: str) -> bool:
        return (
            start in self.places
            and end in self.places
            and math.dist(self.places[start][:2], self.places[end][:2]) > SHORTEST_LINE
        )

    def standings(self, named: Sequence[Line], design: Floats) -> list[Standing]:
        """Each named station with its backsight; or, if none is named, the control's."""
        if named:
            return [
                Standing(*pair, np.arange(len(design))) for pair in named if self.is_line(*pair)
            ]
        stations = self.ground or self.backsights
        return [
            Standing(name, backsight, points)
            for name, points in nearest_stations(stations, design).items()
            if (backsight := backsight_for(stations[name], self.backsights)) is not None
        ]


def named_stations(settings: JobSettings) -> list[Line]:
    return [(station.name, station.backsight) for station in settings.stakeout.station]


def base_lines(settings: JobSettings) -> list[Line]:
    return [(line.start, line.end) for line in settings.base_line]


def sheet_marks(
    design: pd.DataFrame,
    issued: pd.DataFrame,
    control: ControlRegister,
    fieldwork: Fieldwork,
    measured: pd.DataFrame,
    settings: JobSettings,
) -> SheetMarks:
    """`design` and `issued`, the control, are the points that the stake-out gives."""
    in_plan = {name for line in named_stations(settings) + base_lines(settings) for name in line}
    benchmarks = {setup.benchmark for setup in settings.stakeout.level}
    points = _named_points(in_plan | benchmarks, control, design, measured)
    heights = points.set_index("name")["height"].dropna()
    is_other = points["name"].isin(in_plan.difference(design["name"], issued["name"]))

    places = places_of(issued)
    stood_on = {
        name: place
        for name, place in places.items()
        if GNSS_WITNESS in control.witnesses(name, "plan")
    }
    # What a receiver stood on is a ground mark. The rest of such a list may be on walls.
    backsights = stood_on if len(stood_on) > 1 else places
    walls = wall_targets(issued, fieldwork) - set(stood_on)
    return SheetMarks(
        places_of(points),
        dict(zip(heights.index, heights.tolist(), strict=True)),
        backsights,
        {name: place for name, place in backsights.items() if name not in walls},
        points[is_other & points["north"].notna()],
    )


def _named_points(
    wanted: set[str], control: ControlRegister, design: pd.DataFrame, measured: pd.DataFrame
) -> pd.DataFrame:
    columns = ["name", *COORDINATES, "code"]
    others = pd.concat(
        [table.loc[table["name"].isin(wanted), columns] for table in (design, measured)]
    )
    # Control comes first, then the design; what one leaves out, the next may give.
    points = pd.concat([control.issued()[columns], others]).groupby("name", sort=False).first()
    points.loc[points.index.isin(control.untrusted("plan")), ["north", "east"]] = np.nan
    points.loc[points.index.isin(control.untrusted("height")), "height"] = np.nan
    return points.reset_index()
