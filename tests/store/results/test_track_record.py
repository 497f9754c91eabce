"""What was forecast in real time stays the record, whatever else is run."""

import shlex
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import epidb
from epidb.store.results.ranking import relative_skill
from tests.samples import jhu_folder, trained_until, wave, write_jhu, write_table

QUICK = ("--model", "baseline", "--model", "damped")
FLU = np.round(200 * np.exp(np.sin(np.arange(30) / 3)))
BACKTEST = ("backtest", "--start", "2024-03-02", "--end", "2024-03-09", *QUICK)
LATEST = "SELECT DISTINCT source, run_id, origin, purpose FROM v_latest_forecasts ORDER BY 1, 2"


def release(cli, weeks, factor=1):
    """Weeks from 2024-01-06, issued four days after the last. The twentieth ends on 2024-05-18."""
    issued = date(2024, 1, 6) + timedelta(weeks=weeks - 1, days=4)
    table = write_table(region="Ohio", flu_admissions=FLU[:weeks] * factor)
    cli("ingest", "table", table, "--issued", issued)


def test_a_runs_purpose_follows_from_what_was_asked(cli, url):
    cli("ingest", "jhu", jhu_folder("a", days=40))
    cli("ingest", "jhu", jhu_folder("b"))
    asked = {
        (): "operational",
        ("--origin", "2020-04-29", "--as-of", "2020-05-05"): "operational",
        ("--origin", "2020-04-20"): "experiment",
        ("--as-of", "2020-04-09"): "experiment",
        ("--set", "baseline.paths=500"): "experiment",
        ("--set", "baseline.paths=500", "--operational"): "operational",
        ("--origin", "2020-04-20", "--operational"): "experiment",
        ("--experiment",): "experiment",
    }
    for flags, purpose in asked.items():
        printed = cli("fit", "--model", "baseline", "--region", "IT", *flags).out
        assert ("It is an experiment" in printed) == (purpose == "experiment")
    assert cli.rows("SELECT purpose FROM v_runs ORDER BY run_id") == [(p,) for p in asked.values()]


def test_a_backtest_is_never_the_latest_and_pushes_no_real_forecast_out(cli, url):
    for weeks in (19, 20):
        release(cli, weeks)
        cli("fit", *QUICK)
    cli(*BACKTEST)
    cli("fit", "--origin", "2024-04-06", *QUICK)
    for _ in ("before pruning", "after"):
        assert cli.rows(LATEST) == [("table", 2, "2024-05-18", "operational")]
        with epidb.connect(url) as db:
            assert set(db.forecasts()["run_id"]) == {2}
        assert (
            "operational" not in cli("export", "hubverse", "--model", "damped", "--out", "hub").err
        )
        assert [path.name for path in Path("hub").iterdir()] == ["2024-05-25-epidb-damped.csv"]
        cli("report")
        assert "Briefing to 18 May 2024" in Path("report/index.html").read_text()
        cli("db", "prune", "--keep", 1)
    assert cli.rows("SELECT run_id FROM v_runs ORDER BY 1") == [(2,), (4,), (5,)]
    cli("db", "prune", "--before", "2999-01-01", "--purpose", "backtest")
    assert cli.rows("SELECT run_id FROM v_runs ORDER BY 1") == [(2,), (5,)]


def test_with_no_operational_run_the_newest_origin_stands_in_and_says_so(cli, url):
    release(cli, 20)
    cli(*BACKTEST)
    cli("fit", "--origin", "2024-02-24", *QUICK)
    assert cli.rows(LATEST) == [("table", 2, "2024-03-09", "backtest")]
    said = "no operational forecast, so this is its newest origin, 2024-03-09.*hindsight"
    with epidb.connect(url) as db, pytest.warns(UserWarning, match=said):
        assert set(db.forecasts()["purpose"]) == {"backtest"}
    for command in (("export", "hubverse", "--model", "damped", "--out", "hub"), ("report",)):
        assert "no operational forecast" in cli(*command).err
    assert "not operational forecasts" in Path("report/index.html").read_text()
    assert "no forecasts from the latest data" in cli("status", code=1).out


def test_latest_is_per_source_and_refitting_one_region_hides_no_other(cli, url):
    release(cli, 20)
    cli("ingest", "jhu", jhu_folder())
    cli("fit", "--source", "table", *QUICK)
    cli("fit", "--source", "jhu", *QUICK)
    cli("fit", "--region", "IT", *QUICK)
    rows = cli.rows("SELECT DISTINCT region, run_id FROM v_latest_forecasts")
    assert dict(rows) == {"US-OH": 1, "IT": 3, **dict.fromkeys(("CN", "CN-420000", "KR", "NA"), 2)}
    cli("report")
    assert set(pd.read_csv("report/csv/forecasts.csv")["source"]) == {"jhu", "table"}


def test_hindsight_never_replaces_or_joins_a_real_time_score(cli, url, monkeypatch):
    trained_until(monkeypatch, "2023-12-31")
    real = "SELECT * FROM {} WHERE purpose = 'operational' ORDER BY 1, 2, 3, 4, 5, 6"
    release(cli, 20)
    cli("fit", *QUICK)
    release(cli, 30, factor=2)
    views = ("v_leaderboard", "v_scores", "v_skill")
    before = [cli.rows(real.format(view)) for view in views]
    cli("fit", "--origin", "2024-05-18", *QUICK)
    cli("backtest", "--start", "2024-05-18", "--end", "2024-05-18", "--as-of", "2999-01-01", *QUICK)
    assert all(before)
    assert [cli.rows(real.format(view)) for view in views] == before
    for view in (*views, "v_errors"):
        assert set(cli.rows(f"SELECT purpose, hindsight FROM {view}")) == {
            ("operational", 0),
            ("experiment", 1),
            ("backtest", 1),
        }
    cli("fit", *QUICK, "--out", "report")
    assert "made 4 forecasts in real time" in Path("report/index.html").read_text()
    page = Path("report/models.html").read_text()
    assert page.index("<h3>Routine runs <") < page.index("Another sample: backtests, with hind")
    assert '"caveats":{}' in Path("report/regions/table_US-OH.html").read_text()


def test_relative_skill_is_the_geometric_mean_of_ratios_on_shared_tasks():
    nan = np.nan
    sums = np.array([[nan, 2, 3, nan], [8, nan, nan, nan], [6, nan, nan, nan], [nan] * 4])
    assert relative_skill(sums) == approx([(1 / 4 / 2) ** (1 / 3), 2, 2**0.5, nan], nan_ok=True)


def test_models_are_ranked_on_shared_tasks_across_runs_and_after_revisions(cli, url):
    rows = {"Italy": wave(), "Spain": wave(size=500, seed=1), "Namibia": np.repeat([0, 2], 30)}
    cli("ingest", "jhu", write_jhu("a", rows))
    span = ("backtest", "--start", "2020-03-26", "--end", "2020-04-09", "--every", 7)
    cli(*span, *QUICK)
    cli(*span, "--model", "sir", "--region", "Spain")  # easy tasks alone
    cli(*span, "--model", "baseline", "--set", "baseline.paths=300")  # these replace the first
    cli("ingest", "jhu", write_jhu("b", {**rows, "Italy": wave() + 90 * (np.arange(60) > 45)}))

    errors = pd.DataFrame(
        cli.records("SELECT * FROM v_errors WHERE signal = 'cases' ORDER BY run_id")
    )
    wis = errors.pivot_table("wis", ["region", "origin", "horizon"], "model", "last")
    ratios = pd.DataFrame(index=wis.columns, columns=wis.columns, dtype=float)
    for a, b in product(wis, wis):
        shared = wis[a].notna() & wis[b].notna()
        ratios.loc[a, b] = wis[a][shared].sum() / wis[b][shared].sum()
    expected = np.exp(np.log(ratios).mean(axis=1))
    found = cli.records("SELECT * FROM v_skill WHERE signal = 'cases'")
    found = pd.DataFrame(found).set_index("model").sort_index()
    assert found["relative_skill"].tolist() == approx(expected.tolist())
    assert found["scaled_relative_skill"].tolist() == approx(list(expected / expected["baseline"]))
    assert found["wis"].tolist() == approx(wis.mean().tolist())

    cli("report")
    assert pd.read_csv(min(Path("report/csv").glob("models-*-leaderboard.csv")))[
        "model"
    ].tolist() == list(expected.sort_values().index)


def test_the_models_page_keeps_the_whole_history_when_runs_are_pruned(cli, url):
    for days in (25, 26, 60):
        cli("ingest", "jhu", write_jhu("a", {"Italy": wave()[:days]}))
        cli("fit", "--model", "baseline", "--model", "outbreak")
    cli("db", "prune", "--keep", 1)
    cli("report")
    assert cli.value("SELECT count(*) FROM v_errors") == 0
    assert (
        pd.read_csv(min(Path("report/csv").glob("models-*-leaderboard.csv")))["forecasts"].tolist()
        == [2 * 28] * 2
    )
    assert "28 days" in Path("report/models.html").read_text()


def test_a_repeated_run_and_its_report_see_the_data_and_facts_of_the_first(cli, url):
    def facts(population, gdp, *flags):
        Path("facts.csv").write_text(f"region,population,gdp\nOhio,{population},{gdp}\n")
        cli("ingest", "covariates", "facts.csv", *flags)

    def numbers(run):
        return cli.rows(f"SELECT name, value FROM v_parameters WHERE run_id = {run} ORDER BY 1")

    def table(factor):
        cli("ingest", "table", write_table(region="Ohio", freq="D", cases=factor * wave()))

    table(1)
    facts(1_000_000, 5)
    cli("fit", "--model", "seaiuhr", "--out", "then")
    table(2)  # issued on the same day, so that no --as-of can tell them apart
    facts(9_000_000, 6)
    facts(3_000_000, 4, "--issued", "2020-01-01")  # an older one takes its place in history
    cli(*shlex.split(cli.value("SELECT command FROM v_runs"))[1:])
    cli("fit", "--model", "seaiuhr")
    assert numbers(1) == numbers(2) != numbers(3)
    assert cli.rows("SELECT population FROM v_fits ORDER BY run_id") == [(1e6,), (1e6,), (9e6,)]
    cli("report", "--run", 1, "--out", "again")
    name = "csv/regions-table-cases.csv"
    assert Path("again", name).read_text() == Path("then", name).read_text()
    history = (
        "SELECT value FROM v_covariate_history WHERE name = 'gdp' ORDER BY issued, data_version"
    )
    assert cli.rows(history) == [(4,), (5,), (6,)]
    assert cli.value("SELECT value FROM v_covariates WHERE name = 'gdp'") == 6
    assert "no data version 99" in cli.error("fit", "--data-version", 99)


def test_as_of_reads_the_population_of_the_time(cli, url):
    cli("ingest", "jhu", write_jhu("a", {"Italy": wave()}))
    for issued, people in (("2020-01-01", 5), ("2021-01-01", 6)):
        Path("facts.csv").write_text(f"region,population\nItaly,{people}e7\n")
        cli("ingest", "covariates", "facts.csv", "--issued", issued)
    cli("fit", "--model", "baseline", "--as-of", "2020-06-01")
    cli("backtest", "--model", "baseline", "--start", "2020-04-29", "--end", "2020-04-29")
    cli("fit", "--model", "baseline")
    assert cli.rows("SELECT population FROM v_fits ORDER BY run_id") == [(5e7,), (5e7,), (6e7,)]
