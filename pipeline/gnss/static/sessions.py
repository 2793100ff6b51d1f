"""A job's RINEX sessions: named, screened, and paired into independent baselines."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from pipeline.gnss.messages import clock_text, no_orbits
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static import session_quality
from pipeline.gnss.static.base_position import PLAN_LIMIT, are_apart, held_base
from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
from pipeline.gnss.static.differences import Antenna, shared_epochs
from pipeline.gnss.static.findings import Line, Occupation, Paired
from pipeline.gnss.static.job_sessions import job_sessions
from pipeline.gnss.static.joining import ANOTHER_MARK, overlap, share_observations
from pipeline.gnss.static.namesakes import without_namesakes
from pipeline.gnss.static.phase_solver import RefusedError
from pipeline.gnss.stop_and_go.stops import is_stop_and_go
from pipeline.network.graph import Graph
from schemas.field_data import FieldData
from schemas.problems import Problem, counted, info, listing, warning
from schemas.quality import QualitySettings
from schemas.result_tables import REJECTED
from schemas.rinex import Antennas, RawGnss, Session
from schemas.settings import JobSettings
from schemas.tables import Flags, Row

_QUALITY_MASK = math.radians(10)


def antenna_models(files: Iterable[RawGnss | None]) -> dict[str, Antenna]:
    return {
        name: model
        for file in files
        if isinstance(file, Antennas)
        for name, model in file.models.items()
    }


def screening_problems(
    session: Session, view: session_quality.SessionSky, limits: Mapping[str, float]
) -> list[Problem]:
    problems = [] if view.has_orbits else [no_orbits(session, "warning")]
    tracked, placed = (
        {view.names[column][0] for column in np.flatnonzero(table.any(axis=0))}
        for table in (view.seen, np.isfinite(view.local[..., 0]))
    )
    if placed and tracked - placed:
        problems.append(
            info(
                "system_without_orbits",
                f"Satellites of {listing(sorted(tracked - placed))} have no orbits, and were not "
                "counted. Add their navigation file.",
                session.file,
                point=session.marker or None,
            )
        )
    if failed := int((~session_quality.passing(view.epochs, limits)).sum()):
        causes = ", ".join(
            f"{key} {int(broken.sum()):,}"
            for key, broken in session_quality.breaches(view.epochs, limits).items()
            if broken.any()
        )
        problems.append(
            warning(
                "epochs_screened",
                f"{counted(failed, 'epoch')} of {session.count:,} failed screening ({causes}). "
                "Ease [quality] if the receiver tracks few systems.",
                session.file,
                point=session.marker or None,
            )
        )
    return problems


def session_quality_settings(settings: JobSettings) -> QualitySettings:
    """The default profile is for a shot of seconds; a session outlasts a thin sky."""
    if "profile" in settings.quality.model_fields_set:
        return settings.quality
    return settings.quality.model_copy(update={"profile": "topographic"})


def baseline_options(files: Sequence[FieldData], settings: JobSettings) -> BaselineOptions:
    models = antenna_models(data.rinex for data in files)
    return BaselineOptions(math.radians(settings.static.mask), settings.static.systems, 2, models)


def pair_sessions(
    files: Sequence[FieldData],
    control: Sequence[str],
    settings: JobSettings,
    records: pd.DataFrame | None = None,
) -> Paired:
    """`records` are the sessions as job.toml's corrections leave them, if it has any."""
    if not any(isinstance(data.rinex, Session) and data.rinex.systems for data in files):
        return Paired()
    sessions, problems = job_sessions(files, control, settings, records)
    orbits = Orbits([data.rinex for data in files])
    limits = session_quality_settings(settings).limits
    rovers: list[Occupation] = []
    occupations: list[Occupation] = []
    rows = []
    rejected = []
    for each in sessions:
        session = each.session
        view = session_quality.session_sky(session, orbits, _QUALITY_MASK)
        passing = session_quality.passing(view.epochs, limits)
        # A rover's sky on the way between marks does not matter, so its stops are screened.
        is_rover = is_stop_and_go(session)
        problems += screening_problems(session, view, {} if is_rover else limits)
        rejected += [] if is_rover else _rejected_epochs(session, view.epochs, limits)
        rows.append(_session_row(session, view.epochs, passing))
        if not each.has_height:
            continue
        if view.position is not None:
            found = Occupation(session, view.position, passing, each.given)
            (rovers if is_rover else occupations).append(found)
        elif view.has_orbits:
            problems.append(no_orbits(session, "warning"))
    occupations, clashes = _without_clashes(occupations, orbits)
    occupations, contradicted = _without_wrong_positions(occupations, orbits)
    problems += contradicted
    occupations = _with_shared_positions(occupations)
    lines = _independent_lines(occupations, orbits, baseline_options(files, settings))
    lines, namesakes = without_namesakes(lines)
    problems += namesakes
    fixed = {
        end.session.marker
        for line in lines
        if line.baseline.status == "fixed"
        for end in (line.base, line.rover)
    }
    # Two antennas differ in every session, which is said once.
    told: set[tuple[str, str]] = set()
    for line in lines:
        title = f"{line.base.session.marker} to {line.rover.session.marker}"
        # A line that failed is no loss if other lines fix both its ends.
        is_loss = not {line.base.session.marker, line.rover.session.marker} <= fixed
        problems += [
            p.model_copy(
                update={
                    "message": f"{title}: {p.message}",
                    "severity": "warning" if p.severity == "error" and not is_loss else p.severity,
                }
            )
            for p in line.baseline.problems
            if p.code != "unlike_antennas" or (title, p.message) not in told
        ]
        told |= {(title, p.message) for p in line.baseline.problems}
    withheld = [each.session for each in sessions if not each.has_height]
    in_doubt = {problem.point for problem in namesakes}
    standing = [
        each
        for each in occupations
        if each.session.moved_at is None and each.session.marker not in in_doubt
    ]
    paired = {end for line in lines for end in (line.base, line.rover)}
    paired |= {a for a in standing for b in rovers if _overlap(a.session, b.session) > 0}
    problems += [
        # A reference station's other hours are no loss.
        (info if each.given is not None and each.session.marker in fixed else warning)(
            "session_alone",
            "No session of another mark overlaps this one, so it gives no baseline. Add the base's "
            "file for that time.",
            each.session.file,
            point=each.session.marker,
        )
        for each in occupations
        if each not in paired and all(_overlap(each.session, other) <= 0 for other in withheld)
    ]
    problems = [*clashes, *problems]
    return Paired(
        pd.DataFrame(rows), lines, REJECTED.from_rows(rejected), problems, rovers, standing
    )


def _session_row(session: Session, epochs: pd.DataFrame, passing: Flags) -> Row:
    return {
        "name": session.marker,
        "start": clock_text(session.span[0]),
        "end": clock_text(session.span[1]),
        "epochs": session.count,
        "epochs_kept": int(passing.sum()),
        "satellites": int(epochs["satellites"].median()),
        "pdop": float(epochs["pdop"].dropna().median()),
        "antenna": session.antenna,
        "antenna_height": session.offset[2],
        "file": session.file,
    }


def _rejected_epochs(
    session: Session, epochs: pd.DataFrame, limits: Mapping[str, float]
) -> list[Row]:
    rows = []
    for key, broken in session_quality.breaches(epochs, limits).items():
        for first, last in session_quality.runs(broken):
            values = epochs[key[4:]][first : last + 1]
            worst = f"{values.min() if key.startswith('min') else values.max():.3g}"
            span = " to ".join(clock_text(epochs["seconds"][index]) for index in (first, last))
            reason = f"epochs {span}: {key[4:]} {worst} against the limit of {limits[key]:g}"
            rows.append(
                {
                    "name": session.marker,
                    "file": session.file,
                    "check": key,
                    "value": worst,
                    "limit": f"{limits[key]:g}",
                    "reason": reason,
                }
            )
    return rows


def _overlap(a: Session, b: Session) -> float:
    """The seconds that two sessions share; negative if there is a gap between them."""
    start, end = overlap(a, b)
    return end - start


def _without_clashes(
    occupations: list[Occupation], orbits: Orbits
) -> tuple[list[Occupation], list[Problem]]:
    """Receivers ship with one marker name, and files come packed twice; neither may pass unseen."""
    kept: list[Occupation] = []
    problems = []
    for new in occupations:
        for old in (old for old in kept if old.session.marker == new.session.marker):
            distance = math.dist(old.position, new.position)
            is_far = distance > ANOTHER_MARK or (
                distance > PLAN_LIMIT and are_apart(old.session, new.session, orbits)
            )
            if not is_far and _overlap(old.session, new.session) <= 0:
                continue
            if not is_far and share_observations(old.session, new.session):
                problems.append(
                    info(
                        "duplicate_file",
                        f"Skipped: it repeats the session in {old.session.file}.",
                        new.session.file,
                    )
                )
                break
            name = PurePosixPath(new.session.file).name.partition(".")[0]
            name += f" ({len(kept) + 1})" * any(other.session.marker == name for other in kept)
            message = (
                f"{old.session.file} has the marker name {old.session.marker} too, at another "
                f"place or at the same time, so this one is called {name}. Under "
                f'[files."{new.session.file}"] in job.toml, set marker.'
            )
            problems.append(warning("marker_shared", message, new.session.file, point=name))
            kept.append(replace(new, session=replace(new.session, marker=name)))
            break
        else:
            kept.append(new)
    return kept, problems


def _without_wrong_positions(
    occupations: list[Occupation], orbits: Orbits
) -> tuple[list[Occupation], list[Problem]]:
    """Drops each given position that its ranges contradict, if another can hold the network.

    If none can, they stay, and the lines from them are refused.
    """
    given = [each for each in occupations if each.given is not None]
    if len({each.session.marker for each in given}) < 2:
        return occupations, []
    wrong = {}
    for each in given:
        try:
            held_base(each.session, orbits, each.given)
        except RefusedError as refusal:
            wrong[each] = refusal.problem
    if len(wrong) == len(given):
        return occupations, []
    problems = [
        problem.model_copy(
            update={"message": f"{each.session.marker}: {problem.message} It was not used."}
        )
        for each, problem in wrong.items()
    ]
    return [replace(each, given=None) if each in wrong else each for each in occupations], problems


def _with_shared_positions(occupations: list[Occupation]) -> list[Occupation]:
    """A position given for one session holds for the mark's other sessions too."""
    given = {each.session.marker: each.given for each in occupations if each.given is not None}
    return [
        each if each.given is not None else replace(each, given=given.get(each.session.marker))
        for each in occupations
    ]


def _independent_lines(
    occupations: list[Occupation], orbits: Orbits, options: BaselineOptions
) -> list[Line]:
    """The shortest first, and none between sessions that fixed lines of that time already join.

    Receivers that observe together give n - 1 independent baselines, for n receivers. Any
    further line reuses their phases, and would close a loop that checks nothing.
    """
    pairs = [(a, b) for a, b in combinations(occupations, 2) if _overlap(a.session, b.session) > 0]
    lines: list[Line] = []
    for base, rover in sorted(
        pairs, key=lambda pair: float(np.linalg.norm(pair[0].position - pair[1].position))
    ):
        if _fixed_during(lines, _shared_time(base, rover)).path(base, rover) is None:
            if rover.given is not None and base.given is None:
                base, rover = rover, base
            found = solve_baseline(
                base.session,
                rover.session,
                orbits,
                options,
                base.given,
                (base.passing, rover.passing),
            )
            lines.append(Line(base, rover, found))
    return lines


def _shared_time(a: Occupation, b: Occupation) -> tuple[float, float]:
    """From the first epoch that both logged to the last, which a break in either may shorten."""
    times = a.session.origin + a.session.seconds[shared_epochs(a.session, b.session)[0]]
    return (times[0], times[-1]) if len(times) else overlap(a.session, b.session)


def _fixed_during(lines: list[Line], span: tuple[float, float]) -> Graph:
    """The sessions that are joined by fixed lines which share some of this time."""
    edges = []
    for line in lines:
        start, end = _shared_time(line.base, line.rover)
        if line.baseline.status == "fixed" and max(start, span[0]) < min(end, span[1]):
            edges.append((line.base, line.rover))
    return Graph(edges)
