"""Date each value by the last day of its period."""

import numpy as np

from epidb.arrays import Days, Ints
from epidb.domain.period import Period
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import weeks
from epidb.ingest.tables.applying.cells import Cells
from epidb.ingest.tables.content import combine
from epidb.ingest.tables.plan import Plan, misfit
from epidb.ingest.tables.weeks import Calendar

MOST_MISDATED = 0.2
"""Of the weeks. Up to this share, or one, may be moved to the weekday of the rest."""


def period_of(plan: Plan) -> Period:
    assert plan.period
    return Period[plan.period.upper()]


def period_ends(sheet: Sheet, cells: Cells, plan: Plan) -> tuple[Days, list[str]]:
    """The last day of each cell's period, and any notes."""
    times, period = cells.times, period_of(plan)
    is_added_into_months = plan.adds_up and period is Period.MONTH
    if times.period and times.period not in (period, Period.MONTH) and not is_added_into_months:
        raise misfit(sheet, f"its dates are {times.period.noun}s, not {period.noun}s")
    days = numbered_weeks(sheet, cells, plan.weeks) if times.days is None else times.days
    notes = list(times.notes)
    if period is Period.MONTH:
        dates = np.unique(days)
        if len(np.unique(period.shift(dates, 0))) < len(dates) and not plan.adds_up:
            raise sheet.file.error(
                "it has several dates in one month. Leave --period month out or, to add each "
                "month's counts up, pass --duplicates sum too."
            )
        return period.shift(days, 0), notes
    if period is Period.DAY or times.period is Period.MONTH:
        return days, notes
    if plan.week_start is None and not times.period:
        assert plan.weeks
        return days + (weeks.LAST_DAYS[plan.weeks] - weeks.weekdays(days)) % 7, notes
    days, moves = on_one_weekday(sheet, cells, days)
    are_first_days = plan.week_start and not times.period
    return (days + (period - 1) if are_first_days else days), notes + moves


def calendars_with(numbers: Ints) -> list[Calendar]:
    """Those of the usual ones that have all these numbered weeks."""
    distinct = np.unique(numbers).tolist()
    return [
        calendar
        for calendar in weeks.USUAL_CALENDARS
        if all(weeks.last_day(number, calendar) for number in distinct)
    ]


def numbered_weeks(sheet: Sheet, cells: Cells, calendar: Calendar | None) -> Days:
    assert cells.times.weeks is not None
    assert calendar
    numbers, index = np.unique(cells.times.weeks, return_inverse=True)
    ends = [weeks.last_day(number, calendar) for number in numbers.tolist()]
    if None in ends:
        which = ends.index(None)
        year, week = divmod(int(numbers[which]), weeks.ONE_YEAR)
        possible = calendars_with(numbers)
        advice = f"Pass --weeks {possible[0]}." if possible else "Correct the year or the week."
        row = int(np.argmax(index == which)) // cells.width
        raise sheet.error(row, f"{year} has no {calendar.upper()} week {week}. {advice}")
    return np.array(ends, "datetime64[D]")[index]


def on_one_weekday(sheet: Sheet, cells: Cells, days: Days) -> tuple[Days, list[str]]:
    """A few stray dates move to the nearest week, if their place has nothing for that."""
    dates = np.unique(days)
    usual = np.bincount(weeks.weekdays(dates)).argmax()
    days_ahead = (usual - weeks.weekdays(days)) % Period.WEEK
    moved = days + np.where(days_ahead > Period.WEEK / 2, days_ahead - Period.WEEK, days_ahead)
    if not (is_odd := moved != days).any():
        return days, []
    odd = np.unique(days[is_odd])
    slots = combine(len(days), cells.places.index, moved.astype(np.int64))
    is_taken = is_odd & np.isin(slots, slots[~is_odd])
    if is_taken.any() or len(odd) > max(MOST_MISDATED * len(dates), 1):
        cell = np.argmax(is_taken if is_taken.any() else is_odd)
        raise sheet.error(
            int(cell) // cells.width,
            f"{days[cell]} is not on the same weekday as the other weeks. Correct it.",
        )
    first = np.argmax(is_odd)
    note = (
        f"dates on another weekday than the rest, moved to the nearest week: {len(odd)}; "
        f"{days[first]} was taken as {moved[first]}"
    )
    return moved, [note]
