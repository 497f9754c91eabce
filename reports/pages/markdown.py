"""The briefing as Markdown, for mail or chat."""

import re
from collections.abc import Iterable

from epidb_reports.formats import capital
from epidb_reports.pages.alerts import AlertLine
from epidb_reports.pages.briefing import Briefing
from epidb_reports.pages.cards import Card
from epidb_reports.pages.highlights import Highlight
from epidb_reports.pages.sentences import as_text
from epidb_reports.queries.alerts import Alert
from epidb_reports.queries.triage import Triage

ALERTS_SHOWN = 25
"""More would make too long a message."""
ALARMS_SHOWN = 5
"""Of the ranked alarms, many of which are chance, only the first are named."""
MARKUP = re.compile(r"[\\`*_\[\]<>|~#&$]|^[-+=]|:(?=//)|(?<=www)\.")
ZERO_WIDTH_SPACE = "\u200b"


def plain(text: str) -> str:
    """So that no name from a user's file becomes markup, a link or a mention."""
    text = MARKUP.sub(lambda markup: f"\\{markup[0]}", " ".join(text.split()))
    return re.sub(r"^(\d+)([.)] )", r"\1\\\2", text).replace("@", f"@{ZERO_WIDTH_SPACE}")


def briefing_markdown(briefing: Briefing, retraction_label: str | None) -> str:
    """The first screen, and then what it folds away."""
    notices = briefing.notices
    warnings = filter(None, [retraction_label, *notices.urgent, notices.standing])
    blocks = [f"# {briefing.title}", *(f"> {plain(warning)}" for warning in warnings)]
    if briefing.alerts_heading:
        lines = [*map(_brief_line, briefing.alerts), *map(_highlight, briefing.alert_highlights)]
        blocks += [f"## {briefing.alerts_heading}", "\n".join(lines)]
    for card in briefing.cards:
        blocks += [f"## {plain(briefing.card_title(card))}", *_card_text(card)]
    if briefing.highlights:
        blocks += ["## Also", "\n".join(map(_highlight, briefing.highlights))]
    if details := _details(briefing):
        blocks += ["## Details", *details]
    return "\n\n".join(filter(None, blocks)) + "\n"


def empty_markdown(warnings: Iterable[str]) -> str:
    return "\n\n".join(["# No forecasts", *(f"> {plain(warning)}" for warning in warnings)]) + "\n"


def _brief_line(line: AlertLine) -> str:
    alert = line.alert
    badge = "**New.** " if alert.is_newly_met else ""
    trend = f"The trend is {line.trend}." if line.trend else ""
    return f"- {badge}{plain(f'{alert.place}: {alert.brief} {trend} {line.date_note}')}"


def _highlight(highlight: Highlight) -> str:
    return f"- **{highlight.label}.** {plain(as_text(highlight.sentence))}"


def _card_text(card: Card) -> list[str]:
    where = f" in {plain(card.badged_place)}" if card.badged_place else ""
    classes = f" **{capital(', '.join(card.badges))}{where}.**" if card.badges else ""
    text = " ".join(map(as_text, card.paragraphs))
    return [f"*{plain(card.about)}.*{classes} {plain(text)}", plain(card.trust.verdict)]


def _details(briefing: Briefing) -> list[str]:
    blocks = []
    if briefing.notices.minor:
        blocks += ["### Notes on the data", *map(plain, briefing.notices.minor)]
    if briefing.triage.alerts:
        blocks += _alerts_in_full(briefing.triage)
    for card in briefing.cards:
        if card.details:
            blocks += [f"### More on {plain(card.disease)}", plain(" ".join(card.details))]
    for card in briefing.older_cards:
        heading = f"### Older data: {plain(briefing.card_title(card))}"
        blocks += [heading, *_card_text(card), plain(" ".join(card.details))]
    return blocks


def _alerts_in_full(triage: Triage) -> list[str]:
    """Those of the first screen are always among them."""
    alerts = triage.alerts
    wanted = {*triage.unranked[:ALERTS_SHOWN], *triage.ranked[:ALARMS_SHOWN], *triage.briefed}
    lines = [_full_line(alert) for alert in alerts if alert in wanted]
    share = f" ({len(lines)} of {len(alerts):,})" if len(lines) < len(alerts) else ""
    return [f"### Alerts in full{share}", "\n".join(lines)]


def _full_line(alert: Alert) -> str:
    badge = f"**{alert.badge}.** " if alert.badge else ""
    return f"- {badge}{plain(alert.sentence)}"
