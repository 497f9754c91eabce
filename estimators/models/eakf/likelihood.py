"""Estimates from the free stage and the controlled one together, by their likelihood.

The filter fixes beta0 and the day of control first, so their errors end up in tau. Here the growth
before control, and its date, are fitted with tau.
"""

import numpy as np

from epidb.arrays import Floats
from estimators.models.eakf.kernels import (
    ALPHA,
    BETA,
    CONTROL,
    DECAY,
    MU,
    D,
    residuals,
    simulate,
)
from estimators.models.eakf.settings import Settings
from estimators.models.eakf.stages import FREE_DAYS, Stages, reproduction_number, shift
from estimators.numerics.fitting import estimate
from estimators.numerics.problem import Prior, Problem
from estimators.numerics.solution import NEAR_BOUND, Z95, Solution
from estimators.observation.kernels import NOISE, PERIODS, SHAPE
from estimators.protocol import DAY, Context, Curve, Fit, Flag, Parameter

NAMES = ("alpha", "tau", "mu", "Z", "D", "beta0")
FREE_WEEKS = 8
"""Of weekly data, at most this many weeks before control are fitted."""
TRACKED_WEEKS = 4
"""If the fit ends before the origin, a weekly forecast comes from this many latest weeks."""
LOCKDOWN_DECAY = 0.2
"""Per day. The prior median of -ln tau for daily reports of COVID-19, the paper's subject."""
SEASON_DECAY = 0.03
"""Per day. The prior median of -ln tau for anything else."""
DECAY_SPREAD = 1.5
"""The standard deviation of that prior, in log units."""
SLOWEST_DECAY = 1e-4
"""Per day. The lower bound of -ln tau, which stands for no decay."""
FASTEST_DECAY = 5.0
"""Per day. The upper bound of -ln tau."""
SLOWER_START = 5
"""The search that starts from R0 = 1 also starts from a decay this many times slower."""
CONTROL_SPREAD = 0.5
"""The prior standard deviation of the logarithm of the free stage's length."""
LEAST = 1e-3
"""It stands for 0, since parameters are fitted in logs."""
NEVER = 1e6
"""The day of control in a fit that has none."""


def _prior(name: str, low: float, high: float) -> Prior:
    """About as wide as a uniform distribution over the range."""
    if low == high:
        return Prior.fixed(name, max(low, LEAST))
    middle = (low + high) / 2
    return Prior(name, middle, (high - low) / np.sqrt(12) / middle, max(low, LEAST), high)


def _solve(
    stages: Stages, first: int, last: int, ranges: Floats, control: Prior | None
) -> Solution:
    """With no `control`, the spread is free throughout."""
    reports, step = stages.reports, stages.reports.observation
    priors = [_prior(name, *limits) for name, limits in zip(NAMES, ranges.tolist(), strict=True)]
    fastest, slowest = np.clip(-np.log(ranges[DECAY] + 1e-9), SLOWEST_DECAY, FASTEST_DECAY).tolist()
    usual_decay = (
        LOCKDOWN_DECAY if reports.is_as_in_the_papers and step.period == DAY else SEASON_DECAY
    )
    priors[DECAY] = Prior("decay", usual_decay, DECAY_SPREAD, slowest, fastest)
    if control is None:
        priors[DECAY] = Prior.fixed("decay", SLOWEST_DECAY)
    opening = reports.counts[max(first, 0) :][: reports.periods(7)]
    seed = (float(opening.mean()) + 0.5) / step.response.sum()
    priors += [
        control or Prior.fixed("control", NEVER),
        Prior("seed", seed, spread=3.0, lower=seed / 1e6, upper=seed * 1e3),
    ]
    table = reports.table(first, last)
    constants = np.array([stages.population, step.share == 1.0])
    problem = Problem(residuals, priors, table, constants, int(table[SHAPE, PERIODS]))

    usual = np.array([prior.centre for prior in priors])
    steady = usual.copy()
    steady[BETA] /= reproduction_number(*usual[[BETA, ALPHA, MU, D]])
    steady[DECAY] /= SLOWER_START
    return estimate(problem, np.log([usual, steady] if control else [steady]))


def _parameters(stages: Stages, solution: Solution) -> list[Parameter]:
    estimates = [solution.parameter(name) for name in NAMES if name != "tau"]
    decay = solution.parameter("decay")
    lower, upper = (
        None if rate is None else float(np.exp(-rate)) for rate in (decay.upper, decay.lower)
    )
    estimates.append(Parameter("tau", float(np.exp(-decay.value)), lower, upper, decay.flag))
    shifts = [
        shift(parameter.name, parameter.value, *stages.ranges[NAMES.index(parameter.name)])
        for parameter in estimates
        if parameter.flag != "fixed"
    ]
    r0 = solution.derived(
        "R0", lambda p: reproduction_number(*p[[BETA, ALPHA, MU, D]]), profile=False
    )
    return [*estimates, *shifts, r0]


def _control_doubt(solution: Solution, prior: Prior, parameters: list[Parameter]) -> Flag | None:
    """The day on which fading began means nothing unless the fading itself is pinned down."""
    [tau] = (parameter for parameter in parameters if parameter.name == "tau")
    if tau.flag not in (None, "fixed"):
        return "unidentified"
    is_inside = prior.lower * NEAR_BOUND < solution.values[CONTROL] < prior.upper / NEAR_BOUND
    return None if is_inside else "at_bound"


def fit_likelihood(stages: Stages, settings: Settings, context: Context) -> tuple[Fit, Floats]:
    """The estimates, and the expected reports from a period's start to the last horizon."""
    reports, period = stages.reports, stages.reports.period
    step, count = reports.observation, len(reports.counts)

    def run(solution: Solution, first: int) -> Floats:
        days = (count - first) * period + reports.days_ahead(context)
        return step.expected(simulate(solution.values, solution.problem.constants, days)[1])

    latest = None
    if stages.last < count:
        since = max(count - (FREE_DAYS if period == DAY else TRACKED_WEEKS), 0)
        latest = run(_solve(stages, since, count, stages.tracking_ranges, None), since)
        if context.forecasts_only:
            return Fit(), latest

    free = FREE_DAYS if period == DAY else FREE_WEEKS
    first = min(max(stages.control - free, 0), stages.control - 1)
    if not settings.control:  # the days before the wave would pass for its free stage
        first = max(first, min(stages.wave_start, stages.control - free // 2))
    before, days = (stages.control - first) * period, (stages.last - first) * period
    control = Prior("control", before, CONTROL_SPREAD, lower=0.1, upper=days + before)
    if settings.control:
        control = Prior.fixed(
            "control", (settings.control - reports.day_zero(first)).days - 1 + LEAST
        )
    solution = _solve(stages, first, stages.last, stages.ranges, control)
    expected = run(solution, first)
    ahead = expected if latest is None else latest
    if context.forecasts_only:
        return Fit(), ahead

    end = reports.day_zero(stages.last)
    fitted = expected[: stages.last - first]
    noise = solution.problem.data[SHAPE, NOISE]
    reach = np.exp(Z95 * np.sqrt(1 / (fitted + 1) + noise))
    bounds = ((fitted + 1) / reach - 1).clip(0), (fitted + 1) * reach - 1
    curves = [reports.in_reported_unit(Curve("new_cases", end, fitted, *bounds))]
    parameters = _parameters(stages, solution)
    doubt = _control_doubt(solution, control, parameters)
    parameters.append(stages.control_date(solution.values[CONTROL] - before, settings, doubt))
    return Fit(parameters=parameters, curves=curves, diagnostics={"loss": solution.loss}), ahead
