"""Which surface is the design's, and the levels that design points take from it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from pipeline.design.alignment_pegs import PeggedAlignment
from pipeline.design.grades import plane_faces
from pipeline.design.points import Design
from pipeline.geodesy.tin import Heights, heights_on
from schemas.field_data import FieldData
from schemas.file_names import SETTINGS_FILE
from schemas.problems import Problem, SettingsError, counted, info, listing, warning
from schemas.settings import JobSettings
from schemas.surface import Surface
from schemas.tables import flags, floats, texts

# Few programs fill in LandXML's state, so the usual names of the ground as found count too.
_EXISTING = re.compile(
    r"(?<![^\W\d_])(?:eg|egl|og|ogl|ngl|ex|exg|exist\w*|original|natural|topo\w*|survey\w*"
    r"|існуюч\w*|чорн\w*)(?![^\W\d_])",
    re.IGNORECASE,
)
_PROPOSED = re.compile(r"\bf[gf]l?\b|finish|propos|design|formation|про[єе]кт", re.IGNORECASE)
# Metres. A design point whose own level is nearer than this is taken to lie on the surface.
_ON_SURFACE = 0.010


def labelled(surfaces: Sequence[Surface]) -> dict[str, Surface]:
    """By name. Namesakes get their file before it, and within one file their line after it."""
    names = Counter(surface.name.casefold() for surface in surfaces)
    in_file = Counter((surface.file, surface.name.casefold()) for surface in surfaces)
    found = {}
    for surface in surfaces:
        name = surface.name.casefold()
        file = f"{surface.file}/" if names[name] > in_file[surface.file, name] else ""
        line = f":{surface.line}" if in_file[surface.file, name] > 1 else ""
        found[file + surface.name + line] = surface
    return found


def surface_named(surfaces: Sequence[Surface], name: str) -> Surface | None:
    by_label = {label.casefold(): surface for label, surface in labelled(surfaces).items()}
    return by_label.get(name.casefold())


def surface_names(surfaces: Sequence[Surface]) -> str:
    return listing([f'"{label}"' for label in labelled(surfaces)], 20)


def choose_surface(
    files: Sequence[FieldData], settings: JobSettings
) -> tuple[Surface | None, list[Problem]]:
    """The one that job.toml names; or else the only one, unless it may not be a design."""
    read = [surface for data in files for surface in data.surfaces]
    planes = [
        Surface(grade.name, SETTINGS_FILE, 0, plane_faces(grade))
        for grade in settings.grade
        if any(grade.offsets)
    ]
    surfaces = [*read, *planes]
    if settings.surface.name is not None:
        return _as_named(surfaces, settings.surface.name)
    if not surfaces:
        return None, []
    if not read:
        # Each was typed in as a design, so together they are one.
        faces = np.vstack([plane.faces for plane in planes])
        return Surface(listing([plane.name for plane in planes]), SETTINGS_FILE, 0, faces), []
    first = surfaces[0]
    drawings = {data.file for data in files if data.format == "dxf" and len(data.points)}
    if len(surfaces) > 1:
        doubt = f"The design has {len(surfaces)} surfaces: {surface_names(surfaces)}"
    elif _seems_existing(first):
        doubt = f'Surface "{first.name}" of {first.file} seems to be the existing ground'
    elif len(first.faces) and not first.faces[..., 2].any():
        doubt = f'Surface "{first.name}" is at height 0 throughout, as if drawn without levels'
    elif first.file in drawings:
        doubt = f'The faces on layer "{first.name}" may be any part of the drawing'
    else:
        return first if len(first.faces) else None, []
    message = (
        f"{doubt}. No level, cut or fill was taken from a surface. To work to one, name it in "
        'job.toml: [surface] name = "..."; or set name = "" for none.'
    )
    report = info if all(surface.file in drawings for surface in surfaces) else warning
    return None, [report("surface_not_chosen", message, first.file)]


def _seems_existing(surface: Surface) -> bool:
    """The file's name counts where the surface's own, such as Surface1, says nothing."""
    if surface.is_existing or _EXISTING.search(surface.name):
        return True
    return not _PROPOSED.search(surface.name) and bool(
        _EXISTING.search(PurePosixPath(surface.file).stem)
    )


def _as_named(surfaces: Sequence[Surface], name: str) -> tuple[Surface | None, list[Problem]]:
    chosen = surface_named(surfaces, name) if name else None
    if name and (chosen is None or not len(chosen.faces)):
        usable = f"It has {surface_names(surfaces)}" if surfaces else "It has none"
        finding = (
            f"is not a surface of the design. {usable}. Check the name, and that its file is "
            "one of the design's"
            if chosen is None
            else f"could not be read from {chosen.file}. Export it again"
        )
        raise SettingsError("settings", f'[surface] name = "{name}" {finding}.', SETTINGS_FILE)
    others = [f'"{label}"' for label, own in labelled(surfaces).items() if own is not chosen]
    message = f"Not used as a surface, as [surface] name says: {listing(others)}."
    return chosen, [info("surface_unused", message, SETTINGS_FILE)] if others else []


def with_surface(design: Design, files: Sequence[FieldData], settings: JobSettings) -> Design:
    """The design with its surface, which is chosen from the design's `files` alone."""
    # The part that could not be read may hold the surface that is meant.
    if design.points is not None and not design.points.whole:
        return design
    surface, problems = choose_surface(files, settings)
    only_surfaces = any(data.surfaces for data in files) and not any(
        data.alignments for data in files
    )
    if only_surfaces and design.points is not None and design.points.table.empty:
        # A surface alone has nothing to set out, which is no fault.
        design = replace(design, points=None)
    problems = [*design.problems, *problems, *_of_offset_pegs(design, surface, settings)]
    return _with_levels(replace(design, surface=surface, problems=problems), settings)


def _of_offset_pegs(
    design: Design, surface: Surface | None, settings: JobSettings
) -> list[Problem]:
    if surface is not None and settings.surface.levels:
        return [problem for own in design.alignments for problem in _level_offsets(own, surface)]
    return [
        warning(
            "setting_unused",
            f'[[alignment]] {table.name}: offset_levels = "surface" leaves its offset pegs with no '
            "level, as no surface gives levels. Add one to the design, or remove the setting.",
            SETTINGS_FILE,
        )
        for table in settings.alignment
        if table.offset_levels == "surface"
    ]


def _level_offsets(alignment: PeggedAlignment, surface: Surface) -> list[Problem]:
    """Offset pegs that are level with the centre line only because the job does not say.

    They matter where the centre line lies on the surface, which is then this road's own. The
    pegs of a pipe below it are meant to carry the invert's level.
    """
    table = alignment.settings
    if not any(table.offsets) or table.crossfall_percent is not None or table.offset_levels:
        return []
    pegs = alignment.points()
    ground = heights_on(surface.faces, floats(pegs, ["north", "east"])).height
    # A row for each chainage, with the centre line first.
    gaps = np.abs(floats(pegs, "height") - ground).reshape(len(alignment.pegs), -1)
    beside = gaps[gaps[:, 0] <= _ON_SURFACE, 1:]
    if not (beside > _ON_SURFACE).any():
        return []
    message = (
        f'The offset pegs of "{table.name}" have the level of its centre line, which is up to '
        f'{np.nanmax(beside):.3f} m off surface "{surface.name}" where they stand. In its '
        '[[alignment]], set offset_levels = "surface" for the levels of the surface, or "profile" '
        "to keep these; or give crossfall_percent."
    )
    return [warning("offsets_off_surface", message, SETTINGS_FILE)]


def _with_levels(design: Design, settings: JobSettings) -> Design:
    """A peg that has no level gets the surface's. One that has a level keeps it."""
    points = design.points
    surface = design.surface
    if surface is None or points is None or points.axes == "xy" or not settings.surface.levels:
        return design
    table = points.table
    is_lacking = flags(table["height"].isna() & table["name"].isin(design.pegs))
    lacking = table[is_lacking]
    found = heights_on(surface.faces, floats(lacking, ["north", "east"]))
    heights = floats(table, "height")
    heights[is_lacking] = found.height
    problems = overlaps(surface, found, texts(lacking, "name"))
    if given := texts(lacking[~np.isnan(found.height)], "name"):
        message = (
            f"{counted(len(given), 'design point')} with no level took that of surface "
            f'"{surface.name}": {listing(given)}. To leave them without, set [surface] levels = '
            "false."
        )
        problems.append(info("surface_levels", message, surface.file))
    if outside := texts(lacking[np.isnan(found.height) & ~found.is_overlapped], "name"):
        message = (
            f'Outside surface "{surface.name}", and so left with no level: {listing(outside)}.'
        )
        problems.append(info("off_surface", message, surface.file))
    problems += _levels_that_differ(table[~is_lacking & table["name"].isin(design.pegs)], surface)
    levelled = replace(points, table=table.assign(height=heights))
    return replace(design, points=levelled, problems=[*design.problems, *problems])


def _levels_that_differ(pegs: pd.DataFrame, surface: Surface) -> list[Problem]:
    """Only a note, as a pile's cut-off or a drain's invert is meant to be off the surface."""
    rise = (
        floats(pegs, "height") - heights_on(surface.faces, floats(pegs, ["north", "east"])).height
    )
    differing = texts(pegs[np.abs(rise) > _ON_SURFACE], "name")
    if not differing:
        return []
    worst = int(np.nanargmax(np.abs(rise)))
    message = (
        f'Kept at their own levels, which are not on surface "{surface.name}": '
        f"{listing(differing)}. The furthest is {pegs['name'].iloc[worst]}, "
        f"{abs(rise[worst]):.3f} m {'above' if rise[worst] > 0 else 'below'} it."
    )
    return [info("level_off_surface", message, surface.file)]


def overlaps(surface: Surface, found: Heights, names: list[str]) -> list[Problem]:
    doubtful = [names[row] for row in np.flatnonzero(found.is_overlapped)]
    if not doubtful:
        return []
    message = (
        f'Surface "{surface.name}" has two heights at {listing(doubtful)}, so none is given there. '
        "Unless they stand on a step, two surfaces are mixed: ask for each by itself."
    )
    return [warning("surface_overlaps", message, surface.file)]
