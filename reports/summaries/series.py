"""All that a report says of one series, decided once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, StrEnum, auto
from functools import cached_property

import numpy as np

from epidb.arrays import Floats
from epidb.domain.event import Event, EventKind
from epidb.domain.period import Period
from epidb.domain.signal import Kind
from epidb.domain.situation import FEWEST_CASES, FEWEST_STEPS, FEWEST_YEARS, LIKELY, NoThresholds
from epidb.store.data.holds import Hold
from epidb.wording import counted
from epidb_reports.formats import YEAR, chance, estimate, long_date, step_date
from epidb_reports.queries.results import MEDIAN_AND_95, combine
from epidb_reports.queries.situations import (
    DECLINING,
    GROWING,
    NO_DATA,
    TOO_FEW,
    RtEstimate,
    Situation,
)
from epidb_reports.summaries.series_course import Course, course_of, is_slight, movement
from epidb_reports.summaries.series_notes import PlainWords
from epidb_reports.summaries.series_seasons import SeasonCaveat, season_caveats

ROUNDING_A_DAY = 1
"""In cases. Each day's median is a whole number, so a bend this small may be only rounding."""
FEWEST_TESTS = 20
"""With fewer, a single test moves a share by over five percentage points."""
TURNS = {Course.PEAKS: ("peaks", "at", "falls"), Course.DIPS: ("dips", "to", "rises")}


class Trend(StrEnum):
    """As pages name it. Only `TOO_NEW` and `HELD` are not the stored direction."""

    GROWING = "growing"
    LIKELY_GROWING = "likely growing"
    STEADY = "steady"
    UNCLEAR = "unclear"
    LIKELY_DECLINING = "likely declining"
    DECLINING = "declining"
    TOO_FEW = "too few to tell"
    TOO_NEW = "too early to tell"
    """It has too few weeks or months of reports, however large they are."""
    HELD = "held"
    """Its newest report is in a release that waits for a decision."""
    NO_DATA = "no data"
    NOT_ASSESSED = "not assessed"


class NoIntensity(Enum):
    NOT_ASSESSED = auto()
    NO_VALUE = auto()
    SHORT_HISTORY = auto()
    FEW_USUAL_YEARS = auto()
    """It has earlier years, but too many were partly reported, exceptional or hardly came."""


@dataclass(frozen=True)
class SeriesSummary(Situation):
    """A series' stored situation, with all else that bears on what is said of it."""

    fan: Floats | None = None
    """The headline forecast of its values per period: a row for each, with the columns of `FAN`."""
    hold: Hold | None = None
    """A waiting release that keeps back some of its data, or of its parts'."""
    reporting: Floats | None = None
    """The share of units that reported, for each of `values`, if the source gives it."""
    pooled: Floats | None = None
    """For a count per period, its sum over all the source's regions, for each of `values`."""
    tests: float | None = None
    """For a share, the tests in its newest week or month, if the source counts them."""
    words: PlainWords = field(default_factory=PlainWords)
    """For its stored notes."""

    @property
    def why_no_level(self) -> str:
        """A sentence, for a series with no newest value."""
        if self.trend is Trend.HELD:
            return "Its report is in a release that is held."
        if self.is_marked():
            return "Its report is marked to be ignored."
        if self._lacks_total_before:
            return f"There is no total for the {self.step.noun} before, so its rise is not known."
        if np.isfinite(self.values[-self.span :]).any():
            return "Its report looks incomplete or faulty, and is not used."
        return "It has no report."

    @property
    def _lacks_total_before(self) -> bool:
        """Whether a running total has its newest value, but not that of the step before."""
        if not self.signal.kind.is_cumulative or np.isnan(self.values[-1]):
            return False
        return len(self.values) <= self.span or bool(np.isnan(self.values[-1 - self.span]))

    @property
    def has_few_tests(self) -> bool:
        return self.tests is not None and self.tests < FEWEST_TESTS

    @property
    def _tests_text(self) -> str:
        return counted(round(self.tests or 0), "test")

    @property
    def few_tests_text(self) -> str | None:
        if not self.has_few_tests or self.newest is None:
            return None
        return (
            f"The newest {self.step.noun}'s share is of only {self._tests_text}, "
            "so its level and its trend may be chance."
        )

    @cached_property
    def trend(self) -> Trend:
        stored = Trend(self.direction)
        if stored is Trend.NO_DATA and self.hold:
            return Trend.HELD
        if stored is Trend.TOO_FEW and not self._has_few_cases():
            return Trend.TOO_NEW
        return stored

    def _has_few_cases(self) -> bool:
        if self.signal.kind.is_headcount:
            return max(float(np.nansum(self.history(2))), self.newest or 0) < FEWEST_CASES
        return self.newest == 0 or self._steps_reported >= FEWEST_STEPS

    @property
    def _steps_reported(self) -> int:
        return int(np.isfinite(self.whole_history).sum())

    @property
    def why_no_trend(self) -> str | None:
        """A sentence, for a series with no chance of growth."""
        noun = self.step.noun
        return {
            Trend.TOO_FEW: "The recent numbers are too small to show a trend.",
            Trend.TOO_NEW: "It has not been reported for long enough to show a trend.",
            Trend.HELD: "Its newest data are held until someone accepts or rejects them.",
            Trend.NO_DATA: f"There is no usable report for the newest {noun}.",
            Trend.NOT_ASSESSED: "This run stored no trend. Run epidb fit for one that does.",
        }.get(self.trend)

    @property
    def intensity(self) -> str | None:
        return self.row.intensity

    @cached_property
    def no_intensity(self) -> NoIntensity | None:
        """None if it has an intensity."""
        if self.intensity:
            return None
        if self.trend is Trend.NOT_ASSESSED:
            return NoIntensity.NOT_ASSESSED
        if self.newest is None:
            return NoIntensity.NO_VALUE
        return NoIntensity.SHORT_HISTORY if self._has_short_history else NoIntensity.FEW_USUAL_YEARS

    @property
    def _has_short_history(self) -> bool:
        """Where a run stored no reason, any history that percentiles cannot use is short."""
        if self.row.why_no_thresholds:
            return self.row.why_no_thresholds == NoThresholds.SHORT_HISTORY
        return (self.origin - self.first_reported).days < FEWEST_YEARS * YEAR

    @cached_property
    def why_no_intensity(self) -> str | None:
        """A clause, to follow "There is no intensity, as"."""
        if self.no_intensity is None:
            return None
        start = step_date(self.first_reported, Period.MONTH)
        return {
            NoIntensity.NOT_ASSESSED: "this run stored none",
            NoIntensity.NO_VALUE: f"the newest {self.step.noun} has no usable report",
            NoIntensity.SHORT_HISTORY: f"reports began only in {start}",
            NoIntensity.FEW_USUAL_YEARS: "too few earlier years are complete and of a usual size",
        }[self.no_intensity]

    @cached_property
    def intensity_text(self) -> str:
        """A sentence that gives its intensity, or says why it has none."""
        if not self.intensity:
            return f"There is no intensity, as {self.why_no_intensity}."
        caveat = f", but {self.intensity_caveat}" if self.intensity_caveat else ""
        return f"Intensity is {self.intensity} {self.past}{caveat}."

    @property
    def intensity_caveat(self) -> str | None:
        """A clause, where its intensity is not to be taken at its word."""
        if not self.intensity:
            return None
        if self.has_few_tests:
            return f"it rests on only {self._tests_text}"
        # A run allows for a marked break in its thresholds, and not for one that it found.
        days = [event.start for event in self.unmarked_breaks]
        return f"reporting changed around {long_date(max(days))}" if days else None

    @property
    def unmarked_breaks(self) -> list[Event]:
        """The changes in reporting that the run found by itself."""
        return [event for event in self.findings if event.kind is EventKind.BREAK]

    @property
    def past(self) -> str:
        """What its intensity is set against."""
        assert self.row.years is not None
        seasons = counted(self.row.years, "past season")
        if self.row.method == "mem":
            return f"against {seasons}"
        if self.row.method == "mem_no_off_season":
            return f"against {seasons} with no off-season"
        return f"for the time of year, against {counted(self.row.years, 'past year')}"

    @property
    def reproduction(self) -> RtEstimate | None:
        """The headline R(t), or Cori's in a run that lacks it. None if it cannot be believed."""
        rt = self.rt.get("Rt", self.rt.get("R"))
        is_sound = rt and not rt.flag and rt.lower is not None
        return rt if is_sound and self.direction not in (TOO_FEW, NO_DATA) else None

    @property
    def reproduction_text(self) -> str | None:
        if not (rt := self.reproduction):
            return None
        return f"{estimate(rt.value, 'R')} ({estimate(rt.lower, 'R')} to {estimate(rt.upper, 'R')})"

    @property
    def trend_sign(self) -> int:
        """1 if it is growing or likely to be, -1 if it is declining, and else 0."""
        if self.direction in GROWING:
            return 1
        return -1 if self.direction in DECLINING else 0

    @property
    def leans_to_decline(self) -> bool:
        """Whether a decline is likely, even one that is slow enough to count as steady."""
        growing = self.row.chance_growing
        return self.trend_sign < 0 or (growing is not None and sign_of(growing) < 0)

    @property
    def is_changing_slowly(self) -> bool:
        """Whether it counts as steady, though growth or decline is likely."""
        growing = self.row.chance_growing
        return self.trend is Trend.STEADY and growing is not None and sign_of(growing) != 0

    @property
    def trend_chance(self) -> tuple[str, float] | None:
        """The way that it leans, "growth" or "decline", and the chance of that."""
        if (growing := self.row.chance_growing) is None:
            return None
        return ("decline", 1 - growing) if self.leans_to_decline else ("growth", growing)

    @property
    def trend_text(self) -> str:
        """Its class, with the chance of growth or of decline, whichever the class claims."""
        if (growing := self.row.chance_growing) is None:
            return self.trend.value
        if self.direction in DECLINING:
            return f"{self.trend} ({chance(1 - growing)} chance)"
        of_what = "" if self.trend_sign else " of growth"
        if self.is_changing_slowly:
            of_what += ", but the change is small"
        return f"{self.trend} ({chance(growing)} chance{of_what})"

    @property
    def why_no_reproduction(self) -> str:
        """A sentence, for a series with no R(t) that can be believed."""
        if self.rt and self.direction in (TOO_FEW, NO_DATA):
            return "It is not given where there is no trend."
        if self.rt:
            return "These data do not pin it down."
        if self.signal.kind is Kind.OCCUPANCY:
            return "It needs new cases or admissions, and these are people present."
        return "It was not estimated."

    @cached_property
    def first_reported(self) -> date:
        period = Period.DAY if self.span > 1 else self.step
        first = int(np.argmax(np.isfinite(self.values)))
        return period.after(self.origin, first + 1 - len(self.values))

    @property
    def is_in_alarm(self) -> bool:
        return bool(self.against_expected and self.against_expected.is_alarm)

    @cached_property
    def steps_ahead(self) -> Floats:
        """For each week or month ahead, the median and its 95% interval.

        Days' quantiles do not add up to their week's, which are stored for the first and last week
        alone. The weeks between follow the days' sums, shifted to meet those two.
        """
        row = self.row
        if row.last_date is None or row.last_value is None:
            return np.empty((0, 3))
        count = self.step.between(self.origin, row.last_date)
        first = np.array([row.next_value, row.next_lower, row.next_upper], float)
        last = np.array([row.last_value, row.last_lower, row.last_upper], float)
        if self.fan is None or len(self.fan) < count * self.span:
            return np.linspace(first, last, count)
        periods = self.fan[: count * self.span, MEDIAN_AND_95].reshape(count, self.span, 3)
        steps = combine(self.signal.kind, periods.swapaxes(0, 1))
        shifts = np.linspace(first - steps[0], last - steps[-1], count)
        steps = np.maximum(steps + shifts, 0)
        if self.signal.kind.is_count and self.span > 1:
            straight = np.linspace(first[0], last[0], count)
            bend_a_day = np.abs(steps[:, 0] - straight) / self.span
            if bend_a_day.max() <= ROUNDING_A_DAY:
                steps[:, 0] = straight
            steps[1:-1] = steps[1:-1].round()
        median, lower, upper = steps.T
        return np.column_stack([median, np.minimum(lower, median), np.maximum(upper, median)])

    @cached_property
    def path(self) -> Floats:
        """The newest value and then each median ahead. It is empty if either is lacking."""
        if self.newest is None or not len(self.steps_ahead):
            return np.empty(0)
        return np.append(self.newest, self.steps_ahead[:, 0])

    @cached_property
    def course(self) -> Course | None:
        if not len(self.path):
            return None
        return course_of(self.path, is_headcount=self.signal.kind.is_headcount)

    @cached_property
    def turn(self) -> tuple[date, float] | None:
        """The step at which the forecast peaks or dips, and its median there."""
        if self.course not in (Course.PEAKS, Course.DIPS):
            return None
        steps = int(np.argmax(self.path) if self.course is Course.PEAKS else np.argmin(self.path))
        return self.step.after(self.origin, steps), float(self.path[steps])

    @cached_property
    def course_text(self) -> str | None:
        """A sentence on the shape of the forecast."""
        if self.course is None:
            return None
        if self.turn is None:
            first_move, whole_move = np.sign(self.path[[1, -1]] - self.path[0])
            is_headcount = self.signal.kind.is_headcount
            starts_level = not movement(self.path[0], self.path[1], is_headcount=is_headcount)
            is_later = self.course is not Course.FLAT and starts_level and first_move != whole_move
            delay = "stays about level at first, and then " if is_later else ""
            is_small = self.course is not Course.FLAT and is_slight(self.path[0], self.path[-1])
            return f"The forecast {delay}{self.course.value}{' a little' if is_small else ''}."
        day, value = self.turn
        first, to, then = TURNS[self.course]
        # Of days, no forecast is stored for the weeks between the first and the last.
        level = f" {to} {self.show(value)}" if self.span == 1 else ""
        return f"The forecast {first}{level} in {self.when(day)}, and then {then}."

    @cached_property
    def breaks(self) -> list[date]:
        """The days on which reporting changed, as marked or as found, up to the origin."""
        return sorted(
            event.start
            for event in (*self.events, *self.findings)
            if event.kind is EventKind.BREAK and event.start <= self.origin
        )

    @cached_property
    def season_caveats(self) -> Mapping[int, SeasonCaveat]:
        """By the number of years back, for each earlier year that is not comparable."""
        return season_caveats(self, self.breaks, self.reporting, self.pooled)


SeriesSummaries = Mapping[str, Mapping[int, SeriesSummary]]
"""By source and series."""


def sign_of(probability: float) -> int:
    """1 if a rise is likely, -1 if a fall is, and 0 if neither."""
    if probability > LIKELY:
        return 1
    return -1 if probability < 1 - LIKELY else 0
