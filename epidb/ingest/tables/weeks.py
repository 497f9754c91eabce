"""Numbered weeks, and the evidence for how they are numbered.

ISO weeks run from Monday to Sunday. MMWR weeks, which CDC and PAHO use, run from Sunday to
Saturday. DHIS2 also has weeks that begin on other days. In all of them, week 1 is the one with
4 January in it. A week's number here is its year and week together, as in 202451.
"""

import re
from collections.abc import Collection
from datetime import date, timedelta
from typing import Literal, get_args

import numpy as np

from epidb.arrays import Days, Ints

Calendar = Literal["iso", "tuesday", "wednesday", "thursday", "friday", "saturday", "mmwr"]
"""By the day on which its weeks begin, from Monday."""
USUAL_CALENDARS: tuple[Calendar, ...] = ("iso", "mmwr")

MONDAY = 0
SUNDAY = 6
LAST_WEEK = 53
ONE_YEAR = 100
"""In a number such as 202451."""
LAST_DAYS: dict[Calendar, int] = {
    calendar: (first_day - 1) % 7 for first_day, calendar in enumerate(get_args(Calendar))
}
TITLES = {calendar: f"weeks that begin on {calendar.title()}" for calendar in LAST_DAYS} | {
    "iso": "ISO weeks, Monday to Sunday",
    "mmwr": "MMWR weeks, Sunday to Saturday",
}
TO_MIDWEEK = timedelta(3)
"""From a week's last day to its middle one, which says what year the week belongs to."""
COUNTRIES: dict[Calendar, str] = {
    "mmwr": """AG AR BB BO BR BS BZ CA CL CO CR CU DM DO EC GD GT GY HN HT JM KN LC MX NI PA PE PR
        PY SG SR SV TT US UY VC VE""",
    "iso": """AT BE BG CH CY CZ DE DK EE ES FI FR GB GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO
        SE SI SK""",
}
"""Where the custom is beyond doubt. Anywhere else, the country is no evidence."""

WORD = r"(?:epi[ _-]?)?(?:w|wk|week|kw|ew|s|se|se[mn]|semana|semaine|woche|settimana|minggu|第)"
"""What may stand before a week's number."""
_YEAR = r"(?P<year>(19|20|21)\d\d)"
_FIRST_DAY = r"(?P<first_day>tue|wed|thu|fri|sat|sun)?"
_SPELLINGS = (
    re.compile(rf"{_YEAR}[\s,/_-]*{_FIRST_DAY}{WORD}[\s._-]*(?P<week>\d\d?)"),
    re.compile(rf"{WORD}[\s._-]*(?P<week>\d\d?)[\s,/_-]+{_YEAR}"),
    re.compile(rf"{_YEAR}[年년] ?第?(?P<week>\d\d?)[周週주]"),
)
_BARE = (
    re.compile(rf"{_YEAR}(?P<week>\d\d)(\.0)?"),
    re.compile(rf"{_YEAR}[\s/_-](?P<week>\d\d?)"),
    re.compile(rf"(?P<week>\d\d?)[\s/-]{_YEAR}"),
)


def week_number(cell: str, *, bare: bool = False) -> int | None:
    """With `bare`, also 202451 and 2024-51, which do not say that they are weeks."""
    for spelling in (*_SPELLINGS, *(_BARE if bare else ())):
        if written := spelling.fullmatch(cell.strip().lower()):
            return int(written["year"]) * ONE_YEAR + int(written["week"])
    return None


def calendar_in_spelling(cell: str) -> Calendar | None:
    """Of a week such as 2025WedW1."""
    written = _SPELLINGS[0].fullmatch(cell.strip().lower())
    if not (written and written["first_day"]):
        return None
    return next((name for name in LAST_DAYS if name.startswith(written["first_day"])), "mmwr")


def last_day(number: int, calendar: Calendar) -> date | None:
    """None if the calendar has no such week."""
    year, week = divmod(number, ONE_YEAR)
    end = _end_of_week(date(year, 1, 4), calendar) + timedelta(weeks=week - 1)
    return end if (end - TO_MIDWEEK).year == year else None


def week_of(day: date, calendar: Calendar) -> int:
    """The week of its year that a day lies in."""
    midweek = _end_of_week(day, calendar) - TO_MIDWEEK
    return (midweek - date(midweek.year, 1, 1)).days // 7 + 1


def _end_of_week(day: date, calendar: Calendar) -> date:
    return day + timedelta((LAST_DAYS[calendar] - day.weekday()) % 7)


def weekdays(days: Days) -> Ints:
    thursday = 3  # 1970-01-01 was one
    return (days.astype(np.int64) + thursday) % 7


def calendar_ending_on(weekday: int) -> Calendar | None:
    return next((calendar for calendar, last in LAST_DAYS.items() if last == weekday), None)


def calendar_of_countries(countries: Collection[str]) -> Calendar | None:
    """If they all have one custom."""
    for calendar, codes in COUNTRIES.items():
        if countries and set(countries) <= set(codes.split()):
            return calendar
    return None


def mend_new_years(numbers: Ints) -> Ints:
    """Give a week at New Year its own year, where the rows give it the calendar's.

    Such a file has week 52 or 53 just before week 1 of the same year. The row before or after them
    shows which of the two is in the wrong year.
    """
    is_new = np.append(True, np.diff(numbers) != 0)
    runs, run_of = numbers[is_new], np.cumsum(is_new) - 1
    is_newest_first = (np.diff(runs) < 0).sum() > len(runs) / 2
    ordered = runs[::-1] if is_newest_first else runs  # a view, through which `runs` is mended
    years, weeks = np.divmod(ordered, ONE_YEAR)
    is_last_week = weeks >= LAST_WEEK - 1
    for i in np.flatnonzero(is_last_week[:-1] & (weeks[1:] == 1) & (years[:-1] == years[1:])):
        follows_old_year = i > 0 and years[i - 1] == years[i] - 1 and weeks[i - 1] >= LAST_WEEK - 2
        if follows_old_year:  # 202451, 202552, 202501
            ordered[i] -= ONE_YEAR
        elif i + 2 < len(runs) and ordered[i + 2] == ordered[i + 1] + ONE_YEAR + 1:
            ordered[i + 1] += ONE_YEAR  # 202452, 202401, 202502
    return runs[run_of]
