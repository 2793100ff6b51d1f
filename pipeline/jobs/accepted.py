"""Reads and writes calibration.toml."""

from pathlib import Path

import tomli_w

from pipeline.jobs.toml_file import read_toml, validated
from schemas.accepted import CALIBRATION_FORMAT, AcceptedCalibration
from schemas.file_names import CALIBRATION_FILE
from schemas.problems import SettingsError

_HEADER = """\
# Written by `setout accept`. Stake-out coordinates come from this file while it is here.
# Do not edit it: `setout accept --force` replaces it. Lengths are metres, angles degrees.
# [north, east] on the site plane or map grid = fit.origin + fit.matrix * site [north, east]

"""


def load_accepted(folder: Path) -> AcceptedCalibration | None:
    path = folder / CALIBRATION_FILE
    if not path.exists():
        return None
    tables, lines = read_toml(path, CALIBRATION_FILE)
    written = tables.get("format")
    if isinstance(written, int) and written > CALIBRATION_FORMAT:
        raise SettingsError(
            "newer_format",
            f"This file has format {written}, and this setout reads up to format "
            f"{CALIBRATION_FORMAT}. Install a newer setout.",
            CALIBRATION_FILE,
        )
    return validated(AcceptedCalibration, tables, lines, CALIBRATION_FILE)


def accepted_bytes(accepted: AcceptedCalibration) -> bytes:
    tables = accepted.model_dump(by_alias=True, exclude_none=True, exclude={"fit": {"checks"}})
    return (_HEADER + tomli_w.dumps(tables)).encode()
