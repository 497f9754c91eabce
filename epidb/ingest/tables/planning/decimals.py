"""Choose the decimal mark, and ask where counts may have their thousands grouped by points."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epidb.ingest.reading.numbers import doubt_about, find_decimal, split_at_a_thousand
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying.tabulating import value_columns
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.vocabulary import COUNT, any_word, find_outcome, is_measure, words_of

_ESTIMATE = any_word(r"mean av(era)?ge? smooth\w* media promedio inc incidence w?ili positivity")


def plan_decimal(sheet: Sheet, plan: Plan) -> Plan:
    columns = value_columns(sheet, plan)
    mark, reason = find_decimal(sheet, columns)
    if mark == "point":
        for alike in [columns] if plan.across == "dates" else [[column] for column in columns]:
            _ask_if_counts(sheet, alike)
    plan = replace(plan, seen_delimiter=sheet.delimiter if mark else None)
    return plan.choosing(reason, decimal=mark)


def _ask_if_counts(sheet: Sheet, columns: list[int]) -> None:
    """In Spanish or German, 987 is followed by 1.234, even where commas part the cells."""
    cells = sheet.cells.take(columns, axis=1)
    distinct = pd.unique(cells.ravel())
    small, grouped = split_at_a_thousand(distinct)
    if not grouped or "." not in grouped[0]:
        return
    heading = sheet.header[columns[0]]
    words = words_of(heading)
    is_estimate = is_measure(heading) or _ESTIMATE.search(words)
    names_a_count = COUNT.search(words) or find_outcome(words)
    if (small or names_a_count) and not is_estimate:
        cell = next(cell for cell in distinct if split_at_a_thousand([cell])[1])
        row = int(np.argmax((cells == cell).any(axis=1)))
        problem, likely = doubt_about(cell)
        raise sheet.error(row, f"'{cell}' {problem}", decimal=likely)
