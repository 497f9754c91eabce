import os
from contextlib import ExitStack, chdir
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
from distributed import Client, get_task_stream

import epidb
from epidb_flows.settings import load_settings
from epidb_flows.steps.backtest import ahead
from epidb_flows.steps.fit import executor
from tests.flows.orchestration.unruly import install_unruly
from tests.processes import QUICK, free_port, numbers, service, until
from tests.samples import jhu_folder, winters, write_states


class Cluster(NamedTuple):
    client: Client
    address: str
    folder: Path


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client of two workers, which have the unruly models and work in `cluster.folder`."""
    folder = tmp_path_factory.mktemp("cluster")
    port, quiet = free_port(), ("--host", "127.0.0.1", "--no-dashboard")
    quiet += ("--dashboard-address", "127.0.0.1:0")
    address = f"tcp://127.0.0.1:{port}"
    worker = ("dask", "worker", address, "--nthreads", 1, *quiet)
    with ExitStack() as stack:
        with chdir(folder):
            stack.enter_context(service("dask", "scheduler", "--port", port, *quiet))
            path = install_unruly(folder)
            for _ in range(2):
                stack.enter_context(service(*worker, PREFECT_API_URL="", PYTHONPATH=path))
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield Cluster(client, address, folder)


def test_two_workers_give_the_local_numbers_even_if_one_is_killed(
    cli, cluster, plugins, new_postgres_url, monkeypatch
):
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        monkeypatch.setenv("PREFECT_API_URL", str(client.api_url))
    cli("ingest", "jhu", jhu_folder())
    cli("fit")
    local = numbers(cli)

    waiting = cluster.folder / "waiting.pid"
    for url, models in (
        ("a.sqlite", sorted({row[0] for part in local for row in part})),
        (new_postgres_url(), QUICK[1::2]),
    ):
        cluster.client.wait_for_workers(2, timeout=120)
        workers = cluster.client.run(os.getpid).values()
        waiting.unlink(missing_ok=True)
        with service(
            *("epidb", "nightly", "--from", "jhu", "--db", url),
            EPIDB_DASK_SCHEDULER=cluster.address,
            EPIDB_MODELS=",".join([*models, "waits"]),
        ) as night:
            pid = int(until(lambda: waiting.exists() and waiting.read_text()))
            assert pid in workers
            os.kill(pid, 9)
            assert night.wait(240) == 0, Path("services.log").read_text()
        assert cli.value("SELECT count(*) FROM v_fits WHERE status = 'failed'", "--db", url) == 0
        assert [
            [row for row in part if row[0] != "waits"] for part in numbers(cli, "--db", url)
        ] == [[row for row in part if row[0] in models] for part in local]


def test_with_dask_for_all_everything_that_fits_goes_there_and_gets_the_same_numbers(
    cli, cluster, monkeypatch
):
    def results(db):
        """Of a fit, a replay, a backtest and the Python calls."""
        monkeypatch.setenv("EPIDB_URL", db)
        cli("ingest", "table", table)
        cli("fit", "--model", "ensemble")
        assert "replayed" in cli("report").err
        cli("backtest", "--start", "2019-11-02", "--end", "2019-11-09", "--model", "sir")
        with epidb.connect(db) as session:
            session.fit("damped")
            frames = [
                session.forecasts(run="all"),
                session.parameters(run="all"),
                session.replays(),
            ]
        where = {name: getattr(load_settings(), name) for name in ("dask_scheduler", "dask_for")}
        return [*frames, epidb.forecast(pd.read_csv(table), "damped", **where)]

    table = write_states(Ohio=winters(2), Utah=winters(2, seed=1))
    monkeypatch.setenv("EPIDB_REPLAY", "1")
    local = results("local.sqlite")
    monkeypatch.setenv("EPIDB_DASK_SCHEDULER", cluster.address)
    monkeypatch.setenv("EPIDB_DASK_FOR", "all")
    monkeypatch.setattr(executor, "run_here", None)  # nothing can be fitted on this side
    monkeypatch.setattr(executor, "worker_pool", None)
    monkeypatch.setattr(ahead, "worker_pool", None)
    for on_cluster, expected in zip(results("cluster.sqlite"), local, strict=True):
        assert len(expected)
        pd.testing.assert_frame_equal(on_cluster, expected, check_exact=True)


def test_without_dask_for_all_a_fit_ignores_the_scheduler(cli, cluster, monkeypatch):
    monkeypatch.setenv("EPIDB_DASK_SCHEDULER", cluster.address)
    cli("ingest", "jhu", jhu_folder())
    with get_task_stream(cluster.client) as by_default:
        assert "5 ok" in cli("fit", "--model", "baseline").out
    monkeypatch.setenv("EPIDB_DASK_FOR", "all")
    with get_task_stream(cluster.client) as for_all:
        assert "5 ok" in cli("fit", "--model", "baseline").out
    assert (len(by_default.data), len(for_all.data) > 0) == (0, True)


@pytest.mark.parametrize("dying", [1, 2])
def test_workers_that_die_during_the_opening_check_do_not_end_the_run(
    cli, cluster, monkeypatch, dying
):
    def die_when_asked():
        from epidb_flows.steps.plan import provenance

        provenance.code_version = lambda *_: os._exit(9)

    cli("ingest", "jhu", jhu_folder())
    cluster.client.wait_for_workers(2, timeout=120)
    doomed = list(cluster.client.nthreads())[:dying]
    cluster.client.run(die_when_asked, workers=doomed)
    monkeypatch.setenv("EPIDB_DASK_SCHEDULER", cluster.address)
    monkeypatch.setenv("EPIDB_DASK_FOR", "all")
    monkeypatch.setenv("EPIDB_TIMEOUT", "120")
    assert "5 ok" in cli("fit", "--model", "baseline").out
    assert not set(doomed) & set(cluster.client.nthreads())


def test_a_worker_that_cannot_give_its_version_is_still_refused(cli, cluster, monkeypatch):
    def break_once():
        from epidb_flows.steps.plan import provenance

        def fail(*_):
            provenance.code_version = working
            raise ModuleNotFoundError("No module named 'lightgbm'")

        working, provenance.code_version = provenance.code_version, fail

    cli("ingest", "jhu", jhu_folder())
    cluster.client.wait_for_workers(2, timeout=120)
    cluster.client.run(break_once, workers=list(cluster.client.nthreads())[:1])
    monkeypatch.setenv("EPIDB_DASK_SCHEDULER", cluster.address)
    monkeypatch.setenv("EPIDB_DASK_FOR", "all")
    assert "No module named 'lightgbm'" in cli.error("fit", "--model", "baseline", code=1)


def test_a_cluster_that_is_down_is_named(cli, monkeypatch):
    monkeypatch.setenv("EPIDB_DASK_SCHEDULER", f"tcp://127.0.0.1:{free_port()}")
    monkeypatch.setenv("EPIDB_TIMEOUT", "1")
    assert "unset dask_scheduler" in cli.error("nightly", "--from", jhu_folder(), *QUICK, code=1)


def test_a_report_is_replayed_here_if_the_cluster_is_down(cli, monkeypatch):
    cli("ingest", "table", write_states(Ohio=winters(2)))
    cli("fit", "--model", "ensemble")
    monkeypatch.setenv("EPIDB_DASK_SCHEDULER", f"tcp://127.0.0.1:{free_port()}")
    monkeypatch.setenv("EPIDB_DASK_FOR", "all")
    monkeypatch.setenv("EPIDB_TIMEOUT", "1")
    monkeypatch.setenv("EPIDB_REPLAY", "1")
    assert "runs on this machine instead" in cli("report").err
    assert cli.value("SELECT count(*) FROM v_replays") > 0
