"""Each ring of a tunnel or shaft against its design. Lengths are in metres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.erection.ring_sections import Section
from pipeline.erection.ring_shape import SHORT_ARC, Shape, ring_shape
from pipeline.geodesy.angles import azimuth
from pipeline.setting_out.decision import decide
from schemas.erection_tables import RING_POINTS, RINGS
from schemas.problems import Problem, error, listing, warning
from schemas.tables import Floats, Row, floats, rows_of, texts
from schemas.units import millimetres
from schemas.verdicts import FAIL, NOT_JUDGED, PASS, all_of_each

_MOST_LISTED = 50
_CHECKS = ["centre_verdict", "radius_verdict", "round_verdict"]
# Any oval can be laid through fewer points than this.
_FEWEST_FOR_ROUNDNESS = 6


@dataclass(frozen=True)
class RingLimits:
    """`tolerance` is for the centre and the radius, and `sigma` a coordinate's standard error."""

    radius: float | None
    tolerance: float | None
    roundness: float | None
    sigma: float


@dataclass(frozen=True, eq=False)
class Rings:
    """`RINGS`, `RING_POINTS`, and what to say of them."""

    table: pd.DataFrame
    points: pd.DataFrame
    problems: list[Problem]


def check_rings(points: pd.DataFrame, sections: Sequence[Section], limits: RingLimits) -> Rings:
    """A ring takes the code that is its points' alone, or else its number."""
    rows = []
    parts = []
    unfitted = []
    for name, section in zip(_names(points, sections), sections, strict=True):
        own = points.iloc[section.rows]
        shape = ring_shape(section.places, limits.sigma, limits.radius)
        if shape is None:
            unfitted.append(own)
            continue
        source = {"name": name, "file": own["file"].iloc[0], "line": own["line"].iloc[0]}
        rows.append(source | _ring(section, shape, limits))
        from_design = np.linalg.norm(section.places, axis=1) - (limits.radius or math.nan)
        part = RING_POINTS.from_columns(
            len(own),
            name=own["name"].to_numpy(),
            ring=name,
            angle=azimuth(section.places - shape.centre),
            residual=shape.residuals,
            deviation=from_design if section.has_design_centre else np.nan,
            stray=shape.is_stray,
        )
        parts.append(part)
    on_rings = RING_POINTS.join(parts)
    table = _judged(RINGS.from_rows(rows), on_rings, limits)
    problems = [*_failures(table, limits), *_doubts(table, on_rings, limits)]
    if unfitted:
        problems.append(no_circle(pd.concat(unfitted)))
    return Rings(table, on_rings, problems)


def _names(points: pd.DataFrame, sections: Sequence[Section]) -> list[str]:
    codes = points["code"].to_numpy()
    found = [set(codes[section.rows]) for section in sections]
    names = [own.pop() if len(own) == 1 else "" for own in found]
    if all(names) and len(set(names)) == len(names):
        return names
    return [str(number + 1) for number in range(len(sections))]


def _ring(section: Section, shape: Shape, limits: RingLimits) -> Row:
    residuals = shape.residuals[~shape.is_stray]
    row = section.describe(shape.centre)
    is_checked = len(residuals) > 3
    is_measured = math.isfinite(shape.sd_radius)
    deviation = math.hypot(*shape.centre) if section.has_design_centre else math.nan
    return row | {
        "deviation": deviation,
        "sd_centre": shape.sd_centre,
        "radius": shape.radius,
        "delta_radius": shape.radius - limits.radius if limits.radius and is_measured else None,
        "sd_radius": shape.sd_radius,
        "out_of_round": np.ptp(residuals) if is_checked else None,
        "largest_diameter": 2 * shape.radius + shape.ovality / 2,
        "least_diameter": 2 * shape.radius - shape.ovality / 2,
        "rms": math.sqrt(np.mean(residuals**2)) if is_checked else None,
        "arc": math.degrees(shape.arc),
        "points": len(residuals),
    }


def _is_weak(table: pd.DataFrame) -> np.ndarray:
    """A short arc, or three points that nothing checks."""
    return np.asarray((table["arc"] < math.degrees(SHORT_ARC)) | (table["points"] <= 3))


def _judged(table: pd.DataFrame, points: pd.DataFrame, limits: RingLimits) -> pd.DataFrame:
    """What was not measured cannot pass: the rest of a short arc, or the lining behind a stray."""
    is_weak = _is_weak(table)
    verdicts = {}

    def decided(sizes: Floats, limit: float, sigma: Floats, **how: int) -> np.ndarray:
        return decide(sizes, np.full(len(table), limit), sigma, 0 * sigma, **how).verdicts

    if limits.tolerance:
        # With no profile, the offset alone can fail a centre.
        deviation = floats(table, "deviation")
        size = np.where(np.isnan(deviation), floats(table, "offset"), deviation)
        if np.isfinite(size).any():
            found = decided(size, limits.tolerance, floats(table, "sd_centre"), dimensions=2)
            is_open = is_weak | (np.isnan(deviation) & (found == PASS))
            verdicts["centre_verdict"] = np.where(is_open, NOT_JUDGED, found)
        if limits.radius:
            errors = floats(table, "sd_radius")
            found = decided(floats(table, "delta_radius"), limits.tolerance, errors)
            verdicts["radius_verdict"] = np.where(is_weak, NOT_JUDGED, found)
    if limits.roundness:
        # It is the largest difference of any two distances, so every pair shares the risk.
        pairs = int((table["points"] * (table["points"] - 1) // 2).sum())
        errors = np.full(len(table), math.sqrt(2) * limits.sigma)
        found = decided(floats(table, "out_of_round"), limits.roundness, errors, count=pairs)
        is_partial = is_weak | (table["points"] < _FEWEST_FOR_ROUNDNESS)
        is_partial |= table["name"].isin(points["ring"][points["stray"]])
        verdicts["round_verdict"] = np.where(is_partial & (found == PASS), NOT_JUDGED, found)
    return table.assign(
        verdict=all_of_each(*verdicts.values()) if verdicts else NOT_JUDGED, **verdicts
    )


def no_circle(points: pd.DataFrame) -> Problem:
    message = (
        f"These points fix no circle: {listing(texts(points, 'name'))}. Measure six or more round "
        "each ring. For several rings of a tunnel give --design, and for a shaft --shaft. If one "
        "ring's points were parted, or two rings' joined, change --gap."
    )
    return error("no_circle", message, points["file"].iloc[0], int(points["line"].iloc[0]))


def _failures(table: pd.DataFrame, limits: RingLimits) -> list[Problem]:
    failing = table[table["verdict"] == FAIL]
    tolerance = millimetres(limits.tolerance or 0.0)
    problems = []
    for row in rows_of(failing.head(_MOST_LISTED)):
        name = row["name"]
        messages = []
        if row["centre_verdict"] == FAIL:
            size = millimetres(np.fmax(row["deviation"], abs(row["offset"])))
            messages.append(
                f"The centre of ring {name} is {size} from the design's, over the tolerance of "
                f"{tolerance}."
            )
        if row["radius_verdict"] == FAIL:
            messages.append(
                f"The radius of ring {name} differs from the design's by "
                f"{millimetres(row['delta_radius'])}, over the tolerance of {tolerance}."
            )
        if row["round_verdict"] == FAIL:
            messages.append(
                f"Ring {name} is {millimetres(row['out_of_round'])} out of round, over the "
                f"tolerance of {millimetres(limits.roundness or 0.0)}."
            )
        problems.append(error("ring_out", " ".join(messages), row["file"], row["line"]))
    if more := texts(failing[_MOST_LISTED:], "name"):
        problems.append(error("ring_out", f"More rings are out of tolerance: {listing(more)}."))
    return problems


def _doubts(table: pd.DataFrame, points: pd.DataFrame, limits: RingLimits) -> list[Problem]:
    problems = []
    strays = points[points["stray"]]
    if len(strays):
        shown = [f"{row['name']} ({millimetres(row['residual'])})" for row in rows_of(strays)]
        message = (
            f"Left out of the fit, as they lie off the lining's shape: {listing(shown)}. If they "
            "are of a pipe or a bolt pocket, delete them. If they are of the lining, it is "
            "damaged there."
        )
        problems.append(warning("ring_stray", message, point=strays["name"].iloc[0]))
    is_weak = _is_weak(table)
    if is_weak.any():
        weak = table[is_weak]
        message = (
            "Too little of these rings was measured to judge them: "
            f"{listing(texts(weak, 'name'))}. "
            "A slight oval would move their centres by several times its size. Measure six or "
            "more points round at least half of each."
        )
        if held := texts(weak[weak["sd_radius"].isna()], "name"):
            message += f" The design's radius was held for {listing(held)}."
        problems.append(warning("short_arc", message))
    is_open = (table[_CHECKS] == NOT_JUDGED).any(axis=1) & (table["verdict"] != FAIL)
    is_open &= ~is_weak & ~table["name"].isin(strays["ring"])
    if names := texts(table[is_open & table["offset"].notna() & table["above"].isna()], "name"):
        message = (
            f"The alignment has no profile, so these rings are not judged in height: "
            f"{listing(names)}. Give a design with levels."
        )
        problems.append(warning("not_judged", message))
    elif names := texts(table[is_open], "name"):
        message = (
            f"These rings could lie on either side of a tolerance: {listing(names)}. Measure more "
            "points round each, or give --sigma if they are finer than "
            f"{millimetres(limits.sigma)}."
        )
        problems.append(warning("check_too_coarse", message))
    return problems
