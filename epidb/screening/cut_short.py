"""A file that stops before its end."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epidb.arrays import Floats, Mask
from epidb.screening.comparison import Comparison, last_true, rows_of
from epidb.screening.recent import window
from epidb.screening.verdict import Suspicion
from epidb.wording import counted

TAIL_BYTES = 80
"""Enough to hold any last cell."""
LOST_DIGIT = 3.0
"""A number that has lost a digit is at least this many times under the values before it."""
LEAST_ODDS = 5
"""Against late regions being just the last ones of the file by chance."""
LOST_SHARE = 0.1
"""Of a line list's cases. Removing duplicates takes fewer."""
FEWEST_LOST = 10
"""Cases. A line list may lose fewer than this to corrections, however short it is."""
PACKED_STARTS = (b"\x1f\x8b", b"PK", b"PAR1", b"\xd0\xcf")
"""The first bytes of gzip, zip (as of .xlsx), Parquet and .xls files, which are not text."""
LAST_CELL = re.compile(rb'[,;\t|]"?([^,;|"\]}\x00-\x1f]*)\Z')
"""A delimiter and a cell, with no closing quote, bracket or line end after it."""


@dataclass(frozen=True)
class OpenEnd:
    """The end of a text that has no last line end."""

    cell: str
    is_unusual: bool
    """The file's last release had one."""


def open_cell(content: bytes) -> str | None:
    """The last cell of a delimited text, if no line end follows it."""
    cell = LAST_CELL.search(content[-TAIL_BYTES:])
    if cell is None or content.startswith(PACKED_STARTS):
        return None
    return cell[1].decode(errors="replace").strip()


def find_cut(signals: Sequence[Comparison], open_end: OpenEnd | None) -> Iterator[Suspicion]:
    signals = [signal for signal in signals if signal.is_listed.any()]
    if not signals:
        return
    clues = [_ends_early(signals)]
    if open_end is not None:
        clues += [_cut_cell(signal, open_end) for signal in signals]
    for signal in signals:
        rows, clue = _last_regions_lacking(signal, is_unended=open_end is not None)
        has_lost_regions = (signal.had_last_time.any(axis=1) & ~signal.is_listed).any()
        has_other_signs = open_end is not None or has_lost_regions or any(clues)
        if len(rows) == 1 and not has_other_signs:
            yield signal.suspect(rows[0], "cut_short", f"the file may be cut short: {clue}")
        else:
            clues.append(clue)
    if clue := next(filter(None, clues), None):
        yield Suspicion("cut_short", f"it seems cut short: {clue}")


def find_lost_cases(signals: Sequence[Comparison]) -> Iterator[Suspicion]:
    """A line list that is cut short has fewer cases, on whatever dates they fell."""
    for signal in signals:
        if signal.signal.is_input or not signal.is_listed.any():
            continue
        cells = signal.expected & signal.within_reach
        before = np.nansum(signal.before[cells])
        now = np.nansum(signal.given[cells])
        if before - now >= max(FEWEST_LOST, LOST_SHARE * before):
            cases = f"it has {now:,.0f} cases on dates for which it had {before:,.0f}"
            yield Suspicion("cut_short", f"it seems cut short: {cases}")
            return


def _ends_early(signals: Sequence[Comparison]) -> str | None:
    end = max(last_true(signal.covered).max() for signal in signals)
    former_end = max(last_true(signal.had_last_time).max() for signal in signals)
    days = signals[0].days
    if end < former_end:
        return f"it ends on {days[end]}, and the last release ran to {days[former_end]}"
    return None


def _cut_cell(signal: Comparison, open_end: OpenEnd) -> str | None:
    """Whether the last cell is only the start of a stored value, or is far under recent ones."""
    cell = open_end.cell
    if not cell:
        reads_as_cell = signal.covered & np.isnan(signal.given)
    elif re.fullmatch(r"\d+\.?\d*", cell):
        reads_as_cell = signal.given == float(cell)
    else:
        return None
    ending = f"it ends in '{cell}'" if cell else "it ends in a blank"
    last_listed = rows_of(signal.is_listed)[-1]
    ends = last_true(signal.covered)
    for row, column in np.argwhere(reads_as_cell & signal.changed).tolist():
        was = signal.before[row, column]
        is_an_end = column in (ends[row], signal.covered[row].argmax())
        if is_an_end and np.isfinite(was) and f"{was:.15g}".startswith(cell):
            return f"{ending}, where {signal.when(column)} was {signal.show(was)}"
    # The last row to reach the file's last period, or else the last row of all.
    for row in {rows_of(ends == ends.max())[-1], last_listed}:
        column = ends[row]
        recent = signal.after[row, max(column - window(signal), 0) : column]
        recent = recent[np.isfinite(recent)]
        is_unchanged = signal.compared[row, column] and not signal.revised[row, column]
        if is_unchanged or not reads_as_cell[row, column] or not recent.size:
            continue
        if _lacks_a_digit(open_end, recent):
            return f"{ending} for {signal.when(column)}, after {signal.show(recent[-1])}"
    return None


def _lacks_a_digit(open_end: OpenEnd, recent: Floats) -> bool:
    """If the file never has a last line end, it takes a value far under every recent one."""
    value = float(open_end.cell or 0)
    if open_end.is_unusual:
        return bool(max(recent[-1], np.median(recent)) > LOST_DIGIT * value)
    return bool(recent.min() > LOST_DIGIT * (value + 1))


def _last_regions_lacking(signal: Comparison, *, is_unended: bool) -> tuple[list[int], str | None]:
    """The regions at the file's end, if they alone lack its newest period, or its oldest."""
    columns = np.flatnonzero(signal.covered.any(axis=0))
    former_ends = last_true(signal.expected)
    is_punctual = signal.is_listed & (former_ends == former_ends.max()) & (former_ends >= 0)
    had_oldest = signal.is_listed & signal.had_last_time[:, columns[0]]
    for column, should_have in ((columns[-1], is_punctual), (columns[0], had_oldest)):
        lacks = should_have & ~signal.covered[:, column]
        if not lacks.any() or not _is_tail(lacks[should_have]):
            continue
        rows = rows_of(lacks)
        has_lost = (signal.had_last_time & ~signal.covered)[rows, columns[0] :].any()
        odds = math.comb(int(should_have.sum()), len(rows))
        if is_unended or has_lost or odds >= LEAST_ODDS:
            last = "region" if len(rows) == 1 else counted(len(rows), "region")
            return rows, f"{signal.when(column)} is missing for its last {last}"
    return [], None


def _is_tail(cells: Mask) -> bool:
    """Whether the true cells are all at the end, after at least one false one."""
    return not cells[0] and bool(cells[cells.argmax() :].all())
