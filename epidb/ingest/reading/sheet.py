"""Find the table in a file: its delimiter, its header and its rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epidb.arrays import Ints
from epidb.errors import InputError
from epidb.ingest.reading.files import File
from epidb.ingest.reading.long_text import Coded, split_regular
from epidb.ingest.reading.options import ReadOptions
from epidb.ingest.reading.text import decode
from epidb.ingest.reading.typed import Grid, check_size, json_grid, parquet_grid, workbook_grids

if TYPE_CHECKING:
    from epidb.ingest.tables.layout import Layout

Cells = NDArray[np.object_]
HeaderTest = Callable[[list[str]], bool]

HEADER_WITHIN = 30
"""Lines searched for the header, below any title."""
DELIMITERS = ",;\t|"
MANY_ROWS = 20_000
PORTAL_LIMIT = 1000
"""The rows that Socrata and other open data portals give unless they are asked for more."""


class NoHeader(InputError):
    def __init__(self, file: File, expected: str, first: str) -> None:
        problem = f"expected {expected}, but the file starts '{first[:80]}'. Check the path."
        super().__init__(str(file.error(problem)))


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
        if (found := self.find(*names)) is None:
            raise self.file.error(
                f"there is no column '{names[0]}'; it has {preview(self.header)}. "
                "Check that this is the right file.",
                self.header_line,
            )
        return found

    def text(self, column: int) -> Cells:
        """A column with its white space tidied."""
        index, distinct = self.distinct(column)
        return distinct[index]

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

    def where(self, keep: NDArray[np.bool_]) -> "Sheet":
        return replace(self, cells=self.cells[keep], lines=self.lines[keep])

    def error(self, row: int, message: str, **answer: Any) -> InputError:
        return self.file.error(message, int(self.lines[row]), **answer)


def _tidied(index: Ints, raw: Cells) -> Coded:
    merged, tidy = pd.factorize(np.array([" ".join(cell.split()) for cell in raw], dtype=object))
    return merged[index], tidy


def preview(names: Sequence[str], most: int = 6) -> str:
    shown = ", ".join(f"'{name[:40]}'" for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def read_sheet(file: File, options: ReadOptions, is_header: HeaderTest, expected: str) -> Sheet:
    """Read the table under the first line that `is_header` accepts, given its cells' keys.

    `expected` describes the wanted file, for the message if there is no such line.
    """
    content = file.unpacked()
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _from_grids(
            file, options, workbook_grids(file, content, options.sheet), is_header, expected
        )
    if content.startswith(b"PAR1"):
        return _from_grids(file, options, [("", parquet_grid(file, content))], is_header, expected)
    text = decode(file, options.encoding)
    if re.match(r'\s*(\[\s*[{\]]|\{\s*")', text[:500]):
        return _from_grids(file, options, [("", json_grid(file, text))], is_header, expected)
    if re.match(r"\s*<(!doctype|html|\?xml|head|body|!--|h1|title)", text[:500], re.IGNORECASE):
        raise file.error(
            "this is a web page, not a table: probably an error or sign-in page. "
            "Download the raw file."
        )
    top = text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN]
    delimiters = DELIMITERS
    if _is_spaced(top):
        text, delimiters = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text.replace("\t", " ")), " "
        top = text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN]
    for number, line in enumerate(top):
        if options.header_line not in (None, number + 1):
            continue
        for delimiter in sorted(delimiters, key=line.count, reverse=True):
            header = _split(line, delimiter)
            if len(header) > 1 and is_header([key(name) for name in header]):
                body = text.split("\n", number + 1)[number + 1 :] or [""]
                sheet = _from_text(file, options, header, body[0], number + 1, delimiter)
                title = _title([_split(above, delimiter) for above in top[:number]])
                return replace(sheet, title=title)._knowing(sheet._distinct)
    first = next(line for line in top if line.strip()) if any(map(str.strip, top)) else ""
    raise NoHeader(file, expected, first)


def _title(rows: Grid) -> str:
    lines = (" ".join(" ".join(row).split()) for row in rows)
    return "\n".join(filter(None, lines))


def _is_spaced(top: list[str]) -> bool:
    """Whether only spaces part the header's names, and each line has as many words."""
    widths = {len(line.split()) for line in top if line.strip()}
    has_numbers_next = bool(re.search(r"\d", "".join(top[1:2])))
    is_even = len(widths) == 1 and widths != {1}
    return is_even and has_numbers_next and not set(top[0]) & set(DELIMITERS)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [" ".join(cell.split()) for cell in cells]


def _from_grids(
    file: File,
    options: ReadOptions,
    grids: Iterable[tuple[str, Grid]],
    is_header: HeaderTest,
    expected: str,
) -> Sheet:
    found, titles, first = {}, {}, ""
    for name, grid in grids:
        for number, row in enumerate(grid[:HEADER_WITHIN], 1):
            header = [" ".join(cell.split()) for cell in row]
            first = first or ",".join(header).strip(",")
            if options.header_line not in (None, number):
                continue
            if sum(map(bool, header)) > 1 and is_header([key(cell) for cell in header]):
                found[name] = (header, enumerate(grid[number:], number + 1), number)
                titles[name] = _title([[name], *grid[: number - 1]])
                break
    if len(found) > 1:
        raise file.error(
            f"the sheets {preview(list(found))} each hold a table. Choose one with --sheet.",
            sheet=next(iter(found)),
        )
    if not found:
        raise NoHeader(file, expected, first)
    name, table = found.popitem()
    return replace(_assemble(file, options, *table, delimiter=""), title=titles[name])


def _from_text(
    file: File, options: ReadOptions, header: list[str], body: str, offset: int, delimiter: str
) -> Sheet:
    check_size(file, size := body.count("\n"), len(header))
    if size < MANY_ROWS or not (columns := split_regular(body, header, delimiter)):
        rows = _text_rows(file, body, offset, delimiter)
        return _assemble(file, options, header, rows, offset, delimiter)
    cells = np.stack([distinct[index] for index, distinct in columns]).T
    lines = np.arange(len(cells)) + offset + 1
    known = {i: _tidied(*one) for i, one in enumerate(columns) if len(one[1]) <= MANY_ROWS}
    return Sheet(file, options, header, cells, lines, offset, delimiter)._knowing(known)


def _text_rows(
    file: File, body: str, offset: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield offset + reader.line_num, row
    except csv.Error as error:
        raise file.error(
            f"{error}. Look for an unclosed quote.", offset + reader.line_num
        ) from None


def _assemble(
    file: File,
    options: ReadOptions,
    header: list[str],
    numbered: Iterable[tuple[int, list[str]]],
    offset: int,
    delimiter: str,
) -> Sheet:
    whole_width, has_remarks = len(header), False
    while not header[-1]:
        header.pop()
    width = len(header)
    rows, lines, notes = [], [], []
    for line, row in numbered:
        if not (row and row[0].strip()) and not "".join(row).strip():
            continue
        # Where a comma may have split a number, only words are taken for a remark.
        if len(row) > width and not (
            "".join(row[whole_width:]).strip() or (delimiter and row[width].strip().isdecimal())
        ):
            has_remarks |= bool("".join(row[width:]).strip())
            del row[width:]
        if row[0] == header[0] and row == header:  # files joined end to end
            continue
        rows.append(row)
        lines.append(line)
    if has_remarks:
        notes.append("the cells to the right of the last named column were left out")
    if (end := _start_of_footnotes(rows)) < len(rows):
        notes.append(f"from line {lines[end]} on it is a note, not data: '{rows[end][0][:60]}'")
        del rows[end:], lines[end:]
    if len(rows) == PORTAL_LIMIT:
        notes.append(
            f"warning: it has exactly {PORTAL_LIMIT:,} rows, the default limit of open data "
            "portals, so it is probably cut short. Export the whole set, or raise $limit"
        )
    if not rows:
        message = "there is a header but no rows. Download or save the file again."
        raise file.broken("cut_short", message)
    for row, line in zip(rows, lines, strict=True):
        if len(row) != width:
            cause = (
                "The file is cut short or damaged; download or save it again."
                if len(row) < width
                else f"Put quotes round any value that contains '{delimiter}'."
                if delimiter
                else "Give every column a name."
            )
            message = f"{len(row):,} cells where the header has {width:,}. {cause}"
            if line == lines[-1] and len(row) < width:
                raise file.broken("cut_short", message, line)
            raise file.error(message, line)
    cells = np.array(rows, dtype=object)
    return Sheet(file, options, header, cells, np.array(lines), offset, delimiter, tuple(notes))


def _start_of_footnotes(rows: list[list[str]]) -> int:
    """The first row of any note under the table, which may run on over many lines."""
    start = len(rows)
    while start and not "".join(rows[start - 1][1:]).strip():
        start -= 1
    return next((i for i in range(start, len(rows)) if _is_footnote(rows[i])), len(rows))


def _is_footnote(row: list[str]) -> bool:
    """A line of prose under the table, as opposed to a last row that was cut off."""
    openings = "sources?|(foot)?notes?|disclaimer|generated|exported|data|quelle|fuente|fonte"
    return bool(re.match(rf"\s*([#*]|({openings})\b.*[: ])", row[0], re.IGNORECASE))
