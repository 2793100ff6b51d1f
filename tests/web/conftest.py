"""The real server, on a port of its own, and two ways to use it: a browser, and plain requests."""

import html
import http.client
import re
import secrets
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import urlencode, urlsplit

import pytest

from pipeline.web.server import listening
from tests.support import BROWSER


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()


class Client:
    """Sends what a browser that has been let in would. A header of None is left out."""

    def __init__(self, url):
        self.url, self.host = url, urlsplit(url).netloc
        self.port, self.token = urlsplit(url).port, url.partition("token=")[2]

    def send(self, method, path, body=None, headers=None):
        usual = {"Host": self.host, "Cookie": f"setout-{self.port}={self.token}"}
        if method == "POST":
            usual["Origin"] = f"http://{self.host}"
            usual["Content-Type"] = "application/x-www-form-urlencoded"
        headers = {key: own for key, own in (usual | (headers or {})).items() if own is not None}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, path, body, headers)
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read())
        finally:
            connection.close()

    def get(self, path, /, **query):
        return self.send("GET", path + (f"?{urlencode(query)}" if query else ""))

    @cached_property
    def job(self):
        """The address of the first job."""
        return re.search(r"/job/[0-9a-f]+", self.get("/").text)[0]

    def seen(self):
        return re.search(r'name="seen" value="(\w+)"', self.get(f"{self.job}/settings").text)[1]

    def post(self, page, fields=(), seen=None):
        """Sends a form of the job's, and gives the verdict's page after it."""
        body = urlencode({"seen": seen or self.seen(), **dict(fields)}, doseq=True)
        reply = self.send("POST", f"{self.job}/{page}", body)
        return self.get(f"{self.job}/") if reply.status == 303 else reply

    def press(self, code, label, **entries):
        """Sends the form beside a problem, with the button of that label."""
        page = self.get(f"{self.job}/").text
        beside = page.partition(f'data-code="{code}"')[2].partition("</li>")[0]
        form = next(own for own in re.findall(r"(?s)<form.*?</form>", beside) if label in own)
        hidden = re.findall(r'type="hidden" name="([^"]*)" value="([^"]*)"', form)
        pressed = re.findall(rf'<button name="([^"]*)" value="([^"]*)">[^<]*{label}', form)
        fields = {key: html.unescape(value) for key, value in hidden + pressed} | entries
        action = re.search(r'action="/job/\w+/([^"?]*)', form)[1]
        return self.post(action, fields, fields["seen"])

    def undo(self):
        return self.post(re.search(r"undo/\d+", self.get(f"{self.job}/").text)[0])

    def upload(self, files):
        edge = secrets.token_hex(8)
        parts = [
            f"--{edge}\r\nContent-Disposition: form-data; ".encode()
            + f'name="files"; filename="{name}"\r\n\r\n'.encode()
            + content
            + b"\r\n"
            for name, content in files.items()
        ]
        body = b"".join(parts) + f"--{edge}--\r\n".encode()
        kind = {"Content-Type": f"multipart/form-data; boundary={edge}"}
        self.send("POST", f"{self.job}/files", body, kind)
        return self.get(f"{self.job}/files")


@pytest.fixture
def serve(monkeypatch):
    # However slow the machine, a request then answers with the run's result.
    monkeypatch.setattr("pipeline.web.session.PATIENCE", 120)
    with ExitStack() as servers:
        yield lambda folder: Client(servers.enter_context(listening(folder, 0)))


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        pytest.skip("no Chromium on PATH; .ci/run installs it")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=quiet)


@pytest.fixture
def page(browser):
    """Fails the test on a console message, a script's error, a dialog or a request elsewhere."""
    with browser.new_context(viewport={"width": 1280, "height": 900}, locale="en-GB") as context:
        context.set_default_timeout(60_000)
        events = []
        for event in ("console", "weberror", "dialog"):
            context.on(event, lambda happening: events.append(str(happening)))
        local = ("http://127.0.0.1:", "data:")
        context.on("request", lambda own: own.url.startswith(local) or events.append(own.url))
        yield context.new_page()
    assert events == []
