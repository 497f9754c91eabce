"""From the paths of a fit to R(t), the growth rate and the doubling time."""

import numpy as np

from epidb.arrays import Floats
from estimators.models.renewal.inputs import preset_of
from estimators.protocol import WEEK, Context, Curve, Flag, Parameter, RegionData
from estimators.renewal.paths import Paths, quantiles_of
from estimators.renewal.reports import Reports

ESTIMATE_LEVELS = np.array([0.5, 0.025, 0.975])
"""The levels of an estimate and of its interval's ends."""
FEWEST_CASES = 12
"""An estimate is flagged if the last two weeks had fewer cases."""
WIDEST_RATIO = 4.0
"""An R is flagged if its interval spans more than this factor."""
FEWEST_DAYS = 3
"""An outbreak that started fewer days ago has no estimate yet."""
SLOWEST = 1e-4
"""Per day. Slower growth, which takes decades to double, has no doubling time."""


def estimates(
    paths: Paths, data: RegionData, signal: str, context: Context
) -> tuple[list[Parameter], list[Curve]]:
    """The parameters are of the last seven days. There are none after two weeks without a case."""
    reports = paths.reports
    days = np.arange(reports.days)
    middles = days[data.period // 2 :: data.period]
    when_counted, when_infected = paths.r_when_counted(middles), paths.r_by_infection()
    curves = [
        Curve("Rt", data.origin, *quantiles_of(when_counted, ESTIMATE_LEVELS).T),
        Curve(
            "Rt_by_infection",
            data.origin,
            *quantiles_of(when_infected[:, middles], ESTIMATE_LEVELS).T,
        ),
    ]
    if why_no_estimate(reports):
        return [], curves

    last_week = paths.r_when_counted(days[-WEEK:]).mean(axis=1)
    flag: Flag | None = "unidentified" if _recent_cases(reports) < FEWEST_CASES else None
    r_flag: Flag | None = "unidentified" if preset_of(data, signal, context).is_guess else flag
    rate, slowest, fastest = _estimate_and_interval(paths.growth_rate()).tolist()
    parameters = [
        _reproduction("Rt", last_week, r_flag),
        Parameter("chance_Rt_above_1", float(np.mean(last_week > 1)), flag=flag),
        Parameter("growth_rate", rate, slowest, fastest, flag),
        *_doubling(rate, slowest, fastest, flag),
        _reproduction("Rt_by_infection", when_infected[:, -WEEK:].mean(axis=1), r_flag),
    ]
    return parameters, curves


def why_no_estimate(reports: Reports) -> str | None:
    if not _recent_cases(reports):
        return "the last two weeks had no case"
    if reports.days < FEWEST_DAYS:
        return f"the present outbreak is under {FEWEST_DAYS} days old"
    return None


def _recent_cases(reports: Reports) -> float:
    return float(np.nansum(reports.counts[-2 * WEEK // reports.period :]))


def _estimate_and_interval(draws: Floats) -> Floats:
    return quantiles_of(draws[:, None], ESTIMATE_LEVELS)[0]


def _reproduction(name: str, draws: Floats, flag: Flag | None) -> Parameter:
    value, lower, upper = _estimate_and_interval(draws).tolist()
    is_wide = upper > WIDEST_RATIO * lower
    return Parameter(name, value, lower, upper, "unidentified" if is_wide else flag)


def _doubling(rate: float, lower: float, upper: float, flag: Flag | None) -> list[Parameter]:
    """The doubling or halving time in days, with no interval if the rate's interval holds 0."""
    if abs(rate) < SLOWEST:
        return []
    name = "doubling_time" if rate > 0 else "halving_time"
    days = np.log(2) / abs(rate)
    if lower <= 0 <= upper:
        return [Parameter(name, days, flag="unidentified")]
    shortest, longest = sorted(np.log(2) / np.abs([lower, upper]))
    return [Parameter(name, days, shortest, longest, flag)]
