"""Alerts go to the webhook once, when they begin."""

from pathlib import Path

import pandas as pd

from tests.processes import free_port
from tests.samples import ALERT_SETTINGS, jhu_folder

ODD = "<!channel> @here [x](https://example.org) & `y`"


def test_an_alert_is_sent_once_even_after_a_failure_and_names_stay_text(
    cli, url, server, monkeypatch
):
    Path("epidb.toml").write_text(ALERT_SETTINGS)

    def night(*counts, flags=(), to=server.url):
        days = pd.date_range("2024-01-06", periods=8 + len(counts), freq="7D")
        table = {"date": days, "region": ODD, "flu_admissions": [90] * 8 + list(counts)}
        pd.DataFrame(table).to_csv("flu.csv", index=False)
        monkeypatch.setenv("EPIDB_WEBHOOK_URL", to)
        server.posts.clear()
        cli("nightly", *flags)
        return server.posts[:]

    assert night(95) == []
    assert night(95, 120, to=f"http://127.0.0.1:{free_port()}") == []
    cli("fit")  # which sends nothing, and must not use the alert up
    [post] = night(95, 120, 125)
    [alert] = post["alerts"]
    assert (post["status"], alert["rule"], alert["since"]) == ("alert", "Beds", "2024-03-09")
    assert f"{ODD}: flu admissions stood at 125" in post["message"]
    for markup in ("<", "@here", "](", "://"):
        assert markup not in post["text"]
    assert night(95, 120, 125) == night(95, 120, 125, flags=["--force"]) == []
    assert night(95, 120, 125, 130) == night(95, 120, 125, 130, 80) == []
    assert night(95, 120, 125, 130, 80, flags=["--origin", "2024-03-09"]) == []
    assert len(night(95, 120, 125, 130, 80, 140)) == 1
    assert cli.value("SELECT count(DISTINCT began_in) FROM v_alerts WHERE sent_at IS NOT NULL") == 2


def test_a_source_that_has_ended_wakes_nobody(cli, server, monkeypatch):
    Path("epidb.toml").write_text('[[alerts]]\nsignal = "cases"\nthreshold = 1')
    monkeypatch.setenv("EPIDB_WEBHOOK_URL", server.url)
    cli("nightly", "--from", jhu_folder(), "--model", "baseline")
    assert cli.value("SELECT count(*) FROM v_alerts") > 0
    assert server.posts == []
