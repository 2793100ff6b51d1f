"""What to say of alignments, surfaces and drawings that are not the design."""

import json
from collections.abc import Sequence
from dataclasses import replace

from schemas.field_data import FieldData
from schemas.problems import Problem, info, listing, warning

_MOST_NAMES = 30
_MOST_PATHS = 4


def is_only_geometry(data: FieldData) -> bool:
    """Alignments or surfaces, and nothing that an instrument measured or stored."""
    has_more = data.has_observations or len(data.points) or data.calibration
    return bool(data.alignments or data.surfaces) and not has_more


def how_to_add(path: str, design: Sequence[str]) -> str:
    """The setting that adds a file to the design's files. It replaces them, so it repeats them.

    >>> how_to_add("design/road.xml", ["design.csv"])
    'set [site] design = ["design.csv", "design/road.xml"] in job.toml'
    """
    if len(design) > _MOST_PATHS:
        return "list it with the design's other files in [site] design in job.toml"
    paths = json.dumps([*design, path] if design else path, ensure_ascii=False)
    return f"set [site] design = {paths} in job.toml"


def outside_the_design(data: FieldData, design: Sequence[str]) -> Problem:
    """A controller's export may well carry a copy of the design, which needs no action."""
    message = (
        f"Not used, as the file is not part of the design: {_contents(data)}. To work to it, "
        f"{how_to_add(data.file, design)}"
    )
    if not is_only_geometry(data):
        return info(_code(data), f"{message}.", data.file)
    message += f'; or, under [files."{data.file}"], set ignore = true.'
    return warning(_code(data), message, data.file)


def with_geometry_noted(data: FieldData) -> FieldData:
    """For a command that takes only the file's points."""
    if not (data.alignments or data.surfaces):
        return data
    message = (
        f"Not used, as this command takes only points: {_contents(data)}. For pegs and levels, "
        "make the file the design of a job."
    )
    return replace(data, problems=(*data.problems, info(_code(data), message, data.file)))


def _code(data: FieldData) -> str:
    return "alignment_unused" if data.alignments else "surface_unused"


def _contents(data: FieldData) -> str:
    parts = [f'alignment "{own.name}"' for own in data.alignments]
    parts += [f'surface "{own.name}"' for own in data.surfaces]
    return listing(parts, _MOST_NAMES)
