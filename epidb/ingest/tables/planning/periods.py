"""Work out whether a table's times are days, weeks or months, and how its weeks run."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from epidb.arrays import Days, Ints
from epidb.domain.period import Period
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables import time_names, weeks
from epidb.ingest.tables.applying.cells import Cells
from epidb.ingest.tables.applying.periods import calendars_with, on_one_weekday
from epidb.ingest.tables.layout import reason_for_flag
from epidb.ingest.tables.plan import Plan
from epidb.ingest.tables.weeks import MONDAY, SUNDAY, Calendar

WHOLE_WEEKS = 0.6
"""Dates are weekly if this share of the gaps between them are whole weeks."""
LONGEST_DAILY_GAP = 4
"""If no two dates are this close, they are not taken for days without being asked."""
FEWEST_CASE_WEEKS = 4
"""A line list with so many dates, all on one weekday, gives weeks."""
AGREEING = 0.9
"""Of the dates, for a column of week numbers to show their calendar."""


def plan_period(sheet: Sheet, cells: Cells, countries: Collection[str], plan: Plan) -> Plan:
    times = cells.times
    is_asked = plan.period is not None
    is_added_into_months = plan.adds_up and plan.period == "month"
    flag = sheet.options.table.period
    if times.period and flag not in (None, times.period.noun) and not is_added_into_months:
        raise sheet.file.error(
            f"its dates are {times.period.noun}s, not {plan.period}s. Leave --period out."
        )
    if not is_asked and times.period in (Period.DAY, Period.WEEK):
        plan = plan.choosing("the times are written so", period=times.period.noun)
    elif not is_asked:
        assert times.days is not None
        period, reason = _infer_period(sheet, cells, np.unique(times.days))
        plan = plan.choosing(reason, period=period.noun)

    if times.days is None:
        assert times.weeks is not None
        return _plan_calendar(sheet, cells, countries, plan, calendars_with(times.weeks))
    if plan.period != "week" or times.period:
        return plan
    if plan.adds_up and is_asked and not _are_weekly(np.unique(times.days)):
        return _plan_calendar(sheet, cells, countries, replace(plan, week_start=None), ())
    if plan.week_start is not None:
        return plan
    days, _ = on_one_weekday(sheet, cells, times.days)
    for is_first, reason in _first_day_evidence(sheet, cells, countries, days):
        if is_first is not None:
            return plan.choosing(reason, week_start=is_first)
    raise sheet.error(
        0,
        f"{days[0]} is a Sunday, which may begin its week or end it. Say which with "
        "--week-start or --week-end.",
        week_start=True,
    )


def _plan_calendar(
    sheet: Sheet,
    cells: Cells,
    countries: Collection[str],
    plan: Plan,
    possible: Collection[Calendar],
) -> Plan:
    if calendar := weeks.calendar_in_spelling(cells.times.spelling):
        return plan.choosing("they are written so", weeks=calendar)
    if plan.weeks:
        return plan
    for calendar, reason in _calendar_evidence(sheet, cells, countries, possible):
        if calendar:
            return plan.choosing(reason, weeks=calendar)
    if cells.times.days is None and not possible:
        return replace(plan, weeks="iso")  # reading it will name the week that no calendar has
    flags = [
        "--weeks iso (Monday to Sunday)",
        "--weeks mmwr (Sunday to Saturday, as in the Americas)",
    ]
    is_likely_american = "semana" in cells.times.heading
    if is_likely_american:
        flags.reverse()
    raise sheet.file.error(
        f"nothing shows how its weeks run. Say which with {' or '.join(flags)}.",
        weeks="mmwr" if is_likely_american else "iso",
    )


def _infer_period(sheet: Sheet, cells: Cells, dates: Days) -> tuple[Period, str]:
    times, stored = cells.times, sheet.options.period
    gaps, months = np.diff(dates).astype(int), dates.astype("datetime64[M]")
    in_months = times.period is Period.MONTH
    same_day = len(np.unique(dates - months)) == 1 or (dates == Period.MONTH.shift(dates, 0)).all()
    next_months = (np.diff(months).astype(int) == 1).any()
    if in_months and (next_months or not len(gaps) or cells.form == "cases"):
        return Period.MONTH, "the dates name months"
    named_period = next((p for p in (Period.WEEK, Period.MONTH) if p.noun in times.heading), None)
    if cells.form == "cases":
        is_weekly = len(dates) >= FEWEST_CASE_WEEKS and not (gaps % Period.WEEK).any()
        if stored is Period.MONTH:
            return stored, "the source has such periods"
        if named_period:
            return named_period, "the column's name says so"
        if is_weekly:
            return Period.WEEK, "all the dates are on one weekday"
        return Period.DAY, "the cases are dated by the day"
    if not len(gaps):
        return stored or named_period or Period.DAY, "one date shows no other"
    if same_day and (stored is Period.MONTH or (next_months and stored is None)):
        return Period.MONTH, "each date is the same day of its month"
    if _are_weekly(dates) and not in_months:
        return Period.WEEK, "the dates are whole weeks apart"
    if gaps.min() > LONGEST_DAILY_GAP and stored is not Period.DAY:
        problem = (
            f"its dates are at least {gaps.min()} days apart, and only days, weeks and months "
            "are supported."
        )
        if same_day:  # quarters or years, which no flag would make right
            raise sheet.file.error(
                f"{problem} Only if each is one month's value, pass --period month."
            )
        raise sheet.file.error(
            f"{problem} If they are days with gaps, pass --period day.", period="day"
        )
    return Period.DAY, "the dates are days apart"


def _calendar_evidence(
    sheet: Sheet, cells: Cells, countries: Collection[str], possible: Collection[Calendar]
) -> Iterator[tuple[Calendar | None, str]]:
    """What each clue says of how the weeks run, or None. The strongest comes first."""
    options, times = sheet.options, cells.times
    yield options.table.weeks, reason_for_flag(sheet, "weeks")
    yield (
        next(iter(possible)) if len(possible) == 1 else None,
        "only they have such a week 53",
    )
    yield "mmwr" if time_names.MMWR.search(times.heading) else None, "the column's name says so"
    yield "iso" if time_names.ISO.search(times.heading) else None, "the column's name says so"
    if options.period is Period.WEEK and options.last_date:
        yield weeks.calendar_ending_on(options.last_date.weekday()), "the source has such weeks"
    yield weeks.calendar_of_countries(countries), "that is the custom in the country"
    is_epi_week = time_names.EPI_WEEK.search(times.heading)
    if is_epi_week and not countries:  # Africa's and much of Asia's "epi weeks" are ISO's
        yield "mmwr", "the column's name says so"
    is_standard = re.match(r"\d{4}-*W", times.spelling.upper())
    if is_standard and not is_epi_week:
        yield "iso", "they are written in ISO's way"


def _first_day_evidence(
    sheet: Sheet, cells: Cells, countries: Collection[str], days: Days
) -> Iterator[tuple[bool | None, str]]:
    """What each clue says of whether the dates begin their weeks. The strongest comes first."""
    options, times, day = sheet.options, cells.times, days[0].item()
    yield True if time_names.START.search(times.heading) else None, "the column's name says so"
    yield False if time_names.END.search(times.heading) else None, "the column's name says so"
    if options.period is Period.WEEK and options.last_date:
        days_to_end = (options.last_date - day).days % Period.WEEK
        if days_to_end in (0, Period.WEEK - 1):
            yield days_to_end > 0, "the source has such weeks"
    if day.weekday() != SUNDAY:
        yield day.weekday() == MONDAY, "of its weekday"
    # A Sunday begins an MMWR week, and ends an ISO one.
    shown = _calendars_of(days, times.weeks)
    yield shown == ["mmwr"] if len(shown) == 1 else None, "the weeks' numbers show it"
    custom = weeks.calendar_of_countries(countries)
    yield options.table.weeks and options.table.weeks == "mmwr", reason_for_flag(sheet, "weeks")
    yield True if time_names.MMWR.search(times.heading) else None, "the column's name says so"
    yield False if custom == "iso" else None, "that is the custom in the country"
    if custom is None and times.heading in ("date", ""):
        yield False, "epidb's own layout has it so"


def _are_weekly(dates: Days) -> bool:
    """Either most gaps are whole weeks, or all but one date of several share a weekday."""
    gaps, counts = np.diff(dates).astype(int), np.bincount(weeks.weekdays(dates))
    one_stray = len(dates) > FEWEST_CASE_WEEKS and counts.max() == len(dates) - 1
    return bool(len(gaps)) and (one_stray or (gaps % Period.WEEK == 0).mean() >= WHOLE_WEEKS)


def _calendars_of(days: Days, numbers: Ints | None) -> list[Calendar]:
    """Those by which the days lie in the weeks that have these numbers."""
    if numbers is None:
        return []
    dates, firsts = np.unique(days, return_index=True)
    return [
        calendar
        for calendar in weeks.USUAL_CALENDARS
        if np.mean([weeks.week_of(day, calendar) for day in dates.tolist()] == numbers[firsts])
        >= AGREEING
    ]
