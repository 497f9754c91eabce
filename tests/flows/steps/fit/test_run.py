from pathlib import Path

import numpy as np
import pytest

from epidb_flows.steps.fit import run as fit_step
from estimators.registry import model_names
from tests.samples import jhu_folder, trained_until, winters, write_jhu, write_states

ORIGIN = "2020-04-09"  # the fortieth day
QUICK = ("--model", "baseline", "--region", "IT")


def results(cli, run, *args):
    """Everything that a run concluded."""
    return [
        sorted(
            str(row | {"run_id": None, "hindsight": None})
            for row in cli.records(f"SELECT * FROM {view} WHERE run_id = {run}", *args)
        )
        for view in ("v_forecasts", "v_parameters", "v_series")
    ]


def test_every_region_gets_a_fit_row_for_every_model(cli, url):
    cli("ingest", "jhu", jhu_folder())
    assert "hindsight" in cli("fit", "--origin", ORIGIN).out
    assert cli.value("SELECT count(*) FROM v_fits") == 5 * len(model_names())
    assert cli.value("SELECT count(*) FROM v_fits WHERE status = 'failed'") == 0
    assert cli.rows("SELECT status, reason FROM v_fits WHERE region = 'NA' AND model = 'suir'") == [
        ("skipped", "only 2 new cases in the last 14 days; 10 are needed")
    ]
    assert cli.rows(
        "SELECT min(horizon), max(horizon), min(target_date), max(target_date) FROM v_forecasts"
    ) == [(1, 28, "2020-04-10", "2020-05-07")]


def test_data_after_the_origin_changes_no_forecast(cli):
    def scramble(values):
        return np.append(values[:40], np.random.default_rng(0).integers(0, 10**6, 20))

    folders = [jhu_folder("a"), jhu_folder("b", change=scramble), jhu_folder("c", days=40)]
    for folder in folders:
        cli("ingest", "jhu", folder, "--db", f"{folder}.sqlite")
        cli("fit", "--origin", ORIGIN, "--db", f"{folder}.sqlite")
    first, *others = (results(cli, 1, "--db", f"{folder}.sqlite") for folder in folders)
    assert all(first)
    assert others == [first, first]


def test_a_later_release_changes_no_forecast_as_of_an_earlier_date(cli, url, monkeypatch):
    trained_until(monkeypatch, "2020-01-01")
    cli("ingest", "jhu", jhu_folder("a", days=40))
    cli("fit", "--region", "IT")
    cli("ingest", "jhu", jhu_folder("b", change=lambda values: values * 2))
    cli("fit", "--region", "IT", "--as-of", ORIGIN)
    cli("fit", "--region", "IT", "--origin", ORIGIN)
    assert results(cli, 1) == results(cli, 2) != results(cli, 3)
    assert cli.rows("SELECT as_of, hindsight FROM v_runs ORDER BY run_id") == [
        (ORIGIN, 0),
        (ORIGIN, 0),
        ("2020-04-29", 1),
    ]


@pytest.mark.slow
def test_the_worker_count_changes_no_number(cli, monkeypatch):
    monkeypatch.setattr("estimators.fitting.batches.BATCH_REGIONS", 1)
    monkeypatch.setattr("epidb_flows.steps.fit.executor.FEWEST_FITS", 1)
    cli("ingest", "jhu", jhu_folder(days=40))
    cli("fit", "--workers", 1)
    cli("fit", "--workers", 2)
    monkeypatch.setattr("epidb_flows.steps.fit.executor.MOST_FITS", 1)
    monkeypatch.setattr("estimators.fitting.fit.MOST_IN_MEMORY", 1)
    cli("fit", "--workers", 2)
    assert results(cli, 1) == results(cli, 2) == results(cli, 3)


def test_errors_follow_the_truth(cli, url):
    query = (
        "SELECT predicted, observed, relative_error, truth_version FROM v_errors WHERE signal = "
        "'cases'"
    )
    cli("ingest", "jhu", write_jhu("a", {"Italy": [10, 20, 30]}))
    cli("fit", *QUICK)
    assert cli.rows(query) == []
    for version, (truth, error) in enumerate([(50, 0.2), (32, 0.25), (0, None)], 2):
        cli("ingest", "jhu", write_jhu("b", {"Italy": [10, 20, 30, truth]}))
        assert cli.rows(query) == [(40, truth, error, version)]
    assert cli.value("SELECT wis FROM v_errors WHERE signal = 'cases'") == pytest.approx(40)
    cli("ingest", "jhu", write_jhu("b", {"Italy": [10, 20, 30, ""]}))
    assert cli.rows(query) == []


def test_an_interrupted_run_leaves_no_results_and_is_never_the_latest(cli, url, monkeypatch):
    cli("ingest", "jhu", jhu_folder())
    cli("fit", *QUICK)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(fit_step, "fit_and_compare", interrupt)
    cli("fit", *QUICK, code=130)
    assert cli.rows("SELECT status FROM v_runs ORDER BY run_id") == [("finished",), ("failed",)]
    assert cli.value("SELECT max(run_id) FROM v_fits") == 1
    assert "did not finish" in cli.error("report", "--run", 2)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--region", "Itly"], "Did you mean IT (Italy)"),
        (["--model", "sur"], "Unknown model 'sur'"),
        (["--source", "who"], "Choose from: jhu"),
        (["--level", "town"], "Unknown level"),
        (["--level", "county"], "no data at the level county"),
        (["--origin", "15/04/2020"], "Write YYYY-MM-DD"),
        (["--origin", "2020-02-30"], "not a date"),
        (["--origin", "2019-01-01"], "jhu covers 2020-03-01 to 2020-04-29"),
        (["--origin", "2031-01-01"], "jhu covers 2020-03-01 to 2020-04-29"),
        (["--as-of", "2020-03-05"], "No release had been issued"),
        (["--set", "suir.windw=20"], "Did you mean 'window'"),
        (["--set", "suir.window=3"], "greater than or equal to 15"),
        (["--set", "window"], "MODEL.KEY=VALUE"),
    ],
)
def test_a_wrong_request_writes_nothing(cli, args, message):
    cli("ingest", "jhu", jhu_folder())
    before = cli.state()
    assert message in cli.error("fit", *args)
    assert cli.state() == before


def test_a_model_from_another_package_is_found(cli, tmp_path, monkeypatch):
    from estimators import registry

    Path("mine.py").write_text(
        "import numpy as np\nfrom estimators import Fit, Forecast, Model\n"
        "MODEL = Model('flat', lambda data, settings, context: Fit("
        "{'cases': Forecast(np.full(context.horizon, data.series['cases'].values[-1]))}))\n"
    )
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text("[epidb.models]\nflat = mine:MODEL\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_entries", registry._entries.__wrapped__)
    cli("ingest", "jhu", write_jhu("a", {"Italy": [1, 7]}))
    cli("fit", "--model", "flat")
    assert cli.rows("SELECT DISTINCT model, value FROM v_forecasts WHERE signal = 'cases'") == [
        ("flat", 7)
    ]
    assert cli.value("SELECT max(q975) FROM v_forecasts") > 7  # it gets quantiles too


def test_the_ensemble_brings_the_papers_models_for_daily_sources_alone(cli):
    cli("ingest", "jhu", jhu_folder())
    cli("ingest", "table", write_states(Ohio=winters(1)))
    cli("fit", "--model", "ensemble")
    papers = "SELECT DISTINCT source FROM v_fits WHERE model IN ('sir', 'suir', 'seird')"
    assert cli.rows(papers) == [("jhu",)]
    cli("fit", "--source", "table", "--model", "ensemble", "--set", "ensemble.members=learned,sir")
    weights = "SELECT name FROM v_parameters WHERE run_id = 2 AND model = 'ensemble' ORDER BY 1"
    assert cli.rows(weights) == [(f"flu_admissions.weight_{m}",) for m in ("learned", "sir")]
