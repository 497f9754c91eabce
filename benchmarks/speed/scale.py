"""Whole commands with every model: more cores, more regions, and their reports.

The earlier release runs the same commands, on a database of its own.
"""

import os
import shutil
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import psutil
from playwright.sync_api import sync_playwright

from benchmarks.common import ROUNDS, Row, data_folder, global_files
from benchmarks.speed.earlier import EARLIER, TODAY, Checkout, earlier_release

SAMPLING_SECONDS = 0.5
"""Between two readings of the memory."""
COUNTIES = (
    "SELECT DISTINCT r.code FROM regions r JOIN series s ON s.region = r.code "
    "WHERE r.level = 'county' ORDER BY 1"
)


class Cost(NamedTuple):
    seconds: float
    """Start-up included."""
    memory: float
    """The peak MB of all the command's processes, as their proportional set size."""


@dataclass(frozen=True)
class Installation:
    """One release's code, with a folder for its database and report."""

    code: Checkout
    folder: Path

    @property
    def database(self) -> Path:
        return self.folder / "epidb.sqlite"

    @property
    def report(self) -> Path:
        return self.folder / "report"

    def run(self, *words: object, cores: int = 2) -> Cost:
        allowed = sorted(os.sched_getaffinity(0))[:cores]
        started = time.perf_counter()
        peak = 0
        process = psutil.Popen(
            self.code.command("-m", "epidb", *words, "--db", self.database),
            env=self.code.environment,
            stdout=sys.stderr,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
            with suppress(psutil.TimeoutExpired):
                process.wait(SAMPLING_SECONDS)
        assert process.returncode == 0
        return Cost(time.perf_counter() - started, peak / 1e6)


@contextmanager
def with_jhu(code: Checkout, *files: Path) -> Iterator[Installation]:
    with tempfile.TemporaryDirectory() as folder:
        installation = Installation(code, Path(folder))
        installation.run("ingest", "jhu", *files)
        yield installation


def megabytes(folder: Path, pattern: str) -> float:
    return sum(file.stat().st_size for file in folder.glob(pattern) if file.is_file()) / 1e6


@cache
def _global(*releases: Checkout) -> list[dict[str, float]]:
    """Each release's figures. They take turns, and the best time and the most memory count."""
    rounds = [[_global_round(code) for code in releases] for _ in range(ROUNDS)]
    return [
        {name: min(figures[name] for figures in of_release) for name in of_release[0]}
        | {"memory": max(figures["memory"] for figures in of_release)}
        for of_release in zip(*rounds, strict=True)
    ]


def _global_round(code: Checkout) -> dict[str, float]:
    with with_jhu(code, *global_files()) as epidb:
        before = megabytes(epidb.folder, "*.sqlite")
        two_cores = epidb.run("fit")
        added = megabytes(epidb.folder, "*.sqlite") - before
        report = epidb.run("report", "--out", epidb.report, "--run", 1)
        size = megabytes(epidb.report, "**/*")
        one_core = epidb.run("fit", cores=1)
    return {
        "one core": one_core.seconds,
        "two cores": two_cores.seconds,
        "memory": two_cores.memory,
        "added": added,
        "report": report.seconds,
        "MB": size,
    }


def cores(folder: Path) -> Iterator[Row]:
    """The earlier release is kept in the folder."""
    titles = ("JHU's global files, on two cores", f"The same, by {EARLIER}")
    for title, figures in zip(titles, _global(TODAY, earlier_release(folder)), strict=True):
        yield (
            title,
            f"{figures['two cores']:.0f} s, {figures['memory']:,.0f} MB, "
            f"{figures['added']:.1f} MB stored",
            f"one core: {figures['one core']:.0f} s",
            f"{figures['one core'] / figures['two cores']:.2f} times faster",
        )
        yield "Their report", f"{figures['report']:.1f} s, {figures['MB']:.0f} MB", "", ""


def counties(folder: Path) -> Iterator[Row]:
    """The earlier release is kept in the folder."""
    earlier = earlier_release(folder)
    global_report = _global(TODAY, earlier)[0]["report"]
    files = (global_files()[0], *(data_folder() / "jhu").glob("*_US.csv"))
    with with_jhu(TODAY, *files) as epidb:
        with closing(sqlite3.connect(epidb.database)) as connection:
            codes = [code for (code,) in connection.execute(COUNTIES)]
        tenth = epidb.run("fit", *(f"--region={code}" for code in codes[::10]))
        whole = epidb.run("fit", "--level", "county")
        yield (
            f"{len(codes):,} counties",
            f"{whole.seconds:.0f} s, {whole.memory:,.0f} MB",
            f"a tenth of them: {tenth.seconds:.0f} s",
            f"{whole.seconds / tenth.seconds:.1f} times the time",
        )
        report = ("report", "--out", epidb.report, "--run", 2)
        writing = min(epidb.run(*report).seconds for _ in range(ROUNDS))
        yield (
            "Their report",
            f"{writing:.0f} s, searched {_open(epidb.report):.1f} s after opening",
            f"the global one: {global_report:.1f} s",
            f"{writing / global_report:.1f} times the time",
        )
    with with_jhu(earlier, *files) as epidb:
        before = epidb.run("fit", "--level", "county")
    yield (
        f"The counties, by {EARLIER}",
        f"{before.seconds:.0f} s, {before.memory:,.0f} MB",
        f"today: {whole.memory:,.0f} MB",
        f"{whole.memory / before.memory:.2f} of the memory",
    )


def _open(report: Path) -> float:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = time.perf_counter()
        page.goto((report / "index.html").as_uri())
        page.get_by_role("searchbox").fill("Tuscaloosa")
        page.get_by_role("link", name="Tuscaloosa").first.wait_for()
        return time.perf_counter() - started
