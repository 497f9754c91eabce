"""One signal, judged in all its regions."""

from collections.abc import Sequence

import numpy as np

from epidb.arrays import Floats
from estimators.protocol import MONTH, WEEK
from estimators.warning.baseline import FEWEST_YEARS, fit_baseline
from estimators.warning.detection import detect
from estimators.warning.findings import Basis, Excess
from estimators.warning.history import History
from estimators.warning.watched import Watched

KEPT_STEPS = {WEEK: 13, MONTH: 12}
"""By period: an expectation is given for so many newest steps."""


class Judged:
    """A row of each of its arrays is one of `regions`."""

    def __init__(self, regions: Sequence[Watched], false_alarm_rate: float) -> None:
        self.regions = regions
        self.false_alarm_rate = false_alarm_rate
        steps = max(len(watched.values) for watched in regions)
        self.values = _padded([watched.shown_values for watched in regions], steps, np.nan)
        """In the signal's unit, and each on the level on which it was reported."""
        self.break_factors = _padded([watched.break_factors for watched in regions], steps, 1.0)
        on_present_level = _padded([watched.values for watched in regions], steps, np.nan)
        exposures = _padded([watched.cases_per_unit for watched in regions], steps, 1.0)
        self.history = History(
            counts=on_present_level * exposures,
            period=regions[0].steps.period,
            exposures=exposures,
            doubts=_padded([watched.doubts for watched in regions], steps, 0.0) * exposures**2,
            pools=np.unique([watched.hemisphere for watched in regions], return_inverse=True)[1],
            comes_in_waves=np.array([watched.comes_in_waves for watched in regions]),
        )
        self.baseline = fit_baseline(self.history)
        self.expected = self.baseline.means / exposures / self.break_factors
        """In the unit and on the levels of `values`."""
        self.kept = min(KEPT_STEPS[self.history.period], steps)
        self.detection = detect(self.history, self.baseline, false_alarm_rate, self.kept)

    def excess(self, rows: Sequence[int], steps: int, score: float) -> Excess:
        """Of these regions together, in the last `steps`."""
        cells = np.s_[rows, -steps:]
        is_known = self.history.is_known[cells]
        values, expected = self.values[cells][is_known], self.expected[cells][is_known]
        if any(self.regions[row].hides_count for row in rows):
            return Excess(steps, float(values.mean()), float(expected.mean()), score)
        exposures = self.history.exposures[cells][is_known]
        cases, expected_cases = float(values @ exposures), float(expected @ exposures)
        out_of = 1.0 if self.regions[0].steps.counted else float(exposures.sum())
        return Excess(steps, cases / out_of, expected_cases / out_of, score, cases - expected_cases)

    def basis(self, row: int) -> Basis:
        """A short history tells nothing of the time of year, even where its means stay level."""
        is_short = self.history.years[row] < FEWEST_YEARS
        follows_reports = is_short or self.baseline.follows_reports[row]
        return "from recent reports" if follows_reports else "at this time of year"


def _padded(rows: Sequence[Floats], steps: int, filler: float) -> Floats:
    """The rows, with `filler` before any that is shorter than `steps`."""
    padded = np.full((len(rows), steps), filler)
    for padded_row, row in zip(padded, rows, strict=True):
        padded_row[steps - len(row) :] = row
    return padded
