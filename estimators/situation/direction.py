"""Whether a series is growing, as a probability, from its headline forecast and its reports."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import ndtr

from epidb.arrays import Floats
from epidb.domain.situation import (
    FEWEST_CASES,
    FEWEST_STEPS,
    LIKELY,
    SURE,
    TREND_STEPS,
    TREND_WEEKS_OF_DAYS,
)
from estimators.models.rt.growth import growth_of
from estimators.numerics.normal import NORMAL
from estimators.preparation.cleaning import Prepared
from estimators.preparation.marked import variance_of_breaks
from estimators.preparation.steps import Steps, joined, span_of
from estimators.protocol import DAY, MEDIAN, QUANTILE_LEVELS, WEEK, RegionData
from estimators.scale import COMMON_ZEROS

SMALL_CHANGE = 1.15
"""A change by less than this factor in a step, up or down, is small. It doubles in five steps."""
SLIGHT_CHANGE = 1.07
"""A best estimate within this factor hardly shows on a chart. It doubles in ten steps."""
PAIR_WIDTH = 0.9
"""Two steps' errors partly cancel. At a correlation of 0.6, their mean is this share as wide."""
GROWING = "growing"
LIKELY_GROWING = "likely growing"
STEADY = "steady"
UNCLEAR = "unclear"
TOO_FEW = "too few to tell"
NO_DATA = "no data"
FEWEST_DAYS = 5
"""A daily series with fewer days has no direction."""
ONSET_SHARE = 0.02
"""An outbreak had not begun while its days had under this share of its highest day's count."""
LAST_DAYS = 3
"""So many of the newest days, against as many before, show which way a series is heading."""
HALF_A_CASE = 0.5
"""As a share of a series' least value, where that is about one case."""
UNSEEN_CASE = 0.001
"""Where a rate is seldom zero, half a case is taken as this share of its least value."""
MEDIAN_AND_95 = [MEDIAN, 1, -2]
"""The indices of these in `QUANTILE_LEVELS`."""


@dataclass(frozen=True)
class Direction:
    name: str
    chance: float | None = None
    """The chance that the series is growing through its newest step."""
    change: tuple[float, float, float] | None = None
    """The share by which it grows in a step, with its 95% interval."""
    basis: Literal["forecast", "reports"] | None = None


def class_of(chance: float, *, is_small: bool = True, is_slight: bool = False) -> str:
    """`is_small`: the change is likely to be small. `is_slight`: its best estimate is slight."""
    if chance > SURE:
        return GROWING
    if chance < 1 - SURE:
        return "declining"
    if is_small and is_slight:
        return STEADY
    if chance > LIKELY:
        return LIKELY_GROWING
    if chance < 1 - LIKELY:
        return "likely declining"
    return STEADY if is_small else UNCLEAR


def find_direction(
    data: RegionData,
    signal: str,
    cleaned: Prepared,
    steps: Steps,
    ahead: Floats | None,
    shown: Floats | None = None,
) -> Direction:
    """`ahead` is the ensemble's forecast, steps by quantile levels, or None if there is none.

    `shown` is the headline forecast, whichever model's it is. A daily series that has turned within
    its newest week gets the change from that week to the next.
    """
    if _is_too_few(data, cleaned, steps):
        return Direction(TOO_FEW)
    basis: Literal["forecast", "reports"] = "reports" if ahead is None else "forecast"
    if ahead is None:
        growth, chance = _from_reports(data, signal, cleaned, steps)
    else:
        growth = _from_forecast(
            data, signal, cleaned, steps, ahead, _outbreak_before(data, cleaned)
        )
        chance = 1 - _chance_under(0, growth)
    shown = ahead if shown is None else shown
    if shown is not None and len(shown) and _has_turned(data, signal, cleaned, shown, chance):
        growth = _from_forecast(data, signal, cleaned, steps, shown, _newest_week(cleaned))
        chance, basis = 1 - _chance_under(0, growth), "forecast"
    limit = np.log(SMALL_CHANGE)
    chance_small = _chance_under(limit, growth) - _chance_under(-limit, growth)
    is_small = chance_small > LIKELY and not cleaned.doubt  # a doubtful backlog may be an outbreak
    is_slight = abs(growth[MEDIAN]) < np.log(SLIGHT_CHANGE)
    name = class_of(chance, is_small=is_small, is_slight=is_slight)
    change, lower, upper = np.expm1(growth[MEDIAN_AND_95]).tolist()
    return Direction(name, chance, (change, lower, upper), basis)


def cleaned_steps(data: RegionData, signal: str, cleaned: Prepared, periods: slice) -> float:
    """The value that a whole step would have, at the mean of these cleaned periods."""
    mean = cleaned.scale.to_reported(cleaned.counts[periods]).mean()
    return float(joined(data.series[signal], np.full(span_of(data), mean), span_of(data))[0])


def periods_before(data: RegionData, cleaned: Prepared, first_day: int = 0) -> slice:
    """Of the cleaned counts, the two before the newest or, for days, the week before the newest.

    With under two weeks of days from `first_day` on, it is the first half of them.
    """
    length = len(cleaned.counts)
    if data.period != DAY:
        return slice(max(length - 1 - TREND_STEPS, 0), length - 1)
    end = length - min(WEEK - cleaned.lag, (length - first_day) // 2)
    return slice(max(end - WEEK, first_day), end)


def _outbreak_before(data: RegionData, cleaned: Prepared) -> slice:
    """As `periods_before`, without the days before an outbreak that began in the last two weeks."""
    earlier = periods_before(data, cleaned)
    if data.period != DAY:
        return earlier
    recent = cleaned.counts[earlier.start :]
    quiet_days = int(np.argmax(recent >= ONSET_SHARE * recent.max()))
    onset = earlier.start + quiet_days
    week_before_onset = cleaned.counts[max(onset - WEEK, 0) : onset]
    if not quiet_days or week_before_onset.max() >= ONSET_SHARE * recent.max():
        return earlier
    return periods_before(data, cleaned, onset)


def _newest_week(cleaned: Prepared) -> slice:
    length = len(cleaned.counts)
    return slice(max(length - (WEEK - cleaned.lag), 0), length)


def _has_turned(
    data: RegionData, signal: str, cleaned: Prepared, ahead: Floats, chance: float
) -> bool:
    """Whether the last days and the next week's forecast both go against a likely daily trend."""
    if data.period != DAY:
        return False
    counts = cleaned.counts
    last_days = counts[-LAST_DAYS:].mean() - counts[-2 * LAST_DAYS : -LAST_DAYS].mean()
    last_day = counts[-1] - counts[-LAST_DAYS:-1].mean()
    next_week = ahead[0, MEDIAN] - cleaned_steps(data, signal, cleaned, _newest_week(cleaned))
    if chance > LIKELY:
        return bool(next_week < 0 and min(last_days, last_day) < 0)
    return bool(chance < 1 - LIKELY and next_week > 0 and max(last_days, last_day) > 0)


def _from_forecast(
    data: RegionData, signal: str, cleaned: Prepared, steps: Steps, ahead: Floats, earlier: slice
) -> Floats:
    """Quantiles of the growth in one step, in log units.

        growth = log(after / before) / the steps between their middles

    `after` is the forecast's mean over the next two weeks or months, or over the next seven days.
    `before` is the cleaned series' mean over `earlier`, which is usually as long a time before the
    newest step, so that step lies midway. Half a case is added to both, so that a zero has a
    logarithm. The counting noise of `before` widens the result, as does a marked break since.
    """
    span = span_of(data)
    later = ahead[: TREND_WEEKS_OF_DAYS if data.period == DAY else TREND_STEPS]
    before = cleaned_steps(data, signal, cleaned, earlier)
    half_case = steps.least * (HALF_A_CASE if _shows_cases(steps) else UNSEEN_CASE)
    logs = np.log((later.mean(axis=0) + half_case) / (before + half_case))
    counting = 1 / (cleaned.counts[earlier].sum() + 1) if steps.counted else 0.0
    origin = len(cleaned.counts) - 1 + cleaned.lag
    of_breaks = variance_of_breaks(data, signal, origin - np.arange(earlier.start, earlier.stop))
    distances = (logs - logs[MEDIAN]) * (PAIR_WIDTH if len(later) == 2 else 1)
    spread = np.sign(NORMAL) * np.sqrt(distances**2 + (counting + of_breaks) * NORMAL**2)
    middle_before = (earlier.start + earlier.stop - 1) / 2
    middle_after = origin + (len(later) * span + 1) / 2
    return (logs[MEDIAN] + spread) * span / (middle_after - middle_before)


def _from_reports(
    data: RegionData, signal: str, cleaned: Prepared, steps: Steps
) -> tuple[Floats, float]:
    """Quantiles of the growth in one step, in log units, and the chance that it is above 0.

        chance = Phi(rate / error)
        growth = rate * days in a step

    The daily growth rate and its standard error are those of `rt`, in the middle of the newest
    step. Phi is the standard normal distribution function. For a share, the growth is multiplied
    by the part of the ceiling that is not yet reached.
    """
    if cleaned.doubt and data.period != DAY:  # a week that may be a backlog may be an outbreak
        cleaned = replace(cleaned, counts=np.append(cleaned.counts[:-1], steps.values[-1]), doubt=0)
    smoothed = growth_of(data, signal, cleaned, recent_only=True)
    middle = -1 - max(span_of(data) // 2 - cleaned.lag, 0)
    rate, error = float(smoothed.rate[middle]), float(smoothed.error[middle])
    growth = steps.period * (rate + error * NORMAL)
    if np.isfinite(ceiling := cleaned.scale.ceiling):  # it is a share's odds that grow so fast
        growth *= max(1 - cleaned.scale.to_reported(cleaned.counts[-1:])[0] / ceiling, 0)
    return growth, float(ndtr(rate / error))


def _chance_under(value: float, quantiles: Floats) -> float:
    """Between equal quantiles it is their middle level, and beyond them all it is half the tail."""
    if (is_equal := quantiles == value).any():
        return float(QUANTILE_LEVELS[is_equal].mean())
    beyond = QUANTILE_LEVELS[0] / 2
    return float(np.interp(value, quantiles, QUANTILE_LEVELS, left=beyond, right=1 - beyond))


def _shows_cases(steps: Steps) -> bool:
    """A rate hides its count. But where zeros are common, its least value is about one case."""
    known = steps.values[np.isfinite(steps.values)]
    return steps.counted or bool(len(known) and (known == 0).mean() >= COMMON_ZEROS)


def _is_too_few(data: RegionData, cleaned: Prepared, steps: Steps) -> bool:
    """Whether there are too few periods or cases to give a direction."""
    known = steps.values[np.isfinite(steps.values)]
    if data.period == DAY and len(known) < FEWEST_STEPS:
        recent = cleaned.counts[-2 * WEEK :].sum()
        return len(cleaned.counts) < FEWEST_DAYS or bool(recent < FEWEST_CASES)
    if len(known) < FEWEST_STEPS or not known[-2:].any():
        return True
    return _shows_cases(steps) and bool(known[-2:].sum() < FEWEST_CASES * steps.least)
