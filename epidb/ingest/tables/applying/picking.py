"""Trim a table to the rows that hold data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from epidb.errors import InputError
from epidb.ingest.reading.dates import date_columns
from epidb.ingest.reading.listing import list_lines
from epidb.ingest.reading.numbers import is_number
from epidb.ingest.reading.sheet import Sheet, key, preview
from epidb.ingest.tables.applying.subheadings import with_subheadings_down
from epidb.ingest.tables.content import SAMPLED, content_of_cell
from epidb.ingest.tables.plan import Plan, misfit
from epidb.ingest.tables.suppressed import SUPPRESSED
from epidb.ingest.tables.vocabulary import is_total

MOST_LOWER_LINES = 3
"""Of headings, units and tags, under a header's first line."""
FEWEST_NUMBERED = 4
"""Columns, for a row of 1, 2, 3 ... to number them as in a statistical yearbook."""
_COUNT_AND_SHARE = re.compile(r"^\s*(\d[\d,. ]*?)\s*\(\s*<?\d+([.,]\d+)?\s*%\s*\)\s*$")
_SHARE_IN_HEADING = re.compile(r"(,? (n|no\.?))? ?\([^()]*(%|percent)[^()]*\)", re.IGNORECASE)


def pick_rows(sheet: Sheet, plan: Plan) -> Sheet:
    sheet = _without_shares(_without_second_line(sheet, plan))
    _check_for_second_table(sheet)
    return _without_total(_meeting(sheet, plan.where))


def _check_for_second_table(sheet: Sheet) -> None:
    """Its header has other names over all the dates and numbers, and rows of them follow it."""
    contents = dict(enumerate(map(content_of_cell, sheet.cells[0])))
    figures = [column for column, content in contents.items() if content in ("number", "time")]
    if len(figures) < 2:
        return

    def is_name(column: int, cell: str) -> bool:
        if cell.isdecimal():
            return False
        is_other = content_of_cell(cell) not in ("empty", "number", contents[column])
        return is_other and not SUPPRESSED.fullmatch(cell)

    searched = next((column for column in figures if contents[column] == "time"), figures[0])
    has_name = sheet.matches(searched, lambda cell: is_name(searched, cell))
    data = sheet.cells[np.flatnonzero(~has_name)[:SAMPLED]]
    for row in np.flatnonzero(has_name[:-1]):
        cells = sheet.cells[row]
        is_header = all(is_name(column, cells[column]) for column in figures)
        is_new = list(map(key, cells)) != sheet.keys and not (data == cells).any()
        if is_header and is_new and not is_words(sheet.cells[row + 1]):
            message = "another table begins here, with other headings. Save each in its own file."
            raise sheet.error(int(row), message)


def _without_second_line(sheet: Sheet, plan: Plan) -> Sheet:
    if plan.second_line is None:
        return sheet
    count = lines_of_words(sheet)
    if not count:
        raise misfit(sheet, f"line {sheet.lines[0]} holds data, and not {plan.second_line}")
    lines = list_lines(sheet.lines[:count])
    note = f"left out as units, tags or the numbers of columns: {lines}"
    data = sheet.where(np.arange(len(sheet.cells)) >= count)
    if plan.second_line == "units":
        return data.noting(note)
    lower = [row for row in sheet.cells[:count] if is_words(row) and not is_tags(row)]
    joined = replace(data, header=_joined([sheet.header, *lower]))
    if len(lower) == 1:
        joined = with_subheadings_down(joined, sheet.header, lower[0])
    return joined.noting(f"the header goes on in {lines}")


def _without_shares(sheet: Sheet) -> Sheet:
    """A report's cells such as 31 (3.1%), under a heading such as 'cases (%)', are counts."""
    top = sheet.cells[:SAMPLED]
    if "%" not in "".join(top.ravel()):
        return sheet
    for column, heading in enumerate(sheet.header):
        with_shares = list(filter(_COUNT_AND_SHARE.fullmatch, top[:, column]))
        if not with_shares:
            continue
        plain = [cell for cell in top[:, column] if is_number(cell) and cell != "0"]
        if len(with_shares) > len(plain):
            cells, header = sheet.cells.copy(), list(sheet.header)
            cells[:, column] = [_COUNT_AND_SHARE.sub(r"\1", cell) for cell in cells[:, column]]
            header[column] = _SHARE_IN_HEADING.sub("", heading) or heading.replace("%", "")
            note = f"in '{heading}', cells such as '{with_shares[0]}' are read as their counts"
            sheet = replace(sheet, cells=cells, header=header).noting(note)
    return sheet


def lines_of_words(sheet: Sheet) -> int:
    """How many rows between the header and the data have only words, or number the columns."""
    rows = enumerate(sheet.cells[: MOST_LOWER_LINES + 1])
    return next((count for count, row in rows if not is_words(row) and not _is_numbering(row)), 0)


def _is_numbering(row: np.ndarray) -> bool:
    numbers = [cell.strip(" ()") for cell in row]
    return len(row) >= FEWEST_NUMBERED and numbers == [str(i + 1) for i in range(len(row))]


def _joined(tiers: Sequence[Iterable[str]]) -> list[str]:
    """A merged heading is written once, and spans the columns to its right that have none."""
    headings = []
    to_the_left = [""] * len(tiers)
    for column in zip(*tiers, strict=True):
        parts = [" ".join(cell.split()) for cell in column]
        highest = next((tier for tier, part in enumerate(parts) if part), 0)
        parts[:highest] = to_the_left[:highest]
        headings.append(" ".join(dict.fromkeys(filter(None, parts))))
        is_spanning = any(parts[1:])
        to_the_left = parts if is_spanning else [""] * len(tiers)
    return headings


def _meeting(sheet: Sheet, conditions: Sequence[str]) -> Sheet:
    for condition in conditions:
        name, equals, wanted = condition.partition("=")
        if not equals:
            raise InputError(f"--where {condition}: write COLUMN=VALUE.")
        index, distinct = sheet.distinct(sheet.column(name))
        keep = np.array([cell.casefold() == wanted.strip().casefold() for cell in distinct])[index]
        if not keep.any():
            raise sheet.file.error(
                f"no row has {name} '{wanted}'; it has {preview(sorted(distinct))}. Correct "
                "--where."
            )
        sheet = sheet.where(keep).noting(f"kept the {keep.sum():,} rows where {condition}")
    return sheet


def _without_total(sheet: Sheet) -> Sheet:
    last, above = sheet.cells[-1], sheet.cells[max(len(sheet.cells) - 2, 0)]
    replaces_a_time = any(
        content_of_cell(above[i]) in ("time", "number") and (sheet.cells[:, i] == cell).sum() == 1
        for i, cell in enumerate(last)
        if is_total(cell)
    )
    lacks_its_time = has_time(above) and not has_time(last) and any(map(is_total, last))
    if (replaces_a_time or lacks_its_time) and not has_time(last) and not date_columns(sheet):
        note = f"line {sheet.lines[-1]} is a total, and was left out"
        sheet = sheet.where(sheet.lines < sheet.lines[-1]).noting(note)
    return sheet


def is_tags(row: Iterable[str]) -> bool:
    """Of the Humanitarian Exchange Language (HXL), such as #date and #adm1+name."""
    return all(re.match(r"\s*(#[a-z]|$)", cell) for cell in row)


def is_words(row: Iterable[str]) -> bool:
    return not {"number", "time"} & set(map(content_of_cell, row))


def has_time(row: np.ndarray) -> bool:
    return "time" in map(content_of_cell, row)
