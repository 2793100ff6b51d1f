"""Holds a run against the last one: what changed, and how far the issued coordinates moved."""

import math

import pandas as pd

from pipeline.job.edits import Edits, edits_between
from pipeline.job.moves import GRID, moves, points_in, unmoved
from pipeline.job.run_record import DESIGN_FILE, GNSS_FILE, GRID_FILE, POINTS_FILE, RunRecord
from schemas.problems import Problem, counted, info, listing, warning
from schemas.results import ChangesResult, MoveResult

# Metres.
LARGEST_QUIET_MOVE = 0.002
# An edit of the control moves a design that lies beyond it by more than the edit itself.
_LEVERAGE = 3


def compare(
    run: RunRecord, last: RunRecord, last_issue: RunRecord | None
) -> tuple[ChangesResult, list[Problem]]:
    edits = edits_between(last, run)
    is_same = last.content(POINTS_FILE) == run.content(POINTS_FILE)
    before, after = (points_in(None) if is_same else own.points(POINTS_FILE) for own in (last, run))
    lost = before.index.difference(after.index, sort=False).tolist()
    problems = _vanished(edits, last, run, lost)
    issued = None
    if last_issue is not None and run.result["stakeout"]["verdict"] == "issued":
        causes = edits if last_issue.number == last.number else edits_between(last_issue, run)
        moved = _issued_moves(last_issue, run, causes.of_design)
        issued = _summary(moved, last_issue.number)
        if issued.points and not _explains(causes, issued):
            problems.append(_unexplained(issued, causes, last_issue, run))
    result = ChangesResult(
        since_run=last.number,
        added=edits.added,
        changed=list(dict.fromkeys([*edits.changed, *edits.outside])),
        removed=edits.removed,
        renamed=edits.renamed,
        settings=edits.settings,
        points_added=len(after.index.difference(before.index, sort=False)),
        points_removed=len(lost),
        measured=_summary(moves(before, after), last.number),
        issued=issued,
    )
    if words := edits.in_words():
        message = f"Since run {last.number}, {words}."
        if issued is not None:
            aside = "Apart from any edit of the design, the" if edits.of_design else "The"
            message += f" {aside} issued coordinates {_how_far(issued)}."
        problems.append(info("since_last_run", message))
    return result, problems


def _issued_moves(before: RunRecord, after: RunRecord, is_design_edited: bool) -> pd.DataFrame:
    """Of every coordinate that a crew takes to site, but for points that the design has moved."""
    runs = (before, after)
    stations = _named_on_sheets(after)
    is_on_grid = all(run.settings.get("stakeout.coordinates") == "grid" for run in runs)
    wanted = {DESIGN_FILE: True, GNSS_FILE: True, GRID_FILE: is_on_grid, POINTS_FILE: stations}
    tables = {
        name: [run.points(name) for run in runs]
        for name, is_wanted in wanted.items()
        if is_wanted and before.content(name) != after.content(name)
    }
    if GRID_FILE in tables:
        tables[GRID_FILE] = [
            table.assign(north=table[GRID[0]], east=table[GRID[1]]) for table in tables[GRID_FILE]
        ]
    redrawn = pd.Index([])
    if is_design_edited and DESIGN_FILE in tables:
        old, new = tables[DESIGN_FILE]
        redrawn = new.index.difference(unmoved(old, new), sort=False)
    if POINTS_FILE in tables:
        # A station that is not listed is printed on the sheets as it was measured.
        listed = {point["name"] for point in after.result["control"]}
        own = stations - listed - set(after.points(DESIGN_FILE).index)
        tables[POINTS_FILE] = [table[table.index.isin(own)] for table in tables[POINTS_FILE]]
    nothing = points_in(None)
    moved = pd.concat([moves(nothing, nothing), *(moves(*pair) for pair in tables.values())])
    return moved[~moved.index.isin(redrawn)]


def _named_on_sheets(run: RunRecord) -> set[str]:
    setups = [*run.settings["stakeout.station"], *run.settings["stakeout.level"]]
    keys = ("name", "backsight", "benchmark", "from", "to")
    return {own[key] for own in [*setups, *run.settings["base_line"]] for key in keys if key in own}


def _summary(moved: pd.DataFrame, since_run: int) -> MoveResult:
    sizes = moved[["horizontal", "height"]].abs().fillna(0.0)
    largest = sizes.max(axis=1)
    return MoveResult(
        since_run=since_run,
        points=largest.index[largest > LARGEST_QUIET_MOVE].nunique(),
        horizontal=float(sizes["horizontal"].to_numpy().max(initial=0.0)),
        height=float(sizes["height"].to_numpy().max(initial=0.0)),
        furthest=str(largest.idxmax()) if len(largest) else None,
    )


def _explains(causes: Edits, moved: MoveResult) -> bool:
    """Whether an edit of the control accounts for the move."""
    if not causes.of_control:
        return False
    explained = _LEVERAGE * causes.of_control + LARGEST_QUIET_MOVE
    return not causes.has_other_causes or math.hypot(moved.horizontal, moved.height) <= explained


def _how_far(moved: MoveResult) -> str:
    if moved.furthest is None:
        return "did not move"
    return (
        f"moved by up to {moved.horizontal * 1000:.1f} mm in plan and "
        f"{moved.height * 1000:.1f} mm in height (most at {moved.furthest})"
    )


def _unexplained(moved: MoveResult, causes: Edits, before: RunRecord, after: RunRecord) -> Problem:
    message = (
        f"Since run {moved.since_run}, the issued coordinates of {counted(moved.points, 'point')} "
        f"{_how_far(moved)}, and no edit of the design or the control explains it. The cause is "
        f"what was {causes.in_words() or 'changed in how the files were read'}."
        f"{_of_the_calibration(before, after)} If that was meant, load the new files into every "
        "instrument and check the pegs already set; if not, undo it."
    )
    fit = after.result["calibration"] or {}
    if fit and not (fit.get("accepted") or fit.get("file")):
        message += " `setout accept` keeps new shots from moving the calibration."
    return warning("stakeout_moved", message)


def _of_the_calibration(before: RunRecord, after: RunRecord) -> str:
    old, new = (set((run.result["calibration"] or {}).get("used", [])) for run in (before, after))
    words = ""
    if old and new - old:
        words += f" The calibration now uses {listing(sorted(new - old))}."
    if new and old - new:
        words += f" The calibration no longer uses {listing(sorted(old - new))}."
    old_base, new_base = (run.result["stakeout"].get("base") for run in (before, after))
    if old_base and new_base and old_base != new_base:
        words += f" gnss.csv now holds for {new_base}."
    return words


def _vanished(edits: Edits, last: RunRecord, run: RunRecord, lost: list[str]) -> list[Problem]:
    files = [name for name in edits.removed if name in last.files_of("field")]
    if not (files and lost):
        return []
    message = (
        f"{listing(files)} has vanished since run {last.number}, and the results have lost "
        f"{counted(len(lost), 'point')}: {listing(lost)}. If it was not removed on purpose, copy "
        "it back."
    )
    # Crews archive the days that an accepted calibration no longer needs.
    is_accepted = (run.result["calibration"] or {}).get("accepted")
    report = info if is_accepted else warning
    return [report("file_vanished", message, files[0])]
