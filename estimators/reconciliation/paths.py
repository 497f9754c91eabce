"""Draw a region's sample paths from its plan. The same plan and seed give the same paths."""

from collections.abc import Mapping

import numpy as np

from epidb.arrays import Floats
from estimators.forecasts.outcome import Cause, PathPlan
from estimators.models.statistical.far_ahead import share_kept
from estimators.models.statistical.problem import near_periods
from estimators.models.statistical.reporting import daily_noise
from estimators.models.statistical.trained import load_trained
from estimators.numerics.normal import NORMAL
from estimators.numerics.reuse import keep, recall
from estimators.preparation.cleaning import is_whole
from estimators.preparation.population import paths_within_population
from estimators.protocol import DAY, MEDIAN, QUANTILE_LEVELS, WEEK, Context, RegionData, Series
from estimators.reconciliation.scores import mixed, scores, scores_of, values_at

DRAWS = 1000
"""Paths for each series, which give a chance to within about 3 points."""
MOST_NOISE = 0.9
"""At most this share of a day's variance is taken to be its own, and not its week's."""
MOST_SCALING = 1.5
"""A later week of a path is scaled by at most this factor, to fit the running sums."""
TIE_BREAK = 1e-9
"""Paths with equal sums are ranked by this share of their normal scores."""


class PathDrawer:
    """For one signal. It holds the normal scores that several regions' paths have in common."""

    def __init__(self, signal: str, context: Context) -> None:
        self._signal, self._context = signal, context
        self._memory = load_trained(context.trained).memory
        self._shared: dict[tuple[Cause, int], Floats] = {}

    def draw(self, data: RegionData, plan: PathPlan, steps: int | None = None) -> Floats:
        """Draws by steps, of values per period: all the plan's steps, or the first `steps`."""
        series, horizon = data.series[self._signal], self._context.horizon
        quantiles = plan.quantiles[:steps]
        if plan.paths is not None:
            return self._continued(data, plan.paths[:, :steps], quantiles)
        normal_scores = self._scores(data, plan, len(quantiles))
        paths = _values(series, quantiles, normal_scores)
        if plan.sums is not None:
            paths = _with_sums(paths, plan, normal_scores)
            if is_whole(series):
                paths = rounded_by_sums(paths)
        paths[:, :horizon] = paths_within_population(data, self._signal, paths[:, :horizon])
        return paths

    def _continued(self, data: RegionData, paths: Floats, quantiles: Floats) -> Floats:
        """Given paths, carried on past the horizon H for as many steps as the quantiles have.

        Each path goes on from its rank at H, and the quantiles from the paths' median there. At
        step h, both have kept (H / h) ^ memory of their effect.
        """
        horizon, steps = paths.shape[1], len(quantiles)
        if steps <= horizon:
            return paths.copy()
        kept = (horizon / np.arange(horizon + 1, steps + 1)) ** self._memory
        fresh = self._of_cause(Cause(self._signal, data.code), steps)
        at_horizon = fresh[:, horizon - 1]
        shifts = scores_of(paths[:, -1], tie_breaks=at_horizon) - at_horizon
        normal_scores = fresh[:, horizon:] + np.outer(shifts, kept)
        ratio = (np.median(paths[:, -1]) + 1) / (quantiles[horizon - 1, MEDIAN] + 1)
        moved = quantiles[horizon:] * (ratio**kept)[:, None]
        return np.hstack([paths, _values(data.series[self._signal], moved, normal_scores)])

    def _scores(self, data: RegionData, plan: PathPlan, steps: int) -> Floats:
        shares = _shares_by_step(plan, data.period, steps)
        unshared = np.maximum(1 - sum(shares.values()), 0)
        course = np.sqrt(unshared) * self._of_cause(Cause(self._signal, data.code), steps)
        for cause, share in shares.items():
            if cause.place == data.code:
                course += np.sqrt(share) * self._of_cause(cause, steps)
                continue
            if (cause, steps) not in self._shared:
                self._shared[cause, steps] = self._of_cause(cause, steps)
            course += np.sqrt(share) * self._shared[cause, steps]
        if data.period != DAY:
            return course
        noise = self._context.rng("noise", self._signal, data.code).standard_normal((steps, DRAWS))
        noise_share = _noise_share(daily_noise(data, self._signal), plan.quantiles[:steps])
        return mixed(noise.T, course, noise_share)

    def _of_cause(self, cause: Cause, steps: int) -> Floats:
        """They are the same at every origin, and drawing more steps does not change the first."""
        key = "path scores", self._context.seed, self._memory, cause
        drawn: Floats | None = recall(key)
        if drawn is None or drawn.shape[1] < steps:
            drawn = scores(DRAWS, steps, self._memory, self._context.rng("paths", *cause))
            keep(key, drawn)
        return drawn[:, :steps]


def _shares_by_step(plan: PathPlan, period: int, steps: int) -> Mapping[Cause, Floats | float]:
    if plan.far_shares is None:
        return plan.shares
    kept = share_kept(near_periods(period), steps)
    return {
        cause: kept * plan.shares.get(cause, 0) + (1 - kept) * plan.far_shares.get(cause, 0)
        for cause in {**plan.shares, **plan.far_shares}
    }


def _values(series: Series, quantiles: Floats, normal_scores: Floats) -> Floats:
    paths = np.minimum(values_at(quantiles, normal_scores), series.ceiling)
    return paths.round() if is_whole(series) else paths


def _with_sums(paths: Floats, plan: PathPlan, normal_scores: Floats) -> Floats:
    """Scale each week of each path, so that the running sums have the plan's quantiles.

    A path keeps its rank among the sums. After the first week, the difference of two sums may be
    far from what the week's days allow, so the scaling is limited. Both arrays are draws by days.
    """
    assert plan.sums is not None
    scaled, so_far = paths.copy(), np.zeros(len(paths))
    for start in range(0, paths.shape[1], WEEK):
        days = slice(start, start + WEEK)
        drawn = paths[:, days].sum(axis=1)
        tie_breaks = TIE_BREAK * normal_scores[:, days].mean(axis=1)
        ranked = (so_far + drawn + tie_breaks)[:, None]
        wanted = (values_at(plan.sums[days][-1:], ranked)[:, 0] - so_far).clip(0)
        if start:
            least = np.maximum(drawn / MOST_SCALING, paths[:, days].max(axis=1))
            wanted = np.clip(wanted, least, drawn * MOST_SCALING)
            wanted = np.maximum(wanted, _week_floor(plan.sums, days, wanted + tie_breaks))
        # A week that was drawn empty takes its shape from the days' highest quantiles.
        shapes = np.where(drawn[:, None] > 0, paths[:, days], plan.quantiles[days, -1])
        scaled[:, days] = shapes / np.maximum(shapes.sum(axis=1), 1e-300)[:, None] * wanted[:, None]
        so_far += scaled[:, days].sum(axis=1)
    return scaled


def _week_floor(sums: Floats, days: slice, ranked: Floats) -> Floats:
    """For each path, by its rank in `ranked`, the least that a later week may add.

    Where reports skip days at random, any day may be zero, and paths draw whole weeks of zeros. In
    truth the skipped days are made up later. The running sums allow for that, so a week is held
    above what it adds to their quantiles, divided by `MOST_SCALING`.
    """
    added = sums[days][-1] - sums[days.start - 1]
    quantiles = np.maximum.accumulate(added.clip(0))
    return values_at(quantiles[None], ranked[:, None])[:, 0] / MOST_SCALING


def rounded_by_sums(paths: Floats) -> Floats:
    """Round the running sums, since rounding each day would lose the cases of a sparse series."""
    return np.diff(np.cumsum(paths, axis=1).round(), prepend=0)


def quantiles_of(paths: Floats) -> Floats:
    """Steps by levels, from draws by steps. Each quantile is one of the draws."""
    return np.quantile(paths, QUANTILE_LEVELS, axis=0, method="inverted_cdf").T


def _noise_share(noise: Floats, quantiles: Floats) -> Floats:
    """For each day ahead, the share of its variance that is reporting noise."""
    low, high = np.searchsorted(NORMAL, [-1, 1])  # about a standard deviation each way
    noise_width = (noise[high] - noise[low]) * quantiles[:, MEDIAN]
    width = quantiles[:, high] - quantiles[:, low]
    return np.minimum((noise_width / (width + 1e-300)) ** 2, MOST_NOISE)
