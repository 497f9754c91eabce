"""Ways to break the text of a release. Each gives None where the run's layout rules it out."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.releases.runs import Release, Run

FUTURE = timedelta(weeks=52)


@dataclass(frozen=True)
class Damaging:
    run: Run
    release: Release
    share: float
    """Of the regions, or of the rows for a cut. At least one is touched."""
    rng: np.random.Generator

    def some_rows(self) -> pd.Series:
        regions = self.release.table[self.run.region_column]
        count = max(1, round(self.share * regions.nunique()))
        return regions.isin(self.rng.choice(regions.unique(), count, replace=False))


def as_text(table: pd.DataFrame) -> str:
    return table.to_csv(index=False, lineterminator="\n")


def _kept_lines(file: Damaging) -> tuple[str, str]:
    """The lines before the cut, and the line that it falls in. A long table is sorted by lot."""
    table = file.release.table
    if file.run.date_column:
        keys = [file.run.date_column, file.run.region_column]
        table = table.sort_values(keys if file.rng.random() < 1 / 2 else keys[::-1])
    lines = as_text(table).splitlines(keepends=True)
    most_lost = max(1, round(file.share * (len(lines) - 2)))
    lost = int(file.rng.integers(most_lost // 2, most_lost)) + 1
    return "".join(lines[:-lost]), lines[-lost].rstrip("\n")


def cut_in_a_number(file: Damaging) -> str | None:
    kept, line = _kept_lines(file)
    digits = len(line.rpartition(",")[2].partition(".")[0])
    if digits < 2:
        return None
    return kept + line[: line.rindex(",") + 1 + int(file.rng.integers(1, digits))]


def cut_in_a_row(file: Damaging) -> str:
    kept, line = _kept_lines(file)
    return kept + line[: int(file.rng.integers(1, line.rindex(",") + 2))]


def cut_between_rows(file: Damaging) -> str:
    return _kept_lines(file)[0]


def regions_gone(file: Damaging) -> str:
    return as_text(file.release.table[~file.some_rows()])


def regions_renamed(file: Damaging) -> str:
    table = file.release.table.copy()
    table.loc[file.some_rows(), file.run.region_column] += " area"
    return as_text(table)


def _with_a_column(file: Damaging, *, is_renamed: bool) -> str | None:
    columns = file.run.value_columns
    if len(columns) < (1 if is_renamed else 2):
        return None
    column = str(file.rng.choice(columns))
    if is_renamed:
        return as_text(file.release.table.rename(columns={column: f"{column}_reported"}))
    return as_text(file.release.table.drop(columns=column))


def dated_in_the_future(file: Damaging) -> str | None:
    table = file.release.table.copy()
    column = file.run.date_column
    if column is None:
        later = file.release.issued + FUTURE
        renamed = {table.columns[-1]: f"{later.month}/{later.day}/{later:%y}"}
        return as_text(table.rename(columns=renamed))
    last = table[column].max()
    later = pd.Timestamp(last) + FUTURE
    moved = file.some_rows() & (table[column] == last)
    if not moved.any():
        return None
    table.loc[moved, column] = f"{later:%Y-%m-%d}{last[10:]}"
    return as_text(table)


@dataclass(frozen=True)
class Damage:
    name: str
    apply: Callable[[Damaging], str | None]
    extents: tuple[str, ...] = ("one series", "a tenth", "all")
    """For a cut: its last row, up to a tenth of its rows, and over half of them."""


DAMAGES = (
    Damage("Cut in a number", cut_in_a_number),
    Damage("Cut elsewhere in a row", cut_in_a_row),
    Damage("Cut between rows", cut_between_rows),
    Damage("Regions gone", regions_gone, ("one series", "a tenth")),
    Damage("Regions renamed", regions_renamed),
    Damage("A column gone", partial(_with_a_column, is_renamed=False), ("all",)),
    Damage("A column renamed", partial(_with_a_column, is_renamed=True), ("all",)),
    Damage("Dated in the future", dated_in_the_future),
)
