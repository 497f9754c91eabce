"""The paper's own estimates, by its filter."""

import numpy as np

from epidb.arrays import Floats
from estimators.models.eakf.kalman import ALPHA, BETA, NAMES, STATES, TAU, Estimate, Filter
from estimators.models.eakf.settings import FEWEST_DAYS, Settings
from estimators.models.eakf.stages import FREE_DAYS, Stages, reproduction_number, shift
from estimators.numerics.solution import UNIDENTIFIED, Z95
from estimators.observation.reports import Observation, Reports
from estimators.preparation.waves import smooth
from estimators.protocol import Context, Fit, Flag, Parameter

TRACKING_PASSES = 3
"""Passes of the filter over the latest days, when the forecast needs a fit of its own."""
REPLICATES = 100
"""Unfiltered runs that give the curve `new_cases` and its range."""
PAPER_SEEDS = np.array([4, 1, 3])
"""The most E, Ir and Iu at the start, for each case reported in the two weeks around it."""
MEDIAN_DELAY_SHARE = 0.7
"""The delay is skewed, so a typical case is reported sooner than the mean."""
FASTEST_GROWTH = 0.4
"""Per day, or doubling in under two. Anything faster is a catch-up of reports."""
NEAR_BOUND = 0.02
"""An estimate within this share of its range from either end is flagged."""


def build_filter(
    daily: Floats,
    zero: int,
    population: float,
    step: Observation,
    ranges: Floats,
    settings: Settings,
) -> Filter:
    """The filter for the days from index `zero` on.

    `daily` is the reports per day, divided by the share that is reported. It gives only the ranges
    of the starting states, and the cases that occurred before the first day.
    """
    if settings.seeding == "paper":
        nearby = max(daily[max(zero - 7, 0) : max(zero + 7, 1)].sum(), 1)
        most, earlier = nearby * PAPER_SEEDS, np.zeros(0)
    else:
        # Cases occur about one delay before they are reported.
        typical_delay = round(step.delay * MEDIAN_DELAY_SHARE)
        days = np.arange(-max(len(step.response), 7), 1) + zero + typical_delay
        earlier = np.interp(days, np.arange(len(daily)), smooth(daily), left=0)
        alpha, _, _, z, d, _ = ranges.mean(axis=1)
        level, earlier = max(earlier[-1], 1), earlier[:-1]
        growth = np.clip(np.log(level / max(earlier[-7], 1)) / 7, -0.5 / d, FASTEST_GROWTH)
        stay = 1 / (growth + 1 / d)  # in a growing outbreak most of the infectious are recent
        most = 2 * level * np.array([z / alpha, stay, stay * (1 - alpha) / alpha])
    states = [(population, population), *((0, min(count, population)) for count in most)]
    return Filter(
        ranges=np.array([*states, *ranges], dtype=float).T.copy(),
        population=population,
        delay=step.response,
        earlier=earlier,
        members=settings.members,
        passes=settings.passes,
        shrink=settings.shrink,
        inflation=settings.inflation,
    )


def _observed(reports: Reports, first: int, last: int) -> Floats:
    """By day: each period's count on its last. The rest are NaN, since a false zero misleads."""
    values = reports.data.series[reports.signal].values
    missing = np.isnan(values[: len(values) - reports.cleaned.lag][-len(reports.counts) :])
    counts = np.where(missing, np.nan, reports.counts)[max(first, 0) : last]
    days = np.full((last - first, reports.period), np.nan)
    days[max(-first, 0) :, -1] = counts
    return days.ravel()


def _parameter(name: str, estimate: Estimate, kalman: Filter) -> list[Parameter]:
    """An estimate and its shift. Tau is always flagged, as it takes up the others' errors."""
    j = NAMES.index(name)
    low, high = kalman.ranges[:, j].tolist()
    value, spread = estimate.values[j], estimate.spreads[j]
    if low == high:
        return [Parameter(name, low, flag="fixed")]
    flag: Flag | None = "unidentified" if j == TAU or estimate.narrowing[j] > UNIDENTIFIED else None
    if min(value - low, high - value) < NEAR_BOUND * (high - low):
        flag = "at_bound"
    lower, upper = max(value - Z95 * spread, low), min(value + Z95 * spread, high)
    return [Parameter(name, value, lower, upper, flag), shift(name, value, low, high)]


def fit_filter(stages: Stages, settings: Settings, context: Context) -> tuple[Fit, Floats]:
    """The estimates, and the expected reports from a period's start to the last horizon."""
    reports = stages.reports.of_flow(float(stages.ranges[ALPHA - STATES].mean()))
    step, period = reports.observation, reports.period
    rng = context.rng("eakf", reports.data.code)
    daily = np.repeat(reports.counts / period / step.share, period)
    ahead = reports.days_ahead(context)

    def filtered(
        first: int, last: int, ranges: Floats, chosen: Settings
    ) -> tuple[Estimate, Filter]:
        kalman = build_filter(daily, first * period, stages.population, step, ranges, chosen)
        return kalman.estimate(_observed(reports, first, last), rng, ahead), kalman

    def free_spread(last: int, passes: int, ranges: Floats) -> tuple[Estimate, Filter]:
        ranges = ranges.copy()
        ranges[TAU - STATES] = 1
        flow = settings.model_copy(update={"seeding": "flow", "passes": passes})
        return filtered(max(last - reports.periods(FREE_DAYS), 0), last, ranges, flow)

    ranges = stages.ranges.copy()
    parameters = [Parameter("beta0", settings.beta0 or 0, flag="fixed")]
    if not settings.beta0:  # reports show the free stage for about a week more
        last = min(max(stages.control, 0) + reports.periods(FEWEST_DAYS), len(reports.counts))
        free, kalman = free_spread(last, settings.passes, ranges)
        ranges[BETA - STATES] = free.values[BETA]
        parameters = _parameter("beta0", free, kalman)
    estimate, kalman = filtered(stages.control, stages.last, ranges, settings)
    alpha, tau, mu, _, d, beta0 = estimate.values[STATES:]
    for name in NAMES[STATES:BETA]:
        parameters += _parameter(name, estimate, kalman)
    parameters += [
        Parameter("R0", reproduction_number(beta0, alpha, mu, d)),
        stages.control_date(0, settings, "unidentified"),  # it is read off the reports
    ]
    days, end = len(estimate.states), reports.day_zero(stages.last)
    runs = kalman.replicate(estimate.values, days, REPLICATES, rng)
    bounds = np.quantile(runs, [0.025, 0.975], axis=1)
    curves = [
        reports.in_reported_unit(reports.curve("new_cases", runs.mean(axis=1), *bounds, end=end)),
        reports.curve("beta", beta0 * tau ** np.arange(days), end=end),
        *(reports.curve(NAMES[j], estimate.states[:, j], end=end) for j in range(1, STATES)),
    ]
    if stages.last < len(reports.counts):
        estimate = free_spread(len(reports.counts), TRACKING_PASSES, stages.tracking_ranges)[0]
    return Fit(parameters=parameters, curves=curves), estimate.reported[period - 1 :: period]
