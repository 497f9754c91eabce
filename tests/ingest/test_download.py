from pathlib import Path

import pytest

from epidb.ingest.download import Downloader, DownloadError
from epidb.sources.jhu import DOWNLOADS
from tests.samples import jhu_folder
from tests.server import Server, cut_short, stall, status, web_page

QUICK = Downloader(timeout=2, retries=2, backoff=0)
"""Its timeout is shorter than a stall, and leaves a busy machine time to answer."""


@pytest.fixture
def jhu_server(server, monkeypatch):
    folder = Path(jhu_folder())
    server.files = {f"/{path}": (folder / Path(path).name).read_bytes() for path in DOWNLOADS}
    monkeypatch.setenv("EPIDB_JHU_URL", server.url)
    monkeypatch.setenv("EPIDB_RETRIES", "0")
    return server


@pytest.mark.parametrize("fault", [status(503), status(429, Retry_After="0"), stall, cut_short])
def test_passing_faults_are_retried_and_lasting_ones_explained(server, fault):
    server.files["/a.csv"] = b"a,b\n"
    server.faults = [fault] * 2
    assert QUICK.get(f"{server.url}/a.csv").content == b"a,b\n"
    server.faults = [fault] * 3
    with pytest.raises(DownloadError, match=r"answered (503|429)|no answer for|cut short"):
        QUICK.get(f"{server.url}/a.csv")


def test_a_missing_file_is_not_retried_and_secrets_stay_out_of_the_message(server):
    with pytest.raises(DownloadError, match="404") as caught:
        QUICK.get(server.url.replace("//", "//me:hunter2@") + "/a.csv?token=hunter2")
    assert len(server.requests) == 1
    assert "hunter2" not in str(caught.value)


def test_the_second_download_is_conditional(cli, url, jhu_server):
    cli("ingest", "jhu")
    assert cli.value("SELECT count(DISTINCT signal) FROM v_observations") == 3
    before = cli.state()
    assert cli("ingest", "jhu").out.count("unchanged") == 4
    assert jhu_server.statuses == [200] * 4 + [304] * 4
    assert cli.state() == before


def test_an_error_page_with_status_200_stores_nothing(cli, jhu_server):
    jhu_server.faults = [None, None, web_page]
    assert "web page" in cli.error("ingest", "jhu")
    assert not Path("epidb.sqlite").exists()


def test_no_network(cli, monkeypatch):
    with Server() as stopped:
        monkeypatch.setenv("EPIDB_JHU_URL", stopped.url)
    monkeypatch.setenv("EPIDB_RETRIES", "0")
    assert "could not be reached. Check the network" in cli.error("ingest", "jhu", code=1)
