"""What looking at several windows adds to the scores of ordinary steps.

`python -m estimators.warning.allowance` rebuilds the table.
"""

import numpy as np

from epidb.arrays import Floats
from estimators.protocol import MONTH, WEEK
from estimators.warning.evidence import critical_score, scan

CORRELATIONS = (0.0, 0.3, 0.6, 0.9)
RATES = (0.1, 0.01, 0.001, 0.0001)
"""The table is read between these correlations of the steps, and these false-alarm rates."""
ALLOWANCES = {
    WEEK: [
        [0.07, 0.17, 0.2, 0.2],
        [0.02, 0.09, 0.15, 0.16],
        [0.0, 0.08, 0.13, 0.16],
        [0.0, 0.05, 0.06, 0.08],
    ],
    MONTH: [
        [0.06, 0.14, 0.16, 0.16],
        [0.02, 0.09, 0.14, 0.13],
        [0.0, 0.08, 0.12, 0.14],
        [0.0, 0.05, 0.05, 0.08],
    ],
}
"""By period: a row for each of `CORRELATIONS`, and a column for each of `RATES`."""
SIMULATED_SERIES = 200_000
SIMULATED_STEPS = 30
"""With these, the rarest rate gives some hundreds of alarms."""
SETTLING_STEPS = 10
"""The first steps of a simulated series have no full windows, and are not counted."""
SEARCHED = (-0.2, 0.6)
"""Every allowance lies well within this range."""
TOLERANCE = 0.003
"""Finer than the table's two decimals."""


def allowances_for(correlations: Floats, period: int, false_alarm_rate: float) -> Floats:
    table = np.array(ALLOWANCES[period])
    at_rate = [np.interp(-np.log(false_alarm_rate), -np.log(RATES), row) for row in table]
    return np.interp(correlations, CORRELATIONS, at_rate)


def simulate_allowance(period: int, correlation: float, rate: float, series: int) -> float:
    """The allowance at which so many series of normal noise are in alarm at this rate."""
    from scipy.optimize import brentq  # slow to import, and no run needs it

    rng = np.random.default_rng(0)
    lasting = rng.standard_normal((series, 1))
    passing = rng.standard_normal((series, SIMULATED_STEPS))
    deviates = correlation**0.5 * lasting + (1 - correlation) ** 0.5 * passing
    correlations, critical = np.full(series, correlation), critical_score(rate)

    def too_many(allowance: float) -> float:
        allowances = np.full(series, allowance)
        result = scan(
            deviates, np.zeros(deviates.shape), period, correlations, allowances, critical
        )
        return float(result.is_alarm[:, SETTLING_STEPS:].mean()) - rate

    return float(brentq(too_many, *SEARCHED, xtol=TOLERANCE))


if __name__ == "__main__":
    for table_period in ALLOWANCES:
        for row_correlation in CORRELATIONS:
            allowances = [
                simulate_allowance(table_period, row_correlation, rate, SIMULATED_SERIES)
                for rate in RATES
            ]
            print(np.round(allowances, 2).tolist())
