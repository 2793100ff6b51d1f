"""Screen: keep the GNSS records that meet the job's quality limits."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import covariance_matrices, local_covariance
from pipeline.gnss.rtk.line_errors import is_extrapolated, predicted_errors
from schemas.accuracy import PUBLISHED_MODEL, AccuracyModel
from schemas.problems import Problem, counted, warning
from schemas.quality import LIMITS, QualitySettings, check_label
from schemas.rejections import rejections
from schemas.results import ScreeningResult
from schemas.tables import COVARIANCE_COLUMNS, Flags, Floats, flags, floats, rows_of


@dataclass(frozen=True)
class _Breach:
    check: str
    value: str
    limit: str
    reason: str


@dataclass(frozen=True, eq=False)
class Screened:
    records: pd.DataFrame
    passed: Flags
    rejected: pd.DataFrame
    result: ScreeningResult
    problems: list[Problem]

    @property
    def kept(self) -> pd.DataFrame:
        return self.records[self.passed].reset_index(drop=True)


def screen(
    gnss: pd.DataFrame,
    vectors: pd.DataFrame,
    settings: QualitySettings,
    model: AccuracyModel = PUBLISHED_MODEL,
) -> Screened:
    """A value that the file does not record neither passes nor fails, and is counted."""
    gnss = _with_errors_from_covariance(gnss, vectors)
    gnss = gnss.assign(
        line_error=predicted_errors(model, gnss).round(5), extrapolated=is_extrapolated(model, gnss)
    )
    limits = settings.limits
    breaches: dict[int, list[_Breach]] = defaultdict(list)
    unknown = {"status": _check_status(gnss, settings, breaches)}
    for key, (column, label, unit) in LIMITS.items():
        if key not in limits:
            continue
        values = floats(gnss, column)
        limit = limits[key]
        is_least = key.startswith("min")
        for index in np.flatnonzero(values < limit if is_least else values > limit).tolist():
            reason = (
                f"{label} {values[index]:g}{unit} is {'under' if is_least else 'over'} the limit "
                f"of {limit:g}{unit}"
            )
            breaches[index].append(_Breach(key, f"{values[index]:g}", f"{limit:g}", reason))
        unknown[key] = np.isnan(values)

    if {"max_pdop", "max_hdop"} <= set(unknown):
        # PDOP has screened the geometry, and many receivers give no other.
        unknown["max_hdop"] &= unknown["max_pdop"] | ("max_hdop" in settings.model_fields_set)

    order = sorted(breaches)
    passed = np.ones(len(gnss), dtype=bool)
    passed[order] = False
    failed: dict[str, int] = defaultdict(int)
    for index in order:
        for breach in breaches[index]:
            failed[breach.check] += 1
    parts = ("check", "reason", "value", "limit")
    joined = (["; ".join(getattr(b, part) for b in breaches[i]) for i in order] for part in parts)
    result = ScreeningResult(
        profile=settings.profile,
        limits=limits,
        records=len(gnss),
        kept=int(passed.sum()),
        failed=dict(sorted(failed.items(), key=lambda item: -item[1])),
        unknown={
            key: count for key, mask in unknown.items() if (count := int((mask & passed).sum()))
        },
    )
    problems = _summary(result) + _hdop_warning(floats(gnss, "hdop")[passed], limits)
    return Screened(gnss, passed, rejections(gnss[~passed], *joined), result, problems)


def _check_status(
    gnss: pd.DataFrame, settings: QualitySettings, breaches: dict[int, list[_Breach]]
) -> Flags:
    """Add the breaches of solution status, and return where it is unknown."""
    accepted = [status.casefold() for status in settings.statuses]
    wanted = " or ".join(accepted)
    stated = flags(gnss["status"] != "")
    is_listed = gnss["status"].isin(accepted) | gnss["fix_code"].isin(accepted)
    wrong = stated & ~flags(is_listed)
    # An average of fixed and float epochs is not a fixed solution, whatever its last epoch was.
    fixed = floats(gnss, "fixed_epochs")
    mixed = ((fixed < floats(gnss, "epochs")) | (fixed == 0)) & ("float" not in accepted)
    faulty = np.flatnonzero(wrong | mixed | flags(gnss["flaw"] != ""))
    columns = ["status", "flaw", "fixed_epochs", "epochs"]
    for index, row in zip(faulty.tolist(), rows_of(gnss[columns].iloc[faulty]), strict=True):
        if row["flaw"]:
            breaches[index].append(_Breach("damaged", "", "", row["flaw"]))
        if wrong[index]:
            reason = f"status is {row['status']}, not {wanted}"
            breaches[index].append(_Breach("status", row["status"], wanted, reason))
        elif mixed[index]:
            value = f"{row['fixed_epochs']:g} of {row['epochs']:g} epochs fixed"
            breaches[index].append(_Breach("status", value, wanted, f"status: only {value}"))
    unknown: Flags = ~stated & np.isnan(fixed)
    return unknown


def _with_errors_from_covariance(gnss: pd.DataFrame, vectors: pd.DataFrame) -> pd.DataFrame:
    """HRMS and VRMS from a vector's geocentric covariance, where no note gives them.

    The covariance, in square metres, is turned to north, east and up. Then, in metres,
    HRMS = sqrt(var north + var east) and VRMS = sqrt(var up). These agree with the
    controller's own figures within 2% in a real SurvPC job.
    """
    if vectors.empty or not gnss["hrms"].isna().any():
        return gnss
    keyed = vectors.drop_duplicates(["file", "position_line"]).set_index(["file", "position_line"])
    matched = keyed.reindex(pd.MultiIndex.from_frame(gnss[["file", "line"]]))
    geocentric = covariance_matrices(floats(matched, COVARIANCE_COLUMNS))
    local = np.abs(local_covariance(gnss["latitude"], gnss["longitude"], geocentric))
    return gnss.assign(
        hrms=np.where(gnss["hrms"].isna(), np.sqrt(local[:, 0, 0] + local[:, 1, 1]), gnss["hrms"]),
        vrms=np.where(gnss["vrms"].isna(), np.sqrt(local[:, 2, 2]), gnss["vrms"]),
    )


def _remedy(check: str, result: ScreeningResult) -> str:
    """The cause, and what to do. Only a limit can be changed by the profile."""
    if check in result.limits:
        return (
            f"{check} = {result.limits[check]:g}, the limit on {check_label(check)}. Remeasure; "
            f'or, if the work allows, change it or the profile ("{result.profile}") under '
            "[quality] in job.toml."
        )
    if check == "status":
        return (
            "their solution's status. Remeasure with a fixed solution; or, if the work allows, add "
            "the status that rejected.csv gives to statuses under [quality] in job.toml."
        )
    return "damaged records. rejected.csv says what is wrong. Download the file again."


def _summary(result: ScreeningResult) -> list[Problem]:
    problems = []
    lost = result.records - result.kept
    causes = ", ".join(f"{check_label(check)} {count:,}" for check, count in result.failed.items())
    if lost * 2 > result.records:
        check, count = next(iter(result.failed.items()))
        problems.append(
            warning(
                "most_shots_rejected",
                f"Most shots failed screening ({lost:,} of {result.records:,}), {count:,} of them "
                f"on {_remedy(check, result)}",
            )
        )
    elif lost:
        problems.append(
            warning(
                "shots_rejected",
                f"{counted(lost, 'shot')} of {result.records:,} failed screening ({causes}). "
                "rejected.csv lists them; remeasure any that are needed.",
            )
        )
    if result.unknown:
        untested = ", ".join(
            f"{check_label(key)} for {count:,}" for key, count in result.unknown.items()
        )
        problems.append(
            warning(
                "quality_unknown",
                f"Some kept shots could not be fully screened, as their files do not record "
                f"{untested}. Check them against control.",
            )
        )
    return problems


def _hdop_warning(hdop: Floats, limits: dict[str, float]) -> list[Problem]:
    count = int((hdop > limits.get("warn_hdop", np.inf)).sum())
    if not count:
        return []
    message = (
        f"HDOP is over {limits['warn_hdop']:g} for {counted(count, 'kept shot')}. For the best "
        "accuracy, measure when more satellites are up."
    )
    return [warning("high_hdop", message)]
