"""A drawing that the job has no use for. A large one takes long to parse, so it is left shut."""

from collections.abc import Sequence
from pathlib import PurePosixPath

from pipeline.design.unused_geometry import how_to_add
from schemas.path_patterns import path_matches
from schemas.problems import Problem, warning
from schemas.settings import JobSettings

_STEMS = ("design", "control", "benchmarks", "benchmark")


def may_be_used(path: str, settings: JobSettings) -> bool:
    """Whether the file's name or a setting could make it the design, control or benchmarks."""
    if PurePosixPath(path.casefold()).parts[0].partition(".")[0] in _STEMS:
        return True
    site = settings.site
    return any(
        path_matches(path, wanted)
        for wanted in (*site.design_files, site.control, site.benchmarks)
        if wanted
    )


def idle_drawing(path: str, design: Sequence[str] = ()) -> Problem:
    """`design` has the paths of the design's files."""
    return warning(
        "list_unused",
        "This drawing is neither the control nor the design, and was not used. To set it out, "
        f'{how_to_add(path, design)}; or, under [files."{path}"], set ignore = true.',
        path,
    )
