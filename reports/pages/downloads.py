"""The CSV files of a run's forecasts, errors, parameters and fits."""

from collections.abc import Sequence

import pandas as pd

from epidb.domain.period import Period
from epidb.domain.signal import Signal
from epidb_reports.formats import signal_title
from epidb_reports.pages.csv_labels import first_day, period_labels, total_labels
from epidb_reports.pages.site import Site
from epidb_reports.queries.downloads import Downloads
from epidb_reports.queries.results import Results, Source


def write_downloads(site: Site, results: Results, downloads: Downloads) -> None:
    """Each has its view's columns, and then those that say in words what a row is about."""
    for view in downloads.views:
        parts = [
            _labelled(rows, results, source, downloads.signals[source.name])
            for source, rows in zip(results.sources, view.rows, strict=True)
        ]
        site.csv(view.name, pd.concat([part for part in parts if len(part)] or parts))


def _labelled(
    rows: pd.DataFrame, results: Results, source: Source, signals: Sequence[Signal]
) -> pd.DataFrame:
    names = {code: results.name(code) for code in rows["region"].unique()}
    rows = rows.assign(region_name=rows["region"].map(names))
    if "target_date" in rows:
        return _with_measures(rows, source.panel.period, signals)
    if "signal" in rows:
        titles = {signal.name: signal_title(signal) for signal in signals}
        return rows.assign(signal_title=rows["signal"].map(titles))
    return rows


def _with_measures(rows: pd.DataFrame, period: Period, signals: Sequence[Signal]) -> pd.DataFrame:
    """A running total has no `period_start`."""
    totals = [signal for signal in signals if signal.kind.is_cumulative]
    labels = {
        signal.increments_name or signal.name: period_labels(signal, period) for signal in signals
    }
    labels |= {signal.name: total_labels(signal) for signal in totals}
    rows = rows.join(pd.DataFrame.from_dict(labels, orient="index"), on="signal")
    starts = {day: str(first_day(day, period)) for day in rows["target_date"].unique()}
    is_total = rows["signal"].isin([signal.name for signal in totals])
    return rows.assign(period_start=rows["target_date"].map(starts).mask(is_total))
