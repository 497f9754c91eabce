"""What a source's own past revisions say of a release that looks wrong at first sight."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from epidb.arrays import Floats, Ints
from epidb.screening.comparison import Comparison, last_true

EarlierStates = Callable[[Comparison], Sequence[Floats]]
"""Gives a signal's values after each of its last few releases, oldest first."""

OLDEST_AGE = 12
"""Periods. Values older than this are expected to have settled, in any source."""
USUAL_QUANTILE = 0.9
"""Of one release's revisions at one age, across series: the largest that is not a stray."""
FEWEST_PRECEDENTS = 3
"""Releases that must have made such a revision. One bad release, and its undoing, teach nothing."""
MARGIN = 2.0
"""A revision is normal up to this many times the usual factor."""
NOTABLE_FACTOR = 1.5
"""Smaller revisions are suspect in no source, so there is nothing to learn from them."""


def without_normal_revisions(signal: Comparison, states: Sequence[Floats]) -> Comparison:
    """The same comparison, had the revisions that are usual at their ages been made already."""
    if len(states) <= FEWEST_PRECEDENTS:
        return signal
    usual = np.array([_usual_factors(*pair, signal.slack) for pair in pairwise(states)])
    # At each age, the factors that so many releases have reached.
    rise, fall = np.sort(usual, axis=0)[-FEWEST_PRECEDENTS]
    ages = _ages(signal.before)
    is_young = (ages >= 0) & (ages <= OLDEST_AGE)
    ages = ages.clip(0, OLDEST_AGE)
    factors = _factors(signal.before, signal.after, signal.slack)
    limit = np.where(factors > 1, rise[ages], fall[ages])
    is_normal = (limit > NOTABLE_FACTOR) & (np.maximum(factors, 1 / factors) <= MARGIN * limit)
    is_normal &= is_young & (signal.revised | signal.withdrawn)
    return replace(signal, before=np.where(is_normal, signal.after, signal.before))


def _ages(values: Floats) -> Ints:
    """How many periods each value is older than its series' newest."""
    return last_true(np.isfinite(values))[:, None] - np.arange(values.shape[1])


def _factors(before: Floats, after: Floats, slack: Floats) -> Floats:
    """A value that is withdrawn counts as falling to zero."""
    return (np.abs(np.nan_to_num(after)) + slack[:, None]) / (np.abs(before) + slack[:, None])


def _usual_factors(before: Floats, after: Floats, slack: Floats) -> Floats:
    """By how much one release raised values (row 0) and lowered them (row 1), at each age."""
    factors = _factors(before, after, slack)
    ages = _ages(before)
    usual = np.ones((2, OLDEST_AGE + 1))
    is_notable = (factors > NOTABLE_FACTOR) | (factors < 1 / NOTABLE_FACTOR)
    for age in np.unique(ages[is_notable & (ages <= OLDEST_AGE)]):
        of_age = factors[(ages == age) & np.isfinite(factors)]
        usual[:, age] = np.quantile([of_age, 1 / of_age], USUAL_QUANTILE, axis=1)
    return usual
