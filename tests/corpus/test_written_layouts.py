"""What we write, against the columns of lines that instruments wrote."""

import pytest

import parsers
from pipeline.export.registry import WRITERS, export_points
from schemas.layout import ExportSettings
from schemas.result_tables import STAKEOUT
from tests.corpus.facts import FIELD
from tests.support import needs_corpus

pytestmark = needs_corpus


def written(name, format_name, **options):
    """The file's first point: the line that the instrument wrote, and ours."""
    point = parsers.read(FIELD / name).points.iloc[0]
    table = STAKEOUT.from_rows(
        [point[["name", "north", "east", "height", "code"]].to_dict()], role="design"
    )
    path = f"a{WRITERS[format_name].extension}"
    ours = (
        export_points(table, format_name, ExportSettings(**options), path)[0][path]
        .decode()
        .splitlines()
    )
    return (FIELD / name).read_text(encoding="latin-1").splitlines()[point["line"] - 1], ours


def test_gsi16():
    theirs, (ours,) = written("gsi/gsi16_coords.gsi", "gsi16")
    assert ours == theirs


def test_gsi8():
    theirs, (ours,) = written("gsi/gsi8_ertola.gsi", "gsi8")
    # The fifth character says whether a value was measured or keyed in.
    assert {word[:4] + word[5:] for word in ours.split()} < {
        word[:4] + word[5:] for word in theirs.split()
    }


def test_m5():
    theirs, (ours,) = written("m5/trimble_m3_180416_1.m5", "m5")
    assert (ours[:11], ours[16:]) == (theirs[:11], theirs[16:])


def test_sdr33():
    theirs, ours = written("sdr/sdr33_set630_polar.sdr", "sdr33")
    assert (
        len(ours[-1]) == len(theirs)
        and ours[-1][4:20] == theirs[4:20]
        and ours[-1][68:] == theirs[68:]
    )
    assert [float(ours[-1][at : at + 16]) for at in (20, 36, 52)] == [
        float(theirs[at : at + 16]) for at in (20, 36, 52)
    ]
    assert (
        ours[0][:40]
        == (FIELD / "sdr/sdr33_set5f_coords.sdr").read_text(encoding="utf-8").splitlines()[1][:40]
    )


@pytest.mark.parametrize("format_name", ["topcon", "nikon"])
def test_bare_lists(format_name):
    theirs, (ours,) = written("csv/topcon_gpt3000.txt", format_name, topcon_order="PNEZC")
    assert ours == theirs
