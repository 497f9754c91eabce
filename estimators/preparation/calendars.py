"""The days on which a region's holidays may keep reports low."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache

from dateutil.easter import EASTER_ORTHODOX, easter

ONE_DAY = timedelta(1)
FRIDAY = 4
CHRISTMAS = "Christmas and New Year"


@dataclass(frozen=True)
class Break:
    """Holidays in a row, with any working day between two, and any Friday and weekend after."""

    name: str
    first: date
    last: date


@lru_cache(maxsize=4096)
def breaks_of(code: str, year: int) -> tuple[Break, ...]:
    """The breaks that begin in a year, in order. `code` is a region's, such as `US-NY`."""
    names = _holidays(code, year) | _holidays(code, year + 1)
    breaks: list[Break] = []
    for day in sorted(names):
        last = day
        while (last + ONE_DAY).weekday() >= FRIDAY:
            last += ONE_DAY
        if breaks and (day - breaks[-1].last).days <= 2:
            name = CHRISTMAS if names[day] == CHRISTMAS else breaks[-1].name
            breaks[-1] = Break(name, breaks[-1].first, last)
        else:
            breaks.append(Break(names[day], day, last))
    if names.get(date(year, 1, 1)) == CHRISTMAS:  # that break began the year before
        breaks = breaks[1:]
    return tuple(holiday for holiday in breaks if holiday.first.year == year)


@lru_cache(maxsize=64)
def _holidays(code: str, year: int) -> dict[date, str]:
    """Public holidays by day. Where Christmas is one, or none are known, Easter is added."""
    names = _public_holidays(code, year)
    if names and date(year, 12, 25) not in names:
        return names
    orthodox_easter = easter(year, EASTER_ORTHODOX)
    is_orthodox = orthodox_easter + ONE_DAY in names and easter(year) + ONE_DAY not in names
    good_friday = (orthodox_easter if is_orthodox else easter(year)) - 2 * ONE_DAY
    christmas_eve = date(year, 12, 24)
    names |= {christmas_eve + days * ONE_DAY: CHRISTMAS for days in range(8)}
    names |= {good_friday + days * ONE_DAY: "Easter" for days in range(4)}
    return names | {date(year, 1, 1): CHRISTMAS}


def _public_holidays(code: str, year: int) -> dict[date, str]:
    """Those of the region's state or country, or none if it is not known."""
    country, _, subdivision = code.partition("-")
    if len(country) != 2:
        return {}
    import holidays  # slow to import, and needed only once a dip is seen

    known = _subdivisions(country)
    if known is None:
        return {}
    state = subdivision if subdivision in known else None
    return dict(holidays.country_holidays(country, state, years=year, language="en_US"))


@cache
def _subdivisions(country: str) -> tuple[str, ...] | None:
    """Those that have holidays of their own. None if the country's holidays are not known."""
    import holidays

    try:
        return holidays.country_holidays(country).subdivisions
    except NotImplementedError:
        return None
