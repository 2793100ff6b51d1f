"""`cogo offsets` against a surface."""

import numpy as np

from pipeline.design.surfaces import overlaps, surface_named, surface_names
from pipeline.geodesy.tin import heights_on
from schemas.field_data import FieldData
from schemas.problems import InputError, Problem, SettingsError, counted, info, listing, warning
from schemas.surface import Surface
from schemas.tables import Floats


def surface_levels(
    design: FieldData, name: str | None, names: list[str], places: Floats
) -> tuple[Floats, list[Problem]]:
    """The height of the surface called `name`, or of the only one, at each named place."""
    surface = _chosen(design, name)
    found = heights_on(surface.faces, places)
    problems = overlaps(surface, found, names)
    is_outside = np.isnan(found.height) & ~found.is_overlapped
    if outside := [names[row] for row in np.flatnonzero(is_outside)]:
        message = (
            f'No height for {counted(len(outside), "point")} outside surface "{surface.name}": '
            f"{listing(outside)}."
        )
        if is_outside.all():
            message += " Check that both are in the same grid and unit, with north first."
        problems.append(
            (warning if is_outside.all() else info)("off_surface", message, design.file)
        )
    return found.height, problems


def _chosen(design: FieldData, name: str | None) -> Surface:
    surfaces = design.surfaces
    only = surfaces[0] if len(surfaces) == 1 else None
    surface = only if name is None else surface_named(surfaces, name)
    if surface is None:
        doubt = "several surfaces" if name is None else f'no surface called "{name}"'
        message = (
            f"The design has {doubt}. Name one with --surface. It has "
            f"{surface_names(surfaces) or 'none'}."
        )
        raise SettingsError("usage", message, design.file)
    if not len(surface.faces):
        reason = next(
            (own.message for own in design.problems if own.code == "surface_unreadable"),
            f'Surface "{surface.name}" has no faces. Export it again.',
        )
        raise InputError("surface_unreadable", reason, design.file, surface.line)
    return surface
