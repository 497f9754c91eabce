"""Rows of text from files whose cells have types: spreadsheets and Parquet."""

import io
import math
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from string import ascii_uppercase
from typing import Any

from epidb.ingest.reading.files import MAX_UNPACKED_BYTES, File, too_large

MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000

Grid = list[list[str]]


def check_size(file: File, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise file.error(
            f"it is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Split it and "
            "ingest the parts."
        )


def as_text(cell: Any) -> str:
    """Spelled so that it can be read only one way."""
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        may_pass_for_thousands = re.search(r"\.\d{3}$", text)  # so 1.234 is written 1.2340
        return f"{text}0" if may_pass_for_thousands else text
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    return "" if cell is None else str(cell)


def workbook_grids(file: File, content: bytes, wanted: str | None) -> Iterator[tuple[str, Grid]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise too_large(file.origin, "unpacks to", MAX_UNPACKED_BYTES)
                _check_extent(file, archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [
            name for name in book.sheet_names if wanted is None or name.lower() == wanted.lower()
        ]
        if not names:
            raise file.error(
                f"it has no sheet '{wanted}'. Give --sheet one of: {', '.join(book.sheet_names)}."
            )
        for name in names:
            sheet = book.get_sheet_by_name(name)
            check_size(file, sheet.total_height, sheet.total_width)
            yield name, [list(map(as_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    except (CalamineError, zipfile.BadZipFile):
        raise file.error(
            "it is not a workbook that can be opened: it is cut short, protected, or another "
            "kind of archive. Unpack it, or save the table as CSV."
        ) from None


def _check_extent(file: File, archive: zipfile.ZipFile) -> None:
    """One stray cell far away would make the reader fill in the whole rectangle."""
    for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/sheet")):
        with archive.open(name) as sheet:
            if extent := re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096)):
                check_size(file, int(extent[2]), _column_number(extent[1].decode()))


def _column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = number * len(ascii_uppercase) + ascii_uppercase.index(letter) + 1
    return number


def parquet_grid(file: File, content: bytes) -> Grid:
    import pyarrow
    import pyarrow.parquet

    try:
        stored = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        about = stored.metadata
        check_size(file, about.num_rows, about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        if size > MAX_UNPACKED_BYTES:
            raise too_large(file.origin, "unpacks to", MAX_UNPACKED_BYTES)
        table = stored.read()
    except (pyarrow.ArrowException, OSError):
        raise file.error("the Parquet data is cut short or damaged. Download it again.") from None
    names = [name for name in table.column_names if not name.startswith("__index_level_")]
    columns = (map(as_text, table[name].to_pylist()) for name in names)
    return [names, *map(list, zip(*columns, strict=True))]
