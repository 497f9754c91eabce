"""The CSV files of every alert, and of the ranked alarms and clusters."""

from typing import Any

import pandas as pd

from epidb_reports.pages.csv_labels import first_day, step_labels
from epidb_reports.pages.site import Site
from epidb_reports.queries.alerts import Alert
from epidb_reports.queries.report import Report
from epidb_reports.queries.situations import Situation
from epidb_reports.queries.triage import COLUMNS


def write_alert_files(site: Site, report: Report) -> None:
    every_alert = [alert for of_source in report.alerts.values() for alert in of_source]
    if every_alert:
        site.csv("alerts", pd.DataFrame(_alert_row(report, alert) for alert in every_alert))
    rows = [
        {name: record[name] for name in COLUMNS}
        | span_labels(_series(report, alert), alert.row.origin, alert.row.step_count)
        for alert, record in zip(report.triage.ranked, report.triage.records(), strict=True)
    ]
    if rows:
        site.csv("triage", pd.DataFrame(rows))


def span_labels(series: Situation, last_day: str, steps: int = 1) -> dict[str, Any]:
    """For a value of so many weeks or months that end on `last_day`."""
    dates = {"period_start": first_day(last_day, series.step, steps), "period_end": last_day}
    return step_labels(series, steps) | dates


def _alert_row(report: Report, alert: Alert) -> dict[str, Any]:
    """Only a cluster's `value` is of several steps."""
    steps = alert.row.step_count if alert.row.kind == "cluster" else 1
    labels = span_labels(_series(report, alert), alert.row.target_date, steps)
    return alert.record | {"region_name": alert.place} | labels


def _series(report: Report, alert: Alert) -> Situation:
    return report.situations[alert.row.source][alert.row.series_ids[0]]
