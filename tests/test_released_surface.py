"""Nothing that a release offered to other programs may go."""

from tests.released_surface import surface
from tests.support import FIXTURES


def test_everything_released_is_still_there(tmp_path):
    records = sorted((FIXTURES / "stored").glob("surface-*.txt"))
    released = {line for path in records for line in path.read_text(encoding="utf-8").splitlines()}
    assert len(released) > 1000
    assert sorted(released - set(surface(tmp_path))) == []
