"""Find a user's table in its file, and trim it to the rows that hold data."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from epidb.errors import InputError
from epidb.ingest.reading.dates import date_columns
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.sheet import NoHeader, Sheet, key, read_sheet
from epidb.ingest.tables import names, place_names, time_names
from epidb.ingest.tables.applying.picking import has_time, is_words
from epidb.ingest.tables.layout import Layout, find_layout
from epidb.ingest.tables.plan import Plan, find_column

EXPECTED = "a header that names the columns"
FEWEST_ACROSS = 3
"""Columns named for dates, months or weeks, for a table to have one for each."""
_TIME_WORDS = re.compile(r"date|datum|fecha|^data|week|woche|semana|semaine|month|year|period")


@dataclass
class TableFinder:
    """Finds a file's table for any plan, and opens the file once for each way that they ask."""

    file: File
    layouts: Sequence[Layout] = ()
    opened: dict[tuple[object, ...], Sheet] = field(default_factory=dict)

    def find(self, options: ReadOptions, plan: Plan) -> Sheet:
        """The plan's header line gives way to one that has more of its columns."""
        options = replace(
            options, encoding=options.encoding or plan.encoding, sheet=options.sheet or plan.sheet
        )
        if plan.header_line is None:
            return self._open(options)
        sheets = []
        with suppress(InputError):
            sheets.append(self._open(options))
        if not sheets or sheets[0].header_line != plan.header_line:
            try:
                sheets.insert(0, self._open(replace(options, header_line=plan.header_line)))
            except InputError:
                if not sheets:
                    raise
        return max(sheets, key=lambda sheet: _likeness(sheet, plan))

    def _open(self, options: ReadOptions) -> Sheet:
        way = (options.encoding, options.sheet, options.header_line)
        if way not in self.opened:
            self.opened[way] = _find_table(self.file, options).with_layouts(self.layouts)
        return self.opened[way].with_options(options)


def _likeness(sheet: Sheet, plan: Plan) -> tuple[bool, int]:
    has_layout = plan.layout is not None and find_layout(sheet) == plan.layout
    return has_layout, sum(find_column(sheet, name) is not None for name in plan.columns)


def _find_table(file: File, options: ReadOptions) -> Sheet:
    """The header is the first line with a usual name, or else the first that has no numbers."""
    if options.header_line:
        return read_sheet(file, options, lambda _: True, f"a header on line {options.header_line}")
    layout = options.table
    usual = {*time_names.DATES, *place_names.PLACES, *names.VALUES, "year"}
    usual |= {key(n) for n in (layout.date_column, layout.region_column, layout.value_column) if n}

    def is_usual(keys: list[str]) -> bool:
        return sum(map(bool, keys)) > 1 and bool(set(keys) & usual)

    def is_worded(keys: list[str]) -> bool:
        return sum(map(bool, keys)) > 1 and not any(name[:1].isdecimal() for name in keys)

    def is_timed(keys: list[str]) -> bool:
        return is_worded(keys) and any(map(_TIME_WORDS.search, keys))

    def is_dated(keys: list[str]) -> bool:
        numbered = [bool(re.search(r"\d{4}", name)) for name in keys if name]
        return sum(numbered) >= max(FEWEST_ACROSS, len(numbered) - FEWEST_ACROSS)

    # A title may pass for a header by a weaker test, and a row of numbers by the last but one.
    for is_header in (is_usual, is_timed, is_dated, is_worded):
        try:
            sheet = read_sheet(file, options, is_header, EXPECTED)
        except NoHeader:
            continue
        if sheet.header_line > 1 and not is_worded(sheet.keys):  # a row may have the cell "Week"
            with suppress(InputError):
                above = read_sheet(file, options, is_timed, EXPECTED)
                sheet = above if above.header_line < sheet.header_line else sheet
        is_wide = len(date_columns(sheet)) >= FEWEST_ACROSS and not has_time(sheet.cells[0])
        if is_header is not is_dated or is_wide:
            return sheet
    # The line that stands in its place may be about a person, and so is not shown.
    raise file.error(f"expected {EXPECTED}, and found none. Add one, or check the path.")


def plan_header(sheet: Sheet, plan: Plan) -> Plan:
    """`sheet` is the table as it was found."""
    if plan.header_line != sheet.header_line:
        plan = plan.choosing("it is the first line of column names", header_line=sheet.header_line)
    has_words_below = (
        len(sheet.cells) > 1 and is_words(sheet.cells[0]) and not is_words(sheet.cells[1])
    )
    if plan.second_line or not has_words_below:
        return plan
    headings = [name for name in sheet.keys if name]
    if len(set(headings)) < len(headings):  # Ohio, Ohio, Utah, Utah
        return plan.choosing("the header repeats its names", second_line="header")
    return plan.choosing("it has no date or number", second_line="units")
