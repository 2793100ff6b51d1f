"""A real traverse in three dimensions on a map grid, against STAR*NET's adjustment of it."""

from pytest import approx

from tests.support import CORPUS, MM, by_name, needs_corpus, numbers

pytestmark = needs_corpus
FOLDER = CORPUS / "grid-network"


def test_coordinates_agree_to_a_tenth_of_a_millimetre(setout):
    ran = setout("adjust", FOLDER / "traverse.csv", "--crs", "EPSG:2953", "--json")
    ours = {point["name"]: point for point in ran.json["points"]}
    theirs = by_name(FOLDER / "starnet_result.csv")
    assert (ran.json["status"], set(ours)) == ("ok", set(theirs))
    for name, point in theirs.items():
        assert numbers(ours[name]) == approx(numbers(point), abs=0.1 * MM)
