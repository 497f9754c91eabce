"""How far each signal's forecasts can be trusted. Every page that says so reads it here."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial

from epidb.domain.headline import rank
from epidb.domain.signal import Signal
from epidb.store.results.latest import BACKTEST, EXPERIMENT, OPERATIONAL
from epidb_reports.queries.rows import Connection
from epidb_reports.queries.scores import Scores
from epidb_reports.queries.trust import REPLAY, scores_by_origin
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

    @property
    def sample(self) -> Sample | None:
        """The one that the verdict rests on."""
        return next(iter(self.samples.values()), None)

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
        records[source, signal.name] = TrackRecord(source, signal, model, samples, waiting)
    return records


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
