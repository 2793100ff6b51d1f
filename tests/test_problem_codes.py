"""The codes in the source are those of schemas/problem_codes.toml, no more and no fewer.

A code that is computed cannot be seen here; conftest.py checks each one that any test meets.
"""

import ast
import re
from functools import cache

from schemas.problem_codes import problem_codes
from schemas.problems import Problem
from tests.support import ROOT

MAKES_A_PROBLEM = re.compile(
    r"(?:\b(?:error|warning|info|warn|note|fail|ask|report|Problem)|[a-z]Error)\)?$"
)


@cache
def modules():
    return {
        path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
        for package in ("schemas", "parsers", "pipeline")
        for path in (ROOT / package).rglob("*.py")
    }


def code_expressions(module):
    """Each expression that gives a problem its code."""
    for call in ast.walk(module):
        if not isinstance(call, ast.Call):
            continue
        function = ast.unparse(call.func)
        keywords = {keyword.arg: keyword.value for keyword in call.keywords}
        if MAKES_A_PROBLEM.search(function):
            if "code" in keywords:
                yield keywords["code"]
            elif len(call.args) > 1 or (call.args and "message" in keywords):
                yield call.args[0]
        elif function.endswith(".model_copy") and isinstance(keywords.get("update"), ast.Dict):
            update = keywords["update"]
            for key, value in zip(update.keys, update.values, strict=True):
                if getattr(key, "value", None) == "code":
                    yield value


def spelled_out(expression):
    if isinstance(expression, ast.IfExp):
        return spelled_out(expression.body) | spelled_out(expression.orelse)
    return {expression.value} if isinstance(expression, ast.Constant) else set()


def texts_in(tree):
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return {value for value in constants if isinstance(value, str)}


def codes_within_reach(module):
    """The codes that a module spells out or, where it computes one, could build from its texts."""
    codes = set()
    for expression in code_expressions(module):
        if spelled_out(expression):
            codes |= spelled_out(expression)
        elif isinstance(expression, ast.JoinedStr):
            codes |= {start + end for start in texts_in(expression) for end in texts_in(module)}
        elif isinstance(expression, ast.Name):
            codes |= texts_in(module)
    return codes


def test_every_code_in_the_source_is_declared():
    undeclared = {
        f"{path}:{expression.lineno} {code}"
        for path, module in modules().items()
        for expression in code_expressions(module)
        for code in spelled_out(expression) - problem_codes().keys()
    }
    assert undeclared == set()


def test_every_code_that_the_source_tests_for_is_declared():
    compared = {
        code
        for module in modules().values()
        for node in ast.walk(module)
        if isinstance(node, ast.Compare)
        and re.search(r"\b(?:p|problem)\.code$", ast.unparse(node.left))
        for code in texts_in(node)
    }
    assert "bad_record" in compared
    assert compared - problem_codes().keys() == set()


def test_every_declared_code_is_used():
    used = set().union(*map(codes_within_reach, modules().values()))
    assert problem_codes().keys() - used == set()


def test_each_meaning_is_one_sentence():
    for code, declared in problem_codes().items():
        assert declared.meaning.endswith(".") and ". " not in declared.meaning, code


def test_making_a_problem_with_an_undeclared_code_is_noticed(undeclared_codes):
    Problem(severity="info", code="made" + "_up", message="Anything.")
    assert undeclared_codes.pop() == "made_up"


def test_a_stored_problem_with_an_unknown_code_still_loads():
    stored = '{"severity": "warning", "code": "from_a_later_version", "message": "Anything."}'
    assert Problem.model_validate_json(stored).code == "from_a_later_version"
