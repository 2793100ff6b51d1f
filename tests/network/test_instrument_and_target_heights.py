"""A sight runs from `hi` above one mark to `ht` above another. Simulated, by plain geometry.

The sights are under 30 m, where the Earth's curvature and refraction come to under 0.07 mm.
"""

import math

from pytest import approx

from tests.support import MM

FIXED = {"A": (100.0, 200.0, 50.0), "B": (100.0, 224.0, 51.0), "C": (126.0, 210.0, 49.2)}
NEW = (112.0, 211.0, 53.5)
# From, to, hi and ht. No two heights are alike, so that no exchange of them cancels.
SIGHTS = [("A", "P", 1.62, 0.10), ("B", "P", 1.48, 2.15), ("P", "C", 0.24, 1.30)]


def slope_and_zenith(start, end, instrument_height, target_height):
    """In metres and degrees."""
    marks = FIXED | {"P": NEW}
    axis = (*marks[start][:2], marks[start][2] + instrument_height)
    prism = (*marks[end][:2], marks[end][2] + target_height)
    slope = math.dist(axis, prism)
    return slope, math.degrees(math.acos((prism[2] - axis[2]) / slope))


def new_point(ran):
    assert ran.code == 0, ran.json["problems"]
    assert ran.json["degrees_of_freedom"] == 3
    (point,) = (point for point in ran.json["points"] if point["name"] == "P")
    return point["north"], point["east"], point["height"]


def test_a_typed_network(setout, tmp_path):
    lines = ["kind,name,north,east,height,from,to,value,hi,ht"]
    lines += [f"fixed,{name},{n},{e},{h},,,,," for name, (n, e, h) in FIXED.items()]
    lines += ["point,P,112.2,210.9,53,,,,,"]
    for start, end, hi, ht in SIGHTS:
        slope, zenith = slope_and_zenith(start, end, hi, ht)
        lines += [
            f"slope_distance,,,,,{start},{end},{slope:.6f},{hi},{ht}",
            f"zenith,,,,,{start},{end},{zenith / 0.9:.7f}g,{hi},{ht}",
        ]
    (tmp_path / "simulated.csv").write_text("\n".join([*lines, ""]))
    ran = setout("adjust", tmp_path / "simulated.csv", "--json")
    assert new_point(ran) == approx(NEW, abs=0.1 * MM)


def test_gamas_xml(setout, tmp_path):
    lines = [
        f'<point id="{name}" x="{n}" y="{e}" z="{h}" fix="xyz"/>'
        for name, (n, e, h) in FIXED.items()
    ]
    lines += ['<point id="P" x="112.2" y="210.9" z="53" adj="xyz"/>']
    for start, end, hi, ht in SIGHTS:
        slope, zenith = slope_and_zenith(start, end, hi, ht)
        sight = f'to="{end}" from_dh="{hi}" to_dh="{ht}"'
        lines += [
            f'<obs from="{start}"><s-distance {sight} val="{slope:.6f}" stdev="2"/>',
            f'<z-angle {sight} val="{zenith / 0.9:.7f}" stdev="10"/></obs>',
        ]
    (tmp_path / "simulated.gkf").write_text(
        '<gama-local><network axes-xy="ne"><points-observations>'
        + "\n".join(lines)
        + "</points-observations></network></gama-local>"
    )
    ran = setout("adjust", tmp_path / "simulated.gkf", "--json")
    assert new_point(ran) == approx(NEW, abs=0.01 * MM)
