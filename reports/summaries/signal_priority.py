"""The regions to look at first."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from epidb.domain.signal import Signal
from epidb_reports.queries.alerts import Alert, urgency
from epidb_reports.queries.situations import (
    DECLINING,
    GROWING,
    HIGH,
    NO_DATA,
    TOO_FEW,
)
from epidb_reports.queries.triage import Triage
from epidb_reports.summaries.series import SeriesSummary, Trend

PLACES_NAMED = 3
"""A reader is sent to so many regions at most."""
TREND_POINTS = {"growing": 2, "likely growing": 1}
INTENSITY_POINTS = {"very high": 2, "high": 1}


class Cause(StrEnum):
    """Why a region is named, in the words that follow its name."""

    ALERT = "under alert"
    OTHER_SIGNAL = "under alert on another signal"
    ALARM_IN_DECLINE = "declining, but above what was expected"
    HIGH_AND_GROWING = "high and likely to rise"
    GROWING = "likely to rise"
    HIGH = "high, and not declining"


class Priority(NamedTuple):
    region: SeriesSummary
    cause: Cause


def look_first(
    signal: Signal,
    places: Sequence[SeriesSummary],
    regions: Sequence[SeriesSummary],
    alerts: Sequence[Alert],
    triage: Triage,
) -> list[Priority]:
    """The `places` that have alerts, in the alerts' order, then the `regions` of most concern.

    `alerts` are the signal's own. Those of its disease's other signals count unless they may be
    chance, as the briefing has one card for them all.
    """
    related = [
        alert
        for alert in triage.alerts
        if signal.disease
        and alert.signal.disease == signal.disease
        and not triage.may_be_chance(alert)
    ]
    by_code = {place.key.region: place for place in places}
    named: dict[str, Priority] = {}
    for alert in sorted({*alerts, *related}, key=lambda alert: (urgency(alert), alert.key)):
        for place in filter(None, map(by_code.get, alert.regions)):
            if cause := _cause(alert, place, triage):
                named.setdefault(place.key.region, Priority(place, cause))
    for priority in _of_concern(regions):
        named.setdefault(priority.region.key.region, priority)
    return list(named.values())[:PLACES_NAMED]


def _cause(alert: Alert, place: SeriesSummary, triage: Triage) -> Cause | None:
    """None for a place on its way back down to a limit, and for a few cases that may be chance."""
    is_declining = place.direction in DECLINING
    if alert.is_receding or (place.trend is Trend.TOO_FEW and triage.may_be_chance(alert)):
        return None
    if place.key.id not in alert.row.series_ids:
        return None if is_declining else Cause.OTHER_SIGNAL
    return Cause.ALARM_IN_DECLINE if is_declining and not alert.is_of_rule else Cause.ALERT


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
