"""Direction, intensity and alerts, as they are stored with runs."""

import os
import shlex
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.samples import jhu_folder, winters, write_states, write_table

QUICK = ("--model", "baseline")
RULE = '[[alerts]]\nsignal = "flu_admissions"\n'


def configure(text):
    Path("epidb.toml").write_text(text)


def ingest(cli, counts, *flags):
    cli("ingest", "table", write_table(flu_admissions=counts), *flags)


def test_a_run_stores_where_each_series_stands(cli, url):
    ohio = winters(6, 22, [1] * 6 + [2])
    cli("ingest", "table", write_states(Ohio=ohio, Utah=winters(size=6, floor=1)))
    cli("fit", "--model", "ensemble")
    rows = {row["region"]: row for row in cli.records("SELECT * FROM v_situations")}
    row = rows["US-OH"]
    assert (row["direction"], row["intensity"], row["method"]) == ("growing", "very high", "mem")
    assert row["value"] == row["reported"] == ohio[-1] > row["very_high_above"]
    assert (rows["US-UT"]["direction"], rows["US-UT"]["chance_growing"]) == (
        "too few to tell",
        None,
    )
    ohio_at_4 = "region = 'US-OH' AND model = 'ensemble' AND horizon = 4"
    assert cli.rows(f"SELECT target_date, value, q025 FROM v_forecasts WHERE {ohio_at_4}") == [
        (row["last_date"], row["last_value"], row["last_lower"])
    ]
    rise = f"SELECT probability FROM v_chances WHERE event = 'rise' AND {ohio_at_4}"
    assert row["chance_higher"] == cli.value(rise)


def test_a_daily_total_is_assessed_by_its_weeks(cli):
    cli("ingest", "jhu", jhu_folder(days=30))
    cli("fit", "--model", "ensemble", "--region", "IT")
    where = "region = 'IT' AND signal = 'cases'"
    [row] = cli.records(f"SELECT * FROM v_situations WHERE {where}")
    totals = np.ravel(cli.rows(f"SELECT value FROM v_observations WHERE {where} ORDER BY date"))
    assert (row["period"], row["direction"]) == ("week", "growing")
    assert row["value"] == totals[-1] - totals[-8]
    week = f"SELECT value FROM v_forecasts WHERE {where} AND model = 'ensemble' AND horizon = 7"
    assert row["next_value"] == approx(cli.value(week) - totals[-1], rel=0.15)


def test_an_alert_goes_on_through_a_revision_and_a_gap_and_then_begins_again(cli, url):
    configure(f"unexpected_alerts = false\n{RULE}threshold = 100")
    weeks = [50] * 8

    def night(counts):
        other = [70] * len(counts)
        cli("ingest", "table", write_states(Alder=counts, Birch=other))
        cli("fit", *QUICK)
        newest = "run_id = (SELECT max(run_id) FROM v_runs)"
        return [
            (run, bool(new))
            for run, new in cli.rows(f"SELECT began_in, is_new FROM v_alerts WHERE {newest}")
        ]

    assert night([*weeks, 120]) == [(1, True)]
    assert night([*weeks, 99]) == []
    assert night([*weeks, 110]) == [(1, True)]
    assert night([*weeks, 110, 130]) == [(1, False)]
    assert night([*weeks, 110, 130, np.nan]) == []
    assert night([*weeks, 110, 130, np.nan, 140]) == [(1, False)]
    assert night([*weeks, 110, 130, np.nan, 140, 60]) == []
    assert night([*weeks, 110, 130, np.nan, 140, 60, 150]) == [(8, True)]
    cli("backtest", "--start", "2018-10-06", "--end", "2018-10-06", *QUICK)
    assert cli.rows("SELECT began_in, purpose FROM v_alerts WHERE run_id = 9") == [(9, "backtest")]
    cli("db", "prune", "--keep", 1)
    assert cli.rows("SELECT DISTINCT run_id FROM v_situations ORDER BY 1") == [(8,), (9,)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RULE, "either a `threshold` or an `intensity`"),
        (f'{RULE}threshold = 5\nintensity = "high"', "either a `threshold` or an `intensity`"),
        (f'{RULE}threshold = "lots"', "write a number of 0 or more"),
        (f"{RULE}threshold = -1", "write a number of 0 or more"),
        (f'{RULE}intensity = "huge"', "'very high'"),
        (f"{RULE}threshold = 5\nprobability = 80", "alerts.0.probability"),
        (f"{RULE}treshold = 5", "alerts.0.treshold"),
        (f'{RULE}threshold = 5\nregions = ["Aldr"]', "Did you mean Alder"),
        (f'{RULE}threshold = 5\nsource = "nhsn"', "source for an alert"),
        (f"{RULE}threshold = 5\n" * 2, "Give each its own `name`"),
        ('[[alerts]]\nsignal = "flu_admission"\nthreshold = 5', "flu_admissions"),
        ('[intensity]\nmeasles = "mem"', "signal or disease"),
    ],
)
def test_a_wrong_rule_is_refused_before_any_run(cli, text, message):
    ingest(cli, [50] * 8)
    configure(text)
    assert message in cli.error("fit", *QUICK)
    Path("epidb.toml").unlink()
    assert cli.value("SELECT count(*) FROM v_runs") == 0


def test_a_rule_that_cannot_be_checked_is_said_in_the_output_and_the_briefing(cli):
    ingest(cli, [50] * 8)
    configure(f'{RULE}threshold = "5/100k"')
    assert "could not be checked for 1 series" in cli("fit", *QUICK, "--out", "r").out
    warning = Path("r/briefing.md").read_text().splitlines()[2]
    assert warning.startswith('> Your rule "above 5 per 100,000" for flu admissions could not be')
    assert warning.endswith(": no population.")


def test_a_rule_on_a_region_that_is_not_fitted_is_said(cli):
    cli("ingest", "table", write_states(Ohio=[50] * 8, Utah=[50] * 8))
    configure(f'{RULE}threshold = 5\nregions = ["Utah"]')
    assert "in US-UT was not checked" in cli("fit", *QUICK, "--region", "Ohio").out


def test_a_runs_command_repeats_its_alerts(cli, monkeypatch):
    ingest(cli, [50] * 8)
    configure(f'intensity = {{ flu = "percentiles" }}\n{RULE}threshold = 10\nregions = ["Alder"]')
    cli("fit", *QUICK)
    Path("epidb.toml").unlink()
    words = shlex.split(cli.value("SELECT command FROM v_runs"))
    for word in words[: words.index("epidb")]:
        monkeypatch.setenv(*word.split("=", 1))
    assert "EPIDB_ALERTS" in os.environ
    cli(*words[words.index("epidb") + 1 :])
    assert cli.rows("SELECT run_id, rule FROM v_alerts ORDER BY 1") == [
        (1, "above 10"),
        (2, "above 10"),
    ]
