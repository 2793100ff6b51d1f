"""XML as a light tree with line numbers. Entities are refused, and a cut file keeps its start.

The tree remembers what its parser looked at, and whatever else it holds is reported.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from parsers.collector import Collector
from parsers.leftovers import sounds_moving
from parsers.source import Source
from schemas.problems import InputError

_DEEPEST = 100
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Vocabulary:
    """What a format may hold that its parser does not look at.

    An element is named as `Tag` or `Parent/Tag`, which covers all that is inside it, and an
    attribute as `@name`, `Tag@name` or `Tag@*`. The `harmless` change no coordinate and are passed
    over. The `moving` are warned of, with what each holds; so is anything inside one of the
    `measurements` that has a value and the name of a correction. The rest are noted.
    """

    harmless: frozenset[str]
    measurements: frozenset[str]
    moving: Mapping[str, str] = field(default_factory=dict)


class Attributes(Mapping[str, str]):
    """Taking a value marks it as used; `in` does not."""

    __slots__ = ("_values", "untaken")

    def __init__(self, values: dict[str, str]) -> None:
        self._values = values
        self.untaken = values.copy()

    def __getitem__(self, key: str) -> str:
        self.untaken.pop(key, None)
        return self._values[key]

    def get(self, key: str, default: Any = None) -> Any:
        self.untaken.pop(key, None)
        return self._values.get(key, default)

    def __contains__(self, key: object) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


NO_ATTRIBUTES = Attributes({})


class Inherited(Mapping[str, str]):
    """An element's attributes, and then its parent's. A ChainMap is several times as slow."""

    __slots__ = ("own", "parents")

    def __init__(self, own: Attributes, parents: Attributes) -> None:
        self.own = own
        self.parents = parents

    def __getitem__(self, key: str) -> str:
        value = self.own.get(key)
        return self.parents[key] if value is None else str(value)

    def get(self, key: str, default: Any = None) -> Any:
        value = self.own.get(key)
        return self.parents.get(key, default) if value is None else value

    def __contains__(self, key: object) -> bool:
        return key in self.own or key in self.parents

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*self.parents, *self.own]))

    def __len__(self) -> int:
        return len({*self.parents, *self.own})


@dataclass(slots=True, eq=False)
class Node:
    """`tag` has no namespace, as that changes with a format's version."""

    tag: str
    attributes: Attributes
    line: int
    _text: str = ""
    children: list["Node"] = field(default_factory=list)
    # False for an element that the file ends, or is damaged, inside.
    closed: bool = False
    # Whether the parser found it, read its text, or answers for all that is in it.
    _found: bool = False
    _text_read: bool = False
    _passed_over: bool = False

    @property
    def text(self) -> str:
        self._found = self._text_read = True
        return self._text

    def pass_over(self, *keys: str) -> None:
        """For attributes that are harmless here; with no `keys`, for the whole element."""
        self._passed_over |= not keys
        for key in keys:
            self.attributes.get(key)

    def child(self, *path: str) -> "Node | None":
        node = self
        for tag in path:
            node._found = True
            for child in node.children:
                if child.tag == tag:
                    node = child
                    break
            else:
                return None
        node._found = True
        return node

    def value(self, *path: str) -> str:
        node = self.child(*path)
        return node.text.strip() if node else ""

    def walk(self, *tags: str) -> Iterator["Node"]:
        """The whole elements with these tags at any depth, in file order."""
        for child in self.children:
            if child.closed and child.tag in tags:
                child._found = True
                yield child
            if child.children:
                yield from child.walk(*tags)


def has_root(source: Source, tag: str) -> bool:
    return (
        source.head.lstrip().startswith("<")
        and re.search(rf"<(?:\w+:)?{tag}[\s>]", source.head) is not None
    )


class _Builder:
    def __init__(self) -> None:
        self.stack = [Node("", NO_ATTRIBUTES, 1)]
        self.expat: Any = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.stack) > _DEEPEST:
            raise DefusedXmlException
        tracked = Attributes(attributes) if attributes else NO_ATTRIBUTES
        node = Node(tag.rpartition("}")[2], tracked, self.expat.CurrentLineNumber)
        self.stack[-1].children.append(node)
        self.stack.append(node)

    def end(self, _tag: str) -> None:
        self.stack.pop().closed = True

    def data(self, text: str) -> None:
        node = self.stack[-1]
        if node._text or not text.isspace():
            node._text += text

    def close(self) -> None:
        """The tree is the bottom of the stack."""


@contextmanager
def read_tree(out: Collector, vocabulary: Vocabulary) -> Iterator[Node]:
    """The document's root. What has not been looked at when the block ends is reported."""
    root = _parsed(out)
    yield root
    _Audit(out, vocabulary).visit(root, in_measurement=False)


class _Audit:
    def __init__(self, out: Collector, vocabulary: Vocabulary) -> None:
        self.out = out
        self.vocabulary = vocabulary

    def visit(self, node: Node, in_measurement: bool) -> None:
        harmless = self.vocabulary.harmless
        in_measurement = in_measurement or node.tag in self.vocabulary.measurements
        for name, value in node.attributes.untaken.items():
            key = name.rpartition("}")[2]
            names = (f"@{key}", f"{node.tag}@{key}", f"{node.tag}@*")
            if node.closed and value.strip() and harmless.isdisjoint(names):
                suspect = in_measurement and sounds_moving(key) and _is_amount(value)
                self.leave("attribute", key, node.line, names[1], suspect)
        if node.closed and node._text and not node._text_read:
            self.out.unused("text of element", node.tag, node.line)
        for child in node.children:
            if child._passed_over or (child._text_read and _is_leaf(child)):
                continue
            if child.tag in harmless or f"{node.tag}/{child.tag}" in harmless:
                continue
            if _was_entered(child):
                self.visit(child, in_measurement)
            elif child.closed and _holds_something(child):
                suspect = in_measurement and _holds_correction(child)
                self.leave("element", child.tag, child.line, child.tag, suspect)

    def leave(self, kind: str, label: str, line: int, name: str, suspect: bool) -> None:
        effect = self.vocabulary.moving.get(name, "what may be a correction" if suspect else "")
        self.out.unused(kind, label, line, effect=effect)


def _is_leaf(node: Node) -> bool:
    return not node.children and not node.attributes.untaken


def _was_entered(node: Node) -> bool:
    return (
        node._found
        or node._passed_over
        or len(node.attributes.untaken) < len(node.attributes)
        or any(map(_was_entered, node.children))
    )


def _holds_something(node: Node) -> bool:
    return bool(node._text or node.attributes or any(map(_holds_something, node.children)))


def _is_amount(text: str) -> bool:
    """Whether it is a number other than zero."""
    return _NUMBER.fullmatch(text.strip()) is not None and float(text) != 0


def _holds_correction(node: Node, is_named: bool = False) -> bool:
    is_named = is_named or sounds_moving(node.tag)
    return (
        (is_named and _is_amount(node._text))
        or any(
            (is_named or sounds_moving(key)) and _is_amount(value)
            for key, value in node.attributes.untaken.items()
        )
        or any(_holds_correction(child, is_named) for child in node.children)
    )


def _parsed(out: Collector) -> Node:
    builder = _Builder()
    parser: Any = DefusedXMLParser(target=builder)
    builder.expat = parser.parser
    text = out.source.text.content
    # The text is decoded already, and blank lines above the declaration are harmless.
    text = re.sub(r"^(\s*)<\?xml[^>]*\?>", r"\1", text, count=1)
    try:
        parser.feed(text)
        parser.close()
    except DefusedXmlException:
        message = (
            "The XML declares entities or nests without end, which no survey file does. Export it "
            "again."
        )
        raise InputError(
            "unsafe_xml", message, out.source.name, builder.expat.CurrentLineNumber
        ) from None
    except ParseError as failure:
        if not out.source.loss:
            _report_damage(out, failure)
    else:
        if out.source.loss and not out.source.loss.rest:
            # The zeros follow a whole document.
            out.withdraw_loss()
    document = builder.stack[0]
    return document.children[0] if document.children else document


def _report_damage(out: Collector, failure: ParseError) -> None:
    out.was_cut = True
    out.fail(
        "file_cut",
        f"The XML is cut short or damaged here ({str(failure).partition(':')[0]}); only the "
        "records before it were read. Copy or export it again.",
        failure.position[0],
    )
