"""A stop-and-go base that is knocked or set up again, in simulated surveys with known marks."""

import numpy as np
import pytest

from fixtures.simulator.stop_and_go import Receiver
from tests.gnss.stop_survey import AXES, BASE, HELD, Survey, are_right, told
from tests.support import rows

# Each stop ends 65 s after the one before, so this is on the way from the fourth to the fifth.
MOVED_AT = 270


class Moving(Survey):
    """The base is moved by `shift`; with a `gap`, it loses lock and so many epochs as well."""

    def __init__(self, folder, setout, names, shift, gap=0, at=MOVED_AT):
        super().__init__(folder, setout)
        self.move = np.array(shift), gap, at
        places = {}
        for number, name in enumerate(names):
            self.visit(name, to=places.setdefault(name, (400 + 9 * number, 20 * number, 3)))

    def write(self, splits=False):
        super().write()
        shift, gap, at = self.move
        base = Receiver(BASE, "BASE", height=1.4)
        header = len(base.lines)
        base.stand(at // 5)
        base.place += shift
        if gap:
            base.lose_lock(gap, flagged=False)
        name = "base.rnx"
        if splits:
            (self.folder / name).write_text(base.text)
            del base.lines[header:]
            name = "base2.rnx"
        base.stand(int(self.rover.time - base.time) // 5 + 2)
        (self.folder / name).write_text(base.text)

    def are_all_right(self, ran, base=BASE):
        fixed = [stop for stop in ran.json["stops"] if stop["status"] == "fixed"]
        return are_right(AXES @ (base + s["vector"] - self.marks[s["name"]]) for s in fixed)


@pytest.mark.parametrize(
    ("names", "shift", "gap", "codes", "kept"),
    [
        ("ABCDEFGH", (0.06, 0, 0), 0, ["base_moved"], "ABCD"),
        ("ABCDEFGH", (0, 0, -0.12), 0, ["base_moved"], "ABCD"),
        ("ABCDEFGH", (3, 3, 0), 6, ["base_moved"], "ABCD"),
        ("ABCDEFGA", (0.06, 0.05, 0), 6, ["base_moved"], "ABCD"),
        ("ABCDEFGA", (0.1, -0.1, 0), 0, ["base_shifted"], "ABCDEFG"),
        ("ABCDEFBA", (0.06, 0.05, -0.1), 6, ["base_shifted"], "ABCDEF"),
        ("ABCDEFBA", (3, 3, 0), 6, ["base_shifted"], "ABCDEF"),
        ("ABCDEFGA", (0, 0, 0), 6, [], "ABCDEFG"),
        ("ABCDEFGH", (0, 0, 0), 6, ["base_interrupted"], "ABCDEFGH"),
    ],
)
def test_later_stops_are_right_or_withheld(tmp_path, setout, names, shift, gap, codes, kept):
    survey = Moving(tmp_path, setout, names, shift, gap)
    ran, misses = survey.stops()
    assert (ran.code, ran.codes, "".join(misses)) == ("base_moved" in codes, codes, kept)
    assert survey.are_all_right(ran)


def test_levelling_the_base_before_the_first_stop_is_no_move(tmp_path, setout):
    survey = Moving(tmp_path, setout, "ABCD", (0.2, 0, 0), at=25)
    ran, misses = survey.stops()
    assert (ran.code, ran.codes) == (0, ["base_set_up"])
    assert are_right(miss + np.array([0.2, 0, 0]) for miss in misses.values())


def test_a_position_that_is_of_the_base_s_later_place_gives_no_early_stop(tmp_path, setout):
    survey = Moving(tmp_path, setout, "ABCDEFGH", (15, 0, 0), 6, at=70)
    survey.write()
    files = tmp_path / "base.rnx", tmp_path / "rover.rnx", "--nav", tmp_path / "nav.rnx"
    later = BASE + 15 * AXES[0]
    options = *files, "--base-xyz", *later, "--json"
    ran = setout("baseline", *options)
    assert (ran.codes, ran.json["status"]) == (["base_moved"], "refused")
    ran = setout("baseline", *options, "--start", "08:01:45")
    assert (ran.code, len(ran.json["stops"])) == (0, 7) and survey.are_all_right(ran, later)


@pytest.mark.parametrize(
    ("names", "codes", "kept"),
    [("ABCDXEFBA", ["base_shifted"], "ABCDEF"), ("ABCDXEFGA", ["base_moved"], "ABCD")],
)
def test_a_base_that_is_set_up_again_between_its_files(tmp_path, setout, names, codes, kept):
    survey = Moving(tmp_path, setout, names, (0.05, -0.08, 0), 14)
    survey.write(splits=True)
    ran, points = survey.job(HELD + '[[exclude]]\nname = "X"\n')
    assert (told(ran), set(points)) == (codes, {"BASE", *kept})
    assert are_right(AXES @ (points[name] - survey.marks[name]) for name in kept)
    rejected = {row["name"] for row in rows(tmp_path / "out/rejected.csv")}
    assert rejected >= set(names) - set(kept)


@pytest.mark.parametrize(("knocked_at", "codes"), [(MOVED_AT, ["base_moved"]), (395, [])])
def test_a_knock_does_not_reach_the_next_set_up(tmp_path, setout, knocked_at, codes):
    survey = Moving(tmp_path, setout, "ABCDEF", (0.3, 0, 0), at=knocked_at)
    survey.write()
    base = Receiver(BASE, "BASE", height=1.5, start=3000, seed=5)
    base.stand(42)
    survey.rover = Receiver(BASE, "ROVER", (400, 0, 3), start=3000, seed=6)
    survey.rover.event(2)
    survey.visit_all("X", "Y", "Z")
    (tmp_path / "base2.rnx").write_text(base.text)
    (tmp_path / "rover2.rnx").write_text(survey.rover.text)
    ran, points = survey.job()
    assert [code for code in ran.codes if code.startswith("base_")] == codes
    assert set(points) == {"BASE", *"ABCDXYZ", *("" if codes else "EF")}
    assert are_right(AXES @ (points[name] - survey.marks[name]) for name in "ABCDXYZ")


def test_a_base_whose_events_carry_it_to_another_mark(tmp_path, setout):
    survey = Moving(tmp_path, setout, "ABCDEFGHIBA", (0, 0, 0))
    survey.write()
    base = Receiver(BASE, "BASE", height=1.4)
    base.stand(67)
    base.event(2)
    base.walk((2, 1, 0), 3)
    base.event(3, "SECOND", 1.6)
    base.stand(75)
    (tmp_path / "base.rnx").write_text(base.text)
    ran, points = survey.job()
    truth = survey.marks | {"BASE": BASE, "SECOND": base.mark()}
    assert (ran.code, told(ran), set(points)) == (0, [], set(truth))
    assert are_right(AXES @ (points[name] - mark) for name, mark in truth.items())


def test_each_of_a_base_s_files_keeps_its_own_position(tmp_path, setout):
    survey = Moving(tmp_path, setout, "ABCDXEFGH", (2, 0, 0), 14)
    survey.write(splits=True)
    second = tmp_path / "base2.rnx"
    second.write_text(second.read_text().replace("1.4000", "1.4001"))
    moved = f'[files."base2.rnx"]\nposition = {(BASE + 2 * AXES[0]).tolist()}\n'
    _, points = survey.job(HELD + moved + '[[exclude]]\nname = "X"\n')
    assert are_right(AXES @ (points[name] - survey.marks[name]) for name in "ABCDEFGH")
