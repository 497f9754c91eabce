"""How high a value is, against the same region's earlier years."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import pdtrik

from epidb.arrays import Floats
from epidb.domain.situation import (
    FEWEST_SEASONS,
    FEWEST_YEARS,
    INTENSITIES,
    Intensity,
    NoThresholds,
)
from estimators.models.statistical.features import DISEASES
from estimators.numerics.reuse import remembered
from estimators.preparation.steps import Steps
from estimators.protocol import MONTH, WEEK, RegionData
from estimators.reconciliation.seasons import FIRST_MONTHS
from estimators.situation.mem import mem_thresholds
from estimators.situation.off_season import has_off_season, quiet_level

Method = Literal["mem", "percentiles"]
AppliedMethod = Literal["mem", "mem_no_off_season", "percentiles"]
"""What a series was given, which its data decide as well as the method that was asked for."""

MOST_YEARS = 10
"""Thresholds rest on at most this many of the latest years."""
FEWEST_WEEKS = 26
"""A season with fewer reports is left out. Many systems report in winter only."""
REACH = {WEEK: 3, MONTH: 1}
"""By period: the same time of year is within this many steps."""
PERCENTILES = np.array([0.1, 0.4, 0.9, 0.975])
"""The quantile levels above which a value is low, moderate, high and very high."""
EXCEPTIONAL = 2.5
"""A year or a season that is over this many times the usual one is left out."""
MISSED = 0.25
"""A season whose peak is under this share of the usual one is left out."""
MANY_SEASONS = 7
"""With fewer seasons a pandemic may be most of them, so only the latest say what is usual."""
LATEST_SEASONS = 3
"""The number of seasons that are then used."""
LEAST_EXPECTED = 0.5
"""The least expected count, so that years of zeros do not make a single case unusual."""


@dataclass(frozen=True)
class Thresholds:
    method: AppliedMethod
    years: int
    """The earlier seasons or years that they rest on."""
    values: Floats
    """A row for the origin and each step after it: what each intensity but the first is above."""

    def intensity_of(self, value: float) -> Intensity:
        return INTENSITIES[int((value > self.values[0]).sum())]


def usual_method(disease: str | None) -> Method:
    return "mem" if any(disease in named for named in DISEASES.values()) else "percentiles"


def find_thresholds(
    data: RegionData, steps: Steps, method: Method, ahead: int
) -> Thresholds | None:
    """The thresholds for the origin and `ahead` steps after it. None with too few earlier years.

    Percentiles take the place of the moving epidemic method for months, and for seasons that are
    too flat to have epidemics.
    """
    if method == "mem" and steps.period == WEEK:
        seasons = usual_seasons(_past_seasons(steps, data.hemisphere))
        if len(seasons) < FEWEST_SEASONS:
            return None
        if thresholds := _from_seasons(steps, seasons, ahead):
            return thresholds
    years = [usual_years(steps, step) for step in range(ahead + 1)]
    if len(years[0]) < FEWEST_YEARS:
        return None
    return Thresholds(
        "percentiles", len(years[0]), np.array([_limits(steps, values) for values in years])
    )


def why_no_thresholds(data: RegionData, steps: Steps, method: Method) -> NoThresholds:
    """Where `find_thresholds` gives none. A short history would not do even with no gaps."""
    has_begun = np.logical_or.accumulate(np.isfinite(steps.values))
    filled = np.where(has_begun, np.fmax(steps.values, steps.least), np.nan)
    complete = replace(steps, values=filled)
    is_short = len(complete.same_time(0, REACH[steps.period], MOST_YEARS)) < FEWEST_YEARS
    if method == "mem" and steps.period == WEEK:
        seasons = usual_seasons(_past_seasons(steps, data.hemisphere))
        if len(seasons) < FEWEST_SEASONS:  # with more, they were too flat for this method
            is_short = len(_past_seasons(complete, data.hemisphere)) < FEWEST_SEASONS
    return NoThresholds.SHORT_HISTORY if is_short else NoThresholds.FEW_USUAL_YEARS


class MemLimits(NamedTuple):
    method: AppliedMethod
    limits: Floats
    """The thresholds, in rising order."""


def _from_seasons(steps: Steps, seasons: list[Floats], ahead: int) -> Thresholds | None:
    """The moving epidemic method's thresholds. None if the seasons are too flat."""
    key = "mem", *(sha256(season.tobytes()).digest() for season in seasons)
    mem = remembered(key, lambda: _mem_limits(seasons))
    if mem is None:
        return None
    return Thresholds(mem.method, len(seasons), np.tile(_cut(steps, mem.limits), (ahead + 1, 1)))


def _mem_limits(seasons: list[Floats]) -> MemLimits | None:
    """None if the seasons are too flat.

    A threshold that is under the epidemic one is raised to it, since a week outside an epidemic
    has no intensity.
    """
    limits = mem_thresholds(seasons)
    if limits is None:
        return None
    if has_off_season(seasons):
        return MemLimits("mem", np.maximum.accumulate(limits))
    limits[0] = min(limits[0], quiet_level(seasons))
    return MemLimits("mem_no_off_season", np.maximum.accumulate(limits))


def _past_seasons(steps: Steps, hemisphere: int) -> list[Floats]:
    """The weekly values of each finished season, from its first week.

    Where there is no winter, a season begins in the month that is usually lowest.
    """
    months, known = steps.days.astype("datetime64[M]").astype(int), np.isfinite(steps.values)
    if hemisphere:
        first = FIRST_MONTHS[hemisphere] - 1
    else:
        logs = np.log(steps.values[known] + steps.least)
        sums, counts = (np.bincount(months[known] % 12, weights, 12) for weights in (logs, None))
        first = int(np.argmin(np.where(counts, sums / np.maximum(counts, 1), -np.inf)))
    numbers = (months - first) // 12
    seasons = [steps.values[numbers == number] for number in range(numbers[0], numbers[-1])]
    if seasons:  # the reports may begin in the course of a season
        unreported = max(int(steps.year) - len(seasons[0]), 0)
        seasons[0] = np.append(np.full(unreported, np.nan), seasons[0])
    return [season for season in seasons if _is_well_reported(season)][-MOST_YEARS:]


def _is_well_reported(season: Floats) -> bool:
    weeks_reported = np.count_nonzero(np.isfinite(season))
    weeks_with_cases = np.count_nonzero(season > 0)
    return bool(weeks_reported >= FEWEST_WEEKS and weeks_with_cases > 0)


def usual_seasons(seasons: list[Floats]) -> list[Floats]:
    """The seasons, without the exceptional ones and those that hardly came."""
    if not seasons:
        return []
    peaks = np.array([np.fmax.reduce(season) for season in seasons])  # a quicker `nanmax`
    telling = np.sort(peaks if len(peaks) >= MANY_SEASONS else peaks[-LATEST_SEASONS:])
    sizes = peaks / telling[(len(telling) - 1) // 2]
    return [
        season for season, size in zip(seasons, sizes, strict=True) if MISSED <= size <= EXCEPTIONAL
    ]


def usual_years(steps: Steps, ahead: int) -> Floats:
    """Earlier years' values at the same time, without the years that had an epidemic then."""
    years = steps.same_time(ahead, REACH[steps.period], MOST_YEARS)
    if len(years) < FEWEST_YEARS:
        return years
    sizes = np.nanmean(years, axis=1) + steps.least
    is_usual = sizes <= EXCEPTIONAL * np.median(sizes)
    return years[is_usual]


def _limits(steps: Steps, years: Floats) -> Floats:
    values = years[np.isfinite(years)]
    if not len(values):
        return np.full(len(PERCENTILES), np.nan)
    limits = np.quantile(values, PERCENTILES, method="weibull")
    if steps.counted:  # few values may by chance lie closer together than counting allows
        expected = max(float(np.median(values)), LEAST_EXPECTED)
        limits[2:] = np.maximum(limits[2:], np.ceil(pdtrik(PERCENTILES[2:], expected)))
    return _cut(steps, limits)


def _cut(steps: Steps, limits: Floats) -> Floats:
    """Round the limits of whole counts down: a count is above 89.7 just when it is above 89."""
    return np.floor(limits) if steps.whole else limits
