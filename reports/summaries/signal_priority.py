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
from epidb_reports.summaries.series_course import Course, movement

PLACES_NAMED = 3
"""A reader is sent to so many regions at most."""
TREND_POINTS = {"growing": 2, "likely growing": 1}
INTENSITY_POINTS = {"very high": 2, "high": 1}


class Cause(StrEnum):
    """Why a region with an alert is named."""

    ALERT = "under alert"
    OTHER_SIGNAL = "under alert on another signal"
    ALARM_IN_DECLINE = "declining, but above what was expected"


class Priority(NamedTuple):
    region: SeriesSummary
    cause: str
    """The words that follow its name."""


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
    subsided = {alert.row.series_id for alert in alerts if alert.has_subsided}
    for priority in _of_concern([region for region in regions if region.key.id not in subsided]):
        named.setdefault(priority.region.key.region, priority)
    return list(named.values())[:PLACES_NAMED]


def _cause(alert: Alert, place: SeriesSummary, triage: Triage) -> Cause | None:
    """None for a place whose rise is over, and for a few cases that may be chance."""
    is_declining = place.direction in DECLINING
    if alert.is_receding or alert.has_subsided:
        return None
    if place.trend is Trend.TOO_FEW and triage.may_be_chance(alert):
        return None
    if place.key.id not in alert.row.series_ids:
        return None if is_declining else Cause.OTHER_SIGNAL
    return Cause.ALARM_IN_DECLINE if is_declining and not alert.is_of_rule else Cause.ALERT


def _of_concern(regions: Sequence[SeriesSummary]) -> Iterator[Priority]:
    """Those that are forecast to fall come last.

    Otherwise trend and intensity count alike, and among equals the highest rate comes first.
    """
    candidates = [
        region
        for region in regions
        if _points(region)
        and region.direction not in (*DECLINING, TOO_FEW, NO_DATA)
        and not region.has_few_tests
    ]
    have_rates = all(region.per_100k is not None for region in candidates)

    def concern(region: SeriesSummary) -> tuple[bool, int, float]:
        level = region.per_100k if have_rates else region.newest
        return not _is_forecast_to_fall(region), _points(region), level or 0

    for region in sorted(candidates, key=concern, reverse=True):
        yield Priority(region, _why_of_concern(region))


def _why_of_concern(region: SeriesSummary) -> str:
    """A trend is of the recent course, so it is never put as a promise of a rise."""
    classes = []
    if _sound_intensity(region) in HIGH:
        classes.append("high")
    if region.direction in GROWING:
        classes.append(region.direction)
    words = " and ".join(classes)
    if _is_forecast_to_fall(region):
        return f"{words}, but forecast to fall"
    return words if region.direction in GROWING else f"{words}, and not declining"


def _is_forecast_to_fall(region: SeriesSummary) -> bool:
    """It ends lower than it is now, and does not rise first."""
    if region.course in (None, Course.PEAKS):
        return False
    now, last = region.path[[0, -1]]
    return movement(now, last, is_headcount=region.signal.kind.is_headcount) < 0


def _points(region: SeriesSummary) -> int:
    trend = TREND_POINTS.get(region.direction, 0)
    return trend + INTENSITY_POINTS.get(_sound_intensity(region), 0)


def _sound_intensity(region: SeriesSummary) -> str:
    """Empty where it has none, or one that is not to be taken at its word."""
    return "" if region.intensity_caveat else region.intensity or ""
