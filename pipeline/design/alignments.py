"""The alignments to set out: those that job.toml describes or names, and a file's only one."""

from collections import Counter
from collections.abc import Sequence

from pipeline.design.alignment_pegs import PeggedAlignment
from pipeline.design.centre_line import CentreLine, centre_line
from pipeline.design.stationing import Stationing
from pipeline.geodesy.profile import Profile
from pipeline.geodesy.tangent_polygon import Vertex, elements_through
from schemas.alignments import GradePoint, StatedAlignment, StationEquation
from schemas.file_names import SETTINGS_FILE
from schemas.layout import Alignment
from schemas.path_patterns import path_matches
from schemas.problems import InputError, Problem, SettingsError, error, info, listing, warning

_MOST_NAMES = 30


def job_alignments(
    in_files: Sequence[StatedAlignment], tables: Sequence[Alignment], has_points: bool
) -> tuple[list[PeggedAlignment], list[Problem]]:
    """`has_points` says whether the design has anything else to set out."""
    wanted = [(_stated(table, in_files), table) for table in tables]
    in_each_file = Counter(stated.file for stated in in_files)
    names = {table.name for table in tables}
    wanted += [
        (stated, Alignment(name=stated.name))
        for stated in in_files
        if in_each_file[stated.file] == 1 and stated.name not in names
    ]
    pegged = []
    problems = []
    for stated, table in wanted:
        try:
            line, found = _checked(stated, table)
        except InputError as refusal:
            problems.append(refusal.problem)
            continue
        pegged.append(PeggedAlignment(line, table))
        problems += found
    used = [stated for stated, _ in wanted]
    for file in in_each_file:
        if left := [own for own in in_files if own.file == file and own not in used]:
            is_chosen = len(left) < in_each_file[file] or in_each_file[file] == 1
            problems.append(_left_out(left, is_chosen, has_points or bool(used)))
    return pegged, problems


def _left_out(left: Sequence[StatedAlignment], is_chosen: bool, has_points: bool) -> Problem:
    message = (
        f"Alignments that are not set out: {_names(left)}. To set one out, add to job.toml an "
        f'[[alignment]] with name = "{left[0].name}", and no points.'
    )
    if is_chosen:
        return info("alignment_unused", message, left[0].file)
    report = warning if has_points else error
    return report("alignment_unused", message, left[0].file)


def _names(alignments: Sequence[StatedAlignment]) -> str:
    return listing([f'"{stated.name}"' for stated in alignments], _MOST_NAMES)


def _wrong(table: Alignment, what: str) -> SettingsError:
    return SettingsError("settings", f"[[alignment]] {table.name}: {what}.", SETTINGS_FILE)


def _stated(table: Alignment, in_files: Sequence[StatedAlignment]) -> StatedAlignment:
    if table.points:
        return _described(table)
    found = [
        stated
        for stated in in_files
        if stated.name == table.name
        and (table.file is None or path_matches(stated.file, table.file))
    ]
    if len(found) == 1:
        return found[0]
    if found:
        places = listing([f"{stated.file}:{stated.line}" for stated in found])
        raise _wrong(table, f"{places} each have that name. Give its file, or rename one")
    there = f"The design has {_names(in_files)}" if in_files else "The design has no alignment"
    raise _wrong(table, f"no design file has it. {there}. Check its name, or give its points")


def _described(table: Alignment) -> StatedAlignment:
    # One length serves for both clothoids.
    vertices = [Vertex(*point, *point[3:] * (len(point) == 4)) for point in table.points]
    try:
        if vertices[0].radius or vertices[-1].radius or min(v.radius for v in vertices) < 0:
            raise ValueError(
                "only points between its ends can have a radius, and it must be positive"
            )
        if any(min(v.entry, v.exit) < 0 or (v.entry + v.exit and not v.radius) for v in vertices):
            raise ValueError("a clothoid needs a radius, and a positive length")
        elements = elements_through(vertices)
        if not elements:
            raise ValueError("it has no length")
    except ValueError as failure:
        raise _wrong(table, f"{failure}. Check its points and radii") from None
    length = sum(element.length for element in elements)
    equations = [StationEquation(back=back, ahead=ahead) for back, ahead in table.equations]
    try:
        Stationing.of(table.start_chainage, table.start_chainage + length, equations)
    except ValueError as failure:
        raise _wrong(table, f"{failure}. Check its equations") from None
    return StatedAlignment(
        name=table.name,
        file=SETTINGS_FILE,
        start_chainage=table.start_chainage,
        elements=tuple(elements),
        equations=tuple(equations),
    )


def _checked(stated: StatedAlignment, table: Alignment) -> tuple[CentreLine, list[Problem]]:
    """A profile in job.toml takes the place of the file's."""
    if table.profile:
        line, problems = centre_line(stated.model_copy(update={"profiles": ()}))
        profile = _typed_profile(table, line.stationing)
        return CentreLine(stated, line.route, line.stationing, profile), problems
    line, problems = centre_line(stated, table.profile_name)
    if any(table.crossfalls) and not stated.profiles:
        message = (
            f"[[alignment]] {table.name}: crossfall_percent has no effect, as there is no profile. "
            "Add one, or remove it."
        )
        problems.append(warning("setting_unused", message, SETTINGS_FILE))
    return line, problems


def _typed_profile(table: Alignment, stationing: Stationing) -> Profile:
    """Its chainages are the written ones, as a drawing of the long section shows them."""
    points = []
    try:
        for chainage, height, *curve in table.profile:
            size = curve[0] if curve else 0.0
            is_circle = table.vertical_curves == "radius"
            shape = {"radius": size} if is_circle else {"before": size / 2, "after": size / 2}
            points.append(GradePoint(chainage=stationing.running(chainage), height=height, **shape))
        return Profile.through(points)
    except ValueError as failure:
        raise _wrong(table, f"its profile cannot be used: {failure}. Check its rows") from None
