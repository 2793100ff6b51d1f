"""What a job holds that a form beside a problem can offer: its files, points, grids and so on.

A list of None is too long to choose from, or is not known, and the user types the value.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from typing import get_args

from pyproj import CRS
from pyproj.exceptions import CRSError

from pipeline.design.alignment_pegs import PeggedAlignment
from pipeline.report.outcome import Outcome
from pipeline.workbench.grids import MOST_GRIDS, grids_for
from pipeline.workbench.observations import Record, record_at
from pipeline.workbench.view import View
from schemas.field_data import FieldData
from schemas.layout import CalibrationFormat
from schemas.problems import Problem
from schemas.rinex import Session

_MOST_CHOICES = 200
_OF_A_GEOID = (".gtx", ".tif", ".tiff", ".byn")


def _if_few(names: Iterable[str]) -> list[str] | None:
    distinct = list(dict.fromkeys(names))
    return distinct if len(distinct) <= _MOST_CHOICES else None


@dataclass(frozen=True)
class Candidates:
    problem: Problem
    view: View

    @property
    def _outcome(self) -> Outcome | None:
        return self.view.worked.outcome if self.view.worked else None

    @cached_property
    def _read(self) -> dict[str, FieldData]:
        return {own.result.path: own.data for own in self.view.readings if own.data}

    @property
    def _data(self) -> FieldData | None:
        return self._read.get(self.file or "")

    def _named(self, names: Iterable[str]) -> list[str]:
        """Those of them that the message mentions."""
        message = self.problem.message
        return [
            name
            for name in names
            if name in message and re.search(rf"(?<![\w/-]){re.escape(name)}(?![\w/-])", message)
        ]

    def _suggested(self, key: str) -> str | None:
        """The value in a message's own line of settings, such as crs = "EPSG:5563"."""
        found = re.search(rf'\b{key} = \[?"([^"]+)"', self.problem.message)
        return found[1] if found else None

    # Files

    @cached_property
    def file(self) -> str | None:
        """If it is one of the job's own, and not the settings."""
        reading = self.view.reading(self.problem.file or "")
        return self.problem.file if reading and reading.result.format != "settings" else None

    @property
    def lists(self) -> list[str]:
        paths = [path for path, data in self._read.items() if not data.has_observations]
        return self._named(self.view.paths) or paths

    @property
    def whole_designs(self) -> list[str]:
        """None is offered in the place of a design of several files, as the others would go."""
        return self.lists if len(self.view.settings.site.design_files) <= 1 else []

    @property
    def geoid_files(self) -> list[str]:
        others = (path for path in self.view.paths if path != self.view.settings.site.geoid)
        return [path for path in others if path.casefold().endswith(_OF_A_GEOID)]

    @property
    def calibration_files(self) -> list[str]:
        """An accepted calibration gives way to none of them."""
        fit = self.view.worked.result.calibration if self.view.worked else None
        if fit and fit.accepted:
            return []
        return [path for path in self.view.calibration_files if path == (self.file or path)]

    @property
    def sessions(self) -> list[str]:
        return [path for path, data in self._read.items() if isinstance(data.rinex, Session)]

    @property
    def logs(self) -> list[str]:
        return list(dict.fromkeys(filter(None, (self.file, *self.sessions))))

    @property
    def layers(self) -> list[str]:
        layers = self._data.layers if self._data else []
        return [layer.name for layer in layers if layer.points]

    @property
    def prefix(self) -> str | None:
        return self._suggested("prefix")

    @property
    def station_codes(self) -> str | None:
        return self._suggested("station_codes")

    # Records

    @property
    def line(self) -> int | None:
        return self.problem.line

    @cached_property
    def record(self) -> Record | None:
        return record_at(self.view, self.file, self.problem.line)

    @property
    def shot_lines(self) -> str | None:
        shot = self.record if self.record and self.record.kind == "shot" else None
        return f"{shot.first} {shot.last}" if shot else None

    @property
    def station(self) -> str | None:
        return self.record.name if self.record else self.problem.point

    @property
    def setup_line(self) -> int | None:
        """Of the setup from which the problem's shot was taken."""
        lines = self._data.setups["line"].tolist() if self._data else []
        return max((line for line in lines if line <= (self.problem.line or 0)), default=None)

    @property
    def statuses(self) -> list[str]:
        found = self._outcome.fieldwork.gnss["status"].dropna().unique() if self._outcome else ()
        return list(dict.fromkeys([*self.accepted_statuses, *filter(None, found)]))

    @property
    def accepted_statuses(self) -> list[str]:
        return list(self.view.settings.quality.statuses)

    # Points

    @property
    def _control(self) -> list[str]:
        return self._outcome.control.names if self._outcome else []

    @property
    def _measured(self) -> list[str]:
        return self._outcome.marks["name"].tolist() if self._outcome else []

    @property
    def points(self) -> list[str] | None:
        design = self._outcome.design.points if self._outcome else None
        return _if_few([*self._control, *(design.names if design else ()), *self._measured])

    @property
    def other_shots(self) -> list[str] | None:
        control = set(self._control)
        return _if_few(name for name in self._measured if name not in control)

    @cached_property
    def named_control(self) -> list[str]:
        return self._named(self._control)

    @property
    def first_named(self) -> str | None:
        return self.named_control[0] if len(self.named_control) == 2 else None

    @property
    def last_named(self) -> str | None:
        return self.named_control[1] if len(self.named_control) == 2 else None

    @property
    def columns(self) -> str:
        return ", ".join(self.view.settings.verticality.columns or ())

    # The map grid and the calibration

    @property
    def named_grid(self) -> str | None:
        return self._suggested("crs") if self.problem.code != "crs" else None

    @property
    def grids(self) -> dict[str, str] | None:
        if self.view.place is None:
            return None
        found = {grid.code: grid.name for grid in grids_for(self.view, "")[:MOST_GRIDS]}
        # The control may lie in a zone that does not cover the site.
        first = filter(None, (self.named_grid, self.view.settings.site.crs))
        return {code: _name_of(code) for code in first} | found

    @property
    def datum_of_grid(self) -> str | None:
        grid = _system(self.view.settings.site.crs)
        return grid.geodetic_crs.to_string() if grid and grid.geodetic_crs else None

    @property
    def sigma(self) -> str:
        return f"{self.view.settings.calibration.sigma * 1000:g}"

    @property
    def sigma_height(self) -> str:
        sigma = self.view.settings.calibration.sigma_height
        return f"{sigma * 1000:g}" if sigma else ""

    @property
    def other_formats(self) -> str:
        """The stake-out formats, less the one that failed, or less every calibration file."""
        formats = self.view.settings.stakeout.formats
        file = PurePosixPath(self.problem.file or "")
        failed = self._named(formats)[:1] if self.problem.code == "format_unfit" else []
        if not failed:
            # The PROJ pipeline is written with the prj file.
            extension = file.suffix[1:].replace("proj", "prj")
            failed = [extension] if extension else list(get_args(CalibrationFormat))
        return ", ".join(own for own in formats if own not in failed)

    # Alignments

    @cached_property
    def _alignment(self) -> PeggedAlignment | None:
        """The one that the message quotes first, as a profile or a surface may have its name."""
        pegged = self._outcome.design.alignments if self._outcome else ()
        by_name = {own.settings.name: own for own in pegged}
        quoted = [name for name in by_name if f'"{name}"' in self.problem.message]
        if quoted:
            return by_name[min(quoted, key=lambda name: self.problem.message.index(f'"{name}"'))]
        return next((own for own in pegged if self.problem in own.problems()), None)

    @property
    def alignment_name(self) -> str | None:
        """Not where two tables have the name, as the form could then change the wrong one."""
        name = self._alignment.settings.name if self._alignment else None
        namesakes = sum(own.name == name for own in self.view.settings.alignment)
        return name if namesakes <= 1 else None

    @property
    def profiles(self) -> list[str]:
        return [own.name for own in self._alignment.line.stated.profiles] if self._alignment else []

    @property
    def offsets(self) -> str:
        offsets = self._alignment.settings.offsets if self._alignment else ()
        return " ".join(f"{offset:g}" for offset in offsets)


def _system(text: str | None) -> CRS | None:
    try:
        return CRS(text) if text else None
    except CRSError:
        return None


def _name_of(code: str) -> str:
    system = _system(code)
    return system.name if system and system.name != "unknown" else code[:60]
