"""The survey of a job, with its columns apart from its pegs where it may have any."""

from collections.abc import Callable
from functools import partial

from pipeline.design.points import Design
from pipeline.intake.positioning import Positioned
from pipeline.setting_out.as_staked import Checked
from pipeline.site.control import ControlRegister
from pipeline.terrestrial.survey import Surveyed, survey
from pipeline.terrestrial.trial import SiteWork

# Every code that `erection.column_names` knows has one of these in it.
_PARTS_OF_CODES = ("top", "col", "верх", "кол")


def survey_job(
    work: SiteWork, gnss: Positioned, control: ControlRegister, design: Design
) -> tuple[Surveyed, ControlRegister, Callable[[Checked], Checked]]:
    """The survey, the register with what it found, and what adds the columns to the pegs' check."""
    if not _may_have_columns(work, control, design):
        surveyed, control = survey(work, gnss.calibrated, control, design.points)
        return surveyed, control, lambda checked: checked
    from pipeline.erection.job_columns import survey_with_columns, with_leans

    found = survey_with_columns(work, gnss.records, gnss.calibrated, control, design)
    return found.surveyed, found.control, partial(with_leans, leans=found.leans, design=design)


def _may_have_columns(work: SiteWork, control: ControlRegister, design: Design) -> bool:
    """A quick sieve. A top has an ending, a code or no pole, or else it repeats a peg's name."""
    settings = work.settings
    if settings.verticality.columns or settings.verticality.top:
        return True
    if not design.pegs:
        return False
    shots = work.fieldwork.shots
    shots = shots[~shots["target"].isin(control.names)]
    marks = work.marks[~work.marks["name"].isin(control.names)]
    names = {*shots["target"].tolist(), *marks["name"].tolist()}
    codes = " ".join({*shots["code"].tolist(), *marks["code"].tolist()}).lower()
    return bool(
        any(name[-1:].isalpha() for name in names)
        or any(part in codes for part in _PARTS_OF_CODES)
        or not (shots["target_height"] > 0).all()
        or shots["target"][shots["target"].isin(work.pegs)].duplicated().any()
        or (settings.stakeout.radius and len(shots))
    )
