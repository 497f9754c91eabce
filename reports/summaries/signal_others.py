"""What a disease's other signals show that the one on its card does not."""

from collections.abc import Iterable
from typing import NamedTuple

from epidb_reports.summaries.series import SeriesSummary, Trend
from epidb_reports.summaries.signal import SignalSummary


class OtherSignal(NamedTuple):
    summary: SignalSummary
    trend: Trend | None
    """In the region that the card tells of, if it points another way there."""
    alarms: int
    clusters: int


def telling_others(shown: SignalSummary, others: Iterable[SignalSummary]) -> list[OtherSignal]:
    """Those with another trend or with alarms. Growth comes first, and then the most alarms."""
    telling = []
    for summary in others:
        trend = _other_trend(shown.lead, summary.series.get(shown.lead.key.region))
        kinds = [alert.row.kind for alert in summary.alerts]
        other = OtherSignal(summary, trend, kinds.count("unexpected"), kinds.count("cluster"))
        if other.trend or other.alarms or other.clusters:
            telling.append(other)
    return sorted(telling, key=_weight, reverse=True)


def _other_trend(shown: SeriesSummary, other: SeriesSummary | None) -> Trend | None:
    """An unclear trend contradicts nothing."""
    if other is None or other.trend_sign == shown.trend_sign:
        return None
    return other.trend if other.trend_sign or other.trend is Trend.STEADY else None


def _weight(other: OtherSignal) -> tuple[bool, int]:
    return other.trend in (Trend.GROWING, Trend.LIKELY_GROWING), other.alarms + other.clusters
