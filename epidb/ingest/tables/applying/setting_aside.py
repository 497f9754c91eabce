"""Set aside the rows of a line list whose dates are stray, with notes that name their lines.

One wrong year would otherwise add years of zeros to every region. No note gives a row's date.
"""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from epidb.arrays import Days, Floats, Mask
from epidb.clock import now
from epidb.domain.period import Period
from epidb.ingest.reading.dates import EXCEL_ZERO, MAX_SPAN_YEARS, UNIX_ZERO, readings
from epidb.ingest.reading.listing import list_lines
from epidb.ingest.reading.months import DAYS_IN_YEAR
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.applying import stray_dates
from epidb.ingest.tables.applying.times import (
    TimeColumns,
    Times,
    is_given,
    read_report_dates,
    read_times,
)
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.weeks import ONE_YEAR, weekdays

PLACEHOLDERS = {EXCEL_ZERO, date(1899, 12, 31), date(1900, 1, 1), UNIX_ZERO}
"""What spreadsheets and databases write for no date."""
FARTHEST_YEARS = MAX_SPAN_YEARS // 2
"""A year that is further than this from the list's middle one is no year of it."""
TIME_ZONES = 1
"""In days. A report may be dated so far ahead of this machine's clock."""
_NUMERIC_DATE = re.compile(
    r"(\d{3,5})[-/.]\d\d?[-/.]\d\d?\b.*|\d\d?[-/. ]\w{1,9}[-/. ](\d{3,5})\b.*"
)


def without_stray_dates(sheet: Sheet, when: TimeColumns, plan: Plan) -> Sheet:
    if plan.keep_stray_dates:
        return sheet
    report = plan.column_for(sheet, "report date")
    for column in (when.main, report):
        if column is not None:
            sheet = _without_impossible_years(sheet, column)
    events, slack = _event_days(sheet, when, plan)
    reports = np.full(len(events), np.nan)
    if report is not None:
        reports = _as_numbers(read_report_dates(sheet, report))
    today = (now().date() - UNIX_ZERO).days
    reasons: dict[str, Mask] = {}

    def set_aside(reason: str, rows: Mask) -> None:
        reasons[reason] = rows
        events[rows] = reports[rows] = np.nan

    is_future = (events > today + slack) | (reports > today + slack + TIME_ZONES)
    if len(events) >= stray_dates.HANDFUL:
        set_aside("a date after today", stray_dates.if_few(is_future))
    if np.isfinite(np.fmax(events, reports))[is_future].any():
        return sheet  # so many are an error, which is raised when the cases are counted
    set_aside(
        "a report long before the case's own date",
        stray_dates.is_reported_too_early(events, reports, slack),
    )
    set_aside(
        "a date far before the case's report", stray_dates.is_reported_too_late(events, reports)
    )
    has_both = np.isfinite(events + reports)
    set_aside(
        "a date far from all the others",
        stray_dates.is_isolated(events, has_both)
        | (stray_dates.is_isolated(reports, has_both) & ~has_both),
    )
    is_stray = np.logical_or.reduce(list(reasons.values()))
    notes = [_note(sheet, rows, reason) for reason, rows in reasons.items() if rows.any()]
    return sheet.where(~is_stray).noting(*notes) if notes else sheet


def _note(sheet: Sheet, rows: Mask, reason: str) -> str:
    return (
        f"cases set aside for {reason}: {rows.sum():,} ({list_lines(sheet.lines[rows])}); "
        "correct the file, or pass --keep-stray-dates if it is right"
    )


def _without_impossible_years(sheet: Sheet, column: int) -> Sheet:
    """Where many rows have one, it stands for no date, and those cases are treated as undated."""
    index, distinct = sheet.distinct(column)
    years = np.array([_year_of(cell) for cell in distinct])
    is_placeholder = np.array([bool(PLACEHOLDERS & {*readings(c).values()}) for c in distinct])
    is_date = np.array([bool(readings(cell)) for cell in distinct])
    ordinary_years = years[index][(is_date & ~is_placeholder)[index]]
    if not len(ordinary_years):
        return sheet
    is_impossible = np.abs(years - np.median(ordinary_years)) > FARTHEST_YEARS
    for placeholder in np.flatnonzero(is_placeholder):
        is_impossible[placeholder] = (np.abs(ordinary_years - years[placeholder]) > 1).all()
    rows = is_impossible[index]
    if not rows.any():
        return sheet
    heading = sheet.header[column]
    if len(rows) >= stray_dates.HANDFUL and stray_dates.if_few(rows).any():
        return sheet.where(~rows).noting(_note(sheet, rows, f"an impossible {heading}"))
    if (is_impossible & is_date & (years > now().year)).any():
        return sheet
    cells = sheet.cells.copy()
    cells[rows, column] = ""
    lines = list_lines(sheet.lines[rows])
    note = f"impossible dates in {heading}, read as none: {rows.sum():,} ({lines})"
    return replace(sheet, cells=cells).noting(note)


def _year_of(cell: str) -> float:
    """Also of a date that cannot be read for its year, such as 9999-12-31. NaN if it has none."""
    if days := readings(cell):
        return next(iter(days.values())).year
    written = _NUMERIC_DATE.fullmatch(cell)
    return int(written[1] or written[2]) if written else np.nan


def _event_days(sheet: Sheet, when: TimeColumns, plan: Plan) -> tuple[Floats, int]:
    """Each case's day, and by how many days it may be off where it names a week or a month."""
    days = np.full(len(sheet.cells), np.nan)
    given = is_given(sheet, when.main)
    if not given.any():
        return days, 0
    dated = sheet if given.all() else sheet.where(given)
    times = read_times(dated, when, plan)
    days[given] = _week_starts(times) if times.days is None else _as_numbers(times.days)
    if times.period in (Period.WEEK, Period.MONTH):
        return days, times.period.value
    is_weekly = times.days is not None and not np.ptp(weekdays(times.days))
    return days, Period.WEEK.value if is_weekly else 0


def _week_starts(times: Times) -> Floats:
    """To within a few days, whichever way the weeks are numbered."""
    assert times.weeks is not None
    years, weeks = np.divmod(times.weeks, ONE_YEAR)
    return np.floor((years - UNIX_ZERO.year) * DAYS_IN_YEAR + (weeks - 1) * Period.WEEK)


def _as_numbers(days: Days) -> Floats:
    return np.where(np.isnat(days), np.nan, days.astype(np.int64))
