"""Which of a job's shots are the tops of columns, and which foot each stands over.

Being above a peg proves nothing: the peg may have been set out again on the next floor, or shot
with a wrong pole height. So a top must say so by its name or its code, or be where no pole could
have been standing. The last is only likely, and the user is told so. Lengths are in metres.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from pipeline.erection.column_names import Endings, is_column_code, is_top_code
from pipeline.erection.leans import SAME_EDGE, STEEPEST_LEAN, gaps_in_plan
from pipeline.geodesy import neighbours
from pipeline.setting_out.peg_names import by_name
from pipeline.site.peg_moves import FURTHEST_MOVE
from pipeline.terrestrial.shots import reduce_shots
from schemas.settings import JobSettings
from schemas.tables import Flags, flags, floats, texts

LEAST_RISE = 1.5
# How far in plan a top may be from its foot, or a foot on a face from the design's point.
_REACH = 1.0
# A pole that was booked as zero lifts its peg by its length, and one that was drawn out by this.
_POLE = 2.2
_POLE_DRAWN_OUT = 3.2
# Two sights at heights this near are of one prism, booked with two pole heights.
_SAME_PRISM = 0.3
# A mark on a floor is not seen from this far below it.
_LOOKS_UP = 0.5
# Of a column's shots under one name, those below this share of its height are not its top.
_UPPER_PART = 0.75


@dataclass(frozen=True, eq=False)
class Naming:
    """What a job's names say of columns. `design` has its pegs, by name.

    `given` has the column and the end of each name that setout gave to an earlier edge.
    """

    design: pd.DataFrame
    control: Collection[str]
    settings: JobSettings
    given: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def endings(self) -> Endings:
        given = self.settings.verticality
        usual = Endings()
        return Endings(
            (given.top,) if given.top else usual.top, (given.foot,) if given.foot else usual.foot
        )

    def is_declared(self, column: str) -> bool:
        return any(fnmatchcase(column, own) for own in self.settings.verticality.columns or ())

    def may_be_column(self, column: str) -> bool:
        return self.settings.verticality.columns is None or self.is_declared(column)

    def _pegs(self, names: Iterable[str]) -> dict[str, str]:
        return by_name(names, texts(self.design, "name"), self.settings.stakeout, self.control)[0]

    def roles(self, names: Iterable[str]) -> pd.DataFrame:
        """By name: its `column`, and its `end`: "top", "foot", or "" for the column's own name."""
        names = [name for name in dict.fromkeys(names) if name not in self.control]
        roles = {name: (peg, "") for name, peg in self._pegs(names).items()}
        endings = self.endings
        last_letters = {ending[-1].lower() for ending in (*endings.top, *endings.foot)}
        # A file's prefix was given to its tops, though not to its pegs.
        files = (self.settings.input, *self.settings.files.values())
        prefixes = dict.fromkeys(["", *(own.prefix or "" for own in files)])
        ends = [
            (name, stem.removeprefix(prefix), end)
            for name in names
            if name[-1:].lower() in last_letters
            for end, stems in (("top", endings.as_top(name)), ("foot", endings.as_foot(name)))
            for stem in stems
            for prefix in prefixes
        ]
        pegs = self._pegs(stem for _, stem, _ in ends)
        # The longest ending first, so that C1-foot is not the top of a column C1-foo.
        for name, stem, end in sorted(ends, key=lambda own: (own[1] not in pegs, len(own[1]))):
            if stem in pegs or self.is_declared(stem):
                roles.setdefault(name, (pegs.get(stem, stem), end))
        if self.settings.verticality.columns:
            roles = {name: (name, "") for name in names if self.is_declared(name)} | roles
        roles |= {name: self.given[name] for name in names if name in self.given}
        return pd.DataFrame(list(roles.values()), list(roles), ["column", "end"], dtype=object)


def sights(shots: pd.DataFrame, settings: JobSettings) -> pd.DataFrame:
    """Each shot with a distance, as its own setup sees it.

    `seen` is how far the prism or spot is above the instrument, and `level` the same for the point
    beneath it. `north` and `east` are along and across the circle's zero.
    """
    shots = reduce_shots(shots, settings.total_station.refraction).drop_duplicates("order")
    shots = shots[shots["horizontal"].notna() & ~shots["kind"].isin(("backsight", "resection"))]
    pole = shots["target_height"].fillna(0.0)
    seen = (shots["horizontal"] / np.tan(shots["folded_zenith"])).fillna(shots["rise"] + pole)
    return shots[["order", "code"]].assign(
        name=shots["target"],
        setup=shots["file"] + ":" + shots["setup"].astype(str),
        north=shots["horizontal"] * np.cos(shots["turned"]),
        east=shots["horizontal"] * np.sin(shots["turned"]),
        pole=pole,
        seen=seen,
        level=seen - pole,
    )


def _over(upper: pd.DataFrame, feet: pd.DataFrame, on: list[str]) -> pd.DataFrame:
    """Every pair of one column, with the `rise` and the `gap` in plan between the two.

    Within one setup the rise needs no heights, which a job with plan control alone lacks.
    """
    pairs = upper.merge(feet.assign(setup_of_foot=feet["setup"]), on=on, suffixes=("", "_foot"))
    pairs = pairs[pairs["order"] != pairs["order_foot"]]
    is_together = (pairs["setup"] == pairs["setup_of_foot"]) & pairs["setup"].notna()
    rise = (pairs["level"] - pairs["level_foot"]).where(is_together)
    if "height" in pairs:
        rise = rise.fillna(pairs["height"] - pairs["height_foot"])
    gap = gaps_in_plan(pairs, "", "_foot")
    return pairs.assign(rise=rise, gap=gap, is_together=is_together)


def _is_aloft(pairs: pd.DataFrame) -> Flags:
    """Whether the upper shot is shown to be no peg, by its code or by how it was sighted."""
    rise = pairs["rise"]
    is_coded = pairs["code"].map(is_top_code).astype(bool) & (rise >= LEAST_RISE)
    is_higher = pairs["is_together"] & (pairs["seen"] - pairs["seen_foot"] > _SAME_PRISM)
    is_overhead = ~pairs["is_together"] & (pairs["seen"] > _LOOKS_UP)
    has_no_pole = (pairs["pole"] == 0) & (rise > _POLE) & (is_higher | is_overhead)
    # The last pole height is often left in the instrument for shots without a prism.
    is_beyond_a_pole = is_higher & (pairs["pole"] == pairs["pole_foot"]) & (rise > _POLE_DRAWN_OUT)
    return flags((is_coded | has_no_pole | is_beyond_a_pole) & (pairs["gap"] <= _REACH))


def tops_named_as_feet(shots: pd.DataFrame, naming: Naming, *within: str) -> pd.DataFrame:
    """By `order`, each shot that has its column's own name and is high up on it.

    It has a `new` name, its `column` and `setup`, and `is_assumed` if it is a top that neither a
    code nor the settings call one. Only shots that agree in the keys `within` are compared.
    """
    shots = shots.join(naming.roles(shots["name"]), on="name").dropna(subset="column")
    shots = shots[(shots["end"] != "top") & flags(shots["column"].map(naming.may_be_column))]
    pairs = _over(shots[shots["end"] == ""], shots, ["column", *within])
    is_declared = flags(pairs["column"].map(naming.is_declared))
    pairs = pairs.assign(is_said=is_declared | flags(pairs["code"].map(is_top_code)))
    is_overhead = (pairs["seen"] > _LOOKS_UP) & (pairs["rise"] > _POLE_DRAWN_OUT)
    is_aloft = _is_aloft(pairs) | (is_declared & flags(is_overhead & (pairs["gap"] <= _REACH)))
    heights = pairs["rise"].where(is_aloft).groupby([pairs["column"], pairs["setup"]])
    tallest = heights.transform("max")
    pairs = pairs.assign(share=pairs["rise"] / tallest)
    pairs = pairs[is_aloft | (pairs["is_together"] & (pairs["rise"] > _SAME_PRISM))]
    highest = (
        pairs.dropna(subset="share").sort_values("share").drop_duplicates("order", keep="last")
    )
    is_top = highest["share"] >= _UPPER_PART
    highest = highest.assign(
        new=highest["name"] + "-" + np.where(is_top, naming.endings.top[0], "mid"),
        is_assumed=is_top & ~highest["is_said"],
    )
    # A foot that was shot again a little higher is still the foot.
    highest = highest[highest["share"] > 1 - _UPPER_PART]
    return highest.set_index("order")[["new", "column", "setup", "is_assumed"]]


def are_pegs_after_all(tops: pd.DataFrame, points: pd.DataFrame, naming: Naming) -> Flags:
    """Which of `tops_named_as_feet` are pegs, now that `points` give their heights.

    A pole that stands at the design's own level is on the peg, which was set out a floor higher.
    """
    own = points[points["order"].isin(tops.index[flags(tops["is_assumed"])])]
    own = own.assign(column=own["order"].map(tops["column"]))
    from_design = floats(own, "height") - floats(naming.design.reindex(own["column"]), "height")
    pegs = own[(floats(own, "pole") > 0) & (np.abs(from_design) < _SAME_PRISM)]
    keys = ["column", "setup"]
    return np.asarray(pd.MultiIndex.from_frame(tops[keys]).isin(pegs.set_index(keys).index))


def gnss_tops_named_as_feet(
    records: pd.DataFrame, points: pd.DataFrame, naming: Naming
) -> list[str]:
    """The pegs with a GNSS shot high above them, which its code or the settings call a top."""
    names: set[str] = set()
    roles = naming.roles([*records["name"].unique(), *points["name"].unique()])
    for shots, height in ((records, "ellipsoid_height"), (points, "height")):
        shots = shots[["name", "code", "order", height]].join(roles, on="name", how="inner")
        rise = shots[height] - shots.groupby("column")[height].transform("min")
        high = shots[(shots["end"] == "") & (rise > _POLE) & shots["order"].isin(records["order"])]
        names |= {
            name
            for name, column, code in high[["name", "column", "code"]].to_numpy().tolist()
            if naming.is_declared(column) or (is_top_code(code) and naming.may_be_column(column))
        }
    return sorted(names)


@dataclass(frozen=True, eq=False)
class Paired:
    """`pairs` has a row for each edge or face: its last top, and with "_foot" the foot beneath it.

    `ends` are the names that are on columns and are no pegs. Of those, `footless` are named as tops
    and have no foot, and `unclaimed` are high over a peg and say nothing of a column.
    """

    pairs: pd.DataFrame
    ends: frozenset[str]
    footless: list[str]
    unclaimed: list[str]


def paired(points: pd.DataFrame, naming: Naming) -> Paired:
    """`points` are every determination, in order of time, each with its sight if it has one."""
    points = _with_nearest_pegs(points.join(naming.roles(points["name"]), on="name"), naming)
    feet = points[points["end"].isin(("", "foot")) | points["may_be_foot"]]
    named = points[points["end"] == "top"]
    by_names = _over(named, feet, ["column"])
    tops = by_names[(by_names["rise"] >= LEAST_RISE) & (by_names["gap"] <= _REACH)]
    named = named.drop_duplicates("name", keep="last")
    by_names = by_names[by_names["order"].isin(named["order"])]
    is_above = by_names["rise"] >= LEAST_RISE

    others = _over(points[points["end"] == "near"], feet, ["column"])
    others = others[_is_aloft(others) & flags(others["gap"] <= STEEPEST_LEAN * others["rise"])]
    is_claimed = flags(others["is_claimed"])
    unclaimed = others[~is_claimed & flags(others["is_within_radius"])]

    # The top of a peg, or the peg shot again, is at about its level.
    is_low = named["name"].isin(by_names["name"][by_names["rise"].abs() < LEAST_RISE])
    is_low |= (named["height"] - named["design_height"]).abs() < LEAST_RISE
    is_near = named["name"].isin(by_names["name"][by_names["gap"] <= _REACH])
    is_near |= named["name"].isin(by_names["name"][is_above & (by_names["gap"] <= FURTHEST_MOVE)])
    is_near |= named["from_design"] <= _REACH
    footless = named[is_near & ~is_low & ~named["order"].isin(tops["order"])]
    tops = tops[~tops["name"].isin(footless["name"])]

    tops = pd.concat([tops, others[is_claimed]], ignore_index=True)
    named_feet = points["name"][(points["end"] == "foot") & points["column"].isin(tops["column"])]

    def wanted(table: pd.DataFrame) -> pd.DataFrame:
        return table[flags(table["column"].map(naming.may_be_column))]

    return Paired(
        _last_of_each_edge(_with_own_feet(wanted(tops))),
        frozenset({*tops["name"], *named_feet, *footless["name"], *unclaimed["name"]}),
        texts(wanted(footless), "name"),
        list(wanted(unclaimed)["name"].unique()),
    )


def _with_nearest_pegs(points: pd.DataFrame, naming: Naming) -> pd.DataFrame:
    """A point whose name says nothing gets the column of the peg beside it, and the end "near"."""
    design = naming.design
    radius = naming.settings.stakeout.radius
    codes = points["code"].unique().tolist()
    is_coded = flags(points["code"].isin([c for c in codes if is_top_code(c) or is_column_code(c)]))
    is_wanted = is_coded | bool(radius or naming.settings.verticality.columns)
    is_free = flags(points["column"].isna() & ~points["name"].isin(naming.control)) & is_wanted
    points = points.assign(is_coded=is_coded)
    if is_free.any() and len(design):
        plan = ["north", "east"]
        gaps, rows = neighbours.nearest(floats(design, plan), floats(points[is_free], plan))
        beside = design["name"].iloc[rows[:, 0]].where(gaps[:, 0] <= _REACH).to_numpy()
        points.loc[is_free, "column"] = beside
        points.loc[is_free, "end"] = "near"
    points = points[points["column"].notna()]
    designed = floats(design.reindex(points["column"]), ["north", "east", "height"])
    from_design = np.linalg.norm(floats(points, ["north", "east"]) - designed[:, :2], axis=1)
    is_claimed = flags(points["is_coded"]) | flags(points["column"].map(naming.is_declared))
    is_within_radius = from_design <= (radius + SAME_EDGE if radius else -1)
    return points.assign(
        design_height=designed[:, 2],
        from_design=from_design,
        is_claimed=is_claimed,
        is_within_radius=is_within_radius,
        may_be_foot=flags(points["end"] == "near") & (is_claimed | is_within_radius),
    )


def _with_own_feet(pairs: pd.DataFrame) -> pd.DataFrame:
    """Each top once, with a foot from its setup if there is one, and on its own edge."""
    pairs = pairs[pairs["is_together"] == pairs.groupby("order")["is_together"].transform("max")]
    pairs = pairs[pairs["gap"] <= pairs.groupby("order")["gap"].transform("min") + SAME_EDGE]
    # A named foot was shot for the lean, and the peg perhaps before the column stood.
    pairs = pairs.assign(is_named=pairs["end_foot"] == "foot")
    pairs = pairs.sort_values(["is_named", "order_foot"], kind="stable")
    return pairs.drop_duplicates("order", keep="last")


def _last_of_each_edge(pairs: pd.DataFrame) -> pd.DataFrame:
    """Plumbing moves a top and leaves its foot, so a top over another foot is of another edge."""
    ends = pairs[["column", "order", "north", "east", "north_foot", "east_foot"]]
    both = ends.merge(ends, on="column", suffixes=("", "_later"))
    gaps = np.minimum(gaps_in_plan(both, "", "_later"), gaps_in_plan(both, "_foot", "_foot_later"))
    is_old = (both["order"] < both["order_later"]) & (gaps <= SAME_EDGE)
    pairs = pairs[~pairs["order"].isin(both["order"][is_old])]
    return pairs.sort_values(["column", "order"], ignore_index=True)
