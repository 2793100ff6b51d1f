"""Alignments against buildingSMART's published tables and their designers' own coordinates."""

import csv
import math

import numpy as np
import pytest
from pytest import approx

import parsers
from pipeline.design.centre_line import centre_line
from pipeline.geodesy.clothoids import clothoid_chords
from pipeline.geodesy.tin import heights_on
from tests.support import CORPUS, MM, needs_corpus, numbers

pytestmark = needs_corpus
DESIGNS = CORPUS / "designs"
RAIL = DESIGNS / "rail/Alignment_exchange.xml"


def lines_of(path):
    checked = [centre_line(stated) for stated in parsers.read(path).alignments]
    assert [problem for _, problems in checked for problem in problems] == []
    return [line for line, _ in checked]


def table(name):
    with (DESIGNS / "rail" / name).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize("name", ["100m_inf_300", "100m_300_1000", "100m_-300_-inf"])
def test_clothoid_tables(name):
    along, x, y = np.loadtxt(DESIGNS / "clothoids" / f"{name}.txt").T
    first, last = (1 / float(radius) for radius in name.split("_")[1:])
    chords = clothoid_chords(first, (last - first) / 100, along)
    assert np.abs(chords - (x + 1j * y)).max() < 0.1 * MM


def test_rail_segment_starts():
    (rail,) = lines_of(RAIL)
    chainage = -153.1
    for row in table("Alignment_horizontal.csv"):
        # A hair before the start, so that the place is computed along the element before.
        places, azimuths = rail.route.at(np.array([chainage - 0.0002]))
        assert places[0] == approx(numbers(row, "Start Point Y", "Start Point X"), abs=MM, rel=0)
        assert math.pi / 2 - azimuths[0] == approx(float(row["Start Direction"]), abs=1e-6)
        chainage += float(row["Segment Length"])
    assert rail.route.end == approx(chainage, abs=MM)


def test_rail_profile():
    (rail,) = lines_of(RAIL)
    rows = [
        numbers(row, "Start Dist Along", "Start Height") for row in table("Alignment_vertical.csv")
    ]
    along, heights = np.array(rows).T
    assert rail.heights(along - 153.1) == approx(heights, abs=MM)
    ends = [end for curve in rail.profile.curves for end in (curve.start, curve.end)]
    assert ends == approx(along[1:] - 153.1, abs=MM)
    # Half way round a crest of radius 5,000 m, the level has fallen by x² / 2R.
    assert rail.heights(along[1:2] - 153.1 + 25) == approx([5 - 25**2 / 10_000], abs=0.1 * MM)


def test_rail_signals(setout, tmp_path):
    """Their places come from the published segments, integrated in small steps."""
    segments = table("Alignment_horizontal.csv")
    starts = np.cumsum([0, *(float(row["Segment Length"]) for row in segments)])
    listed = ["name,north,east"]
    signals = table("Signals_positions.csv")
    for signal in signals:
        along, left = numbers(signal, "Distance Along", "Offset Horizontal")
        index = np.searchsorted(starts, along) - 1
        row = segments[index]
        x, y, direction = numbers(row, "Start Point X", "Start Point Y", "Start Direction")
        radii = numbers(row, "Start Radius of Curvature", "End Radius of Curvature ")
        first, last = (1 / radius if radius else 0 for radius in radii)
        steps = np.linspace(0, along - starts[index], 2001)
        rate = (last - first) / float(row["Segment Length"])
        tangents = np.exp(1j * (direction + first * steps + rate * steps**2 / 2))
        run = ((tangents[1:] + tangents[:-1]) / 2 * np.diff(steps)).sum()
        place = complex(x, y) + run + 1j * left * tangents[-1]
        listed.append(f"{signal['Name']},{place.imag:.4f},{place.real:.4f}")
    (tmp_path / "signals.csv").write_text("\n".join([*listed, ""]))
    found = setout("cogo", "offsets", RAIL, tmp_path / "signals.csv", "--json").json["points"]
    mileages = [float(row["Mileage"]) for row in table("Stationing_values_signals.csv")]
    assert [point["chainage"] for point in found] == approx(mileages, abs=MM)
    assert [point["offset"] for point in found] == approx([-3, 3], abs=MM)
    assert [point["design_height"] for point in found] == approx([5, 2], abs=MM)


def test_every_tram_element_closes():
    lines = lines_of(DESIGNS / "tram_alignments.xml")
    assert sum(len(line.stated.elements) for line in lines) == 66
    for line in lines:
        stated = [complex(*element.end) for element in line.stated.elements]
        assert np.abs(line.route.element_ends()[0] - stated).max() < 0.1 * MM
        assert line.profile is not None


def test_the_roads_profile_lies_on_its_surface():
    (road,) = lines_of(DESIGNS / "road/alignment.xml")
    (surface,) = parsers.read(DESIGNS / "road/surface.xml").surfaces
    chainages = np.arange(0, 37.3, 0.25)
    gaps = heights_on(surface.faces, road.route.at(chainages)[0]).height - road.heights(chainages)
    assert np.isfinite(gaps).sum() > 100
    # The faces are flat, and so cut the corners of the vertical curves.
    assert np.nanmax(np.abs(gaps)) < 5 * MM


def test_a_subdivision_in_feet_closes_and_its_overlapping_curves_give_no_levels():
    """The loop's first two parabolas need 175 ft between vertices that are 166.8 ft apart."""
    stated = parsers.read(CORPUS / "field/landxml/landdesktop_subdivision.xml").alignments
    found = {own.name: [problem.code for problem in centre_line(own)[1]] for own in stated}
    assert found.pop("loop") == ["profile_refused"]
    assert list(found.values()) == [[]] * 5
