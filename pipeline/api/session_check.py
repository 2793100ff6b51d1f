"""`qc`: the quality of one RINEX session."""

import math
from functools import partial
from pathlib import Path

from pipeline.api import ranges
from pipeline.api.arguments import AnyPath, as_path, plot_path
from pipeline.api.gnss_inputs import (
    AnyPaths,
    Moment,
    as_paths,
    chosen_systems,
    quality_limits,
    read_observations,
    read_raw,
    time_span,
)
from schemas.answers.raw_gnss import QcAnswer, Sky
from schemas.choices import Profile
from schemas.problems import Problem


def qc(
    file: AnyPaths,
    *,
    nav: AnyPaths = (),
    mask: float = 10,
    systems: str = "GRECJ",
    profile: Profile | None = None,
    job: AnyPath | None = None,
    out: AnyPath | None = None,
    plot: AnyPath | None = None,
    force: bool = False,
    start: Moment | None = None,
    end: Moment | None = None,
) -> QcAnswer:
    """Check a RINEX session: satellites, DOP, gaps, slips, signal strength and multipath.

    Args:
        file: A RINEX observation file, or one receiver's files as a list, a wildcard or a zip.
        nav: Navigation or SP3 files. Without orbits there is no DOP.
        mask: The elevation mask, in degrees.
        systems: G GPS, R GLONASS, E Galileo, C BeiDou, J QZSS.
        profile: The limits to meet; the job's, or "standard", unless given.
        job: Take the limits from this job folder.
        out: Write each epoch to this CSV file.
        plot: Draw the sky in this .png, .svg or .pdf file.
        force: Replace a file that exists.
        start: Use no epoch before this. It is in GPS time, as the file is, unless it has a zone.
        end: Use no epoch after this.

    >>> static = "fixtures/examples/static"
    >>> checked = qc(f"{static}/rover.rnx", nav=f"{static}/nav.rnx")
    >>> checked.completeness, checked.gaps, checked.epochs[0].pdop < 3
    (1.0, [], True)
    """
    import numpy as np

    from pipeline.export.csv_table import csv_bytes
    from pipeline.export.documents import json_rows
    from pipeline.export.gnss_documents import epoch_table, position_document
    from pipeline.gnss.orbits.satellites import Orbits
    from pipeline.gnss.static import session_quality
    from pipeline.gnss.static.antenna_height import height_problem
    from pipeline.gnss.static.choosing import session_to_check
    from pipeline.gnss.static.sessions import screening_problems
    from pipeline.job.publish import write_new
    from pipeline.report.sky_plot import sky_plot

    ranges.MASK.check("--mask", mask)
    span = time_span(start, end)
    plot = plot_path(plot)
    limits = quality_limits(profile, job)
    letters = chosen_systems(systems)
    problems: list[Problem] = []
    files, packed_with = read_observations(file, problems)
    session, others = session_to_check(files, span)
    problems += others
    orbits = Orbits([*read_raw(as_paths(nav), problems), *packed_with])
    view = session_quality.session_sky(session, orbits, math.radians(mask), letters)
    problems += screening_problems(session, view, limits)
    remedy = "A baseline will need it given in metres."
    doubt = height_problem(session.offset[2], session.file, session.marker, remedy)
    if doubt and session.moved_at is None:
        problems.append(doubt.model_copy(update={"severity": "warning"}))
    untracked = session_quality.never_tracked(session, view, orbits)
    problems += session_quality.untracked_problems(session, untracked)
    epochs = epoch_table(view.epochs, limits)
    if out is not None:
        write_new(as_path(out), csv_bytes(epochs), force)
    if plot is not None:
        _, first_at_knot = np.unique(view.knot_of, return_index=True)
        tracks = np.where(view.seen[first_at_knot][..., None], view.local, np.nan)
        title = session.marker or Path(session.file).name
        write_new(plot, sky_plot(plot, title, view.names, tracks, view.epochs, limits), force)
    gaps = session_quality.gaps_of(session)
    missing = sum(gap["missing"] for gap in gaps)
    figures = epochs[list(Sky.model_fields)]
    return QcAnswer(
        rinex=session.summary(),
        interval=session_quality.interval_of(session),
        completeness=session.count / (session.count + missing),
        gaps=gaps,
        position=position_document(view.position, session),
        signals=json_rows(session_quality.signal_table(session, view, orbits, untracked)),
        limits=limits,
        passed=int(epochs["passed"].sum()),
        epochs=partial(json_rows, epochs),
        least=figures.min().to_dict(),
        median=figures.median().to_dict(),
        most=figures.max().to_dict(),
        problems=problems,
    )
