"""Independent counts and values for the real field files."""

import json

from tests.support import CORPUS

FIELD = CORPUS / "field"
FACTS = json.loads((FIELD / "FACTS.json").read_text(encoding="utf-8")) if FIELD.is_dir() else {}
FACTS.pop("_about", None)


def files(prefix="", having=None):
    return [
        name
        for name, facts in FACTS.items()
        if name.startswith(prefix) and (not having or facts.get(having))
    ]
