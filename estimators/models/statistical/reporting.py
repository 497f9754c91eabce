"""Turn quantiles of the steps ahead into a forecast of what will be reported."""

import numpy as np

from epidb.arrays import Floats
from estimators.numerics.normal import NORMAL
from estimators.preparation.cleaning import prepare
from estimators.preparation.ordinary import ordinary_reports
from estimators.preparation.population import within_population
from estimators.preparation.prepared import Prepared
from estimators.protocol import DAY, MEDIAN, QUANTILE_LEVELS, WEEK, Forecast, RegionData

PER_MEAN_ERROR = np.sqrt(np.pi / 2)
"""A normal distribution's standard deviation, over its mean absolute value."""
NOISE_DAYS = 56
"""The noise of daily reports is measured over this many of the latest days."""
UNSEEN_BATCHES = np.interp(QUANTILE_LEVELS, [0.8, 0.99], [1.0, 2.0])
"""Widens the upper quantiles of a day, since a few weeks seldom show the largest batches."""
KNOWN_WEEK = 0.3
"""The spread of the level in the week just past, as a share of its spread in the next week."""
STILL_LOW = np.interp(QUANTILE_LEVELS, [0.05, 0.4], [1.0, 0.0])
"""The share of a holiday's dip, in log units, that each quantile keeps until the holiday ends."""
DAILY_OFFSET = 1e-3
"""It is added to a day's count before interpolating logarithms, so that zero has one."""


def forecasts(
    data: RegionData, signal: str, level: float, logs: Floats, horizon: int, memory: float
) -> dict[str, Forecast]:
    """Forecasts of the signal in its own periods and unit. A total's counts are forecast too.

    `level` and `logs` are of log(1 + a step's value), on the working scale, and `logs` is steps by
    quantile levels. The intervals are wider when the newest value is a nowcast, or when a dump in
    the last week is not yet explained. `memory` is that of `Trained`.
    """
    cleaned, series = prepare(data, signal), data.series[signal]
    median = logs[:, MEDIAN]
    # A day's dump was cut down, so the level can only be higher than it seems.
    dump_doubt = np.where(NORMAL > 0, cleaned.doubt, 0) if data.period == DAY else cleaned.doubt
    newest_error = np.hypot(series.doubt, dump_doubt) * PER_MEAN_ERROR
    spread = _together(logs - median[:, None], newest_error * NORMAL)
    if data.period == DAY:
        counts, sums = _days_ahead(data, signal, level, median, spread, horizon)
    else:
        counts, sums = _around(np.maximum(np.expm1(median), 0), spread, 1.0), None

    def forecast(quantiles: Floats, sums: Floats | None = None) -> Forecast:
        reported = cleaned.scale.to_reported(np.sort(quantiles))
        return Forecast(reported[:, MEDIAN], reported, sums)

    running_sums = None if series.kind == "occupancy" else _reported_sums(cleaned, sums)
    by_name = {data.per_period_name(signal): forecast(counts, running_sums)}
    if cleaned.total is not None:
        if sums is None:
            added = cleaned.lag * np.expm1(level) + _summed(counts, memory)
        else:
            added = _added_to_total(data, signal, level, sums)
        totals = cleaned.total + np.maximum.accumulate(added.clip(0), axis=0)
        by_name = {signal: forecast(totals), **by_name}
    return within_population(data, signal, by_name)


def _around(expected: Floats, spread: Floats, offset: float) -> Floats:
    """Quantiles, as periods by levels, from a spread of log(offset + value)."""
    return np.maximum((expected[:, None] + offset) * np.exp(spread) - offset, 0)


def _days_ahead(
    data: RegionData, signal: str, level: float, median: Floats, spread: Floats, horizon: int
) -> tuple[Floats, Floats]:
    """Quantiles of each day's report, and of their running sums. Both are days by levels."""
    cleaned, noise = prepare(data, signal), daily_noise(data, signal)
    expected, spread = _by_day(level, median, spread)
    unreported = np.full(cleaned.lag, np.expm1(level) / WEEK)
    expected = cleaned.on_report_days(np.append(unreported, expected[:horizon]))[cleaned.lag :]
    smooth = _around(expected, spread[:horizon], 1 / WEEK)
    if cleaned.schedule:
        smooth[expected == 0] = 0
    if dip := cleaned.ongoing_dip:  # the rest of the holiday may be as low as its start
        holiday = slice((dip.holiday.last - data.origin).days)
        smooth[holiday] *= dip.depth**STILL_LOW
    counts = _with_noise(smooth, noise, np.ones(horizon), data, signal)
    # Days are drawn from a few weeks' levels, so their errors add up in full.
    sums = _with_noise(np.cumsum(smooth, axis=0), noise, np.arange(1, horizon + 1), data, signal)
    late = _backlog_days(data, signal) * smooth[:, MEDIAN, None]
    sums = sums[:, MEDIAN, None] + _together(sums - sums[:, MEDIAN, None], late * NORMAL)
    return counts, np.maximum.accumulate(np.sort(sums.clip(0)), axis=0)


def _added_to_total(data: RegionData, signal: str, level: float, sums: Floats) -> Floats:
    """The running sums of the days ahead, and the reports that are overdue at the origin.

    A day that is usually silent is not overdue: the profile of a later weekday holds its count.
    """
    cleaned = prepare(data, signal)
    overdue = cleaned.on_report_days(np.full(cleaned.lag, np.expm1(level) / WEEK)).sum()
    median = sums[:, MEDIAN, None]
    return overdue + median + _together(sums - median, overdue * NORMAL)


def _reported_sums(cleaned: Prepared, sums: Floats | None) -> Floats | None:
    """A share's scale is not linear, so it is the mean of the days that is converted."""
    if sums is None or cleaned.scale.counted:
        return sums
    days = np.arange(1, len(sums) + 1)[:, None]
    return np.maximum.accumulate(days * cleaned.scale.to_reported(sums / days), axis=0)


def _together(first: Floats, second: Floats) -> Floats:
    """The distances of quantiles from the median, for the sum of two independent errors."""
    return np.sign(NORMAL) * np.hypot(first, second)


def _by_day(level: float, median: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Each day's median count and spread, interpolated between the middles of the weeks."""
    logs = np.log(np.expm1(np.append(level, median)).clip(0) / WEEK + DAILY_OFFSET)
    logs = np.append(logs, logs[-1] + (logs[-1] - logs[-2]) / 2)
    spreads = np.vstack([KNOWN_WEEK * spread[0], spread, spread[-1]])
    week, part = np.divmod((np.arange(1, WEEK * len(median) + 1) + WEEK // 2) / WEEK, 1)
    before, after = week.astype(int), week.astype(int) + 1
    path = np.exp(logs[before] * (1 - part) + logs[after] * part) - DAILY_OFFSET
    return path.clip(0), spreads[before] * (1 - part[:, None]) + spreads[after] * part[:, None]


def _ordinary_days(data: RegionData, signal: str) -> Floats:
    """The days as reported, with NaN for those that tell nothing of the next days' noise.

    Those are holiday dips, recent dumps, and the days before the present schedule.
    """
    cleaned, days = prepare(data, signal), ordinary_reports(data, signal)
    end = len(days) - cleaned.lag
    if cleaned.schedule:
        days[: end - len(cleaned.counts) + cleaned.schedule.start] = np.nan
    if cleaned.doubt:  # the dump is in the last week, and widens the interval by itself
        days[max(end - WEEK, 0) :] = np.nan
    return days


def daily_noise(data: RegionData, signal: str) -> Floats:
    """Quantiles of how a day's report has lately differed from its expected value, as a share.

        ratio = (report - expected) / (expected + 1)

    The expected value is the centred weekly mean times the weekday's factor.
    """
    if ("daily noise", signal) not in data.memo:
        days = _ordinary_days(data, signal)[-NOISE_DAYS - WEEK + 1 :].clip(0)
        ratios = np.zeros(1)
        if len(days) >= 2 * WEEK:
            means = np.convolve(days, np.ones(WEEK) / WEEK, "valid")
            weekdays = (np.arange(len(means)) - len(means) - WEEK // 2 + 1) % WEEK
            expected = means * prepare(data, signal).profile[weekdays]
            seen = expected > 0
            if seen.any():
                ratios = (days[WEEK // 2 : -(WEEK // 2)] - expected)[seen] / (expected[seen] + 1)
        data.memo["daily noise", signal] = np.quantile(ratios, QUANTILE_LEVELS)
    return data.memo["daily noise", signal]


def _backlog_days(data: RegionData, signal: str) -> float:
    """By how many days' counts a week's reports have lately differed from its cleaned counts.

    The models forecast cleaned counts, and a total is reported with its batches and dumps.
    """
    cleaned = prepare(data, signal)
    reported = _ordinary_days(data, signal)
    days = min(len(cleaned.counts), len(reported) - cleaned.lag, 2 * NOISE_DAYS)
    if days < 2 * WEEK or cleaned.schedule:
        return 0.0
    both = reported[: len(reported) - cleaned.lag][-days:], cleaned.counts[-days:]
    raw, even = (np.convolve(counts, np.ones(WEEK), "valid") for counts in both)
    if np.isnan(raw).all():
        return 0.0
    return float(np.nanmean(np.minimum(np.abs(raw - even) / (even + 1), 1)) * WEEK * PER_MEAN_ERROR)


def _with_noise(
    smooth: Floats, noise: Floats, days: np.ndarray, data: RegionData, signal: str
) -> Floats:
    """Add the noise of daily reports to quantiles of sums over so many `days`.

    A week's spread already holds a week's noise, so only shorter sums get more. The share of one
    day's noise variance that is added falls from 1 for a day to 0 for a week.
    """
    if data.period != DAY:
        return smooth
    median = smooth[:, MEDIAN, None]
    share = np.maximum(1 / days - 1 / WEEK, 0)[:, None] * WEEK / (WEEK - 1)
    counting = np.abs(NORMAL) / np.sqrt(median + 1) if data.series[signal].kind == "count" else 0.0
    noisy = np.maximum(np.abs(noise - noise[MEDIAN]) * UNSEEN_BATCHES, counting) * np.sqrt(share)
    shift = np.where(median > 0, (median + 1) * noise[MEDIAN] * share, 0)
    centre = (median + shift).clip(0)
    # Noise is a share of the level, so there is more of it in the quantiles where that is higher.
    level = np.maximum(smooth, median) + np.where(median > 0, 1, 0)
    return (centre + _together(smooth - median, level * noisy)).clip(0)


def _summed(quantiles: Floats, memory: float) -> Floats:
    """Quantiles of the running sums, from those of the steps. Both are steps by quantile levels.

    The errors i and j >= i steps ahead have a correlation of (i / j) ^ memory, so a sum's interval
    is narrower than the sum of the steps' intervals.
    """
    steps = np.arange(1, len(quantiles) + 1)
    correlation = (np.minimum.outer(steps, steps) / np.maximum.outer(steps, steps)) ** memory
    widths = quantiles[:, -2] - quantiles[:, 1] + 1e-9
    variance = np.cumsum(np.cumsum(np.outer(widths, widths) * correlation, 0), 1).diagonal()
    sums = np.cumsum(quantiles, axis=0)
    median = sums[:, MEDIAN, None]
    return median + (sums - median) * (np.sqrt(variance) / np.cumsum(widths))[:, None]
