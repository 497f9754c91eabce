"""All that the first page shows."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.domain.event import EventKind
from epidb.store.data.freshness import Freshness, source_freshness
from epidb.store.results.forecasts import load_fans
from epidb.store.results.latest import retraction_notices
from epidb.store.results.run_events import load_findings
from epidb_reports.queries.comparison import Comparison, compare_with_previous
from epidb_reports.queries.freshness import Outage, SourceState, load_outages, source_states
from epidb_reports.queries.nowcasts import filled_steps, load_nowcasts
from epidb_reports.queries.results import MEDIAN_AND_95, Headline, Source, headline_fans
from epidb_reports.queries.situations import Situation, Situations, load_situations
from epidb_reports.queries.trust import TrackRecord, track_records
from epidb_reports.summaries.report import ReportSummary


@dataclass(frozen=True)
class Overview:
    """Its methods read what is wanted only of the few series and models that the page picks."""

    report: ReportSummary
    states: list[SourceState]
    outages: list[Outage]
    late_sources: list[Freshness]
    retractions: list[str]
    """Of the latest forecasts that a retraction took away."""
    since_previous: Comparison | None
    previous_situations: Situations
    _connection: sa.Connection

    def track_records(self, source: Source, signal: str, model: str) -> dict[str, TrackRecord]:
        return track_records(self._connection, source, signal, model)

    def headline_fans(self, source: Source) -> dict[int, Headline]:
        return headline_fans(self._connection, source)

    def filled_steps(self, source: Source, situation: Situation) -> Floats:
        nowcasts = load_nowcasts(self._connection, source, [situation.key.id])
        return filled_steps(situation, nowcasts.get(situation.key.id))

    def breaks(self, source: Source, situation: Situation) -> list[date]:
        """The days of those that its run knew or found, up to the origin."""
        findings = load_findings(self._connection, source.fitted_in)
        found = [event for series_id, event in findings if series_id == situation.key.id]
        return [
            event.start
            for event in (*situation.events, *found)
            if event.kind == EventKind.BREAK and event.start <= situation.origin
        ]

    def steps_ahead(self, source: Source, situation: Situation) -> Floats:
        """For each step, the median and its 95% interval. The last is the one in the text."""
        row = situation.row
        if row.model is None:
            return np.empty((0, 3))
        first = np.array([row.next_value, row.next_lower, row.next_upper])
        last = np.array([row.last_value, row.last_lower, row.last_upper])
        if situation.span > 1 or situation.signal.kind.is_cumulative:
            # Only these two steps are stored as such.
            assert row.last_date is not None
            return np.linspace(first, last, situation.step.between(situation.origin, row.last_date))
        fits = source.fits
        is_headline = (fits["region"] == situation.key.region) & (fits["model"] == row.model)
        fit_id = int(fits["id"][is_headline].iloc[0])
        fan = load_fans(self._connection, [fit_id])[fit_id, situation.key.id, 0]
        return np.vstack([fan[:-1, MEDIAN_AND_95], last])


def load_overview(connection: sa.Connection, report: ReportSummary) -> Overview:
    since_previous = compare_with_previous(connection, report.results)
    previous_sources = since_previous.old.sources if since_previous else []
    is_latest = report.results.last_run is None
    return Overview(
        report=report,
        states=source_states(connection, report.results),
        outages=load_outages(connection),
        late_sources=[
            source for source in source_freshness(connection).values() if source.complaint
        ],
        retractions=list(retraction_notices(connection).values()) if is_latest else [],
        since_previous=since_previous,
        previous_situations={
            source.name: load_situations(connection, source) for source in previous_sources
        },
        _connection=connection,
    )
