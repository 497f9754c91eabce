"""Read numbers in any of the usual spellings, and refuse the ambiguous ones."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from epidb.arrays import Floats
from epidb.ingest.reading.sheet import Sheet

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "--", "–", "—", ".", "\\n"}
)
LARGEST = 1e15

_GROUPING = re.compile(r"(?<=\d)[\s'’](?=\d{3})")
_SPELLINGS = {
    "point": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}|\d+|(?=\.\d))(\.\d*)?(e[+-]?\d+)?"),
    "comma": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+|\d+|(?=,\d))(,\d*)?(e[+-]?\d+)?"),
}
_PLAIN = {"point": str.maketrans("", "", ","), "comma": str.maketrans(",", ".", ".")}


def read_numbers(sheet: Sheet, columns: Sequence[int], *, whole: bool = False) -> Floats:
    """The columns as an array of shape (rows, columns), with NaN for missing values.

    `whole` says that they are counts, so that 1.234 and 1,234 can only be thousands.
    """
    cells = sheet.cells.take(columns, axis=1)
    joined = ";".join(cells.ravel().tolist())
    if joined and not joined.encode().translate(None, b"0123456789-;"):
        with suppress(ValueError):  # plain whole numbers, the usual case, need no more than this
            plain = np.loadtxt([joined], np.int64, delimiter=";").reshape(cells.shape).astype(float)
            if np.abs(plain).max() <= LARGEST:
                return plain
    index, distinct = pd.factorize(cells.ravel())

    def refuse(which: int, problem: str, **answer: Any) -> Exception:
        row, column = divmod(int(np.argmax(index == which)), len(columns))
        name = sheet.header[columns[column]]
        return sheet.error(row, f"'{distinct[which][:40]}' in column '{name}' {problem}", **answer)

    values = np.full(len(distinct), np.nan)
    readings: dict[int, dict[str, float]] = {}
    for which, cell in enumerate(distinct):
        if cell.isdecimal():
            values[which] = float(cell)
        elif (cell := cell.strip().lower()) not in MISSING:
            readings[which] = _readings(cell)
            if not readings[which]:
                raise refuse(which, "is not a number. Correct it, or leave the cell empty.")

    shown = [next(iter(found)) for found in readings.values() if len(found) == 1]
    commonest = max(_SPELLINGS, key=shown.count)
    decimal = sheet.options.decimal or (commonest if shown else None)
    for which, found in readings.items():
        options = set(found.values())
        if decimal and decimal not in found:
            raise refuse(which, f"does not use a decimal {decimal} as the rest do. Correct it.")
        if decimal or len(options) == 1:
            values[which] = found[decimal or "point"]
        elif whole:
            values[which] = max(options, key=abs)
        elif sheet.delimiter == ",":
            values[which] = found["point"]
        else:
            likely, other = sorted(found, key=lambda mark: -abs(found[mark]))  # counts are whole
            raise refuse(
                which,
                f"could be {found[likely]:g} or {found[other]:g}. "
                f"Say which with --decimal {likely} or --decimal {other}.",
                decimal=likely,
            )
    if (huge := np.abs(values) > LARGEST).any():
        raise refuse(int(np.argmax(huge)), "is too large to be real. Correct it.")
    return values[index].reshape(cells.shape)


def find_decimal(sheet: Sheet, columns: Sequence[int]) -> tuple[str | None, str]:
    """The decimal mark of these columns, if any number depends on it and shows it, and why."""
    cells = pd.unique(sheet.cells.take(columns, axis=1).ravel())
    readings = [_readings(cell.strip().lower()) for cell in cells if not cell.isdecimal()]
    if shown := [next(iter(marks)) for marks in readings if len(marks) == 1]:
        return max(_SPELLINGS, key=shown.count), "some numbers can be read in no other way"
    is_unclear = any(len(set(marks.values())) > 1 for marks in readings)
    return ("point" if is_unclear and sheet.delimiter == "," else None), "commas part the cells"


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it could be written with."""
    cell = _GROUPING.sub("", cell.replace("−", "-").removesuffix("%").rstrip())
    return {
        mark: float(cell.translate(_PLAIN[mark]))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(cell)
    }


def is_number(cell: str) -> bool:
    return bool(_readings(cell.strip().lower()))


def read_counts(sheet: Sheet, *names: str) -> Floats:
    """The column of whole numbers that has one of these names."""
    return read_numbers(sheet, [sheet.column(*names)], whole=True)[:, 0]


def read_shares(sheet: Sheet, column: int) -> Floats:
    """A column of percentages, none of which may be over 100."""
    values = read_numbers(sheet, [column])[:, 0]
    if (over := values > 100).any():
        row = int(np.argmax(over))
        raise sheet.error(row, f"'{sheet.header[column]}' is {values[row]:g}%. Correct it.")
    return values
