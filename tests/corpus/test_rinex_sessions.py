"""Real logs, cut up or thinned, against the same logs whole."""

import re

import numpy as np
import pytest

from parsers.gnss.rinex import read_file
from pipeline.gnss.orbits.satellites import Orbits
from pipeline.gnss.static.baseline import BaselineOptions, solve_baseline
from tests.support import CORPUS, MM, needs_corpus

pytestmark = needs_corpus
PAIRS = CORPUS / "rinex/baselines"


@pytest.mark.parametrize(
    ("pair", "files"),
    [
        ("mosaic_1m", ("base.obs", "rover.obs", "base.nav")),
        ("fujisawa_5km", ("3034078M1.21O", "SEPT078M1.21O", "SEPT078M.21P")),
    ],
)
def test_epochs_two_seconds_apart_give_the_same_vector(pair, files):
    base, rover, navigation = (read_file(PAIRS / pair / file).rinex for file in files)
    alike, unlike = (
        solve_baseline(
            base.of_epochs(np.arange(0, base.count, 5)),
            rover.of_epochs(np.arange(lag, rover.count, 5)),
            Orbits([navigation]),
            BaselineOptions(),
        )
        for lag in (0, 2)
    )
    assert unlike.status == "fixed"
    assert np.linalg.norm(unlike.vector - alike.vector) < 5 * MM


def test_a_version_2_log_in_pieces_gives_the_very_same_vector(setout, tmp_path):
    base, rover, navigation = (
        PAIRS / "geonet_3km" / file for file in ("07590920.05o", "30400920.05o", "07590920.05n")
    )
    header, *epochs = re.split(r"(?m)^(?= 05  4  2 )", base.read_text(encoding="utf-8"))
    pieces = [header + "".join(epochs[at : at + 30]) for at in range(0, len(epochs), 30)]
    for index, text in enumerate(pieces):
        (tmp_path / f"piece{index}.05o").write_text(text, encoding="utf-8")
    (tmp_path / "backwards.05o").write_text("".join(pieces[::-1]), encoding="utf-8")
    whole, *joined = (
        setout("baseline", file, rover, "--nav", navigation, "--json").json
        for file in (base, tmp_path / "piece*", tmp_path / "backwards.05o")
    )
    assert (len(pieces), whole["status"]) == (4, "fixed")
    assert joined == [whole, whole]
