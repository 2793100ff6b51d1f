"""Says why points that a total station placed have no height, once for each cause."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pipeline.terrestrial.orientation import Placement
from schemas.problems import Problem, counted, info, listing, warning

# The cause and its remedy, by the column that is empty. The first that applies is given.
_CAUSES = {
    "zenith": ("the shot has no zenith angle", "Export the file with zenith angles"),
    "horizontal": ("the shot has no distance", "Measure a distance to it"),
    "instrument_height": (
        "the setup has no instrument height",
        "Add an [[instrument_height]] to job.toml",
    ),
    "target_height": ("the shot has no target height", "Add a [[pole]] to job.toml"),
    "station_height": (
        "the station has none",
        "List the height of the station, or of a point that it sights, with the control",
    ),
}


def missing_heights(
    shots: pd.DataFrame, placements: Mapping[int, Placement], marks: pd.DataFrame
) -> list[Problem]:
    """From reduced shots. It is only a note where the work is in plan alone."""
    flat = marks["name"][marks["north"].notna() & marks["height"].isna()]
    if flat.empty or not placements:
        return []
    stations = {number: float(own.place[2]) for number, own in placements.items()}
    shots = shots[shots["setup"].isin(list(stations))]
    shots = shots.assign(station_height=shots["setup"].map(stations).astype(float))
    has_zeniths = shots["zenith"].notna()
    has_heights = shots["instrument_height"].notna() | shots["target_height"].notna()
    meant_for_heights = set(shots["file"][(has_zeniths & has_heights) | shots["rise"].notna()])
    if marks["height"].isna().all() and shots["station_height"].isna().all():
        meant_for_heights = set()

    # Where a shot did give a height, it was withheld for a reason that is told elsewhere.
    gave_height = shots["target"][(shots["rise"] + shots["station_height"]).notna()]
    lacking = shots[shots["target"].isin(flat) & ~shots["target"].isin(gave_height)]
    # A point's most complete shot is the one to mend.
    gaps = lacking[list(_CAUSES)].isna().to_numpy(copy=True)
    gaps[lacking["rise"].notna().to_numpy(), :-1] = False
    lacking = lacking.assign(cause=gaps.argmax(axis=1))
    lacking = lacking.iloc[np.argsort(gaps.sum(axis=1), kind="stable")]
    lacking = lacking.drop_duplicates("target").sort_index()

    problems = []
    for number, (cause, remedy) in enumerate(_CAUSES.values()):
        if len(own := lacking[lacking["cause"] == number]):
            names = own["target"].tolist()
            message = (
                f"No height for {counted(len(names), 'point')}, as {cause}: {listing(names)}. "
                f"{remedy}, if heights are needed."
            )
            # Nobody expects a height of an intersected spire, or from a sight to orient by.
            is_expected = own["file"].isin(meant_for_heights) & own["horizontal"].notna()
            is_expected &= own["kind"] == ""
            report = warning if is_expected.any() else info
            problems.append(
                report("no_height", message, own["file"].iloc[0], int(own["line"].iloc[0]))
            )
    return problems
