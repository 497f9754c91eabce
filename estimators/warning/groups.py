"""Find regions that are high together, though none is in alarm alone.

A group is the regions of one parent, or a region with its nearest neighbours. Its statistic is the
root mean square of its members' deviates, with negative ones as 0, in the best of a few windows.
That is sensitive both to a small rise in all of them and to a larger one in some. It is compared
with simulated groups of about its size whose members move together as much as its own have.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri

from epidb.arrays import Floats, Ints
from estimators.warning.evidence import critical_score

WINDOWS = (1, 2, 3)
"""The numbers of newest steps that are taken together."""
NEIGHBOURHOOD = 6
"""A region and its five nearest, which is about as many as a region has borders with."""
MEMBER_DEVIATE = 1.0
"""A cluster lists the regions that are above this deviate."""
STILL_HIGH = 0.5
"""Their newest step must be above this deviate on average, so that a cluster ends in time."""
FEWEST_MEMBERS = 2
"""One high region is no cluster."""
ALONE = 0.25
"""A region is in alarm alone at about this much over the critical score."""
DRAWS = 4000
"""So many groups are simulated."""
SIMULATED_SIZES = np.unique(np.geomspace(2, 512, 32).round().astype(int))
"""A group is compared with the largest of these that is no larger, which errs towards silence."""
STRICTER = 20
"""Neighbourhoods overlap and are many, so each gets the false-alarm rate over this."""
TAIL = (0.9, 0.99)
"""The simulated quantiles at these levels give a normal tail, for the rarer ones."""


@dataclass(frozen=True)
class Place:
    parent: str | None
    position: tuple[float, float] | None
    """Latitude and longitude, in degrees."""


@dataclass(frozen=True)
class HighGroup:
    members: list[int]
    """Rows of the series, the highest first."""
    window: int
    score: float
    """As a normal deviate, after allowing for the overlapping groups that were tried."""
    needed_share: float
    """The share of its excess that would just have made it a cluster."""


def find_high_groups(
    places: Sequence[Place],
    deviates: Floats,
    past_residuals: Floats,
    is_free: np.ndarray,
    false_alarm_rate: float,
) -> list[HighGroup]:
    """The strongest first. A group that overlaps a stronger one becomes part of it.

    `deviates` is `WINDOWS` by series, at the newest step. `past_residuals` is series by steps,
    standardised, and 0 where not known. `is_free` marks the series that may join a cluster.
    """
    candidates = []
    for group, stricter in _groups(places):
        group = group[is_free[group]]
        if len(group) >= FEWEST_MEMBERS:
            candidate = _judge(group, deviates, past_residuals, false_alarm_rate, stricter)
            if candidate:
                candidates.append(candidate)
    apart: list[HighGroup] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.score):
        stronger = next(
            (group for group in apart if set(group.members) & set(candidate.members)), None
        )
        if stronger is None:
            apart.append(candidate)
            continue
        listed = {row for group in apart for row in group.members}
        stronger.members.extend(row for row in candidate.members if row not in listed)
    return apart


def _groups(places: Sequence[Place]) -> Iterator[tuple[Ints, int]]:
    """Each group's rows, and what the false-alarm rate is divided by for it.

    The regions that have no parent make one group.
    """
    siblings: Mapping[str | None, list[int]] = defaultdict(list)
    for row, place in enumerate(places):
        siblings[place.parent].append(row)
    for rows in siblings.values():
        yield np.array(rows), 1
    positions = {row: place.position for row, place in enumerate(places) if place.position}
    rows = list(positions)
    if len(rows) > NEIGHBOURHOOD:
        points = _on_sphere(list(positions.values()))
        nearest = [_nearest(points, point) for point in points]
        for neighbours in np.unique(np.sort(nearest), axis=0):
            yield np.array(rows)[neighbours], STRICTER


def _nearest(points: Floats, point: Floats) -> Ints:
    """The rows of a point's neighbourhood, in any order. SciPy's `KDTree` is slow to import."""
    cosines = points @ point
    return np.argpartition(-cosines, NEIGHBOURHOOD)[:NEIGHBOURHOOD].copy()


def _on_sphere(positions: Sequence[tuple[float, float]]) -> Floats:
    """Positions by x, y and z, in which the smallest angle is the shortest way on Earth."""
    latitudes, longitudes = np.radians(positions).T
    from_axis = np.cos(latitudes)
    return np.column_stack(
        [from_axis * np.cos(longitudes), from_axis * np.sin(longitudes), np.sin(latitudes)]
    )


def _judge(
    group: Ints, all_deviates: Floats, past_residuals: Floats, rate: float, stricter: int
) -> HighGroup | None:
    deviates = all_deviates[:, group]
    by_window = _statistic(deviates)
    best = int(by_window.argmax())
    is_member = deviates[best] > MEMBER_DEVIATE
    if is_member.sum() < FEWEST_MEMBERS or deviates[0, is_member].mean() < STILL_HIGH:
        return None
    size = int(SIMULATED_SIZES[len(group) >= SIMULATED_SIZES][-1])
    centre, scale = _null_tail(size, _mean_correlation(past_residuals[group]), rate)
    critical = centre + scale * critical_score(rate / stricter)
    if by_window[best] <= critical:
        return None
    score = critical_score(rate) + (by_window[best] - critical) / scale
    members = group[is_member][np.argsort(-deviates[best, is_member], kind="stable")]
    return HighGroup(members.tolist(), WINDOWS[best], float(score), critical / by_window[best])


def _statistic(deviates: Floats) -> Floats:
    """Over the last axis, which is the regions."""
    return np.sqrt((np.maximum(deviates, 0) ** 2).mean(axis=-1))


def _mean_correlation(residuals: Floats) -> float:
    """The mean correlation between the regions, rounded so that simulations can be shared."""
    regions_known = (residuals != 0).sum(axis=0)
    pairs = (regions_known * (regions_known - 1)).sum()
    if not pairs:
        return 0.0
    squares = (residuals**2).sum()
    covariance = ((residuals.sum(axis=0) ** 2).sum() - squares) / pairs
    variance = squares / regions_known.sum()
    return round(float(np.clip(covariance / variance, 0, 1)), 2)


@cache
def _null_tail(regions: int, correlation: float, rate: float) -> tuple[float, float]:
    """The centre and scale of a normal distribution with the statistic's upper tail.

    As in a real group, the regions that are in alarm alone are left out.
    """
    common, regional = _simulated_deviates(regions)
    deviates = correlation**0.5 * common + (1 - correlation) ** 0.5 * regional
    is_free = deviates.max(axis=0) <= critical_score(rate) + ALONE
    share_free = np.maximum(is_free.mean(axis=1), 1 / regions)
    statistics = _statistic(deviates * is_free).max(axis=0) / np.sqrt(share_free)
    low, high = np.quantile(statistics, TAIL)
    scale = (high - low) / (ndtri(TAIL[1]) - ndtri(TAIL[0]))
    return float(low - scale * ndtri(TAIL[0])), float(scale)


@lru_cache(maxsize=2)
def _simulated_deviates(regions: int) -> tuple[Floats, Floats]:
    """Those that a group shares, and each region's. Both are `WINDOWS` by draws by regions."""
    rng = np.random.default_rng(0)

    def deviates(columns: int) -> Floats:
        residuals = rng.standard_normal((max(WINDOWS), DRAWS, columns))
        return np.array([residuals[:window].sum(axis=0) / window**0.5 for window in WINDOWS])

    return deviates(1), deviates(regions)
