"""What was expected, the alerts' sentences and the ranked list: in SQL, in print and on pages."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import epidb
from epidb_flows.settings import load_settings
from epidb_flows.steps.fit.run import fit
from epidb_flows.steps.plan.request import Request
from tests.reports.browsing import follow, open_link
from tests.reports.test_briefing import traces
from tests.samples import write_states, write_table

QUICK = ("--model", "baseline")
RULE = '[[alerts]]\nsignal = "flu_admissions"\n'


def steady(mean, *newest, seed=0):
    counts = np.random.default_rng(seed).poisson(mean, 220).astype(float)
    counts[-8:] = mean
    counts[len(counts) - len(newest) :] = newest
    return counts


def outbreaks(cli, settings=""):
    Path("epidb.toml").write_text(f"replay = 0\n{settings}")
    counts = {
        "Ohio": steady(200, 400),
        "Iowa": steady(20, 34, 35, 36, seed=1),
        "Utah": steady(50, seed=2),
        "Maine": steady(50, np.nan, seed=3),
    }
    cli("ingest", "table", write_states(signal="norovirus_cases", **counts))
    cli("fit", *QUICK)


def test_the_views_the_command_and_python_give_the_same_alarms(cli, url):
    outbreaks(cli, "false_alarm_rate = 0.02")
    steps = pd.DataFrame(cli.records("SELECT * FROM v_expected ORDER BY region, date"))
    assert steps.groupby("region").size().tolist() == [13] * 4
    assert ((steps["value"] > steps["upper"]) == steps["is_alarm"]).all()
    newest = steps[steps["date"] == steps["origin"]].set_index("region")
    alerts = cli.records("SELECT * FROM v_alerts ORDER BY region")
    assert [alert["region"] for alert in alerts] == ["US-IA", "US-OH"]
    for alert in alerts:
        step = newest.loc[alert["region"]]
        assert [alert[name] for name in ("value", "expected", "threshold")] == list(
            step[["value", "expected", "upper"]]
        )
        alarms = steps[(steps["region"] == alert["region"]) & (steps["is_alarm"] == 1)]
        assert alert["met_since"] == alarms["date"].min()

    ranked = cli.records("SELECT * FROM v_triage ORDER BY rank")
    assert [(row["rank"], row["region"]) for row in ranked] == [(1, "US-OH"), (2, "US-IA")]
    assert (ranked[0]["judged"], ranked[0]["by_chance"]) == (3, approx(0.06))
    printed = json.loads(cli("alerts", "--format", "json").out)
    for row, stored in zip(printed, ranked, strict=True):
        del row["name"]
        assert row == approx({name: stored[name] for name in row})
    assert "Of 3 series judged, 2 are in alarm. Chance alone would give about 0.06." in (
        cli("alerts", "--run", 1).out
    )
    with epidb.connect(url) as db:
        assert db.triage()["region"].tolist() == ["US-OH", "US-IA"]
        assert db.expected("Ohio")["value"].tolist()[-2:] == [200, 400]
    assert "There is no run 9" in cli.error("alerts", "--run", 9)

    cli("fit", *QUICK)
    cli("db", "prune", "--keep", 1)
    cli("db", "copy", "copy.sqlite")
    kept = "SELECT run_id, count(*) FROM v_expected GROUP BY 1"
    assert cli.rows(kept) == cli.rows(kept, "--db", "copy.sqlite") == [(2, 52)]


def test_a_source_that_is_carried_over_keeps_its_alarms(cli):
    outbreaks(cli)
    cli("ingest", "table", write_states(Texas=steady(90)), "--name", "wards")
    settings = load_settings(models=["baseline"])
    with settings.open() as database:
        fit(database, settings, Request("fit"), reuse=True)
    assert cli.value("SELECT fitted_in FROM v_fits WHERE run_id = 2 AND region = 'US-OH'") == 1
    ranked = "SELECT region, judged FROM v_triage WHERE run_id = 2 ORDER BY rank"
    assert cli.rows(ranked) == [("US-OH", 4), ("US-IA", 4)]
    assert cli.value("SELECT count(*) FROM v_expected WHERE run_id = 2") == 5 * 13


def test_months_are_dated_by_their_last_days(cli, url):
    counts = steady(30)[:60]
    cli("ingest", "table", write_table(start="2019-04-30", freq="ME", dengue_cases=counts))
    cli("fit", *QUICK)
    days = pd.date_range(end="2024-03-31", periods=12, freq="ME").strftime("%Y-%m-%d")
    assert cli.rows("SELECT date, value FROM v_expected ORDER BY date") == list(
        zip(days, counts[-12:], strict=True)
    )


def test_values_are_still_expected_when_the_alerts_are_off(cli):
    outbreaks(cli, "unexpected_alerts = false")
    assert cli.value("SELECT count(*) FROM v_expected WHERE is_alarm") > 0
    assert "turned off" in cli("alerts").out


@pytest.mark.parametrize(
    ("rule", "limit"),
    [
        ("threshold = 300", "above 300."),
        ("threshold = 379.6", "above 379."),
        (
            'threshold = "3/100k"\nname = "Beds"',
            'Your rule "Beds" sets that limit at 3 per 100,000 people.',
        ),
    ],
)
def test_an_old_and_falling_excess_is_not_called_new(cli, rule, limit):
    Path("epidb.toml").write_text(f"unexpected_alerts = false\n{RULE}{rule}")
    cli("ingest", "table", write_states(Ohio=[100] * 20 + [500, 1000, 700, 380]))
    cli("fit", *QUICK)
    [alert] = cli.records("SELECT * FROM v_alerts")
    assert (alert["since"], alert["is_new"], alert["met_since"]) == ("2019-01-12", 1, "2018-12-22")
    text = cli("alerts").out
    assert text.startswith("First listed. Ohio: flu admissions stood at 380 in the week to 12 Jan")
    assert limit in text
    assert "would be expected" in text
    assert "since the week to 22 Dec 2018" in text
    assert "down 62% from a high of 1,000 in the week to 29 Dec 2018" in text


def test_a_sentence_names_its_source_where_two_have_the_signal(cli):
    Path("epidb.toml").write_text(f"{RULE}threshold = 1")
    for name in ("wards", "labs"):
        cli("ingest", "table", write_states(Ohio=[5] * 4), "--name", name)
    cli("fit", *QUICK)
    assert "flu admissions (source labs) stood at 5" in cli("alerts").out
    assert cli.value("SELECT count(*) FROM v_situations WHERE why_no_expectation IS NULL") == 0


def test_a_source_far_behind_is_ranked_last_and_counted_apart(cli, url):
    cli("ingest", "table", write_states(Texas=steady(900, 3000)[50:]), "--name", "old")
    outbreaks(cli)
    rows = cli.rows("SELECT region, judged, is_history FROM v_triage ORDER BY rank")
    assert rows == [("US-OH", 3, 0), ("US-IA", 3, 0), ("US-TX", 1, 1)]
    assert "are left out: old (1 alert)" in cli("alerts").out


def test_the_page_sorts_its_alarms_and_leads_to_their_charts(cli, page):
    outbreaks(cli)
    cli("report")
    open_link(page, "report/index.html")
    steps, observed = cli.rows("SELECT steps, observed FROM v_triage ORDER BY rank")[1]
    assert f"totalled {observed} over {steps} weeks" in page.inner_text("#alerts")
    assert "2 of 3 series, where chance alone would give about 0.03." in page.inner_text("#alerts")
    assert page.locator(".card svg .alarms").count() == 1
    follow(page.locator("#alerts p a").first)
    places = page.locator("#triage tbody tr:visible a")
    assert places.all_inner_texts() == ["Ohio", "Iowa"]
    page.get_by_role("button", name="Over the last").click()
    assert places.all_inner_texts() == ["Iowa", "Ohio"]
    assert page.evaluate("document.querySelector('#trade img').naturalWidth") > 0
    page.fill("[type=search]", "ohio")
    follow(places)
    page.wait_for_selector("#forecast .scatterlayer path")
    lines = {trace.get("name"): trace for trace in traces(page, "#forecast")}
    steps = cli.rows("SELECT date, upper FROM v_expected WHERE region = 'US-OH' ORDER BY date")
    assert lines["Alarm limit"]["x"] == [day for day, _ in steps]
    assert lines["Alarm limit"]["y"] == approx([upper for _, upper in steps], abs=0.5)
    assert lines["In alarm"]["y"] == [400]
    assert f"needs more than {steps[-1][1]:.0f}" in page.locator(".facts:visible").inner_text()


def test_a_week_of_daily_counts_is_drawn_by_the_day(cli, page):
    cli("ingest", "table", write_table(freq="D", norovirus_cases=steady(30)))
    Path("epidb.toml").write_text("replay = 0")
    cli("fit", *QUICK, "--out", "report")
    open_link(page, str(next(Path("report/regions").iterdir())))
    lines = {trace.get("name"): trace for trace in traces(page, "#forecast")}
    assert "under 3 years" in page.inner_text("main")
    weekly = cli.value("SELECT expected FROM v_expected WHERE date = origin")
    assert lines["Expected (7-day mean)"]["y"][-1] == approx(weekly / 7, rel=0.01)
