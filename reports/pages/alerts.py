"""The page of alerts: the user's rules, the alarms by rank, and the series that came near."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from epidb.domain.gazetteer import aliases_of
from epidb.wording import counted
from epidb_reports.formats import listed, long_date, number, signal_title, step_date
from epidb_reports.pages.alert_csv import span_labels, write_alert_files
from epidb_reports.pages.site import Site
from epidb_reports.queries.alerts import Alert
from epidb_reports.queries.situations import Situation
from epidb_reports.queries.triage import by_chance_text
from epidb_reports.source_titles import source_title
from epidb_reports.summaries.near_misses import NEAR, NearMiss, find_near_misses
from epidb_reports.summaries.report import ReportSummary
from epidb_reports.summaries.series import Trend

ALERTS_PAGE = "alerts.html"
MOST_NEAR_MISSES = 20
"""More would be a list of noise."""


class Cell(NamedTuple):
    text: str
    order: float | str | None = None
    """What its column is sorted by, if not the text."""


class AlertLine(NamedTuple):
    alert: Alert
    trend: str | None
    """Of its one series, which tells why a place far above its limit may be low on the list."""
    date_note: str
    """Where its data end before the briefing's date."""


class Group(NamedTuple):
    """A list of alerts that are told in sentences."""

    id: str
    title: str
    order: str
    lines: list[AlertLine]


def alert_line(report: ReportSummary, alert: Alert) -> AlertLine:
    series = report.situations[alert.row.source][alert.row.series_ids[0]]
    has_trend = alert.is_of_rule and series.trend is not Trend.NOT_ASSESSED
    is_behind = series.origin < report.triage.origin
    return AlertLine(
        alert,
        trend=series.trend.value if has_trend else None,
        date_note=f"Data to {long_date(series.origin)}." if is_behind else "",
    )


def write_alerts(site: Site, link: str, report: ReportSummary) -> None:
    triage = report.triage
    write_alert_files(site, report)
    records = triage.records()
    near_misses = find_near_misses(triage, report.situations)
    site.page(
        link,
        "alerts.html",
        triage=triage,
        origin=triage.origin,
        groups=_groups(report),
        rates=listed([f"{number(100 * rate)}%" for rate in triage.rates], "or"),
        alarms=list(_alarms(report, records)),
        near_misses=[_near_miss_row(report, miss) for miss in near_misses[:MOST_NEAR_MISSES]],
        near_count=len(near_misses),
        near=NEAR,
    )


def _groups(report: ReportSummary) -> list[Group]:
    triage = report.triage
    groups = [
        Group(
            "alerts",
            "Your rules",
            "Those furthest above their limit come first, allowing for chance in small numbers. "
            "Those that are declining come last.",
            [alert_line(report, alert) for alert in triage.alerts if alert.is_of_rule],
        ),
        Group(
            "outbreaks",
            "New outbreaks",
            "Those that rose most come first.",
            [alert_line(report, alert) for alert in triage.outbreaks],
        ),
    ]
    return [group for group in groups if group.lines]


def _alarms(report: ReportSummary, records: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    for alert, record in zip(report.triage.ranked, records, strict=True):
        situations = report.situations[alert.row.source]
        members = [situations[series_id] for series_id in alert.row.series_ids]
        situation = members[0]
        source = next(source for source in report.triage.sources if source.name == record["source"])
        by_chance, ratio = record["as_strong_by_chance"], record["ratio"]
        yield {
            "alert": alert,
            "rank": record["rank"],
            "members": [
                (report.results.name(key.region), source.link(key.region, key.signal.name))
                for key in (member.key for member in members)
                if alert.is_cluster
            ],
            "signal": _title(report, source.name, situation),
            "search": _search_entry(report, alert, members),
            "steps": Cell(counted(record["steps"], situation.step.noun), record["steps"]),
            **{
                name: Cell(situation.show(record[name]), record[name])
                for name in ("observed", "expected", "excess")
            },
            "ratio": Cell(number(ratio), ratio),
            "score": _score(record["score"]),
            "by_chance": Cell(by_chance_text(by_chance), by_chance),
            "met_since": Cell(step_date(record["met_since"], situation.step), record["met_since"]),
        }


def _search_entry(
    report: ReportSummary, alert: Alert, members: Sequence[Situation]
) -> dict[str, Any]:
    """An alarm is found by its signal too, and a cluster by any of its regions."""
    title = _title(report, alert.row.source, members[0])
    regions = [report.results.regions[member.key.region] for member in members]
    aliases = [name for region in regions for name in (region.name, *aliases_of(region))]
    aliases += [region.code.rpartition("-")[2] for region in regions]
    aliases.append(f"{alert.place} {title}")
    return {"code": alert.row.region, "name": alert.place, "aliases": aliases}


def _near_miss_row(report: ReportSummary, miss: NearMiss) -> dict[str, Any]:
    source, situation, newest = miss
    code = situation.key.region
    span = span_labels(situation, str(situation.origin))
    return {
        "place": report.results.name(code),
        "link": source.link(code, situation.signal.name),
        "signal": _title(report, source.name, situation),
        "value": Cell(situation.show(newest.value), newest.value),
        "expected": Cell(situation.show(newest.expected), newest.expected),
        "limit": Cell(situation.show(newest.upper), newest.upper),
        "score": _score(newest.score),
        "csv_labels": {"region": code, "source": source.name, **span},
    }


def _title(report: ReportSummary, source: str, situation: Situation) -> str:
    title = signal_title(situation.signal)
    return f"{title} ({source_title(source)})" if len(report.results.sources) > 1 else title


def _score(score: float) -> Cell:
    return Cell(f"{score:.1f}", score)
