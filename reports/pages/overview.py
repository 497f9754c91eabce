"""The first page: alerts and the briefing, then every region on a map and in a table."""

from collections import defaultdict
from collections.abc import Collection

from epidb_reports.formats import age, long_date, some_of
from epidb_reports.pages.briefing import briefing_cards
from epidb_reports.pages.compare import largest_changes
from epidb_reports.pages.freshness import describe_data
from epidb_reports.pages.holds import describe_hold
from epidb_reports.pages.markdown import briefing_markdown
from epidb_reports.pages.output import INDEX
from epidb_reports.pages.region_table import regions_section
from epidb_reports.pages.site import Site
from epidb_reports.pages.studies import prepare_sections
from epidb_reports.summaries.overview import Overview

MARKDOWN = "briefing.md"
REGIONS_NAMED = 3
"""A warning names so many regions."""
CHANGES_SHOWN = 10
"""The forecasts that moved most since the run before."""


def write_overview(site: Site, link: str, overview: Overview) -> None:
    results, triage = overview.report.results, overview.report.triage
    views, aliases = regions_section(site, overview)
    freshness = describe_data(overview.states)
    site.csv("data", freshness)

    cards = briefing_cards(overview)
    title = f"Briefing to {long_date(results.sources[0].panel.cut.origin)}"
    warnings = _warnings(overview)
    labels = [results.retraction_label] if results.retraction_label else []
    site.text(MARKDOWN, briefing_markdown(title, labels + warnings, triage, cards))
    comparison = overview.since_previous
    moved = [largest_changes(comparison, CHANGES_SHOWN)] if comparison else []
    order = [card.about for card in cards]
    views.sort(key=lambda view: [*order, view["title"]].index(view["title"]))
    site.page(
        link,
        "overview.html",
        title=title,
        warnings=warnings,
        triage=triage,
        cards=cards,
        views=views,
        aliases=aliases,
        freshness=freshness.to_dict("records"),
        changes=prepare_sections(site, "forecast", moved),
    )


def write_empty(site: Site, has_data: bool, warnings: Collection[str]) -> None:
    """The first page where there is no forecast to show."""
    site.page(INDEX, "empty.html", has_data=has_data, warnings=warnings)
    if warnings:
        site.text(MARKDOWN, briefing_markdown("No forecasts", list(warnings), None, []))


def _warnings(overview: Overview) -> list[str]:
    """What a reader must know before believing the briefing, or its silence."""
    warnings = [describe_hold(hold) for hold in overview.report.holds]
    warnings += [
        f"{outage.source} could not be read on {long_date(outage.date)}, so its last good data was "
        f"used, if any. {outage.message}"
        for outage in overview.outages
    ]
    warnings += [
        f"{late.source} is late: its data end on {long_date(late.last_date)}, {age(late.days_old)} "
        f"ago, and are normally no more than {late.late_after} days old."
        for late in overview.late_sources
    ]
    warnings += [
        f"The forecasts of {source.name} are not operational forecasts, but from the "
        f"{source.run.purpose} in run {source.run.run_id}."
        for source in overview.report.results.sources
        if source.run.purpose != "operational"
    ]
    warnings += overview.retractions
    unchecked = defaultdict(list)
    for by_series in overview.report.situations.values():
        for situation in by_series.values():
            for line in (situation.row.unchecked or "").splitlines():
                place = overview.report.results.name(situation.key.region)
                unchecked[situation.signal.name, line].append(place)
    return warnings + [
        f"An alert on {signal} could not be checked in {some_of(places, REGIONS_NAMED)} ({line})."
        for (signal, line), places in unchecked.items()
    ]
