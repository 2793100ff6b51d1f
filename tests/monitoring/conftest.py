import pytest


@pytest.fixture
def compared(setout, tmp_path):
    """Runs `compare` on simulated cycles: each maps a mark to its height, or to N, E and H."""

    def run(cycles, *options, dates=None):
        paths = []
        for number, marks in enumerate(cycles):
            rows = [
                (name, *place) if isinstance(place, tuple) else (name, "", "", place)
                for name, place in marks.items()
            ]
            text = "".join(",".join(map(str, row)) + "\n" for row in rows)
            paths.append(tmp_path / f"{dates[number] if dates else f'cycle{number}'}.csv")
            paths[-1].write_text("name,north,east,height\n" + text)
        return setout("compare", *paths, *options, "--json")

    return run
