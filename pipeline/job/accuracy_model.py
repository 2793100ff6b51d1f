"""Reads and writes a saved accuracy model."""

from pathlib import Path

import tomli_w

from pipeline.job.toml_file import read_versioned
from schemas.accuracy import MODEL_FORMAT, PUBLISHED_MODEL, AccuracyModel

_HEADER = """\
# Written by `setout accuracy`; name it in job.toml as [quality] model.
# A line's mean absolute error, in metres, is the sum of each term times its coefficient.

"""


def load_model(folder: Path, name: str | None) -> AccuracyModel:
    return (
        PUBLISHED_MODEL
        if name is None
        else read_versioned(AccuracyModel, folder / name, name, MODEL_FORMAT)
    )


def model_bytes(model: AccuracyModel) -> bytes:
    return (_HEADER + tomli_w.dumps(model.model_dump(exclude_none=True))).encode()
