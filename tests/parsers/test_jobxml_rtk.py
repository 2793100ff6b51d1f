"""JobXML's bases and leaning poles, on simulated files."""

import math

import numpy as np
import pytest

from tests.parsers.simulated_rtk import MARKS, POLE, geocentric, geodetic, miss
from tests.support import codes, parse

BASE_POLE = 1.6
ON_GRID = "<Grid><North>1000</North><East>2000</East><Elevation>50</Elevation></Grid>"


def element(tag, **children):
    return f"<{tag}>{''.join(f'<{key}>{text}</{key}>' for key, text in children.items())}</{tag}>"


def wgs84(name):
    latitude, longitude, height = geodetic(MARKS[name])
    return element("WGS84", Latitude=latitude, Longitude=longitude, Height=height)


def keyed_in(name, place):
    return f"<PointRecord><Name>{name}</Name><Method>Coordinates</Method>{place}</PointRecord>"


def set_up(name):
    return f'<ReferenceRecord ID="on{name}"><AntennaID>base</AntennaID></ReferenceRecord>'


def shot(name, base, method="RTK", antenna=(0, 0, POLE), device=""):
    start = geocentric(np.add(MARKS[base], (0, 0, BASE_POLE)))
    x, y, z = geocentric(np.add(MARKS[name], antenna)) - start
    return (
        f"<PointRecord><Name>{name}</Name><SurveyMethod>{method}</SurveyMethod>"
        f"{element('ECEFDeltas', DeltaX=x, DeltaY=y, DeltaZ=z)}<RTK_Base>{base}</RTK_Base>"
        f"<ReferenceRecordID>on{base}</ReferenceRecordID><AntennaID>rover</AntennaID>{device}"
        "</PointRecord>"
    )


def job(*records, reduced=""):
    antennas = [
        f'<AntennaRecord ID="{key}"><ReducedHeight>{height}</ReducedHeight></AntennaRecord>'
        for key, height in (("base", BASE_POLE), ("rover", POLE))
    ]
    points = "".join(f"<Point><Name>{name}</Name>{wgs84(name)}</Point>" for name in reduced)
    book = "\n".join([*antennas, *records])
    return parse(
        f'<JOBFile jobName="simulated"><FieldBook>\n{book}</FieldBook>'
        f"<Reductions>{points}</Reductions></JOBFile>\n"
    )


def worst_miss(table):
    return max(miss(row, MARKS[row.name]) for row in table.itertuples())


def test_a_chain_of_bases_on_rtk_points():
    chain = [record for to, at in ("BA", "CB", "DC") for record in (set_up(at), shot(to, at))]
    data = job(keyed_in("A", wgs84("A")), *chain)
    assert max(worst_miss(data.gnss), worst_miss(data.bases)) < 0.001
    assert data.gnss.base_line.tolist() == data.bases.line.tolist()
    assert data.bases.kind.tolist() == ["own"] * 3


@pytest.mark.parametrize("reduced", ["A", "C"])
def test_a_base_keyed_in_on_the_grid(reduced):
    data = job(keyed_in("A", ON_GRID), set_up("A"), shot("B", "A"), shot("C", "A"), reduced=reduced)
    assert len(data.gnss) == 2
    assert worst_miss(data.gnss) < 0.001


def test_a_base_that_nothing_places_is_one_error():
    data = job(keyed_in("A", ON_GRID), set_up("A"), shot("B", "A"), shot("C", "A"))
    assert codes(data, "error") == ["base_unplaced"]
    assert data.gnss.empty


@pytest.mark.parametrize(
    ("method", "status", "kind"),
    [
        ("RTK", "fixed", "own"),
        ("NetworkRTK", "fixed", "network"),
        ("NetworkFloat", "float", "network"),
        ("RTKxFill", "xfill", "own"),
        ("RTX", "rtx", "network"),
    ],
)
def test_survey_methods(method, status, kind):
    data = job(keyed_in("A", wgs84("A")), set_up("A"), shot("B", "A", method))
    assert (data.gnss.status[0], data.bases.kind[0]) == (status, kind)


@pytest.mark.parametrize(
    ("kind", "pitch", "roll", "yaw", "antenna"),
    [
        ("InertialTiltComp", -30, 0, 0, (1, 0, math.sqrt(3))),
        ("InertialTiltComp", 0, 30, 0, (0, 1, math.sqrt(3))),
        ("InertialTiltComp", -30, 0, 90, (0, -1, math.sqrt(3))),
        ("InertialTiltComp", 0, 30, 90, (1, 0, math.sqrt(3))),
        ("VerticalTiltError", -1, 1, 0, (0, 0, POLE)),
    ],
)
def test_a_leaning_pole_gives_its_tip(kind, pitch, roll, yaw, antenna):
    attitude = element("Attitude", Pitch=pitch, Roll=roll, Yaw=yaw)
    device = f"<DeviceAxisOrientation><Type>{kind}</Type>{attitude}</DeviceAxisOrientation>"
    records = (set_up("A"), shot("B", "A", antenna=antenna, device=device))
    assert worst_miss(job(keyed_in("A", wgs84("A")), *records).gnss) < 0.001
    assert worst_miss(job(keyed_in("A", ON_GRID), *records, reduced="B").bases) < 0.001
