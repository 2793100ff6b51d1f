"""Loads the norm tables that ship with setout, and a user's own over them."""

from pathlib import Path

from pipeline.job.toml_file import read_toml, validated
from schemas.norms import Norms

_BUILT_IN = Path(__file__).parent / "norm_tables"


def load_norms(own: Path | None = None) -> Norms:
    """A class in `own` is added to the built-in ones, or replaces the one of its name."""
    tables: dict[str, dict[str, object]] = {kind: {} for kind in Norms.model_fields}
    for path in [*sorted(_BUILT_IN.glob("*.toml")), *filter(None, [own])]:
        norms = validated(Norms, *read_toml(path, path.name), path.name)
        for kind, classes in tables.items():
            classes.update(getattr(norms, kind))
    return Norms.model_validate(tables)
