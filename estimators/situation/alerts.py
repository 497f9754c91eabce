"""Whether a series meets a user's rule, is far above what was expected, or is growing fast."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from epidb.arrays import Floats
from epidb.domain.rates import PEOPLE
from epidb.domain.situation import FEWEST_CASES, INTENSITIES
from estimators.preparation.cleaning import prepare
from estimators.preparation.phases import Phase, phase_of
from estimators.preparation.steps import STEPS_IN_A_YEAR, chance_above, steps_of
from estimators.protocol import DAY, MEDIAN, MONTH, RegionData, Series
from estimators.situation.direction import (
    GROWING,
    LIKELY_GROWING,
    Direction,
    cleaned_steps,
    periods_before,
)
from estimators.situation.intensity import Thresholds
from estimators.situation.rules import Rule
from estimators.situation.spells import (
    Spell,
    last_steps,
    spell_above,
    spell_above_percentile,
    spell_of_growth,
)
from estimators.thresholds import Threshold
from estimators.warning.findings import Expectation

UNEXPECTED = "far above expected"
FAST_GROWTH = "new outbreak growing fast"
HIGH_TOGETHER = "high together"
"""The names of the rules that are built in."""
FAST = 0.5
"""Growth by this share in a step is fast. For weeks, it is a doubling in 12 days."""


class Alert(NamedTuple):
    rule: str
    kind: Literal["threshold", "intensity", "unexpected", "growth"]
    horizon: int
    """The first step that meets the rule; 0 is the newest."""
    threshold: float
    probability: float
    expected: float | None = None
    basis: str | None = None
    label: str | None = None
    """A user's rule, as a sentence names it."""
    spell: Spell | None = None
    """None if only a forecast meets the rule."""


class Unchecked(Exception):
    """The message says why a rule cannot be checked."""


@dataclass(frozen=True)
class Prospect:
    """All that a rule is checked against."""

    quantiles: Floats
    """A row for the newest step and each one forecast. NaN where it is not known."""
    step: Literal["week", "month"]
    whole: bool
    counted: bool
    population: float | None
    thresholds: Thresholds | None


def check(rule: Rule, data: RegionData, signal: str, prospect: Prospect) -> Alert | None:
    """The alert for the first step that meets the rule, or None. May raise `Unchecked`."""
    limits = _limits(rule, data.series[signal], prospect)
    kind: Literal["intensity", "threshold"] = "intensity" if rule.intensity else "threshold"
    rows = prospect.quantiles[: rule.horizon + 1]
    known = [step for step, row in enumerate(rows) if np.isfinite([*row, limits[step]]).all()]
    for step in known:
        chance = chance_above(rows[step], limits[step], whole=prospect.whole)
        if chance >= rule.probability:
            title, limit = rule.title(prospect.step), float(limits[step])
            find_spell = _spell if step == 0 else _spell_before
            spell = find_spell(rule, data, signal, prospect)
            return Alert(title, kind, step, limit, chance, label=rule.label, spell=spell)
    if rule.horizon not in known:
        raise Unchecked("no forecast reaches its horizon" if rule.horizon else "no newest value")
    return None


def _spell_before(rule: Rule, data: RegionData, signal: str, prospect: Prospect) -> Spell | None:
    """Where the newest report is missing and a forecast meets the rule, the reports before may too.

    It has no peak, as there is no newest value to set against one.
    """
    if np.isfinite(prospect.quantiles[0]).all():
        return None
    spell = _spell(rule, data, signal, prospect)
    return spell._replace(peak_steps_back=0) if spell.steps_back else None


def _spell(rule: Rule, data: RegionData, signal: str, prospect: Prospect) -> Spell:
    """Percentiles change with the time of year. Any other limit holds for the season."""
    steps = steps_of(data, signal)
    if rule.intensity and prospect.thresholds and prospect.thresholds.method == "percentiles":
        return spell_above_percentile(data, steps, INTENSITIES.index(rule.intensity) - 1)
    return spell_above(steps.values, _limits(rule, data.series[signal], prospect)[0])


def _limits(rule: Rule, series: Series, prospect: Prospect) -> Floats:
    """The value that the rule sets for each step."""
    if rule.intensity:
        if prospect.thresholds is None:
            raise Unchecked("too few earlier years")
        return prospect.thresholds.values[:, INTENSITIES.index(rule.intensity) - 1]
    given = Threshold.read(f"signal:{rule.threshold}")
    people = 1.0
    if given.per_capita:
        if not (prospect.population and series.is_headcount):
            raise Unchecked("no population" if series.is_headcount else "it is not a count")
        people = prospect.population / PEOPLE
    return np.full(len(prospect.quantiles), given.value * people)


def unexpected(expectation: Expectation, prospect: Prospect) -> Iterator[Alert]:
    if expectation.steps_in_alarm and np.isfinite(newest := prospect.quantiles[0]).all():
        limit, expected = float(expectation.limits[-1]), float(expectation.expected[-1])
        factors = expectation.break_factors
        chance = chance_above(newest, limit * factors[-1], whole=prospect.whole)
        comparable = np.where(factors == factors[-1], expectation.values, np.nan)
        spell = last_steps(comparable, expectation.steps_in_alarm)
        yield Alert(
            UNEXPECTED, "unexpected", 0, limit, chance, expected, expectation.basis, spell=spell
        )


def fast_growth(
    data: RegionData, signal: str, direction: Direction, prospect: Prospect
) -> Iterator[Alert]:
    """Sure and fast growth of counts in a new outbreak, which has no past to be far above.

    The alert's threshold is the level before the newest step, which the reports must have passed.
    For days that follow a week without a case, likely growth is enough.
    """
    if not prospect.counted or direction.name not in (GROWING, LIKELY_GROWING):
        return
    assert direction.change
    assert direction.chance
    cleaned = prepare(data, signal)
    newest = prospect.quantiles[0, MEDIAN]
    before = cleaned_steps(data, signal, cleaned, periods_before(data, cleaned))
    is_from_nothing = data.period == DAY and before < 1
    if direction.name != GROWING and not is_from_nothing:
        return
    has_risen = newest >= FEWEST_CASES and newest > before
    if has_risen and direction.change[0] >= FAST and _is_new(data, signal):
        spell = spell_of_growth(steps_of(data, signal).values, FAST, FEWEST_CASES)
        yield Alert(FAST_GROWTH, "growth", 0, before, direction.chance, spell=spell)


def _is_new(data: RegionData, signal: str) -> bool:
    """Months have no phases, so a monthly series is new in its first year."""
    if data.period == MONTH:
        return len(prepare(data, signal).counts) <= STEPS_IN_A_YEAR[MONTH]
    return phase_of(data, signal) == Phase.NEW
