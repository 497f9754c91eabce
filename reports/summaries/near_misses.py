"""The series that are not in alarm, but came near to it."""

from statistics import NormalDist
from typing import NamedTuple

from epidb_reports.queries.results import Source
from epidb_reports.queries.situations import AgainstExpected, Situation, Situations
from epidb_reports.queries.triage import Triage

NEAR = 5
"""Chance alone gives a near miss's score up to this many times as often as an alarm's."""
HIGHEST_NEAR_RATE = 0.5
"""At a higher rate, a value that is under the expected one would be a near miss."""


class NearMiss(NamedTuple):
    source: Source
    situation: Situation
    newest: AgainstExpected


def find_near_misses(triage: Triage, situations: Situations) -> list[NearMiss]:
    """The nearest first. Those that are listed already, alone or in a cluster, are left out."""
    listed_ids = {series_id for alert in triage.ranked for series_id in alert.row.series_ids}
    rates = {
        detection.source: detection.false_alarm_rate
        for detection in triage.detections
        if detection.raises_alerts
    }
    misses = []
    for source in triage.sources:
        if source.name not in rates:
            continue
        near_rate = min(NEAR * rates[source.name], HIGHEST_NEAR_RATE)
        least_score = NormalDist().inv_cdf(1 - near_rate)
        for series_id, situation in situations[source.name].items():
            newest = situation.against_expected
            if not newest or newest.is_alarm or series_id in listed_ids:
                continue
            if newest.score > least_score:
                misses.append(NearMiss(source, situation, newest))
    return sorted(misses, key=lambda miss: -miss.newest.score)
