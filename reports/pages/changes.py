"""Say how the forecast for the next week or month moved since the previous run, and why."""

from collections.abc import Mapping, Sequence

import numpy as np

from epidb.domain.period import Period
from epidb.domain.signal import Kind
from epidb.store.data.panel import DRIVERS, LEADING, TEAMS
from epidb.store.results.changes import CAUSES, StoredChange
from epidb.wording import counted
from epidb_reports.formats import UNITS, decimals_shown, in_sentence, listed, long_date
from epidb_reports.model_titles import model_title
from epidb_reports.pages.events import name_event
from epidb_reports.queries.comparison import as_shown, step_that_moved
from epidb_reports.queries.other_inputs import OtherInputs
from epidb_reports.queries.results import combine
from epidb_reports.queries.situations import Situation

OTHER_INPUTS = "other_signals_and_events"
CAUSE_NAMES = {
    "new_data": "new data",
    "revised_data": "revised data",
    OTHER_INPUTS: "other signals and events",
    "weights_or_settings": "changes to the models or their settings",
}
FAMILY_NAMES = {DRIVERS: "newer weather or other measurements", TEAMS: "other teams' forecasts"}
MOST_EVENTS = 2
"""More are counted, and not named."""
MOST_DECIMALS = 8
"""A forecast that needs more is as good as zero."""


def name_other_inputs(series_id: int, inputs: OtherInputs | None, leading: Sequence[str]) -> str:
    """What the last cause stands for, as far as that is known.

    `leading` are the titles of the region's signals that may lead this one.
    """
    if inputs is None:
        return CAUSE_NAMES[OTHER_INPUTS]
    marked, withdrawn = inputs.marked.get(series_id, []), inputs.withdrawn.get(series_id, [])
    names = [name_event(event) for event in marked]
    names += [f"the withdrawal of {name_event(event)}" for event in withdrawn]
    if len(names) > MOST_EVENTS:
        names = [f"{len(names)} events that were marked or withdrawn"]
    if not names and (inputs.marked or inputs.withdrawn):
        names.append("events in other series")
    if LEADING in inputs.families:
        signals = listed([in_sentence(title) for title in leading]) or "other sources' signals"
        names.append(f"newer reports of {signals}")
    names += [name for family, name in FAMILY_NAMES.items() if family in inputs.families]
    if len(names) > 1:
        return f"other inputs ({listed(names, 'or')})"
    return names[0] if names else CAUSE_NAMES[OTHER_INPUTS]


def describe_change(
    situation: Situation, change: StoredChange | None, other_inputs: str = CAUSE_NAMES[OTHER_INPUTS]
) -> str:
    """Of the first week or month ahead, and of a later one if that is where the forecast moved.

    `change` is of the values per period. `other_inputs` names the last of the causes.
    """
    if change is None:
        return ""
    names = CAUSE_NAMES | {OTHER_INPUTS: other_inputs}
    kind, span = situation.signal.kind, situation.span
    moved_so_far = np.cumsum([np.zeros_like(change.value), *change.parts], axis=0)
    by_period = change.previous_value + moved_so_far
    by_period[-1] = change.value
    steps = max(len(change.value) // span, 1)
    by_step = [combine(kind, by_period.T[step * span :][:span]).tolist() for step in range(steps)]

    since = f" since run {change.previous_run_id} (data to {long_date(change.previous_origin)})"
    subject = _subject(situation, min(len(change.value), span))
    text = f"{subject} {_movement(situation, by_step[0], names, since)}"
    if change.model != change.previous_model:
        now_from, was_from = model_title(change.model), model_title(change.previous_model)
        text += f"; it now comes from “{now_from}”, and not “{was_from}”"

    before = [as_shown(kind, medians[0]) for medians in by_step]
    now = [as_shown(kind, medians[-1]) for medians in by_step]
    if step := step_that_moved(before, now):
        when = situation.when(situation.step.after(situation.origin, step + 1))
        text += f". It moved most for {when}, where it {_movement(situation, by_step[step], names)}"
    return f"{text}."


def _movement(
    situation: Situation, medians: Sequence[float], names: Mapping[str, str], since: str = ""
) -> str:
    """`medians` are the previous run's, and then that after each of the causes.

    They are rounded before they are subtracted, so that the parts add up as they are shown.
    """
    kind = situation.signal.kind
    decimals = _decimals(medians[-1] or medians[0])
    rounded = [round(median * 10**decimals) / 10**decimals for median in medians]
    before, after = rounded[0], rounded[-1]
    parts = {cause: part for cause, part in zip(CAUSES, np.diff(rounded), strict=True) if part}

    size = _text(abs(after - before), decimals)
    if kind is Kind.PERCENT:
        size += " percentage point" if size == "1" else " percentage points"

    first, last = (_text(value, decimals) + UNITS.get(kind, "") for value in (before, after))
    # Days' medians do not add up to their week's, which other pages show. So no level is given.
    has_levels = situation.span == 1
    if after == before:
        movement = f"is unchanged{since}" + (f", at {last}" if has_levels else "")
    else:
        course = "risen" if after > before else "fallen"
        movement = f"has {course} by {size}{since}"
        movement += f", from {first} to {last}" if has_levels else ""
    return movement + _causes(parts, names, decimals)


def _causes(parts: Mapping[str, float], names: Mapping[str, str], decimals: int) -> str:
    """The end of the sentence, with the largest part first."""
    causes = sorted(parts, key=lambda cause: -abs(parts[cause]))
    if not causes:
        return ""
    if len(causes) == 1:
        return f", all because of {names[causes[0]]}"
    effects = [
        f"{names[cause]} {'raised' if parts[cause] > 0 else 'lowered'} it "
        f"by {_text(abs(parts[cause]), decimals)}"
        for cause in causes
    ]
    return f": {listed(effects)}"


def _subject(situation: Situation, periods: int) -> str:
    """Of days, the two runs may share less than a week."""
    if situation.span == 1:
        return f"The forecast for {situation.when(situation.step.after(situation.origin, 1))}"
    last_day = Period.DAY.after(situation.origin, periods)
    if periods == 1:
        return f"The forecast for {long_date(last_day)}"
    days = situation.when(last_day)
    if periods < situation.span:
        days = f"the {counted(periods, 'day')} to {long_date(last_day)}"
    return f"The {'sum' if situation.adds_up else 'mean'} of the daily forecasts for {days}"


def _decimals(value: float) -> int:
    """Those that the page gives such a value."""
    return min(decimals_shown(value), MOST_DECIMALS)


def _text(value: float, decimals: int) -> str:
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
