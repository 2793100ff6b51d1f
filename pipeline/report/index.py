"""The page of verdicts of many jobs, the failed ones first."""

import os
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from pipeline.report.pages import render, style_of
from schemas.file_names import REPORT_FILE
from schemas.results import JobSummary
from schemas.settings import JobSettings

INDEX_FILE = "index.html"


def index_page(jobs: Iterable[JobSummary], folder: Path) -> bytes:
    def link(job: JobSummary) -> str:
        return quote(os.fsencode(Path(os.path.relpath(job.out, folder), REPORT_FILE).as_posix()))

    ordered = sorted(jobs, key=lambda job: (("failed", "warning", "ok").index(job.status), job.job))
    return render(
        "index.html",
        style_of(JobSettings()),
        title="Jobs",
        jobs=[(job, link(job)) for job in ordered],
    )
