"""Occupations as converters write them, and as a job's windows declare them. All are simulated."""

import re
from datetime import timedelta

import pytest

from fixtures.simulator.rinex import START
from fixtures.simulator.stop_and_go import Receiver, marker_lines
from pipeline.gnss.stop_and_go.stops import stops_of
from tests.gnss.stop_survey import AXES, BASE, HELD, Survey, are_right, told
from tests.support import parse


def record(flag, *lines, opening=">"):
    return [f"{opening:31}{flag}{len(lines):3}", *lines]


def comment(text):
    return f"{text:60}COMMENT"


def trimble(name, height):
    number = f"{name:60}MARKER NUMBER"
    begin = record(3, comment("Occupation"), *marker_lines(name, height), number)
    return begin, record(2, comment("Kinematic"))


def rtklib(name, height):
    begin = record(3, comment("EVENT"), *marker_lines(name, height), opening="")
    return begin, record(2, comment("EVENT"), *marker_lines("ROVER", None), opening="")


def named_next(name, height):
    return record(3) + record(4, *marker_lines(name, height)), record(2)


def named_last(name, height):
    return record(3), record(4, *marker_lines(name, height)) + record(2)


def with_a_walking_height(name, height):
    return record(3, *marker_lines(name, height)), record(2, *marker_lines(None, 2.5))


def as_version_2(text):
    header, _, body = text.partition("END OF HEADER\n")
    header = header.replace("3.04", "2.11")
    types = f"{'     4    C1    L1    P2    L2':60}# / TYPES OF OBSERV"
    lines = [re.sub("G    4 .*TYPES", types, header) + "END OF HEADER"]
    given = body.splitlines()
    for at, line in enumerate(given):
        if line.startswith("> 2025"):
            names = "".join(own[:3] for own in given[at + 1 : at + 1 + int(line[32:])])
            lines.append(f" {line[4:]}{names[:36]}")
            lines += [f"{'':32}{names[36:]}"] if names[36:] else []
        else:
            lines.append(re.sub(r"^(G\d\d|[> ]  (?= {28}\d))", "", line))
    return "\n".join([*lines, ""])


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("style", [trimble, rtklib, named_next, named_last, with_a_walking_height])
def test_each_stop_has_its_name_its_height_and_its_epochs(style, version):
    rover = Receiver(BASE, "ROVER")
    rover.event(2)
    rover.occupy("FIRST", 1)
    for name, height in (("A 1", 1.6), ("17", 2.05)):
        begin, end = style(name, height)
        rover.stand(1)
        rover.lines += begin
        rover.stand(1)
        rover.event(5)
        rover.stand(1)
        rover.lines += end
    rover.stand(1)
    data = parse(rover.text if version == 3 else as_version_2(rover.text))
    found = [(s.name, s.offset[2], s.first, s.end, s.is_closed) for s in stops_of(data.rinex)]
    assert found[1:] == [("A 1", 1.6, 2, 4, True), ("17", 2.05, 5, 7, True)]
    assert [problem.code for problem in data.problems] == ["event_marks"]


def test_a_nameless_flag_3_where_a_base_s_files_were_joined(tmp_path, setout):
    survey = Survey(tmp_path, setout)
    survey.rover.time = 700
    survey.visit_all(*"ABCDE")
    survey.write()
    file = tmp_path / "base.rnx"
    join = "> 2025 05 12 08 15  0.0"
    assert join in file.read_text()
    file.write_text(file.read_text().replace(join, f"{record(3)[0]}\n{join}"))
    ran, points = survey.job()
    assert (ran.code, told(ran), len(points)) == (0, [], 6)
    assert are_right(AXES @ (points[name] - mark) for name, mark in survey.marks.items())


def window(name, number):
    """Around the three epochs of the stop with this number, in UTC."""
    start, end = (START + timedelta(seconds=65 * number + at - 18) for at in (49, 61))
    return f'[[window]]\nname = "{name}"\nstart = {start:%H:%M:%S}\nend = {end:%H:%M:%S}\n'


def test_windows_declare_the_stops_of_a_file_with_no_events(tmp_path, setout):
    survey = Survey(tmp_path, setout)
    survey.visit_all(*"ABCD")
    survey.visit("E", height=2.2)
    lines = survey.rover.lines
    end = next(at for at, line in enumerate(lines) if "END OF HEADER" in line) + 1
    lines[end:] = [line for line in lines[end:] if re.match(r"> 2025|G\d\d", line)]
    survey.write()
    windows = "".join(window(name, number) for number, name in enumerate("ABCDE"))
    rules = '[[pole]]\nname = "E"\nheight = 2.2\n[[exclude]]\nname = "B"\n'
    ran, points = survey.job(HELD + windows + rules)
    assert (ran.code, told(ran), set(points)) == (0, [], {"BASE", *"ACDE"})
    assert are_right(AXES @ (points[name] - survey.marks[name]) for name in "ACDE")


def test_a_window_picks_and_names_one_stop(tmp_path, setout):
    survey = Survey(tmp_path, setout)
    for number, name in enumerate("ABCD"):
        survey.visit(name, height=1.5 + 0.2 * number)
    survey.write()
    ran, points = survey.job(HELD + window("NEW", 2))
    assert (ran.code, told(ran), set(points)) == (0, [], {"BASE", "NEW"})
    assert are_right([AXES @ (points["NEW"] - survey.marks["C"])])
    (note,) = (p["message"] for p in ran.json["problems"] if p["code"] == "outside_windows")
    assert "A, B, D" in note.replace(" and", ",")
