"""What the benchmarks share."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic import SecretStr

from flows.settings import Settings
from flows.steps.ingest import Input, find_targets, ingest
from reports.frames import read_frame

T = TypeVar("T")


def data_folder() -> Path:
    folder = Path(os.environ.get("EPIDB_DATA", ""))
    if not (folder / "jhu").is_dir():
        sys.exit("Set EPIDB_DATA to the folder of real files (see docs/development.md).")
    return folder


@contextmanager
def scratch(**changes: Any) -> Iterator[Settings]:
    """Default settings, whatever the user's are, with a temporary database and report."""
    with tempfile.TemporaryDirectory() as folder:
        url = SecretStr(f"{folder}/epidb.sqlite")
        yield Settings.model_construct(url=url, out=Path(folder, "report"), **changes)


def load(settings: Settings, publisher: str, *paths: Path) -> None:
    targets = find_targets(settings, publisher, [str(path) for path in paths])
    ingest(settings, [Input(publisher, target) for target in targets])


def query(settings: Settings, sql: str) -> pd.DataFrame:
    with settings.open() as database, database.read() as connection:
        return read_frame(connection, sql)


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The fastest of `repeats` timings, in seconds, and the result."""
    timings = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        timings.append(time.perf_counter() - started)
    return min(timings), result


def print_markdown(frame: pd.DataFrame) -> None:
    rows = [list(map(str, frame.columns)), ["---"] * frame.shape[1], *frame.astype(str).to_numpy()]
    print("\n".join(f"| {' | '.join(row)} |" for row in rows), end="\n\n")
