"""The alerts that are current, in the order to look at them, and how many chance would give."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from epidb.store.results.expectations import Detection, load_detection
from epidb.store.results.latest import require_run
from epidb.wording import counted
from epidb_reports.formats import listed, number
from epidb_reports.queries.alerts import Alert, load_alerts, urgency
from epidb_reports.queries.alerts_past import PastAlarms, load_past_alarms
from epidb_reports.queries.results import Results, Source, load_latest, load_results
from epidb_reports.queries.situations import Situations, load_situations
from epidb_reports.source_titles import source_title

OLD_DAYS = 90
"""The alerts of a source so far behind the freshest are history, as in `v_triage`."""
HARDLY_EVER = 0.01
"""A smaller number of alarms by chance is not spelled out."""
BRIEFED = 5
"""So many alerts fit on the briefing's printed page."""
PLACES_KEPT = 2
"""Of those, so many are kept for new outbreaks, and for alarms that are hardly chance."""
HARDLY_CHANCE = 0.05
"""Chance would give an alarm so strong, in any of the series, in one run of twenty."""
CAUSES = {
    "threshold": "from your own rules",
    "intensity": "from your own rules",
    "growth": "for fast growth in a new outbreak",
    "unexpected": "for a series in alarm",
    "cluster": "for a cluster",
}
"""By the kind of alert."""
COLUMNS = (
    *("rank", "source", "region", "name", "signal", "origin", "kind", "regions", "steps"),
    *("observed", "expected", "excess", "ratio", "score", "met_since", "is_new", "judged"),
    *("by_chance", "as_strong_by_chance", "alert_id"),
)
"""Those of `v_triage` that a reader needs, and the region's name."""


@dataclass(frozen=True)
class Triage:
    sources: Sequence[Source]
    """Those that are current."""
    history: Mapping[str, int]
    """For each other source that has alerts, their number."""
    alerts: Sequence[Alert]
    """The user's rules, then fast growth, and then the alarms and clusters by their rank."""
    detections: Sequence[Detection]
    past: PastAlarms

    @property
    def origin(self) -> date:
        """The last date of the freshest data."""
        return max(source.panel.cut.origin for source in self.sources)

    @property
    def ranked(self) -> list[Alert]:
        return [alert for alert in self.alerts if alert.row.priority is not None]

    @property
    def alarms(self) -> list[Alert]:
        return [alert for alert in self.ranked if not alert.is_cluster]

    @property
    def clusters(self) -> list[Alert]:
        return [alert for alert in self.ranked if alert.is_cluster]

    @property
    def unranked(self) -> list[Alert]:
        return [alert for alert in self.alerts if alert.row.priority is None]

    @property
    def outbreaks(self) -> list[Alert]:
        return [alert for alert in self.alerts if alert.row.kind == "growth"]

    @cached_property
    def briefed(self) -> list[Alert]:
        """The first alerts in their order, with room made for what the user's rules would hide.

        An alarm is left out if it would repeat a new outbreak's numbers.
        """
        growing = [alert.row.series_ids for alert in self.outbreaks]
        alarms = [alert for alert in self.ranked if alert.row.series_ids not in growing]
        strong = [alert for alert in alarms if not self.may_be_chance(alert)]
        kept = [*self.outbreaks[:1], *strong, *self.outbreaks[1:]][:PLACES_KEPT]
        preferred = dict.fromkeys([*kept, *self.unranked[:BRIEFED], *alarms[:BRIEFED]])
        return sorted(list(preferred)[:BRIEFED], key=self.alerts.index)

    def may_be_chance(self, alert: Alert) -> bool:
        """Only an alarm or a cluster may be."""
        return alert.row.rarity is not None and alert.row.rarity * self.judged >= HARDLY_CHANCE

    @property
    def causes_line(self) -> str:
        """Empty where `chance_line` accounts for every alert."""
        if not self.unranked:
            return ""
        causes = Counter(CAUSES[alert.row.kind] for alert in self.alerts)
        total = (
            f"There {'is' if len(self.alerts) == 1 else 'are'} {counted(len(self.alerts), 'alert')}"
        )
        if len(causes) == 1:
            return f"{total} {next(iter(causes))}."
        return f"{total}: {listed([f'{count:,} {cause}' for cause, count in causes.items()])}."

    @property
    def judged(self) -> int:
        return sum(detection.judged for detection in self._raising)

    @property
    def by_chance(self) -> float:
        return sum(detection.judged * detection.false_alarm_rate for detection in self._raising)

    @property
    def rates(self) -> list[float]:
        """There are several only if sources were last fitted with different settings."""
        return sorted({detection.false_alarm_rate for detection in self._raising})

    @property
    def _raising(self) -> list[Detection]:
        return [detection for detection in self.detections if detection.raises_alerts]

    @property
    def chance_line(self) -> str:
        if not self.detections:
            return "This run has no expected values stored. Run epidb fit for one that has."
        if not self._raising:
            return "The built-in alerts are turned off, by the setting unexpected_alerts."
        if not self.judged:
            return "No series could be set against an expected value. Their pages say why."
        alarms, clusters = len(self.alarms), len(self.clusters)
        line = (
            f"Of {self.judged:,} series judged, {number(alarms) if alarms else 'none'} "
            f"{'are' if alarms > 1 else 'is'} in alarm. "
            f"Chance alone would give {by_chance_text(self.by_chance, hedged=True)}."
        )
        if clusters:
            verb = "are" if clusters > 1 else "is"
            line += f" There {verb} also {counted(clusters, 'cluster')}."
        return line

    @property
    def history_line(self) -> str:
        if not self.history:
            return ""
        sources = [
            f"{source_title(name)} ({counted(count, 'alert')})"
            for name, count in self.history.items()
        ]
        return (
            f"Sources that are over {OLD_DAYS} days behind the freshest are left out: "
            f"{listed(sources)}. Their alerts are on their regions' pages."
        )

    def records(self) -> list[dict[str, Any]]:
        """One for each of `ranked`, with the keys of `COLUMNS`."""
        judged, by_chance = self.judged, self.by_chance
        records = []
        for rank, alert in enumerate(self.ranked, 1):
            row = alert.row
            assert row.steps_observed is not None
            assert row.steps_expected is not None
            assert row.rarity is not None
            cells = row._asdict() | {
                "rank": rank,
                "name": alert.place,
                "steps": row.step_count,
                "observed": row.steps_observed,
                "expected": row.steps_expected,
                "excess": row.steps_observed - row.steps_expected,
                "ratio": row.steps_observed / row.steps_expected if row.steps_expected else None,
                "is_new": alert.is_new,
                "judged": judged,
                "by_chance": by_chance,
                "as_strong_by_chance": judged * row.rarity,
            }
            records.append({name: cells[name] for name in COLUMNS})
        return records


def is_current(origin: date, freshest: date) -> bool:
    """Whether data that end on `origin` are news, and not history."""
    return (freshest - origin).days <= OLD_DAYS


def by_chance_text(alarms: float, *, hedged: bool = False) -> str:
    """A mean number of alarms: whole from 10 on, and else to two significant digits."""
    if alarms < HARDLY_EVER:
        return f"under {HARDLY_EVER}"
    text = number(round(alarms) if alarms >= 10 else float(f"{alarms:.2g}"))
    return f"about {text}" if hedged else text


def triage_of_run(connection: sa.Connection, run_id: int | None) -> Triage:
    """With None, of each source's latest run, as the report is."""
    results = load_latest(connection) if run_id is None else None
    results = results or load_results(connection, require_run(connection, run_id))
    situations = {source.name: load_situations(connection, source) for source in results.sources}
    alerts = {
        source.name: load_alerts(connection, results, source, situations[source.name])
        for source in results.sources
    }
    return load_triage(connection, results, situations, alerts)


def load_triage(
    connection: sa.Connection,
    results: Results,
    situations: Situations,
    alerts: Mapping[str, Sequence[Alert]],
) -> Triage:
    """`alerts` is by source."""
    newest = max(source.panel.cut.origin for source in results.sources)
    current = [source for source in results.sources if is_current(source.panel.cut.origin, newest)]
    names = [source.name for source in current]
    detections = [load_detection(connection, source.fitted_in, source.name) for source in current]
    raising = [
        source
        for source, detection in zip(current, detections, strict=True)
        if detection and detection.raises_alerts
    ]
    return Triage(
        sources=current,
        history={name: len(old) for name, old in alerts.items() if old and name not in names},
        alerts=sorted((alert for name in names for alert in alerts[name]), key=urgency),
        detections=list(filter(None, detections)),
        past=load_past_alarms(connection, results, raising, situations),
    )
