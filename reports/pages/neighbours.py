"""The pages that a region's page links to: its other sources', its parent's and its parts'."""

from collections import defaultdict
from collections.abc import Sequence

from epidb.domain.signal import Signal, disease_family
from epidb.store.data.panel import SeriesKey
from epidb_reports.formats import signal_title
from epidb_reports.pages.sentences import Link
from epidb_reports.queries.results import Results, Source
from epidb_reports.source_titles import source_title
from epidb_reports.summaries.signal import AGGREGATE


class Neighbours:
    """Of the pages of one source."""

    def __init__(self, results: Results, source: Source) -> None:
        self._results, self._source = results, source
        self._signals: dict[tuple[str, str], list[Signal]] = defaultdict(list)
        for other in results.sources:
            for key, _ in other.targets:
                self._signals[other.name, key.region].append(key.signal)
        self._parts: dict[str | None, list[str]] = defaultdict(list)
        for code in {code for _, code in self._signals}:
            self._parts[results.regions[code].parent].append(code)

    def elsewhere(self, code: str, signal: Signal) -> list[Link]:
        """The place in each other source, at a signal of the same disease if it has one."""
        links = []
        for source in self._results.sources:
            signals = self._signals.get((source.name, code))
            if signals and source.name != self._source.name:
                closest = _closest(signals, signal)
                title = f"{signal_title(closest)} ({source_title(source.name)})"
                links.append(Link(title, source.link(code, closest.name)))
        return links

    def parent(self, code: str, signal: Signal) -> Link | None:
        parent = self._results.regions[code].parent
        return self._link(parent, signal) if parent else None

    def parts(self, code: str, signal: Signal) -> list[Link]:
        """By name, those that have this signal or, if none has, one that stands for it."""
        codes = self._parts_with(code, signal) or self._parts.get(code, [])
        return sorted(filter(None, (self._link(part, signal) for part in codes)))

    def is_whole(self, key: SeriesKey) -> bool:
        """Whether it is a count that is made up of other series of the run."""
        signal = key.signal
        has_strata = signal.stratum is None and any(
            other.stratum and _counts(other) == _counts(signal)
            for other in self._signals[self._source.name, key.region]
        )
        is_aggregate = self._results.regions[key.region].level == AGGREGATE
        has_parts = key.parts or self._parts_with(key.region, signal)
        return signal.kind.is_headcount and bool(has_parts or has_strata or is_aggregate)

    def _parts_with(self, code: str, signal: Signal) -> list[str]:
        return [
            part
            for part in self._parts.get(code, ())
            if signal in self._signals.get((self._source.name, part), ())
        ]

    def leading(self, code: str, signal: Signal) -> list[str]:
        """The titles of the place's signals of the same disease in other sources."""
        return [
            signal_title(other)
            for source in self._results.sources
            for other in self._signals.get((source.name, code), ())
            if source.name != self._source.name
            and _is_same_disease(other, signal)
            and other.stratum == signal.stratum
        ]

    def _link(self, code: str, signal: Signal) -> Link | None:
        """To its page of this source or else to another's that has the same disease."""
        for source in (self._source, *self._results.sources):
            if not (signals := self._signals.get((source.name, code))):
                continue
            closest = _closest(signals, signal)
            if source is self._source or _is_same_disease(closest, signal):
                return Link(self._results.regions[code].name, source.link(code, closest.name))
        return None


def _counts(signal: Signal) -> tuple[object, ...]:
    """What a stratum has in common with its total."""
    return signal.kind, signal.disease, signal.outcome


def _is_same_disease(signal: Signal, other: Signal) -> bool:
    family = disease_family(signal.disease)
    return family is not None and family == disease_family(other.disease)


def _closest(signals: Sequence[Signal], wanted: Signal) -> Signal:
    def likeness(signal: Signal) -> tuple[bool, ...]:
        return (
            signal.name == wanted.name,
            _is_same_disease(signal, wanted),
            signal.stratum == wanted.stratum,
            signal.outcome == wanted.outcome,
        )

    return max(signals, key=likeness)
