"""The report's words in each language, from words.toml."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_args

from schemas.choices import Language

_LANGUAGES = get_args(Language)


@cache
def catalogue(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / f"{name}.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Words:
    language: str
    # Catalogues of a page's own words, which come before words.toml.
    subjects: tuple[str, ...] = ()

    def _texts(self, key: str) -> list[str] | None:
        catalogues = map(catalogue, (*self.subjects, "words"))
        return next((words[key] for words in catalogues if key in words), None)

    def __call__(self, key: str, **values: object) -> str:
        if (texts := self._texts(key)) is None:
            raise KeyError(key)
        return texts[_LANGUAGES.index(self.language)].format(**values)

    def value(self, word: str) -> str:
        """One of the program's own words in a table, such as a verdict; any other is left."""
        return self(key) if self._texts(key := f"is_{word.replace(' ', '_')}") else word

    def message(self, english: str) -> str:
        """A problem's message, or the reason why a record was left out."""
        if self.language == "en":
            return english
        from pipeline.report.translation import translate

        return translate(english, self.language).text

    def headline(self, code: str) -> str:
        """What a problem is, in short. An English page has its message alone."""
        return (
            ""
            if self.language == "en"
            else str(catalogue(f"problems_{self.language}").get(code, ""))
        )
