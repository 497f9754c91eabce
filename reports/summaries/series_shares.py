"""Find the number of tests that a share is of, where its source gives that too."""

import re
from collections.abc import Iterable

import numpy as np

from epidb.arrays import Floats
from epidb.domain.signal import Signal

TESTS = re.compile(r"(?<![a-z])(tests|tested|specimens|samples|swabs|denominator)(?![a-z])")
"""In the name or the label of a count that a share may be of."""
CHECKED_PERIODS = 26
"""A count is checked against the share over so many of the newest periods."""
ROUNDING = 0.005
"""As a proportion, the most that a published share is off: it may be in whole percent."""


def find_denominator(
    share: Signal, values: Floats, others: Iterable[tuple[Signal, Floats]]
) -> Floats | None:
    """Of `others`, which are the region's, the count of tests that gives whole positives.

    A source may count the tests of several systems. If more than one fits, the largest is taken,
    so that no share is doubted without cause.
    """
    if not share.kind.ceiling:
        return None
    proportions = values[-CHECKED_PERIODS:] / share.kind.ceiling
    fitting = [
        counts
        for signal, counts in others
        if _may_count_tests(signal, share)
        and _gives_whole_positives(proportions, counts[-CHECKED_PERIODS:])
    ]
    return max(fitting, key=lambda counts: counts[-1], default=None)


def _may_count_tests(signal: Signal, share: Signal) -> bool:
    is_of_same_people = signal.stratum == share.stratum and signal.disease in (share.disease, None)
    is_count = signal.kind.is_count and not signal.kind.is_cumulative
    words = f"{signal.name} {signal.label}".lower()
    return is_of_same_people and is_count and bool(TESTS.search(words))


def _gives_whole_positives(proportions: Floats, tests: Floats) -> bool:
    is_known = np.isfinite(proportions) & np.isfinite(tests)
    if not is_known[-1] or not tests[-1]:
        return False
    positives = (proportions * tests)[is_known]
    return bool((np.abs(positives - positives.round()) <= ROUNDING * tests[is_known]).all())
