"""One small report that the browser tests share, from a folder or from a server."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.samples import winters, write_states

SIZES = {
    "California": 40,
    "District of Columbia": 1,
    "Illinois": 6,
    "Indiana": 9,
    "Maine": 3,
    "New York": 20,
    "Virginia": 5,
    "Washington": 4,
}
"""Each state's admissions, in thousands at a winter's peak."""
SETTINGS = """
replay = 2
models = ["baseline", "damped", "ensemble"]
[[alerts]]
name = "Beds"
signal = "flu_admissions"
threshold = 15000
"""


@pytest.fixture
def two_diseases(cli, files_made_once):
    """report/, of eight states and the nation, with weeks to 28 Dec 2024.

    The source `table` has flu, which is rising, and COVID-19, which is falling. `ed` has flu's
    share of emergency visits. It is fitted once, and each test gets a copy.
    """

    def states(weeks_late, sizes, scale=1000):
        return {
            name: winters(6, 22 + weeks_late, sizes, size * scale, 20 * size, seed)[weeks_late:]
            for seed, (name, size) in enumerate(SIZES.items())
        }

    def fill():
        Path("epidb.toml").write_text(SETTINGS)
        flu, covid = states(0, [1] * 6 + [2]), states(8, None, scale=300)
        for signal, counts in (("flu_admissions", flu), ("covid_admissions", covid)):
            counts = counts | {"United States": sum(counts.values())}
            cli("ingest", "table", write_states(f"{signal}.csv", signal, **counts))
        visits = {name: (flu[name] / size / 200).round(2) for name, size in SIZES.items()}
        cli("ingest", "table", write_states("ed.csv", "flu_ed_percent", **visits), "--name", "ed")
        cli("fit", "--out", "report")

    files_made_once("two_diseases", fill)


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def served(tmp_path):
    """The address of a loopback server of the test's folder."""
    handler = partial(QuietHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
