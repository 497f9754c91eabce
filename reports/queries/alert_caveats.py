"""What a reader must know before taking an alarm for an outbreak."""

from datetime import date

import numpy as np

from epidb.domain.event import EventKind
from epidb.domain.signal import Kind
from epidb_reports.formats import long_date, roughly
from epidb_reports.queries.alert_rows import AlertRow
from epidb_reports.queries.situations import Situation

SEVERAL = 3
"""A count of zero is suspect where at least so many were expected."""
LOW_SHARE = 0.5
"""A value is far too low under this share of what was expected."""
DEVIATIONS = 2.0
"""A count must also be so many standard deviations of counting noise too low."""
MOST_EXPLAINED = 0.5
"""Late reports account for an alarm only if they could be this share of its excess."""
CLEAR_CUT = 0.85
"""Preparation has clearly lowered a value that it leaves at under this share."""


def catch_up(row: AlertRow, situation: Situation) -> str:
    """Where the newest step, or the first whose evidence counts, follows one that fell short."""
    steps = situation.expectation
    if steps is None or situation.signal.kind.per_period not in (Kind.COUNT, Kind.RATE):
        return ""
    assert row.steps_observed is not None
    assert row.steps_expected is not None
    for steps_back in (1, row.step_count):
        if short_steps := _short_steps(situation, steps_back):
            break
    else:
        return ""
    value, expected = steps.value[short_steps[0]], steps.expected[short_steps[0]]
    when = situation.when(situation.step.after(situation.origin, -steps_back))
    if np.isnan(value):
        cause = f"{when} has no full report"
    else:
        usual = roughly(expected, situation.signal.kind)
        cause = f"{when} had {situation.show(value)}, where {usual} would be expected"
    shortfall = steps.expected[short_steps].sum() - np.nansum(steps.value[short_steps])
    excess = row.steps_observed - row.steps_expected
    if not situation.adds_up:  # the steps of a rate are averaged
        excess *= row.step_count
    if shortfall < MOST_EXPLAINED * excess:
        return f"A small part of this may be a catch-up of late reports: {cause}."
    return f"This may be a catch-up of late reports: {cause}."


def _short_steps(situation: Situation, steps_back: int) -> list[int]:
    """The indices of the steps in a row that fell short, from so many steps back to earlier."""
    steps = situation.expectation
    assert steps
    indices = []
    for index in range(len(steps.value) - 1 - steps_back, -1, -1):
        if not _falls_short(steps.value[index], steps.expected[index], situation.signal.kind):
            break
        indices.append(index)
    return indices


def _falls_short(value: float, expected: float, kind: Kind) -> bool:
    if np.isnan(value):
        return bool(np.isfinite(expected))
    if not kind.is_count:
        return value < LOW_SHARE * expected
    if value == 0:
        return expected >= SEVERAL
    return value < LOW_SHARE * expected and value < expected - DEVIATIONS * expected**0.5


def fuller_reporting(situation: Situation, day: date) -> str:
    """Where the step to this day, which is in alarm, is near the end of an undercount."""
    if (stretch := situation.undercount_ending(day)) is None:
        return ""
    return (
        f"This may only reflect fuller reporting, around the end of {stretch.flag} reporting on "
        f"{long_date(stretch.last)}."
    )


def against_preparation(row: AlertRow, situation: Situation) -> str:
    """Where the models were given the same rise as an artefact of reporting."""
    before_rise = situation.step.after(situation.origin, -row.step_count)
    if row.met_since:
        before_rise = min(before_rise, situation.step.after(date.fromisoformat(row.met_since), -1))
    findings = [event for event in situation.findings if event.end > before_rise]
    has_backlog = any(event.kind is EventKind.BACKLOG for event in findings)
    if any(event.kind is EventKind.BREAK and _rose_at(situation, event.end) for event in findings):
        artefact = "a change in reporting"
    elif has_backlog or _is_evened_out(row, situation):
        artefact = "a backlog of reports"
    else:
        return ""
    return f"It may be an outbreak or {artefact}; the trend and the forecast assume the latter."


def _rose_at(situation: Situation, day: date) -> bool:
    """Whether the steps from this day on are higher than as many before them."""
    since = situation.step.between(day, situation.origin) + 1
    before, after = np.split(situation.history(2 * since), 2)
    is_known = np.isfinite(before).any() and np.isfinite(after).any()
    return bool(is_known and np.nanmean(after) > np.nanmean(before))


def _is_evened_out(row: AlertRow, situation: Situation) -> bool:
    cleaned = situation.row.cleaned
    if cleaned is None or row.expected is None or cleaned >= CLEAR_CUT * row.value:
        return False
    return row.value - cleaned >= MOST_EXPLAINED * (row.value - row.expected)
