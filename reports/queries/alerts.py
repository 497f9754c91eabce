"""A run's alerts, each with a sentence about it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa

from epidb.domain.period import Period
from epidb.domain.signal import Signal
from epidb.store.results.outbox import AlertKey, owed_alerts
from epidb_reports.formats import amount, chance, in_sentence, signal_title, step_ending
from epidb_reports.queries.results import Results, Source, load_sources
from epidb_reports.queries.rows import read_rows

SENT = (
    "run_id",
    "source",
    "region",
    "signal",
    "origin",
    "rule",
    "kind",
    "horizon",
    "target_date",
    "value",
    "threshold",
    "probability",
    "expected",
    "since",
)
"""The columns of `v_alerts` that a webhook and the report's CSV file are given, besides the id."""
BUILT_IN = ("unexpected", "growth")
"""The kinds of alert that no rule of the user's raises."""


class AlertRow(NamedTuple):
    """A row of `v_alerts`."""

    run_id: int
    source: str
    region: str
    signal: str
    origin: str
    rule: str
    kind: str
    horizon: int
    target_date: str
    value: float
    threshold: float
    probability: float
    expected: float | None
    basis: str | None
    since: str
    began_in: int
    is_new: bool
    alert_id: str
    reported: float | None
    """Of the newest step, from `v_situations`."""


@dataclass(frozen=True)
class Alert:
    row: AlertRow
    series_id: int
    place: str
    link: str
    text: str
    """What follows the place's name."""

    @property
    def sentence(self) -> str:
        return f"{self.place}: {self.text}"

    @property
    def is_new(self) -> bool:
        return bool(self.row.is_new)

    @property
    def key(self) -> AlertKey:
        return AlertKey(self.row.began_in, self.series_id, self.row.rule)

    @property
    def record(self) -> dict[str, Any]:
        columns = {name: getattr(self.row, name) for name in SENT}
        return {**columns, "text": self.sentence, "alert_id": self.row.alert_id}

    def webhook_record(self, has_lapsed: bool) -> dict[str, Any]:
        text = f"{self.sentence} It has since lapsed." if has_lapsed else self.sentence
        return {**self.record, "text": text, "lapsed": has_lapsed}


def load_alerts(connection: sa.Connection, results: Results, source: Source) -> list[Alert]:
    """The user's own rules come first; then the new ones, and those furthest above their limit."""
    rows = read_rows(
        connection,
        AlertRow,
        "SELECT a.*, s.reported FROM v_alerts a JOIN v_situations s USING (run_id, source, region, "
        "signal) WHERE run_id = :id AND source = :source ORDER BY region, signal, rule",
        id=source.run.run_id,
        source=source.name,
    )
    keys = {(key.region, key.signal.name): key for key, _ in source.targets}
    alerts = []
    for row in rows:
        key = keys[row.region, row.signal]
        text = _describe(row, key.signal, *source.window)
        link = source.link(key.region, key.signal.name)
        alerts.append(Alert(row, key.id, results.name(key.region), link, text))
    return sorted(alerts, key=urgency)


def urgency(alert: Alert) -> tuple[bool, bool, float]:
    value, threshold = alert.row.value, alert.row.threshold
    return alert.row.kind in BUILT_IN, not alert.is_new, threshold**0.5 - value**0.5


def owed_records(connection: sa.Connection) -> dict[AlertKey, dict[str, Any]]:
    """What the webhook is told of each alert that it is owed. Those that still hold come first."""
    owed = {alert.key: alert for alert in owed_alerts(connection)}
    alerts = []
    for run_id, name in sorted({(alert.run_id, alert.source) for alert in owed.values()}):
        results = load_sources(connection, {name: run_id}, run_id)
        alerts += [
            alert
            for alert in load_alerts(connection, results, results.sources[0])
            if alert.key in owed and owed[alert.key].run_id == run_id
        ]
    alerts.sort(key=lambda alert: (owed[alert.key].has_lapsed, urgency(alert)))
    return {alert.key: alert.webhook_record(owed[alert.key].has_lapsed) for alert in alerts}


def _roughly(count: float) -> str:
    return "under 1" if count < 1 else f"about {round(count):,}"


def _describe(row: AlertRow, signal: Signal, step: Period, span: int) -> str:
    """`span` is the periods in a step."""
    what = in_sentence(signal_title(signal))
    if span > 1 and not (signal.kind.is_count or signal.kind.is_cumulative):
        what = f"the daily mean of {what}"
    when = step_ending(row.target_date, step)
    value = amount(row.value, signal.kind)
    limit = amount(row.threshold, signal.kind)
    if value != amount(row.reported, signal.kind):
        value = f"an estimated {value}"
    if row.kind == "unexpected":
        assert row.expected is not None
        expected = _roughly(row.expected)
        return f"{what} reached {value} in {when}, where {expected} would be expected {row.basis}."
    if row.kind == "growth":
        before = _roughly(row.threshold)
        return (
            f"{what} reached {value} in {when}, up from {before} a {step.noun} shortly "
            "before. This looks like a new outbreak that is growing fast."
        )
    if not row.horizon and row.probability == 1:
        return f"{what} stood at {value} in {when}, above {limit} ({row.rule})."
    return (
        f"the chance is {chance(row.probability)} that {what} "
        f"{'will be' if row.horizon else 'stood'} above {limit} in {when} ({row.rule})."
    )
