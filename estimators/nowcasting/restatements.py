"""Tell a release that restates a series from one that adds late reports.

Late reports fade with age: they add much to the newest count and little to the old ones. A new case
definition or a correction changes a whole run of periods alike, and is not expected again.
"""

from itertools import pairwise

import numpy as np

from epidb.arrays import Floats

FEWEST_PERIODS = 3
"""A restatement changes a run of at least this many periods."""
UNBROKEN_PERIODS = 10
"""Stragglers seldom change every one of this many periods."""
STRAGGLERS = 10
"""So many cases may come very late, whatever their share."""
UNFADED = 0.7
"""A revision has not faded if its older half's log ratio is this share of its newer half's."""
ALIKE = 0.1
"""A period's change follows a common factor if it is within this share of what that would give."""
ROUNDING = 0.5
"""In cases. It may be off by this much more, since counts are whole."""
MOST_RESTATEMENTS = 2
"""Where more releases than this look restated, that is how the source reports."""
DECIMALS = 7
"""Rescaled values are rounded, so that the arithmetic's own error is no revision."""


def without_restatements(triangle: Floats) -> Floats:
    """Regions by releases by ages, as if each restatement had always been in force."""
    return np.array([_of_region(releases) for releases in triangle])


def _of_region(releases: Floats) -> Floats:
    """The release before a restatement is dropped, and older ones are rescaled period by period."""
    count, ages = releases.shape
    rows = np.arange(count)[:, None]
    periods_back = rows + np.arange(ages)
    by_period = np.full((count, count + ages), np.nan)
    by_period[rows, periods_back] = releases
    stored = np.flatnonzero(np.isfinite(releases).any(axis=1))
    restated = [
        (newer, older)
        for newer, older in pairwise(stored)
        if _is_restated(by_period[older], by_period[newer])
    ]
    if not restated or len(restated) > MOST_RESTATEMENTS:
        return releases
    for newer, older in reversed(restated):
        before, after, earlier = by_period[older], by_period[newer], by_period[older + 1 :]
        scaled = earlier * after / np.where(before > 0, before, np.nan)
        by_period[older + 1 :] = np.where(before == 0, earlier + after, scaled).round(DECIMALS)
        by_period[older] = np.nan
    return by_period[rows, periods_back]


def _is_restated(before: Floats, after: Floats) -> bool:
    """Both have the newest period first. Late reports may lie on top, so the old half is tried."""
    is_paired = (before > 0) & np.isfinite(after)
    before, after = before[is_paired], after[is_paired]
    changed = np.flatnonzero(before != after)
    if len(changed) < FEWEST_PERIODS:
        return False
    run = slice(changed[0], changed[-1] + 1)
    old_half = slice((run.start + run.stop) // 2, run.stop)
    return any(
        _is_rescaled(before[part], after[part]) or _is_unfaded(before[part], after[part])
        for part in (run, old_half)
    )


def _is_rescaled(before: Floats, after: Floats) -> bool:
    """Every value changed by one factor, but for rounding, and by more than stragglers would."""
    changes = after - before
    if len(before) < FEWEST_PERIODS or abs(changes.sum()) <= STRAGGLERS:
        return False
    expected = before * changes.sum() / before.sum()
    return bool((np.abs(changes - expected) <= ROUNDING + ALIKE * np.abs(expected)).all())


def _is_unfaded(before: Floats, after: Floats) -> bool:
    """Every value of a long run changed, the older ones about as much as the newer."""
    if len(before) < UNBROKEN_PERIODS or (before == after).any():
        return False
    half = len(before) // 2
    newer = np.log1p(after[:half].sum()) - np.log1p(before[:half].sum())
    older = np.log1p(after[half:].sum()) - np.log1p(before[half:].sum())
    return bool(abs(older) >= UNFADED * abs(newer))
