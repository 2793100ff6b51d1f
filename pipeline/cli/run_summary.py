"""A run's result on one screen."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.cli.console import say, say_first_problems, shown_mm
from schemas.wording import counted, listing

if TYPE_CHECKING:
    from schemas.results import AsStakedResult, CalibrationResult, RunResult

# Notes that explain an empty or a changed result.
_NOTES_SHOWN = ("no_control", "no_design", "axis_order_settled", "ellipsoidal_only")
_MOST_PROBLEMS = 6
_MOST_LISTS = 5


def summarise(result: "RunResult", out: Path) -> None:
    say(
        _verdict(result),
        {"ok": "bold green", "warning": "bold yellow", "failed": "bold red"}[result.status],
    )
    _summarise_files(result)
    _summarise_fieldwork(result)
    say(f"Points       {result.points:,}")
    if result.datum is not None:
        accuracy = "unknown" if result.datum.accuracy is None else f"{result.datum.accuracy:g} m"
        say(
            f"Map grid     {result.datum.name}; datum operation {result.datum.operation}, accuracy "
            f"{accuracy}"
        )
    if result.calibration is not None:
        _summarise_calibration(result.calibration)
    if result.stakeout.base is not None:
        say(f"gnss.csv     holds for {result.stakeout.base}")
    _summarise_changes(result)
    if result.as_staked:
        _summarise_staking(result.as_staked)
    say(
        f"Results      {out}"
        + (f" (stake-out files in {out / 'stakeout'})" if result.stakeout.points else "")
    )
    shown = [p for p in result.problems if p.severity != "info" or p.code in _NOTES_SHOWN]
    say_first_problems(shown, _MOST_PROBLEMS, str(out / "result.json"))


def _verdict(result: "RunResult") -> str:
    severities: Counter[str] = Counter(problem.severity for problem in result.problems)
    notes = [counted(severities[kind], kind) for kind in ("error", "warning") if severities[kind]]
    with_notes = f", with {' and '.join(notes)}" if notes else ""
    if result.stakeout.verdict == "issued":
        return f"Stake-out files issued for {counted(result.stakeout.points, 'point')}{with_notes}."
    if result.stakeout.verdict == "withheld":
        return "Stake-out files WITHHELD."
    return f"{'Failed' if result.status == 'failed' else 'Points computed'}{with_notes}."


def _summarise_files(result: "RunResult") -> None:
    statuses = Counter(file.status for file in result.files)
    say(
        "Files        "
        + (", ".join(f"{count} {status}" for status, count in statuses.items()) or "none")
    )
    readings = [(file.path, reading) for file in result.files for reading in file.lists]
    # The control and the design come first, as every peg rests on them.
    of_role = {file.path for file in result.files if file.role in ("control", "design")}
    for path, reading in sorted(readings, key=lambda item: item[0] not in of_role)[:_MOST_LISTS]:
        say(f"List         {path}: {reading.in_words()}")


def _summarise_fieldwork(result: "RunResult") -> None:
    from schemas.quality import check_label

    screening = result.screening
    if screening.records:
        causes = ", ".join(
            f"{check_label(check)} {count:,}" for check, count in screening.failed.items()
        )
        say(
            f"GNSS shots   {screening.kept:,} of {screening.records:,} pass the "
            f"{screening.profile} profile" + (f" (failed: {causes})" if causes else "")
        )
    if optical := result.total_station:
        traverses = (
            f"; {sum(t.passed for t in optical.traverses)} of {len(optical.traverses)} traverses "
            "pass"
            if optical.traverses
            else ""
        )
        against = (
            f"; lines agree with GNSS to {shown_mm(optical.line_rms)} mm RMS"
            if optical.line_rms is not None
            else ""
        )
        say(f"Setups       {optical.placed:,} of {optical.setups:,} placed{traverses}{against}")
    if lines := result.baselines:
        say(
            f"Baselines    {sum(line.status == 'fixed' for line in lines)} of {len(lines)} from "
            "RINEX are fixed"
        )
    if network := result.adjustment:
        rejected = f"; rejected {listing(network.rejected, 3)}" if network.rejected else ""
        ratio = (
            ""
            if network.sigma0_ratio is None
            else f", residuals {network.sigma0_ratio:.2f} of the stated errors"
        )
        say(
            f"Adjustment   {counted(network.points, 'point')}, {network.degrees_of_freedom:,} "
            f"redundant{ratio}{rejected}"
        )


def _summarise_calibration(calibration: "CalibrationResult") -> None:
    if not calibration.passed:
        say(f"Calibration  {calibration.method}: FAILED")
        return
    rejected = f"; rejected {listing(calibration.rejected)}" if calibration.rejected else ""
    weakest = f"; weakest {calibration.weakest}" if calibration.weakest else ""
    source = f"from {calibration.file}" if calibration.file else calibration.method
    if any(other.file == calibration.file for other in calibration.compared):
        source = f"{calibration.method}, refitted {source}"
    fitted = f" on {counted(len(calibration.used), 'point')}, RMS {shown_mm(calibration.rms)} mm"
    say(f"Calibration  {source}{fitted if calibration.used else ''}{weakest}{rejected}")
    drifted = sum(not check.passed for check in calibration.checks)
    checks = counted(len(calibration.checks), "check")
    if calibration.accepted:
        say(f"Accepted     {calibration.accepted}; {checks} since, {drifted} out of tolerance")
    elif calibration.file:
        say(f"Checked      {checks} on control, {drifted} out of tolerance")
    for other in calibration.compared:
        say(
            f"Compared     {other.file} differs by up to {shown_mm(other.horizontal)} mm in plan"
            + (f" and {shown_mm(other.height)} mm in height" if other.height is not None else "")
        )
    if (heights := calibration.heights) and heights.used:
        rejected = f"; rejected {listing(heights.rejected)}" if heights.rejected else ""
        say(
            f"Heights      {heights.method} on {counted(len(heights.used), 'point')}, RMS "
            f"{shown_mm(heights.rms)} mm{rejected}"
        )


def _summarise_changes(result: "RunResult") -> None:
    if changes := result.design_changes:
        say(
            f"Design       since run {changes.since_run}: {len(changes.added):,} added, "
            f"{len(changes.removed):,} removed, {len(changes.moved):,} moved "
            f"({len(changes.moved_and_staked):,} of them staked)"
        )
    for note in (problem for problem in result.problems if problem.code == "since_last_run"):
        say(f"Changes      {note.message}")


def _summarise_staking(staked: "AsStakedResult") -> None:
    if staked.staked:
        out_of_place = _judged(staked.failed, staked.not_judged)
        say(
            f"As staked    {counted(staked.staked, 'peg')}, {out_of_place}; {staked.not_staked:,} "
            "not yet staked"
        )
    if columns := staked.columns:
        out_of_plumb = _judged(columns.failed, columns.not_judged)
        say(f"Verticality  {counted(columns.measured, 'column')}, {out_of_plumb}")


def _judged(failed: list[str], not_judged: list[str]) -> str:
    findings = [f"out of tolerance: {listing(failed)}"] if failed else []
    if not_judged:
        findings.append(f"{len(not_judged):,} not judged")
    return ", ".join(findings) or "all within tolerance"
