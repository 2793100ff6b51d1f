"""What an XML parser does not look at is reported, and LandXML's units and offsets are applied."""

import math
import random
import re

import pandas as pd
import pytest
from pytest import approx

from fixtures.simulator import formats
from parsers.networks import gama
from parsers.source import Source
from tests.support import MM, by_name, codes, numbers, parse

GAMA = """<gama-local><network><description>SIMULATED</description><points-observations>
<point id="A" x="0" y="0" fix="xy"/><point id="B" x="0" y="50" adj="xy"/>
<obs from="A"><distance to="B" val="50" stdev="2"></distance>
<azimuth to="B" val="100" stdev="9"></azimuth></obs>
</points-observations></network></gama-local>
"""


def said(data):
    return " ".join(problem.message for problem in data.problems)


def with_unknown_parts(text, tags=r"[\w-]+"):
    """The text with an unknown element, or attribute, put at each of some seeded places."""
    places = [found.end() for found in re.finditer(rf"<(?:{tags})(?: [^<>]*[^/])?>", text)]
    for at in random.Random(1).sample(places, min(len(places), 12)):
        yield f"{text[:at]}<Mystery><Inner>7</Inner></Mystery>{text[at:]}"
        if not re.search(r"<(LandXML|JOBFile|Survey)\b[^<]*$", text[:at]):
            yield f'{text[: at - 1]} Mystery="7"{text[at - 1 :]}'


@pytest.mark.parametrize("name", ["landxml", "jobxml"])
def test_an_unknown_part_is_named_and_the_points_are_kept(name):
    text = formats.sample(name, 3)
    clean = parse(text)
    assert not clean.problems
    for changed in with_unknown_parts(text):
        data = parse(changed)
        assert codes(data) == ["not_used"] and '"Mystery"' in said(data), changed
        for key, table in clean.tables.items():
            pd.testing.assert_frame_equal(data.tables[key], table)


def test_an_unknown_part_of_a_network_is_named():
    clean = gama.parse(Source("file", GAMA.encode()))
    assert not clean.problems
    for changed in with_unknown_parts(GAMA, "gama-local|network|distance|azimuth"):
        network = gama.parse(Source("file", changed.encode()))
        assert '"Mystery"' in said(network), changed
        pd.testing.assert_frame_equal(network.observations, clean.observations)


@pytest.mark.parametrize(("size", "code"), [("0.25", "unused_measurement"), ("0", "not_used")])
def test_an_unknown_offset_in_a_shot_is_one_warning(size, code):
    offset = f"<Taped><LeftOffset>{size}</LeftOffset></Taped>"
    data = parse(formats.sample("jobxml", 3).replace("</Circle>", f"</Circle>{offset}"))
    assert codes(data) == [code] and "3 times" in said(data)


def test_a_damaged_record_is_reported_once():
    text = formats.sample("jobxml", 3).replace("<HorizontalCircle>", "<HorizontalCircle>x", 1)
    assert codes(parse(text)) == ["bad_record"]


@pytest.mark.parametrize(("kind", "found"), [("NoAdjustment", []), ("Plane", ["not_used"])])
def test_an_adjustment_without_its_projection_is_noted(kind, found):
    record = f"<HorizontalAdjustmentRecord><Type>{kind}</Type></HorizontalAdjustmentRecord>"
    text = formats.sample("jobxml", 1).replace("<FieldBook>", f"<FieldBook>{record}")
    assert codes(parse(text)) == found


@pytest.mark.parametrize(("ppm", "found"), [(22, []), (45, ["unused_measurement"])])
def test_an_atmosphere_that_changes_in_mid_setup(ppm, found):
    record = f'<AtmosphereRecord ID="9"><PPM>{ppm}</PPM></AtmosphereRecord>'
    text = formats.sample("jobxml", 2).replace("<TargetRecord", f"{record}<TargetRecord")
    assert codes(parse(text)) == found


def survey(body, units='directionUnit="decimal degrees"', setup='orientationAzimuth="0"'):
    return (
        f'<LandXML><Units><Metric linearUnit="meter" angularUnit="decimal degrees" {units}/>'
        f'</Units><Survey><SurveyHeader name="SIMULATED"/><InstrumentSetup id="a" stationName="S" '
        f'instrumentHeight="1.5" {setup}><InstrumentPoint>1000 2000 100</InstrumentPoint>\n{body}'
        "</InstrumentSetup></Survey></LandXML>\n"
    )


def sight(angle='horizAngle="90"', inside="", height='targetHeight="1.5"'):
    return (
        f'<RawObservation {angle} {height} zenithAngle="90" slopeDistance="40">'
        f'<TargetPoint name="P"/>{inside}</RawObservation>'
    )


def backsight(azimuth):
    return f'<Backsight circle="0" {azimuth}><BacksightPoint name="R"/></Backsight>'


def polar(degrees):
    azimuth = math.radians(degrees)
    return (1000 + 40 * math.cos(azimuth), 2000 + 40 * math.sin(azimuth), 100)


OFFSETS = '<OffsetVals offsetInOut="0.3" offsetLeftRight="0.5" offsetUpDown="0.7"/>'
JOBS = {
    "packed directions": (
        survey(backsight('azimuth="30.3000"') + sight(), 'directionUnit="decimal dd.mm.ss"'),
        polar(120.5),
    ),
    "orientation in gon": (
        survey(sight(), 'directionUnit="grads"', 'orientationAzimuth="50" circleAzimuth="10"'),
        polar(126),
    ),
    "no direction unit": (survey(backsight('azimuth="30.5"') + sight(), ""), polar(120.5)),
    "azimuth on the setup": (
        survey(backsight("") + sight(), setup='orientationAzimuth="30"'),
        polar(120),
    ),
    # Looking east, away is east and right is south.
    "offsets": (survey(sight(inside=OFFSETS)), (999.5, 2040.3, 100.7)),
    "azimuth alone": (survey(sight('azimuth="200"'), setup='orientationAzimuth="30"'), polar(200)),
    "height of a target setup": (
        survey('<TargetSetup id="t" targetHeight="2"/>' + sight(height='targetSetupID="t"')),
        (1000, 2040, 99.5),
    ),
    "an unused shot": (survey(sight() + sight('horizAngle="95" unused="true"')), polar(90)),
}


@pytest.mark.parametrize("case", JOBS)
def test_landxml_gives_the_point(setout, tmp_path, case):
    text, place = JOBS[case]
    assert not parse(text).problems
    (tmp_path / "day.xml").write_text(text)
    assert setout("convert", tmp_path / "day.xml", "--out", tmp_path / "points.csv").code == 0
    assert numbers(by_name(tmp_path / "points.csv")["P"]) == approx(place, abs=0.5 * MM)


def test_small_azimuths_of_no_stated_unit_are_radians_with_a_warning():
    data = parse(survey(sight(), "", 'orientationAzimuth="1.5"'))
    assert (data.setups["orientation"][0], codes(data, "warning")) == (1.5, ["unit_unknown"])


def test_heights_in_feet_and_a_point_named_by_reference():
    data = parse(
        '<LandXML><Units><Metric linearUnit="meter" elevationUnit="feet"/></Units><CgPoints>'
        '<CgPoint name="B" pntRef="A"/><CgPoint name="A">1 2 100</CgPoint><CgPoint pntRef="A"/>'
        "</CgPoints><Parcels><Parcel name='a'/><Parcel name='b'/></Parcels></LandXML>"
    )
    assert data.points[["name", "height"]].to_numpy().tolist() == [["A", 30.48], ["B", 30.48]]
    assert said(data) == 'Not used: element "Parcel" (2 times).'
