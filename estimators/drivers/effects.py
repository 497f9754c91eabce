"""Find the lags at which a measurement leads a signal, and the shape of its effect."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epidb.arrays import Floats
from estimators.drivers.candidates import LONGEST_LAG, Candidate
from estimators.drivers.folds import FOLDS, TINY, Examples, beyond_first, products_by_fold
from estimators.drivers.history import History
from estimators.protocol import DAY, MONTH, WEEK

WIDTHS = {DAY: (1, 3, 7, 14, 28, 56), WEEK: (1, 2, 3, 4, 5, 7, 9, 13), MONTH: (1, 2, 3, 4)}
"""By period: the numbers of periods over which an effect may be spread."""
OVERLAPS = 4
"""Windows of one width begin this many times within that width, where the periods allow."""
LONGEST_LAG_SHARE = 0.25
"""No lag is longer than this share of the history."""
CARRIED_SHARES = (0, 0.4, 0.8)
"""The share of the last period's effect that the series' own past may already show."""
MOST_SEARCHED = 15_000
"""The lags are searched for on at most this many examples, spread evenly over them all."""


class Window(NamedTuple):
    """Lags in periods. Both ends are included."""

    first: int
    last: int

    @property
    def middle(self) -> int:
        return (self.first + self.last) // 2


@dataclass(frozen=True)
class Effect:
    """The signal's anomaly follows the mean of `response` over the window of lags."""

    window: Window
    response: Floats
    """Regions by the candidate's periods."""


def learn_effects(candidate: Candidate, history: History, examples: Examples) -> list[Effect]:
    """By fold, the window and then the shape that best predict the next period, beyond the past.

        anomaly[t + 1] = slopes * past[t] + effect[t + 1] - carried share * effect[t] + error

    `examples` look one period ahead. Each fold chooses without its own block.
    """
    from scipy.signal import lfilter  # slow to import, and most runs have no driver

    past = history.past[examples.rows, examples.origins]
    targets = examples.origins + 1 + candidate.lead_in
    windows = _windows(candidate, history)
    kernels = _kernels(windows)
    best_kernels = _best_kernels(candidate, kernels, history, examples.thinned(MOST_SEARCHED))

    columns = np.concatenate(candidate.shapes)
    sums_by_kernel = {}
    for kernel in set(best_kernels):
        filtered = lfilter(kernels[kernel], [1], columns)[:, examples.rows, targets]
        sums = products_by_fold(np.hstack([past, filtered.T]), examples)
        sums_by_kernel[kernel] = beyond_first(sums, past.shape[1])
    return [
        Effect(
            windows[kernel // len(CARRIED_SHARES)],
            _best_response(candidate, sums_by_kernel[kernel][fold], len(targets)),
        )
        for fold, kernel in zip(FOLDS, best_kernels, strict=True)
    ]


def _windows(candidate: Candidate, history: History) -> list[Window]:
    """A lag of 0 is of use only where the measurement is known past the origin."""
    reach = int(np.median(candidate.reach[candidate.is_known.any(axis=1)]))
    longest = min(LONGEST_LAG[history.period], int(LONGEST_LAG_SHARE * history.periods))
    shortest = int(np.clip(1 - reach, 0, longest))
    return [
        Window(first, first + width - 1)
        for width in WIDTHS[history.period]
        for first in range(shortest, longest - width + 2, max(width // OVERLAPS, 1))
    ]


def _kernels(windows: list[Window]) -> Floats:
    """Weights on the lags from 0: a row for each window and carried share, in that order."""
    lags = np.arange(max(window.last for window in windows) + 2)
    kernels = []
    for first, last in windows:
        in_window = ((lags >= first) & (lags <= last)) / (last - first + 1)
        kernels += [in_window - share * np.roll(in_window, 1) for share in CARRIED_SHARES]
    return np.array(kernels)


def _best_kernels(
    candidate: Candidate, kernels: Floats, history: History, examples: Examples
) -> list[int]:
    """By fold, the one under which a line or a parabola explains the most."""
    past = history.past[examples.rows, examples.origins]
    targets = examples.origins + 1 + candidate.lead_in
    lags = np.arange(kernels.shape[1])
    at_lags = candidate.search_shape[:, examples.rows[:, None], targets[:, None] - lags]
    sums = beyond_first(products_by_fold(np.hstack([past, *at_lags]), examples), past.shape[1])
    line, square = slice(len(lags)), slice(len(lags), -1)

    def product(first: slice, second: slice) -> Floats:
        """Folds by kernels."""
        return np.asarray(((kernels @ sums[:, first, second]) * kernels).sum(axis=-1))

    line_size, overlap = product(line, line) + TINY, product(line, square)
    line_fit, square_fit = sums[:, line, -1] @ kernels.T, sums[:, square, -1] @ kernels.T
    bend_size = np.maximum(product(square, square) - overlap**2 / line_size, 0) + TINY
    by_bend = (square_fit - line_fit * overlap / line_size) ** 2 / bend_size
    cost = _column_cost(sums[:, -1, -1:], len(targets))
    explained = line_fit**2 / line_size + np.maximum(by_bend - cost, 0)
    return list(explained.argmax(axis=1))


def _best_response(candidate: Candidate, sums: Floats, example_count: int) -> Floats:
    """The fitted mix of the shape that explains the most, less the cost of its columns."""
    fits = []
    start = 0
    for shape in candidate.shapes:
        columns = slice(start, start + len(shape))
        start += len(shape)
        slopes = np.linalg.lstsq(sums[columns, columns], sums[columns, -1])[0]
        explained = slopes @ sums[columns, -1]
        cost = len(shape) * _column_cost(sums[-1, -1] - explained, example_count)
        fits.append((explained - cost, slopes, shape))
    _, slopes, shape = max(fits, key=lambda fit: fit[0])
    return np.tensordot(slopes, shape, 1)


def _column_cost(squared_errors: Floats, example_count: int) -> Floats:
    """The fall in squared errors that one more column must bring, by Schwarz's criterion."""
    return np.asarray(squared_errors / example_count * np.log(example_count))
