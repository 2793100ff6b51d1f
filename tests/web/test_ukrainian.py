"""The app's Ukrainian pages hold none of the program's English words."""

import re

from fixtures.simulator.demo import AXES
from fixtures.simulator.rw5 import Quality
from tests.support import make_job

PAGES = (
    "files file?path=design.csv point?name=T1 points points/rejected calibration site history "
    "settings"
)
ENGLISH = (
    "name north east height column sheet in m left fixed points same mark true false rigid helmert "
    "float file line position ft unit settings base exclude"
)


def test_no_english_is_left(serve, tmp_path):
    job = tmp_path / "job"
    log = make_job(job)
    log.shoot("T1", AXES["A1"], quality=Quality(status="FLOAT"))
    log.write(job / "day.rw5")
    (job / "control.csv").write_text(
        (job / "control.csv").read_text().replace("name,north,east,height", "Назва,N,E,H"), "utf-8"
    )
    rows = [f"{name},{north},{east},{level}\n" for name, (north, east, level) in AXES.items()]
    (job / "design.csv").write_text("".join(rows))
    client = serve(job)
    client.get(f"{client.job}/")
    (job / "job.toml").write_text(
        '[calibration]\nmethod = "helmert"\nkeep_outliers = true\n[[exclude]]\nname = "CP6"\n'
        '[files."design.csv"]\naxis_order = "north-east"\ndistance_unit = "m"\n'
    )
    for page in PAGES.split():
        reply = client.send("GET", f"{client.job}/{page}", headers={"Accept-Language": "uk"})
        assert reply.status == 200
        # Raw lines and the text of job.toml are the user's own, and the folder's path is too.
        text = re.sub(r"(?s)<(code|textarea)\b.*?</\1>|<[^>]*>", " ", reply.text)
        text = re.sub(r"\S+\.[a-z]+", "", text.replace(str(job), ""))
        words = set(re.findall(r"\w+", text.lower()))
        assert not words & set(ENGLISH.split()), page
