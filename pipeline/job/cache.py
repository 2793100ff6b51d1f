"""Parsed files, kept as a checksum, a line of JSON and raw numbers: nothing that can run."""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.job.fingerprint import code_digest
from schemas.alignments import StatedAlignment
from schemas.controller_calibration import ControllerCalibration
from schemas.drawing_layer import DrawingLayer
from schemas.field_data import TABLES, FieldData
from schemas.list_reading import ListReading
from schemas.problems import Problem
from schemas.settings import FileSettings
from schemas.surface import Surface

_DESCRIPTION = ("file", "format", "dialect", "encoding", "axes", "unit_doubt", "grid_name")
_DIGEST_BYTES = 32


class ParseCache:
    """An entry that is damaged is passed over, and one that cannot be written is done without."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._in_use: set[Path] = set()

    def path_for(self, name: str, settings: FileSettings, checksum: str) -> Path:
        # The name is part of the key because every row and message carries it.
        key = [
            checksum,
            code_digest("parsers", "schemas"),
            name,
            settings.model_dump_json(),
        ]
        path = self.folder / hashlib.sha256(json.dumps(key).encode()).hexdigest()[:40]
        self._in_use.add(path)
        return path

    def load(self, path: Path) -> FieldData | None:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            stored = path.read_bytes()
            digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if digest == _digest(path, content):
                return _unpack(content)
        return None

    def store(self, path: Path, data: FieldData) -> None:
        content = _pack(data)
        with contextlib.suppress(OSError):
            self.folder.mkdir(exist_ok=True)
            with path.open("wb") as stream:
                stream.writelines([_digest(path, content), content])

    def drop_unused(self) -> None:
        with contextlib.suppress(OSError):
            for path in set(self.folder.iterdir()) - self._in_use:
                path.unlink()


def _digest(path: Path, content: bytes) -> bytes:
    digest = hashlib.sha256(path.name.encode())
    digest.update(content)
    return digest.digest()


def _pack(data: FieldData) -> bytes:
    tables: dict[str, Any] = {}
    numbers: list[bytes | memoryview] = [data.lines.astype("<f8").tobytes()]
    for name, table in data.tables.items():
        if not len(table):
            continue
        columns = TABLES[name].columns
        tables[name] = [
            len(table),
            {key: _texts(table[key].tolist()) for key, kind in columns.items() if kind is str},
        ]
        numeric = [key for key, kind in columns.items() if kind is not str]
        numbers.append(np.ascontiguousarray(table[numeric].to_numpy("<f8").T).data)
    numbers += [surface.faces.astype("<f8").tobytes() for surface in data.surfaces]
    header = {
        "description": {key: getattr(data, key) for key in _DESCRIPTION},
        "problems": [problem.model_dump() for problem in data.problems],
        "lists": [reading.model_dump() for reading in data.lists],
        "alignments": [alignment.model_dump() for alignment in data.alignments],
        "calibration": data.calibration and data.calibration.model_dump(),
        "lines": data.lines.size,
        "layers": [layer.model_dump() for layer in data.layers],
        "tables": tables,
        "surfaces": [vars(surface) | {"faces": surface.faces.size} for surface in data.surfaces],
    }
    return b"".join([json.dumps(header, separators=(",", ":")).encode(), b"\n", *numbers])


def _texts(column: list[str]) -> list[str] | str:
    """A column that is the same throughout, as the file's name is, is kept once."""
    return column[0] if column[0] == column[-1] and len(set(column)) == 1 else column


def _unpack(content: bytes) -> FieldData:
    line, _, rest = content.partition(b"\n")
    header, numbers = json.loads(line), np.frombuffer(rest, "<f8")
    lines, numbers = np.split(numbers, [header["lines"]])
    tables: dict[str, Any] = {}
    for name, (length, columns) in header["tables"].items():
        for key, kind in TABLES[name].columns.items():
            if kind is not str:
                columns[key], numbers = numbers[:length], numbers[length:]
        tables[name] = TABLES[name].from_columns(length, **columns)
    surfaces = []
    for stored in header["surfaces"]:
        corners, numbers = np.split(numbers, [stored.pop("faces")])
        surfaces.append(Surface(**stored, faces=corners.reshape(-1, 3, 3).copy()))
    problems = tuple(Problem(**problem) for problem in header["problems"])
    lists = tuple(ListReading(**reading) for reading in header["lists"])
    alignments = tuple(StatedAlignment(**alignment) for alignment in header["alignments"])
    calibration = header["calibration"] and ControllerCalibration(**header["calibration"])
    return FieldData(
        **header["description"],
        **tables,
        surfaces=tuple(surfaces),
        lines=lines.reshape(-1, 4).copy(),
        layers=tuple(DrawingLayer(**layer) for layer in header["layers"]),
        lists=lists,
        alignments=alignments,
        calibration=calibration,
        problems=problems,
    )
