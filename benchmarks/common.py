"""What the benchmarks share."""

import os
import sys
import time
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TypeVar

import pandas as pd

T = TypeVar("T")
LAST_DAY = date(2025, 7, 31)
"""Nothing dated later is used to train, tune or choose."""
Row = tuple[str, str, str, str]
ROUNDS = 3
"""The two sides of a ratio take turns so many times, and the fastest of each counts."""


def data_folder() -> Path:
    folder = Path(os.environ.get("EPIDB_DATA", ""))
    if not (folder / "jhu").is_dir():
        sys.exit("Set EPIDB_DATA to the folder of real files (see docs/development.md).")
    return folder


def global_files() -> list[Path]:
    """JHU's lookup table, then its global cases, deaths and recoveries."""
    folder = data_folder() / "jhu"
    return [folder / "UID_ISO_FIPS_LookUp_Table.csv", *sorted(folder.glob("*_global.csv"))]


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
