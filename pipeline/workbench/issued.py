"""The files that the app hands out. They are always those of the folder as it is now."""

from collections.abc import Sequence

from pipeline.job.runner import open_job
from pipeline.workbench.confinement import check_links
from pipeline.workbench.desk import Desk
from schemas.problems import InputError


def issued_bytes(desk: Desk, paths: Sequence[str]) -> tuple[int, dict[str, bytes]]:
    """The run's number, and its files from the ledger, where nobody has saved over them."""
    view = desk.view
    if desk.is_working or view is None or view.worked is None:
        message = "The job has changed, and is being computed again. Try again when that is done."
        raise InputError("busy", message)
    check_links(desk.folder, desk.root)
    run = view.worked.run
    with open_job(desk.folder, None) as job:
        return run, {path: job.ledger.stored(run, path) for path in paths}
