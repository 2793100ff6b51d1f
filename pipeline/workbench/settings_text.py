"""Edits of job.toml's text, which keep the user's comments, order and line ends."""

import hashlib
import re
from collections.abc import Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any, Self

import tomlkit
from tomlkit.items import InlineTable

from parsers.registry import cannot_open
from parsers.text import UndecodableError, decode
from pipeline.job.settings_file import settings_in
from pipeline.job.toml_file import parse_toml
from schemas.file_names import SETTINGS_FILE
from schemas.limits import MAX_SETTINGS_BYTES
from schemas.problems import SettingsError
from schemas.settings import JobSettings

_Table = MutableMapping[str, Any]
# A line's comment, where the # is not within quotes.
_REMARK = re.compile(r"""(?:[^#"']|"(?:\\.|[^"\\])*"|'[^']*')*(#.*)""")


@dataclass(frozen=True)
class SetKey:
    """`path` is the tables and then the key. A `value` of None removes it."""

    path: tuple[str, ...]
    value: object


@dataclass(frozen=True)
class AddRule:
    """A table such as [[exclude]]. It replaces one of its kind for the same records."""

    kind: str
    keys: Mapping[str, object]


@dataclass(frozen=True)
class RemoveRule:
    kind: str
    index: int


@dataclass(frozen=True)
class PutTable:
    """Sets `keys` in the table of the array at `path` that has the same `identity`, or adds one."""

    path: tuple[str, ...]
    identity: tuple[str, ...]
    keys: Mapping[str, object]


Edit = SetKey | AddRule | RemoveRule | PutTable


@dataclass(frozen=True)
class SettingsFile:
    """job.toml as it is now. `content` is None if there is none."""

    content: bytes | None

    @classmethod
    def of(cls, folder: Path) -> Self:
        try:
            with (folder / SETTINGS_FILE).open("rb") as stream:
                return cls(stream.read(MAX_SETTINGS_BYTES + 1))
        except FileNotFoundError:
            return cls(None)
        except OSError as failure:
            raise cannot_open(failure, SETTINGS_FILE) from None

    @property
    def checksum(self) -> str:
        return hashlib.sha256(self.content or b"").hexdigest()

    @property
    def text(self) -> str:
        """With LF for its line ends."""
        _check_size(self.content or b"")
        try:
            return decode(self.content).content if self.content else ""
        except UndecodableError as failure:
            message = f"{failure}. Save it as UTF-8."
            raise SettingsError("encoding", message, SETTINGS_FILE, failure.line) from None

    def bytes_of(self, text: str) -> bytes:
        """New text, with this file's line ends."""
        if b"\r" in (self.content or b""):
            text = text.replace("\n", "\r\n")
        content = text.encode(errors="replace")
        _check_size(content)
        return content


def _check_size(content: bytes) -> None:
    if len(content) > MAX_SETTINGS_BYTES:
        message = "The file is over 1 MB, so it is not settings."
        raise SettingsError("too_large", message, SETTINGS_FILE)


def settings_of(text: str) -> JobSettings:
    return settings_in(*parse_toml(text, SETTINGS_FILE))


def edited(text: str, edits: Sequence[Edit]) -> str:
    """
    >>> edit = SetKey(("site", "crs"), "EPSG:5563")
    >>> print(edited("[site]\\ncrs = 'x'  # ours\\n", [edit]), end="")
    [site]
    crs = 'EPSG:5563'  # ours
    """
    for edit in edits:
        # This reports a mistake with its line and remedy, which tomlkit does not.
        parse_toml(text, SETTINGS_FILE)
        # tomlkit would run a new key on to a last line that has no end.
        document = tomlkit.parse(text if text.endswith("\n") or not text else f"{text}\n")
        try:
            if isinstance(edit, SetKey):
                _set(document, edit.path, edit.value)
            elif isinstance(edit, AddRule):
                _add(document, edit)
            elif isinstance(edit, PutTable):
                _put(document, edit)
            else:
                _remove(document, edit)
        except (TypeError, AttributeError, LookupError):
            message = "That setting has an unusual form here. Change it in the file's own text."
            raise SettingsError("settings", message, SETTINGS_FILE) from None
        text = _with_lost_remarks(text, tomlkit.dumps(document))
    return text


def _with_lost_remarks(old: str, new: str) -> str:
    """tomlkit takes away the comments of what it removes, even those above the next table."""
    before, after = old.splitlines(keepends=True), new.splitlines(keepends=True)
    lines = []
    for kind, start, end, new_start, new_end in SequenceMatcher(None, before, after).get_opcodes():
        lines += after[new_start:new_end]
        found = map(_REMARK.match, before[start:end] if kind != "equal" else [])
        lines += [f"{own[1]}\n" for own in found if own and own[1] not in new]
    return "".join(lines)


def _set(table: _Table, path: Sequence[str], value: object) -> None:
    key, *rest = path
    if rest:
        if key not in table and value is not None:
            is_inline = isinstance(table, InlineTable)
            table[key] = tomlkit.inline_table() if is_inline else tomlkit.table()
        if key in table:
            _set(table[key], rest, value)
            # An empty [files."name"] would still have to match a file.
            if not table[key] and "#" not in tomlkit.dumps({key: table[key]}):
                del table[key]
    elif value is None:
        table.pop(key, None)
    elif isinstance(value, dict):
        table[key] = inline = tomlkit.inline_table()
        inline.update(value)
    elif table.get(key) != value or isinstance(value, bool):
        table[key] = value


def _add(document: _Table, rule: AddRule) -> None:
    if rule.kind not in document:
        document[rule.kind] = [dict(rule.keys)]
        return
    rules = document[rule.kind]
    earlier = [_subject(own) for own in rules.unwrap()]
    if _subject(rule.keys) in earlier:
        # It goes to the end, as the later of two rules holds.
        index = earlier.index(_subject(rule.keys))
        rule = AddRule(rule.kind, {**rules.unwrap()[index], **rule.keys})
        del rules[index]
    rules.append(dict(rule.keys))


def _put(document: _Table, put: PutTable) -> None:
    tables: Any = document
    for key in put.path:
        tables = tables.get(key, {})
    if not tables:
        _set(document, put.path, [dict(put.keys)])
        return
    for table in tables:
        # A name may have been typed as a number.
        if all(str(table.get(key)) == str(put.keys.get(key)) for key in put.identity):
            table.update({key: own for key, own in put.keys.items() if key not in put.identity})
            return
    tables.append(dict(put.keys))


def _subject(keys: Mapping[str, object]) -> list[object]:
    return [keys.get(key) for key in ("file", "name", "line", "lines")]


def _remove(document: _Table, rule: RemoveRule) -> None:
    del document[rule.kind][rule.index]
    if not document[rule.kind]:
        del document[rule.kind]
