"""From what a GNSS file records to the position of the mark, on simulated records."""

import pytest
from pyproj import Transformer
from pytest import approx

from fixtures.simulator import formats
from tests.support import MM

TO_GEOCENTRIC = Transformer.from_crs("EPSG:4979", "EPSG:4978")


def assert_reads(setout, path, latitude, longitude, height):
    (point,) = setout("read", path, "--json").json["gnss"]
    # A billionth of a degree is 0.1 mm.
    assert (point["latitude"], point["longitude"]) == approx((latitude, longitude), abs=1e-9)
    assert point["ellipsoid_height"] == approx(height, abs=0.1 * MM)


@pytest.mark.parametrize("place", [(48.92, 24.71, 283.0), (-33.45, -70.66, 560.0)])
def test_nmea_adds_its_geoid_to_its_altitude_in_either_hemisphere(setout, tmp_path, place):
    (tmp_path / "log").write_text(formats.nmea([(0, place)]))
    assert_reads(setout, tmp_path / "log", *place)


def test_a_jobxml_vector_runs_from_antenna_to_antenna(setout, tmp_path):
    base_antenna = TO_GEOCENTRIC.transform(48.92, 24.71, 283.0 + 1.45)
    rover_antenna = TO_GEOCENTRIC.transform(48.93, 24.70, 291.0 + 2.07)
    deltas = "".join(
        f"<Delta{axis}>{end - start:.6f}</Delta{axis}>"
        for axis, start, end in zip("XYZ", base_antenna, rover_antenna, strict=True)
    )
    (tmp_path / "log").write_text(
        f"""<JOBFile jobName="SIMULATED"><FieldBook>
        <PointRecord ID="1"><Name>BASE</Name><WGS84><Latitude>48.92</Latitude>
          <Longitude>24.71</Longitude><Height>283</Height></WGS84></PointRecord>
        <AntennaRecord ID="2"><ReducedHeight>1.45</ReducedHeight></AntennaRecord>
        <ReferenceRecord ID="3"><AntennaID>2</AntennaID></ReferenceRecord>
        <AntennaRecord ID="4"><MeasuredHeight>2</MeasuredHeight>
          <ReducedHeight>2.07</ReducedHeight></AntennaRecord>
        <PointRecord ID="5"><Name>P</Name><SurveyMethod>Fix</SurveyMethod>
          <RTK_Base>BASE</RTK_Base><ReferenceRecordID>3</ReferenceRecordID>
          <AntennaID>4</AntennaID><ECEFDeltas>{deltas}</ECEFDeltas></PointRecord>
        </FieldBook></JOBFile>"""
    )
    assert_reads(setout, tmp_path / "log", 48.93, 24.70, 291.0)
