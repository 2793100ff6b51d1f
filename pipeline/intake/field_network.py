"""Raw field files as one table of observations, for a command that has no job folder."""

import math
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from pipeline.calibration.calibrate import calibrate
from pipeline.calibration.site_marks import place_marks
from pipeline.geodesy.cogo import direct, inverse
from pipeline.gnss.rtk.occupations import occupation_numbers, reduce_occupations
from pipeline.gnss.rtk.screen import screen
from pipeline.intake.control import COMMAND_LINE
from pipeline.intake.corrections import apply_corrections
from pipeline.intake.ingest import of_files
from pipeline.intake.positioning import on_one_base
from pipeline.network.builder import position_observations
from pipeline.network.levelling import level_observations
from pipeline.site.control import ControlRegister
from pipeline.site.scale import scale_of_plane
from pipeline.terrestrial.levelled_lines import level_sections
from pipeline.terrestrial.observations import StationWork, observe
from pipeline.terrestrial.setups import station_names
from pipeline.terrestrial.sights import Sights
from schemas.field_data import FieldData
from schemas.fieldwork import Fieldwork
from schemas.network import COORDINATES, NETWORK_POINTS, OBSERVATIONS, Network
from schemas.norms import LevellingClass
from schemas.problems import (
    InputError,
    Problem,
    SettingsError,
    info,
    listing,
    raise_first_error,
    warning,
)
from schemas.settings import JobSettings
from schemas.tables import Row, floats, rows_of


def read_fieldwork(
    files: Sequence[FieldData], control: ControlRegister, settings: JobSettings
) -> tuple[Fieldwork, list[Problem]]:
    """As a job would have it: each record once, and names paired with the control's."""
    if lists := [data.file for data in files if data.is_list]:
        message = "This is a list of points, with no observations. Give it as --control."
        raise InputError("no_records", message, lists[0])
    inputs = of_files(files, control, settings)
    corrected = apply_corrections(inputs, inputs.settings)
    return corrected.fieldwork, [*inputs.problems, *corrected.problems]


def field_network(
    files: Sequence[FieldData],
    control: ControlRegister,
    settings: JobSettings,
    norm: LevellingClass,
) -> tuple[Network, ControlRegister]:
    """A draft for the builder, and the register with what any GNSS calibration found."""
    fieldwork, problems = read_fieldwork(files, control, settings)
    by_gnss, control = _gnss_network(fieldwork, control, settings)
    work = observe(fieldwork, settings.total_station)
    sighted, lone = _without_single_rays(
        work.observations, {*control.names, *fieldwork.gnss["name"]}
    )
    junctions = {*control.names, *sighted["from"]}
    sections = level_sections(fieldwork.levels, fieldwork.level_setups, junctions)
    levelled = level_observations(sections.lines, norm)
    is_held = control.names or len(by_gnss.observations)
    draft = Network(
        NETWORK_POINTS.from_rows([] if is_held else _starting_points(work)),
        OBSERVATIONS.join([sighted, by_gnss.observations, levelled]),
        problems=(*problems, *work.problems, *lone, *by_gnss.problems, *_passed_marks(fieldwork)),
        scale=by_gnss.scale,
    )
    return draft, control


def _without_single_rays(
    observations: pd.DataFrame, known: Collection[str]
) -> tuple[pd.DataFrame, list[Problem]]:
    """Less the sights with no name, and those that are all that is known of their point."""
    in_plan = observations[observations["kind"] != "dh"]
    counts = pd.concat([in_plan["from"], in_plan["to"]]).value_counts()
    is_lone = (in_plan["to"].map(counts) == 1) & ~in_plan["to"].isin(known)
    lone = in_plan[is_lone | (in_plan["to"] == "")]
    kept = observations.drop(index=lone.index)
    kept = kept[kept["to"] != ""]
    if lone.empty:
        return kept, []
    message = (
        "Not adjusted, being sighted once and without a distance, or without a name: "
        f"{listing([name or '(no name)' for name in lone['to'].unique()])}. Give their coordinates "
        "with --control if they are known."
    )
    return kept, [warning("shots_unused", message, lone["file"].iloc[0], int(lone["line"].iloc[0]))]


def _passed_marks(fieldwork: Fieldwork) -> list[Problem]:
    sights = fieldwork.level_setups[fieldwork.level_setups["intermediate"]]
    if sights.empty:
        return []
    message = (
        f"Intermediate sights are not adjusted: {listing(list(sights['to'].unique()))}. `setout "
        "level` gives their heights."
    )
    return [warning("shots_unused", message, sights["file"].iloc[0], int(sights["line"].iloc[0]))]


def _starting_points(work: StationWork) -> list[Row]:
    """Puts a free network where the instrument had its first station, facing as it did."""
    sights = Sights.of(work.observations)
    is_stored = np.array([math.isfinite(setup.stored[0]) for setup in work.setups], dtype=bool)
    is_whole = np.isfinite(sights.direction + sights.horizontal) & (sights.target != "")
    first = sights[is_stored[sights.setup] & is_whole][:1]
    if not len(first):
        return []
    setup = work.setups[first.setup[0]]
    turn = setup.stored_orientation
    if math.isnan(turn):
        turn = (
            float(inverse(setup.stored[:2], setup.stored_backsight[:2])[0]) - setup.backsight_circle
        )
    north, east = direct(
        setup.stored[:2], first.direction[0] + np.nan_to_num(turn), first.horizontal[0]
    )
    return [
        {
            "name": station_names(work.setups)[setup.number],
            **dict(zip(COORDINATES, setup.stored, strict=True)),
        },
        {"name": first.target[0], "north": north, "east": east},
    ]


def _gnss_network(
    fieldwork: Fieldwork, control: ControlRegister, settings: JobSettings
) -> tuple[Network, ControlRegister]:
    """Each occupation as a position, on the control, the map grid or the site's plane."""
    screened = screen(fieldwork.gnss, fieldwork.vectors, settings.quality)
    bases = on_one_base(screened.kept, fieldwork, control, settings)
    problems = [*screened.problems, *bases.problems]
    visits = _each_occupation(bases.records, settings)
    if visits.empty:
        return Network(
            NETWORK_POINTS.empty(), OBSERVATIONS.empty(), problems=tuple(problems)
        ), control
    if control.defines_plan and control.file == COMMAND_LINE:
        message = (
            "GNSS positions are tied to site coordinates by a calibration. Give the points as "
            "--control."
        )
        raise SettingsError("usage", message)
    marks = reduce_occupations(bases.records, settings.occupations).marks
    calibrated, control = calibrate(marks, bases.records, control, settings)
    raise_first_error(calibrated.problems)
    problems += calibrated.problems
    scale = calibrated.scale
    if calibrated.frame is not None:
        visits = place_marks(visits, calibrated)[0]
    else:
        plane = calibrated.plane
        assert plane is not None
        north, east = plane.project(floats(visits, "latitude"), floats(visits, "longitude")).T
        # Ellipsoidal heights cannot be adjusted together with a benchmark's.
        height = visits["ellipsoid_height"].where(
            (visits["height_at"] == "mark") & (not control.names)
        )
        visits = visits.assign(north=north, east=east, height=height)
        scale = scale if control.names else scale_of_plane(plane)
        message = (
            f"With no --control, north and east are from {math.degrees(plane.latitude):.8f}, "
            f"{math.degrees(plane.longitude):.8f}, and GNSS heights are ellipsoidal."
        )
        problems.append(info("site_plane", message))
    positions = position_observations(visits)
    return Network(
        NETWORK_POINTS.empty(), positions, problems=tuple(problems), scale=scale
    ), control


def _each_occupation(gnss: pd.DataFrame, settings: JobSettings) -> pd.DataFrame:
    """As a mark of its own, so that each is an observation."""
    numbered = gnss.assign(name=occupation_numbers(gnss).astype(str).astype(object))
    firsts = {
        row["name"]: row
        for row in rows_of(numbered.assign(point=gnss["name"]).drop_duplicates("name"))
    }
    visits = reduce_occupations(numbered, settings.occupations).marks
    own = [firsts[number] for number in visits["name"]]
    return visits.assign(
        name=[row["point"] for row in own],
        time=[row["time"] for row in own],
        order=[row["order"] for row in own],
    )
