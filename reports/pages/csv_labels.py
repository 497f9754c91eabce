"""The columns that let a CSV file be read without its page."""

from datetime import date, timedelta

from epidb.domain.period import Period
from epidb.domain.signal import Kind, Signal
from epidb_reports.formats import signal_title
from epidb_reports.summaries.series import SeriesSummary

RUNNING_TOTAL = "running total"
UNITS = {
    Kind.COUNT: "count",
    Kind.OCCUPANCY: "count",
    Kind.RATE: "rate",
    Kind.PERCENT: "percent",
    Kind.PROPORTION: "proportion",
    Kind.MEASUREMENT: "measurement",
}
"""By the kind of a signal's values per period."""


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
        measure = "present at a time"
    else:
        measure = f"per {period.noun}"
    return _labels(signal_title(signal, "new"), signal, measure)


def step_labels(series: SeriesSummary, steps: int = 1) -> dict[str, str]:
    """For the weeks or months that the pages show, of daily data too."""
    if series.is_daily_mean:
        return period_labels(series.signal, Period.DAY, steps * series.span)
    return period_labels(series.signal, series.step, steps)


def _labels(title: str, signal: Signal, measure: str) -> dict[str, str]:
    return {"signal_title": title, "unit": UNITS[signal.kind.per_period], "measure": measure}


def first_day(last_day: date | str, period: Period, count: int = 1) -> date:
    """Of so many periods that end on `last_day`."""
    return period.after(date.fromisoformat(str(last_day)[:10]), -count) + timedelta(days=1)
