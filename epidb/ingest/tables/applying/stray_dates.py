"""Tell a line list's mistyped dates from its true ones.

Dates are numbers of days since 1970, and NaN where a case has none. A date is never stray for
being far from the others alone, since a rare disease has years between its cases.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta

import numpy as np

from epidb.arrays import Floats, Mask
from epidb.ingest.reading.dates import UNIX_ZERO

HANDFUL = 10
"""So many rows of any list may be mistyped in one way. More are how the list is."""
MISTYPED_SHARE = 0.01
"""In a long list, this share of the rows may be."""
MOST_MISTYPED_SHARE = 0.25
"""In a short list, no more than this share may be."""
EARLIEST_REPORT = 21
"""In days. A contact may be reported up to an incubation period before falling ill."""
LONG_DELAY = 90
"""In days. A shorter delay from a case to its report is never doubted."""
YEAR_LATE = 330
"""In days. A wrong year gives at least this delay."""
DELAY_FACTOR = 10
"""A delay is doubted only if it is this many times the list's upper quartile."""
LONG_GAP = 150
"""In days. An index case may come weeks before an outbreak, so a shorter gap is never doubted."""
CONFIRMED_GAP = 5 * 365
"""In days. The same, for a case whose two dates agree with each other."""
ERA = 20 * 365
"""In days. A case that is so far from all the others is not of the same list."""
GAP_FACTOR = 10
"""A gap is doubted only if it is this many times the longest among the list's other cases."""
FEWEST_CASES = 30
"""With fewer, the gaps do not show whether the disease is rare."""


def most_mistyped(rows: int) -> int:
    return int(min(max(HANDFUL, MISTYPED_SHARE * rows), MOST_MISTYPED_SHARE * rows))


def if_few(is_stray: Mask) -> Mask:
    return is_stray if is_stray.sum() <= most_mistyped(len(is_stray)) else np.zeros_like(is_stray)


def is_reported_too_early(events: Floats, reports: Floats, slack: int) -> Mask:
    """`slack` is the days by which a date that names a week or a month may be off."""
    return if_few(events - reports > EARLIEST_REPORT + slack)


def is_reported_too_late(events: Floats, reports: Floats) -> Mask:
    """The delay is like no other, a typo explains it, and the case lies outside the others."""
    delays = reports - events
    if np.isnan(delays).all():
        return np.zeros(len(delays), bool)
    usual_delay = np.nanquantile(delays, 0.75, method="lower")
    longest_delay = max(LONG_DELAY, DELAY_FACTOR * usual_delay)
    is_long = if_few(delays > longest_delay)
    is_outside = (events < np.nanmin(events[~is_long])) | (reports > np.nanmax(reports[~is_long]))
    is_stray = is_long & is_outside
    for row in np.flatnonzero(is_stray & (delays < YEAR_LATE)):
        mended = (reports[row] - _swapped(events[row]), _swapped(reports[row]) - events[row])
        is_stray[row] = any(0 <= delay <= LONG_DELAY for delay in mended)
    return is_stray


def is_isolated(days: Floats, is_confirmed: Mask) -> Mask:
    """Far from the other cases, among which it would fall but for a typo.

    If no typo explains some such case, the list has sporadic cases, and they are all kept.
    """
    ordered = np.sort(days[np.isfinite(days)])
    trimmed = most_mistyped(len(ordered))
    if not trimmed:
        return np.zeros(len(days), bool)
    longest_gap = np.diff(ordered[trimmed:-trimmed]).max()

    def span(least_gap: int) -> tuple[float, float]:
        """The first and last date of the cases that no long gap parts from the middle one."""
        gaps = np.flatnonzero(np.diff(ordered) > max(least_gap, GAP_FACTOR * longest_gap))
        cases = next(part for part in np.split(ordered, gaps + 1) if len(part) > trimmed)
        return cases[0], cases[-1]

    def is_beyond(least_gap: int) -> Mask:
        first, last = span(least_gap)
        return (days < first) | (days > last)

    is_of_another_era = is_beyond(ERA)
    if len(ordered) < FEWEST_CASES:
        return is_of_another_era
    is_far = is_beyond(LONG_GAP) & ~is_of_another_era
    first, last = span(LONG_GAP)
    is_any_confirmed = (is_far & is_confirmed & ~is_beyond(CONFIRMED_GAP)).any()
    are_all_typos = all(
        any(first <= mended <= last for mended in _mended(day, first, last)) for day in days[is_far]
    )
    has_sporadic_cases = is_any_confirmed or not are_all_typos
    return is_of_another_era if has_sporadic_cases else is_of_another_era | is_far


def _as_date(day: float) -> date:
    return UNIX_ZERO + timedelta(day)


def _swapped(day: float) -> float:
    """With its day and month exchanged. NaN if that is no date."""
    written = _as_date(day)
    try:
        return (date(written.year, written.day, written.month) - UNIX_ZERO).days
    except ValueError:
        return np.nan


def _mended(day: float, first: float, last: float) -> Iterator[float]:
    """What may have been meant: the swapped date, or the same day in a year of the list."""
    yield _swapped(day)
    for year in range(_as_date(first).year, _as_date(last).year + 1):
        with suppress(ValueError):  # 29 February
            yield (_as_date(day).replace(year=year) - UNIX_ZERO).days
