"""Two forecasts of the months ahead from a signal's earlier years alone.

Both are quantiles of log(1 + value), as arrays of regions by steps ahead by quantile levels, with
NaN where a region has no earlier year to go by. Nothing in them is trained.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from epidb.arrays import Floats, Ints
from estimators.models.statistical.features import Features
from estimators.models.statistical.history import YEAR_DAYS
from estimators.models.statistical.seasonal import yearly_cycle
from estimators.models.statistical.smoothing import fading_mean, lagged
from estimators.protocol import MEDIAN, QUANTILE_LEVELS, WEEK

YEAR_WEEKS = YEAR_DAYS / WEEK
KNOT_WEEKS = 4
"""What changes slowly with the horizon is worked out this often, and interpolated in between."""
HALF_LIFE_YEARS = 3
"""In the usual year and its errors, a value that is this much older has half the weight."""
RECENT_YEARS = 1.5
"""That half-life for the values at the same time of year, which have no other way to follow a
change in level."""
SHARED_YEARS = 6
"""A region's cycle is pulled towards that of all regions as if by this many years of data."""
SLOW_WEEKS = 26
"""The half-life of the slow changes in level, which are taken out before the cycle is fitted."""
HOLIDAY_WEEKS = 0.7
"""The standard deviation of the window in which a dip of a week or two is seen to recur."""
ECHO_WEEKS = 3
"""That of the window in which an earlier year's departure from the cycle is measured."""
SAME_TIME_WEEKS = 5
"""That of the window for values and errors at the same time of year. Seasons shift by so much."""
LEAST_WEIGHT = 0.01
"""A step with less than this share of the greatest weight is outside a window."""
PERSISTENCE = {4: 0.0, 13: 0.1, 52: 0.3}
"""By the half-life in weeks of a running mean of departures from the cycle: the share of it that
is taken to last, until the signal's own past shows otherwise."""
PRIOR_YEARS = 0.5
"""The ridge penalty towards those shares, in years of errors."""
ECHO_YEARS = (1, 2)
"""The departures so many years before the target are terms too, as high and low years may
alternate."""
ECHO_PRIOR_YEARS = 2
"""The penalty that pulls their coefficients towards 0."""
SETTLING_YEARS = 0.5
"""The running means need this long before they can be learned from."""
LEAST_ERROR = 0.05
"""In log units. A region with smaller errors has had no cases, and shows nothing of their shape."""
UNSEEN_YEARS = 0.3
"""Past errors are too small, as the cycle was fitted to them. They are widened by this over the
number of years."""
UNSEEN_YEARS_ALONE = 0.9
"""And by this much more for a single region. It falls as the square root of their number."""
MASSES = np.gradient(QUANTILE_LEVELS) / np.gradient(QUANTILE_LEVELS).sum()
"""The probability that each quantile stands for."""
TINY = 1e-9
"""It keeps a region with no values from dividing by zero."""


class EarlierYears:
    """For the steps from 1 to `last` ahead. A step's forecast does not depend on `last`."""

    def __init__(self, features: Features, last: int) -> None:
        self._features, self._year = features, features.history.year
        self._logs = reported_logs(features)
        self._steps = self._logs.shape[1]
        self._age = np.arange(self._steps)[::-1] / self._year
        self._recency = 0.5 ** (self._age / HALF_LIFE_YEARS)
        self._ahead = np.arange(1, last + 1)
        spacing = round(KNOT_WEEKS * self._year / YEAR_WEEKS)
        self._knots = range(0, last + spacing, spacing)

    def same_time_of_year(self) -> Floats:
        """The quantiles of each region's values around the same date, the recent years first."""
        recency = 0.5 ** (self._age / RECENT_YEARS)
        at_knots = [
            weighted_quantiles(*self._in_window(self._logs, ahead, recency))
            for ahead in self._knots
        ]
        return self._between_knots(at_knots)

    def usual_year(self) -> Floats:
        """The yearly cycle, raised or lowered by as much of the recent departures as has lasted.

            log(1 + y[t + h]) = cycle[t + h] + usual[t] + sum over k of b[h, k] * d[k, t] + error

        `usual` is the long-run mean of the departures from the cycle. d holds, less that, their
        running means and what they were one and two years before the target. The error has the
        quantiles of this rule's past errors, h steps ahead and at that time of year.
        """
        cycle = self._cycle()
        departures = self._logs - cycle[:, : self._steps]
        usual = fading_mean(departures, HALF_LIFE_YEARS * self._year)
        means = [fading_mean(departures, self._in_steps(weeks)) - usual for weeks in PERSISTENCE]
        recent = self._split(means)
        window = self._in_steps(ECHO_WEEKS)
        smoothed = usual + gaussian_filter1d(np.nan_to_num(departures - usual), window)
        is_settled = np.isfinite(self._logs).cumsum(axis=1) >= SETTLING_YEARS * self._year
        starts = np.where(is_settled, usual, np.nan)
        at_knots: list[Floats] = []
        for ahead in self._knots:
            lags = [max(round(years * self._year) - ahead, 0) for years in ECHO_YEARS]
            echoes = self._split([lagged(smoothed, lag) - usual for lag in lags])
            inputs = np.concatenate([recent, echoes], axis=-1)
            count = max(self._steps - ahead, 0)
            changes = departures[:, ahead:] - starts[:, :count]
            lasting = self._lasting(inputs[:, :count], changes, self._recency[ahead:])
            errors = np.full(departures.shape, np.nan)
            errors[:, ahead:] = changes - inputs[:, :count] @ lasting
            expected = usual[:, -1] + inputs[:, -1] @ lasting
            at_knots.append(expected[:, None] + self._error_quantiles(errors, ahead))
        return cycle[:, self._steps - 1 + self._ahead, None] + self._between_knots(at_knots)

    def _split(self, terms: list[Floats]) -> Floats:
        """Regions by steps by terms: each one's mean over regions, then a region's gap to that."""
        parts = []
        for term in terms:
            shared = self._features.shared(term)
            parts += [shared, term - shared]
        return np.stack(parts, axis=-1)

    def _cycle(self) -> Floats:
        """Regions by steps, past and ahead: the smooth cycle, and the dips that regions share."""
        is_known, length = np.isfinite(self._logs), self._steps + len(self._ahead)
        logs, weights = np.nan_to_num(self._logs), is_known * self._recency
        rough = yearly_cycle(logs, weights, self._year, self._steps, SHARED_YEARS)
        departures, half_life = self._logs - rough, self._in_steps(SLOW_WEEKS)
        before = fading_mean(departures, half_life)
        after = fading_mean(departures[:, ::-1], half_life)[:, ::-1]
        slow = (before + after) / 2
        smooth = yearly_cycle(logs - slow, weights, self._year, length, SHARED_YEARS)
        residuals = self._features.shared(self._logs - slow - smooth[:, : self._steps])[0]
        lags = np.arange(1 - self._steps, length)
        nearness = self._nearness(lags, HOLIDAY_WEEKS)
        step_weights = self._recency * is_known.any(axis=0)
        sums = np.convolve(nearness, step_weights * residuals, "valid")
        years = np.convolve(nearness, step_weights, "valid")
        return smooth + sums / (years + 1)  # one more year, with no dip

    def _lasting(self, inputs: Floats, changes: Floats, recency: Floats) -> Floats:
        """The coefficients b, by a ridge regression in which all regions count as one.

        `inputs` is regions by steps by terms, and `changes` is regions by steps. Regions differ
        from one another independently, so the terms for that are penalised less.
        """
        prior = np.repeat([*PERSISTENCE.values(), *np.zeros(len(ECHO_YEARS))], 2)
        prior_years = [PRIOR_YEARS] * len(PERSISTENCE) + [ECHO_PRIOR_YEARS] * len(ECHO_YEARS)
        is_known = np.isfinite(changes)
        if not is_known.any():
            return prior
        regions = is_known.any(axis=1).sum()
        weights = (is_known * recency)[is_known] / (regions * self._year)
        terms, outcomes = inputs[is_known], changes[is_known]
        variance = np.average(outcomes**2, weights=weights) + TINY
        penalty = variance * np.outer(prior_years, [1, regions**-0.5]).ravel()
        weighted = terms.T * weights
        squares = weighted @ terms + np.diag(penalty)
        return prior + np.linalg.solve(squares, weighted @ (outcomes - terms @ prior))

    def _error_quantiles(self, errors: Floats, ahead: int) -> Floats:
        """Regions by levels, with a mean of 0: half each region's own, half the shape of all."""
        errors, weights = self._in_window(errors, ahead, self._recency)
        sizes = (weights * np.abs(np.nan_to_num(errors))).sum(axis=1) / (weights.sum(axis=1) + TINY)
        quantiles = weighted_quantiles(errors, weights)
        has_cases = sizes > LEAST_ERROR
        if has_cases.any():
            scaled = errors[has_cases] / sizes[has_cases, None]
            shape = weighted_quantiles(scaled.reshape(1, -1), weights[has_cases].reshape(1, -1))
            quantiles = (quantiles + sizes[:, None] * shape) / 2
        quantiles -= (quantiles @ MASSES)[:, None]
        years = np.maximum(np.isfinite(self._logs).sum(axis=1) / self._year, 1)
        unseen = UNSEEN_YEARS + UNSEEN_YEARS_ALONE / np.sqrt(max(has_cases.sum(), 1))
        return quantiles + (quantiles - quantiles[:, MEDIAN, None]) * (unseen / years)[:, None]

    def _in_window(self, values: Floats, ahead: int, recency: Floats) -> tuple[Floats, Floats]:
        """The values at the time of year of a step ahead, and their weights. NaN has none."""
        lags = ahead + np.arange(self._steps)[::-1]
        weights = self._nearness(lags, SAME_TIME_WEEKS) * recency
        is_inside = weights >= LEAST_WEIGHT * weights.max()
        inside = values[:, is_inside]
        return inside, np.isfinite(inside) * weights[is_inside]

    def _nearness(self, lags: Ints, weeks: float) -> Floats:
        """1 for a lag of whole years, and less by a normal curve with this standard deviation."""
        years = lags / self._year
        return np.exp(-0.5 * ((years - years.round()) * YEAR_WEEKS / weeks) ** 2)

    def _between_knots(self, at_knots: list[Floats]) -> Floats:
        """Regions by steps ahead by levels, on straight lines between the knots."""
        values = np.stack(at_knots, axis=1)
        spacing = self._knots.step
        last_but_one = len(self._knots) - 2
        knot_before = np.minimum(self._ahead // spacing, last_but_one)
        share_of_way = (self._ahead / spacing - knot_before)[:, None]
        before, after = values[:, knot_before], values[:, knot_before + 1]
        return before * (1 - share_of_way) + after * share_of_way

    def _in_steps(self, weeks: float) -> float:
        return weeks * self._year / YEAR_WEEKS


def reported_logs(features: Features) -> Floats:
    """Without the years borrowed from a leading signal, whose seasons may be far flatter."""
    borrowed = features.history.borrowed
    return features.logs if borrowed is None else np.where(borrowed, np.nan, features.logs)


def weighted_quantiles(values: Floats, weights: Floats) -> Floats:
    """Rows by levels, or NaN for a row with no weight. `np.quantile` would take one row at a time.

    Each row's cumulative shares are raised by its number, so that one search serves them all.
    """
    order = np.where(np.isnan(values), np.inf, values).argsort(axis=1)  # NaN makes sorting slow
    cumulative = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)
    totals, rows = cumulative[:, -1:], np.arange(len(values))[:, None]
    shares = rows + cumulative / np.where(totals > 0, totals, 1)
    ranks = np.searchsorted(shares.ravel(), rows + QUANTILE_LEVELS)
    quantiles = np.take_along_axis(values, order, axis=1).take(ranks, mode="clip")
    return np.where(totals > 0, quantiles, np.nan)
