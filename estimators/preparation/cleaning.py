"""Turn a reported series into counts per period that a model can fit.

Works on a copy and says what it did. Every step looks only at the values it is given, which end
at the origin.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from epidb.arrays import Floats, Mask
from epidb.domain.event import Event, EventKind
from epidb.domain.signal import increments_name
from estimators.preparation import notices
from estimators.preparation.backlogs import closing_silence, even_out, has_backlogs
from estimators.preparation.gaps import interpolate, remove_falls
from estimators.preparation.holiday_dips import RECENT_DAYS, find_dips
from estimators.preparation.level_shifts import LevelShift, find_level_shift
from estimators.preparation.marked import (
    OVERRULING,
    estimated_periods,
    excused_silence,
    first_day,
    marked_as,
)
from estimators.preparation.prepared import Prepared
from estimators.preparation.schedules import Schedule, blanks_made_up_for, find_schedule
from estimators.preparation.weekdays import weekday_profile, without_weekdays
from estimators.protocol import DAY, WEEK, Fit, RegionData, Series, Skip
from estimators.scale import scale_of

__all__ = [
    "Prepared",
    "for_each_target",
    "is_whole",
    "longest_silence",
    "period_counts",
    "prepare",
    "reported_values",
]

STALE_DAYS = 21
"""A series silent for longer than this has stopped being reported."""
RECENT_REPORTS = 60
"""Forecasts are whole numbers if this many of the latest values are."""
SHIFT_REACH_DAYS = 3
"""A level shift that is found within this many days of a marked period is taken to be that."""


def longest_silence(period: int) -> int:
    """The most periods allowed without a report. Monthly reports are often two months late."""
    return max(STALE_DAYS // period, 2)


def reported_values(data: RegionData, signal: str) -> tuple[Floats, int]:
    """The series from its first to its last reported value, and the periods missing after that."""
    values = data.series[signal].values
    present = np.flatnonzero(np.isfinite(values))
    if (counts := data.series.get(increments_name(signal))) and np.isfinite(counts.values).any():
        # WHO carries a total forward when the count beside it is blank, which is no report.
        present = present[present <= np.flatnonzero(np.isfinite(counts.values))[-1]]
    excused = excused_silence(data, signal)
    unless = ", but for values that are marked to be ignored" if excused else ""
    if not len(present):
        raise Skip(f"no {signal} were reported up to {data.origin}{unless}")
    lag = len(values) - 1 - int(present[-1])
    if lag - excused > longest_silence(data.period):
        raise Skip(f"{signal} last reported on {data.date_before(lag)}{unless}; ingest newer data")
    return values[present[0] : present[-1] + 1].copy(), lag


def period_counts(data: RegionData, signal: str) -> Floats:
    """Each period's report, on the working scale: NaN where unknown, and at times negative."""
    series = data.series[signal]
    values = scale_of(data, signal).to_working(series.values)
    return np.diff(values, prepend=np.nan) if series.cumulative else values.copy()


def for_each_target(
    data: RegionData, fit: Callable[[str], Fit], signals: Sequence[str] | None = None
) -> Fit:
    """Fit each of `signals`, by default all targets, on its own. Skips only if all are skipped."""
    fits, reasons = [], []
    for signal in data.targets if signals is None else signals:
        try:
            fits.append(fit(signal))
        except Skip as skip:
            reasons.append(str(skip) if signal in str(skip) else f"{signal}: {skip}")
    if not fits:
        raise Skip("; ".join(reasons) or "no signal here is one to forecast")
    return Fit(
        forecasts={name: ahead for fitted in fits for name, ahead in fitted.forecasts.items()},
        parameters=[parameter for fitted in fits for parameter in fitted.parameters],
        curves=[curve for fitted in fits for curve in fitted.curves],
        notes=[*(note for fitted in fits for note in fitted.notes), *reasons],
        rehearsals={name: past for fitted in fits for name, past in fitted.rehearsals.items()},
    )


def prepare(data: RegionData, signal: str) -> Prepared:
    """Clean one signal. Raises `Skip` if it is too short or has stopped being reported.

    In order: gaps are interpolated, falls in a total are removed, batches are spread out and dumps
    cut down, holiday dips are filled, abrupt closing zeros are dropped, the counts before a level
    shift are rescaled, and the weekday pattern is divided out.
    """
    if signal in data.unprepared:
        raise Skip(data.unprepared[signal])
    if signal not in data.prepared:
        try:
            data.prepared[signal] = _prepare(data, signal)
        except Skip as skip:  # a raised Skip holds its frames, so its text alone is kept
            data.unprepared[signal] = str(skip)
            raise Skip(str(skip)) from None
    prepared: Prepared = data.prepared[signal]
    return prepared


@dataclass
class _Notes:
    """What is said of one signal, whose values end `missing` periods before the origin."""

    data: RegionData
    signal: str
    missing: int
    lines: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    findings: list[Event] = field(default_factory=list)

    def add(self, text: str) -> str:
        self.lines.append(f"{self.signal}: {text}")
        return self.lines[-1]

    def add_count(self, what: str, where: np.ndarray) -> None:
        """`where` is a mask that ends as the values do."""
        if where.any():
            last = self.data.date_before(self.missing + int(np.argmax(where[::-1])))
            self.add(f"{what} ({where.sum()}, the last on {last})")

    def add_notice(self, text: str) -> None:
        self.notices.append(self.add(text))

    def add_finding(self, kind: EventKind, first: date, last: date, text: str) -> None:
        """`first` and `last` are the dates of periods."""
        self.findings.append(Event(kind, first_day(self.data, first), last, text))


def _prepare(data: RegionData, signal: str) -> Prepared:
    values, missing = reported_values(data, signal)
    cumulative, scale = data.series[signal].cumulative, scale_of(data, signal)
    if not scale.counted and not (values > 0).any():
        raise Skip(f"{signal} has never been above zero, so it has no scale to forecast on")
    notes = _Notes(data, signal, missing)
    reported, total, schedule = _reported_counts(scale.to_working(values), notes)
    recent = max(len(reported) - RECENT_DAYS // data.period, 0)

    def date_of(index: int) -> date:
        return data.date_before(missing + len(reported) - 1 - index)

    def aligned(mask: Mask) -> Mask:
        """From the series' periods to those of `reported`."""
        end = len(mask) - missing
        return mask[end - len(reported) : end]

    def announce(kind: EventKind, first: int, last: int, text: str) -> None:
        notes.add_notice(text)
        notes.add_finding(kind, date_of(first), date_of(last), text)

    is_kept = aligned(marked_as(data, signal, [EventKind.KEEP]))
    is_marked = aligned(marked_as(data, signal, OVERRULING))
    if schedule:
        notes.add_notice(notices.of_schedule(schedule, date_of))
    cleaned, doubt = reported.copy(), 0.0
    ordinary = reported.copy()  # with its batches and weekdays, but with no dump or holiday
    is_explained = aligned(estimated_periods(data, signal))
    if has_backlogs(data.series[signal].kind == "count", data.period):
        even = even_out(reported, data.period, cumulative, schedule, is_kept)
        notes.add_count("days without a report given a share of the next", even.filled)
        notes.add_count("backlog dumps cut down", even.dumps)
        for index in (recent + np.flatnonzero(even.dumps[recent:])).tolist():
            is_explained[index] = not even.unexplained[index]
            text = notices.of_dump(reported[index], date_of(index), is_explained[index])
            announce(EventKind.BACKLOG, index, index, text)
        if (newest := even.possible_return) is not None:
            notes.add_notice(notices.of_return(reported[newest], date_of(newest)))
        cleaned, doubt = even.counts, _doubt(reported, even.counts, even.unexplained, data.period)
        ordinary[even.dumps] = cleaned[even.dumps]
    silent = closing_silence(cleaned, data.period)
    if silent and is_marked[-silent:].any():  # only the zeros after the last marked one are late
        silent = int(np.argmax(is_marked[::-1]))
    if silent:
        first_zero, last_zero = date_of(len(cleaned) - silent), date_of(len(cleaned) - 1)
        notes.add_finding(EventKind.IGNORE, first_zero, last_zero, notices.CLOSING_ZEROS)
    elif schedule:
        silent = _days_awaiting_report(reported, schedule)
    length, lag = len(cleaned) - silent, missing + silent

    ongoing_dip = None
    judged = cleaned[:length] if schedule else cleaned
    for dip in find_dips(judged, data.period, date_of(len(judged) - 1), data.code, scale.counted):
        if is_marked[dip.periods[0] : dip.last_low + 1].any():
            continue
        cleaned[dip.periods] = dip.usual
        is_explained[dip.periods] = True
        ordinary[dip.periods] = _on_same_weekdays(ordinary, dip.periods, data.period)
        if dip.last_low >= recent:
            announce(EventKind.HOLIDAY, dip.periods[0], dip.last_low, notices.of_dip(dip, date_of))
        if dip.holiday.last > data.origin:
            ongoing_dip = dip

    late_note = _note_silence(lag, notes) if silent else None
    cleaned = cleaned[:length]
    if shift := _unmarked_shift(cleaned, is_marked, data.period, scale.counted):
        announce(EventKind.BREAK, shift.start, shift.start, notices.of_level_shift(shift, date_of))
        cleaned = cleaned * shift.factors(length)
        ordinary *= shift.factors(len(ordinary))

    profile = np.ones(WEEK)
    if schedule:
        profile = schedule.profile(len(reported) - 1 + missing)
    elif data.period == DAY:
        profile = np.roll(weekday_profile(ordinary), -missing)
        remaining = weekday_profile(cleaned)
        if remaining.min() < 1:
            notes.add("weekday pattern removed")
            cleaned = without_weekdays(cleaned, remaining)
    return Prepared(
        counts=cleaned,
        lag=lag,
        total=total,
        profile=profile,
        notes=tuple(notes.lines),
        scale=scale,
        doubt=doubt,
        late_note=late_note,
        notices=tuple(notes.notices),
        explained=np.flatnonzero(is_explained[:length]),
        shift=shift,
        schedule=schedule,
        ongoing_dip=ongoing_dip,
        findings=tuple(notes.findings),
    )


def _unmarked_shift(
    counts: Floats, is_marked: Mask, period: int, counted: bool
) -> LevelShift | None:
    if (shift := find_level_shift(counts, period, counted)) is None:
        return None
    reach = SHIFT_REACH_DAYS // period
    return None if is_marked[shift.start - reach : shift.start + reach + 1].any() else shift


def _reported_counts(values: Floats, notes: _Notes) -> tuple[Floats, float | None, Schedule | None]:
    """Each period's report with no gaps, the last total if there is one, and any schedule."""
    data, series = notes.data, notes.data.series[notes.signal]
    may_be_batched = data.period == DAY and series.kind == "count"
    # Marked totals are counted back from the last one, and so the first ones may be under zero.
    lowest = min(np.nanmin(values), 0) if series.cumulative and series.marks else 0
    values = values - lowest
    is_blank, is_negative = np.isnan(values), values < 0
    values = np.where(is_negative, np.nan, values)
    if np.isfinite(values).sum() < 2:
        raise Skip(f"only one value of {notes.signal} up to {data.origin}; at least 2 are needed")
    if may_be_batched and not series.cumulative and is_blank.any():
        values[blanks_made_up_for(values) & is_blank] = 0
    notes.add_count("missing values interpolated", is_blank & np.isnan(values))
    notes.add_count("negative values interpolated", is_negative)
    counts, total = interpolate(values), None
    if series.cumulative:
        total = float(counts[-1] + lowest)
        notes.add_count("falls removed", np.diff(counts) < 0)
        totals = remove_falls(counts)
        counts = np.diff(totals)
        if may_be_batched and is_blank.any():
            batches = np.diff(np.maximum.accumulate(np.where(is_blank, 0, totals)))
            if schedule := find_schedule(batches, notes.missing):
                counts[schedule.start :] = batches[schedule.start :]
    return counts, total, find_schedule(counts, notes.missing) if may_be_batched else None


def _doubt(reported: Floats, cleaned: Floats, unexplained: np.ndarray, period: int) -> float:
    """The log of what unexplained dumps would have added to the last week, up to 1."""
    week = slice(-max(WEEK // period, 1), None)
    if not unexplained[week].any():
        return 0.0
    return float(np.clip(np.log1p(reported[week].sum()) - np.log1p(cleaned[week].sum()), 0, 1))


def _days_awaiting_report(reported: Floats, schedule: Schedule) -> int:
    """The closing zeros, unless a report day has passed among them, whose zero may be real."""
    last = int(np.flatnonzero(reported)[-1])
    silent = len(reported) - 1 - last
    return 0 if schedule.profile(last + 1)[:silent].any() else silent


def _on_same_weekdays(counts: Floats, periods: np.ndarray, period: int) -> Floats:
    """The counts on these periods' weekdays, in the week before the first of them."""
    week = WEEK // period
    return counts[periods[0] - week + (periods - periods[0]) % week]


def _note_silence(lag: int, notes: _Notes) -> str:
    last_report = notes.data.date_before(lag)
    if lag - excused_silence(notes.data, notes.signal) > longest_silence(notes.data.period):
        raise Skip(
            f"{notes.signal} stopped abruptly after {last_report}: "
            "reporting has probably ended, so there is nothing recent to fit"
        )
    return notes.add(f"nothing new since {last_report}, taken as late reports")


def is_whole(series: Series) -> bool:
    """Forecasts of counts are whole numbers, unless the recent reports are not."""
    recent = series.values[-RECENT_REPORTS:]
    fractions = np.count_nonzero(recent > np.floor(recent))  # quicker than `any` on so few
    return series.is_headcount and fractions == 0
