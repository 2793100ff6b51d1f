"""job.toml held against the files: the problems that it answers, and its idle settings."""

from collections.abc import Collection, Sequence

from pipeline.intake.selection import selected
from schemas.field_data import FieldData
from schemas.path_patterns import path_matches
from schemas.problems import Problem, listing, warning
from schemas.settings import JobSettings, Selection


def still_open(data: FieldData, settings: JobSettings) -> list[Problem]:
    """The file's problems, less those that the job's settings answer."""

    def is_answered(problem: Problem) -> bool:
        if problem.code == "fix_codes_unknown":
            # To list a fix code among the statuses is to say which number is good.
            return bool(data.gnss["fix_code"].isin(settings.quality.statuses).any())
        if problem.code == "pole_unknown":
            poleless = data.gnss[data.gnss["pole_height"].isna()]
            for rule in (*settings.pole, *settings.exclude):
                poleless = poleless[~selected(poleless, rule)]
            return poleless.empty
        if problem.code == "prism_constant_added":
            added = data.shots[data.shots["prism_constant"].abs() > 0]
            for constant in settings.prism_constant:
                added = added[~selected(added.assign(name=added["target"]), constant)]
            return added.empty
        return False

    unanswered = [problem for problem in data.problems if not is_answered(problem)]
    return not_excluded(unanswered, settings.exclude)


def not_excluded(problems: Sequence[Problem], exclusions: Sequence[Selection]) -> list[Problem]:
    """A damaged line that the job excludes is known about, and no longer an error."""

    def is_excluded(problem: Problem) -> bool:
        return problem.code in ("bad_record", "file_cut") and any(
            rule.line_range is not None
            and path_matches(problem.file or "", rule.file or "")
            and rule.line_range[0] <= (problem.line or 0) <= rule.line_range[1]
            for rule in exclusions
        )

    return [
        problem.model_copy(update={"severity": "info", "code": "excluded_record"})
        if is_excluded(problem)
        else problem
        for problem in problems
    ]


def patterns_without_file(paths: Sequence[str], settings: JobSettings) -> list[Problem]:
    return [
        warning(
            "setting_unused", f'[files."{pattern}"] matches no file. Check its name.', "job.toml"
        )
        for pattern in settings.files
        if not any(path_matches(path, pattern) for path in paths)
    ]


def crs_without_effect(
    read: Sequence[FieldData], roles: Collection[str], settings: JobSettings
) -> list[Problem]:
    idle = [
        data.file
        for data in read
        if settings.for_file(data.file).crs not in (settings.input.crs, settings.site.crs)
        and (data.file in roles or data.format not in ("points", "positions"))
    ]
    if not idle:
        return []
    message = (
        f"crs has no effect on {listing(idle)}: it is only for a list of RTK results. The grid of "
        "the control and the design is [site] crs."
    )
    return [warning("setting_unused", message, "job.toml")]
