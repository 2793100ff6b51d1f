"""Corrections that a file records beside a shot, on simulated shots whose answer is plain."""

import pytest
from pytest import approx

from fixtures.simulator import formats
from fixtures.simulator.total_station import Station
from tests.support import MM, by_name, numbers


def point_from(setout, folder, text):
    (folder / "log").write_text(text, encoding="utf-8")
    ran = setout("run", folder, "--json")
    assert ran.code == 0, ran.json["problems"]
    return numbers(by_name(folder / "out/points.csv")["P"], "north", "east")


@pytest.mark.parametrize(
    ("ppm", "is_pending", "prism_constant", "length"),
    [
        (60, "true", 0, 500.030),
        (-24, "true", 0, 499.988),
        (60, "false", 0, 500.000),
        (0, "true", -0.034, 499.966),
        (60, "true", -0.034, 499.996),
    ],
)
def test_ppm_and_the_prism_constant(setout, tmp_path, ppm, is_pending, prism_constant, length):
    """A level sight due east, for which the distance meter read 500 m."""
    text = f"""<JOBFile jobName="SIMULATED"><FieldBook>
    <PointRecord><Name>S</Name>
      <Grid><North>1000</North><East>2000</East><Elevation>100</Elevation></Grid></PointRecord>
    <AtmosphereRecord ID="1"><PPM>{ppm}</PPM>
      <ApplyPPMToRawDistances>{is_pending}</ApplyPPMToRawDistances></AtmosphereRecord>
    <StationRecord ID="2"><StationName>S</StationName>
      <TheodoliteHeight>1.5</TheodoliteHeight><AtmosphereID>1</AtmosphereID></StationRecord>
    <BackBearingRecord><OrientationCorrection>0</OrientationCorrection></BackBearingRecord>
    <TargetRecord ID="3"><PrismConstant>{prism_constant}</PrismConstant>
      <TargetHeight>1.5</TargetHeight></TargetRecord>
    <PointRecord><Name>P</Name><StationID>2</StationID><TargetID>3</TargetID>
      <Circle><HorizontalCircle>90</HorizontalCircle><VerticalCircle>90</VerticalCircle>
      <EDMDistance>500</EDMDistance></Circle></PointRecord>
    </FieldBook></JOBFile>"""
    assert point_from(setout, tmp_path, text) == approx([1000, 2000 + length], abs=0.2 * MM)


@pytest.mark.parametrize(
    ("tag", "point"),
    [
        ("Tv", (1000.0, 2020.4)),
        ("Th", (1000.0, 2019.6)),
        ("Tl", (999.6, 2020.0)),
        ("Tr", (1000.4, 2020.0)),
    ],
    ids=["prism in front", "prism behind", "prism to the left", "prism to the right"],
)
def test_an_eccentric_prism(setout, tmp_path, tag, point):
    """The prism stands 20 m due east, and 0.4 m from the point. Looking east, left is north.

    The coordinates that a Trimble M3 stores with its Tv and Tr shots lie on these sides.
    """
    station = Station("S", (1000.0, 2000.0, 100.0))
    station.shoot("P", (1000.0, 2020.0, 100.0))
    *head, shot = formats.m5(station).splitlines()
    offset = f"For M5|Adr 00001|PI1 {'P':>27}|{tag} {'0.400':>14} m   |{'':22}|{'':22}| "
    text = "\n".join([*head, offset, shot, ""])
    assert point_from(setout, tmp_path, text) == approx(point, abs=0.2 * MM)
