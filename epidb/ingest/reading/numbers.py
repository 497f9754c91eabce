"""Read numbers in any of the usual spellings, and refuse the ambiguous ones."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from epidb.arrays import Floats, Mask
from epidb.ingest.reading.listing import LONGEST_QUOTE, list_lines
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.reading.trimming import is_few

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "--", "–", "—", ".", "\\n"}
)
LARGEST = 1e24
"""Far above any load of virus in wastewater, and below the numbers that programs use as fillers."""
FEWEST_OF_EACH = 3
"""Numbers under a thousand, and numbers such as 1.234, for a column to show grouped thousands."""
ENDINGS_OF_MEANS = {f"{k / n:.3f}"[-3:] for n in (6, 7, 8) for k in range(1, n)}
"""The three decimals of means of whole numbers over a few days, such as 12.143."""

_GROUPING = re.compile(r"(?<=\d)[\s'’٬](?=\d{3})")
_SPELLINGS = {
    "point": re.compile(r"[+-]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}|\d+|(?=\.\d))(\.\d*)?(e[+-]?\d+)?"),
    "comma": re.compile(r"[+-]?([1-9]\d{0,2}(\.\d{3})+|\d+|(?=,\d))(,\d*)?(e[+-]?\d+)?"),
}
_PLAIN = {"point": str.maketrans("", "", ","), "comma": str.maketrans(",", ".", ".")}
_SIGNS = str.maketrans("−－＋．，％٪（）＊Ｅｅ", "--+.,%%()*ee", "\u200b\u200e\u200f\u061c")
"""Full-width and Arabic signs, and the invisible marks of the direction of writing."""
_CERTAIN_POINT = re.compile(r"([+-]?\d+)[٫·](\d+)")
"""Arabic's decimal mark and the raised point, which never group thousands."""
_FOOTNOTE = re.compile(r"^[*†‡]+\s*|(\s*([*†‡§¶※]|\([a-z*]\)|\[\w\]|(?<!^10)[¹²³⁴-⁹ᵃᵇᶜᵈᵉ]\)?))+$")
_SPREADSHEET_ERROR = re.compile(r"#\S+[!?]|#n[/.]?[advb]|#н/д|#+|err:\d+|[+-]?inf(inity)?")
"""As in #DIV/0! and #WERT!, or R's result of dividing by zero."""
_UNCLEAR = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def read_numbers(sheet: Sheet, columns: Sequence[int], *, whole: bool = False) -> Floats:
    """The columns as an array of shape (rows, columns), with NaN for missing values.

    `whole` says that they are counts, so that 1.234 and 1,234 can only be thousands.
    """
    cells = sheet.cells.take(columns, axis=1)
    joined = ";".join(cells.ravel().tolist())
    if joined and not joined.encode().translate(None, b"0123456789-;"):
        with suppress(ValueError):  # plain whole numbers, the usual case, need no more than this
            plain = np.loadtxt([joined], np.int64, delimiter=";")
            return plain.reshape(cells.shape).astype(float)
    index, distinct = pd.factorize(cells.ravel())

    def refuse(which: int, problem: str, **answer: Any) -> Exception:
        row, column = divmod(int(np.argmax(index == which)), len(columns))
        name = sheet.header[columns[column]]
        return sheet.error(
            row, f"'{distinct[which][:LONGEST_QUOTE]}' in column '{name}' {problem}", **answer
        )

    values = np.full(len(distinct), np.nan)
    readings: dict[int, dict[str, float]] = {}
    for which, cell in enumerate(distinct):
        if cell.isdecimal():
            values[which] = float(cell)
        elif cell.strip().lower() not in MISSING:
            readings[which] = _readings(cell)
            if not readings[which]:
                raise refuse(which, "is not a number. Correct it, or leave the cell empty.")

    decimal = sheet.options.decimal or _shown_mark(readings.values())
    if not decimal and not whole and any(map(_is_unclear, readings.values())):
        decimal = find_decimal(sheet, columns)[0]
    for which, by_mark in readings.items():
        if decimal and decimal not in by_mark:
            raise refuse(which, f"does not use a decimal {decimal} as the rest do. Correct it.")
        if decimal or not _is_unclear(by_mark):
            values[which] = by_mark[decimal or "point"]
        elif whole:
            values[which] = max(by_mark.values(), key=abs)
        else:
            problem, likely = doubt_about(distinct[which])
            raise refuse(which, problem, decimal=likely)
    if (huge := np.abs(values) > LARGEST).any():
        raise refuse(int(np.argmax(huge)), "is too large to be real. Correct it.")
    return values[index].reshape(cells.shape)


def doubt_about(cell: str) -> tuple[str, str]:
    """The question about a number such as 1.234, and the mark that makes it whole."""
    by_mark = _readings(cell)
    likely, other = sorted(by_mark, key=lambda mark: -abs(by_mark[mark]))
    choice = f"Say which with --decimal {likely} or --decimal {other}."
    return f"could be {by_mark[likely]:g} or {by_mark[other]:g}. {choice}", likely


def find_decimal(sheet: Sheet, columns: Sequence[int]) -> tuple[str | None, str]:
    """The decimal mark of these columns, if any number depends on it and shows it, and why."""
    cells = pd.unique(sheet.cells.take(columns, axis=1).ravel())
    readings = [_readings(cell) for cell in cells if not cell.isdecimal()]
    if mark := _shown_mark(readings):
        return mark, "some numbers can be read in no other way"
    if not any(map(_is_unclear, readings)):
        return None, ""
    if sheet.delimiter == ",":
        return "point", "commas part the cells"
    mixtures = [split_at_a_thousand(sheet.distinct(column)[1]) for column in columns]
    marks = {doubt_about(cell)[1] for _, grouped in mixtures for cell in grouped}
    is_shown = any(min(map(len, mixture)) >= FEWEST_OF_EACH for mixture in mixtures)
    if is_shown and len(marks) == 1:
        return marks.pop(), "those under a thousand are whole, so the others group their thousands"
    return None, ""


def split_at_a_thousand(cells: Iterable[str]) -> tuple[list[str], list[str]]:
    """Whole numbers from 1 to 999, and ones such as 1.234, if the cells may be counts so written.

    Both are empty if any number has decimals or ungrouped thousands, or all look like means.
    """
    small, grouped = [], []
    for number in map(_plainly, cells):
        if _UNCLEAR.fullmatch(number):
            grouped.append(number)
        elif re.fullmatch(r"[+-]?[1-9]\d{0,2}", number):
            small.append(number)
        elif number != "0" and is_number(number):
            return [], []
    are_means = len(grouped) > 1 and all(number[-3:] in ENDINGS_OF_MEANS for number in grouped)
    return ([], []) if are_means else (small, grouped)


def find_unreadable(sheet: Sheet, columns: Sequence[int]) -> tuple[Mask, list[str]]:
    """Spreadsheets' errors and a few slips, to be read as missing; and notes on them and on marks.

    Many cells that are not numbers are left for `read_numbers` to refuse.
    """
    cells = sheet.cells.take(columns, axis=1)
    index, distinct = pd.factorize(cells.ravel())
    kinds = np.array([_kind_of(cell) for cell in distinct])

    def having(kind: str) -> Mask:
        return (kinds == kind)[index].reshape(cells.shape)

    errors, slips = having("error"), having("text")
    if not is_few(slips.sum(), (~having("empty")).sum()):
        slips[:] = False
    subjects = {
        "a spreadsheet's errors, stored as missing": errors,
        "warning: cells that are not numbers, stored as missing": slips,
        "numbers read without their footnote marks": having("marked"),
    }
    notes = [
        f"{subject}: {preview(sorted(set(cells[is_so])))}, on "
        f"{list_lines(sheet.lines[is_so.any(axis=1)])}"
        for subject, is_so in subjects.items()
        if is_so.any()
    ]
    return errors | slips, notes


def _kind_of(cell: str) -> str:
    if cell.isdecimal():
        return "number"
    cell = cell.strip().lower()
    if cell in MISSING:
        return "empty"
    if is_number(cell):
        return "marked" if _FOOTNOTE.search(cell.translate(_SIGNS)) else "number"
    return "error" if _SPREADSHEET_ERROR.fullmatch(cell) else "text"


def _plainly(cell: str) -> str:
    """In Western digits and signs, without a footnote's mark, a % or spaces between thousands."""
    cell = cell.strip().lower()
    if not cell.isascii():
        cell = re.sub(r"\d", lambda digit: str(unicodedata.decimal(digit[0])), cell)
        cell = cell.translate(_SIGNS)
    return _GROUPING.sub("", _FOOTNOTE.sub("", cell).removesuffix("%").rstrip())


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it could be written with."""
    cell = _plainly(cell)
    if parts := _CERTAIN_POINT.fullmatch(cell):
        return dict.fromkeys(_SPELLINGS, float(".".join(parts.groups())))
    return {
        mark: float(cell.translate(_PLAIN[mark]))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(cell)
    }


def _is_unclear(by_mark: dict[str, float]) -> bool:
    return len(set(by_mark.values())) > 1


def _shown_mark(readings: Iterable[dict[str, float]]) -> str | None:
    shown = [next(iter(by_mark)) for by_mark in readings if len(by_mark) == 1]
    return max(_SPELLINGS, key=shown.count) if shown else None


def is_number(cell: str) -> bool:
    return cell.isdecimal() or bool(_readings(cell))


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
