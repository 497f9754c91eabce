"""A report's rows, with the summary of each of its series and signals."""

from collections.abc import Mapping
from dataclasses import dataclass

from epidb_reports.queries.report import Report, load_report
from epidb_reports.queries.results import Results
from epidb_reports.queries.rows import Connection
from epidb_reports.queries.scores import Scores, load_scores
from epidb_reports.sections import Study
from epidb_reports.summaries.series import SeriesSummaries
from epidb_reports.summaries.series_inputs import summarise_series
from epidb_reports.summaries.series_notes import PlainWords, plain_words
from epidb_reports.summaries.signal import SignalSummary, summarise_signals
from epidb_reports.summaries.track_record import TrackRecords, summarise_track_records


@dataclass(frozen=True)
class ReportSummary(Report):
    situations: SeriesSummaries
    signals: Mapping[str, Mapping[str, SignalSummary]]
    """By source, and then by the signal's name."""
    scores: Scores
    track_records: TrackRecords
    words: PlainWords
    """For the stored notes."""


def summarise_report(
    connection: Connection, results: Results, comparison: Study | None
) -> ReportSummary:
    report = load_report(connection, results, comparison)
    words = plain_words(results)
    summaries = {
        source.name: summarise_series(
            connection, source, report.situations[source.name], report.holds, words
        )
        for source in results.sources
    }
    signals = {
        source.name: summarise_signals(
            results,
            source,
            summaries[source.name].values(),
            report.alerts[source.name],
            report.triage,
        )
        for source in results.sources
    }
    scores = load_scores(connection, results)
    return ReportSummary(
        **{**vars(report), "situations": summaries},
        signals=signals,
        scores=scores,
        track_records=summarise_track_records(connection, scores, signals),
        words=words,
    )
