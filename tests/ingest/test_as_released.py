"""A plain table that a release read right is stored the same now."""

import json
import random
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.ingest import any_release
from tests.store.test_upgrade import check_out, run

pytestmark = pytest.mark.slow
TABLES = 200
PLACES = (
    ("Alder", "Birch", "Cedar", "Dogwood"),
    ("North", "South", "East", "West"),
    ("Italy", "France", "Kenya", "Peru"),
    ("IT", "FR", "KE", "JP"),
    ("Ohio", "Texas", "Georgia", "Utah"),
    ("OH", "TX", "NY", "FL"),
)
COUNTS = ("value", "count", "cases", "deaths", "new_cases", "flu_admissions", "Visits", "tests")
TOTALS = ("value", "cases", "deaths", "cum_cases", "confirmed", "total_cases")
FRACTIONS = ("value", "rate", "ili_percent", "incidence", "viral_load")
SIZES = (2, 9, 60, 900, 5_000, 100_000, 10**9, 10**13)
"""Small values may pass for ages, days or weeks, and larger ones for years, dates or ids."""


@dataclass
class Table:
    text: str
    is_cumulative: bool
    series: list[list[tuple[str, float]]]


def draw_values(chance, kind, periods):
    rng = np.random.default_rng(chance.getrandbits(32))
    if kind is FRACTIONS:
        return rng.uniform(0, chance.choice([1, 9, 90]), periods).round(chance.choice([1, 2, 3, 5]))
    size = chance.choice(SIZES)
    values = rng.integers(chance.choice([0, 1, size // 2]), size, periods, endpoint=True)
    return values.cumsum() if kind is TOTALS else values


def draw_table(chance):
    """Long, or with a column for each signal, place or date."""
    shape = chance.choice(["long", "signals", "signals", "places", "dates"])
    kind = chance.choice([COUNTS, COUNTS, TOTALS, FRACTIONS])
    is_of_signals = shape in ("long", "signals")
    signals = chance.sample(kind, chance.choice([1, 1, 2])) if is_of_signals else ["value"]
    places = chance.choice(PLACES)[: chance.randint(1 if is_of_signals else 2, 4)]
    days = pd.date_range(
        chance.choice(["2020-02-01", "2023-12-09"]),
        periods=chance.choice([3, 8, 15, 40]),
        freq=chance.choice(["D", "7D"]),
    )
    series = {
        (signal, place): draw_values(chance, kind, len(days))
        for signal in signals
        for place in places
    }
    spelling = chance.choice(["%Y-%m-%d", "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"])
    frame = lay_out(chance, shape, series, list(days.strftime(spelling)))
    delimiter = chance.choice(",,,;\t")
    text = frame.to_csv(index=False, sep=delimiter, decimal="," if delimiter == ";" else ".")
    title = chance.choice(["", "", "", "Weekly report\n\n"])
    note = chance.choice(["", "", "", "Source: ministry\n"])
    dates = days.strftime("%Y-%m-%d")
    truth = [list(zip(dates, map(float, values), strict=True)) for values in series.values()]
    return Table(title + text + note, kind is TOTALS, sorted(truth))


def lay_out(chance, shape, series, dates):
    date = chance.choice(["date", "date", "Date", "week_ending", "day"])
    region = chance.choice(["region", "region", "location", "Place", "area"])
    if shape == "places":
        return pd.DataFrame({date: dates} | {place: row for (_, place), row in series.items()})
    if shape == "dates":
        rows = [[place, *values] for (_, place), values in series.items()]
        return pd.DataFrame(rows, columns=[region, *dates])
    frame = pd.concat(
        pd.DataFrame({date: dates, region: place, "signal": signal, "value": values})
        for (signal, place), values in series.items()
    )
    if shape == "signals":
        frame = frame.pivot_table("value", [date, region], "signal", "first", sort=False)
        frame = frame.reset_index()
    if chance.random() < 0.3:
        frame = frame.sample(frac=1, random_state=chance.getrandbits(32))
    return frame[chance.sample(list(frame), frame.shape[1])] if chance.random() < 0.3 else frame


def is_right(reading, table):
    if isinstance(reading, str):
        return False
    if reading.get("viral_load", {}).get("kind") == "proportion":  # a load may pass 1
        return False
    series = {}
    for name, signal in reading.items():
        for region, day, value in signal["cells"]:
            series.setdefault((name, region), []).append((day, value))
    kinds = {signal["is_cumulative"] for signal in reading.values()}
    return sorted(series.values()) == table.series and kinds == {table.is_cumulative}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    """Their folder, the truth, and what is stored of each now."""
    folder, chance = tmp_path_factory.mktemp("tables"), random.Random(0)
    drawn = {f"t{number:03}.csv": draw_table(chance) for number in range(TABLES)}
    for name, table in drawn.items():
        (folder / name).write_text(table.text)
    return folder, drawn, {name: any_release.read(folder / name) for name in drawn}


@pytest.mark.parametrize("commit", ["389f54e", "68404d0"])
def test_what_a_release_read_right_is_stored_the_same(commit, tables, tmp_path_factory):
    folder, drawn, now = tables
    release = check_out(commit, tmp_path_factory.mktemp("release"))
    script = shutil.copy(any_release.__file__, ".")
    run(sys.executable, script, folder, "then.json", path=[release / ".imports", release])
    then = json.loads(Path("then.json").read_text())
    right = [name for name, table in drawn.items() if is_right(then[name], table)]
    assert len(right) > TABLES / 2

    def essentials(reading):
        if isinstance(reading, str) or commit != "389f54e":
            return reading
        return {name: signal | {"kind": None} for name, signal in reading.items()}

    changed = [
        f"{name}:\n{drawn[name].text[:200]}\nthen {then[name]!s:.300}\nnow {now[name]!s:.300}\n"
        for name in right
        if essentials(now[name]) != then[name]
    ]
    assert not changed, f"{len(changed)} of {len(right)} changed:\n" + "\n".join(changed)
