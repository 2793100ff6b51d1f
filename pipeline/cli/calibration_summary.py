"""A controller's calibration in words, to hold against the controller's own screens."""

from typing import TYPE_CHECKING

from pipeline.cli.console import say

if TYPE_CHECKING:
    from schemas.controller_calibration import ControllerCalibration

_PROJECTIONS = {
    "tmerc": "transverse Mercator",
    "sterea": "oblique stereographic",
    "lcc": "Lambert conformal conic",
}


def show_calibration(calibration: "ControllerCalibration") -> None:
    """Lengths are shown in metres, whatever the file's own unit."""
    if calibration.name:
        say(f"Name        {calibration.name}")
    if grid := calibration.projection:
        parallels = "".join(f"; parallel {latitude:.8f}°" for latitude in grid.parallels)
        say(
            f"Projection  {_PROJECTIONS[grid.kind]} at {grid.latitude:.8f}°, {grid.longitude:.8f}° "
            f"= {_place(grid.false_north, grid.false_east)}; scale {grid.scale:.9f}{parallels}"
        )
        say(f"Ellipsoid   a = {grid.semi_major:.3f} m, 1/f = {grid.inverse_flattening:.9f}")
    if datum := calibration.datum:
        shifts = ", ".join(f"{part:+.3f}" for part in datum.translation)
        turns = ", ".join(f'{part * 3600:+.5f}"' for part in datum.rotation)
        say(f"Datum       shift {shifts} m; rotation {turns}; scale {datum.scale_ppm:+.3f} ppm")
    if plan := calibration.plan:
        say(
            f"Plan        shift {_place(*plan.shift)}; rotation {plan.rotation:.6f}° and "
            f"scale {plan.scale:.9f} about {_place(*plan.origin)}"
        )
    if heights := calibration.heights:
        north, east = (slope * 1e6 for slope in heights.slopes)
        say(
            f"Heights     {heights.constant:+.3f} m at {_place(*heights.origin)}; "
            f"slope {north:+.1f} ppm north, {east:+.1f} ppm east"
        )
    if calibration.geoid:
        say(f"Geoid       {calibration.geoid}")
    if calibration.pairs:
        say(f"Pairs       {len(calibration.pairs):,}")
    if calibration.unit != "m":
        say(f"Unit        {calibration.unit} in the file; metres here")
    for part in calibration.unsupported:
        say(f"Not usable  {part}")


def _place(north: float, east: float) -> str:
    return f"N {north:.3f}, E {east:.3f}"
