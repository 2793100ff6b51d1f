"""The names that the job's pegs were measured by, and their GNSS points once they were moved."""

from collections.abc import Collection
from dataclasses import replace

from pipeline.calibration.site_marks import place_marks
from pipeline.design.points import Design
from pipeline.gnss.rtk.occupations import before_pegs_moved, reduce_occupations
from pipeline.intake.positioning import Positioned
from pipeline.setting_out.peg_names import by_name, by_nearness
from pipeline.site.control import ControlRegister
from pipeline.site.peg_moves import REASON
from schemas.fieldwork import Fieldwork
from schemas.rejections import rejections
from schemas.result_tables import MARKS, REJECTED
from schemas.settings import JobSettings


def measured_pegs(
    design: Design,
    control: ControlRegister,
    fieldwork: Fieldwork,
    gnss: Positioned,
    settings: JobSettings,
) -> frozenset[str]:
    """Every name that is known to mean a peg before the setups are placed."""
    if design.points is None:
        return frozenset()
    names = [*gnss.records["name"].tolist(), *fieldwork.optical_names]
    named, _ = by_name(names, design.pegs, settings.stakeout, set(control.names))
    if settings.stakeout.radius is None:
        return frozenset({*design.pegs, *named})
    table = design.points.table
    waiting = table[table["name"].isin(design.pegs - set(named.values()))]
    others = gnss.marks[gnss.marks["name"].isin(set(names) - {*control.names, *named})]
    return frozenset(
        {*design.pegs, *named, *by_nearness(others, waiting, settings.stakeout.radius)}
    )


def at_last_places(gnss: Positioned, pegs: Collection[str], settings: JobSettings) -> Positioned:
    """A peg that was moved has no conflict and no mean: its earlier records are left out."""
    records = gnss.records
    of_pegs = records["name"].isin(pegs).to_numpy()
    if not records["name"][of_pegs].duplicated().any():
        return gnss
    is_gone = before_pegs_moved(records, settings.occupations) & of_pegs
    if not is_gone.any():
        return gnss
    gone = records[is_gone]
    records = records[~is_gone].reset_index(drop=True)
    reduced = reduce_occupations(records, settings.occupations)
    moved, _ = place_marks(reduced.marks[reduced.marks["name"].isin(gone["name"])], gnss.calibrated)
    marks = MARKS.join([gnss.marks[~gnss.marks["name"].isin(gone["name"])], moved])
    position = {name: index for index, name in enumerate(reduced.marks["name"])}
    rejected = REJECTED.join([reduced.rejected, rejections(gone, "superseded", REASON)])
    problems = [problem for problem in gnss.problems if problem not in gnss.reduced.problems]
    return replace(
        gnss,
        records=records,
        reduced=replace(reduced, rejected=rejected),
        marks=marks.sort_values("name", key=lambda names: names.map(position), ignore_index=True),
        problems=problems + reduced.problems,
    )
