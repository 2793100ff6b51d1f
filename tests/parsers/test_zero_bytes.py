"""Zero bytes in place of data are a loss in every text format, and padding is not."""

import random

import pytest

from fixtures.simulator import formats
from schemas import InputError
from tests.support import codes, parse

EVERY = [*formats.OPTICAL, *formats.STREAMS, *formats.LEVELS]
LIST = "name,north,east\n" + "".join(f"Вісь{n},100{n}.125,200{n}.250\n" for n in range(9))


@pytest.mark.parametrize("name", EVERY)
def test_zeros_in_place_of_records_are_reported_once(name):
    text = formats.sample(name, 30).encode()
    whole = parse(text)
    rng = random.Random(name)
    for has_rest in (False, True):
        at = rng.randrange(len(text) // 2, len(text) * 3 // 4)
        data = parse(text[:at] + bytes(512) + text[at + 100 :] * has_rest)
        (cut,) = (problem for problem in data.problems if problem.code == "file_cut")
        assert "512 zero bytes" in cut.message and cut.severity != "info"
        assert cut.line == text.count(b"\n", 0, at) + 1
        assert data.record_count <= whole.record_count
        for key, column in (("shots", "slope_distance"), ("gnss", "latitude")):
            assert set(data.tables[key][column].dropna()) <= set(whole.tables[key][column])


@pytest.mark.parametrize("name", EVERY)
def test_a_few_bytes_of_padding_are_silent(name):
    text = formats.sample(name, 3)
    clean = parse(text)
    padded = parse(text + "\0" * 8)
    assert (padded.record_count, padded.problems) == (
        clean.record_count,
        clean.problems,
    )


@pytest.mark.parametrize(
    "padded",
    [
        LIST.encode().ljust(384, b"\0"),
        LIST.encode() + b"\x1a" + bytes(700),
        bytes(60) + LIST.encode(),
        LIST.encode().replace(b"\n", b"\r\n" + bytes(20)),
    ],
    ids=["block", "end mark", "leader", "fill"],
)
def test_serial_padding(padded):
    data = parse(padded)
    assert (list(data.points["name"]), codes(data)) == ([f"Вісь{n}" for n in range(9)], [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le"])
def test_wherever_the_zeros_begin_only_whole_points_are_given(encoding):
    text = LIST.encode(encoding)
    for at in range(len(text) - 70, len(text) - 40):
        data = parse(text[:at].ljust(len(text), b"\0"))
        assert codes(data, "error") == ["file_cut"]
        count = len(data.points)
        assert list(data.points["name"]) == [f"Вісь{n}" for n in range(count)]
        assert list(data.points["east"]) == [2000.25 + n for n in range(count)]


def test_a_stream_is_read_on_but_a_log_of_setups_is_not():
    for name, key, count in (("pos", "gnss", 5), ("rw5", "shots", 3)):
        lines = formats.sample(name, 6).splitlines(keepends=True)
        lines[-3] = "\0" * 600 + "\n"
        assert len(parse("".join(lines)).tables[key]) == count


def test_zeros_after_a_whole_xml_document_lose_nothing():
    assert not parse(formats.sample("landxml", 2) + "\0" * 600).problems


def test_a_file_of_nothing_but_zeros():
    with pytest.raises(InputError, match="zero bytes"):
        parse(bytes(4096))
