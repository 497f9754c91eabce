"""Find the columns of numbers that only repeat the rows' dates, or a part of them."""

import numpy as np
import pandas as pd

from epidb.arrays import Days, Floats
from epidb.domain.period import Period
from epidb.ingest.reading.dates import readings
from epidb.ingest.reading.months import MONTHS_IN_YEAR
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import time_names
from epidb.ingest.tables.content import SAMPLED, content, first_rows, row_groups, variety
from epidb.ingest.tables.planning.columns import is_time_part
from epidb.ingest.tables.planning.times import NEARLY_ALL, likely_days, time_columns
from epidb.ingest.tables.vocabulary import names_a_signal, words_of
from epidb.ingest.tables.weeks import LAST_WEEK

MANY_DATES = 20
"""On fewer dates, small counts may happen to follow the calendar."""
LONG_PARTS = ("%Y%m%d", "%Y%m", "%Y")
SHORT_PARTS = ("%m", "%d", "%j", "%V", "%U")
"""The month, its day, the day of the year, and the week from Monday or from Sunday."""


def find_time_parts(sheet: Sheet) -> list[int]:
    """A heading does not settle it: 'Sick this week' is a count, and 'fiscal week' is not."""
    numeric = [i for i in range(len(sheet.header)) if content(sheet, i) == "number"]
    dated = [i for i in time_columns(sheet) if any(map(readings, sheet.sample(i, SAMPLED)))]
    if not dated:
        return [i for i in numeric if _may_number_weeks(sheet, i)]
    days = {column: likely_days(sheet, column) for column in dated}
    return [i for i in numeric if any(_repeats(sheet, i, j, days[j]) for j in dated if j != i)]


def _may_number_weeks(sheet: Sheet, column: int) -> bool:
    if not is_time_part(words_of(sheet.header[column])):
        return False
    return not (_numbers(sheet, column) > LAST_WEEK).any()


def _repeats(sheet: Sheet, column: int, dates: int, all_days: Days) -> bool:
    if NEARLY_ALL * variety(sheet, dates, column) > variety(sheet, dates):
        return False
    rows = first_rows(row_groups(sheet, [dates]))
    rows = rows[np.argsort(all_days[rows])]
    days, numbers = all_days[rows], _numbers(sheet, column)[rows]
    is_given = ~np.isnat(days) & np.isfinite(numbers)
    days, numbers = days[is_given], numbers[is_given]
    if len(days) <= 1:
        return False
    words = words_of(sheet.header[column])
    units = (time_names.YEAR, time_names.MONTH, time_names.WEEK)
    has_unit = any(unit.search(words) for unit in units)
    is_long = len(days) >= MANY_DATES
    if names_a_signal(words) and not (has_unit and is_long):
        return False
    if has_unit and _counts_periods(days, numbers):
        return True
    parts = (*LONG_PARTS, *SHORT_PARTS) if is_long and np.ptp(numbers) else LONG_PARTS
    sample = pd.DatetimeIndex(days[:SAMPLED])
    return any(
        (sample.strftime(part).astype(int) == numbers[:SAMPLED]).mean() >= NEARLY_ALL
        for part in parts
    )


def _counts_periods(days: Days, numbers: Floats) -> bool:
    """Whether they rise by at most one a week, and fall only to start another year."""
    steps, weeks = np.diff(numbers), np.ceil(np.diff(days).astype(int) / Period.WEEK)
    goes_on = (steps >= 0) & (steps <= weeks)
    starts_again = (numbers[:-1] >= MONTHS_IN_YEAR) & (numbers[1:] <= weeks)
    return bool(numbers.any() and (goes_on | starts_again).mean() >= NEARLY_ALL)


def _numbers(sheet: Sheet, column: int) -> Floats:
    index, cells = sheet.distinct(column)
    return np.asarray(pd.to_numeric(cells, errors="coerce"), float)[index]
