"""What is said, logged and left in out/ when a run cannot get as far as a result."""

import json
import traceback
from pathlib import Path

from pipeline.job.log import LOG_FILE, log
from pipeline.version import __version__
from schemas.file_names import REPORT_FILE, RESULT_FILE
from schemas.problems import InputError, Problem
from schemas.results import RESULT_SCHEMA
from schemas.settings import JobSettings
from schemas.unforeseen import unforeseen


def logged(failure: Exception, state: Path) -> InputError:
    """An unforeseen exception as a short error, with its traceback in the job's log."""
    # The frames hold whatever filled the memory.
    traceback.clear_frames(failure.__traceback__)
    log(state / LOG_FILE, *"".join(traceback.format_exception(failure)).splitlines())
    return unforeseen(failure, f"{state.name}/{LOG_FILE}")


def failure_files(problem: Problem, settings: JobSettings) -> dict[str, bytes]:
    """The earlier results no longer follow from the folder, so these take their place."""
    try:
        from pipeline.report.report import failure_page

        files = {REPORT_FILE: failure_page(problem, settings)}
    except Exception:
        # What stopped the run may stop the page too, and the verdict must still be written.
        files = {}
    result = {
        "schema": RESULT_SCHEMA,
        "version": __version__,
        "status": "failed",
        "files": [],
        "calibration": None,
        "outputs": [*files, RESULT_FILE],
        "problems": [problem.model_dump()],
    }
    return files | {RESULT_FILE: (json.dumps(result, indent=1) + "\n").encode()}
