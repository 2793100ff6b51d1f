"""The files' records as one `Fieldwork`: in order of time, corrected, and under settled names."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.design.points import whole_design
from pipeline.gnss.rtk.streams import name_epochs
from pipeline.intake.calibration_files import under_paired_names
from pipeline.intake.correction_rules import Rules
from pipeline.intake.ingest import Inputs
from pipeline.intake.numbering import without_shared_numbers
from pipeline.intake.prefixes import NAME_COLUMNS, with_prefixes
from pipeline.intake.selection import selected
from pipeline.intake.timeline import in_time_order
from pipeline.site.control import PARTS, SETTINGS_WITNESS, ControlRegister, Finding, evidence_on
from pipeline.site.look_alikes import look_alikes, pairing_problems
from pipeline.site.point_list import PointList
from schemas.field_data import TABLES
from schemas.fieldwork import Fieldwork
from schemas.problems import Problem, listing, warning
from schemas.result_tables import REJECTED
from schemas.settings import JobSettings
from schemas.tables import GNSS, floats

# A look-alike of a name that was also measured as listed must be this near it: a metre of arc.
_SAME_MARK = 1.6e-7


@dataclass(frozen=True, eq=False)
class Corrected:
    fieldwork: Fieldwork
    control: ControlRegister
    design: PointList | None
    rejected: pd.DataFrame
    problems: list[Problem]


def apply_corrections(inputs: Inputs, settings: JobSettings) -> Corrected:
    rules = Rules(settings)
    control = replace(inputs.control, listed=rules.apply_to_list(inputs.control.listed))
    control, unknown = _with_switches(control, settings)
    design = inputs.design and rules.apply_to_list(inputs.design)
    timed = in_time_order(
        {name: _joined(inputs, name) for name in ("gnss", "setups", "shots", "levels")}
        | {"level_setups": _level_setups(inputs)}
    )
    rinex_files = [data.file for data in inputs.field if data.rinex is not None]
    gnss, moving, problems = name_epochs(timed["gnss"], settings, rinex_files)
    shots = rules.correct_targets(timed["shots"].rename(columns={"target": "name"}))
    shots = rules.correct_prisms(rules.correct_instruments(shots, timed["setups"]))
    shots = rules.rename(rules.exclude(shots), "name", "station").rename(columns={"name": "target"})
    levels = rules.exclude(timed["levels"].assign(name="")).drop(columns="name")

    # Coordinates under X and Y cannot be used, as nothing says which is north.
    unsettled = [data.file for data in inputs.field if data.axes == "xy"]
    points = _joined(inputs, "points")
    setups = timed["setups"]
    setups.loc[setups["file"].isin(unsettled), ["north", "east"]] = np.nan
    gnss = rules.rename(rules.exclude(rules.correct_poles(gnss)))
    gnss, linked = under_paired_names(gnss, inputs.calibrations)
    stops, stop_notes = _stops(inputs, control, rules) if rinex_files else (GNSS.empty(), [])
    sessions, session_notes = _sessions(inputs, rules) if rinex_files else (None, [])
    fieldwork = Fieldwork(
        sessions=sessions,
        stops=stops,
        gnss=gnss,
        bases=_joined(inputs, "bases"),
        vectors=_joined(inputs, "vectors"),
        setups=rules.rename(setups, "name", "backsight"),
        shots=shots,
        points=rules.rename(rules.exclude(points[~points["file"].isin(unsettled)])),
        levels=rules.rename(levels, "from", "to"),
        level_setups=rules.rename(timed["level_setups"], "from", "to"),
        calibrations=inputs.calibrations,
        has_begun=bool(inputs.field)
        or any(file.status == "failed" and file.role is None for file in inputs.files),
    )
    designed = whole_design(design, settings)
    if any(own.prefix for own in (settings.input, *settings.files.values())):
        fieldwork, prefixed = with_prefixes(fieldwork, control.names, designed, settings)
        problems += prefixed
    fieldwork, paired = _with_names_of(control, fieldwork)
    fieldwork, clashing, shared = without_shared_numbers(fieldwork, control.names, designed)
    rejected = REJECTED.join([inputs.rejected, moving, *rules.rejected, clashing])
    problems += rules.report(inputs.problems)
    problems += [*unknown, *linked, *paired, *shared, *stop_notes, *session_notes]
    return Corrected(fieldwork, control, design, rejected, problems)


def _stops(
    inputs: Inputs, control: ControlRegister, rules: Rules
) -> tuple[pd.DataFrame, list[Problem]]:
    from pipeline.gnss.stop_and_go.job_stops import listed_stops

    stops, problems = listed_stops(inputs.field, control.names, rules.settings)
    return rules.rename(rules.exclude(rules.correct_poles(stops))), problems


def _sessions(inputs: Inputs, rules: Rules) -> tuple[pd.DataFrame | None, list[Problem]]:
    """A pole that was wrong in a shot of a mark says nothing of a tripod that stood there too."""
    from pipeline.gnss.static.job_sessions import listed_sessions

    settings = rules.settings
    if not (settings.pole or settings.exclude or settings.rename):
        return None, []
    sessions = listed_sessions(inputs.field, settings)
    for_shots = [rule for rule in settings.pole if rule.file is None and rules.touched[id(rule)]]
    problems = [
        warning(
            "setting_unused",
            f"The [[pole]] for {rule.name} corrected its shots, and not its static session. Give "
            "the rule a file, to say which is meant.",
            "job.toml",
            point=rule.name,
        )
        for rule in for_shots
        if selected(sessions, rule).any()
    ]
    return rules.rename(rules.exclude(rules.correct_poles(sessions, for_shots))), problems


def _with_switches(
    control: ControlRegister, settings: JobSettings
) -> tuple[ControlRegister, list[Problem]]:
    problems = []
    for part in PARTS:
        names = getattr(settings.calibration, f"off_in_{part}")
        control = control.with_evidence(evidence_on(names, part, Finding.REJECTS, SETTINGS_WITNESS))
        if unknown := [name for name in names if name not in control.switched_off(part)]:
            message = (
                f"[calibration] off_in_{part} names {listing(unknown)}, which the control does "
                f"not give in {part}. Check the name."
            )
            problems.append(warning("setting_unused", message, "job.toml"))
    return control, problems


def _joined(inputs: Inputs, name: str) -> pd.DataFrame:
    """One table of all the files, with what they hold aside from their main logs."""
    table = TABLES[name].join(data.tables[name] for data in inputs.field)
    none = table[:0]
    aside = [own for data in inputs.field if len(own := data.tables.get(f"aside_{name}", none))]
    if not aside:
        return table
    return (
        TABLES[name]
        .join([table, *aside])
        .sort_values(["file", "line"], kind="stable", ignore_index=True)
    )


def _with_names_of(
    control: ControlRegister, fieldwork: Fieldwork
) -> tuple[Fieldwork, list[Problem]]:
    """A name that only looks like a control point's takes its spelling."""
    if not control.names:
        return fieldwork, []
    pairs = _gnss_look_alikes(fieldwork.gnss, control)
    if optical := fieldwork.optical_names:
        pairs |= look_alikes(control.names, sorted(optical - set(fieldwork.gnss["name"])))
    if not pairs:
        return fieldwork, []
    tables = {
        name: getattr(fieldwork, name).replace(dict.fromkeys(columns, pairs))
        for name, columns in NAME_COLUMNS.items()
    }
    return replace(fieldwork, **tables), pairing_problems(pairs)


def _level_setups(inputs: Inputs) -> pd.DataFrame:
    return TABLES["level_setups"].join(
        data.level_setups.assign(run_line=data.level_setups["run"].map(data.levels["line"]))
        for data in inputs.field
        if len(data.level_setups)
    )


def _gnss_look_alikes(gnss: pd.DataFrame, control: ControlRegister) -> dict[str, str]:
    pairs = look_alikes(control.names, gnss["name"].tolist())
    if not pairs:
        return {}
    first = gnss.drop_duplicates("name").set_index("name")

    def is_same_mark(name: str, listed: str) -> bool:
        if listed not in first.index:
            return True
        both = floats(first.loc[[name, listed]], ["latitude", "longitude"])
        return bool(np.ptp(both, axis=0).max() < _SAME_MARK)

    return {name: listed for name, listed in pairs.items() if is_same_mark(name, listed)}
