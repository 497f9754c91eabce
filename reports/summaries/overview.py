"""All that the first page shows."""

from dataclasses import dataclass

import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.store.data.freshness import Freshness, source_freshness
from epidb.store.results.latest import retraction_notices
from epidb_reports.queries.comparison import Comparison, compare_with_previous
from epidb_reports.queries.freshness import (
    Outage,
    SourceState,
    is_overtaken,
    load_outages,
    source_states,
)
from epidb_reports.queries.nowcasts import filled_steps, load_nowcasts
from epidb_reports.queries.other_teams import load_team_names
from epidb_reports.queries.results import Headline, Source, headline_fans
from epidb_reports.queries.situations import Situation, Situations, load_situations
from epidb_reports.summaries.report import ReportSummary


@dataclass(frozen=True)
class Overview:
    """Its methods read what is wanted only of the few series and models that the page picks."""

    report: ReportSummary
    states: list[SourceState]
    outages: list[Outage]
    overtaken_sources: list[str]
    """Those that have data from after the origin shown."""
    late_sources: list[Freshness]
    """Today's lateness says nothing of a past origin, and is then left out."""
    other_teams: list[str]
    retractions: list[str]
    """Of the latest forecasts that a retraction took away."""
    since_previous: Comparison | None
    previous_situations: Situations
    _connection: sa.Connection

    def headline_fans(self, source: Source) -> dict[int, Headline]:
        return headline_fans(self._connection, source)

    def filled_steps(self, source: Source, situation: Situation) -> Floats:
        nowcasts = load_nowcasts(self._connection, source, [situation.key.id])
        return filled_steps(situation, nowcasts.get(situation.key.id))


def load_overview(connection: sa.Connection, report: ReportSummary) -> Overview:
    since_previous = compare_with_previous(connection, report.results)
    previous_sources = since_previous.old.sources if since_previous else []
    is_latest = report.results.last_run is None
    freshness = source_freshness(connection)
    overtaken = [
        source.name
        for source in report.results.sources
        if source.name in freshness and is_overtaken(connection, source, freshness[source.name])
    ]
    is_look_back = len(overtaken) == len(report.results.sources)
    return Overview(
        report=report,
        states=source_states(connection, report.results),
        outages=load_outages(connection),
        overtaken_sources=overtaken,
        late_sources=[
            source
            for source in freshness.values()
            if source.complaint and source.source not in overtaken and not is_look_back
        ],
        other_teams=load_team_names(connection, report.results),
        retractions=list(retraction_notices(connection).values()) if is_latest else [],
        since_previous=since_previous,
        previous_situations={
            source.name: load_situations(connection, source) for source in previous_sources
        },
        _connection=connection,
    )
