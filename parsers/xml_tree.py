"""XML as a light tree with line numbers. Entities are refused, and a cut file keeps its start."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from parsers.collector import Collector
from parsers.source import Source
from schemas.problems import InputError

_DEEPEST = 100


@dataclass(slots=True, eq=False)
class Node:
    """`tag` has no namespace, as that changes with a format's version."""

    tag: str
    attributes: dict[str, str]
    line: int
    text: str = ""
    children: list["Node"] = field(default_factory=list)
    # False for an element that the file ends, or is damaged, inside.
    closed: bool = False

    def child(self, *path: str) -> "Node | None":
        node: Node | None = self
        for tag in path:
            node = (
                next((child for child in node.children if child.tag == tag), None) if node else None
            )
        return node

    def value(self, *path: str) -> str:
        node = self.child(*path)
        return node.text.strip() if node else ""

    def walk(self, *tags: str) -> Iterator["Node"]:
        """The whole elements with these tags at any depth, in file order."""
        for child in self.children:
            if child.closed and child.tag in tags:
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
        self.stack = [Node("", {}, 1)]
        self.expat: Any = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.stack) > _DEEPEST:
            raise DefusedXmlException
        node = Node(tag.rpartition("}")[2], attributes, self.expat.CurrentLineNumber)
        self.stack[-1].children.append(node)
        self.stack.append(node)

    def end(self, _tag: str) -> None:
        self.stack.pop().closed = True

    def data(self, text: str) -> None:
        node = self.stack[-1]
        if node.text or not text.isspace():
            node.text += text

    def close(self) -> None:
        """The tree is the bottom of the stack."""


def read_tree(out: Collector) -> Node:
    """The document's root."""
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
        out.was_cut = True
        out.fail(
            "file_cut",
            f"The XML is cut short or damaged here ({str(failure).partition(':')[0]}); only the "
            "records before it were read. Copy or export it again.",
            failure.position[0],
        )
    document = builder.stack[0]
    return document.children[0] if document.children else document
