"""The regions to look at first."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from epidb_reports.queries.alerts import Alert
from epidb_reports.queries.situations import (
    DECLINING,
    GROWING,
    HIGH,
    NO_DATA,
    TOO_FEW,
)
from epidb_reports.summaries.series import SeriesSummary

PLACES_NAMED = 3
"""A reader is sent to so many regions at most."""
TREND_POINTS = {"growing": 2, "likely growing": 1}
INTENSITY_POINTS = {"very high": 2, "high": 1}


class Cause(StrEnum):
    """Why a region is named, in the words that follow its name."""

    ALERT = "under alert"
    ALARM_IN_DECLINE = "declining, but well above what was expected"
    HIGH_AND_GROWING = "high and likely to rise"
    GROWING = "likely to rise"
    HIGH = "high, and not declining"


class Priority(NamedTuple):
    region: SeriesSummary
    cause: Cause


def look_first(
    places: Sequence[SeriesSummary], regions: Sequence[SeriesSummary], alerts: Sequence[Alert]
) -> list[Priority]:
    """The `places` that have alerts, in the alerts' order, then the `regions` of most concern."""
    named: dict[int, Priority] = {}
    for priority in (*_with_alerts(places, alerts), *_of_concern(regions)):
        named.setdefault(priority.region.key.id, priority)
    return list(named.values())[:PLACES_NAMED]


def _with_alerts(places: Sequence[SeriesSummary], alerts: Sequence[Alert]) -> Iterator[Priority]:
    """A place that is on its way back down to a rule's limit is passed over."""
    by_id = {place.key.id: place for place in places}
    for alert in alerts:
        for place in filter(None, map(by_id.get, alert.row.series_ids)):
            if place.direction in DECLINING and not alert.is_of_rule:
                yield Priority(place, Cause.ALARM_IN_DECLINE)
            elif not alert.is_receding:
                yield Priority(place, Cause.ALERT)


def _of_concern(regions: Sequence[SeriesSummary]) -> Iterator[Priority]:
    """Trend and intensity count alike. Among equals, the highest rate comes first."""
    candidates = [
        region
        for region in regions
        if _points(region)
        and region.direction not in (*DECLINING, TOO_FEW, NO_DATA)
        and not region.has_few_tests
    ]
    have_rates = all(region.per_100k is not None for region in candidates)

    def concern(region: SeriesSummary) -> tuple[int, float]:
        level = region.per_100k if have_rates else region.newest
        return _points(region), level or 0

    for region in sorted(candidates, key=concern, reverse=True):
        if region.direction not in GROWING:
            yield Priority(region, Cause.HIGH)
        elif _sound_intensity(region) in HIGH:
            yield Priority(region, Cause.HIGH_AND_GROWING)
        else:
            yield Priority(region, Cause.GROWING)


def _points(region: SeriesSummary) -> int:
    trend = TREND_POINTS.get(region.direction, 0)
    return trend + INTENSITY_POINTS.get(_sound_intensity(region), 0)


def _sound_intensity(region: SeriesSummary) -> str:
    """Empty where it has none, or one that is not to be taken at its word."""
    return "" if region.intensity_caveat else region.intensity or ""
