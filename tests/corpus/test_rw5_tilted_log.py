"""A real SurvPC log of leaning poles, against the marks that its controller stored."""

import re

import pytest
from pyproj import Transformer

from tests.support import CORPUS, MM, by_name, needs_corpus, numbers

pytestmark = needs_corpus


def test_the_marks_are_the_controllers(setout, tmp_path):
    log = CORPUS / "field-more" / "survpc612_imu_tilt.rw5"
    text = log.read_text(encoding="utf-8", errors="replace")
    stored = re.findall(r"--GS,PN(\w+),N ([\d.]+),E ([\d.]+),EL([\d.]+)", text)
    (tmp_path / log.name).write_bytes(log.read_bytes())
    (tmp_path / "job.toml").write_text('[quality]\nprofile = "topographic"\n')
    ran = setout("run", tmp_path, "--json")
    points = by_name(tmp_path / "out/points.csv")
    assert (ran.code, len(stored), len(points)) == (0, 6, 6)
    assert not {"unused_measurement", "unknown_record", "tilt_north"} & set(ran.codes)
    to_grid = Transformer.from_crs("EPSG:4619", "EPSG:3006")
    separations = []
    for name, north, east, height in stored:
        *place, above = numbers(points[name], "latitude", "longitude", "ellipsoid_height")
        assert to_grid.transform(*place) == pytest.approx((float(north), float(east)), abs=2 * MM)
        separations.append(above - float(height))
    # The stored heights are above a geoid, which is flat over these ten metres.
    assert max(separations) - min(separations) < 2 * MM
