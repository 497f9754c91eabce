"""All that the first screen says. The page and its Markdown only lay it out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from epidb.wording import counted
from epidb_reports.formats import long_date
from epidb_reports.pages.alerts import AlertLine, alert_line
from epidb_reports.pages.cards import Card, briefing_cards
from epidb_reports.pages.highlights import Highlight, alert_highlights, other_highlights
from epidb_reports.pages.notices import Notices, gather_notices
from epidb_reports.pages.small_chart import KEY
from epidb_reports.queries.triage import Triage, is_current
from epidb_reports.summaries.overview import Overview


@dataclass(frozen=True)
class Briefing:
    origin: date
    """The last date of the freshest data."""
    notices: Notices
    triage: Triage
    alerts: Sequence[AlertLine]
    alert_highlights: Sequence[Highlight]
    cards: Sequence[Card]
    older_cards: Sequence[Card]
    """Of the sources that are so far behind that their alerts are left out too."""
    highlights: Sequence[Highlight]

    @property
    def title(self) -> str:
        return f"Briefing to {long_date(self.origin)}"

    @property
    def alerts_heading(self) -> str:
        """Empty where nothing was watched, since "No alerts" would then reassure."""
        shown, total = len(self.alerts), len(self.triage.alerts)
        if not total:
            return "No alerts" if self.triage.judged or self.alert_highlights else ""
        return counted(total, "alert") if shown == total else f"{shown} of {total:,} alerts"

    @property
    def chart_key(self) -> dict[str, str]:
        """The lines that some chart has."""
        charts = filter(None, (card.chart for card in self.cards))
        drawn = {name for chart in charts for name in chart.paths}
        return {name: words for name, words in KEY.items() if name in drawn}

    def card_title(self, card: Card) -> str:
        if card.origin == self.origin:
            return card.disease
        return f"{card.disease}, to {long_date(card.origin)}"


def compose_briefing(overview: Overview) -> Briefing:
    report = overview.report
    origin = report.triage.origin
    cards = briefing_cards(overview)
    return Briefing(
        origin=origin,
        notices=gather_notices(overview),
        triage=report.triage,
        alerts=[alert_line(report, alert) for alert in report.triage.briefed],
        alert_highlights=alert_highlights(report),
        cards=[card for card in cards if is_current(card.origin, origin)],
        older_cards=[card for card in cards if not is_current(card.origin, origin)],
        highlights=other_highlights(overview),
    )
