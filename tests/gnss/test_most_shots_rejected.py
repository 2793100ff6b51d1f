"""The remedy fits the cause, in a simulated job whose every shot fails."""

import pytest

from tests.support import make_job


@pytest.mark.parametrize(
    ("setting", "said", "unsaid"),
    [
        ("max_hrms = 0.001", "on max_hrms = 0.001, the limit on HRMS. Remeasure", "stat"),
        ('statuses = ["float"]', "to statuses under [quality]", "profile"),
    ],
)
def test_the_setting_named_is_one_that_would_help(setout, tmp_path, setting, said, unsaid):
    make_job(tmp_path, toml=f"[quality]\n{setting}\n")
    message = setout("run", tmp_path, "--json").problem("most_shots_rejected")["message"]
    assert said in message and unsaid not in message
