"""Find the calendar years of weeks or months that are given by season or by fiscal year."""

import numpy as np
import pandas as pd

from epidb.arrays import Ints
from epidb.ingest.reading.sheet import Sheet

SUMMER = {"week": range(21, 40), "month": range(6, 10)}
"""Where the rows do not show it, a season begins somewhere within this."""


def start_of_season(numbers: Ints) -> int | None:
    """The first of one season's weeks or months, if their order passes New Year."""
    order = pd.unique(numbers)
    if (np.diff(order) < 0).sum() > len(order) / 2:  # the newest come first
        order = order[::-1]
    falls_once = (np.diff(order) < 0).sum() == 1 and order[0] > order[-1]
    return int(order[0]) if falls_once else None


def years_in_seasons(sheet: Sheet, first_years: Ints, numbers: Ints, unit: str) -> Ints:
    seasons = {year: numbers[first_years == year] for year in np.unique(first_years).tolist()}
    has_summer = {year: np.isin(given, SUMMER[unit]).any() for year, given in seasons.items()}
    starts = {year: start_of_season(seasons[year]) for year in seasons if has_summer[year]}
    usual_start = min(filter(None, starts.values()), default=None)
    years = first_years.copy()
    for year, given in seasons.items():
        start = starts.get(year)
        if start is None and usual_start and given.min() >= usual_start:
            continue  # it has not reached New Year yet
        if start is None and has_summer[year]:
            raise sheet.file.error(
                f"nothing shows in which year the summer's {unit}s of the season from {year} lie. "
                "Add a column of years."
            )
        years[first_years == year] += given < min(start or SUMMER[unit].start, SUMMER[unit].stop)
    return years
