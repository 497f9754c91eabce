"""Open a file as rows of text: each sheet of a workbook, or a text split by each delimiter."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from epidb.ingest.reading import json_reply
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.text import decode
from epidb.ingest.reading.typed import Grid, parquet_grid, workbook_grids

TOP_LINES = 120
"""Searched for the header, below any title and notes."""
DELIMITERS = ",;\t|"
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of .xlsx and .ods files, and of .xls files."""
OPENING = 500
"""Characters that show whether a text is JSON or a web page."""


@dataclass(frozen=True)
class Row:
    """Its first and last line differ where a quoted cell has a line break."""

    line: int
    last_line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass(frozen=True, eq=False)
class Page:
    """It has a `text` and a `delimiter`, or else a `grid`."""

    top: list[Row]
    """The first rows that hold anything, with their white space tidied."""
    name: str = ""
    text: str = ""
    delimiter: str = ""
    grid: Grid = field(default_factory=list)
    notes: Sequence[str] = ()

    def title(self, header_line: int) -> str:
        above = (" ".join(filter(None, row.cells)) for row in self.top if row.line < header_line)
        return "\n".join(filter(None, [self.name, *above]))


def open_pages(file: File, options: ReadOptions) -> list[Page]:
    content = file.unpacked()
    if content.startswith(WORKBOOK_STARTS):
        grids, notes = workbook_grids(file, content, options.sheet)
        return [replace(_of_grid(grid, name), notes=notes) for name, grid in grids.items()]
    if content.startswith(b"PAR1"):
        return [_of_grid(parquet_grid(file, content))]
    text = decode(file, options.encoding)
    if json_reply.START.match(text[:OPENING]):
        grids, notes = json_reply.json_grids(file, text, options.sheet)
        return [replace(_of_grid(grid, name), notes=notes) for name, grid in grids.items()]
    if re.match(r"\s*<(!doctype|html|\?xml|head|body|!--|h1|title)", text[:OPENING], re.IGNORECASE):
        raise file.error(
            "this is a web page, not a table: probably an error or sign-in page. "
            "Download the raw file."
        )
    lines = _top_lines(text)
    delimiters = [mark for mark in DELIMITERS if any(mark in line for line in lines)] or [","]
    if _is_spaced(lines):
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
        lines, delimiters = _top_lines(text), [" "]
    return [Page(list(_split(lines, mark)), text=text, delimiter=mark) for mark in delimiters]


def _of_grid(grid: Grid, name: str = "") -> Page:
    """Accents are composed, as in a text, so that a place has one spelling."""
    for cells in grid:
        if not unicodedata.is_normalized("NFC", " ".join(cells)):
            cells[:] = [
                cell if cell.isascii() else unicodedata.normalize("NFC", cell) for cell in cells
            ]
    rows = (Row(line, line, _tidied(cells)) for line, cells in enumerate(grid[:TOP_LINES], 1))
    return Page([row for row in rows if row.filled], name, grid=grid)


def _tidied(cells: Sequence[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in cells]


def _top_lines(text: str) -> list[str]:
    return [f"{line}\n" for line in text.split("\n", TOP_LINES)[:TOP_LINES]]


def _is_spaced(lines: list[str]) -> bool:
    """Whether only spaces part the header's names, and each row has as many words, or a name."""
    if set(lines[0]) & set(DELIMITERS) or not re.search(r"\d", "".join(lines[1:2])):
        return False
    rows = _split([" ".join(line.split()) for line in lines], " ")
    header, *widths = (len(row.cells) for row in rows)
    return header > 1 and set(widths) in ({header}, {header + 1})


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    """A quote that is not closed as it should be, as in a title, ends with its line."""
    start = 0
    while start < len(lines):
        cells: list[str] = []
        for is_strict, within in ((True, lines[start:]), (False, [lines[start]])):
            reader = csv.reader(
                within, delimiter=delimiter, skipinitialspace=True, strict=is_strict
            )
            try:
                cells = _tidied(next(reader))
                break
            except csv.Error:
                continue
        if any(cells):
            yield Row(start + 1, start + reader.line_num, cells)
        start += reader.line_num


def numbered_rows(
    file: File, body: str, lines_above: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield lines_above + reader.line_num, row
    except csv.Error as error:
        message = f"{error}. Look for an unclosed quote."
        raise file.error(message, lines_above + reader.line_num) from None
