"""What the draws of a fit say: expected counts, R, growth, and the counts still to come.

Every array is draws by periods or by days.
"""

from functools import cached_property

import numpy as np

from epidb.arrays import Floats, Ints
from estimators.protocol import QUANTILE_LEVELS, WEEK
from estimators.renewal.design import LOG_R_RANGE, Linearised
from estimators.renewal.posterior import Posterior

LARGEST_RISE = 5.0
"""In log units. A path's rise over the present level flattens out towards this, about 150 times."""
STRETCH_RANGE = (-5.0, 2.0)
"""In log units. How far an error can shrink or stretch the log of a share."""
TINY = 1e-9
"""It keeps the log of a complete share off 0."""
LARGEST_MEAN = 1e15
"""NumPy draws no Poisson count with a much larger mean."""


class Paths:
    """`count` draws from a posterior. `sizes` are their negative binomials', 1 / noise ^ 2."""

    def __init__(self, posterior: Posterior, count: int, rng: np.random.Generator) -> None:
        self.posterior, self.design, self.rng = posterior, posterior.design, rng
        self.reports = self.design.reports
        self.draws = posterior.draw(count, rng)
        self.deviations = self.draws.parameters - posterior.mode
        self.sizes = self.draws.noises[:, None] ** -2

    @cached_property
    def _log_expected(self) -> Floats:
        at_mode = self.design.log_expected(self.posterior.mode)
        return at_mode.values + self.deviations @ at_mode.slopes.T

    def expected(self) -> Floats:
        """The expected complete counts in the window."""
        return np.exp(self._log_expected[:, : len(self.reports.counts)])

    def expected_ahead(self) -> Floats:
        """The expected counts after the origin."""
        periods = len(self.reports.counts)
        present = np.maximum(self._log_expected[:, periods - 1, None], 0)
        rise = self._log_expected[:, periods:] - present
        rise = np.where(rise > 0, LARGEST_RISE * np.tanh(rise / LARGEST_RISE), rise)
        generations = self.reports.period / self.reports.timing.generation_mean
        return deplete(np.exp(present + rise), self.reports.people, generations)

    def final_counts(self) -> Floats:
        """What each count of the window will be once it is complete. It is NaN where missing.

            to come ~ Poisson(expected * (1 - share) * luck)
            luck    ~ Gamma(shape = size + count, rate = size + expected * share)

        Luck is the period's own noise, of which its count so far tells something.
        """
        counts = self.reports.counts
        log_shares = np.log(self.reports.shares())
        errors = self.draws.parameters[:, self.design.share_causes] @ self.reports.share_errors().T
        # An error acts on log(-log share), so that no share passes 1.
        stretch = np.exp((errors / (log_shares - TINY)).clip(*STRETCH_RANGE))
        shares = np.exp(log_shares * stretch)
        expected = self.expected()
        luck = self.rng.standard_gamma(self.sizes + np.nan_to_num(counts))
        luck /= self.sizes + expected * shares
        to_come = np.minimum(expected * (1 - shares) * luck, LARGEST_MEAN)
        return counts + self.rng.poisson(to_come)

    def counts_about(self, means: Floats) -> Floats:
        """Negative binomial counts, each draw with its own noise."""
        rates = means * self.rng.standard_gamma(self.sizes, means.shape) / self.sizes
        return self.rng.poisson(np.minimum(rates, LARGEST_MEAN)).astype(float)

    @cached_property
    def _infections(self) -> Linearised:
        return self.design.infections(self.posterior.mode)

    @cached_property
    def _reproduction(self) -> Floats:
        """R on each day of infection, the seed's days included."""
        design, seeded = self.design, self.design.layout.seeded_days
        steps = self.draws.parameters[:, design.transmission]
        log_r = (design.usual_log_r + steps @ design.layout.basis.T).clip(*LOG_R_RANGE)
        return np.pad(np.exp(log_r), ((0, 0), (seeded, 0)), "edge")

    def r_by_infection(self) -> Floats:
        """R on each day of the window. The reports say little yet of the last days'."""
        first = self.design.layout.seeded_days + self.reports.timing.delay_days
        return self._reproduction[:, first : first + self.reports.days]

    def r_when_counted(self, days: Ints) -> Floats:
        """For these days of the window, the R of the transmission that led to each day's cases.

        That is the mean of R over the days of infection, weighted by the delay and the pressure.
        A change in the level counts too, since the reports cannot tell it from one in transmission.
        """
        infections = self._infections.values
        pressure = np.convolve(infections, np.append(0, self.reports.timing.generation))
        weights = self.design.layout.daily_delays[days] * pressure[: len(infections)]
        levels, generation = self.design.layout.daily_levels, self.reports.timing.generation
        earlier = days[:, None] - np.arange(1, len(generation) + 1)
        changes = levels[days] - generation @ levels[earlier.clip(0)]
        level_change = self.draws.parameters[:, self.design.level_steps] @ changes.T
        return self._reproduction @ (weights.T / weights.sum(axis=1)) * np.exp(level_change)

    def growth_rate(self) -> Floats:
        """Each draw's growth per day of the expected cases, over the window's last seven days."""
        days = min(WEEK, self.reports.days - 1)
        ends = [-1 - days, -1]
        delays = self.design.layout.daily_delays[ends]
        counted = delays @ self._infections.values
        slopes = delays @ self._infections.slopes / counted[:, None]
        logs = np.log(counted) + self.deviations[:, self.design.transmission] @ slopes.T
        levels = self.design.layout.daily_levels[ends]
        logs += self.draws.parameters[:, self.design.level_steps] @ levels.T
        return (logs[:, 1] - logs[:, 0]) / days


def deplete(expected: Floats, people: float, generations: float) -> Floats:
    """Slow paths of expected counts as they use up the `people` who are left at the origin.

        counts[t]      = people * susceptible[t] * (1 - exp(-expected[t] * slowed[t] / people))
        slowed[t + 1]  = slowed[t] * susceptible[t + 1] ^ generations

    R falls with the susceptible share, and acts `generations` times in a period. The R that was
    fitted already holds the immunity that there was by the origin.
    """
    if people == np.inf:
        return expected
    counts = np.empty_like(expected)
    susceptible, slowed = np.ones((2, len(expected)))
    for period, unchecked in enumerate(expected.T / max(people, 1)):
        risk = -np.expm1(-unchecked * slowed)
        counts[:, period] = people * susceptible * risk
        susceptible *= 1 - risk
        slowed *= susceptible**generations
    return counts


def quantiles_of(draws: Floats, levels: Floats = QUANTILE_LEVELS) -> Floats:
    """Columns by levels."""
    ranks = np.round(levels * (len(draws) - 1)).astype(int)
    return np.sort(draws.T, axis=1)[:, ranks]
