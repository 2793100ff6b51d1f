"""Holds a list against the site's extent: its unit, its axes, its system and its distance."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.calibration.verdict import FAR_OUTSIDE
from pipeline.site.frame import SiteFrame
from pipeline.site.scale import EarthScale
from pipeline.transforming.listed_points import Listed, named
from pipeline.transforming.routes import Extent, Transformation
from schemas.network import COORDINATES
from schemas.problems import Problem, counted, error, info, warning
from schemas.tables import Flags, Floats, floats
from schemas.units import FEET, METRES_PER

# Metres: the reach of a calibration that gives only its centre.
_USUAL_REACH = 5_000.0
# Metres beyond that limit: no point so far away is of this site.
_ANOTHER_PLACE = 100_000.0
# Another reading must bring a list this many times nearer to be plainly the right one.
_CLEARLY_NEARER = 3.0
_SAME_SITE_DEGREES = 0.2
# No map grid stretches lengths by more than this within its own zone.
_MOST_STRETCH = 0.002


def settled(points: Listed, found: Transformation) -> Listed:
    """A plane list as it must be meant, or with an error if it cannot be carried as it stands."""
    if points.is_geodetic or np.isnan(points.plan).all():
        return points
    if in_degrees := _as_latitudes(points, found):
        return in_degrees
    if points.data.axes == "xy":
        points = _with_axes_settled(points, found)
    return points.with_problems(*(_misread(points, found) or _unit_doubt(points, found)))


def _limit(extent: Extent) -> float:
    return FAR_OUTSIDE * (extent.reach or _USUAL_REACH)


def _gap(plan: Floats, extent: Extent) -> float:
    return float(np.nanmedian(extent.distances(plan)))


def _as_latitudes(points: Listed, found: Transformation) -> Listed | None:
    """For a list whose two numbers are all the site's own degrees, as one with no header may be."""
    if not isinstance(found.route, SiteFrame) or found.extent is None:
        return None
    site = np.degrees(found.route.to_geodetic(np.array([[*found.extent.centre, 0.0]]))[:2]).T
    unit = points.data.lists[0].unit if points.data.lists else None
    numbers = points.plan / next((size for key, size in METRES_PER.items() if key == unit), 1.0)
    for degrees in (numbers, numbers[:, ::-1]):
        if np.nanmax(np.abs(degrees - site)) < _SAME_SITE_DEGREES:
            table = points.table.assign(
                latitude=np.radians(degrees[:, 0]),
                longitude=np.radians(degrees[:, 1]),
                ellipsoid_height=points.table["height"],
                north=np.nan,
                east=np.nan,
                height=np.nan,
            )
            message = (
                "The numbers are the site's own latitude and longitude, and were taken as decimal "
                "degrees with ellipsoidal heights. Head them latitude, longitude, ellipsoid_height."
            )
            kept = [own for own in points.problems if own.code != "axis_order_assumed"]
            kept.append(warning("other_system", message, points.file))
            return replace(points, table=table, is_geodetic=True, problems=kept)
    return None


def _with_axes_settled(points: Listed, found: Transformation) -> Listed:
    """By the only order that lies on the site, or else as the control's own X and Y were."""
    swap, why, report = found.swapped_xy, "as in the control", warning
    if extent := found.extent:
        gaps = [_gap(plan, extent) for plan in (points.plan, points.plan[:, ::-1])]
        if max(gaps) > _CLEARLY_NEARER * max(min(gaps), _limit(extent)):
            swap, why, report = gaps[1] < gaps[0], "as only that order puts it on the site", info
    remedy = "Head the columns north and east, or give --axis-order."
    if swap is None:
        message = f"Columns X and Y do not say which is north, and nothing settles it. {remedy}"
        return points.with_problems(error("axis_order", message, points.file))
    message = f"X was taken as {'east' if swap else 'north'} in this list, {why}. {remedy}"
    points = points.with_problems(report("axis_order_settled", message, points.file))
    return points.swapped() if swap else points


def _misread(points: Listed, found: Transformation) -> list[Problem]:
    """An error for a list that is far off as it stands, and on the site when read another way."""
    extent, plan = found.extent, points.plan
    if extent is None or (gap := _gap(plan, extent)) <= _limit(extent):
        return []
    readings = []
    if found.other_extent is not None:
        cause = "among the control of the system that they were to go to. Add or remove --inverse"
        readings.append(("other_system", cause, plan, found.other_extent))
    if points.data.unit_doubt == "unit":
        foot = found.unit if found.unit in FEET else "ft or us-ft"
        cause = f"on the site if read in feet. Give --distance-unit {foot}; or m, if that is meant"
        readings.append(("feet_for_metres", cause, plan * METRES_PER["ft"], extent))
    cause = "on the site with north and east exchanged. Correct the headings, or give --axis-order"
    readings.append(("axes_swapped", cause, plan[:, ::-1], extent))
    for code, cause, other_plan, other in readings:
        other_gap = _gap(other_plan, other)
        if other_gap <= _limit(other) and gap > _CLEARLY_NEARER * max(other_gap, other.reach or 0):
            # On a small site the exchange may be chance, as may feet where the site is in metres.
            is_plain = gap > _CLEARLY_NEARER**2 * _limit(extent)
            is_plain |= code == "feet_for_metres" and found.unit in FEET
            message = f"The points lie {gap:,.0f} m from the control's centre, but {cause}."
            return [(error if is_plain else warning)(code, message, points.file)]
    return []


def _unit_doubt(points: Listed, found: Transformation) -> list[Problem]:
    """Beside a calibration in feet, only the site's extent can vouch for metres."""
    if points.data.unit_doubt != "unit" or found.unit not in FEET:
        return []
    is_vouched = False
    if extent := found.extent:
        in_metres = _gap(points.plan, extent)
        in_feet = _gap(points.plan * METRES_PER["ft"], extent)
        is_off_in_feet = extent.reach is None or in_feet > extent.reach
        is_vouched = is_off_in_feet and 1.5 * in_metres < in_feet
    message = (
        "The list names no unit, and was read in metres, though the calibration is in feet"
        f"{': so it lies nearer the site' * is_vouched}. To say which, give --distance-unit m or "
        f"{found.unit}."
    )
    return [(info if is_vouched else warning)("unit_assumed", message, points.file)]


def far_points(
    points: pd.DataFrame, places: Floats, extent: Extent | None
) -> tuple[Flags, list[Problem]]:
    """Which of the points, at `places` in the extent's system, are withheld; and what is said."""
    has_position = points[["north", "latitude"]].notna().any(axis=1).to_numpy()
    distances = extent.distances(places) if extent else 0 * places[:, 0]
    limit = _limit(extent) if extent else 0.0
    is_lost = has_position & ~(distances <= limit + _ANOTHER_PLACE)
    is_far = (distances > limit) & ~is_lost
    check = "Check their coordinate system, unit and axis order"
    problems = []
    for applies, report, code, finding in (
        (is_lost, error, "other_system", f"nowhere near the site, and not carried. {check}."),
        (
            is_far,
            warning,
            "outside_control",
            f"far outside the control, up to {distances[is_far].max(initial=0):,.0f} m from its "
            f"centre, where the fit's errors grow. {check}, or add control around them.",
        ),
        (~has_position, warning, "no_coordinates", "without north and east, and not carried."),
    ):
        if len(own := points[applies]):
            message = f"{counted(len(own), 'point')} ({named(own)}) {finding}"
            line = max(0, int(own["line"].iloc[0])) or None
            problems.append(report(code, message, str(own["file"].iloc[0]), line))
    return is_lost | ~has_position, problems


def outside_zone(points: pd.DataFrame, frame: SiteFrame) -> list[Problem]:
    """For a frame that is only a map grid, whose scale shows how far a point is from its zone."""
    if points.empty:
        return []
    places = floats(points, COORDINATES) * [1, 1, np.nan]
    factor = EarthScale(frame.to_geodetic, 0.0).along(places, places).factor
    outside = points[np.abs(factor - 1) > _MOST_STRETCH]
    if outside.empty:
        return []
    message = (
        f"{counted(len(outside), 'point')} ({named(outside)}) far outside the zone of the "
        "calibration's map grid. Check their coordinate system, unit and axis order."
    )
    return [warning("outside_crs", message, str(outside["file"].iloc[0]))]
