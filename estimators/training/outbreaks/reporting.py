"""Daily reports of simulated infections, with real ones' faults. Arrays are regions by days."""

import numpy as np
from scipy.special import expit

from epidb.arrays import Floats
from estimators.protocol import WEEK
from estimators.training.outbreaks.draws import Draws, gamma_delays

LONGEST_DELAY = 40
"""In days, from infection to the date that a case is counted under."""
NOTICED_AT = 5
"""An outbreak is noticed, and the search for cases grows, at about this many of them."""

# The chance that an outbreak's reports have each fault.
SEARCH_GROWS = 0.4
"""Few cases are found at first, so reports grow faster than infections."""
MISSED_AT_FIRST = 0.2
"""No case is found until the outbreak is well under way, so its reports begin abruptly."""
UNSTEADY = 0.6
"""The share of cases that is found rises and falls from week to week."""
CLUSTERS = 0.5
"""Cases are found in groups, which adds noise to small counts."""
WEEKDAYS = 0.35
"""Some weekdays always have more reports than others."""
LATE_DAYS = 0.3
"""Some days' reports come, in part or whole, with the next day's."""
FIXED_DAYS = 0.08
"""There are reports on only some days of the week."""
DUMPS = 0.15
"""Now and then, up to 20 days' worth of old cases are added to one day's report."""


def simulate_reports(draws: Draws, infections: Floats) -> Floats:
    """Counts about `expected`, which then come in batches and with dumps.

        due[t]      = sum over k of delay[k] * infections[t - k]
        expected[t] = due[t] * ascertainment[t] * weekday[t]
        variance[t] = expected[t] * (1 + cluster size) + (noise * expected[t]) ^ 2, about

    The ranges that quantities are drawn from are meant to be wide, and are not fitted.
    """
    days = infections.shape[1]
    delays = gamma_delays(draws.log_uniform(1, 12), draws.uniform(0.25, 0.7), LONGEST_DELAY)
    due = _delayed(infections, delays)
    due[:, :LONGEST_DELAY] /= np.maximum(_share_due(delays, infections), 1e-3)
    expected = due * _ascertainment(draws, due) * _weekday_factors(draws, days)
    noise = draws.log_uniform(0.02, 0.6) * draws.regional(0.3)
    cluster_size = np.where(draws.happens(CLUSTERS), draws.log_uniform(0.1, 6), 0)
    shape = 1 / (noise**2 + cluster_size / (expected + 0.1))
    counts = draws.rng.poisson(draws.rng.gamma(shape, expected / shape)).astype(float)
    return _with_dumps(draws, _in_batches(draws, counts), expected)


def _delayed(infections: Floats, delays: Floats) -> Floats:
    """The convolution is direct, so that a day with nothing due is exactly 0.

    A Fourier transform would leave rounding errors there, which differ between processors. A
    Poisson mean of 0 uses no random number and any other does, so every later draw would differ.
    """
    days = infections.shape[1]
    by_region = zip(infections, delays, strict=True)
    return np.array([np.convolve(daily, shares)[:days] for daily, shares in by_region])


def _share_due(delays: Floats, infections: Floats) -> Floats:
    """A level that was there from the first day also had infections before it."""
    return np.where(infections[:, :WEEK].all(axis=1, keepdims=True), np.cumsum(delays, axis=1), 1)


def _ascertainment(draws: Draws, due: Floats) -> Floats:
    """The share of cases that is counted. It may rise once they are looked for, and it drifts."""
    days = due.shape[1]
    usual = draws.log_uniform(0.1, 1)
    noticed = (np.cumsum(due * usual, axis=1) < NOTICED_AT).sum(axis=1, keepdims=True)
    days_since_search = np.arange(days) - noticed - draws.uniform(0, 25)
    at_first = np.where(draws.happens(SEARCH_GROWS), draws.log_uniform(0.01, 0.7), 1)
    is_missed = draws.happens(MISSED_AT_FIRST)
    at_first = np.where(is_missed, 0, at_first)
    search = expit(
        days_since_search
        / np.where(is_missed, draws.log_uniform(0.1, 1), draws.log_uniform(0.2, 6))
    )
    drift_size = np.where(
        draws.happens(UNSTEADY), draws.uniform(0.1, 0.65), draws.log_uniform(0.01, 0.1)
    )
    drift = drift_size * draws.wander(days, draws.log_uniform(2, 25))
    return usual * (at_first + (1 - at_first) * search) * np.exp(drift)


def _weekday_factors(draws: Draws, days: int) -> Floats:
    regions = len(draws.outbreak_of)
    strength = np.where(draws.happens(WEEKDAYS), draws.log_uniform(0.05, 0.5), 0)
    factors = np.exp(strength * draws.rng.standard_normal((regions, WEEK)))
    return (factors / factors.mean(axis=1, keepdims=True))[:, np.arange(days) % WEEK]


def _in_batches(draws: Draws, counts: Floats) -> Floats:
    rng, (regions, days) = draws.rng, counts.shape
    late_chance = np.where(draws.happens(LATE_DAYS), draws.log_uniform(0.04, 0.6), 0)
    late_share = np.minimum(rng.uniform(0.2, 3, counts.shape), 1)
    held_share = np.where(rng.random(counts.shape) < late_chance, late_share, 0)
    is_closed = rng.random((regions, WEEK)) < draws.uniform(0.2, 1)
    is_closed[:, 0] = False
    is_closed &= draws.happens(FIXED_DAYS)
    held_share[is_closed[:, np.arange(days) % WEEK]] = 1
    reported, held = np.empty_like(counts), np.zeros(regions)
    for day in range(days):
        waiting = held + counts[:, day]
        held = np.round(waiting * held_share[:, day])
        reported[:, day] = waiting - held
    return reported


def _with_dumps(draws: Draws, counts: Floats, expected: Floats) -> Floats:
    daily_chance = np.where(draws.happens(DUMPS), draws.log_uniform(0.005, 0.03), 0)
    is_dump = draws.rng.random(counts.shape) < daily_chance
    days_worth = np.exp(draws.rng.uniform(0, np.log(20), counts.shape))
    return counts + np.where(is_dump, np.round(expected * days_worth), 0)
