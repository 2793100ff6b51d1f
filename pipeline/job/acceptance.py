"""Freezes a job's calibration in calibration.toml, and lets it go again."""

from datetime import UTC, datetime

from pipeline.job.calibration_file import accepted_bytes
from pipeline.job.computing import Computation
from pipeline.job.fingerprint import Contents
from pipeline.job.frozen import last_accepted
from pipeline.job.log import LOG_FILE, log
from pipeline.job.past import Past
from pipeline.job.progress import Progress, no_progress
from pipeline.job.publish import write_new, write_whole
from pipeline.job.runner import Job, Run, run_once
from pipeline.job.settings_file import load_settings
from schemas.file_names import CALIBRATION_FILE
from schemas.problems import SettingsError


def accept_calibration(job: Job, replace: bool, progress: Progress = no_progress) -> Run:
    """Fit the calibration afresh, freeze it, and issue the job's files from it."""
    now = datetime.now(UTC).replace(microsecond=0)
    if _is_frozen(job) and not replace:
        raise SettingsError(
            "exists",
            "A calibration is already accepted. Add --force to fit and accept a new one, which "
            "moves the stake-out coordinates.",
            CALIBRATION_FILE,
        )
    settings = load_settings(job.folder)
    computation = Computation(Contents.of(job.folder), job.state, settings, Past(job.ledger))
    content = accepted_bytes(computation.fresh_calibration(now))
    _keep_the_old(job, now)
    write_new(job.folder / CALIBRATION_FILE, content, replace)
    log(job.state / LOG_FILE, "calibration accepted")
    return run_once(job, progress=progress)


def withdraw_calibration(job: Job, progress: Progress = no_progress) -> Run:
    """From this run on, the calibration is fitted afresh each time."""
    if not _is_frozen(job):
        raise SettingsError("usage", "No calibration is accepted, so there is none to withdraw.")
    _keep_the_old(job, datetime.now(UTC))
    (job.folder / CALIBRATION_FILE).unlink(missing_ok=True)
    log(job.state / LOG_FILE, "calibration withdrawn")
    return run_once(job, progress=progress, unfreeze=True)


def _is_frozen(job: Job) -> bool:
    return (job.folder / CALIBRATION_FILE).exists() or last_accepted(job.ledger) is not None


def _keep_the_old(job: Job, now: datetime) -> None:
    if (path := job.folder / CALIBRATION_FILE).is_file():
        write_whole(job.state / f"calibration-until-{now:%Y%m%dT%H%M%SZ}.toml", path.read_bytes())
