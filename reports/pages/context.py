"""What a region's page sets beside a signal: nowcast, thresholds, peak and leading signals."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from epidb.domain.period import Period
from epidb.domain.signal import disease_family
from epidb.store.results.situations import THRESHOLDS
from epidb_reports.formats import compact, signal_title
from epidb_reports.queries.nowcasts import Nowcast
from epidb_reports.queries.peaks import Peak
from epidb_reports.queries.results import Source
from epidb_reports.queries.situations import Situation, Situations

RELATED_STEPS = 40
"""Related signals are drawn for so many weeks or months, enough to show a season."""
MOST_RELATED = 5
"""More lines than this could not be told apart."""


def chart_data(
    source: Source, situation: Situation, nowcast: Nowcast | None, peak: Peak | None
) -> dict[str, Any]:
    """For the page's scripts. Of daily counts, a week's thresholds are spread over its days."""
    signal, origin, period = situation.signal, source.panel.cut.origin, source.panel.period
    chart: dict[str, Any] = {"label": signal.label, "stratum": signal.stratum}
    chart["group"] = repr((signal.label, signal.kind.value, signal.disease, signal.outcome))
    if situation.row.method:
        limits = np.array([getattr(situation.row, name) for name in THRESHOLDS], float)
        chart["thresholds"] = compact(limits / (situation.span if situation.adds_up else 1))
        chart["method"] = situation.row.method
    if nowcast:
        lines = {name: compact(getattr(nowcast, name)) for name in ("value", "lower", "upper")}
        chart["nowcast"] = {"days": _texts(period.shift(origin, -nowcast.periods_back)), **lines}
    if peak:
        days = _texts(period.shift(origin, list(peak.chances)))
        chart["peak"] = {"days": days, "chances": compact(np.array(list(peak.chances.values())))}
    return chart


def _texts(days: np.ndarray) -> list[str]:
    return days.astype(str).tolist()


@cache
def _last_dates(step: Period, origin: date, count: int) -> list[str]:
    return _texts(step.shift(origin, np.arange(1 - count, 1)))


class Relatives:
    """Finds a series' other signals of the same disease and region, in any source."""

    def __init__(self, situations: Situations) -> None:
        self._by_disease: dict[tuple[str, str], list[tuple[str, Situation]]] = defaultdict(list)
        for source, by_series in situations.items():
            for situation in by_series.values():
                if (
                    family := disease_family(situation.signal.disease)
                ) and not situation.signal.stratum:
                    self._by_disease[situation.key.region, family].append((source, situation))

    def of(self, situation: Situation) -> Iterator[dict[str, Any]]:
        """With their newest values' late reports estimated, and only if they are recent."""
        family = disease_family(situation.signal.disease) or ""
        start: date = situation.step.after(situation.origin, -RELATED_STEPS)
        others = [
            (source, other)
            for source, other in self._by_disease.get((situation.key.region, family), ())
            if other.origin > start and other.key.id != situation.key.id
        ]
        if not others:
            return
        for source, other in [("", situation), *others[:MOST_RELATED]]:
            values = other.history(max(other.step.between(start, other.origin), 1))
            values[-1] = np.nan if other.newest is None else other.newest
            if (values > 0).any():
                days = _last_dates(other.step, other.origin, len(values))
                title = signal_title(other.signal) + (f" ({source})" if source else "")
                yield {"title": title, "days": days, "values": compact(values)}
