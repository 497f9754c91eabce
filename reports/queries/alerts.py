"""A run's alerts, each with a sentence about it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any

import sqlalchemy as sa

from epidb.domain.gazetteer import find_country, find_state
from epidb.domain.signal import Signal
from epidb.store.data.panel import stored_sources
from epidb.store.data.signals import load_signals
from epidb.store.results.outbox import AlertKey, OwedAlert, owed_alerts
from epidb.wording import counted
from epidb_reports.formats import long_date, signal_title
from epidb_reports.queries.alert_briefs import brief_text
from epidb_reports.queries.alert_rows import AlertRow, load_alert_rows
from epidb_reports.queries.alert_text import AlertText
from epidb_reports.queries.results import Results, Source, load_sources
from epidb_reports.queries.situations import DECLINING, GROWING, Situation, load_situations

SENT = (
    *("run_id", "source", "region", "signal", "origin", "rule", "kind", "horizon", "target_date"),
    *("value", "threshold", "probability", "expected", "since"),
)
"""The columns of `v_alerts` that a webhook and the report's CSV file are given first."""
SENT_LAST = ("alert_id", "met_since", "regions", "score")
"""Those that follow the sentence."""
USERS_KINDS = ("threshold", "intensity")
"""The kinds of alert that the user's own rules raise."""
SUBSIDED_FALL = 0.75
"""A rise is plainly over once the series is down by this share from the high of its alert."""


class Tier(IntEnum):
    """The kinds of alert, in the order in which they are listed."""

    RULE = auto()
    OUTBREAK = auto()
    RANKED = auto()


@dataclass(frozen=True)
class Alert:
    row: AlertRow
    place: str
    link: str
    text: str
    """What follows the place's name."""
    brief: str
    """The same in a line, without the date of the newest step."""
    table_note: str
    """What a table of its figures must add to them."""
    has_break: bool
    """The text says that it was listed before its `met_since`."""
    is_receding: bool
    """It is above a rule's limit now, but declining."""
    has_subsided: bool
    """It is far below its high, and is not growing again."""
    signal: Signal
    regions: tuple[str, ...]
    """The codes of its one region, or of a cluster's members with the strongest first."""

    @property
    def sentence(self) -> str:
        return f"{self.place}: {self.text}"

    @property
    def is_new(self) -> bool:
        return bool(self.row.is_new)

    @property
    def is_of_rule(self) -> bool:
        """Whether one of the user's own rules raised it."""
        return self.row.kind in USERS_KINDS

    @property
    def is_cluster(self) -> bool:
        return self.row.kind == "cluster"

    @property
    def is_newly_met(self) -> bool:
        """On a first run every alert is new, though the data may have met it for weeks."""
        return self.is_new and not self.row.was_met_earlier

    @property
    def badge(self) -> str:
        if not self.is_new:
            return ""
        return "New" if self.is_newly_met else "First listed"

    @property
    def since_note(self) -> str:
        """For an older alert whose text does not say since when it has held."""
        if self.is_new or self.row.was_met_earlier or self.has_break:
            return ""
        return f"Listed since {long_date(self.row.since)}."

    @property
    def times_limit(self) -> float:
        """How many times its limit it is. A count is taken at the low end of its 95% interval,
        about (sqrt(count) - 1)^2, so that 3 against a limit of 1 does not lead the list."""
        value, limit = self.row.value, self.row.threshold
        if self.signal.kind.is_headcount:
            return max(math.sqrt(value) - 1, 0) ** 2 / max(limit, 1)
        return value / limit if limit else math.inf

    @property
    def key(self) -> AlertKey:
        return AlertKey(self.row.began_in, self.row.series_id, self.row.rule)

    @property
    def record(self) -> dict[str, Any]:
        first = {name: getattr(self.row, name) for name in SENT}
        last = {name: getattr(self.row, name) for name in SENT_LAST}
        return {**first, "text": self.sentence, **last}

    def webhook_record(self, owed: OwedAlert) -> dict[str, Any]:
        text = self.sentence
        if owed.has_lapsed:
            text += " It has since lapsed."
        elif owed.late_since:
            text += f" Sent late: it was raised at {owed.late_since} UTC, and still holds."
        is_late = owed.has_lapsed or owed.late_since is not None
        return {**self.record, "text": text, "lapsed": owed.has_lapsed, "late": is_late}


def load_alerts(
    connection: sa.Connection, results: Results, source: Source, situations: Mapping[int, Situation]
) -> list[Alert]:
    """In the order of `urgency`. `situations` are the source's, by series."""
    with_pages = {(key.region, key.signal.name) for key, _ in source.targets}
    elsewhere = _signals_elsewhere(connection, source)
    rows = load_alert_rows(connection, source)
    alarms = [row for row in rows if row.kind == "unexpected"]
    alarms.sort(key=lambda row: -(row.priority or 0))
    alerts = []
    for row in rows:
        members = [situations[series_id] for series_id in row.series_ids]
        signal, codes = members[0].signal, [member.key.region for member in members]
        names_source = not elsewhere.isdisjoint([signal.name, signal_title(signal).lower()])
        places = [results.regions[code].name for code in codes]
        neighbours = _neighbours(results, row, codes, alarms) if row.kind == "cluster" else []
        text = AlertText(row, members, names_source, places, neighbours)
        linked = row.region if (row.region, signal.name) in with_pages else codes[0]
        alerts.append(
            Alert(
                row=row,
                place=_place(results, row, codes[0]),
                link=source.link(linked, signal.name),
                text=str(text),
                brief=brief_text(text),
                table_note=text.table_note,
                has_break=text.has_break,
                is_receding=_is_receding(row, members[0]),
                has_subsided=_has_subsided(row, members[0]),
                signal=signal,
                regions=tuple(codes),
            )
        )
    return sorted(alerts, key=urgency)


def _is_receding(row: AlertRow, situation: Situation) -> bool:
    return row.kind in USERS_KINDS and not row.horizon and situation.direction in DECLINING


def _has_subsided(row: AlertRow, situation: Situation) -> bool:
    if row.horizon or row.fall_from_peak < SUBSIDED_FALL:
        return False
    step_before = situation.history(2)[0]
    is_growing_again = situation.direction in GROWING and row.value > step_before
    return not is_growing_again


def _neighbours(
    results: Results, cluster: AlertRow, members: Sequence[str], alarms: Sequence[AlertRow]
) -> list[str]:
    """The names of the regions in alarm that have the signal, parent and level of a member."""
    groups = {(results.regions[code].parent, results.regions[code].level) for code in members}
    regions = [results.regions[row.region] for row in alarms if row.signal == cluster.signal]
    return [region.name for region in regions if (region.parent, region.level) in groups]


def _place(results: Results, row: AlertRow, first_member: str) -> str:
    """A cluster's parent is not among the stored regions if it has no data of its own."""
    if row.kind != "cluster":
        return results.name(row.region)
    if row.region != first_member:
        if row.region in results.regions:
            return f"A cluster in {results.name(row.region)}"
        country, _, state = row.region.partition("-")
        if parent := find_state(country, row.region) if state else find_country(country):
            return f"A cluster in {parent.name}"
    return f"A cluster of {counted(len(row.series_ids), 'region')}"


def _signals_elsewhere(connection: sa.Connection, source: Source) -> set[str]:
    """The names and titles of the other sources' signals."""
    return {
        name
        for other in stored_sources(connection)
        if other != source.name
        for signal in load_signals(connection, other).values()
        for name in (signal.name, signal_title(signal).lower())
    }


def urgency(alert: Alert) -> tuple[float, ...]:
    """The user's own rules come first, then fast growth, and then the rest as in `v_triage`.

    Of the rules, those furthest above their limit lead, and those that are declining come last.
    Of the new outbreaks, those that rose most lead.
    """
    row = alert.row
    if row.priority is not None:
        return Tier.RANKED, -row.priority, -(row.score or 0), row.series_id
    if alert.is_of_rule:
        return Tier.RULE, alert.is_receding, -alert.times_limit, -row.value
    return Tier.OUTBREAK, row.threshold - row.value


def owed_records(connection: sa.Connection) -> dict[AlertKey, dict[str, Any]]:
    """What the webhook is told of each alert that it is owed. Those that still hold come first."""
    owed = {alert.key: alert for alert in owed_alerts(connection)}
    alerts = []
    for run_id, name in sorted({(alert.run_id, alert.source) for alert in owed.values()}):
        results = load_sources(connection, {name: run_id}, run_id)
        [source] = results.sources
        situations = load_situations(connection, source)
        alerts += [
            alert
            for alert in load_alerts(connection, results, source, situations)
            if alert.key in owed and owed[alert.key].run_id == run_id
        ]
    alerts.sort(key=lambda alert: (owed[alert.key].has_lapsed, urgency(alert)))
    return {alert.key: alert.webhook_record(owed[alert.key]) for alert in alerts}
