"""Read values among which some were held back, usually because they were small."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import pandas as pd

from epidb.arrays import Floats, Mask
from epidb.domain.signal import WEATHER
from epidb.ingest.reading.numbers import find_unreadable, read_numbers
from epidb.ingest.reading.sheet import Sheet, key, preview

SUPPRESSED = re.compile(
    r"\s*((<=?|≤|less than|fewer than|under) ?\d+([.,]\d+)?%?|[01] ?(-|–|to) ?\d\d?|\*+|x+|[snu]|"
    r"\.{2,}|…|:|\[[a-z]\]|n\.?[drcp]\.?|n\.a\.|s/d|(data )?(suppressed|masked|redacted|withheld)|"
    r"not (available|reported|published)|insufficient data|no data|missing|unknown)\s*",
    re.IGNORECASE,
)
CODES = (-77, -88, -99, -888, -999, -9999, -99999, -999999)
SHORT_CODES = (-1, -9, -10)
"""These may be true corrections."""
FEWEST_SHORT = 3
"""A short code is used at least this often, with no other number below zero."""
DASHES = ("-", "--", "–", "—")
"""Some publishers mean no value by these, and others zero."""
FILLERS = (999, 8888, 9999, 99999, 999999)
FILLER_RATIO = 5
"""Such a number is suspect if it is so many times the largest other one in its column."""


@dataclass(frozen=True)
class Values:
    """In the order of the rows."""

    numbers: Floats
    is_suppressed: Mask
    notes: list[str]


def read_values(sheet: Sheet, columns: Sequence[int], codes: Sequence[float] = ()) -> Values:
    """`codes` are the numbers that stand for no value."""
    cells = sheet.cells.take(columns, axis=1)
    index, distinct = pd.factorize(cells.ravel())
    is_mark = np.array([not c.isdecimal() and bool(SUPPRESSED.fullmatch(c)) for c in distinct])
    hidden = is_mark[index].reshape(cells.shape)
    header = [sheet.header[column] for column in columns]
    blanked = replace(sheet, header=header, cells=np.where(hidden, "", cells))
    unreadable, notes = find_unreadable(blanked, range(len(columns)))
    blanked.cells[unreadable] = ""
    numbers = read_numbers(blanked, range(len(columns)))
    hidden |= np.isin(numbers, codes) & ~_is_weather(sheet, columns)
    numbers[hidden] = np.nan
    marks = preview(sorted({cell.strip() for cell in cells[hidden]}))
    note = f"suppressed values, stored as missing: {hidden.sum():,}, written {marks}"
    notes = [note, *notes] if hidden.any() else notes
    is_dash = np.array([cell.strip() in DASHES for cell in distinct])
    if dashes := is_dash[index].sum():
        notes.append(f"dashes, stored as missing: {dashes:,}; if they mean none, write 0 instead")
    notes += _warn_of_fillers(header, numbers)
    return Values(numbers.ravel(), (hidden | unreadable).ravel(), notes)


def _warn_of_fillers(header: Sequence[str], numbers: Floats) -> list[str]:
    is_filler = np.isin(numbers, FILLERS)
    others = np.where(is_filler, 0, np.nan_to_num(numbers)).max(axis=0, initial=0)
    stands_out = is_filler & (numbers > FILLER_RATIO * others)
    warnings = []
    for column in np.flatnonzero(stands_out.any(axis=0)).tolist():
        filler = numbers[stands_out[:, column], column][0]
        warnings.append(
            f"warning: '{header[column]}' has {filler:.0f} among values up to {others[column]:g}, "
            f"and it is stored; if it means no value, empty those cells, or put {filler:.0f} in "
            "the plan's missing_codes"
        )
    return warnings


def find_missing_codes(sheet: Sheet, columns: Sequence[int]) -> list[float]:
    """The numbers below zero that stand for no value, and are not corrections."""
    columns = list(compress(columns, ~_is_weather(sheet, columns)))
    if not any("-" in cell or "−" in cell for cell in pd.unique(sheet.cells[:, columns].ravel())):
        return []
    numbers = read_values(sheet, columns).numbers.reshape(-1, len(columns))
    codes: set[float] = set()
    if len(numbers) >= FEWEST_SHORT:
        is_constant = (numbers == numbers[0]).all(axis=0)
        codes.update(numbers[0, is_constant & (numbers[0] < 0)])
    negatives = numbers[numbers < 0]
    is_usual = np.isin(negatives, CODES)
    others = negatives[~is_usual]
    if len(others) >= FEWEST_SHORT and np.ptp(others) == 0 and others[0] in SHORT_CODES:
        codes.update(negatives)
    elif len(others) <= is_usual.sum():  # among many corrections, -99 is one more
        codes.update(negatives[is_usual])
    return sorted(map(float, codes))


def _is_weather(sheet: Sheet, columns: Sequence[int]) -> Mask:
    """A temperature may truly be any number."""
    return np.isin([sheet.keys[column] for column in columns], list(map(key, WEATHER)))
