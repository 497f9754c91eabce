"""Find falls, dumps, gaps and stale series, in many series at once."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from epidb.arrays import Floats
from estimators.preparation.backlogs import (
    DUMP_FACTOR,
    DUMP_FLOOR,
    NEIGHBOURS,
    closing_silence,
    even_out,
    has_backlogs,
)
from estimators.preparation.cleaning import longest_silence
from estimators.protocol import Kind, RegionData, Series
from estimators.scale import choose_scale

FEWEST_ZEROS = 14
"""A shorter run of nothing but zeros may be chance."""
ALL_ZEROS = "nothing but zeros was ever reported here; another place may report for this one"


@dataclass(frozen=True)
class Findings:
    """Cells with one kind of fault. `message` is a format for each one's value."""

    kind: str
    rows: np.ndarray
    columns: np.ndarray
    values: Floats
    message: str


def find_faults(
    values: Floats, cumulative: bool, period: int, counted: bool, number: str
) -> list[Findings]:
    """`values` has a row per series, and ends on the source's last date.

    `counted` says that they are counts, and `number` is the format that shows one.
    """
    present = np.isfinite(values)
    index = np.arange(values.shape[1])
    last_seen = np.maximum.accumulate(np.where(present, index, -1), axis=1)
    before = np.pad(last_seen[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    counts = values
    if cumulative:
        counts = np.where(before >= 0, values - np.take_along_axis(values, before, axis=1), np.nan)

    def at(kind: str, cells: np.ndarray, shown: Floats, message: str) -> Findings:
        rows, columns = np.nonzero(cells)
        return Findings(kind, rows, columns, shown[cells], message)

    missing = index - before - 1
    what = "count" if counted else "value"
    falls = f"the total fell by {number}" if cumulative else f"the {what} is {number} below zero"
    dumps = _dumps(np.nan_to_num(counts), missing) & has_backlogs(counted, period)
    return [
        at("fall", counts < 0, -counts, falls),
        at("dump", dumps, counts, "{:,.0f} were reported at once"),
        at(
            "gap",
            present & (before >= 0) & (missing > 0),
            missing,
            "values missing before this: {:,.0f}",
        ),
        _stale(counts, last_seen[:, -1], cumulative, period, counted),
    ]


def only_zeros(values: Floats) -> np.ndarray:
    """Which series, along the last axis, have many zeros and nothing else."""
    has_other_value = (np.abs(values) > 0).any(axis=-1)  # unlike `!= 0`, this is false for NaN
    has_many_zeros = (values == 0).sum(axis=-1) >= FEWEST_ZEROS
    return has_many_zeros & ~has_other_value


def is_all_zeros(data: RegionData) -> bool:
    """Whether every signal to forecast has only zeros, so that a forecast would be a certain 0."""
    if "all zeros" not in data.memo:
        series = [data.series[name].values for name in data.targets]
        data.memo["all zeros"] = bool(series) and all(only_zeros(values) for values in series)
    return bool(data.memo["all zeros"])


def _dumps(counts: Floats, missing: np.ndarray) -> np.ndarray:
    """Which counts are far above the `NEIGHBOURS` on each side, other than an outbreak's first."""
    reach = NEIGHBOURS
    padded = np.pad(counts, ((0, 0), (reach, reach)))
    windows = maximum_filter1d(padded, reach, axis=1, origin=-(reach // 2))  # starting at each cell
    earlier, later = windows[:, : -2 * reach], windows[:, reach + 1 : 1 - reach]
    highest = np.maximum(earlier, later) * (missing + 1)
    return (counts > np.maximum(DUMP_FACTOR * highest, DUMP_FLOOR)) & (earlier > 0)


def _stale(
    counts: Floats, last: np.ndarray, cumulative: bool, period: int, counted: bool
) -> Findings:
    """The series that are no longer reported. `last` is each one's last column with a value."""
    end, last = counts.shape[1] - 1, last.copy()
    kind: Kind = "count" if counted else "rate"
    tail = counts[:, -(longest_silence(period) + 1) :]
    for row in np.flatnonzero((last == end) & ~(tail > 0).any(axis=1) & (counts > 0).any(axis=1)):
        series = Series(np.maximum(np.nan_to_num(counts[row]), 0), False, kind=kind)
        working = choose_scale(series).to_working(series.values)
        if has_backlogs(counted, period):
            working = even_out(working, period, cumulative).counts
        last[row] -= closing_silence(working, period)
    days = (end - last) * period
    rows = np.flatnonzero((last >= 0) & (end - last > longest_silence(period)))
    return Findings(
        "stale", rows, last[rows], days[rows], "nothing was reported in the {:,.0f} days after this"
    )
