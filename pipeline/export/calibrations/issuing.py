"""stakeout/calibration.*: the files that hold, their check card, and why any other was refused."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.calibration.exact_pairs import measured_pairs, with_virtual_pairs
from pipeline.calibration.site_places import LIMIT, Miss, SitePlaces
from pipeline.calibration.used_control import used_control
from pipeline.export.calibrations.checked import Sending, Written, written_as
from pipeline.export.calibrations.proj_pipeline import grid_file
from pipeline.export.csv_table import csv_bytes
from pipeline.geodesy.plane import SitePlane
from pipeline.report.check_card import check_card
from pipeline.report.outcome import Outcome
from schemas.problems import Problem, counted, error, info, listing, warning
from schemas.tables import floats, texts
from schemas.units import millimetres

_STEM = "stakeout/calibration"


def calibration_files(
    outcome: Outcome, points: pd.DataFrame, formats: Sequence[str]
) -> tuple[dict[str, bytes], list[Problem]]:
    """`points` are those that are issued, design and control, in site coordinates."""
    calibrated, settings = outcome.calibrated, outcome.settings
    if calibrated.frame is None or calibrated.plane is None or not calibrated.can_stake_by_gnss:
        message = (
            f"No calibration file ({listing(list(formats))}) was written, as nothing ties the site "
            "to GNSS well enough. Shoot the control by GNSS, or take these out of [stakeout] "
            "formats."
        )
        # Before any fieldwork, nothing has gone wrong: the files follow the first day's shots.
        report = error if outcome.fieldwork.has_begun else info
        return {}, [report("calibration_not_written", message)]
    site = SitePlaces(calibrated.frame, floats(points, ["north", "east"]), calibrated.plane.height)
    measured = measured_pairs(site, used_control(calibrated, outcome.control))
    pairs = with_virtual_pairs(site, measured, [*texts(points, "name"), *outcome.control.names])
    sending = Sending(site, pairs, settings.site.name or "Site", settings.stakeout.unit)
    extensions = [*formats, *(["proj"] if "prj" in formats else [])]
    tried = {extension: written_as(extension, sending) for extension in extensions}
    issued = {extension: written for extension, written in tried.items() if written.holds}
    problems = [_refusal(key, tried[key].miss, site) for key in tried if key not in issued]
    if not issued:
        return {}, problems
    files = {f"{_STEM}.{extension}": written.data for extension, written in issued.items()}
    has_pairs = bool(issued.keys() & {"dc", "jxl", "loc"})
    virtual = [pair.name for pair in pairs[len(measured) :] if has_pairs]
    files[f"{_STEM}_card.html"] = check_card(outcome, site, list(issued), measured, virtual)
    names = pd.DataFrame({"name": [pair.name for pair in pairs], "written_as": sending.dc_names})
    changed = names[names["name"] != names["written_as"]]
    if "dc" in issued and len(changed):
        files[f"{_STEM}.names.csv"] = csv_bytes(changed)
        message = (
            f"{counted(len(changed), 'name')} did not fit dc and had to change. Take "
            f"{_STEM}.names.csv to site."
        )
        problems.append(warning("names_changed", message, f"{_STEM}.dc"))
    return files, [*problems, *_coordinates_note(outcome, issued), *_notes(issued, site)]


def _refusal(extension: str, miss: Miss, site: SitePlaces) -> Problem:
    if math.isinf(miss.largest):
        finding = "it could not be read back to the site's coordinates"
    else:
        parts = (
            (miss.plan, "in plan", _plan_cause(extension, site)),
            (miss.height, "in height", _height_cause(site)),
        )
        finding = "it would miss the stake-out " + "; and ".join(
            f"by {millimetres(size)} {part}, as {cause}"
            for size, part, cause in parts
            if size > LIMIT
        )
    remedy = "fit by another method" if _stretch(site) > LIMIT else "split the site into parts"
    message = (
        f"calibration.{extension} was not written: {finding}. The limit is {millimetres(LIMIT)}. "
        f"Stake from gnss.csv, and take the format out of [stakeout] formats; or {remedy}."
    )
    return error("calibration_not_written", message, f"{_STEM}.{extension}")


def _stretch(site: SitePlaces) -> float:
    """Metres by which the fit's two scales part at the edge of the site."""
    largest, least = np.linalg.svd(site.frame.fit.matrix, compute_uv=False)
    return float((largest - least) * np.linalg.norm(site.north_east - site.middle, axis=1).max())


def _plan_cause(extension: str, site: SitePlaces) -> str:
    if _stretch(site) > LIMIT:
        return "the fit is affine, and the file holds one scale for all directions"
    if extension != "loc":
        return "the site is too large for a projection that the file can name"
    if isinstance(site.frame.surface, SitePlane):
        return "it holds only pairs, and the site is too large or too high for a fit of those"
    return "it holds only pairs, which cannot show how the grid's scale changes over the site"


def _height_cause(site: SitePlaces) -> str:
    if site.frame.geoid is None:
        return "the site is too large for one inclined plane"
    return f"it cannot name the geoid {site.frame.geoid.name}, which is no plane over this site"


def _coordinates_note(outcome: Outcome, issued: dict[str, Written]) -> list[Problem]:
    if outcome.calibrated.is_on_map_grid:
        message = (
            "calibration.prj is for the site coordinates: it has the fit to the control in it, and "
            "is not the definition of the map grid in [site] crs."
        )
        return [info("calibration_for_site", message)] if "prj" in issued else []
    if outcome.settings.stakeout.coordinates == "grid":
        message = (
            "The calibration files give site coordinates, and the points-* files hold map-grid "
            'ones. Use them with site.csv only, or set [stakeout] coordinates = "site".'
        )
        return [warning("calibration_for_site", message)]
    return []


def _notes(issued: dict[str, Written], site: SitePlaces) -> list[Problem]:
    messages = []
    if raised := [f"calibration.{key}" for key, written in issued.items() if written.is_raised]:
        messages.append(
            f"The ellipsoid in {listing(raised)} is enlarged to the site's height, as WGS 84 would "
            f"miss by over {millimetres(LIMIT)}. Let no program replace it or shift its datum."
        )
    if "proj" in issued and site.frame.geoid is not None and site.frame.heights is not None:
        messages.append(
            f"calibration.proj needs the geoid grid {grid_file(site.frame.geoid)}. Copy that to "
            "PROJ's data folder wherever it is used."
        )
    return [info("calibration_needs", message) for message in messages]
