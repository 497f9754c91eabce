"""One signal of one source over its regions: the whole, the counts by class, and where to look."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epidb.domain.region import GROUP, Region
from epidb.domain.signal import Signal
from epidb_reports.formats import signal_title
from epidb_reports.queries.alerts import Alert
from epidb_reports.queries.results import Results, Source
from epidb_reports.queries.situations import DECLINING, GROWING, HIGH, Situation
from epidb_reports.queries.triage import Triage
from epidb_reports.source_titles import source_title
from epidb_reports.summaries.series import SeriesSummary, Trend
from epidb_reports.summaries.signal_priority import Priority, look_first

AGGREGATE = "aggregate"
"""The level of a publisher's own total of some regions."""
PARTS_PER_NEIGHBOUR = 5
"""A country with so many states for each other country is the whole, as the US is with Palau."""
SIZE_STEPS = 8
"""The largest region is found from so many weeks or months, so that it seldom changes."""


@dataclass(frozen=True)
class Tally:
    """How many of some regions are in each class."""

    total: int
    trends: Counter[str]
    """By `Trend`. Every region has one, so they add up to `total`."""
    intensities: Counter[str]
    """Without the regions that have no intensity."""

    @classmethod
    def of(cls, regions: Collection[SeriesSummary]) -> "Tally":
        return cls(
            total=len(regions),
            trends=Counter(region.trend for region in regions),
            intensities=Counter(filter(None, (region.intensity for region in regions))),
        )

    @property
    def growing(self) -> int:
        """Or likely to be."""
        return sum(self.trends[name] for name in GROWING)

    @property
    def declining(self) -> int:
        """Or likely to be."""
        return sum(self.trends[name] for name in DECLINING)

    @property
    def high(self) -> int:
        """Or very high."""
        return sum(self.intensities[name] for name in HIGH)

    @property
    def with_trend(self) -> int:
        """Those whose reports are enough to have one, if only an unclear one."""
        neither = self.trends[Trend.STEADY] + self.trends[Trend.UNCLEAR]
        return self.growing + self.declining + neither

    @property
    def with_intensity(self) -> int:
        return self.intensities.total()

    @property
    def few_have_trend(self) -> bool:
        """Under half do, so that few growing would read as good news."""
        return self.with_trend < self.total / 2

    @property
    def few_have_intensity(self) -> bool:
        """Under half do."""
        return self.with_intensity < self.total / 2


@dataclass(frozen=True)
class SignalSummary:
    source: Source
    signal: Signal
    series: Mapping[str, SeriesSummary]
    """All of the signal's, by region code."""
    whole: SeriesSummary | None
    """That of the region which holds the others, such as a country beside its states."""
    regions: Sequence[SeriesSummary]
    """Those that are counted. No place is among them twice: the whole, groups, aggregates and
    the parts of another counted region are left out."""
    subregions: Sequence[SeriesSummary]
    """The parts of counted regions, such as counties beside their states."""
    alerts: Sequence[Alert]
    """The signal's, in the order of the Alerts page."""
    _triage: Triage

    @property
    def title(self) -> str:
        return f"{signal_title(self.signal)} ({source_title(self.source.name)})"

    @cached_property
    def tally(self) -> Tally:
        return Tally.of(self.regions)

    @property
    def listed_regions(self) -> Sequence[SeriesSummary]:
        """As `regions`, but a whole that has no parts is a region too."""
        return self.regions or list(self.series.values())

    def growing_in(self, previous: Mapping[int, Situation]) -> int | None:
        """`Tally.growing` in an earlier run, by series. None unless it had all of these regions."""
        if any(region.key.id not in previous for region in self.regions):
            return None
        return sum(previous[region.key.id].direction in GROWING for region in self.regions)

    def tally_of(self, codes: Collection[str]) -> Tally:
        """For a map of some of the regions, or of the parts of one."""
        return Tally.of([place for place in self._places if place.key.region in codes])

    @cached_property
    def lead(self) -> SeriesSummary:
        """The whole or, where there is none, the largest region that has a newest report."""
        return self.whole or max(self.listed_regions, key=_size)

    @cached_property
    def look_first(self) -> list[Priority]:
        return look_first(self.signal, self._places, self.regions, self.alerts, self._triage)

    @property
    def _places(self) -> list[SeriesSummary]:
        return [*self.regions, *self.subregions]


def summarise_signals(
    results: Results,
    source: Source,
    situations: Iterable[SeriesSummary],
    alerts: Sequence[Alert],
    triage: Triage,
) -> dict[str, SignalSummary]:
    """For each of the source's signals, in the order of their names."""
    by_signal: dict[Signal, dict[str, SeriesSummary]] = defaultdict(dict)
    for situation in situations:
        by_signal[situation.signal][situation.key.region] = situation
    summaries = {}
    for signal in sorted(by_signal, key=lambda signal: signal.name):
        series = by_signal[signal]
        whole = _find_whole(series, results.regions)
        places = [code for code in _places(series, results.regions) if code != whole]
        outermost = set(_outermost(places, results.regions))
        summaries[signal.name] = SignalSummary(
            source=source,
            signal=signal,
            series=series,
            whole=series[whole] if whole else None,
            regions=[series[code] for code in places if code in outermost],
            subregions=[series[code] for code in places if code not in outermost],
            alerts=[alert for alert in alerts if alert.signal == signal],
            _triage=triage,
        )
    return summaries


def _places(codes: Iterable[str], regions: Mapping[str, Region]) -> list[str]:
    return [code for code in codes if regions[code].level not in (GROUP, AGGREGATE)]


def _outermost(codes: Collection[str], regions: Mapping[str, Region]) -> list[str]:
    """Those that lie within none of the others."""
    known = set(codes)

    def is_within_another(code: str) -> bool:
        parent = regions[code].parent
        if parent is None:
            return False
        return parent in known or (parent in regions and is_within_another(parent))

    return [code for code in codes if not is_within_another(code)]


def _find_whole(codes: Collection[str], regions: Mapping[str, Region]) -> str | None:
    """A place that holds all or nearly all of the others, or else the only aggregate."""
    places = _places(codes, regions)
    outermost = _outermost(places, regions)
    part_counts = Counter(regions[code].parent for code in places)
    aggregates = [code for code in codes if regions[code].level == AGGREGATE]
    if outermost:
        largest = max(outermost, key=lambda code: part_counts[code])
        neighbour_count = len(outermost) - 1
        if part_counts[largest] >= PARTS_PER_NEIGHBOUR * neighbour_count:
            return largest
    return aggregates[0] if len(aggregates) == 1 else None


def _size(situation: SeriesSummary) -> tuple[bool, float]:
    has_reported = situation.newest is not None
    if situation.population and not situation.signal.kind.is_headcount:
        return has_reported, situation.population
    return has_reported, float(np.nansum(situation.history(SIZE_STEPS)))
