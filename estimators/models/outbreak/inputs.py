"""What the outbreak networks know of a series, and of the value that they are to forecast.

Lengths are in the series' own periods, days or weeks, and each has its own networks. Counts are
given as logarithms less that of the series' level, so that they mean the same at any size.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epidb.arrays import Floats
from estimators.preparation.cleaning import prepare
from estimators.preparation.ordinary import ordinary_reports
from estimators.preparation.prepared import Prepared
from estimators.protocol import DAY, WEEK, RegionData

EDGES = np.array([0, 1, 2, 3, 4, 5, 6, 7, 9, 11, 14, 17, 21, 28, 35, 42, 56, 84])
"""In periods before the newest. The mean count between each two of these is an input."""
REMEMBERED = {DAY: 84, WEEK: 42}
"""By period: older counts than this are not used."""
LEVEL_PERIODS = {DAY: 7, WEEK: 1}
"""By period: the level is the mean of this many of the newest counts."""
HALF_LIVES = {DAY: np.array([1.5, 3, 6, 12]), WEEK: np.array([0.5, 1, 2, 4])}
"""By period: a straight line is fitted to the log counts with each of these half-lives."""
NOISE_SPANS = (7, 14, 42)
"""The noise of the reports is measured over each of these numbers of periods."""
GROWTH_WEEKS = 3
"""The other regions' growth in each of this many weeks is an input."""
HALF_A_CASE = 0.5
"""It is added to a count, so that zero has a logarithm."""
MANY_CASES = 2e4
"""In a period. A higher level is no steadier."""
ESTABLISHED_CASES = 10
"""An outbreak's age is counted from its first case, and from this one."""
MANY_REGIONS = 12
"""More other regions than this say no more of what they have in common."""
USUAL_GENERATION = 7.0
"""In days. A known generation interval is given as a multiple of this."""
WEEKLY_VARIANCE = 0.08
"""In squared log units: roughly how far a level strays in a week. It only scales the outputs."""
LEAST_VARIANCE = 0.01
"""In squared log units. It is added to every variance, so that none is near zero."""
LEAST_NOISE = 0.002
"""In squared log units. Smoother reports are taken to have this much noise."""
TINY = 1e-9
"""It keeps a line through a single count level, where its slope would be 0 over 0."""
RECENT_INPUTS = len(EDGES) - 1 + 2 * len(HALF_LIVES[DAY]) + 3 * len(NOISE_SPANS) + 1
"""The number of inputs, at the start, that give the shape and the noise of the recent counts."""
TASK_INPUTS = 6
"""The last inputs, which say what is to be forecast."""


@dataclass(frozen=True)
class Course:
    """One series up to its origin."""

    cleaned: Prepared
    period: int
    level: float
    """The expected count in a period, were nothing to change."""
    noise: float
    """The variance of a count's logarithm about its neighbours'."""
    growth: Floats
    """The logarithm of each of the last weeks over the one before it, the newest first."""
    inputs: Floats


def course_of(data: RegionData, signal: str, generation: float | None) -> Course:
    """`generation` is the disease's interval in days, if it is known. May raise `Skip`."""
    cleaned, period = prepare(data, signal), data.period
    newest_first = cleaned.counts[::-1]
    level = float(newest_first[: LEVEL_PERIODS[period]].mean())
    log_level = np.log(level + HALF_A_CASE / LEVEL_PERIODS[period])
    recent = newest_first[: REMEMBERED[period]]
    logs = np.log(recent + HALF_A_CASE) - log_level
    noises = [_noise(logs[:span]) for span in NOISE_SPANS]
    inputs = np.concatenate(
        [
            np.nan_to_num(_log_means(recent, EDGES) - log_level),
            _lines(logs, HALF_LIVES[period]),
            np.log(noises),
            _roughness(ordinary_reports(data, signal), cleaned, log_level, period),
            _history(recent, log_level),
            [min(log_level, np.log(MANY_CASES)), cleaned.lag, cleaned.doubt],
            [1, np.log(generation / USUAL_GENERATION)] if generation else [0, 0],
        ]
    )
    weeks = _log_means(recent, np.arange(GROWTH_WEEKS + 2) * WEEK // period)
    _, usual_noise, _ = noises
    return Course(cleaned, period, level, usual_noise, -np.diff(weeks), inputs)


def _log_means(newest_first: Floats, edges: np.ndarray) -> Floats:
    """Between each two edges. It is NaN before the series began."""
    edges = np.minimum(edges, len(newest_first))
    totals = np.append(0, newest_first.cumsum())[edges]
    sums = np.maximum(totals[1:] - totals[:-1], 0)
    lengths = edges[1:] - edges[:-1]
    return np.log((sums + HALF_A_CASE) / np.where(lengths > 0, lengths, np.nan))


def _noise(logs: Floats) -> float:
    """White noise of variance v has second differences of variance 6v."""
    if len(logs) < 3:
        return WEEKLY_VARIANCE
    return float(np.mean(np.diff(logs, 2) ** 2) / 6 + LEAST_NOISE)


def _lines(logs: Floats, half_lives: Floats) -> Floats:
    """Each weighted line's value in the newest period, and its rise in a half-life."""
    time = -np.arange(len(logs))
    weights = np.exp2(time / half_lives[:, None])
    weights /= weights.sum(axis=1, keepdims=True)
    mean_time, mean_log = weights @ time, weights @ logs
    time_variance = weights @ time**2 - mean_time**2
    slope = (weights @ (time * logs) - mean_time * mean_log) / (time_variance + TINY)
    return np.append(mean_log - slope * mean_time, slope * half_lives)


def _history(newest_first: Floats, log_level: float) -> Floats:
    """How old the outbreak is, how large it has been, and how often nothing is reported."""
    totals = np.cumsum(newest_first[::-1])
    smooth = np.convolve(newest_first, np.ones(3) / 3)[1 : len(newest_first) + 1]
    has_cases = newest_first > 0
    periods = [
        len(newest_first),
        (totals > 0).sum(),
        (totals >= ESTABLISHED_CASES).sum(),
        smooth.argmax(),
        has_cases.argmax() if has_cases.any() else len(newest_first),
    ]
    sizes = np.log(np.array([totals[-1], smooth.max(), newest_first[-1]]) + HALF_A_CASE)
    silent_share = 1 - has_cases[: NOISE_SPANS[1]].mean()
    return np.concatenate([np.log1p(np.array(periods)), sizes - log_level, [silent_share]])


def _roughness(reported: Floats, cleaned: Prepared, log_level: float, period: int) -> Floats:
    """How the reports differ from the cleaned counts. It is reports that are to be forecast."""
    newest_first = reported[::-1].clip(0)
    counts = cleaned.counts[::-1][: NOISE_SPANS[-1]]
    if cleaned.schedule:  # the days before it tell nothing of the next ones
        counts = counts[: len(cleaned.counts) - cleaned.schedule.start]
    weekday_factors = cleaned.profile[-(cleaned.lag + np.arange(len(counts))) % WEEK]
    expected = counts * weekday_factors
    reports = newest_first[cleaned.lag :][: len(counts)]
    reports = np.where(np.isnan(reports), expected, reports)
    is_silent = (reports == 0) & (expected > 1)
    gaps = np.abs(reports - expected) / (reports + counts + 1)
    by_span = [values[:span].mean() for values in (is_silent, gaps) for span in NOISE_SPANS]
    last_week = _log_means(reports, np.array([0, LEVEL_PERIODS[period]])) - log_level
    return np.append(last_week, by_span)


def with_other_regions(courses: Sequence[Course]) -> Floats:
    """Regions by inputs: each one's own, and then the other regions' mean growth.

    A region counts in that mean by the logarithm of its level, so those with no cases do not.
    """
    growth = np.array([course.growth for course in courses])
    sizes = np.log1p([[course.level] for course in courses])
    weights = np.where(np.isfinite(growth), sizes, 0)
    weighted = weights * np.nan_to_num(growth)
    others_weights = (weights.sum(axis=0) - weights).clip(0)
    others_growth = (weighted.sum(axis=0) - weighted) / (others_weights + 1)
    is_active = weights[:, :1] > 0
    others = np.minimum(is_active.sum() - is_active, MANY_REGIONS)
    return np.hstack([[course.inputs for course in courses], others_growth, np.log1p(others)])


@dataclass(frozen=True)
class Tasks:
    """Values to forecast for one series. The networks give the quantiles of

    z = (log(1 + value) - log(1 + unchanged)) / spread
    """

    inputs: Floats
    unchanged: Floats
    """What would be reported if the level stayed as it is."""
    spread: Floats
    is_closed: np.ndarray
    """Nothing is reported on these days of the week."""

    def to_outputs(self, values: Floats) -> Floats:
        return (np.log1p(values) - np.log1p(self.unchanged)) / self.spread

    def to_values(self, outputs: Floats) -> Floats:
        """Both are tasks by quantile levels."""
        logs = np.log1p(self.unchanged)[:, None] + outputs * self.spread[:, None]
        return np.where(self.is_closed[:, None], 0, np.expm1(logs).clip(0))


def tasks_of(course: Course, inputs: Floats, ahead: np.ndarray, is_sum: np.ndarray) -> Tasks:
    """Each task is the report `ahead` periods after the origin, or the sum of those up to it."""
    lag = course.cleaned.lag
    weekday_factors = course.cleaned.on_report_days(np.ones(lag + ahead.max()))[lag:]
    periods_worth = np.where(
        is_sum, np.cumsum(weekday_factors)[ahead - 1], weekday_factors[ahead - 1]
    )
    periods = np.where(is_sum, ahead, 1)
    unchanged = course.level * periods_worth
    weeks_away = (ahead - (periods - 1) / 2 + lag) * course.period / WEEK
    variance = LEAST_VARIANCE + WEEKLY_VARIANCE * weeks_away + min(course.noise, 1) / periods
    about_tasks = [
        np.log(ahead),
        ahead == 1,
        is_sum,
        np.log(weeks_away),
        np.log1p(periods_worth / periods),
        1 / np.sqrt(1 + unchanged),
    ]
    rows = np.hstack([np.tile(inputs, (len(ahead), 1)), np.column_stack(about_tasks)])
    return Tasks(rows, unchanged, np.sqrt(variance), is_closed=periods_worth == 0)
