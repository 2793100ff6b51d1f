"""The manual's generated pages are those that the code gives today."""

import ast

import pytest

from schemas.problem_codes import problem_codes
from tests.reference_pages import PAGES
from tests.support import ROOT
from tests.test_problem_codes import modules, spelled_out


@pytest.mark.parametrize("path", PAGES)
def test_the_page_is_up_to_date(path):
    assert (ROOT / path).read_text(encoding="utf-8") == PAGES[path](), "run `make reference`"


def test_every_code_of_an_error_or_a_warning_has_a_remedy():
    serious = {"error", "warning", "fail", "warn", "ask", "InputError", "SettingsError"}
    codes = {
        code
        for module in modules().values()
        for call in ast.walk(module)
        if isinstance(call, ast.Call) and len(call.args) > 1
        if ast.unparse(call.func).rpartition(".")[2] in serious
        for code in spelled_out(call.args[0])
    }
    assert len(codes) > 200
    assert sorted(code for code in codes if not problem_codes()[code].remedy) == []
