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
FILES = {
    "mosaic_1m": ("base.obs", "rover.obs", "base.nav"),
    "fujisawa_5km": ("3034078M1.21O", "SEPT078M1.21O", "SEPT078M.21P"),
}


@pytest.mark.parametrize(
    ("pair", "interval", "lag"),
    [("mosaic_1m", 5, 2), ("fujisawa_5km", 5, 2), ("mosaic_1m", 15, 7), ("mosaic_1m", 30, 15)],
)
def test_epochs_between_the_bases_give_the_same_vector(pair, interval, lag):
    base, rover, navigation = (read_file(PAIRS / pair / file).rinex for file in FILES[pair])
    alike, unlike = (
        solve_baseline(
            base.of_epochs(np.arange(0, base.count, interval)),
            rover.of_epochs(np.arange(first, rover.count, interval)),
            Orbits([navigation]),
            BaselineOptions(),
        )
        for first in (0, lag)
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
