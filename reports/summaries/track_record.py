"""How far each signal's forecasts can be trusted. Every page that says so reads it here."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial

from epidb.domain.headline import rank
from epidb.domain.signal import Signal
from epidb.store.results.latest import BACKTEST, EXPERIMENT, OPERATIONAL
from epidb_reports.queries.results import Source
from epidb_reports.queries.rows import Connection
from epidb_reports.queries.scores import Scores
from epidb_reports.queries.trust import REPLAY, is_counted_alone, scores_by_origin
from epidb_reports.summaries.signal import SignalSummary
from epidb_reports.summaries.verdicts import Sample

SAMPLES = (OPERATIONAL, BACKTEST, REPLAY, EXPERIMENT)
"""In the order in which they are preferred. They are never pooled."""


@dataclass(frozen=True)
class TrackRecord:
    source: str
    signal: Signal
    model: str | None
    """The one whose forecast most regions show. None if epidb has made none."""
    samples: Mapping[str, Sample]
    """That model's, by purpose and in the order of `SAMPLES`."""
    waiting: Mapping[str, int]
    """By purpose and in the same order, its forecasts that wait for complete data, if any do."""
    shown: Sample | None = None
    """The very forecasts that the report shows, once they are scored. They are in `samples` too."""
    has_scored_models: bool = False
    """Whether any model or team has scores for the signal."""

    @property
    def sample(self) -> Sample | None:
        """The one that the verdict rests on."""
        return next(iter(self.samples.values()), None)

    def is_only_shown(self, purpose: str) -> bool:
        """Whether that sample holds nothing but the forecasts that the report shows."""
        return self.shown is not None and self.samples.get(purpose) == self.shown

    @property
    def awaited(self) -> str | None:
        """The purpose whose waiting forecasts will join the verdict's sample, or replace it."""
        in_order = (name for name in SAMPLES if name in self.waiting or name in self.samples)
        purpose = next(in_order, None)
        return purpose if purpose in self.waiting else None


TrackRecords = Mapping[tuple[str, str], TrackRecord]
"""By the names of the source and the signal. The report's own signals come first."""


def summarise_track_records(
    connection: Connection, scores: Scores, signals: Mapping[str, Mapping[str, SignalSummary]]
) -> TrackRecords:
    read_origins = cache(partial(scores_by_origin, connection, scores.incomplete))
    waiting_counts = scores.ranked.set_index(["source", "signal", "model", "purpose"])["waiting"]
    counts = waiting_counts.to_dict()
    scored = set(zip(scores.sums["source"], scores.sums["signal"], strict=True))
    records = {}
    for source, signal, model in _subjects(scores, signals):
        origins = read_origins(source, model) if model else []
        samples = {}
        waiting = {}
        for purpose in SAMPLES:
            rows = [row for row in origins if (row.purpose, row.signal) == (purpose, signal.name)]
            if rows:
                samples[purpose] = Sample(purpose, rows)
            if count := counts.get((source, signal.name, model, purpose)):
                waiting[purpose] = count
        summary = signals.get(source, {}).get(signal.name)
        records[source, signal.name] = TrackRecord(
            source=source,
            signal=signal,
            model=model,
            samples=samples,
            waiting=waiting,
            shown=_shown(connection, summary.source, model, samples) if summary and model else None,
            has_scored_models=(source, signal.name) in scored,
        )
    return records


def _shown(
    connection: Connection, source: Source, model: str, samples: Mapping[str, Sample]
) -> Sample | None:
    sample = samples.get(source.run.purpose)
    if sample is None:
        return None
    origins = [row for row in sample.origins if row.origin == str(source.panel.cut.origin)]
    if origins and is_counted_alone(connection, source, model):
        return Sample(sample.purpose, origins)
    return None


def _subjects(
    scores: Scores, signals: Mapping[str, Mapping[str, SignalSummary]]
) -> Iterator[tuple[str, Signal, str | None]]:
    """The report's signals and then any others that have scores, each with its source and model."""
    for source, summaries in signals.items():
        for summary in summaries.values():
            shown = Counter(filter(None, (series.row.model for series in summary.series.values())))
            model = min(shown, key=lambda model: (-shown[model], rank(model)), default=None)
            yield source, summary.signal, model
    for scored in scores.sources.values():
        derived = {signal.increments_name for signal in scored.signals.values()}
        of_source = scores.ranked[scores.ranked["source"] == scored.name]
        others = scored.signals.keys() - derived - signals.get(scored.name, {}).keys()
        for name in sorted(others & set(of_source["signal"])):
            models = of_source["model"][(of_source["signal"] == name) & ~of_source["outside"]]
            yield scored.name, scored.signals[name], min(models, key=rank, default=None)
