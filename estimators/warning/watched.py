"""Turn a region's signal into counts by week or month, with what they are counted out of."""

import re
from dataclasses import dataclass

import numpy as np

from epidb.arrays import Floats
from estimators.marking.levels import on_reported_level, step_factors
from estimators.nowcasting.regions import Nowcast
from estimators.preparation.cleaning import prepare
from estimators.preparation.marked import estimated_periods
from estimators.preparation.steps import STEPS_IN_A_YEAR, Steps, joined, span_of, steps_of
from estimators.protocol import QUANTILE_LEVELS, WEEK, RegionData, Series, Skip
from estimators.scale import COMMON_ZEROS
from estimators.warning.groups import Place
from estimators.warning.history import steps_used

DENOMINATORS = re.compile(
    r"(^|_)(denominator|tests|tested|specimens|samples|(total|all)_(patients|visits|consultations))"
    r"($|_)|^(n|total)$"
)
"""The name of a count that a share beside it is out of."""
NUMERATORS = re.compile(r"(^|_)(pos|positives?|neg|negatives?)($|_)")
"""A name such as `positive_tests` is of a part of the tests, and so of no denominator."""
FINEST_UNIT = 1e-4
"""A rate that hides its count has at most the counting noise of this share of its mean."""
COARSEST_ROUNDING = 0.1
"""A rate that has never changed is taken to be rounded to this share of its value."""
MOST_ESTIMATED_SHARE = 0.5
"""A week with more than this share of its days estimated is not judged."""
MOST_SHARE = 0.9
"""A share's noise is binomial. Above this share, it is taken to shrink no further."""
INTERVAL = np.searchsorted(QUANTILE_LEVELS, [0.1, 0.9])
"""Where a nowcast's quantiles have the ends of its 80% interval."""
INTERVAL_IN_DEVIATIONS = 2.563
"""A normal distribution's 80% interval is so many standard deviations wide."""


@dataclass(frozen=True)
class Watched:
    """One series. Its arrays are by step, and end at the origin."""

    region: str
    signal: str
    steps: Steps
    values: Floats
    """In the signal's unit, as they are judged."""
    break_factors: Floats
    """What marked breaks have multiplied each value by, to put it on the present level."""
    shown_values: Floats
    """The values without that, so each on the level on which it was reported."""
    cases_per_unit: Floats
    """A value times this is a count."""
    hides_count: bool
    """It is a rate or a share with no known denominator, so that count is only a guess."""
    doubts: Floats
    """The variance of each nowcast value's error, and 0 for the others."""
    ceiling: float
    hemisphere: int
    place: Place
    comes_in_waves: bool
    is_group: bool = False
    """Its cases are also those of other regions, which the user has named as its members."""


def watched_of(
    data: RegionData, signal: str, nowcast: Nowcast | None, *, comes_in_waves: bool
) -> Watched:
    """`data` has the nowcast in it."""
    series, steps = data.series[signal], steps_of(data, signal)
    last = np.s_[-steps_used(steps.period) :]
    values = _as_judged(data, signal, steps)[last]
    values[values > series.ceiling] = np.nan
    cases_per_unit = _cases_per_unit(data, signal, values)
    hides_count = cases_per_unit is None
    if cases_per_unit is None:
        cases_per_unit = np.full(len(values), 1 / _worth_of_a_case(values))
    doubts = _doubts(data, series, nowcast, len(values)) + _doubts_of_breaks(data, signal, values)
    break_factors = step_factors(data, signal, len(values))
    return Watched(
        data.code,
        signal,
        steps,
        values,
        break_factors,
        on_reported_level(data, signal, values, break_factors),
        cases_per_unit,
        hides_count,
        doubts,
        series.ceiling,
        data.hemisphere,
        Place(data.parent, data.position),
        comes_in_waves,
        data.is_group,
    )


def _as_judged(data: RegionData, signal: str, steps: Steps) -> Floats:
    """Zeros that look like late reports are missing, as are steps that events left to estimates.

    A backlog that the later days of the newest week have explained is taken out. Earlier steps
    stay as reported, since a short outbreak looks just like a backlog once it is over.
    """
    values, span = steps.values.copy(), span_of(data)
    is_estimated = estimated_periods(data, signal)
    in_whole_steps = np.append(np.zeros(-len(is_estimated) % span, bool), is_estimated)
    estimated_share = in_whole_steps.reshape(-1, span).mean(axis=1)
    values[estimated_share > MOST_ESTIMATED_SHARE] = np.nan
    try:
        cleaned = prepare(data, signal)
    except Skip:
        return values
    values[len(values) - cleaned.lag // span :] = np.nan
    is_in_newest_step = cleaned.explained >= len(cleaned.counts) + cleaned.lag - span
    if is_in_newest_step.any() and not cleaned.doubt:
        days = cleaned.scale.to_reported(cleaned.counts[-span:])
        [without_backlog] = joined(data.series[signal], np.full(span, days.mean()), span)
        if without_backlog < values[-1]:
            values[-1] = round(without_backlog) if steps.whole else without_backlog
    return values


def _cases_per_unit(data: RegionData, signal: str, values: Floats) -> Floats | None:
    """None if there is no denominator. A share of no tests is also set to NaN in `values`.

    A share's count is scaled by 1 / (1 - mean share), so that Poisson noise in it is as large as
    the share's binomial noise.
    """
    series = data.series[signal]
    if series.is_headcount:  # the same patients stay for days, so a week's mean is as one count
        return np.ones(len(values))
    if series.per_people and data.population:
        periods_averaged = 1 if series.cumulative else span_of(data)
        return np.full(len(values), periods_averaged * data.population / series.per_people)
    if (tested := _denominators(data, signal, len(values))) is not None:
        is_tested = tested > 0
        values[~is_tested] = np.nan
        shares = np.nan_to_num(values[is_tested]) / series.ceiling
        binomial_part = 1 - min(shares.mean(), MOST_SHARE)
        tested = np.where(is_tested, tested, np.median(tested[is_tested]))
        return tested / series.ceiling / binomial_part
    return None


def _denominators(data: RegionData, signal: str, length: int) -> Floats | None:
    """Of a share: the one count beside it whose name says that it is what the share is out of."""
    share = data.series[signal]
    if share.ceiling == np.inf:
        return None
    names = [
        name
        for name, series in data.series.items()
        if series.kind == "count"
        and series.stratum == share.stratum
        and series.disease in (None, share.disease)
        and name not in data.totals_by_increments
        and DENOMINATORS.search(name)
        and not NUMERATORS.search(name)
    ]
    if len(names) != 1:
        return None
    totals = steps_of(data, names[0]).values[-length:]
    totals = np.append(np.full(length - len(totals), np.nan), totals)
    is_reported = np.isfinite(steps_of(data, signal).values[-length:])
    is_missing = is_reported & np.isnan(totals[-len(is_reported) :])
    return totals if (totals > 0).any() and not is_missing.any() else None


def _worth_of_a_case(values: Floats) -> float:
    """For a rate that hides its count. With many zeros, its least value is about one case.

    Otherwise a case is so small that only the rounding of the values is left as counting noise.
    """
    known = values[np.isfinite(values)]
    if not known.any():
        return 1.0
    if (known == 0).mean() >= COMMON_ZEROS:
        return float(known[known > 0].min())
    mean = float(known.mean())
    gaps = np.diff(np.unique(known.astype(np.float32)))
    rounding = float(gaps.min()) if len(gaps) else COARSEST_ROUNDING * mean
    return max(min(rounding**2 / mean, rounding), FINEST_UNIT * mean)


def _doubts_of_breaks(data: RegionData, signal: str, values: Floats) -> Floats:
    """The size of a marked break is an estimate, whose error each later step has against its past.

    It is allowed for in the year after the break, until the new level has a past of its own.
    """
    marks, variances = data.series[signal].marks, np.zeros(len(values))
    year = STEPS_IN_A_YEAR[max(data.period, WEEK)]
    for step in marks.breaks if marks else ():
        if (steps_since := data.periods_since(step.day) // span_of(data) + 1) <= year:
            variances[-steps_since:] += step.error**2
    return variances * np.nan_to_num(values) ** 2


def _doubts(data: RegionData, series: Series, nowcast: Nowcast | None, length: int) -> Floats:
    """The errors of a week's days are taken to go together, which errs on the wide side."""
    span = span_of(data)
    deviations = np.zeros(length * span)
    if nowcast is not None:
        is_within = nowcast.periods_back < len(deviations)
        lower, upper = nowcast.quantiles[is_within][:, INTERVAL].T
        deviations[-1 - nowcast.periods_back[is_within]] = (upper - lower) / INTERVAL_IN_DEVIATIONS
    return np.nan_to_num(joined(series, deviations, span)) ** 2
