"""The other signals that a region's page sets beside one, since they may lead it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np

from epidb.domain.signal import disease_family
from epidb_reports.formats import UNITS, compact, signal_title
from epidb_reports.queries.situations import Situation, Situations
from epidb_reports.source_titles import source_title

RELATED_STEPS = 40
"""Related signals are drawn for so many weeks or months, enough to show a season."""
MOST_RELATED = 5
"""More lines than this could not be told apart."""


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
                title = signal_title(other.signal, "new")
                yield {
                    "title": f"{title} ({source_title(source)})" if source else title,
                    "unit": UNITS.get(other.signal.kind, ""),
                    "period": other.step.noun,
                    "first": str(other.step.after(other.origin, 1 - len(values))),
                    "values": compact(values),
                }
