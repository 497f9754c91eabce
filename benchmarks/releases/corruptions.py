"""Ways to break the values of a release. Each takes the series to break, a row for each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epidb.arrays import Floats

EXTENTS = {"one series": 0.0, "a tenth": 0.1, "all": 1.0}
"""The share of a release's series that are broken. At least one is."""
FACTORS = (10, 100, 1000)
RECENT_PERIODS = 4


@dataclass(frozen=True)
class Breaking:
    values: Floats
    """Of the series to break, up to the release's last period."""
    others: Floats
    """For each of them, another region's values."""
    is_cumulative: bool
    factor: int
    rng: np.random.Generator


def shuffled(series: Breaking) -> Floats:
    values = series.values.copy()
    for row in values:
        row[np.isfinite(row)] = series.rng.permutation(row[np.isfinite(row)])
    return values


def shifted(series: Breaking) -> Floats:
    return np.hstack([series.values[:, :1], series.values[:, :-1]])


def swapped(series: Breaking) -> Floats:
    return series.others


def summed_or_differenced(series: Breaking) -> Floats:
    if series.is_cumulative:
        return np.diff(series.values, prepend=0)
    return np.where(np.isfinite(series.values), np.nancumsum(series.values, axis=1), np.nan)


def _times(factor: Callable[[int], float], periods: int | None) -> Callable[[Breaking], Floats]:
    """Multiply the last so many periods, or all."""

    def multiply(series: Breaking) -> Floats:
        values = series.values.copy()
        values[:, -(periods or 0) :] *= factor(series.factor)
        return values

    return multiply


@dataclass(frozen=True)
class Corruption:
    name: str
    apply: Callable[[Breaking], Floats]
    has_factor: bool = False


CORRUPTIONS = (
    Corruption("History shuffled", shuffled),
    Corruption("History shifted by a period", shifted),
    Corruption("Another region's history", swapped),
    Corruption("Totals for counts, or the reverse", summed_or_differenced),
    Corruption("All values multiplied", _times(float, None), True),
    Corruption("All values divided", _times(lambda factor: 1 / factor, None), True),
    Corruption("Last 4 values multiplied", _times(float, RECENT_PERIODS), True),
    Corruption("Last 4 values divided", _times(lambda factor: 1 / factor, RECENT_PERIODS), True),
    Corruption("Last value multiplied", _times(float, 1), True),
    Corruption("Last value divided", _times(lambda factor: 1 / factor, 1), True),
    Corruption("All values zero", _times(lambda _: 0, None)),
    Corruption("Last value zero", _times(lambda _: 0, 1)),
    Corruption("All values blank", _times(lambda _: np.nan, None)),
)
