"""Trim a table to the rows that hold data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epidb.errors import InputError
from epidb.ingest.reading.dates import date_columns
from epidb.ingest.reading.sheet import Sheet, preview
from epidb.ingest.tables.content import content_of_cell
from epidb.ingest.tables.plan import Plan, misfit
from epidb.ingest.tables.vocabulary import is_total


def pick_rows(sheet: Sheet, plan: Plan) -> Sheet:
    return _without_total(_meeting(_without_second_line(sheet, plan), plan.where))


def _without_second_line(sheet: Sheet, plan: Plan) -> Sheet:
    if plan.second_line is None:
        return sheet
    line = sheet.lines[0]
    if len(sheet.cells) < 2 or not is_words(sheet.cells[0]):
        raise misfit(sheet, f"line {line} holds data, and not {plan.second_line}")
    note = f"line {line} has no date or number, as a row of units, and was left out"
    if plan.second_line == "header":
        parts = zip(sheet.header, sheet.cells[0], strict=True)
        header = [" ".join(f"{upper} {lower}".split()) for upper, lower in parts]
        sheet = replace(sheet, header=header)
        note = f"line {line} completes the header"
    return sheet.where(sheet.lines > line).noting(note)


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


def is_words(row: np.ndarray) -> bool:
    return not {"number", "time"} & set(map(content_of_cell, row))


def has_time(row: np.ndarray) -> bool:
    return "time" in map(content_of_cell, row)
