"""A file on its way to a parser."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from parsers.text import Text, UndecodableError, decode
from parsers.zero_bytes import Loss, has_run
from schemas.problems import InputError
from schemas.settings import FileSettings

# Enough for any format to show itself, so that a large foreign file is never decoded whole.
HEAD_BYTES = 64 * 1024


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes
    settings: FileSettings = field(default_factory=FileSettings)
    # What several formats would each work out in order to recognise the file.
    remembered: dict[str, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    @cached_property
    def text(self) -> Text:
        try:
            return decode(self.data, self.settings.encoding)
        except UndecodableError as failure:
            remedy = self.setting('encoding = "windows-1251"')
            raise InputError(
                "encoding",
                f"{failure}. Copy the file again, or name its real encoding: {remedy}.",
                self.name,
                failure.line,
            ) from None

    @cached_property
    def head(self) -> str:
        """The start of the text, for recognising the format; empty for a binary file."""
        try:
            text = decode(self.data[:HEAD_BYTES])
        except UndecodableError:
            text = decode(self.data[:HEAD_BYTES].removeprefix(b"\xef\xbb\xbf"), "latin-1")
        return "" if text.is_binary else text.content

    @cached_property
    def loss(self) -> Loss | None:
        """The zero bytes at which a text file's data were lost, if it has any."""
        return self.text.loss if has_run(self.data) and self.head else None

    def setting(self, assignment: str) -> str:
        """How to give this file a setting, for a message."""
        return f'in job.toml, under [files."{self.name}"], set {assignment}'
