"""What one signal's statistical forecasts share: the tasks, and examples from its own past."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epidb.arrays import Floats
from estimators.models.statistical.features import Cells, Columns, Features
from estimators.models.statistical.history import History
from estimators.models.statistical.network import Array
from estimators.models.statistical.trained import Trained
from estimators.protocol import MONTH, WEEK

NEAR_WEEKS = 4
"""The models forecast this many weeks themselves. `far_ahead` carries them on from there."""
NEAR_MONTHS = 3
"""Likewise for monthly data."""
REHEARSALS = 8
"""Each model also forecasts from this many earlier steps, which shows how it has lately done."""
MOST_EXAMPLES = 6000
"""At most this many examples are drawn from the signal's own past."""
EXAMPLE_STEPS = 4
"""Examples look up to this many steps ahead."""
HALF_LIFE_YEARS = 4
"""An example that is this much older is drawn half as often."""
FEWEST_YEARS = 0.5
"""A shorter past gives no examples."""
MOST_TASKS_KEPT = 30_000
"""The inputs of so many tasks take about 60 MB."""


@dataclass(frozen=True)
class Past:
    """Examples whose outcomes were known before the earliest rehearsal."""

    columns: Columns
    inputs: Array
    """The columns, standardised for the networks."""
    outcomes: Floats
    age: np.ndarray
    """In steps."""
    years: float
    """How much time they cover."""


def near_periods(period: int) -> int:
    """The periods ahead whose forecasts are the same however much further a run looks."""
    return NEAR_MONTHS if period == MONTH else NEAR_WEEKS * WEEK // period


def fits_the_code(trained: Trained) -> bool:
    """Whether it was trained on the inputs that this version makes."""
    features = Features(History(np.ones((1, 3)), trained.until, np.zeros(1)))
    return list(features.columns(features.newest(np.ones(1, int)))) == list(trained.inputs)


class Problem:
    """One signal's forecasting tasks, from the origin and from each rehearsal.

    `shape` is regions by steps back by near steps ahead, and `cells` lists the tasks in that order.
    A prediction has a row for each task, and a column for each quantile of

        z = log(1 + value[t + h]) - level[t]

    where t is the step that the task forecasts from, and h is the number of steps ahead.
    """

    def __init__(self, history: History, horizon: int, trained: Trained, seed: int) -> None:
        self.features, self.trained, self.seed = Features(history), trained, seed
        regions, steps = history.values.shape
        self.horizon = horizon
        near = min(horizon, NEAR_MONTHS if history.monthly else NEAR_WEEKS)
        self.shape = (regions, min(REHEARSALS + 1, steps), near)
        rows, steps_back, ahead = np.indices(self.shape).reshape(3, -1)
        self.cells = Cells(rows, steps - 1 - steps_back, ahead + 1)

    @cached_property
    def columns(self) -> Columns:
        """The tasks' inputs."""
        return self.features.columns(self.cells)

    def release_memory(self) -> None:
        """A large problem forgets its inputs, and the next model works them out again."""
        if len(self.cells.regions) > MOST_TASKS_KEPT:
            with suppress(AttributeError):  # they may not have been worked out
                del self.columns
            self.features.release_memory()

    @cached_property
    def prior(self) -> Floats:
        """The trained networks' prediction."""
        return self.trained.predict(self.columns)

    @cached_property
    def past(self) -> Past | None:
        """Examples from the signal's own past, or None if it is too short.

        Its length is counted in years and not in examples, because regions move together.
        """
        features, rng = self.features, np.random.default_rng(self.seed)
        last = features.level.shape[1] - 1 - REHEARSALS
        regions, steps = np.nonzero(features.usable()[:, : max(last - EXAMPLE_STEPS, 0)])
        year = features.history.year
        years = len(np.unique(steps)) / year
        if years < FEWEST_YEARS:
            return None
        odds = 0.5 ** ((last - steps) / (HALF_LIFE_YEARS * year))
        count = min(MOST_EXAMPLES, EXAMPLE_STEPS * len(steps))
        picks = rng.choice(len(steps), count, p=odds / odds.sum())
        cells = Cells(regions[picks], steps[picks], rng.integers(EXAMPLE_STEPS, size=count) + 1)
        outcomes = features.outcomes(cells)
        if not (known := np.isfinite(outcomes)).any():
            return None
        cells = Cells(cells.regions[known], cells.steps[known], cells.ahead[known])
        columns = features.columns(cells)
        inputs = self.trained.standardised(columns)
        return Past(columns, inputs, outcomes[known], last - cells.steps, years)

    def trust(self, half_at_years: float) -> float:
        """The weight of the signal's own past: years ^ 2 / (years ^ 2 + half_at_years ^ 2)."""
        years = self.past.years if self.past else 0.0
        return years**2 / (years**2 + half_at_years**2)
