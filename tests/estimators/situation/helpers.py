from dataclasses import replace

import numpy as np

from epidb.domain.period import Period
from estimators import QUANTILE_LEVELS, Fit, Forecast, RegionData, Series
from estimators.forecasts.outcome import Outcome, Outlook
from estimators.situation.assessment import Watch, assess_regions, early_warnings

FIRST = {1: "2018-07-29", 7: "2018-08-04", 30: "2018-08-31"}


def situation(
    values, period=7, ahead=None, watch=None, nowcast=None, hemisphere=1, paths=False, **about
):
    """`ahead` is the medians of a forecast whose quantiles run evenly from half to 1.5 times.

    With `paths` it has an outlook, as the ensemble's has.
    """
    values = np.asarray(values, float)
    origin = Period(period).shift(np.datetime64(FIRST[period]), np.array([len(values) - 1]))
    series = replace(Series(values, False), **about)
    data = RegionData("XX", origin[0].item(), period, {"x": series}, 2e6, hemisphere=hemisphere)
    outcomes = []
    if ahead is not None:
        levels = np.outer(ahead, 0.5 + QUANTILE_LEVELS)
        outcomes = [Outcome("m", "XX", "ok", fit=Fit({"x": Forecast(levels[:, 11], levels)}))]
    if paths:
        weeks = levels[: len(levels) // 7 * 7].reshape(-1, 7, 23).sum(1) if period == 1 else None
        outcomes = [replace(outcomes[0], outlooks=[Outlook("x", np.empty((0, 0)), [], [], weeks)])]
    nowcasts, watch = [nowcast] if nowcast else [], watch or Watch()
    warnings = early_warnings([data], nowcasts, watch)
    [assessed], _ = assess_regions([data], nowcasts, outcomes, watch, warnings)
    return assessed
