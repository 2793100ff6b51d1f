"""The app lets no one else in, and nothing in it leads out. Each test starts its own server."""

import json
import re
import socket
import subprocess
import sys
from urllib.parse import quote

import pytest

from pipeline.web import server
from pipeline.web.app import make_app
from pipeline.web.guard import Guard
from pipeline.workbench.root import Root
from tests.support import ROOT, make_job, visible_files
from tests.web.conftest import Client

SECRET = "name,north,east\nOUTSIDER,1.5,2.5\n"


@pytest.fixture
def job(tmp_path):
    (tmp_path / "outside").mkdir()
    (tmp_path / "outside/secret.csv").write_text(SECRET)
    make_job(tmp_path / "root/job")
    return tmp_path / "root/job"


@pytest.fixture
def client(serve, job):
    return serve(job.parent)


def link(path, target):
    try:
        path.symlink_to(target, target.is_dir())
    except OSError:
        pytest.skip("this account may not make links")


def test_it_listens_on_the_loopback_alone():
    with server._bound(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"


def test_the_command_prints_its_address_and_ends_on_a_signal(job):
    command = [sys.executable, "-m", "pipeline.cli", "serve", job, "--no-browser", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=ROOT) as child:
        try:
            url = json.loads(child.stdout.readline())["url"]
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{43}", url)
            assert Client(url).get("/static/app.js").status == 200
        finally:
            child.terminate()
        assert child.stdout.read() == b""
    assert child.returncode == 0 or sys.platform == "win32"


def test_a_port_in_use_is_named(setout, job):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = setout("serve", job, "--port", taken.getsockname()[1], "--no-browser", "--json")
    assert (ran.code, ran.codes) == (2, ["usage"])


def test_the_token_becomes_a_cookie_that_stays_on_the_site(client, serve, job):
    reply = client.send("GET", f"/?token={client.token}", headers={"Cookie": None})
    cookie = reply.headers["Set-Cookie"]
    assert reply.status == 200 and client.token not in reply.text
    assert cookie.startswith(f"setout-{client.port}={client.token};")
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
    assert serve(job).token != client.token


def test_every_route_needs_the_token(client, job):
    app = make_app(Root(job), Guard("", 0))
    values = {"job": client.job[5:], "name": "app.js", "key": "leica", "code": "uk", "kind": "pole"}
    values |= {"number": 1, "run": 1, "index": 0}
    before = visible_files(job)
    rules = list(app.url_map.iter_rules())
    assert len(rules) > 30
    for rule in rules:
        path = rule.build({key: values[key] for key in rule.arguments})[1]
        for method in rule.methods:
            for cookie in (None, f"setout-{client.port}=", f"setout-{client.port}={'x' * 43}"):
                reply = client.send(method, f"{path}?token=%C3%A9", headers={"Cookie": cookie})
                assert (reply.status, reply.headers["Set-Cookie"]) == (403, None), path
    assert visible_files(job) == before


@pytest.mark.parametrize(
    ("method", "headers"),
    [
        ("GET", {"Host": "rebound.example"}),
        ("GET", {"Host": "127.0.0.1.example:{port}"}),
        ("GET", {"Host": "127.0.0.1:1"}),
        ("GET", {"Origin": "http://other.example"}),
        ("GET", {"Sec-Fetch-Site": "same-site"}),
        ("POST", {"Origin": "http://127.0.0.1:1"}),
        ("POST", {"Origin": "null"}),
        ("POST", {"Origin": None}),
    ],
)
def test_another_host_or_origin_is_refused(client, job, method, headers):
    headers = {key: own and own.format(port=client.port) for key, own in headers.items()}
    assert client.send(method, "/" if method == "GET" else "/demo", headers=headers).status == 403
    if "Host" in headers:
        assert client.send("GET", f"/?token={client.token}", headers=headers).status == 403
    assert list(job.parent.iterdir()) == [job]


def test_pages_allow_no_inline_script_and_results_only_the_plans(client):
    policy = client.get(f"{client.job}/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    policy = client.get(f"{client.job}/out/report.html").headers["Content-Security-Policy"]
    assert re.search(r"script-src 'sha256-[^ ;]+';", policy)
    table = client.get(f"{client.job}/out/points.csv").headers
    assert table["Content-Disposition"].startswith("attachment")


def test_no_path_leads_outside(client, job):
    secret = job.parents[1] / "outside/secret.csv"
    client.get(f"{client.job}/")
    for path in ("../../outside/secret.csv", "..\\..\\outside\\secret.csv", str(secret)):
        for page in ("/out/../", "/file?path=", "/lines?path="):
            assert client.get(client.job + page + quote(path)).status == 404
        assert "OUTSIDER" not in client.post("file/preview", {"path": path}).text
        assert "no longer" in client.post("files/decide", {"path": path, "decision": "both"}).text
        assert client.get(f"/static/{quote(path)}").status == 404
    for page in ("//other.example", "http://other.example", "/\\other.example", "/job/1/\r\nA: b"):
        assert client.send("POST", f"/language/uk?back={quote(page)}").headers["Location"] == "/"


@pytest.mark.parametrize(
    "name", ["../x.csv", "a/../../x.csv", "/x.csv", "a\\\\x.csv", "C:x.csv", "NUL.csv", "x.csv."]
)
def test_an_upload_or_a_new_job_cannot_be_put_elsewhere(client, job, name):
    client.get(f"{client.job}/")
    before = set(job.parents[1].rglob("*x.csv*"))
    assert "cannot be a name here" in client.upload({name: b"1"}).text
    client.send("POST", "/new", f"name={quote(name)}")
    made = set(job.parents[1].rglob("*x.csv*")) - before
    assert all(path.parent == job.parent and path.is_dir() for path in made)


def test_an_upload_leaves_the_jobs_state_and_results_alone(client, job):
    client.get(f"{client.job}/")
    before = visible_files(job / "out")
    assert "Left out" in client.upload({"out/points.csv": b"1", ".setout/lock": b"1"}).text
    assert visible_files(job / "out") == before


def test_uploads_have_a_limit(serve, job, monkeypatch):
    monkeypatch.setattr("pipeline.web.app.MAX_UPLOAD_BYTES", 1000)
    monkeypatch.setattr("pipeline.web.pages.files.MAX_UPLOAD_FILES", 2)
    client = serve(job)
    client.upload({"large.rw5": b"x" * 2000})
    client.upload({f"{number}.txt": b"x" for number in range(3)})
    client.upload({"small.txt": b"x"})
    assert [path.name for path in job.glob("*.txt")] == ["small.txt"]
    assert not (job / "large.rw5").exists()


@pytest.mark.parametrize("name", ["more.csv", "job.toml", "field", "out", ".setout"])
def test_a_link_that_leads_outside_stops_the_job(client, job, name):
    outside = job.parents[1] / "outside"
    link(job / name, outside / "secret.csv" if "." in name[1:] else outside)
    assert 'data-code="outside_root"' in client.get(f"{client.job}/").text
    for page in ("/files", "/settings", "/history", "/site", f"/file?path={name}"):
        assert "OUTSIDER" not in client.get(client.job + page).text
    client.upload({"field/new.txt": b"1"})
    client.post("settings", {"site.name": "Changed"})
    assert visible_files(outside) == {"secret.csv": SECRET.encode()}


def test_a_linked_job_outside_is_not_listed(client, job):
    make_job(job.parents[1] / "outside/theirs")
    link(job.parent / "shortcut", job.parents[1] / "outside/theirs")
    assert "shortcut" not in client.get("/").text


@pytest.mark.parametrize(
    "toml",
    [
        '[site]\nnorms = "../../outside/secret.csv"',
        '[site]\ncrs = "+proj=utm +zone=35 +datum=WGS84 +geoidgrids=../g.gtx +type=crs"',
    ],
)
def test_a_setting_that_leads_outside_is_refused(client, job, toml):
    assert "outside the folder" in client.post("settings/text", {"text": toml}).text
    assert not (job / "job.toml").exists()
    (job / "job.toml").write_text(toml)
    assert 'data-code="outside_root"' in client.get(f"{client.job}/").text


def test_nothing_in_the_app_starts_a_program(client, monkeypatch):
    started = []
    monkeypatch.setattr(subprocess, "Popen", lambda *own, **_: started.append(own))
    client.post("settings", {"after": "program", "site.name": "Yard"})
    client.post("site", {"instrument": "leica"})
    assert client.get(f"{client.job}/site/leica.zip").status == 200
    sources = [*ROOT.glob("pipeline/web/**/*.py"), *ROOT.glob("pipeline/workbench/*.py")]
    starter = re.compile(r"subprocess|multiprocessing|os\.(system|start|exec|spawn)|hook|batch")
    assert not started
    assert [path for path in sources if starter.search(path.read_text(encoding="utf-8"))] == []
