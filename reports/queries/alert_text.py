"""What an alert says: its rule, what was observed and expected, and since when it has been met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from epidb.domain.period import Period
from epidb.domain.signal import Signal
from epidb.wording import counted
from epidb_reports.formats import (
    DIGITS,
    amount,
    capital,
    chance,
    in_sentence,
    long_date,
    roughly,
    signal_title,
    some_of,
    step_ending,
    steps_ending,
)
from epidb_reports.queries.alert_caveats import against_preparation, catch_up, fuller_reporting
from epidb_reports.queries.alert_rows import AlertRow
from epidb_reports.queries.rule_limits import passed_above
from epidb_reports.queries.situations import Situation
from epidb_reports.source_titles import source_title

CLEAR_FALL = 0.15
"""A reader is told when a series is down by this share from a high of its alert."""
MEMBERS_NAMED = 5
"""A sentence names so many of a cluster's regions."""
SINCE = {"unexpected": "It has been in alarm", "growth": "It has met the rule for fast growth"}
"""By the kind of alert: the words before "since"."""


@dataclass(frozen=True)
class AlertText:
    row: AlertRow
    members: Sequence[Situation]
    """Those of its series."""
    names_source: bool
    """Another source has a signal that could be taken for this one."""
    places: Sequence[str]
    """The names of its series' regions."""
    neighbours_in_alarm: Sequence[str]
    """For a cluster, the other regions of its members' parents that have alarms of their own."""

    def __str__(self) -> str:
        if self.row.kind == "cluster":
            sentences = self._of_cluster()
        elif self.row.kind == "unexpected":
            sentences = [*self._of_alarm(), self._since()]
        elif self.row.kind == "growth":
            sentences = [*self._of_growth(), self._since()]
        else:
            sentences = [*self._of_rule(), self._since()]
        return " ".join(filter(None, [*sentences, self.caveats]))

    @property
    def table_note(self) -> str:
        """The sentences that a table of its figures must not leave out."""
        missing = self.missing_reports
        gaps = f"Its figures leave out {counted(missing, 'missing report')}." if missing else ""
        return f"{gaps} {self.caveats}".strip()

    @property
    def caveats(self) -> str:
        row, situation = self.row, self.members[0]
        sentences = [self._of_break()]
        if row.kind == "unexpected":
            sentences += [catch_up(row, situation), against_preparation(row, situation)]
        if row.kind in ("unexpected", "growth", "cluster"):
            sentences.append(fuller_reporting(situation, situation.origin))
        if self.neighbours_in_alarm:
            names = some_of(self.neighbours_in_alarm, MEMBERS_NAMED)
            sentences.append(
                f"The same rise may take in {names}, in alarm alone and not counted here."
            )
        return " ".join(filter(None, sentences))

    @property
    def may_be_reporting(self) -> bool:
        """Whether late reports, a backlog or a change in reporting may account for an alarm."""
        if self.row.kind != "unexpected":
            return False
        situation = self.members[0]
        if situation.undercount_ending(situation.origin):
            return True
        return bool(catch_up(self.row, situation) or against_preparation(self.row, situation))

    @property
    def signal(self) -> Signal:
        return self.members[0].signal

    @property
    def step(self) -> Period:
        return self.members[0].step

    @property
    def missing_reports(self) -> int:
        """Among the steps whose evidence was gathered."""
        expectations = filter(None, (member.expectation for member in self.members))
        recent = [steps.value[-self.row.step_count :] for steps in expectations]
        return sum(int(np.isnan(values).sum()) for values in recent)

    @property
    def has_break(self) -> bool:
        """Whether the alert is older than the steps that have met its rule without a break."""
        if self.row.met_since is None:
            return False
        step_before = self.step.after(date.fromisoformat(self.row.met_since), -1)
        return self.row.since <= str(step_before)

    def _of_rule(self) -> list[str]:
        row = self.row
        if not row.horizon and row.probability == 1:
            value = self.estimated(row.value)
            met = f"{self.what} stood at {value} in {self.when}, above {self.limit}."
            return [met, self._of_label(), self._expected_alone()]
        met = (
            f"the chance is {chance(row.probability)} that {self.what} "
            f"{'will be' if row.horizon else 'stood'} above {self.limit} in {self.when}."
        )
        if row.newest is None:
            return [met, self._of_label()]
        newest = f"{capital(step_ending(row.origin, self.step))} had {self.estimated(row.newest)}"
        return [met, self._of_label(), f"{newest}{self._where(row.expected)}."]

    def _of_label(self) -> str:
        """A label has the rule's name, or how its limit was set, or both with a colon between."""
        row = self.row
        if not row.label:
            return ""
        is_intensity = row.kind == "intensity" and row.label.endswith(" intensity")
        if row.label == row.rule and not is_intensity:
            return f'That limit is from your rule "{row.rule}".'
        limit = row.label.removeprefix(f"{row.rule}: ")
        rule = "Your rule" if limit == row.label else f'Your rule "{row.rule}"'
        return f"{rule} sets that limit at {limit}{'' if is_intensity else ' people'}."

    def _of_growth(self) -> list[str]:
        before = roughly(self.row.threshold, self.signal.kind)
        return [
            f"{self.what} reached {self.estimated(self.row.value)} in {self.when}, up from "
            f"{before} a {self.step.noun} shortly before.",
            self._expected_alone(),
            "This looks like a new outbreak that is growing fast.",
        ]

    def _of_alarm(self) -> list[str]:
        row, noun = self.row, self.step.noun
        if row.step_count == 1:
            value = self.estimated(row.value)
            excess = f"{self.what} reached {value} in {self.when}{self._where(row.expected)}."
            return [excess, f"The alarm limit is {self.limit}."]
        verb = "totalled" if self.signal.kind.is_count else "averaged"
        when = self.when
        if missing := self.missing_reports:
            when = f"the {counted(row.step_count - missing, f'reported {noun}')} of {when}"
        excess = (
            f"{self.what} {verb} {self.estimated(row.steps_observed)} in {when}"
            f"{self._where(row.steps_expected)}."
        )
        newest = f"The newest {noun} had {self.show(row.value)}"
        return [excess, f"{newest}, above its alarm limit of {self.limit}."]

    def _of_cluster(self) -> list[str]:
        places = some_of(self.places, MEMBERS_NAMED)
        missing = self.missing_reports
        gaps = f" (with {counted(missing, 'report')} missing)" if missing else ""
        verb = "totalled" if self.signal.kind.is_count else "averaged"
        return [
            f"{self.what} in {places} {verb} {self.show(self.row.value)} in "
            f"{self.when}{gaps}{self._where(self.row.expected)}.",
            f"None is in alarm alone, but as a cluster they are above a limit of {self.limit}.",
        ]

    def _of_break(self) -> str:
        if not self.has_break:
            return ""
        return (
            f"It has been listed since {long_date(self.row.since)}, but the data as they now stand "
            f"meet its rule without a break only from {step_ending(self.row.met_since, self.step)}."
        )

    def _since(self) -> str:
        row = self.row
        if not row.was_met_earlier:
            return ""
        subject = SINCE.get(row.kind, "The data have met this rule")
        since = f"{subject} since {step_ending(row.met_since, self.step)}."
        if self.has_break:
            since = ""
        if (fall := row.fall_from_peak) < CLEAR_FALL:
            return since
        peak = f"{self.show(row.peak)} in {step_ending(row.peak_date, self.step)}"
        down = f"The newest {self.step.noun} is down {fall:.0%} from a high of {peak}."
        return f"{since} {down}" if since else down

    @property
    def what(self) -> str:
        what = in_sentence(signal_title(self.signal))
        if self.members[0].is_daily_mean:
            what = f"the daily mean of {what}"
        return f"{what} (source {source_title(self.row.source)})" if self.names_source else what

    @property
    def when(self) -> str:
        return steps_ending(self.row.target_date, self.step, self.row.step_count)

    @property
    def limit(self) -> str:
        """With as many more digits as it takes to differ from the value that passed it."""
        row = self.row
        is_of_rule = row.priority is None
        limit = passed_above(row.threshold, self.members[0]) if is_of_rule else row.threshold
        if self.show(limit) != self.show(row.value) or row.value <= limit:
            return self.show(limit)
        scale = 1
        if not self.signal.kind.is_count:
            scale = 10 ** (DIGITS - 1 - math.floor(math.log10(row.value)))
        return self.show(math.floor(row.threshold * scale) / scale)

    def show(self, value: float | None) -> str:
        return amount(value, self.signal.kind)

    def estimated(self, value: float | None) -> str:
        """A value that holds the newest step is an estimate, unless that step is as reported."""
        newest = self.row.newest if self.row.horizon else self.row.value
        is_reported = self.show(newest) == self.show(self.row.reported)
        return self.show(value) if is_reported else f"an estimated {self.show(value)}"

    def _expectation(self, expected: float) -> str:
        return f"{roughly(expected, self.signal.kind)} would be expected {self.row.basis}"

    def _where(self, expected: float | None) -> str:
        return "" if expected is None else f", where {self._expectation(expected)}"

    def _expected_alone(self) -> str:
        expected = self.row.expected
        return "" if expected is None else f"{capital(self._expectation(expected))}."
