"""Set aside the few rows of values that have no time, place or signal that can be read.

Many such rows are kept, so that the step that reads them refuses the file and names the cause.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from epidb.arrays import Days, Mask
from epidb.domain.period import Period
from epidb.ingest.reading.dates import dates_in, readings
from epidb.ingest.reading.listing import list_lines
from epidb.ingest.reading.months import DAYS_IN_YEAR, month_number
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.reading.trimming import is_few
from epidb.ingest.tables.applying.times import (
    TimeColumns,
    first_year_of_season,
    fit_ranges,
    range_ends,
    read_small_number,
    read_year,
)
from epidb.ingest.tables.content import split_range
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.vocabulary import is_total
from epidb.ingest.tables.weeks import LAST_WEEK, week_number

MOST_TOTALS = 0.2
"""Of the rows, as when each year of months has one for itself and for its halves."""
FAR_DAYS = 270
"""A date with the wrong year lies further from the others than a summer with no reports does."""
MOST_MISTYPED = 3
"""Different dates. More are an earlier part of the table."""


def without_odd_rows(sheet: Sheet, plan: Plan) -> Sheet:
    when = TimeColumns.of(sheet, plan)
    for column, read in _time_readers(when, plan).items():
        heading = sheet.header[column]
        is_sum = sheet.matches(column, is_total)
        if is_sum.mean() <= MOST_TOTALS:
            sheet = _without(sheet, is_sum, f"they are totals over '{heading}'")
        is_odd = ~sheet.matches(column, read)
        sheet = _without_few(sheet, is_odd, f"their '{heading}' is empty or cannot be read")
    if when and plan.date_form == "ranges":
        period, _, fits = fit_ranges(*np.split(dates_in(sheet, range_ends(sheet, when)), 2))
        sheet = _without_few(sheet, ~fits, f"they are not for one whole {period.noun}")
    if when and plan.date_form == "dates" and not plan.keep_stray_dates:
        is_mistyped = _have_wrong_years(dates_in(sheet, sheet.text(when.main)))
        reason = "their year seems mistyped (--keep-stray-dates keeps them)"
        sheet = _without_few(sheet, is_mistyped, reason)
    places = [] if plan.region else plan.columns_for(sheet, "place", "place code")
    signals = [] if plan.signal else plan.columns_for(sheet, "disease", "signal")
    for columns in filter(None, [places, *([column] for column in signals)]):
        is_empty = np.logical_and.reduce([sheet.text(column) == "" for column in columns])
        sheet = _without_few(sheet, is_empty, f"their '{sheet.header[columns[-1]]}' is empty")
    return sheet


def _have_wrong_years(days: Days) -> Mask:
    """Dates far before all the others, in rows that would be in order with a later year."""
    distinct = np.unique(days)
    gaps = np.diff(distinct).astype(int)
    if gaps.max(initial=0) < FAR_DAYS or gaps.argmax() >= MOST_MISTYPED:
        return np.zeros(len(days), bool)
    is_early = days <= distinct[gaps.argmax()]
    usual = pd.Series(days).mask(is_early)
    above, below = usual.ffill().to_numpy(days.dtype), usual.bfill().to_numpy(days.dtype)
    after_above = (days - above) / np.timedelta64(1, "D") % DAYS_IN_YEAR
    follows = (after_above <= Period.MONTH + 1) | (after_above >= DAYS_IN_YEAR - 1)
    is_in_order = follows & ~(below < above)
    return np.asarray(is_early & is_in_order[is_early].all())


def _time_readers(when: TimeColumns | None, plan: Plan) -> dict[int, Callable[[str], object]]:
    """For each column of times, what gives nothing for a cell that cannot be read."""
    if when is None:
        return {}
    readers: dict[int | None, Callable[[str], object]] = {
        when.year: read_year,
        when.season: first_year_of_season,
        when.day: read_small_number,
        when.start: readings,
        when.main: readings,
    }
    if when.unit == "week":
        readers[when.main] = lambda cell: 1 <= (read_small_number(cell) or 0) <= LAST_WEEK
    elif when.unit == "month":
        readers[when.main] = month_number
    elif plan.has_numbered_periods:
        readers[when.main] = partial(week_number, bare=True)
    elif plan.date_form == "ranges":
        readers[when.main] = lambda cell: readings(cell) or split_range(cell)
    return {column: read for column, read in readers.items() if column is not None}


def _without_few(sheet: Sheet, rows: Mask, reason: str) -> Sheet:
    return _without(sheet, rows, reason) if is_few(int(rows.sum()), len(rows)) else sheet


def _without(sheet: Sheet, rows: Mask, reason: str) -> Sheet:
    if not rows.any():
        return sheet
    count = len(np.unique(sheet.lines[rows]))
    note = f"rows set aside, as {reason}: {count:,} ({list_lines(sheet.lines[rows])})"
    return sheet.where(~rows).noting(note)
