"""The alarms that today's list lacks: those of series that were not judged, and those now over."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from epidb.store.results.runs import RUN_SOURCES, RUNS
from epidb.wording import counted
from epidb_reports.formats import in_sentence, roughly, signal_title, some_of, steps_ending
from epidb_reports.queries.alert_caveats import fuller_reporting
from epidb_reports.queries.results import Results, Source
from epidb_reports.queries.rows import read_rows
from epidb_reports.queries.situations import Situation, Situations
from epidb_reports.source_titles import source_title

RECENT_STEPS = 4
"""An alarm that is over is listed for so many weeks, or months, after its last."""
STEPS_SEARCHED = 13
"""Expected values are stored for so many steps, and no alarm is known to be older."""
PLACES_NAMED = 3
"""A line of the briefing names so many series of each kind."""


class PastAlarm(NamedTuple):
    place: str
    name: str
    """The place, with the signal if the run has several."""
    link: str
    text: str
    """What follows the place's name."""
    score: float
    is_missed: bool = False
    """No run raised an alert while it lasted, though the source was being fitted by then."""
    is_before_runs: bool = False
    """It was over before any run that is still stored could have raised it."""

    @property
    def sentence(self) -> str:
        return f"{self.place}: {self.text}"


class RaisedAlert(NamedTuple):
    series_id: int
    origin: str


@dataclass
class PastAlarms:
    unreported: int = 0
    """The series that were not judged, since the newest step's report is short or is marked."""
    too_short: int = 0
    """Those that were not judged, for want of an expected value."""
    silent: list[PastAlarm] = field(default_factory=list)
    """Of the unreported, those that were in alarm when last judged."""
    partial: list[PastAlarm] = field(default_factory=list)
    """Of the other unreported, those whose days so far are above the week's limit."""
    ended: list[PastAlarm] = field(default_factory=list)
    """Those that were never raised come first, and then the strongest."""

    @property
    def unjudged(self) -> list[PastAlarm]:
        return [*self.silent, *self.partial]

    @property
    def watched(self) -> list[PastAlarm]:
        """Those of `ended` that runs did raise, or could have."""
        return [alarm for alarm in self.ended if not alarm.is_before_runs]

    @property
    def unwatched(self) -> list[PastAlarm]:
        return [alarm for alarm in self.ended if alarm.is_before_runs]

    @property
    def count_line(self) -> str:
        """How many series were not judged, and why."""
        total = self.unreported + self.too_short
        if not total:
            return ""
        reason = "a full and usable newest report" if self.unreported else "earlier reports"
        if self.unreported and self.too_short:
            reason += f" ({self.unreported:,}) or of earlier reports ({self.too_short:,})"
        return f"For want of {reason}, {total:,} series {_was(total)} not judged."

    @property
    def doubt_line(self) -> str:
        """Those of them that may be in alarm."""
        sentences = []
        if self.silent:
            sentences.append(f"{_names(self.silent)} {_was(len(self.silent))} last seen in alarm.")
        if self.partial:
            places = _names(self.partial)
            sentences.append(f"Part of the week is already above the alarm limit in {places}.")
        return " ".join(sentences)

    @property
    def unjudged_line(self) -> str:
        return f"{self.count_line} {self.doubt_line}".strip()

    @property
    def ended_line(self) -> str:
        if not (watched := self.watched):
            return ""
        verb = "has" if len(watched) == 1 else "have"
        line = f"Lately, {counted(len(watched), 'alarm')} {verb} ended"
        if missed := [alarm for alarm in watched if alarm.is_missed]:
            never = f"{len(missed):,} {_was(len(missed))} never raised as an alert"
            return f"{line}, of which {never}: {_names(missed)}."
        return f"{line}: {_names(watched)}."


def _was(count: int) -> str:
    return "was" if count == 1 else "were"


def _names(alarms: Sequence[PastAlarm]) -> str:
    return some_of([alarm.name for alarm in alarms], PLACES_NAMED)


def load_past_alarms(
    connection: sa.Connection, results: Results, sources: Sequence[Source], situations: Situations
) -> PastAlarms:
    past = PastAlarms()
    signals = {(source.name, key.signal.name) for source in sources for key, _ in source.targets}
    for source in sources:
        raised_at = _raised_at(connection, source)
        known_from = _known_from(connection, source)
        for series_id, situation in situations[source.name].items():
            steps = situation.expectation
            if steps is None:
                past.too_short += 1
                continue
            is_judged = bool(np.isfinite(steps.score[-1]))
            if not is_judged:
                past.unreported += 1
            if steps.is_alarm[-1]:
                continue
            series = _Series(results, source, situation, names_signal=len(signals) > 1)
            if not is_judged and (silent := series.silent_alarm()):
                past.silent.append(silent)
                continue
            if not is_judged and (partial := series.partial_alarm()):
                past.partial.append(partial)
            past.ended += series.ended_alarms(raised_at.get(series_id, ()), known_from)
    for alarms in (past.silent, past.partial, past.ended):
        alarms.sort(key=lambda alarm: (not alarm.is_missed, alarm.is_before_runs, -alarm.score))
    return past


def _raised_at(connection: sa.Connection, source: Source) -> Mapping[int, list[str]]:
    """By series, the recent origins at which a run like this one raised a built-in alert."""
    step, _ = source.window
    query = (
        "SELECT DISTINCT series_id, origin FROM alert_rows WHERE source = :source "
        "AND kind IN ('unexpected', 'growth') AND purpose = :purpose AND run_id <= :id "
        "AND run_id IN (SELECT run_id FROM run_sources WHERE origin >= :earliest)"
    )
    rows = read_rows(
        connection,
        RaisedAlert,
        query,
        source=source.name,
        purpose=source.run.purpose,
        id=source.run.run_id,
        earliest=str(step.after(source.panel.cut.origin, -STEPS_SEARCHED)),
    )
    origins = defaultdict(list)
    for row in rows:
        origins[row.series_id].append(row.origin)
    return origins


def _known_from(connection: sa.Connection, source: Source) -> date:
    """The first origin at which a run like this one could have raised an alert.

    A pruned run's alerts are gone, so only the runs after it count.
    """
    run_id, used = source.run.run_id, RUN_SOURCES.c
    pruned = set(range(1, run_id)).difference(connection.scalars(sa.select(RUNS.c.id)))
    origins = (
        sa.select(used.origin)
        .join(RUNS)
        .where(used.source == source.name, RUNS.c.purpose == source.run.purpose)
        .where(used.run_id > max(pruned, default=0), used.run_id <= run_id)
    )
    return min(connection.scalars(origins), default=source.panel.cut.origin)


class _Series:
    """A series that has expected values, and is not in alarm now. An index is of their steps."""

    def __init__(
        self, results: Results, source: Source, situation: Situation, *, names_signal: bool
    ) -> None:
        assert situation.expectation
        self.results = results
        self.source = source
        self.situation = situation
        self.names_signal = names_signal
        self.steps = situation.expectation
        self.newest = len(self.steps.value) - 1
        self.is_alarm = self.steps.is_alarm
        self.judged: list[int] = np.flatnonzero(np.isfinite(self.steps.score)).tolist()

    def silent_alarm(self) -> PastAlarm | None:
        if not self.judged or not self.is_alarm[last := self.judged[-1]]:
            return None
        noun = self.situation.step.noun
        since = f"No {noun} since has a full report"
        if self.situation.is_marked():
            since = f"The newest {noun}'s report is marked with an event"
        elif self.situation.history(1)[0] == 0:
            since = f"The newest {noun}'s 0 was taken as a late report"
        text = (
            f"{self._what} stood in alarm when last judged, at {self._figures(last)}. "
            f"{since}, so the alarm may be going on."
        )
        return self._alarm(text, self.steps.score[last])

    def partial_alarm(self) -> PastAlarm | None:
        situation, limit = self.situation, self.steps.upper[-1]
        if situation.span == 1 or not situation.adds_up:
            return None
        days = situation.values[-situation.span :]
        if situation.signal.kind.is_cumulative:
            days = np.diff(situation.values[-situation.span - 1 :])
        so_far = float(np.nansum(days))
        if not so_far > limit:
            return None
        text = (
            f"{self._what} reached {situation.show(so_far)} in the "
            f"{counted(int(np.isfinite(days).sum()), 'day')} reported of {situation.when()}. "
            f"The whole week's alarm limit is {situation.show(limit)}."
        )
        return self._alarm(text, so_far - limit)

    def ended_alarms(self, raised_at: Collection[str], known_from: date) -> Iterator[PastAlarm]:
        for first, last, next_judged in self._ended_spells():
            if self.newest - last > RECENT_STEPS:
                continue
            before, after = str(self._day(first - 1)), str(self._day(last + 1))
            was_raised = any(before < origin < after for origin in raised_at)
            is_before_runs = not was_raised and self._day(first) < known_from
            is_missed = not was_raised and not is_before_runs
            peak = first + int(np.nanargmax(self.steps.value[first : last + 1]))
            course = f"at {self._figures(peak)}"
            if last > first:
                length = steps_ending(self._day(last), self.situation.step, last - first + 1)
                course = f"for {length}, with a high of {self._figures(peak)}"
            limit = self.situation.show(self.steps.upper[next_judged])
            text = (
                f"{self._what} stood in alarm {course}. It ended with "
                f"{self._value_in(next_judged)}, within that {self.situation.step.noun}'s "
                f"limit of {limit}."
            )
            if doubt := fuller_reporting(self.situation, self._day(peak)):
                text += f" {doubt}"
            if is_missed:
                text += " It was never raised as an alert."
            alarm = self._alarm(text, np.nanmax(self.steps.score[first : last + 1]))
            yield alarm._replace(is_missed=is_missed, is_before_runs=is_before_runs)

    def _ended_spells(self) -> Iterator[tuple[int, int, int]]:
        """Each one's first and last steps in alarm, and the step that ended it."""
        spell: list[int] = []
        for index in self.judged:
            if self.is_alarm[index]:
                spell.append(index)
            elif spell:
                yield spell[0], spell[-1], index
                spell = []

    def _day(self, index: int) -> date:
        return self.situation.step.after(self.situation.origin, index - self.newest)

    def _value_in(self, index: int) -> str:
        value = self.situation.show(self.steps.value[index])
        return f"{value} in {self.situation.when(self._day(index))}"

    def _figures(self, index: int) -> str:
        expected = roughly(self.steps.expected[index], self.situation.signal.kind)
        return f"{self._value_in(index)}, where {expected} would be expected"

    @property
    def _what(self) -> str:
        what = in_sentence(signal_title(self.situation.signal))
        source = source_title(self.source.name)
        return f"{what} (source {source})" if len(self.results.sources) > 1 else what

    def _alarm(self, text: str, score: float) -> PastAlarm:
        key = self.situation.key
        place = self.results.name(key.region)
        title = in_sentence(signal_title(key.signal))
        name = f"{place} ({title})" if self.names_signal else place
        link = self.source.link(key.region, key.signal.name)
        return PastAlarm(place, name, link, text, float(score))
