"""The headline forecast: its members' quantiles, averaged by their skill at earlier origins."""

from collections.abc import Collection, Mapping

import numpy as np
from pydantic import Field, field_validator

from estimators.outlook.targets import Threshold
from estimators.pipeline.past_outcomes import PastOutcomes
from estimators.protocol import (
    DAY,
    MEDIAN,
    QUANTILE_LEVELS,
    WEEK,
    Ensemble,
    Floats,
    Listed,
    ModelSettings,
)

STATISTICAL = ("learned", "autoregression", "boosted", "seasonal")
MECHANISTIC = ("sir", "suir", "seird")
"""By default these join for daily data alone. For weeks they add time, and no skill."""
PRIOR_WEIGHTS = {"learned": 4.0}
"""It is itself the mean of several networks. Any other member with quantiles starts from 1."""
POINT_WEIGHT = 0.25
"""One that gives only a point forecast starts from this, be it a paper's model or a plug-in."""
NARROWEST = 0.85
HALF_LIFE = 4.0
"""In weeks."""
PRIOR_ORIGINS = 1.0
"""With errors from this many origins, they have half their full say."""
WIDEST_RATIO = 5.0
"""No member counts as more than this many times better or worse than the rest."""


class Settings(ModelSettings):
    members: Listed[str] | None = Field(
        None, min_length=1, description="The models combined. Default: by the data's period"
    )
    sharpness: float = Field(4, ge=0, le=50, description="Weight is relative error ^ -sharpness")
    thresholds: Listed[str] = Field(
        (), description="SIGNAL:VALUE pairs, for the chance of passing each; VALUE/100k is a rate"
    )

    @field_validator("members")
    @classmethod
    def _not_itself(cls, members: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if members and "ensemble" in members:
            raise ValueError("the ensemble cannot be its own member")
        return members

    @field_validator("thresholds")
    @classmethod
    def _readable(cls, thresholds: tuple[str, ...]) -> tuple[str, ...]:
        for text in thresholds:
            Threshold.read(text)
        return thresholds

    def members_for(self, period: int) -> tuple[str, ...]:
        return self.members or (STATISTICAL + MECHANISTIC if period == DAY else STATISTICAL)

    def companions(self, period: int) -> tuple[str, ...]:
        """What must run beside it: its members, and the baseline that its skill is measured by."""
        return (*self.members_for(period), "baseline")


def _misses(counts: Floats, past: PastOutcomes) -> tuple[Floats, Floats]:
    """The errors of medians at the earlier origins, and how much each counts.

    They are of square roots, which weighs large regions more but not alone. Days are summed, and
    judged at the end of each week.
    """
    judged, outcomes = np.arange(past.counts.shape[2]), past.counts
    if past.period == DAY:
        judged = np.union1d(judged[WEEK - 1 :: WEEK], judged[-1:])
        counts, outcomes = np.cumsum(counts, axis=-1), np.cumsum(outcomes, axis=-1)
    return (np.sqrt(counts) - np.sqrt(outcomes))[..., judged], 0.5 ** (
        past.age[..., judged] / HALF_LIFE
    )


def weigh(
    counts: Mapping[str, Floats], past: PastOutcomes, sharpness: float, points: Collection[str] = ()
) -> dict[str, float]:
    """Each member's weight, before normalising. Those in `points` gave no quantiles of their own.

    Members cover different regions and origins, so each is compared with the members' median error
    on its own tasks.
    """
    misses, recency = _misses(np.array(list(counts.values())), past)
    known = np.isfinite(misses)
    typical = np.ma.median(np.ma.masked_invalid(np.abs(misses)), axis=0).filled(0)
    recency = recency * (known.sum(axis=0) > 1)
    weights = {}
    for name, miss, tried in zip(counts, np.nan_to_num(np.abs(misses)), known, strict=True):
        own, others = (np.sum(part * recency * tried) + 1e-6 for part in (miss, typical))
        origins = (recency * tried).max(axis=(1, 2)).sum()
        relative = np.clip(own / others, 1 / WIDEST_RATIO, WIDEST_RATIO)
        earned = relative ** (-sharpness * origins / (origins + PRIOR_ORIGINS))
        prior = POINT_WEIGHT if name in points else PRIOR_WEIGHTS.get(name, 1.0)
        weights[name] = float(prior * earned)
    return weights


def narrowing(
    counts: Mapping[str, Floats], past: PastOutcomes, weights: Mapping[str, float]
) -> float:
    """Each member is as wide as its own errors. Those partly cancel, and this is what is left."""
    misses, recency = _misses(np.array(list(counts.values())), past)
    shares = np.isfinite(misses) * np.reshape([weights[name] for name in counts], (-1, 1, 1, 1))
    weighted = np.nan_to_num(misses) * shares / (shares.sum(axis=0) + 1e-300) * recency
    left = (np.abs(weighted.sum(axis=0)).sum() + 1e-6) / (np.abs(weighted).sum() + 1e-6)
    return float(max(left, NARROWEST))


def combine(
    quantiles: Mapping[str, Floats], weights: Mapping[str, float], width: float = 1
) -> Floats:
    """Level by level, the weighted mean of square roots, which keeps the members' shapes."""
    total = sum(np.sqrt(values) * weights[name] for name, values in quantiles.items())
    roots = np.asarray(total / sum(weights[name] for name in quantiles))
    median = roots[..., MEDIAN, None]
    return (median * (1 - width) + roots * width) ** 2


def mix(quantiles: Mapping[str, Floats], weights: Mapping[str, float]) -> Floats:
    """Quantiles of the members' mixture. Unlike a mean, it keeps a day's chance of exactly 0."""
    edges = np.concatenate([[0], (QUANTILE_LEVELS[1:] + QUANTILE_LEVELS[:-1]) / 2, [1]])
    masses = np.concatenate([np.diff(edges) * weights[name] for name in quantiles])
    values = np.hstack(list(quantiles.values()))
    order = np.argsort(values, axis=1, kind="stable")
    below = np.cumsum(masses[order], axis=1) / masses.sum()
    picks = (below[:, None, :] < QUANTILE_LEVELS[:, None]).sum(axis=2)
    return np.take_along_axis(values, np.take_along_axis(order, picks, axis=1), axis=1)


MODEL = Ensemble("ensemble", Settings)
