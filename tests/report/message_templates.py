"""Finds the source's sentences and phrases that can become part of a problem's message.

`python -m tests.report.message_templates` lists those that have no Ukrainian yet.
"""

import ast
import re
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

from pipeline.report.translation import message_catalogue
from schemas.problem_codes import problem_codes
from tests.support import ROOT

# Phrases that look like messages but are headings, keywords of a format or other commands' output.
NOT_MESSAGES = Path(__file__).with_name("not_messages.txt")

# Their text is printed or drawn as it is, but for what they spell out in making a problem.
_PRINTED = ("pipeline/cli/", "pipeline/report/", "pipeline/job/template.py")
_NOT_PRINTED = ("pipeline/report/outcome.py", "pipeline/report/plots.py")
_NO_MESSAGE_INSIDE = re.compile(
    r"re\.\w+|Field|Vocabulary|TypeError|KeyError|AssertionError|RuntimeError|.*\.execute"
    r"|.*\.(?:startswith|endswith|split|partition|replace|removeprefix|removesuffix)"
)
# Stands for a value in an f-string.
_SLOT = "\0"
_SENTENCE_BREAK = re.compile(r"(?<=[.?])\s+|(?<=[a-z\0]\.)(?=\0(?:$|\0| [A-Z]))")
_SENTENCE_AS_VALUE = re.compile(r"^(?:\0 ?)+(?=[A-Z][a-z]+\b)")
_PROSE = re.compile(
    r"(?<![\w.`-])[A-Za-z]?[a-z][,:;]? [a-z]|[a-z]{2}[,:;]? [A-Za-z\d\"\[`{(-]|[}\"],? [a-z]{2}"
)


@dataclass(frozen=True)
class Found:
    text: str
    file: str
    line: int
    # Whether it is spelled out in the very call that makes a problem.
    is_of_a_problem: bool = False


def _spellings(node):
    """Each text that an expression can give, with what is not spelled out as a slot."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return [node.value]
    if isinstance(node, ast.IfExp) and _is_text(node.body) and _is_text(node.orelse):
        return _spellings(node.body) + _spellings(node.orelse)
    if isinstance(node, ast.FormattedValue):
        return _spellings(node.value)
    if isinstance(node, ast.JoinedStr):
        return ["".join(parts) for parts in product(*map(_spellings, node.values))]
    if isinstance(node, ast.BinOp) and _is_text(node):
        return ["".join(parts) for parts in product(_spellings(node.left), _spellings(node.right))]
    return [_SLOT]


def _is_text(node):
    if isinstance(node, ast.IfExp):
        return _is_text(node.body) and _is_text(node.orelse)
    if isinstance(node, ast.BinOp):
        return isinstance(node.op, ast.Add) and (_is_text(node.left) or _is_text(node.right))
    return isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str)


def _values_in(node):
    """The expressions that `_spellings` makes slots of."""
    if isinstance(node, ast.FormattedValue):
        yield from _values_in(node.value)
    elif not _is_text(node):
        yield node
    elif isinstance(node, ast.IfExp):
        yield from _values_in(node.body)
        yield from _values_in(node.orelse)
    elif isinstance(node, ast.BinOp):
        yield from _values_in(node.left)
        yield from _values_in(node.right)
    else:
        for part in getattr(node, "values", ()):
            yield from _values_in(part)


def _is_counted(node):
    return isinstance(node, ast.Call) and ast.unparse(node.func) == "counted"


def _texts(node):
    """Each outermost expression of text, but for docstrings, patterns and comparisons."""
    is_docstring = isinstance(node, ast.Expr) and _is_text(node.value)
    is_other_call = isinstance(node, ast.Call) and _NO_MESSAGE_INSIDE.fullmatch(
        ast.unparse(node.func)
    )
    if is_docstring or is_other_call or _is_counted(node) or isinstance(node, ast.Compare):
        return
    is_text = isinstance(node, ast.expr) and _is_text(node)
    if is_text:
        yield node
    for child in _values_in(node) if is_text else ast.iter_child_nodes(node):
        yield from _texts(child)


def _sentences(spelling):
    for number, piece in enumerate(_SENTENCE_BREAK.split(spelling)):
        # What is added after another sentence begins with a space.
        is_added = number == 0 and re.match(r" [A-Z][a-z]*\b", piece)
        piece = _SENTENCE_AS_VALUE.sub("", piece.lstrip() if is_added else piece)
        text = piece.replace("{", "{{").replace("}", "}}").replace(_SLOT, "{}")
        if _PROSE.search(text) and "\\" not in text and "\n" not in text:
            yield text.removesuffix(".")


@cache
def _modules():
    paths = (
        path
        for package in ("schemas", "parsers", "pipeline")
        for path in sorted((ROOT / package).rglob("*.py"))
    )
    named = {path.relative_to(ROOT).as_posix(): path for path in paths}
    return {file: ast.parse(path.read_text(encoding="utf-8")) for file, path in named.items()}


def _in_calls_with_a_code(module):
    return {
        id(call.args[1])
        for call in ast.walk(module)
        if isinstance(call, ast.Call) and len(call.args) > 1
        if getattr(call.args[0], "value", None) in problem_codes()
    }


@cache
def phrases():
    """Every sentence or part of one, with {} for each value, and with no final full stop."""
    return [
        Found(text, file, node.lineno, id(node) in of_problems)
        for file, module in _modules().items()
        for of_problems in [_in_calls_with_a_code(module)]
        for node in _texts(module)
        if id(node) in of_problems or file in _NOT_PRINTED or not file.startswith(_PRINTED)
        for spelling in _spellings(node)
        for text in _sentences(spelling)
    ]


@cache
def nouns():
    """What `counted` is spelled out to count."""
    return [
        Found(noun.removeprefix("more "), file, node.lineno)
        for file, module in _modules().items()
        for node in ast.walk(module)
        if _is_counted(node) and not file.startswith(_PRINTED)
        for noun in _spellings(node.args[1])
        if "\0" not in noun
    ]


def not_messages():
    return set(NOT_MESSAGES.read_text(encoding="utf-8").splitlines())


def untranslated():
    catalogue = message_catalogue("uk")
    known = catalogue["phrases"].keys() | catalogue["counted"].keys() | not_messages()
    missing = [found for found in phrases() if found.text not in known]
    return missing + [found for found in nouns() if found.text not in catalogue["counted"]]


if __name__ == "__main__":
    for found in untranslated():
        print(f"{found.file}:{found.line}: {found.text}")
