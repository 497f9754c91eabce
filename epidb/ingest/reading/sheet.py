"""A table of text cells, and how one is taken from under its header."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epidb.arrays import Ints, Mask
from epidb.errors import InputError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.listing import LONGEST_QUOTE, NAMES_SHOWN, list_names
from epidb.ingest.reading.long_text import Coded, split_regular
from epidb.ingest.reading.options import ReadOptions, TableLayout
from epidb.ingest.reading.pages import Page, Row, numbered_rows, open_pages
from epidb.ingest.reading.questions import Question
from epidb.ingest.reading.trimming import (
    fill_short_rows,
    fit_last_cells,
    gather_rows,
    leave_out_prose,
    leave_out_ragged,
    width_in_use,
)
from epidb.ingest.reading.typed import check_size

if TYPE_CHECKING:
    from epidb.ingest.tables.layout import Layout

Cells = NDArray[np.object_]
HeaderTest = Callable[[list[str]], bool]

MANY_ROWS = 20_000
"""A text with so many is split by Arrow."""
PORTAL_LIMIT = 1000
"""The rows that Socrata and other open data portals give unless they are asked for more."""


def key(name: str) -> str:
    """A column name without case, spaces, punctuation or full-width letters."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Sheet:
    """A table of text cells that knows where each came from."""

    file: File
    options: ReadOptions
    header: list[str]
    cells: Cells
    lines: NDArray[np.int64]
    header_line: int
    delimiter: str
    notes: tuple[str, ...] = ()
    layouts: Sequence["Layout"] = ()
    """The publishers' layouts that it may have."""
    title: str = ""
    """The name of a workbook's sheet, and the text above the header, a line for each."""
    flags_before_layout: TableLayout | None = None
    """The user's own, where a publisher's layout has added to those in `options`."""

    @property
    def users_flags(self) -> TableLayout:
        return self.flags_before_layout or self.options.table

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.header]

    def find(self, *names: str) -> int | None:
        """The column with the first of `names` that is present."""
        for name in map(key, names):
            if self.keys.count(name) > 1:
                raise self.file.error(
                    f"two columns are named '{self.header[self.keys.index(name)]}'. "
                    "Rename or remove one.",
                    self.header_line,
                )
            if name in self.keys:
                return self.keys.index(name)
        return None

    def column(self, *names: str) -> int:
        if (column := self.find(*names)) is None:
            raise self.file.error(
                f"there is no column '{names[0]}'; it has {preview(self.header)}. "
                "Check that this is the right file.",
                self.header_line,
            )
        return column

    def text(self, column: int) -> Cells:
        """A column with its white space tidied."""
        index, distinct = self.distinct(column)
        return distinct[index]

    def matches(self, column: int, test: Callable[[str], object]) -> Mask:
        """For each row, whether its tidied cell passes. Each distinct cell is tested once."""
        index, distinct = self.distinct(column)
        return np.array([bool(test(cell)) for cell in distinct])[index]

    def distinct(self, column: int) -> Coded:
        """For each row, which of a column's tidied cells it has; and those, as they first come."""
        if column not in self._distinct:
            self._distinct[column] = _tidied(*pd.factorize(self.cells[:, column]))
        return self._distinct[column]

    @cached_property
    def _distinct(self) -> dict[int, Coded]:
        return {}

    def _knowing(self, columns: Mapping[int, Coded]) -> "Sheet":
        self._distinct.update(columns)
        return self

    def with_options(self, options: ReadOptions) -> "Sheet":
        return replace(self, options=options)._knowing(self._distinct)

    def with_layouts(self, layouts: Sequence["Layout"]) -> "Sheet":
        return replace(self, layouts=layouts)._knowing(self._distinct)

    def sample(self, column: int, most: int) -> list[str]:
        """A column's first distinct cells. Only one with few in its first rows is read whole."""
        if (
            column not in self._distinct
            and len(first := pd.unique(self.cells[:MANY_ROWS, column])) >= most
        ):
            return [" ".join(cell.split()) for cell in first[:most]]
        return list(self.distinct(column)[1][:most])

    def noting(self, *notes: str) -> "Sheet":
        return replace(self, notes=(*self.notes, *notes))._knowing(self._distinct)

    def where(self, keep: Mask | Ints) -> "Sheet":
        return replace(self, cells=self.cells[keep], lines=self.lines[keep])

    def error(self, row: int, message: str, **answer: Any) -> InputError:
        return self.file.error(message, int(self.lines[row]), **answer)


def _tidied(index: Ints, raw: Cells) -> Coded:
    merged, tidy = pd.factorize(np.array([" ".join(cell.split()) for cell in raw], dtype=object))
    return merged[index], tidy


def preview(cells: Sequence[str], most: int = NAMES_SHOWN) -> str:
    """The first few cells or headings, each cut short if it is long."""
    return list_names([cell[:LONGEST_QUOTE] for cell in cells], most)


def read_sheet(
    file: File,
    options: ReadOptions,
    is_header: HeaderTest,
    expected: str,
    *,
    free_text: Sequence[str] = (),
    is_regular: bool = False,
) -> Sheet:
    """Read the table under the first line that `is_header` accepts, given its cells' keys.

    `expected` describes the wanted file, for the message if there is no such line. A last column
    whose key is among `free_text` may be left off a row, or hold the delimiter without quotes.
    `is_regular` says that programs write such files, so that Arrow is tried on one of any length.
    """
    pages = open_pages(file, options)
    rows = [(page, row) for page in pages for row in page.top]
    tables: dict[str, tuple[Page, Row]] = {}
    for page, row in sorted(rows, key=lambda pair: (pair[1].line, -len(pair[1].cells))):
        is_open = page.name not in tables and options.header_line in (None, row.line)
        if is_open and row.filled > 1 and is_header([key(name) for name in row.cells]):
            tables[page.name] = page, row
    if len(tables) > 1:
        raise which_sheet(file, [page.name for page in pages if page.name in tables])
    if not tables:
        start = (rows[0][0].delimiter or ",").join(rows[0][1].cells).strip(",") if rows else ""
        raise file.error(
            f"expected {expected}, but the file starts '{start[:80]}'. Check the path."
        )
    page, header = tables.popitem()[1]
    return sheet_under(file, options, page, header, free_text=free_text, is_regular=is_regular)


def which_sheet(file: File, names: Sequence[str]) -> InputError:
    message = f"the sheets {preview(names)} each hold a table. Choose one with --sheet."
    answers = [{"sheet": name} for name in names]
    return Question(str(file.error(message)), answers[0], rivals=answers[1:])


def sheet_under(
    file: File,
    options: ReadOptions,
    page: Page,
    header: Row,
    *,
    least_width: int = 0,
    allow_odd_rows: bool = False,
    free_text: Sequence[str] = (),
    is_regular: bool = False,
) -> Sheet:
    """The table ends at its last named column, unless it has `least_width` columns."""
    headings = header.cells + [""] * (least_width - len(header.cells))
    width = max(least_width, *(number for number, name in enumerate(headings, 1) if name))
    names, above, title = headings[:width], header.last_line, page.title(header.line)

    def sheet_of(cells: Cells, lines: Ints, notes: Sequence[str] = ()) -> Sheet:
        sheet = Sheet(file, options, names, cells, lines, header.line, page.delimiter, title=title)
        return sheet.noting(*page.notes, *notes)

    numbered: Iterable[tuple[int, list[str]]] = enumerate(page.grid[above:], above + 1)
    if page.delimiter:
        text = "".join(page.text.split("\n", above)[above:])
        check_size(file, size := text.count("\n"), len(headings))
        suits_arrow = size >= (1 if is_regular else MANY_ROWS)
        if suits_arrow and (columns := split_regular(text, headings, page.delimiter)):
            cells = np.stack([distinct[index] for index, distinct in columns]).T
            repeating = {
                column: _tidied(index, distinct)
                for column, (index, distinct) in enumerate(columns)
                if len(distinct) <= MANY_ROWS
            }
            return sheet_of(cells, np.arange(len(cells)) + above + 1)._knowing(repeating)
        numbered = numbered_rows(file, text, above, page.delimiter)
        if allow_odd_rows and width < len(headings):
            numbered = list(numbered)
            width = width_in_use([row for _, row in numbered], width, len(headings))
            names = headings[:width]
    body = gather_rows(numbered, headings, width, page.delimiter)
    if key(names[-1]) in free_text:
        fit_last_cells(body, width, page.delimiter)
    leave_out_prose(body, names, among_rows=allow_odd_rows)
    if len(body.rows) == PORTAL_LIMIT:
        body.notes.append(
            f"warning: it has exactly {PORTAL_LIMIT:,} rows, the default limit of open data "
            "portals, so it is probably cut short. Export the whole set, or raise $limit"
        )
    if not body.rows:
        message = "there is a header but no rows. If it should have some, save the file again."
        raise file.broken("cut_short", message)
    if allow_odd_rows:
        fill_short_rows(body, width)
    leave_out_ragged(file, body, width, page.delimiter, allow_few=allow_odd_rows)
    return sheet_of(np.array(body.rows, dtype=object), np.array(body.lines), body.notes)
