"""Whole commands with every model: more cores, more regions, and their reports."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from benchmarks.common import Row, data_folder, global_files, timed
from flows.scratch import load, query, scratch
from flows.settings import Settings
from flows.steps.fit import fit
from flows.steps.plan import Request


def command(settings: Settings, *args: object) -> tuple[float, float]:
    """Seconds, start-up included, and the peak MB resident in all its processes together."""
    words = [*map(str, args), "--db", settings.url.get_secret_value()]
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "flows", *words], stdout=sys.stderr)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(p.memory_info().rss for p in [process, *process.children(True)]))
        time.sleep(0.1)
    assert process.returncode == 0
    return time.perf_counter() - started, peak / 1e6


def megabytes(folder: Path, pattern: str) -> float:
    return sum(file.stat().st_size for file in folder.glob(pattern) if file.is_file()) / 1e6


def cores() -> Iterator[Row]:
    with scratch() as settings:
        load(settings, "jhu", *global_files())
        before = megabytes(settings.out.parent, "*.sqlite")
        whole, memory = command(settings, "fit", "--workers", 2)
        added = megabytes(settings.out.parent, "*.sqlite") - before
        writing, _ = command(settings, "report", "--out", settings.out)
        size = megabytes(settings.out, "**/*")
        with settings.open() as database:
            one, two = (
                timed(
                    lambda n=n: fit(database, settings.model_copy(update={"workers": n}), Request())
                )[0]
                for n in (1, 2)
            )
    yield (
        "Global refit on two cores",
        f"{two:.1f} s",
        f"one core: {one:.1f} s",
        f"{one / two:.2f} times faster",
    )
    yield "The same as a command", f"{whole:.0f} s", "", f"{memory:,.0f} MB; {added:.0f} MB stored"
    yield "Its report", f"{writing:.1f} s", "", f"{size:.0f} MB"


def counties() -> Iterator[Row]:
    with scratch() as settings:
        load(settings, "jhu", global_files()[0], *(data_folder() / "jhu").glob("*_US.csv"))
        codes = query(
            settings,
            "SELECT DISTINCT r.code FROM regions r JOIN series s ON s.region = r.code "
            "WHERE r.level = 'county' ORDER BY 1",
        )["code"]
        tenth, _ = command(settings, "fit", *(f"--region={code}" for code in codes[::10]))
        whole, memory = command(settings, "fit", "--level", "county")
        yield (
            f"{len(codes):,} counties",
            f"{whole:.0f} s, {memory:,.0f} MB",
            f"a tenth of them: {tenth:.0f} s",
            f"{whole / tenth:.1f} times the time",
        )
        writing, _ = command(settings, "report", "--out", settings.out)
        yield (
            "Their report",
            f"{writing:.0f} s",
            "",
            f"searched {_open(settings.out):.2f} s after opening",
        )


def _open(report: Path) -> float:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        started = time.perf_counter()
        page.goto((report / "index.html").as_uri())
        page.get_by_role("searchbox").fill("Tuscaloosa")
        page.get_by_role("link", name="Tuscaloosa").first.wait_for()
        return time.perf_counter() - started
