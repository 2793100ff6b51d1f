"""From a job's folder, and what its earlier runs left known, to the bytes of its results."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from pipeline.calibration.accepting import freeze
from pipeline.export.job_files import job_files
from pipeline.geodesy.geoid import Geoid
from pipeline.intake.file_reading import FileReading
from pipeline.intake.positioning import SiteFiles
from pipeline.job.accuracy_model import load_model
from pipeline.job.cache import ParseCache
from pipeline.job.calibration_file import load_accepted
from pipeline.job.comparison import compare
from pipeline.job.conflict_copies import check_own_files
from pipeline.job.fingerprint import Contents, program_digest
from pipeline.job.frozen import Missing, keep_copy
from pipeline.job.ledger import ACCEPTED, BASIS, PROGRAM
from pipeline.job.norms import load_norms
from pipeline.job.outside_files import outside_files
from pipeline.job.own_outputs import is_copied_back
from pipeline.job.past import Past
from pipeline.job.progress import Progress, no_progress
from pipeline.job.reading import Known, read_folder
from pipeline.job.run import process
from pipeline.job.run_record import RunRecord, flat
from pipeline.report.outcome import Outcome
from schemas.accepted import AcceptedCalibration
from schemas.file_names import CALIBRATION_FILE
from schemas.norms import Norms
from schemas.problems import Problem, most_serious_first, status_of
from schemas.results import RunResult
from schemas.settings import JobSettings


@dataclass(frozen=True)
class Loaded:
    """All that was read, from which the job can be computed again under other settings."""

    readings: list[FileReading]
    norms: Norms
    site: SiteFiles

    def outcome(self, settings: JobSettings) -> Outcome:
        return process(self.readings, settings, self.norms, self.site)


@dataclass(frozen=True)
class Computed:
    """`files` are the bytes of out/. `outside` and `state` are for the ledger."""

    result: RunResult
    files: dict[str, bytes]
    outside: dict[str, str | None]
    state: dict[str, str]
    loaded: Loaded
    outcome: Outcome


@dataclass(frozen=True)
class Computation:
    """`missing` is an accepted calibration that is to hold though its file is gone."""

    contents: Contents
    state: Path
    settings: JobSettings
    past: Past
    missing: Missing | None = None
    notices: list[Problem] = field(default_factory=list)
    progress: Progress = no_progress

    def results(self) -> Computed:
        issued = self.past.ledger.issued()
        computed = self._results(issued)
        # A job that came from another computer without its ledger may hold this run's own files.
        written = {hashlib.sha256(content).hexdigest() for content in computed.files.values()}
        unknown = written - issued
        if any(
            is_copied_back(file.path, file.sha256, unknown, self.settings)
            for file in computed.result.files
        ):
            return self._results(issued | written)
        return computed

    def fresh_calibration(self, now: datetime) -> AcceptedCalibration:
        check_own_files(self.contents.folder, self.contents.checksums, self.settings)
        outcome = self._load(None, self.past.ledger.issued()).outcome(self.settings)
        gnss = outcome.gnss
        return freeze(gnss.calibrated, outcome.control, gnss.control_shots, gnss.bases.base, now)

    def _results(self, issued: set[str]) -> Computed:
        folder = self.contents.folder
        names = self.contents.checksums.keys() - {self.missing and self.missing.renamed}
        notices = [*self.notices, *check_own_files(folder, sorted(names), self.settings)]
        path = folder / CALIBRATION_FILE
        if self.missing:
            path, notice = self.missing.stand_in(folder, self.state)
            notices.append(notice)
        accepted = load_accepted(path)
        outside = outside_files(folder, self.settings)
        loaded = self._load(accepted, issued)
        outcome = replace(loaded.outcome(self.settings), earlier_issues=self.past.issues())
        self.progress("Writing results", 0.8)
        state = {PROGRAM: program_digest()}
        if accepted and (digest := keep_copy(path, self.state)):
            state[ACCEPTED] = digest
        settings = flat(self.settings.model_dump(mode="json", by_alias=True))

        def compared(result: RunResult, files: Mapping[str, bytes]) -> RunResult:
            run = RunRecord(0, result.as_json(), settings, outside, state[PROGRAM], files.get)
            state[BASIS] = run.basis
            return self._held_against_the_past(result, run)

        return Computed(*job_files(outcome, notices, compared), outside, state, loaded, outcome)

    def _load(self, accepted: AcceptedCalibration | None, issued: set[str]) -> Loaded:
        folder, settings = self.contents.folder, self.settings
        norms = load_norms(folder / settings.site.norms if settings.site.norms else None)
        readings = read_folder(
            folder,
            settings,
            lambda step, done: self.progress(step, 0.6 * done),
            Known(ParseCache(self.state / "cache"), self.contents.checksums, issued),
        )
        self.progress("Computing", 0.6)
        name = settings.site.geoid
        geoid = Geoid.from_file(folder / name.replace("\\", "/"), name) if name else None
        site = SiteFiles(accepted, load_model(folder, settings.quality.model), geoid)
        return Loaded(readings, norms, site)

    def _held_against_the_past(self, result: RunResult, run: RunRecord) -> RunResult:
        if (last := self.past.last_run(run.basis)) is None:
            return result
        changes, found = compare(run, last, self.past.last_issue(run.basis))
        problems = most_serious_first([*result.problems, *found])
        return result.model_copy(
            update={"changes": changes, "problems": problems, "status": status_of(problems)}
        )
