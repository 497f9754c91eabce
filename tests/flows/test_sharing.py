"""Work that is shared among processes gives what one process would."""

import filecmp
import os
import time
from pathlib import Path

import pandas as pd
import pytest

from epidb_flows.compiling import ORDER, compile_kernels
from epidb_flows.pool import worker_pool
from epidb_flows.settings import Settings
from epidb_flows.steps import report
from epidb_flows.steps.backtest import ahead
from epidb_flows.steps.fit import run as fit
from epidb_reports import build
from epidb_reports.pages.regions import CHUNK
from tests.samples import seasons, winters, write_states

pytestmark = pytest.mark.slow
BACKTEST = ("backtest", "--start", "2019-10-19", "--end", "2019-12-21", "--model", "ensemble")
VIEWS = ("v_forecasts", "v_parameters", "v_chances", "v_amounts", "v_situations", "v_errors")


@pytest.fixture
def fitted_here(monkeypatch):
    """The origins that the command's own process fits."""
    origins, fit_and_compare = [], fit.fit_and_compare

    def counted(settings, work, *rest):
        origins.append(work.knowledge.cut.origin)
        return fit_and_compare(settings, work, *rest)

    monkeypatch.setattr(fit, "fit_and_compare", counted)
    return origins


def backtest(cli, workers, *more):
    db = ("--db", f"{workers}.sqlite")
    cli("ingest", "table", write_states(Ohio=winters(2), Utah=winters(2, seed=1)), *db)
    cli(*BACKTEST, "--workers", workers, *db, *more)
    found = [sorted(cli.rows(f"SELECT * FROM {view}", *db), key=str) for view in VIEWS]
    assert all(found)
    return found


def test_a_backtest_fits_its_origins_in_workers(cli, fitted_here, monkeypatch):
    shared = backtest(cli, 2)
    assert fitted_here == []
    assert backtest(cli, 1) == shared
    assert len(fitted_here) == 10
    monkeypatch.setattr(ahead, "worker_pool", None)  # to resume, it needs none
    assert backtest(cli, 2) == shared


def test_days_that_fall_back_on_one_week_make_one_run(cli, fitted_here):
    backtest(cli, 2, "--every", 4)
    assert fitted_here == []
    assert cli.value("SELECT count(*) FROM v_runs", "--db", "2.sqlite") == 9


def fail(*_):
    raise MemoryError


def die(*_):
    os._exit(9)


def test_an_origin_that_a_worker_fails_is_fitted_in_the_usual_way(cli, fitted_here, monkeypatch):
    monkeypatch.setattr(ahead, "_fit_alone", fail)
    backtest(cli, 2)
    assert len(fitted_here) == 10


@pytest.fixture
def many_pages(cli, monkeypatch):
    monkeypatch.setattr(build, "MANY_PAGES", CHUNK)
    monkeypatch.setenv("EPIDB_REPLAY", "0")
    towns = pd.DataFrame(
        seasons(CHUNK + 5, 12).T, pd.date_range("2024-01-06", periods=12, freq="7D")
    )
    towns.add_prefix("Town ").rename_axis("date").to_csv("towns.csv")
    cli("ingest", "table", "towns.csv", "--signal", "flu_admissions")
    cli("fit", "--model", "baseline")


def test_workers_write_the_same_report_in_the_current_folder(cli, url, many_pages, monkeypatch):
    monkeypatch.setenv("EPIDB_WORKERS", "2")
    cli("report")
    monkeypatch.chdir("report")  # the workers began in the folder before
    for workers in "12":
        monkeypatch.setenv("EPIDB_WORKERS", workers)
        cli("report", "--out", workers)
        monkeypatch.setattr(build, "write_region_pages", None)  # only this process loses it
    names = Path("1/.epidb-report").read_text().splitlines()
    assert sum(name.startswith("regions/") for name in names) == CHUNK + 5
    assert filecmp.cmpfiles("1", "2", names, shallow=False)[0] == names


def test_a_lost_writer_is_named_and_leaves_no_report(cli, many_pages, monkeypatch):
    monkeypatch.setenv("EPIDB_WORKERS", "2")
    monkeypatch.setattr(build, "_connected", die)
    assert "set workers to 1" in cli.error("report", code=1)
    assert [path.name for path in Path("report").iterdir() if path.suffix != ".lock"] == []


class Changing:
    """A task whose state the main process goes on to change, as it does a summary's caches."""

    def __init__(self):
        self.state = "as handed over"

    def __call__(self, share):
        Path(f"{share.start}.txt").write_text(self.state)


def test_writers_get_their_task_as_it_was_when_it_was_handed_over():
    task, settings = Changing(), Settings.model_construct(workers=2)
    with worker_pool(settings) as pool:
        for _ in range(2 * settings.workers):  # brief work that keeps the task in the queue
            pool.schedule(time.sleep, [0.2])
    with report._shared(settings, task):
        task.state = "changed since"
    assert {Path(f"{share}.txt").read_text() for share in range(2)} == {"as handed over"}


def test_the_example_that_is_compiled_ahead_reaches_each_models_kernels():
    found = {outcome.model: outcome.status for outcome in compile_kernels()}
    assert found == dict.fromkeys(ORDER, "ok")
