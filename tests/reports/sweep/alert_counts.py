"""Sentences that count alerts and alarms. Their subject is the report."""

import json
import re
from collections import Counter

from tests.reports.sweep.figures import items, number, shows_roughly
from tests.reports.sweep.grammar import Grammar
from tests.reports.sweep.past_alarms import is_judged

COUNTS = Grammar()
CAUSES = {
    "from your own rules": ("threshold", "intensity"),
    "for fast growth in a new outbreak": ("growth",),
    "for a series in alarm": ("unexpected",),
    "for a cluster": ("cluster",),
}


def kinds(report):
    return Counter(alert["kind"] for alert in report.alerts)


def named_series(report, names):
    """Those whose region the text names."""
    return [series for series in report.current if series.name in names]


def check_listed(names, count):
    rest = re.search(r" and ([\d,]+) others$", names)
    named = len(items(re.sub(r" \(.*?\)", "", names)))
    assert count <= (named - 1 + number(rest[1]) if rest else named)  # a name may hold "and"


def check_alarms(report, alarms, judged, by_chance):
    assert alarms == kinds(report)["unexpected"]
    assert judged == sum(map(is_judged, report.current))
    assert alarms == sum(bool(row["is_alarm"]) for row in newest_expected(report))
    assert all(row["judged"] == judged for row in report.triage)
    [run] = report.query("SELECT settings FROM v_runs WHERE run_id = ?", report.current[0].run_id)
    expected = judged * json.loads(run["settings"])["false_alarm_rate"]
    assert shows_roughly(by_chance, expected)


def newest_expected(report):
    return [series.expected[series.origin] for series in report.current if is_judged(series)]


@COUNTS.reads("There «is|are» {count} alert[s][:] {text}.")
def causes(report, total, clauses):
    assert total == len(report.alerts)
    counts = dict(reversed(pair) for pair in re.findall(r"([\d,]+) (\D+?)(?:, | and |$)", clauses))
    counts = {cause: number(count) for cause, count in counts.items()} or {clauses: total}
    assert sum(counts.values()) == total
    for cause, count in counts.items():
        assert count == sum(kinds(report)[kind] for kind in CAUSES[cause])


@COUNTS.reads(
    "Of {count} series judged, {count} «is|are» in alarm. Chance alone would give {roughly}."
    "[ There «is|are» also {count} cluster[s].]"
)
def in_alarm(report, judged, alarms, by_chance, clusters):
    check_alarms(report, alarms, judged, by_chance)
    assert (clusters or 0) == kinds(report)["cluster"]


@COUNTS.reads(
    "Above expected. {count} of {count} series, where chance alone would give {roughly}"
    "[, and {count} cluster[s] of regions]."
)
def above_expected(report, alarms, judged, by_chance, clusters):
    in_alarm(report, judged, alarms, by_chance, clusters)


@COUNTS.reads("No series could be set against an expected value. Their pages say why.")
def none_judged(report):
    assert not newest_expected(report)


@COUNTS.reads(
    "For want of «a full and usable newest report[ ({count}) or of earlier reports ({count})]|"
    "earlier reports», {count} series «was|were» not judged."
)
def not_judged(report, unreported, too_short, total):
    assert total == sum(not is_judged(series) for series in report.current)
    assert unreported is None or unreported + too_short == total


@COUNTS.reads("[Not judged. ]{text} «was|were» last seen in alarm.")
@COUNTS.reads("[Not judged. ]Part of the week is already above the alarm limit in {text}.")
def in_doubt(report, names):
    assert any(not is_judged(series) for series in named_series(report, names))


@COUNTS.reads(
    "[Over. ]Lately, {count} alarm[s] «has|have» ended[, of which {count} «was|were» never raised "
    "as an alert]: {text}."
)
def ended(report, count, missed, names):
    soup = report.page("alerts.html").soup
    assert count == len(soup.select("#ended li"))
    assert (missed or 0) == len(soup.select("#ended .badge"))
    check_listed(names, missed or count)


@COUNTS.reads("<Newly above your limits|More new outbreaks>. {text}.")
def more_alerts(report, label, names):
    cause = "from your own rules" if "limits" in label else "for fast growth in a new outbreak"
    alerts = [alert for alert in report.alerts if alert["kind"] in CAUSES[cause]]
    if "limits" in label:
        alerts = [alert for alert in alerts if alert["is_new"]]
    assert any(report.regions[alert["region"]]["name"] in names for alert in alerts)
    rest = re.search(r" and ([\d,]+) others$", names)
    assert not rest or number(rest[1]) < len(alerts)


@COUNTS.reads(
    "Sources that are over 90 days behind the freshest are left out: {text}. Their alerts are on "
    "their regions' pages."
)
def history(report, sources):
    counts = map(number, re.findall(r"\(([\d,]+) alerts?\)", sources))
    assert sum(counts) == len(report.of_runs("v_alerts")) - len(report.alerts)
