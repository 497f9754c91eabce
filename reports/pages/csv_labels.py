"""The columns that let a CSV file be read without its page."""

from datetime import date, timedelta

from epidb.domain.period import Period
from epidb.domain.signal import Kind, Signal
from epidb_reports.formats import signal_title
from epidb_reports.queries.results import Results, Source
from epidb_reports.queries.situations import Situation

RUNNING_TOTAL = "running total"
PRESENT = "present at a time"
UNITS = {
    Kind.COUNT: "count",
    Kind.OCCUPANCY: "count",
    Kind.RATE: "rate",
    Kind.PERCENT: "percent",
    Kind.PROPORTION: "proportion",
    Kind.MEASUREMENT: "measurement",
}
"""By the kind of a signal's values per period."""


def report_labels(results: Results) -> dict[str, int | str]:
    """For a table that may be of several sources, runs or dates."""
    origins = [f"{source.name} to {source.panel.cut.origin}" for source in results.sources]
    return {"report_run": results.run.run_id, "report_data": "; ".join(origins)}


def region_labels(results: Results, source: Source, code: str) -> dict[str, int | str]:
    """For every table of a region's page."""
    return {
        "region": code,
        "region_name": results.name(code),
        "source": source.name,
        "origin": str(source.panel.cut.origin),
        "run_id": source.run.run_id,
    }


def stored_labels(signal: Signal, period: Period) -> dict[str, str]:
    """For a signal's values as its source gives them."""
    return total_labels(signal) if signal.kind.is_cumulative else period_labels(signal, period)


def total_labels(signal: Signal) -> dict[str, str]:
    """For the values of a cumulative signal as they are stored."""
    return _labels(signal_title(signal, "total"), signal, RUNNING_TOTAL)


def period_labels(signal: Signal, period: Period, count: int = 1) -> dict[str, str]:
    """For a value of one period, or of `count` together. A total is then its increase."""
    kind = signal.kind
    if count > 1:
        how = "sum" if kind.is_count or kind.is_cumulative else "mean"
        measure = f"{how} of {count} {period.noun}s"
    elif kind is Kind.OCCUPANCY:
        measure = PRESENT
    else:
        measure = f"per {period.noun}"
    return _labels(signal_title(signal, "new"), signal, measure)


def step_labels(series: Situation, steps: int = 1) -> dict[str, str]:
    """For the weeks or months that the pages show, of daily data too."""
    if series.is_daily_mean:
        return period_labels(series.signal, Period.DAY, steps * series.span)
    return period_labels(series.signal, series.step, steps)


def _labels(title: str, signal: Signal, measure: str) -> dict[str, str]:
    return {"signal_title": title, "unit": UNITS[signal.kind.per_period], "measure": measure}


def first_day(last_day: date | str, period: Period, count: int = 1) -> date:
    """Of so many periods that end on `last_day`."""
    return period.after(date.fromisoformat(str(last_day)[:10]), -count) + timedelta(days=1)
