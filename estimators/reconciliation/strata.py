"""Find the strata, such as age groups, that add up to a signal.

The labels say which strata might. The reports decide which of them do, since bands may overlap.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epidb.arrays import Floats
from estimators.protocol import Series

PERIODS = 104
"""Strata are compared over so many of the newest periods."""
MOST_REGIONS = 20
"""And in so many of the largest regions."""
FEWEST_MATCHES = 8
"""A band is the sum of narrower ones only if so many of its reports above zero are their sum."""
LEAST_MATCHING = 0.9
"""And at least this share of them. The rest may have suppressed parts."""
MOST_MISMATCH = 0.05
"""Some of the strata are a total's parts if their sum misses its reports by at most this share."""


@dataclass(frozen=True)
class Partition:
    total: str
    strata: Sequence[str]
    noun: str


@dataclass(frozen=True)
class Member:
    """A signal for everyone, or one of its strata."""

    signal: str
    labels: frozenset[str]
    """Such as `age 0-4` and `sex female`."""
    reports: Floats
    """Per period, of one region after another."""

    @property
    def axes(self) -> tuple[str, ...]:
        """Such as `age` and `sex`."""
        return tuple(sorted(label.split()[0] for label in self.labels))

    @property
    def size(self) -> float:
        return float(np.nansum(self.reports))


def partitions_of(regions: Sequence[Mapping[str, Series]]) -> Iterator[Partition]:
    """`regions` has each one's series by signal. A total's finest partition comes first."""
    examples = {signal: series for region in regions for signal, series in region.items()}
    for total, strata in families_of(examples).items():
        largest = sorted(
            (region for region in regions if total in region and region.keys() & set(strata)),
            key=lambda region: -np.nansum(region[total].per_period[-PERIODS:]),
        )[:MOST_REGIONS]
        if largest:
            members = [
                Member(signal, _labels(examples[signal]), _reports(largest, signal, total))
                for signal in (total, *strata)
            ]
            yield from _partitions(members, examples[total].is_headcount)


def families_of(examples: Mapping[str, Series]) -> dict[str, list[str]]:
    """By signal, its strata.

    A stratum's name begins with its total's. Failing that, its total is the only signal for
    everyone with the same kind, disease and outcome.
    """
    families = defaultdict(list)
    for signal, series in sorted(examples.items()):
        wider = [name for name, other in examples.items() if _labels(other) < _labels(series)]
        by_name = [name for name in wider if signal.startswith(f"{name}_")]
        alike = [
            name
            for name in wider
            if not examples[name].stratum and _meaning(examples[name]) == _meaning(series)
        ]
        if by_name:
            widest = min(by_name, key=lambda name: (len(_labels(examples[name])), -len(name)))
            families[widest].append(signal)
        elif len(alike) == 1:
            families[alike[0]].append(signal)
    return families


def _meaning(series: Series) -> tuple[str | None, ...]:
    return series.kind, series.disease, series.outcome


def _labels(series: Series) -> frozenset[str]:
    return frozenset(label for label in (series.stratum or "").split(", ") if label.strip())


def _reports(regions: Sequence[Mapping[str, Series]], signal: str, total: str) -> Floats:
    """A stratum that a region lacks is missing there."""
    reports = []
    for region in regions:
        series = region.get(signal, region[total])
        recent = series.reported_per_period[-PERIODS:]
        reports.append(recent if signal in region else np.full(len(recent), np.nan))
    return np.concatenate(reports)


def _partitions(members: Sequence[Member], is_headcount: bool) -> Iterator[Partition]:
    """Bands that are sums of narrower ones are set aside first, so that nobody counts twice."""
    narrowest: list[Member] = []
    for member in sorted(members, key=lambda member: member.size):
        if is_headcount and (bands := _bands_within(member, narrowest)):
            yield _partition(member, bands)
        else:
            narrowest.append(member)
    for member in members:
        by_axes = defaultdict(list)
        for other in narrowest:
            if other.labels > member.labels:
                by_axes[other.axes].append(other)
        # Labels with no common first word, such as `adults` and `children`, are tried together.
        lone = [strata[0] for strata in by_axes.values() if len(strata) == 1]
        for strata in sorted([*by_axes.values(), lone], key=len, reverse=True):
            if len(strata) > 1:
                yield _partition(member, _without_overlaps(member, strata))


def _partition(total: Member, strata: Sequence[Member]) -> Partition:
    axes = {tuple(axis for axis in stratum.axes if axis not in total.axes) for stratum in strata}
    by = " and ".join(axes.pop()) if len(axes) == 1 else ""
    signals = sorted(stratum.signal for stratum in strata)
    return Partition(total.signal, signals, f"strata by {by}" if by else "strata")


def _bands_within(band: Member, smaller: Sequence[Member]) -> list[Member]:
    """Those that differ from it in one label and add up to it exactly, as chance would not."""
    alike = [
        other
        for other in smaller
        if other.axes == band.axes and len(other.labels - band.labels) == 1
    ]
    bands = _best_subset(band, alike)
    if len(bands) < 2:
        return []
    summed = _sum_of(bands)
    is_positive = np.maximum(band.reports, summed) > 0
    matches = np.isclose(summed, band.reports)[is_positive].sum()
    return bands if matches >= max(FEWEST_MATCHES, LEAST_MATCHING * is_positive.sum()) else []


def _without_overlaps(total: Member, strata: Sequence[Member]) -> Sequence[Member]:
    """All the strata, unless some of them add up to the total, with half the miss or less."""
    mismatch = _mismatch(total, strata)
    subset = _best_subset(total, strata) if mismatch else []
    is_better = subset and _mismatch(total, subset) <= min(MOST_MISMATCH, mismatch / 2)
    return subset if is_better else strata


def _best_subset(total: Member, strata: Sequence[Member]) -> list[Member]:
    """Those whose weights round to 1, when the total is fitted to them with no negative weight."""
    is_reported = np.isfinite(total.reports)
    if not strata or not is_reported.any():
        return []
    from scipy.optimize import nnls  # slow to import, and few sources have strata

    design = np.nan_to_num(np.column_stack([stratum.reports for stratum in strata]))
    try:
        weights, _ = nnls(design[is_reported], total.reports[is_reported])
    except RuntimeError:  # it did not converge
        return []
    return [stratum for stratum, weight in zip(strata, weights, strict=True) if round(weight) == 1]


def _sum_of(strata: Sequence[Member]) -> Floats:
    return np.nansum([stratum.reports for stratum in strata], axis=0)


def _mismatch(total: Member, strata: Sequence[Member]) -> float:
    missed = np.nansum(np.abs(_sum_of(strata) - total.reports))
    return float(missed / max(np.nansum(np.abs(total.reports)), 1))
