"""Each kind of calibration file, in the plainest form that reproduces the stake-out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.calibration.exact_pairs import NAME_WIDTH, with_gnss_names
from pipeline.calibration.site_places import LIMIT, Miss, SitePlaces
from pipeline.calibration.site_projections import (
    WGS84_FIGURE,
    controller_projections,
    oblique_mercators,
)
from pipeline.calibration.to_controller import fitted_parameters
from pipeline.export.calibrations import (
    carlson_loc,
    jobxml,
    prj,
    proj_pipeline,
    read_back,
    trimble_dc,
)
from pipeline.export.name_fitting import NameRule, fitted_names
from schemas.controller_calibration import ControllerCalibration, Pair

_DC_NAMES = NameRule(NAME_WIDTH, NAME_WIDTH, r"\t")


@dataclass(frozen=True, eq=False)
class Sending:
    """What the files are written from. `name` is the job's."""

    site: SitePlaces
    pairs: tuple[Pair, ...]
    name: str
    unit: str

    @property
    def dc_names(self) -> list[str]:
        return fitted_names([pair.name for pair in self.pairs], _DC_NAMES)


class Written(NamedTuple):
    """`is_raised` says that its ellipsoid is enlarged to the site's height."""

    data: bytes
    miss: Miss
    is_raised: bool = False

    @property
    def holds(self) -> bool:
        return self.miss.largest <= LIMIT


def written_as(extension: str, sending: Sending) -> Written:
    """The first form that holds, or else the nearest, which must not be issued."""
    failed = []
    for written in _FORMS[extension](sending):
        if written.holds:
            return written
        failed.append(written)
    return min(failed, key=lambda written: max(written.miss.plan, LIMIT))


def _parameters(
    write: Callable[[ControllerCalibration, str], bytes], sending: Sending, pairs: tuple[Pair, ...]
) -> Iterator[Written]:
    site = sending.site
    for projection in controller_projections(site):
        parameters = fitted_parameters(projection, site.sample, site.sample)
        calibration = parameters.model_copy(update={"name": sending.name, "pairs": pairs})
        data = write(calibration, sending.unit)
        yield Written(data, read_back.of_controller_file(data, site))


def _dc(sending: Sending) -> Iterator[Written]:
    pairs = sending.pairs
    if sending.dc_names != [pair.name for pair in pairs]:
        renamed = zip(pairs, sending.dc_names, strict=True)
        pairs = with_gnss_names([pair.model_copy(update={"name": name}) for pair, name in renamed])
    return _parameters(trimble_dc.write, sending, pairs)


def _jxl(sending: Sending) -> Iterator[Written]:
    return _parameters(jobxml.write, sending, sending.pairs)


def _loc(sending: Sending) -> Iterator[Written]:
    data = carlson_loc.write(sending.pairs)
    yield Written(data, read_back.of_controller_file(data, sending.site))


def _prj(sending: Sending) -> Iterator[Written]:
    for projection in oblique_mercators(sending.site):
        data = prj.write(projection, sending.name, sending.unit)
        yield Written(data, read_back.of_prj(data, sending.site), projection.figure != WGS84_FIGURE)


def _proj(sending: Sending) -> Iterator[Written]:
    data = proj_pipeline.write(sending.site.frame, sending.unit)
    yield Written(data, read_back.of_pipeline(data, sending.site, sending.unit))


_FORMS = {"dc": _dc, "jxl": _jxl, "loc": _loc, "prj": _prj, "proj": _proj}
