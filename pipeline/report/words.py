"""The report's words in each language, from words.toml."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

_LANGUAGES = ("en", "uk")


@cache
def catalogue(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Words:
    language: str

    def __call__(self, key: str, **values: object) -> str:
        return str(catalogue("words")[key][_LANGUAGES.index(self.language)]).format(**values)

    def value(self, word: str) -> str:
        """One of the program's own words in a table, such as a verdict; any other is left."""
        return self(key) if (key := f"is_{word.replace(' ', '_')}") in catalogue("words") else word

    def headline(self, code: str) -> str:
        """What a problem is and what to do, for a language that its message is not in."""
        return (
            ""
            if self.language == "en"
            else str(catalogue(f"problems_{self.language}").get(code, ""))
        )
