"""Forecast each signal of all regions with the outbreak networks."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from epidb.arrays import Floats
from epidb.domain.signal import increments_name
from estimators.diseases import find_preset
from estimators.models.outbreak.inputs import Course, Tasks, course_of, tasks_of, with_other_regions
from estimators.models.outbreak.trained import FARTHEST_AHEAD, Networks, load_networks
from estimators.numerics.normal import NORMAL
from estimators.numerics.threads import one_thread
from estimators.observation.signals import why_only_prevalence
from estimators.preparation.blank_endings import closing_blanks, without_first
from estimators.preparation.cleaning import for_each_target, prepare
from estimators.preparation.population import within_population
from estimators.protocol import (
    DAY,
    MEDIAN,
    Context,
    Fit,
    Forecast,
    ModelSettings,
    PooledModel,
    RegionData,
    Skip,
)

PER_MEAN_ERROR = np.sqrt(np.pi / 2)
"""A normal distribution's standard deviation, over its mean absolute value."""
MOST_A_DAY = 3e6
"""No simulation has more cases. With no population to bound it, a larger median is not trusted."""
FARTHEST_OUTSIDE = 1.0
"""In standard deviations. The model stands down if an input is further outside its training."""
REGIONS_AT_ONCE = 64
"""The networks are called for so many together. One region is too little work for a call."""


class Predicted(NamedTuple):
    """Both are periods ahead by quantile levels."""

    counts: Floats
    """Of each period's report."""
    sums: Floats
    """Of their running sums."""


def fit(regions: Sequence[RegionData], _: ModelSettings, context: Context) -> list[Fit | Skip]:
    networks = load_networks(regions[0].period, context.trained)
    signals = sorted({signal for data in regions for signal in data.incidence_targets})
    with one_thread():
        predicted = {signal: _predict(networks, regions, signal, context) for signal in signals}

    def fit_signal(data: RegionData, signal: str) -> Fit:
        cleaned = prepare(data, signal)  # raises the reason, where the region has no course
        if data.code not in predicted[signal]:
            raise Skip("it stands down, as it was trained on no outbreak with reports like these")
        blanks = closing_blanks(data, signal)
        counts, sums = _to_horizon(predicted[signal].pop(data.code), blanks + context.horizon)
        if counts[:, MEDIAN].max() > MOST_A_DAY * data.period and not data.population:
            raise Skip("it stands down, as it was trained on no outbreak that grew so large")
        from_report = _forecasts(data, signal, counts, sums)
        forecasts = {name: without_first(ahead, blanks) for name, ahead in from_report.items()}
        return Fit(within_population(data, signal, forecasts), notes=cleaned.notes)

    def answer(data: RegionData) -> Fit | Skip:
        if reason := why_only_prevalence(data, data.targets):
            return Skip(reason)
        try:
            return for_each_target(data, partial(fit_signal, data), data.incidence_targets)
        except Skip as skip:
            return Skip(str(skip))

    return [answer(data) for data in regions]


def _predict(
    networks: Networks, regions: Sequence[RegionData], signal: str, context: Context
) -> dict[str, Predicted]:
    """By region, from its last report. A region is left out if training had none like it."""
    farthest = FARTHEST_AHEAD[regions[0].period]
    blanks = {data.code: closing_blanks(data, signal) for data in regions if signal in data.targets}
    doubts = {data.code: data.series[signal].doubt for data in regions if signal in data.targets}
    courses = list(_courses(regions, signal, context).items())
    predicted = {}
    for first in range(0, len(courses), REGIONS_AT_ONCE):
        familiar, is_sum = {}, {}
        for code, (course, inputs) in courses[first : first + REGIONS_AT_ONCE]:
            reach = min(blanks[code] + context.horizon, farthest)
            ahead = np.tile(np.arange(1, reach + 1), 2)
            is_sum[code] = np.repeat([False, True], reach)
            tasks = tasks_of(course, inputs, ahead, is_sum[code])
            if networks.distance_outside(tasks.inputs) > FARTHEST_OUTSIDE:
                continue
            familiar[code] = tasks
        if not familiar:
            continue
        outputs = networks.predict(np.vstack([tasks.inputs for tasks in familiar.values()]))
        ends = np.cumsum([len(tasks.inputs) for tasks in familiar.values()])
        by_region = np.split(outputs, ends[:-1])
        for (code, tasks), rows in zip(familiar.items(), by_region, strict=True):
            quantiles = _quantiles(tasks, rows, doubts[code])
            predicted[code] = Predicted(quantiles[~is_sum[code]], quantiles[is_sum[code]])
    return predicted


def _courses(
    regions: Sequence[RegionData], signal: str, context: Context
) -> dict[str, tuple[Course, Floats]]:
    """By region: the signal's course, and the networks' inputs."""
    courses = {}
    for data in sorted(regions, key=lambda data: data.code):
        if signal not in data.targets:
            continue
        disease = find_preset(data.series[signal].disease, context.diseases, data.origin)
        generation = None if disease.origin == "none" else disease.generation
        with suppress(Skip):
            courses[data.code] = course_of(_until_last_report(data, signal), signal, generation)
    if not courses:
        return {}
    inputs = with_other_regions(list(courses.values()))
    return {code: (courses[code], row) for code, row in zip(courses, inputs, strict=True)}


def _until_last_report(data: RegionData, signal: str) -> RegionData:
    """The networks judge closing zeros themselves, but would take blanks for more of them."""
    blanks = closing_blanks(data, signal)
    return data.until(data.date_before(blanks)) if blanks else data


def _forecasts(data: RegionData, signal: str, counts: Floats, sums: Floats) -> dict[str, Forecast]:
    """In the signal's own unit. A total's values per period are forecast too."""
    cleaned = prepare(data, signal)
    counts = cleaned.scale.to_reported(counts)
    daily_sums = cleaned.scale.to_reported(sums) if _adds_up_days(data, signal) else None
    per_period = Forecast(counts[:, MEDIAN], counts, daily_sums)
    if cleaned.total is None:
        return {signal: per_period}
    totals = cleaned.scale.to_reported(cleaned.total + sums)
    return {signal: Forecast(totals[:, MEDIAN], totals), increments_name(signal): per_period}


def _adds_up_days(data: RegionData, signal: str) -> bool:
    return data.period == DAY and data.series[signal].ceiling == np.inf


def _quantiles(tasks: Tasks, outputs: Floats, doubt: float) -> Floats:
    """Tasks by levels. They are widened by `doubt`, the nowcast's mean absolute log error."""
    median = outputs[:, MEDIAN, None]
    nowcast_errors = doubt * PER_MEAN_ERROR * NORMAL / tasks.spread[:, None]
    return tasks.to_values(median + np.sign(NORMAL) * np.hypot(outputs - median, nowcast_errors))


def _to_horizon(predicted: Predicted, horizon: int) -> Predicted:
    """Past the farthest period that the networks know, every period is forecast as that one is."""
    counts, sums = predicted
    reach = len(counts)
    if horizon > reach:
        beyond = np.tile(counts[-1], (horizon - reach, 1))
        counts = np.vstack([counts, beyond])
        sums = np.vstack([sums, sums[-1] + np.cumsum(beyond, axis=0)])
    return Predicted(counts, np.maximum.accumulate(sums, axis=0))


MODEL = PooledModel(
    "outbreak", fit, calibrate=False, is_trained=True, leading_signals=False, always_ends=True
)
