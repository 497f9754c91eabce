"""The Models page: each signal's verdict, the table that it rests on, and any other samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epidb.domain.period import Period
from epidb.store.results.complete_scores import RECORD
from epidb.store.results.latest import BACKTEST, EXPERIMENT, OPERATIONAL
from epidb.store.results.track_record import OUTSIDE
from epidb_reports.formats import long_date, signal_title
from epidb_reports.pages.score_tables import Board, detail_tables, ranking_tables, replay_table
from epidb_reports.pages.score_terms import TEAM_TERMS, TERMS
from epidb_reports.pages.site import Site
from epidb_reports.pages.tables import CsvFiles, Table
from epidb_reports.pages.teams import how_to_compare
from epidb_reports.pages.trust import Trust, describe_trust, describe_waiting
from epidb_reports.queries.scores import PURPOSE_TITLES, Scores
from epidb_reports.queries.trust import REPLAY
from epidb_reports.sections import Section
from epidb_reports.source_titles import source_title
from epidb_reports.summaries.report import ReportSummary
from epidb_reports.summaries.track_record import TrackRecord

SAMPLE_TITLES = {
    OPERATIONAL: "Routine runs",
    BACKTEST: "Backtests",
    REPLAY: "A replay of past dates",
    EXPERIMENT: "Experiments",
    OUTSIDE: "Other teams alone",
}
NO_RUN_SCORED = (
    "Scores of every model appear as later data arrive. To compare the models now, run epidb "
    "backtest --start DATE --end DATE, and then epidb report."
)
SHOWN_TITLE = "The forecasts shown in this report"
OF_DAYS = (
    "These data are daily, and “no change” repeats the last day, which may be a weekend's low or "
    "a zero. That is easy to beat, so the comparison flatters the models."
)
OF_TOTALS = "The scores are of the running total."


@dataclass(frozen=True)
class SignalPart:
    title: str
    record: TrackRecord
    trust: Trust
    notes: Sequence[str]
    """On how its scores are to be read."""
    leading: Sequence[Table]
    """The ranking that holds the verdict's figures."""
    details: Sequence[Table]
    """More of the same sample."""
    other_samples: Mapping[str, Sequence[Table]]
    """By their titles."""

    @property
    def tables(self) -> list[Table]:
        of_others = [table for tables in self.other_samples.values() for table in tables]
        return [*self.leading, *self.details, *of_others]


def write_models(site: Site, link: str, report: ReportSummary) -> None:
    scores = report.scores
    replays = _replays(report)
    periods = {source.name: source.period for source in scores.sources.values()}
    periods |= {source.name: source.panel.period for source in report.results.sources}
    parts = [
        _signal_part(record, periods[record.source], scores, replays)
        for record in report.track_records.values()
    ]
    tables = [table for part in parts for table in part.tables]
    downloads = CsvFiles(site, "models", tables)
    has_teams = scores.ranked["outside"].any()
    hints = [NO_RUN_SCORED] if scores.ranked.empty else []
    site.page(
        link,
        "models.html",
        signals=parts,
        downloads=downloads,
        hints=list(filter(None, [*hints, how_to_compare(scores.ranked)])),
        terms=TERMS | TEAM_TERMS if has_teams else TERMS,
        has_charts=any(map(downloads.chart, tables)),
    )


def _signal_part(
    record: TrackRecord, period: Period, scores: Scores, replays: Section
) -> SignalPart:
    rankings: dict[str, list[Table]] = {}
    details: dict[str, list[Table]] = {}
    titles = {}
    for purpose, title in SAMPLE_TITLES.items():
        if purpose == REPLAY:
            if record.model and REPLAY in record.samples and OPERATIONAL not in record.samples:
                sample = record.samples[REPLAY]
                titles[REPLAY] = title + (", with hindsight" if sample.hindsight else "")
                table = replay_table(sample, record.model, titles[REPLAY])
                rankings[REPLAY] = [replace(table, download=replays)]
        elif board := _board(record, purpose, scores):
            name = SHOWN_TITLE if record.is_only_shown(purpose) else title
            titles[purpose] = name + _caveats(board.sums)
            waiting = describe_waiting(board.ranked)
            rankings[purpose] = ranking_tables(board, titles[purpose], waiting)
            details[purpose] = detail_tables(board)
    leading = record.sample.purpose if record.sample else next(iter(rankings), "")
    other_samples = {
        _other_title(record, purpose, titles[purpose]): [
            replace(ranking, heading="The models compared", marked_row=None),
            *apart,
            *details.get(purpose, []),
        ]
        for purpose, (ranking, *apart) in rankings.items()
        if purpose != leading
    }
    return SignalPart(
        title=f"{signal_title(record.signal)} ({source_title(record.source)})",
        record=record,
        trust=describe_trust(record),
        notes=_notes(record, period) if rankings else [],
        leading=rankings.get(leading, []),
        details=details.get(leading, []),
        other_samples=other_samples,
    )


def _other_title(record: TrackRecord, purpose: str, title: str) -> str:
    return title if record.is_only_shown(purpose) else f"Another sample: {title.lower()}"


def _notes(record: TrackRecord, period: Period) -> list[str]:
    notes = []
    if record.signal.kind.is_cumulative:
        notes.append(OF_TOTALS)
    if period is Period.DAY:
        notes.append(OF_DAYS)
    return notes


def _board(record: TrackRecord, purpose: str, scores: Scores) -> Board | None:
    def of_record(table: pd.DataFrame) -> pd.DataFrame:
        return table[(table[RECORD] == [record.source, purpose, record.signal.name]).all(axis=1)]

    ranked = of_record(scores.ranked)
    if ranked.empty:
        return None
    source = scores.sources[record.source]
    sums = of_record(scores.sums)
    sample = PURPOSE_TITLES[purpose] + _caveats(sums)
    return Board(
        file_title=f"{signal_title(record.signal, 'total')} ({record.source}; {sample})",
        period=source.period,
        headline=record.model,
        ranked=ranked,
        sums=sums,
        unmarked=of_record(scores.unmarked),
        regional=of_record(source.regional_errors.assign(source=record.source)),
    )


def _caveats(sums: pd.DataFrame) -> str:
    """To follow a sample's title."""
    text = ", with hindsight" if sums["hindsight"][~sums["outside"]].any() else ""
    if sums["retracted"].any():
        text += ", including forecasts made from a retracted release"
    return text


def _replays(report: ReportSummary) -> Section:
    """For a CSV, those of the signals that have no real-time scores yet."""
    sums = report.scores.sums
    in_real_time = sums[sums["purpose"] == OPERATIONAL]
    scored = set(zip(in_real_time["source"], in_real_time["signal"], strict=True))
    rows = [
        {
            "signal": f"{signal_title(replay.signal, 'total')} ({replay.source})",
            "model": replay.model,
            "forecasts": replay.forecasts,
            "score / baseline": round(replay.wis / (replay.baseline_wis or np.nan), 2),
            "within 50% interval (%)": round(100 * replay.covered_50 / replay.forecasts),
            "within 95% interval (%)": round(100 * replay.covered_95 / replay.forecasts),
            "from": long_date(replay.first_origin),
            "to": long_date(replay.last_origin),
            "hindsight": "yes" if replay.hindsight else "no",
        }
        for replay in report.scores.replays
        if (replay.source, replay.signal.name) not in scored
    ]
    return Section("Replay of recent dates", pd.DataFrame(rows))
