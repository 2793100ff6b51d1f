"""What a parser does not take is reported without its asking."""

from parsers.collector import Collector
from parsers.leftovers import Parts
from parsers.numbers import number
from parsers.source import Source

WORDS = Parts("word", frozenset({"weather"}), {"offset": "an offset"})


def read(*lines):
    out = Collector(Source("file", b""))

    def handle(text):
        record = out.tagged(dict(word.split("=") for word in text.split()), WORDS)
        number(record["value"], "value")

    out.feed(lines, handle)
    return [(p.severity, p.line, p.message) for p in out.finish("test").problems]


def test_what_is_taken_harmless_or_empty_is_silent():
    assert read("value=1 weather=rain offset=") == []


def test_the_unknown_is_one_note_with_counts():
    found = read("value=1", "value=1 a=2 b=3", "value=1 a=2")
    assert found == [("info", 2, 'Not used: word "a" (2 times), word "b".')]


def test_what_could_move_a_point_is_one_warning():
    ((severity, line, message),) = read("value=1 offset=2", "value=1 offset=3")
    assert (severity, line) == ("warning", 1)
    assert '"offset" holds an offset' in message and "2 times" in message


def test_a_refused_record_is_reported_once():
    assert [severity for severity, *_ in read("value=x offset=2")] == ["error"]


def test_rubbish_gives_a_short_note():
    ((*_, message),) = read(*(f"value=1 tag{n}=1" for n in range(5000)))
    assert len(message) < 1000 and "others (4,970 times)" in message
