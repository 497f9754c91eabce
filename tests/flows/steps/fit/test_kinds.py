"""Rates, shares and months, from a file to scores, exports and the report."""

from pathlib import Path

import numpy as np
import pandas as pd
from pytest import approx

from tests.reports.browsing import follow, open_link
from tests.samples import CASE_FILES, write_table

SEASONS = 50 * np.exp(np.sin(np.arange(60) / 2) + np.random.default_rng(0).normal(0, 0.1, 60))
QUICK = ("--model", "baseline", "--model", "damped")


def test_small_proportions(cli):
    cli("ingest", "table", CASE_FILES / "small-proportions.csv")
    cli("fit")
    rows = cli.rows("SELECT model, value, q025, q975 FROM v_forecasts")
    assert len(rows) == 8 * 4
    for model, value, lower, upper in rows:
        expects_change = model in ("outbreak", "renewal")
        factor = 4 if expects_change else 2
        assert value == approx(0.004, rel=0.2 if expects_change else 0.1)
        assert 0.004 / factor < lower < 0.004 < upper < 0.004 * factor


def test_r_on_rates(cli):
    cli("ingest", "table", CASE_FILES / "rt-on-rates.csv")
    cli("fit", "--model", "rt")
    [row] = cli.rows("SELECT value, lower, upper FROM v_parameters WHERE name = 'R'")
    assert row == (approx(1, abs=0.02), None, None)
    [row] = cli.rows("SELECT value, lower, upper FROM v_parameters WHERE name = 'Rt'")
    assert row == approx((1, 1, 1), abs=0.06)


def test_r_at_the_start_of_a_series(cli):
    cli("ingest", "table", CASE_FILES / "rt-at-series-start.csv", "--per-period")
    cli("fit", "--model", "rt")
    assert cli.value("SELECT count(*) FROM v_series WHERE name = 'Rt'") == 21
    for view in ("v_series", "v_parameters"):
        rows = cli.rows(f"SELECT name, value FROM {view} WHERE name LIKE 'R%'")
        assert {"R", "Rt"} <= {name for name, _ in rows}
        assert [value for _, value in rows] == approx([1] * len(rows), abs=0.02)


def test_months_from_ingest_to_the_report(cli, url, page):
    cli("ingest", "table", CASE_FILES / "monthly.csv")
    observed = cli.rows("SELECT date, value FROM v_observations ORDER BY 1")
    assert (len(observed), observed[0]) == (12, ("2024-01-31", 78))
    cli("backtest", "--start", "2024-08-15", "--end", "2024-11-15", *QUICK)
    origins = cli.rows("SELECT origin FROM v_runs ORDER BY 1")
    assert origins == [("2024-08-31",), ("2024-09-30",), ("2024-10-31",)]
    scored = cli.rows("SELECT target_date, observed FROM v_errors")
    assert set(scored) == set(observed[-4:])
    cli("fit", "--out", "report")
    ahead = "SELECT DISTINCT horizon, target_date FROM v_forecasts WHERE run_id = 4 ORDER BY 1"
    assert cli.rows(ahead) == [(1, "2025-01-31"), (2, "2025-02-28"), (3, "2025-03-31")]

    open_link(page)
    assert "In December 2024" in page.inner_text("#summary")
    assert "Next month" in page.inner_text("#regions thead")
    follow(page.locator("#regions tbody a").first)
    page.click("#numbers summary")
    page.wait_for_selector("#numbers tbody td")
    days = page.locator("#numbers tbody td:first-child").all_inner_texts()
    assert days == ["January 2025", "February 2025", "March 2025"]


def test_a_monthly_total_is_scored_by_each_months_increase(cli, url):
    totals = SEASONS[:30].round().cumsum()
    cli("ingest", "table", write_table(start="2021-01-31", freq="ME", cum_cases=totals))
    cli("fit", "--origin", "2023-02-10", *QUICK)
    query = "SELECT DISTINCT target_date, observed FROM v_errors WHERE signal = 'new_cases'"
    assert sorted(cli.rows(query)) == list(
        zip(("2023-02-28", "2023-03-31", "2023-04-30"), np.diff(totals)[24:27], strict=True)
    )


def test_scores_and_checks_do_not_depend_on_a_rates_unit(cli, url):
    for name, factor in (("large", 1000), ("small", 0.0001)):
        values = factor * SEASONS * np.where(np.arange(60) == 20, 30, 1)
        for issued in ("2025-06-01", "2025-06-02"):
            cli("ingest", "table", write_table(rate=values), "--name", name, "--issued", issued)
            values[30] *= 3
    cli("fit", "--origin", "2024-12-07", *QUICK)
    query = "SELECT log_wis FROM v_errors WHERE source = '{}' ORDER BY model, horizon"
    large, small = (np.ravel(cli.rows(query.format(name))) for name in ("large", "small"))
    assert (len(small), small.min() > 0.01) == (8, True)
    assert small == approx(large, rel=1e-5)
    found = cli.rows("SELECT source, kind FROM v_checks WHERE region IS NOT NULL ORDER BY 1")
    assert found == [("large", "revision"), ("small", "revision")]


def test_a_percent_is_reported_as_one_and_exported_as_the_hubs_proportion(cli, page):
    percent = (SEASONS / 100).round(2)
    cli("ingest", "table", write_table(region="Ohio", flu_ed_percent=percent))
    cli("fit", "--out", "report")
    open_link(page)
    assert "100,000" not in page.inner_text("#regions")
    assert f"{percent[-1]:g}%" in page.inner_text("#regions tbody")

    export = ("export", "hubverse", "--out", "hub.csv", "--target")
    assert "is a count" in cli.error(*export, "wk inc flu hosp")
    cli(*export, "wk inc flu prop ed visits")
    rows = pd.read_csv("hub.csv")
    median = rows.query("horizon == 0 and output_type_id == '0.5'")["value"].item()
    stored = cli.value("SELECT value FROM v_forecasts WHERE model = 'ensemble' AND horizon = 1")
    assert median == approx(stored / 100)


def test_each_signal_shows_its_own_r(cli, url):
    days = np.arange(60)
    cases, flu = (np.round(500 * np.exp(growth * days)) for growth in (0.05, -0.05))
    cli("ingest", "table", write_table(freq="D", new_cases=cases, flu_admissions=flu))
    cli("fit", "--model", "rt", "--model", "baseline", "--out", "report")
    stored = dict(cli.rows("SELECT name, value FROM v_parameters"))
    assert stored["flu_admissions.Rt"] < 1 < stored["Rt"]
    for signal, name in (("new-cases", "Rt"), ("flu-admissions", "flu_admissions.Rt")):
        shown = pd.read_csv(f"report/csv/regions-table-{signal}.csv")["R"].item()
        assert shown == approx(stored[name])


def test_the_real_monthly_table_reaches_a_report(cli, data):
    cli("ingest", "table", data / "endemic/vietnam-monthly/counts.csv.gz")
    cli("fit", "--out", "report")
    assert cli.value("SELECT count(*) FROM v_fits WHERE status = 'failed'") == 0
    assert cli.value("SELECT max(target_date) FROM v_forecasts") == "2011-03-31"
    [(region, reason)] = cli.rows(
        "SELECT region, reason FROM v_fits WHERE model = 'ensemble' AND status <> 'ok'"
    )
    assert (region, "stopped abruptly" in reason) == ("VN-22", True)  # Nghe An: a year of zeros
    assert len(list(Path("report/regions").iterdir())) == 54
