"""Independent counts and values for the real field files."""

import json

from tests.support import CORPUS

FIELD = CORPUS / "field"
FACTS = json.loads((FIELD / "FACTS.json").read_text(encoding="utf-8")) if FIELD.is_dir() else {}
FACTS.pop("_about", None)


def files(prefix="", having=None):
    names = [
        name
        for name, facts in FACTS.items()
        if name.startswith(prefix) and (not having or facts.get(having))
    ]
    # With nothing to run on, a parametrized test is skipped without a failure.
    assert names or not FACTS, f"no file under {prefix!r} has the fact {having!r}"
    return names
