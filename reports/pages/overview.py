"""The first page: alerts and the briefing, then every region on a map and in a table."""

from collections.abc import Collection

from epidb.domain.situation import LIKELY, SURE
from epidb_reports.pages.briefing import compose_briefing
from epidb_reports.pages.compare import largest_changes
from epidb_reports.pages.freshness import describe_data
from epidb_reports.pages.markdown import briefing_markdown, empty_markdown
from epidb_reports.pages.output import INDEX
from epidb_reports.pages.region_table import regions_section
from epidb_reports.pages.site import Site
from epidb_reports.pages.studies import prepare_sections
from epidb_reports.summaries.overview import Overview

MARKDOWN = "briefing.md"
CHANGES_SHOWN = 10
"""The forecasts that moved most since the run before."""


def write_overview(site: Site, link: str, overview: Overview) -> None:
    results = overview.report.results
    views, aliases = regions_section(site, overview)
    freshness = describe_data(overview.states)
    site.csv("data", freshness)

    briefing = compose_briefing(overview)
    site.text(MARKDOWN, briefing_markdown(briefing, results.retraction_label))
    comparison = overview.since_previous
    moved = [largest_changes(comparison, CHANGES_SHOWN)] if comparison else []
    cards = [*briefing.cards, *briefing.older_cards]
    places = {card.about: place for place, card in enumerate(cards)}
    views.sort(key=lambda view: places.get(view["title"], len(cards)))  # those with no card last
    site.page(
        link,
        "overview.html",
        briefing=briefing,
        views=views,
        aliases=aliases,
        sure=SURE,
        likely=LIKELY,
        freshness=freshness.to_dict("records"),
        changes=prepare_sections(site, "forecast", moved),
    )


def write_empty(site: Site, has_data: bool, warnings: Collection[str]) -> None:
    """The first page where there is no forecast to show."""
    site.page(INDEX, "empty.html", has_data=has_data, warnings=warnings)
    if warnings:
        site.text(MARKDOWN, empty_markdown(warnings))
