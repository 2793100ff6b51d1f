"""The methods pages' examples: their given numbers go in, and setout must give their results.

A step that setout does not publish is worked out here from the page's formula.
"""

import cmath
import math
import re
from statistics import NormalDist

import numpy as np
import pytest

from fixtures.simulator.rw5 import Quality, Rw5Log
from fixtures.simulator.site import Site
from pipeline.calibration.consensus import RIVAL_MARGIN
from pipeline.calibration.height_model import HeightModel
from pipeline.calibration.slips import plane_model
from pipeline.geodesy.fits import position_cofactors
from pipeline.geodesy.height_fit import SHIFT
from pipeline.gnss.static.base_position import HeldBase
from pipeline.gnss.static.baseline import floor_covariance
from pipeline.gnss.static.integers import Decorrelated, two_best
from pipeline.network.snooping import critical_value
from pipeline.setting_out.decision import decide
from pipeline.site.scale import ground_lengths, scale_of_grid
from tests.manual.pages import assert_shown, cells_of, numbers
from tests.support import MM, ROOT, by_name, rows

RHO = 206_265


def page_text(page):
    return (ROOT / "docs" / "methods" / f"{page}.md").read_text(encoding="utf-8")


class Example:
    """The tables under a heading: observations, if it has any, and then the steps."""

    def __init__(self, page, heading):
        section = page_text(page).split(f"### {heading}\n")[1].split("\n#")[0]
        *observed, steps = map(cells_of, re.findall(r"(?m)(?:^\|.*\n)+", section))
        self.rows = observed[0] if observed else []
        self.unchecked = {row["Step"]: row["Result"] for row in steps}

    @property
    def names(self):
        return [next(iter(row.values())) for row in self.rows]

    def columns(self, *headings):
        return np.array([[numbers(row[key])[0] for key in headings] for row in self.rows])

    def given(self, step):
        return numbers(self.unchecked.pop(step))

    def shows(self, step, *values):
        assert_shown(self.unchecked.pop(step), *map(float, values))


@pytest.fixture
def example():
    """No step of an example may go unchecked."""
    opened = []

    def open_example(page, heading="Example"):
        opened.append(Example(page, heading))
        return opened[-1]

    yield open_example
    assert not any(own.unchecked for own in opened)


def write_csv(path, header, *records):
    lines = [header, *(",".join(map(str, record)) for record in records)]
    path.write_text("\n".join([*lines, ""]), encoding="utf-8")
    return path


def write_list(path, names, places):
    records = [(name, *place) for name, place in zip(names, places, strict=True)]
    return write_csv(path, "name,north,east,height", *records)


def test_screening_and_means(example, setout, tmp_path):
    page = example("means")
    site = Site()
    log = Rw5Log(site, 1, noise=0)
    visits = page.columns("N", "E", "HRMS, m")
    for (north, east, hrms), row in zip(visits, page.rows, strict=True):
        log.wait(3600)
        log.shoot("M", (north, east, 250), quality=Quality(hrms, status=row["Status"].upper()))
    log.write(tmp_path / "day.rw5")
    setout("run", tmp_path)

    rejected = rows(tmp_path / "out/rejected.csv")
    (conflict,) = (row for row in rejected if row["reason"].startswith("conflict"))
    assert len(rejected) == 2
    page.shows("σ of visits 1, 2, 3", *visits[:3, 2] / math.sqrt(2) / MM)
    page.shows("Limit from visit 2, the median", float(conflict["limit"]) / MM)
    page.shows("Visit 1 agrees", math.dist(visits[0, :2], visits[1, :2]) / MM)
    page.shows("Visit 3 is a conflict", float(conflict["value"]) / MM)
    point = by_name(tmp_path / "out/points.csv")["M"]
    mean = site.geodetic((*page.given("Mean of visits 1 and 2"), 250))
    # A billionth of a degree is 0.1 mm.
    found = [float(point["latitude"]), float(point["longitude"])]
    assert found == pytest.approx(mean[:2], abs=1e-9)
    page.shows("Its error", float(point["sd_north"]) / MM)


def test_calibration(example, setout, tmp_path):
    plan = example("calibration", "Example in plan")
    height = example("calibration", "Example in height")
    site, measured = plan.columns("N", "E"), plan.columns("x", "y")
    listed, ellipsoidal = height.columns("H", "h").T
    sigma = plan.given("σ")[0] * MM
    source = write_list(tmp_path / "a.csv", plan.names, np.column_stack([site, listed]))
    target = write_list(tmp_path / "b.csv", plan.names, np.column_stack([measured, ellipsoidal]))
    fit = setout("fit", source, target, "--sigma", sigma, "--json").json
    assert (fit["rejected"], fit["heights"]["rejected"]) == (["K"], ["C"])

    ours, theirs = site[:4] @ [1, 1j], measured[:4] @ [1, 1j]
    sums = np.vdot(ours - ours.mean(), theirs - theirs.mean())
    assert math.degrees(cmath.phase(sums)) == pytest.approx(fit["rotation"])
    misses = [row["horizontal"] / MM for row in fit["residuals"]]
    model = plane_model("rigid", site, measured, sigma)
    without_k, with_all = model.costs(np.array([[True] * 4 + [False], [True] * 5]))
    plan.shows("Means of N, E, x, y", *site[:4].mean(axis=0), *measured[:4].mean(axis=0))
    plan.shows("P, Q", sums.real, sums.imag)
    plan.shows("θ", fit["rotation"])
    plan.shows("Residuals of A, B, C, D", *misses[:4])
    plan.shows("RMS", fit["rms"] / MM)
    plan.shows("K misses this fit by", misses[4])
    plan.shows("Penalty c", model.critical)
    plan.shows("Score without K", without_k)
    plan.shows("Score with all five", with_all)
    assert model.critical == pytest.approx(-2 * math.log(0.002 / 5))

    level = HeightModel(site, listed - ellipsoidal, fit["heights"]["sigma"], SHIFT).model
    without_c, with_all = level.costs(np.array([np.arange(5) != 2, [True] * 5]))
    height.shows("σ", fit["heights"]["sigma"] / MM)
    height.shows("Penalty c", level.critical)
    height.shows("Score with all five", with_all)
    height.shows("Score without C", without_c)
    height.shows("Shift a", fit["heights"]["shift"])
    height.shows("C misses by", abs(fit["heights"]["residuals"][2]["height"]) / MM)

    places = site[:4].mean(axis=0) + np.array([[0, 0], [100, 0]])
    middle, far = sigma / MM * np.sqrt(position_cofactors("rigid", site[:4], places))
    text = page_text("calibration")
    assert f"{middle:.1f} mm at the middle and {far:.1f} mm at 100 m" in text
    assert f"scores within {RIVAL_MARGIN:.1f} of it" in text


def test_ground_and_grid(example):
    page = example("ground-and-grid")
    (north,), (height,), (radius,) = map(page.given, ("N", "h", "R"))
    easts = page.given("E at each end")
    first, second = ((east - 500_000) / 0.9996 for east in easts)
    projection = 0.9996 * (1 + (first**2 + first * second + second**2) / (6 * radius**2))
    reduction = radius / (radius + height)
    scale = scale_of_grid("EPSG:25835", height)
    start, end = (np.array([[north, east, height]]) for east in easts)
    page.shows("Projection", projection)
    page.shows("Height", reduction)
    page.shows("Scale factor", projection * reduction)
    page.shows("Ground length", *ground_lengths(scale, start, end))
    assert scale.along(start, end).factor[0] == pytest.approx(projection * reduction, abs=0.1e-6)


def test_reducing_a_sight(example, setout, tmp_path):
    page = example("total-station")
    north, east, height = page.given("Station N, E, H")
    hi, ht = page.given("hi, ht")
    write_list(
        tmp_path / "control.csv", ["S", "B"], [(north, east, height), (north + 500, east, "")]
    )
    shots = [
        ("S", hi, "T", row["Direction"], row["Zenith angle"], row["S"], ht) for row in page.rows
    ]
    header = "station,hi,target,direction,zenith,slope distance,ht"
    write_csv(tmp_path / "book.csv", header, ("S", hi, "B", "0 00 00", "", "", ht), *shots)
    assert setout("run", tmp_path).code == 0

    def in_dms(degrees):
        minutes, seconds = divmod(round(degrees * 3600), 60)
        return *divmod(minutes, 60), seconds

    station = by_name(tmp_path / "out/stations.csv")["S"]
    target = by_name(tmp_path / "out/points.csv")["T"]
    place = [float(target[key]) for key in ("north", "east", "height")]
    distance, azimuth = cmath.polar(complex(place[0] - north, place[1] - east))
    faces = [np.dot(numbers(row["Zenith angle"]), [1, 1 / 60, 1 / 3600]) for row in page.rows]
    zenith = (faces[0] + 360 - faces[1]) / 2
    slope = page.columns("S").mean()
    page.shows("Collimation", float(station["collimation"]) * 3600)
    page.shows("Index error", float(station["index_error"]) * 3600)
    page.shows("α", *in_dms(math.degrees(azimuth)))
    page.shows("z", *in_dms(zenith))
    page.shows("e", RHO * (1 - 0.13) * slope * math.sin(math.radians(zenith)) / (2 * 6_371_000))
    page.shows("D", distance)
    page.shows("ΔH", place[2] - height)
    page.shows("Target N, E, H", *place)


def test_the_adjustment(example, setout, tmp_path):
    page = example("adjustment")
    records = [("point", "P", "", "", "", "", 1000, 2000)]
    given = page.columns("N", "E", "Distance", "σ, mm")
    for name, (north, east, distance, sigma) in zip(page.names, given, strict=True):
        records.append(("fixed", name, "", "", "", "", north, east))
        records.append(("distance", "", name, "P", distance, sigma * MM, "", ""))
    table = write_csv(tmp_path / "net.csv", "kind,name,from,to,value,sigma,north,east", *records)
    answer = setout("adjust", table, "--json").json
    assert answer["status"] == "ok"

    (point,) = (point for point in answer["points"] if point["name"] == "P")
    observations = answer["observations"]
    page.shows("P", point["north"], point["east"])
    page.shows("v", *(row["residual"] / MM for row in observations))
    page.shows("f", answer["degrees_of_freedom"])
    page.shows("Ratio", answer["sigma0_ratio"])
    # With two degrees of freedom, chi-square has a closed form.
    page.shows("Its 95% range", *(math.sqrt(-math.log(above)) for above in (0.975, 0.025)))
    page.shows("r of each", observations[0]["redundancy"])
    page.shows("w of A", observations[0]["std_residual"])
    page.shows("Least detectable error", observations[0]["detectable"] / MM)
    page.shows("Standard error of N", point["sd_north"] / MM)
    limits = "{:.2f} for up to 10 observations, {:.2f} for 100 and {:.2f} for 1,000"
    assert limits.format(*map(critical_value, (10, 100, 1000))) in page_text("adjustment")


def test_levelling(example, setout, tmp_path):
    page = example("levelling")
    given = dict(zip(page.names, page.columns("Its height", "ΔH to J", "Set-ups"), strict=True))
    lines = [(name, "J", rise, int(setups)) for name, (_, rise, setups) in given.items()]
    table = write_csv(tmp_path / "lines.csv", "from,to,dh,setups", *lines)
    fixed = [f"--fixed={name}={height}" for name, (height, _, _) in given.items()]
    answer = setout("level", table, *fixed, "--sigma", page.given("s")[0] * MM, "--json").json

    (loop,) = (loop for loop in answer["loops"] if loop["points"] == ["B", "J", "A"])
    (junction,) = (point for point in answer["points"] if point["name"] == "J")
    page.shows("W from B to A", loop["misclosure"] / MM)
    page.shows("Its limit", loop["limit"] / MM)
    page.shows("Blunders missed and found", *np.divide(loop["detectable"], MM))
    page.shows("Height of J", junction["height"])
    page.shows("v", *((junction["height"] - at - rise) / MM for at, rise, _ in given.values()))
    page.shows("Ratio", answer["sigma0_ratio"])
    page.shows("Standard error of J", junction["sd_height"] / MM)


def test_a_polar_point(example, setout, tmp_path):
    page = example("stake-out", "Example of a polar point")
    distance, angle, base = page.given("D, β, b")
    peg = complex(1000, 2000) + cmath.rect(distance, math.radians(angle))
    write_list(tmp_path / "control.csv", "SB", [(1000, 2000, 250), (1000 + base, 2000, 250)])
    write_list(tmp_path / "design.csv", "P", [(peg.real, peg.imag, 250)])
    (tmp_path / "job.toml").write_text('[[stakeout.station]]\nname = "S"\nbacksight = "B"\n')
    assert setout("run", tmp_path).code == 0

    sheet = by_name(tmp_path / "out/sheets/polar.csv")["P"]
    share = distance / base
    page.shows("σD", 2 + 2e-3 * distance)
    page.shows("σβ D", distance / MM * 3 / RHO)
    page.shows(
        "The station's share", math.sqrt(1 + share**2 - share * math.cos(math.radians(angle)))
    )
    page.shows("m", float(sheet["predicted_error"]) / MM)
    assert sheet["verdict"] == "pass"


def test_the_as_staked_verdict(example):
    page = example("stake-out", "Example of a verdict")
    tolerance, sigma, count = page.given("T, s, n")
    pegs = np.ones(int(count))
    decided = decide(20 * pegs, tolerance * pegs, sigma * pegs, 0 * pegs, dimensions=2)
    page.shows("g", tolerance - decided.pass_within[0])
    page.shows("Passes up to", decided.pass_within[0])
    page.shows("K", math.sqrt(-2 * math.log(0.003 / count)))
    page.shows("Fails beyond", decided.fail_beyond[0])
    assert decided.verdicts[0] == "not judged"


def test_accepting_whole_cycles(example):
    page = example("static", "Example of the tests")
    floats, sigma = np.array(page.given("â")), np.array(page.given("σ"))
    (least, best), (second_least, second) = two_best(floats, np.eye(2), sigma**2)
    success = math.prod(2 * NormalDist().cdf(1 / (2 * own)) - 1 for own in sigma)
    page.shows("Best set, and its distance", *best, least)
    page.shows("Second set, and its distance", *second, second_least)
    page.shows("Ratio", second_least / least)
    page.shows("Success", 100 * success)
    ambiguities = Decorrelated(np.eye(2), np.eye(2), sigma**2)
    assert [ambiguities.surest(success + step) for step in (-1e-9, 1e-9)] == [2, 1]


def test_a_baselines_least_error(example):
    page = example("static", "Example of the least error")
    # On the equator at Greenwich, X is up, Y east and Z north.
    base = HeldBase(np.array([6_378_137.0, 0, 0]), 0.0, [])
    vector = np.array([0, page.given("Length")[0] * 1000, 0])
    up, _, north = np.sqrt(np.diag(floor_covariance(base, vector, False))) / MM
    page.shows("North and east", north)
    page.shows("Height", up)
