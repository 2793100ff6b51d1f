"""Field measurements as observations, weighted by the instrument's specification and centring."""

import math
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.terrestrial.model import Instrument, Setup, Sight
from schemas.network import ANGULAR_KINDS, COORDINATES, OBSERVATIONS, VECTOR_KINDS, Network
from schemas.tables import LEVELS, Floats, Row, floats, rows_of

# For a GNSS position whose file gives no error.
_ASSUMED_SD = np.array([0.010, 0.010, 0.020])
_NOMINAL_SIGHT = 100.0


def sights_of(setup: Setup) -> list[Sight]:
    """With the backsight, where the circle was set on it and no shot was stored."""
    sights = [sight for sight in setup.sights if sight.target and sight.target != setup.name]
    if (
        setup.backsight not in ("", setup.name)
        and math.isfinite(setup.backsight_circle)
        and not setup.sight_to(setup.backsight)
    ):
        sights.append(
            Sight(
                setup.backsight, setup.backsight_circle, math.nan, math.nan, 1, True, "", setup.line
            )
        )
    return sights


def sight_rows(
    setup: Setup, station: str, number: int, sights: Iterable[Sight], scale: float = 1.0
) -> list[Row]:
    """Direction, horizontal distance and rise of each mean sight, with no sigma yet."""
    return [
        {
            "kind": kind,
            "from": station,
            "to": sight.target,
            "value": value,
            "set": number if kind == "direction" else -1,
            "file": setup.file,
            "line": sight.line,
        }
        for sight in sights
        for kind, value in (
            ("direction", sight.direction),
            ("distance", sight.horizontal * scale),
            ("dh", sight.rise),
        )
        if math.isfinite(value)
    ]


def position_rows(marks: pd.DataFrame, first_record: int) -> list[Row]:
    rows = []
    for number, mark in enumerate(rows_of(marks)):
        for axis, kind in enumerate(COORDINATES):
            sigma = mark[f"sd_{kind}"]
            if math.isfinite(mark[kind]):
                record = first_record + 2 * number + (axis == 2)
                rows.append(
                    {
                        "kind": kind,
                        "to": mark["name"],
                        "value": mark[kind],
                        "sigma": sigma if sigma > 0 else _ASSUMED_SD[axis],
                        "record": record,
                        "file": mark["file"],
                        "line": mark["line"],
                    }
                )
    return rows


def with_weighted_control(network: Network, sigma: float, sigma_height: float) -> Network:
    """Each fixed coordinate becomes an observation, which has no file."""
    points, first = network.points, int(network.observations["record"].max()) + 1
    in_plan, in_height = (points[role] == "fixed" for role in ("plan_role", "height_role"))
    listed = points.assign(
        north=points["north"].where(in_plan),
        east=points["east"].where(in_plan),
        height=points["height"].where(in_height),
        sd_north=sigma,
        sd_east=sigma,
        sd_height=sigma_height,
        file="",
        line=-1,
    )
    freed = points.replace({"plan_role": {"fixed": "free"}, "height_role": {"fixed": "free"}})
    return replace(
        network,
        points=freed,
        observations=as_observations(network.observations, position_rows(listed, first)),
    )


def with_instrument_sigmas(
    network: Network, instrument: Instrument, lengths: Floats, backs: Floats | None = None
) -> Network:
    """Fills each missing sigma. `lengths` are of the sights, and `backs` of angles' other arms."""
    observed = network.observations
    near, far = (
        np.where(values > 0, values, _NOMINAL_SIGHT)
        for values in (lengths, lengths if backs is None else backs)
    )
    turning = instrument.across(near) / near
    sigmas = np.select(
        [
            network.of_kind("angle"),
            network.of_kind(*ANGULAR_KINDS),
            network.of_kind("distance", "slope_distance"),
            network.of_kind("dh"),
        ],
        [
            np.sqrt(instrument.angle**2 + instrument.centring**2 * (near**-2 + far**-2)),
            turning,
            instrument.along(near),
            instrument.vertical(near),
        ],
        np.nan,
    )
    gnss = dict(zip([*COORDINATES, *VECTOR_KINDS], np.tile(_ASSUMED_SD, 2), strict=True))
    sigmas = np.where(np.isnan(sigmas), observed["kind"].map(gnss).to_numpy(dtype=float), sigmas)
    return replace(
        network,
        observations=observed.assign(
            sigma=np.where(observed["sigma"].isna(), sigmas, floats(observed, "sigma"))
        ),
    )


def sight_lengths(network: Network, places: Floats) -> tuple[Floats, Floats]:
    """From coordinates: the length to each observation's target, and to an angle's backsight."""
    index = pd.Index(network.points["name"], dtype=object)
    at = np.vstack([places[:, :2], [np.nan, np.nan]])
    start, back, end = (
        at[index.get_indexer(pd.Index(network.observations[key], dtype=object))]
        for key in ("from", "back", "to")
    )
    return np.linalg.norm(end - start, axis=1), np.linalg.norm(back - start, axis=1)


def level_sections(
    levels: pd.DataFrame, setups: pd.DataFrame, benchmarks: Collection[str]
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """Lines cut where they pass a benchmark or another line's end, and each one's set-ups.

    Turning points are numbered anew in every line, so a bare number is no junction.
    """
    levels = levels[levels["dh"].notna()]
    junctions = {
        *benchmarks,
        *(name for name in [*levels["from"], *levels["to"]] if not name.isdigit()),
    }
    by_line = dict(iter(setups.groupby(["file", "run_line"]))) if len(setups) else {}
    sections, members = [], []
    for line in rows_of(levels):
        own = by_line.get((line["file"], line["line"]))
        if own is None or line["flaw"]:
            sections.append(line)
            members.append(setups[:0])
            continue
        ends = (own["to"].isin(junctions) & ~own["intermediate"]).to_numpy()
        for _, part in own.groupby(np.cumsum(ends) - ends):
            chain = part[~part["intermediate"]]
            if len(chain):
                names = {
                    "from": line["from"]
                    if part.index[0] == own.index[0]
                    else chain["from"].iloc[0],
                    "to": chain["to"].iloc[-1],
                }
                if chain.index[-1] == own.index[~own["intermediate"]][-1]:
                    names["to"] = line["to"]
                sections.append(
                    line
                    | names
                    | {
                        "dh": chain["dh"].sum(),
                        "setups": len(chain),
                        "length": chain["length"].sum(skipna=False),
                        "line": int(chain["line"].iloc[0]),
                    }
                )
                members.append(part)
            elif members:
                members[-1] = pd.concat([members[-1], part])
    return LEVELS.from_rows(sections), members


def turning_points(
    sections: pd.DataFrame,
    members: list[pd.DataFrame],
    heights: dict[str, float],
    left_out: Collection[tuple[str, int]],
) -> list[Row]:
    """The points along each sound line, with its correction shared equally among its set-ups."""
    rows = []
    for section, own in zip(rows_of(sections), members, strict=True):
        start, end = (heights.get(section[key], math.nan) for key in ("from", "to"))
        if own.empty or math.isnan(start + end) or (section["file"], section["line"]) in left_out:
            continue
        share, reached, behind = (
            (end - start - section["dh"]) / section["setups"],
            start,
            {section["from"]: start},
        )
        for setup in rows_of(own):
            height = (
                behind.get(setup["from"], reached) if setup["intermediate"] else reached + share
            ) + setup["dh"]
            if not setup["intermediate"]:
                reached = behind[setup["to"]] = height
            if setup["intermediate"] or setup["to"] != section["to"]:
                rows.append(
                    {
                        "name": setup["to"],
                        "height": height,
                        "file": setup["file"],
                        "line": setup["line"],
                    }
                )
    counts = Counter(row["name"] for row in rows)
    return [
        row | {"is_unique": counts[row["name"]] == 1 and row["name"] not in heights} for row in rows
    ]


def as_observations(*parts: list[Row] | pd.DataFrame) -> pd.DataFrame:
    return OBSERVATIONS.join(
        OBSERVATIONS.from_rows(part) if isinstance(part, list) else part for part in parts
    )
