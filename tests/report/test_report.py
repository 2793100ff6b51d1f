"""The report and the workbook, in a real browser where one is installed."""

import re

import openpyxl
import pytest
from pytest import approx

from fixtures.simulator.demo import AXES, CONTROL, moved
from pipeline.report.words import catalogue
from schemas.problem_codes import problem_codes
from tests.support import BROWSER, make_job

HOSTILE = '<img src=x onerror="alert(1)">'


def report(folder):
    return (folder / "out/report.html").read_text(encoding="utf-8")


@pytest.fixture
def hostile_job(setout, tmp_path):
    log = make_job(
        tmp_path, design=AXES | {"<b>x</b>": (1050, 2060, 250), "=1+1": (950, 1950, 250)}
    )
    log.shoot("</svg><script>alert(1)</script>", (1010, 1930, 250), HOSTILE)
    log.shoot("B2", moved(AXES["B2"], (0.03, 0, 0)))
    log.write(tmp_path / "day.rw5")
    setout("run", tmp_path)
    return tmp_path


@pytest.mark.skipif(BROWSER is None, reason="no Chromium on PATH; .ci/run installs it")
def test_in_chromium(hostile_job):
    from playwright.sync_api import sync_playwright

    address = (hostile_job / "out/report.html").as_uri()
    events = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=BROWSER,
            args=["--disable-background-networking", "--disable-component-update"],
        )
        page = browser.new_page(viewport={"width": 390, "height": 800})
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happening: events.append(happening))
        page.on("request", lambda request: request.url == address or events.append(request.url))
        page.goto(address)

        def drawn():
            first, second = (
                page.locator(f"#plan .at:has(title:text-is('{name}')) use").bounding_box()
                for name in ("CP1", "CP3")
            )
            return second["x"] - first["x"], second["y"] - first["y"], first["width"]

        east, down, size = drawn()
        assert -down / east == approx((1103.207 - 921.418) / (2021.874 - 1897.262), rel=0.01)
        bar = page.locator("#scale")
        assert bar.bounding_box()["width"] / float(bar.inner_text().split()[0]) == approx(
            east / (2021.874 - 1897.262), rel=0.02
        )
        assert "<b>x</b>" in page.locator("#plan text:visible").all_text_contents()
        assert (
            page.locator("img, #plan b").count() == 0
            and HOSTILE in page.locator("body").text_content()
        )
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.click("#zoom-in")
        assert drawn() == approx((2 * east, 2 * down, size), rel=0.01)
        browser.close()
    assert events == []


def test_the_workbook_keeps_text_as_text_and_numbers_as_numbers(hostile_job):
    book = openpyxl.load_workbook(hostile_job / "out/results.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert [cell.value for cell in book["Pegs"][2]][:3] == ["B2", "FAIL", approx(30, abs=6)]


def test_the_answer_comes_first_and_empty_sections_are_left_out(setout, demo):
    setout("run", demo)
    text = report(demo).partition("<body>")[2]
    assert "HRMS 6" in text and "HRMS up to 0.02 m" in text and "max_hrms" not in text
    order = [
        text.index(words)
        for words in ("may be used", "CP4 was rejected", "Site plan", "Calibration</h2>", "SHA-256")
    ]
    assert order == sorted(order)
    assert "As staked" not in text and "Levelling" not in text


def test_a_failed_run_says_why(setout, tmp_path):
    make_job(
        tmp_path, control={name: (e, n, h) for name, (n, e, h) in CONTROL.items()}, truth=CONTROL
    )
    setout("run", tmp_path)
    assert "Do not set out" in report(tmp_path) and "north and east are swapped" in report(tmp_path)
    make_job(tmp_path)
    setout("run", tmp_path)
    (tmp_path / "job.toml").write_text("[quality]\nprofil = 1")
    assert setout("run", tmp_path).code == 2
    assert "profil" in report(tmp_path) and not (tmp_path / "out/stakeout").exists()


def test_ukrainian_and_gon(setout, demo):
    (demo / "job.toml").write_text('[report]\nlanguage = "uk"\nangles = "gon"')
    setout("run", demo)
    text = report(demo)
    assert (
        "Розмічувальні файли можна використовувати" in text and "Опорний пункт відбраковано" in text
    )
    assert float(re.search(r"Поворот</dt><dd>([\d.]+) гон", text)[1]) == approx(
        32.5 / 0.9, abs=0.002
    )
    assert "Підсумок" in openpyxl.load_workbook(demo / "out/results.xlsx").sheetnames


def test_every_problem_of_a_job_has_a_ukrainian_heading():
    headed = catalogue("problems_uk").keys()
    of_a_job = {code for code, declared in problem_codes().items() if declared.given_by == "job"}
    assert of_a_job - headed == set()
    assert headed - problem_codes().keys() == set()
