"""Regions and signals that are gone, or are back under another name."""

import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

import numpy as np

from epidb.arrays import Floats, Mask
from epidb.screening.comparison import Comparison, rows_of, same
from epidb.screening.cut_short import FEWEST_LOST
from epidb.screening.verdict import Suspicion

FEWEST_MATCHES = 3
"""Different values that two series must share, to be the same series."""
FEWEST_MATCHES_OF_STRANGERS = 8
"""The same, for a series of another file. Among many small places, a few agree by chance."""
MATCHING_SHARE = 0.5
"""The share of their changes that they must share. The rest may be revised."""
ALIKE_NAMES = 0.85
"""The share of their letters that two spellings of one name have in common."""
PARENTS = re.compile(r"^([A-Z]{1,2}-)+")
"""The start of a region's code, as in US-NY-."""


def find_missing_signals(
    signals: Sequence[Comparison], *, is_line_list: bool
) -> Iterator[Suspicion]:
    new = [signal for signal in signals if signal.is_listed.any() and not signal.is_stored.any()]
    for absent in (signal for signal in signals if not signal.is_listed.any()):
        was_expected = bool(_would_be_missed(absent, absent.had_last_time, is_line_list).any())
        successors = [signal for signal in new if _has_values_of(signal, absent)]
        if absent.was_listed.any() and not successors:
            successors = [signal for signal in new if not _can_compare(signal, absent)]
        old_name = absent.signal.name
        for successor in successors:
            message = f"'{old_name}' seems to have been renamed '{successor.signal.name}'"
            yield Suspicion("renamed", message, old_name)
            yield Suspicion("renamed", message, successor.signal.name)
        if was_expected and not successors:
            yield Suspicion("gone", "it was in the last release, and is not in this one", old_name)


def find_missing_regions(signal: Comparison, *, is_line_list: bool) -> Iterator[Suspicion]:
    if not signal.is_listed.any():
        return
    absent = signal.is_stored & ~signal.is_listed
    if not absent.any():
        return
    was_expected = absent & signal.was_listed
    # A file of only the newest periods need not have a region that has nothing new.
    within = signal.had_last_time & signal.within_reach
    is_gone = absent & _would_be_missed(signal, within, is_line_list)
    for new in rows_of(signal.is_listed & ~signal.is_stored):
        if (old := _former_row(signal, new, rows_of(absent), was_expected)) is not None:
            message = f"{signal.regions[old]} seems to have been renamed {signal.regions[new]}"
            yield signal.suspect(old, "renamed", message)
            yield signal.suspect(new, "renamed", message)
            is_gone[old] = False
    for row in rows_of(is_gone):
        last = signal.last_stored[row]
        value = signal.show(signal.before[row, last])
        message = f"it is not in this release, after {value} for {signal.when(last)}"
        yield signal.suspect(row, "gone", message)


def _would_be_missed(signal: Comparison, cells: Mask, is_line_list: bool) -> Mask:
    """The series that had something in these cells. A list loses a few cases to corrections."""
    totals = np.where(cells, np.abs(signal.before), 0).sum(axis=1)
    if is_line_list:
        if signal.signal.is_input:
            return np.zeros(len(totals), dtype=bool)
        return np.asarray(totals >= FEWEST_LOST)
    return np.asarray(totals > 0)


def _former_row(signal: Comparison, new: int, absent: list[int], was_expected: Mask) -> int | None:
    """The absent region that a new one seems to be, by its values or else by its name."""
    given = signal.given[new]
    matches = (same(signal.before[absent], given) & (given != 0)).sum(axis=1)
    closest = absent[int(matches.argmax())]
    fewest = FEWEST_MATCHES if was_expected[closest] else FEWEST_MATCHES_OF_STRANGERS
    if _are_one_series(signal.before[closest], given, fewest):
        return closest
    for old in rows_of(was_expected):
        has_both = np.isfinite(signal.before[old]) & np.isfinite(given)
        agrees = same(signal.before[old], given)[has_both]
        is_copy = len(agrees) >= FEWEST_MATCHES and agrees.all() and given[has_both].any()
        if is_copy or _are_spelt_alike(signal.regions[old], signal.regions[new]):
            return old
    return None


def _are_spelt_alike(old: str, new: str) -> bool:
    """Names in different countries or states are never alike, nor are districts 11 and 12."""
    old_name, new_name = (PARENTS.sub("", code) for code in (old, new))
    if old.removesuffix(old_name) != new.removesuffix(new_name):
        return False
    if re.findall(r"\d+", old) != re.findall(r"\d+", new):
        return False
    return SequenceMatcher(None, old_name.casefold(), new_name.casefold()).ratio() >= ALIKE_NAMES


def _are_one_series(before: Floats, given: Floats, fewest: int = FEWEST_MATCHES) -> bool:
    """A total that stands still agrees day after day, which counts only once."""
    has_changed = (np.diff(before, prepend=0) != 0) | (np.diff(given, prepend=0) != 0)
    is_nonzero = (before != 0) | (given != 0)
    telling = np.isfinite(before) & np.isfinite(given) & is_nonzero & has_changed
    matches = same(before[telling], given[telling])
    if len(np.unique(given[telling][matches])) < fewest:
        return False
    return bool(matches.mean() > MATCHING_SHARE)


def _aligned(new: Comparison, absent: Comparison) -> tuple[Floats, Floats]:
    """The stored values of one signal and the file's of another, for the regions of both."""
    _, old_rows, new_rows = np.intersect1d(absent.regions, new.regions, return_indices=True)
    return absent.before[old_rows], new.given[new_rows]


def _has_values_of(new: Comparison, absent: Comparison) -> bool:
    """Whether the new signal has the absent one's values, running totals or changes."""
    if (
        absent.signal.increments_name == new.signal.name
        or new.signal.increments_name == absent.signal.name
    ):
        return bool(absent.was_listed.any())
    return _are_one_series(*_aligned(new, absent))


def _can_compare(new: Comparison, absent: Comparison) -> bool:
    before, given = _aligned(new, absent)
    return len(np.unique(before[np.isfinite(before) & np.isfinite(given)])) >= FEWEST_MATCHES
