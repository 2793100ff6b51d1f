"""Within one setup, tells a peg that was moved and shot again from its two faces or sets."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from pipeline.geodesy.angles import wrap_signed
from pipeline.network.instrument import Instrument
from pipeline.site.peg_moves import before_last_move
from pipeline.terrestrial.sets import on_one_circle
from schemas.tables import Flags, Floats, Indices, flags, floats
from schemas.units import ARCSECOND

# With this many targets in both faces, one moved peg cannot sway their median.
_ENOUGH_PAIRS = 3


def without_moved_pegs(
    shots: pd.DataFrame, pegs: Collection[str], instrument: Instrument
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The reduced shots less those of a peg's earlier places, and the shots left out.

    A peg that was only driven deeper keeps its earlier shots for its place in plan.
    """
    is_peg = flags(shots["target"].isin(pegs) & ~shots["kind"].isin(("backsight", "resection")))
    is_peg &= flags(shots.duplicated(["setup", "target"], keep=False))
    if not is_peg.any():
        return shots, shots[:0]
    target = shots.groupby(["setup", "target"], sort=False).ngroup().to_numpy().astype(np.int64)
    direction, face2 = on_one_circle(shots, target)
    reach = floats(
        shots.assign(reach=shots["horizontal"].groupby(target).transform("last")), "reach"
    )
    turn = wrap_signed(
        direction - pd.Series(direction).groupby(target).transform("first").to_numpy()
    )
    rise = floats(shots, "rise")
    settings = instrument.settings
    setup = shots["setup"].to_numpy()
    turn -= face2 * _face_difference(turn, face2, target, setup, settings.max_collimation)
    tilt = _face_difference(rise / reach, face2, target, setup, settings.max_index_error)

    # Each part is scaled so that the error along the sight is also that across it.
    along = instrument.along(reach)
    across = turn * reach * along / instrument.across(reach)
    plan = np.column_stack([shots["horizontal"].fillna(pd.Series(reach)), across])
    height = (rise - face2 * tilt * reach)[:, None]
    peg = np.where(is_peg, target, -1 - np.arange(len(shots)))
    order = shots["order"].to_numpy()
    is_gone = before_last_move(plan, along, peg, order)
    is_lowered = before_last_move(height, instrument.vertical(reach), peg, order)
    kept = shots.assign(rise=shots["rise"].mask(is_lowered))[~is_gone]
    return kept.reset_index(drop=True), shots[is_gone].drop_duplicates(["file", "line"])


def _face_difference(
    angles: Floats, face2: Flags, target: Indices, setup: Indices, largest: float
) -> Floats:
    """For each shot, its setup's usual face 2 less face 1, in radians.

    From one or two targets it is believed only up to twice `largest` arc seconds, and the smaller
    is taken, as the other may be a peg that was moved between its faces.
    """
    table = pd.DataFrame({"setup": setup, "target": target, "angle": angles})
    first, second = (
        table[face2 == face].groupby(["setup", "target"])["angle"].first() for face in (False, True)
    )
    limit = 2 * largest * ARCSECOND
    usual = {}
    for number, pairs in (second - first).dropna().groupby(level="setup"):
        least = float(min(pairs, key=math.fabs))
        if len(pairs) >= _ENOUGH_PAIRS:
            usual[number] = float(pairs.median())
        elif abs(least) <= limit:
            usual[number] = least
    return table["setup"].map(usual).fillna(0.0).to_numpy(dtype=float)
