"""Find the calendar years of weeks or months that are given by season or by fiscal year."""

import numpy as np
import pandas as pd

from epidb.arrays import Ints
from epidb.ingest.reading.months import MONTHS_IN_YEAR
from epidb.ingest.reading.sheet import Sheet
from epidb.ingest.tables.weeks import LAST_WEEK

IN_YEAR = {"week": LAST_WEEK, "month": MONTHS_IN_YEAR}
SUMMER = {"week": range(21, 40), "month": range(6, 10)}
"""Where the rows do not show it, a season begins somewhere within this."""


def start_of_season(numbers: Ints, unit: str) -> int | None:
    """The first of one season's weeks or months, if their order passes New Year."""
    order = pd.unique(numbers)
    if (np.diff(order) < 0).sum() > len(order) / 2:  # the newest come first
        order = order[::-1]
    falls = -np.diff(order)[np.diff(order) < 0]
    passes_new_year = len(falls) == 1 and falls[0] > IN_YEAR[unit] / 2 and order[0] > order[-1]
    return int(order[0]) if passes_new_year else None


def years_in_seasons(sheet: Sheet, first_years: Ints, numbers: Ints, unit: str) -> Ints:
    seasons = {year: numbers[first_years == year] for year in np.unique(first_years).tolist()}
    starts = {year: start_of_season(given, unit) for year, given in seasons.items()}
    usual_start = min(filter(None, starts.values()), default=None)
    years = first_years.copy()
    for year, given in seasons.items():
        start = starts[year]
        if start is None and usual_start and given.min() >= usual_start:
            continue  # it has not reached New Year yet
        if start is None and np.isin(given, SUMMER[unit]).any():
            raise sheet.file.error(
                f"nothing shows in which year the summer's {unit}s of the season from {year} lie. "
                "Add a column of years."
            )
        years[first_years == year] += given < (start or SUMMER[unit].start)
    return years
