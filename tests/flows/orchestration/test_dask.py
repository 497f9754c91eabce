import os
from pathlib import Path

from distributed import Client

from tests.processes import QUICK, free_port, numbers, service, until
from tests.samples import jhu_folder


def test_two_workers_give_the_local_numbers_even_if_one_is_killed(
    cli, plugins, new_postgres_url, monkeypatch
):
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        monkeypatch.setenv("PREFECT_API_URL", str(client.api_url))
    cli("ingest", "jhu", jhu_folder())
    cli("fit")
    local = numbers(cli)

    port, quiet = free_port(), ("--host", "127.0.0.1", "--no-dashboard")
    quiet += ("--dashboard-address", "127.0.0.1:0")
    address = f"tcp://127.0.0.1:{port}"
    worker = ("dask", "worker", address, "--nthreads", 1, *quiet)
    with (
        service("dask", "scheduler", "--port", port, *quiet),
        service(*worker, PREFECT_API_URL=""),
        service(*worker, PREFECT_API_URL=""),
        Client(address, timeout=120) as dask,
    ):
        for url, models in (
            ("a.sqlite", sorted({row[0] for part in local for row in part})),
            (new_postgres_url(), QUICK[1::2]),
        ):
            dask.wait_for_workers(2, timeout=120)
            workers = dask.run(os.getpid).values()
            Path("waiting.pid").unlink(missing_ok=True)
            with service(
                *("epidb", "nightly", "--from", "jhu", "--db", url),
                EPIDB_DASK_SCHEDULER=address,
                EPIDB_MODELS=",".join([*models, "waits"]),
            ) as night:
                pid = int(
                    until(lambda: Path("waiting.pid").exists() and Path("waiting.pid").read_text())
                )
                assert pid in workers
                os.kill(pid, 9)
                assert night.wait(240) == 0, Path("services.log").read_text()
            assert (
                cli.value("SELECT count(*) FROM v_fits WHERE status = 'failed'", "--db", url) == 0
            )
            assert [
                [row for row in part if row[0] != "waits"] for part in numbers(cli, "--db", url)
            ] == [[row for row in part if row[0] in models] for part in local]


def test_a_cluster_that_is_down_is_named(cli, monkeypatch):
    monkeypatch.setenv("EPIDB_DASK_SCHEDULER", f"tcp://127.0.0.1:{free_port()}")
    monkeypatch.setenv("EPIDB_TIMEOUT", "1")
    assert "unset dask_scheduler" in cli.error("nightly", "--from", jhu_folder(), *QUICK, code=1)
