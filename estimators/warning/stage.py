"""The early warning for all of a source's series."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from estimators.numerics.threads import one_thread
from estimators.warning.clusters import find_clusters
from estimators.warning.expectations import expectations_of
from estimators.warning.findings import Cluster, Expectation
from estimators.warning.history import FEWEST_STEPS
from estimators.warning.judged import Judged
from estimators.warning.watched import Watched

TOO_SHORT = f"an expected value needs reports of {FEWEST_STEPS} earlier weeks or months"


@dataclass
class Warnings:
    expectations: dict[tuple[str, str], Expectation] = field(default_factory=dict)
    """By region and signal."""
    clusters: list[Cluster] = field(default_factory=list)


def warn(all_watched: Sequence[Watched], false_alarm_rate: float) -> Warnings:
    """Each signal's regions are judged together, since they borrow from each other.

    Users' groups borrow from the regions, but lend them nothing and are in no cluster.
    """
    by_signal = defaultdict(list)
    for watched in sorted(all_watched, key=lambda watched: watched.region):
        if np.isfinite(watched.values[:-1]).sum() >= FEWEST_STEPS:
            by_signal[watched.signal].append(watched)
    warnings = Warnings()
    for signal, regions in sorted(by_signal.items()):
        places = [watched for watched in regions if not watched.is_group]
        expectations: list[Expectation] = []
        with one_thread(), np.errstate(all="ignore"):
            if places:
                judged = Judged(places, false_alarm_rate)
                expectations += expectations_of(judged)
                warnings.clusters += find_clusters(judged)
            if len(places) < len(regions):
                expectations += expectations_of(Judged(regions, false_alarm_rate))
        for expectation in expectations:
            warnings.expectations.setdefault((expectation.region, signal), expectation)
    return warnings
