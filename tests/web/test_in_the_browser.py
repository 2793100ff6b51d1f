"""Whole jobs, done in headless Chromium as a surveyor would, with no terminal."""

import base64
import shutil
import threading
import zipfile

import pytest
from pytest import approx

import parsers
from fixtures.simulator.demo import AXES, CONTROL
from pipeline.job import computing
from tests.support import (
    CORPUS,
    FIXTURES,
    MM,
    by_name,
    make_job,
    needs_corpus,
    numbers,
    visible_files,
)

HOSTILE = '<img src=x onerror="alert(1)">'
DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, bytes] of files) {
    dataTransfer.items.add(new File([Uint8Array.from(atob(bytes), c => c.charCodeAt(0))], name));
  }
  const event = new DragEvent("drop", {dataTransfer, bubbles: true});
  document.querySelector("main").dispatchEvent(event);
}"""


def drop(page, files):
    with page.expect_navigation():
        page.evaluate(DROP, [[name, base64.b64encode(own).decode()] for name, own in files.items()])


def press(page, name, within=None):
    with page.expect_navigation():
        (within or page).get_by_role("button", name=name).click()


def go(page, name):
    with page.expect_navigation():
        page.get_by_role("navigation").get_by_role("link", name=name).click()


def download(page, instrument, folder):
    go(page, "Take to site")
    page.get_by_label("Instrument").select_option(label=instrument)
    press(page, "Prepare its files")
    with page.expect_download() as started:
        page.get_by_role("link", name="Download the zip").click()
    page.get_by_label("Instrument").select_option("")
    assert page.get_by_role("link", name="Download the zip").is_hidden()
    started.value.save_as(folder / "crew.zip")
    with zipfile.ZipFile(folder / "crew.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def assert_the_command_line_agrees(setout, job, zipped):
    """In the job itself, and in a copy that has nothing of the app's but the job's own files."""
    written = visible_files(job / "out")
    assert "Nothing has changed" in setout("run", job).err
    assert setout("run", job, "--force").code == 0
    assert visible_files(job / "out") == written
    copy = shutil.copytree(
        job, job.with_name("copy"), ignore=shutil.ignore_patterns("out", ".setout")
    )
    assert setout("run", copy).code == 0
    assert zipped == {name: (copy / "out/stakeout" / name).read_bytes() for name in zipped}


@pytest.fixture
def empty(tmp_path):
    (tmp_path / "job").mkdir()
    return tmp_path / "job"


def test_from_an_empty_folder_to_a_loaded_rover(setout, serve, page, empty, tmp_path):
    demo = FIXTURES / "demo"
    files = {path.name: path.read_bytes() for path in [*demo.glob("field/*"), *demo.glob("*.*")]}
    rows = [f"{name},{n},{e},{h - 1.35:.3f},{h}\n" for name, (n, e, h) in AXES.items()]
    files["design.csv"] = "".join(
        ["Point,North,East,Existing level,Proposed level\n", *rows]
    ).encode()
    page.goto(serve(empty).url)
    assert "token" not in page.url
    drop(page, files)
    assert "Field data" in page.locator("tr", has_text="2025-05-12.rw5").inner_text()
    assert "Could not be read" in page.locator("tr", has_text="design.csv").inner_text()

    go(page, "Verdict")
    assert "Do not set out" in page.locator(".verdict").inner_text()
    unclear = page.locator("[data-code=columns_unclear]")
    unclear.get_by_label("Height").select_option(label="E: Proposed level")
    press(page, "Use these columns", unclear)
    assert "may be used" in page.locator(".verdict").inner_text()

    # From the plan to a point, and to the raw line that is to go.
    box = page.locator("#plan .at:has(title:text-is('CP1')) use")
    box.scroll_into_view_if_needed()
    with page.expect_navigation():
        box.click(force=True)
    shot = page.locator(".record").first
    assert "GPS,PNCP1,LA48" in shot.inner_text()
    press(page, "Exclude", shot)
    assert "excluded in job.toml" in page.locator(".record").first.inner_text()

    go(page, "Calibration")
    before = by_name(empty / "out/stakeout/gnss.csv")
    settings = (empty / "job.toml").read_bytes()
    page.get_by_label("CP2: In plan").focus()
    page.keyboard.press("Space")
    foreseen = float(page.locator("#moves-plan").inner_text()) * MM
    assert (empty / "job.toml").read_bytes() == settings
    assert page.evaluate("document.activeElement.value") == "CP2"
    press(page, "Keep this change")
    after = by_name(empty / "out/stakeout/gnss.csv")
    chords = [
        [float(after[name][key]) - float(before[name][key]) for key in "xyz"] for name in AXES
    ]
    assert (
        0.2 * MM
        < foreseen
        == approx(max(sum(c * c for c in own) ** 0.5 for own in chords), abs=0.2 * MM)
    )
    press(page, "Accept this calibration")
    assert page.get_by_role("heading", name="Accepted and frozen").is_visible()

    zipped = download(page, "Carlson SurvCE or SurvPC", tmp_path)
    assert {"calibration.loc", "points-csv.csv", "gnss.csv"} <= zipped.keys()
    assert b"CP2" not in zipped["points-csv.csv"]
    assert {
        name: tuple(numbers(row)) for name, row in by_name(empty / "out/stakeout/site.csv").items()
    } == AXES
    assert (empty / "job.toml").read_text(encoding="utf-8").startswith("# A SIMULATED job")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Survey report").click()
    assert opened.value.locator("#plan").get_attribute("style").startswith("--k")
    assert_the_command_line_agrees(setout, empty, zipped)


@needs_corpus
def test_a_real_job_with_its_lists_as_the_office_names_them(setout, serve, page, empty, tmp_path):
    raw = CORPUS / "field/rw5/survce605_s321_short.rw5"
    stored = ["controller_north", "controller_east", "controller_height"]
    shots = parsers.read(raw).gnss.drop_duplicates("name", keep=False).set_index("name")
    control = shots.iloc[:: len(shots) // 6]
    # The controller's own coordinates of other shots are the design, and the truth.
    design = shots.drop(control.index).iloc[::5].rename(index=lambda name: f"peg {name}")
    files = {
        name: table[stored].to_csv(header=["North", "East", "Height"]).encode()
        for name, table in (("known marks.csv", control), ("pegs rev B.csv", design))
    }
    page.goto(serve(empty).url)
    drop(page, files | {raw.name: raw.read_bytes()})
    go(page, "Settings")
    page.get_by_label("Limits for GNSS shots").select_option("topographic")
    press(page, "Save", page.locator("form.fields"))
    go(page, "Verdict")
    for name, role in (("known marks", "Use as the control"), ("pegs rev B", "Add to the design")):
        press(page, role, page.locator("[data-code=list_unused]", has_text=name))
    go(page, "Calibration")
    page.get_by_role("link", name="Choose a map grid").click()
    page.get_by_label("Name or EPSG code").fill("brunswick csrs stereo")
    press(page, "Find")
    page.get_by_label("EPSG:2953").check()
    page.get_by_label("are in this map grid").check()
    press(page, "Use this grid")
    press(page, "Accept this calibration")
    zipped = download(page, "Trimble Access", tmp_path)

    issued = by_name(empty / "out/stakeout/gnss.csv")
    assert len(issued) == len(design) > 3
    for name, row in issued.items():
        for key in ("latitude", "longitude"):
            radians = float(row[key]) * 0.017453292519943295
            assert radians == approx(design.loc[name, key], abs=2 * MM / 6.4e6)
    assert_the_command_line_agrees(setout, empty, zipped)


def test_files_are_taken_on_any_page_of_a_job(serve, page, empty, tmp_path):
    make_job(empty, design=None)
    page.goto(serve(tmp_path).url)
    page.evaluate(DROP, [["design.csv", ""]])
    assert "open a job first" in page.get_by_role("alert").inner_text()
    page.goto(serve(empty).url)
    assert page.locator("#drop-anywhere").is_hidden()
    drop(page, {"design.csv": b"name,north,east,height\nP1,1010,2000,250\n"})
    page.get_by_role("link", name="design.csv").wait_for()
    assert tuple(numbers(by_name(empty / "out/stakeout/site.csv")["P1"])) == (1010, 2000, 250)


def test_a_wrong_reading_is_seen_over_the_control(serve, page, empty):
    make_job(empty, design=None)
    (empty / "design.csv").write_text(
        "".join(f"{k},{e},{n},{h}\n" for k, (n, e, h) in AXES.items())
    )
    page.goto(serve(empty).url)
    go(page, "Files")
    page.get_by_role("link", name="design.csv").click()
    assert page.locator(".said.warning", has_text="from the middle of the control").is_visible()
    page.get_by_label("The first coordinate").select_option(label="east")
    page.locator(".pending").wait_for()
    assert page.locator("p.soft", has_text="from the middle of the control").is_visible()
    assert page.locator("#plan .design").count() == len(AXES)
    assert not (empty / "job.toml").exists()
    press(page, "Read it this way")
    assert tuple(numbers(by_name(empty / "out/stakeout/site.csv")["A1"])) == AXES["A1"]


@pytest.mark.parametrize("language", ["en", "uk"])
def test_every_page_keeps_names_as_text_and_fits_a_tablet(serve, page, tmp_path, language):
    job = tmp_path / "a & b"
    listed = CONTROL | {"'><script>alert(1)</script>": (1000.0, 2100.0, 250.0)}
    log = make_job(job, control=listed, toml=f"[site]\nname = '{HOSTILE}'")
    log.shoot(HOSTILE, (1010, 1930, 250), HOSTILE)
    log.shoot("B2", AXES["B2"])
    log.write(job / "day.rw5")
    (job / "{{ 7 }} 'x'.csv").write_text("Name,North,East,<b>H</b>\n<i>,1.5,2.5,3.5\n")
    client = serve(tmp_path)
    page.set_viewport_size({"width": 768, "height": 1024})
    page.goto(client.url)
    if language == "uk":
        press(page, "Українська")
    pages = "/ /files /points /points/rejected /calibration /grid /site /staked /history /settings"
    others = [f"/point?name={HOSTILE}", "/file?path={{ 7 }} 'x'.csv", "/lines?path=day.rw5&line=30"]
    address = f"http://{client.host}{client.job}"
    for path in [*pages.split(), *others]:
        assert page.goto(address + path).ok
        assert page.get_by_role("heading", level=1).inner_text() == HOSTILE
        assert page.locator("html").get_attribute("lang") == language
        assert page.locator("img, main script, main i").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), path


def test_long_work_shows_progress_and_leaves_the_page_usable(serve, page, empty, monkeypatch):
    make_job(empty)
    page.goto(serve(empty).url)
    released, process = threading.Event(), computing.process
    monkeypatch.setattr(computing, "process", lambda *own: released.wait(120) and process(*own))
    monkeypatch.setattr("pipeline.web.session.PATIENCE", 0.05)
    try:
        # An edit made elsewhere, which the open page notices by itself.
        (empty / "job.toml").write_text('[[exclude]]\nname = "CP1"\n')
        page.locator("#working").wait_for()
        go(page, "Points")
        assert page.locator("#working progress").is_visible()
        page.get_by_role("link", name="CP3").hover()
        assert page.locator("#plan .marked title").text_content() == "CP3"
    finally:
        released.set()
    page.get_by_role("link", name="See what was left out").wait_for()
    assert page.locator("#working").is_hidden()
