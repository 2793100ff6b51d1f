"""Reads and writes calibration.toml."""

from pathlib import Path

import tomli_w

from pipeline.job.toml_file import read_versioned
from schemas.accepted import CALIBRATION_FORMAT, AcceptedCalibration
from schemas.file_names import CALIBRATION_FILE

_HEADER = """\
# Written by `setout accept`. Stake-out coordinates come from this file while it is here.
# Do not edit it: `setout accept --force` replaces it. Lengths are metres, angles degrees.
# [north, east] on the site plane or map grid = fit.origin + fit.matrix * site [north, east]

"""


def load_accepted(path: Path) -> AcceptedCalibration | None:
    return (
        read_versioned(AcceptedCalibration, path, CALIBRATION_FILE, CALIBRATION_FORMAT)
        if path.exists()
        else None
    )


def accepted_bytes(accepted: AcceptedCalibration) -> bytes:
    tables = accepted.model_dump(
        by_alias=True, exclude_none=True, exclude={"fit": {"checks", "compared"}}
    )
    return (_HEADER + tomli_w.dumps(tables)).encode()
