"""How long a table with many strata takes to plan, and how the time grows with its rows."""

from functools import partial

import numpy as np
import pandas as pd

from benchmarks.common import ROUNDS, print_markdown, timed
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions
from epidb.sources.registry import OWN_TABLE, load_publisher

STRATA = 300
"""The most that a table may have."""
PLACES = ("Ohio", "Texas", "Utah")
WEEKS = 52
MORE_ROWS = 10
MOST_SECONDS = 3.0
MOST_RATIO = 12.0


def table_of(weeks: int) -> File:
    """Each of 150 ages, for each sex."""
    levels = {
        "week_ending": pd.date_range("2012-01-07", periods=weeks, freq="7D"),
        "state": PLACES,
        "age": [f"{age} years" for age in range(STRATA // 2)],
        "sex": ["female", "male"],
    }
    table = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame()
    table["admissions"] = np.random.default_rng(0).poisson(20, len(table))
    return File("admissions.csv", table.to_csv(index=False).encode())


def measure_speed() -> bool:
    """Planning is timed with the reading that follows it. Returns whether both aims are met."""
    parse = load_publisher(OWN_TABLE).parse
    files = [table_of(WEEKS), table_of(WEEKS * MORE_ROWS)]
    assert len(parse(files[0], ReadOptions()).blocks) == STRATA
    rounds = [
        [timed(partial(parse, file, ReadOptions()))[0] for file in files] for _ in range(ROUNDS)
    ]
    short, long = np.min(rounds, axis=0)
    rows = STRATA * len(PLACES) * WEEKS
    results = [
        (f"{STRATA} strata, {rows:,} rows", f"{short:.2f} s", f"under {MOST_SECONDS:g} s"),
        (f"{STRATA} strata, {rows * MORE_ROWS:,} rows", f"{long:.2f} s", ""),
        ("Ratio", f"{long / short:.1f}", f"at most {MOST_RATIO:g}"),
    ]
    print_markdown(pd.DataFrame(results, columns=["Planned and read", "Measured", "Aim"]))
    return bool(short < MOST_SECONDS and long / short <= MOST_RATIO)
