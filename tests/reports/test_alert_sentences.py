"""What the alerts say of gaps, late reports, ended alarms and where to look first."""

from pathlib import Path

import numpy as np

from tests.reports.test_alerts import QUICK, RULE, steady
from tests.samples import write_states, write_table


def fit_weeks(cli, counts, weeks_left_out=0, *flags):
    so_far = {place: values[: len(values) - weeks_left_out] for place, values in counts.items()}
    cli("ingest", "table", write_states(signal="norovirus_cases", **so_far))
    cli("fit", *QUICK, *flags)


def line_of(text, start):
    [line] = [line for line in text.splitlines() if start in line]
    return line


def test_no_alarm_vanishes_and_each_tells_of_the_gaps_before_it(cli):
    Path("epidb.toml").write_text("replay = 0")
    counts = {
        "Ohio": steady(20, 70, 80, 90, np.nan),
        "Iowa": steady(20, 45, 20, seed=1),
        "Utah": steady(20, 45, 20, 20, seed=2),
        "Maine": steady(20, 0, 42, seed=3),
        "Texas": steady(20, 60, 70, 80, np.nan, 95, seed=4),
        "Idaho": steady(20, 60, 70, 0, 95, seed=5),
    }
    fit_weeks(cli, counts, 2)
    fit_weeks(cli, counts, 0, "--out", "report")
    printed = cli("alerts").out
    briefing = Path("report/briefing.md").read_text()
    for text in (printed, briefing, Path("report/alerts.html").read_text()):
        assert "1 series was not judged" in text
        assert "Ohio was last seen in alarm." in text
        assert "2 alarms have ended, of which 1 was never raised as an alert: Iowa." in text
        assert "This may be a catch-up of late reports: the week to 8 Oct 2022 had 0, where" in text
    assert "in alarm when last judged" in Path("report/regions/table_US-OH.html").read_text()
    assert "never raised" in line_of(printed, "- Iowa: ")
    assert "never raised" not in line_of(printed, "- Utah: ")
    briefing, _, in_full = briefing.partition("## Details")
    assert "It may be due to reporting." in line_of(briefing, "Maine: ")
    assert "245 in the 3 reported weeks of the 4 weeks" in line_of(in_full, "Texas: ")
    assert "A small part of this may be a catch-up" in line_of(in_full, "Texas: ")
    assert "listed since 1 Oct 2022, but the data as they now" in line_of(in_full, "Idaho: ")
    assert "Look first at Texas, Idaho and Maine (under alert)." in briefing
    assert "Texas, with the highest total over the last 8 weeks" in briefing

    cli("db", "prune", "--keep", 1)
    assert "never raised" not in cli("alerts").out


def test_an_alarm_that_the_trend_takes_for_a_change_in_reporting_says_so(cli):
    fit_weeks(cli, {"Ohio": steady(20, 60, 70, 80), "Iowa": steady(20, 40, seed=1)})
    assert "change in reporting" in cli.value("SELECT notes FROM v_situations WHERE value = 80")
    printed = cli("alerts").out
    assert "Ohio: It may be an outbreak or a change in reporting; the trend and" in printed
    assert "Iowa:" not in printed


def test_part_of_a_week_that_is_above_the_limit_is_named(cli):
    counts = steady(10, 30, 30, np.nan, 30, 30, 30, 30)
    cli("ingest", "table", write_table(freq="D", norovirus_cases=counts))
    cli("fit", *QUICK)
    assert "reached 180 in the 6 days reported of the week" in cli("alerts").out


def test_the_briefing_keeps_a_place_for_the_rule_furthest_above_its_limit(cli):
    Path("epidb.toml").write_text(f"replay = 0\nunexpected_alerts = false\n{RULE}threshold = 100")
    counts = {place: [99, 99, 101] for place in ("Iowa", "Utah", "Maine", "Texas", "Idaho")}
    cli("ingest", "table", write_states(Ohio=[900] * 3, Nevada=[5, 5, np.nan], **counts))
    cli("fit", *QUICK, "--out", "report")
    page = Path("report/index.html").read_text()
    assert page.count("admissions stood at 101") == 4
    assert "admissions stood at 900" in page
    assert "could not be checked in Nevada" in page
    assert "There are 6 alerts from your own rules." in Path("report/alerts.html").read_text()
