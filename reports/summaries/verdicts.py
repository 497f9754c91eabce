"""Judge a sample of forecasts against no change, and its ranges against their stated chances.

Forecasts from one date, or from neighbouring dates, go right or wrong together. So the evidence
is counted in spells of dates, and never in forecasts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from epidb_reports.formats import whole_percent
from epidb_reports.queries.trust import OriginScores

SPELL_DAYS = 14
"""Origins less than this many days after a spell's first belong to that spell."""
FEWEST_SPELLS = 3
"""With fewer there is no verdict. A replay has this many by default."""
MANY_SPELLS = 10
"""With fewer, which is under half a year, a verdict is called an early one."""
CONFIDENCE = 0.95
"""One-sided: how sure the spells must make a difference, before it is called clear."""
LEAST_GAIN = 5
"""In percent. A smaller gain or loss against no change is about the same."""
STATED_COVERAGE = 0.95
"""The share of outcomes that the wider range should hold."""
STATED_COVERAGE_AT_50 = 0.5
"""Likewise, the narrower one."""
NARROW_UNDER = 90
"""In percent. 95% ranges that hold fewer outcomes miss over twice as often as they should."""
WIDE_OVER = 98
"""In percent. 95% ranges that hold more may be too wide, which the 50% ranges must confirm."""
WIDE_OVER_AT_50 = 65
"""In percent, of the outcomes that the 50% ranges hold."""
FEWEST_FOR_WIDE = 60
"""Honest 95% ranges hold every outcome of fewer forecasts more than one time in twenty."""


class Skill(StrEnum):
    BETTER = "better than no change"
    PERHAPS_BETTER = "not clearly better than no change"
    SAME = "about the same as no change"
    PERHAPS_WORSE = "perhaps worse than no change"
    WORSE = "worse than no change"


class Ranges(StrEnum):
    NARROW = "too narrow"
    PERHAPS_NARROW = "perhaps too narrow"
    RIGHT = "about right"
    PERHAPS_WIDE = "perhaps too wide"
    WIDE = "too wide"


class Bounds(NamedTuple):
    lower: float
    upper: float


def percent_better(ratio: float) -> int:
    """From a score over the baseline's. It is negative for a worse one."""
    return round(100 * (1 - round(ratio, 2)))


@dataclass(frozen=True)
class Sample:
    """One model's scored forecasts of one signal, all made in the same way."""

    purpose: str
    """A run's, or `REPLAY`."""
    origins: Sequence[OriginScores]
    """The earliest first. There is at least one."""

    @property
    def forecasts(self) -> int:
        return round(sum(origin.forecasts for origin in self.origins))

    @property
    def hindsight(self) -> bool:
        return any(origin.hindsight for origin in self.origins)

    @property
    def retracted_origins(self) -> int:
        """Those with a forecast that rests on a retracted release."""
        return sum(bool(origin.retracted) for origin in self.origins)

    @cached_property
    def against_baseline(self) -> float | None:
        """Its summed score over that of no change, on the same tasks."""
        return self._ratio("wis_beside_baseline", "baseline_wis")

    @cached_property
    def coverage_50(self) -> float | None:
        return self._ratio("covered_50", "with_50")

    @cached_property
    def coverage_95(self) -> float | None:
        return self._ratio("covered_95", "with_95")

    @property
    def can_be_judged(self) -> bool:
        return len(_spells(self.origins)) >= FEWEST_SPELLS

    @property
    def is_early(self) -> bool:
        return len(_spells(self.origins)) < MANY_SPELLS

    @cached_property
    def skill(self) -> Skill | None:
        """None if it has too few dates beside the baseline."""
        bounds = self._bounds("wis_beside_baseline", "baseline_wis")
        if bounds is None or self.against_baseline is None:
            return None
        gain = percent_better(self.against_baseline)
        if gain >= LEAST_GAIN:
            return Skill.BETTER if bounds.upper < 1 else Skill.PERHAPS_BETTER
        if gain <= -LEAST_GAIN:
            return Skill.WORSE if bounds.lower > 1 else Skill.PERHAPS_WORSE
        return Skill.SAME

    @cached_property
    def ranges(self) -> Ranges | None:
        """None if it has too few dates with intervals."""
        bounds = self._bounds("covered_95", "with_95")
        if bounds is None or self.coverage_95 is None:
            return None
        held = whole_percent(self.coverage_95)
        if held < NARROW_UNDER:
            return Ranges.NARROW if bounds.upper < STATED_COVERAGE else Ranges.PERHAPS_NARROW
        if held > WIDE_OVER and whole_percent(self.coverage_50 or 0) > WIDE_OVER_AT_50:
            at_50 = self._bounds("covered_50", "with_50")
            holds_too_many = at_50 is not None and at_50.lower > STATED_COVERAGE_AT_50
            is_clear = holds_too_many and self.forecasts >= FEWEST_FOR_WIDE
            return Ranges.WIDE if is_clear else Ranges.PERHAPS_WIDE
        return Ranges.RIGHT

    def _by_spell(self, part: str, whole: str) -> tuple[list[float], list[float]]:
        """Two fields of `OriginScores`, each summed over the spells of origins that have both."""
        known = [
            origin
            for origin in self.origins
            if getattr(origin, part) is not None and getattr(origin, whole) is not None
        ]
        spells = _spells(known)
        parts = [sum(getattr(origin, part) for origin in spell) for spell in spells]
        wholes = [sum(getattr(origin, whole) for origin in spell) for spell in spells]
        return parts, wholes

    def _ratio(self, part: str, whole: str) -> float | None:
        parts, wholes = self._by_spell(part, whole)
        return sum(parts) / sum(wholes) if sum(wholes) > 0 else None

    def _bounds(self, part: str, whole: str) -> Bounds | None:
        """Student's interval for a ratio of sums over n spells, with r = sum(part) / sum(whole):

        r ± t(n - 1) * sd(part - r * whole) / (mean(whole) * sqrt(n))
        """
        parts, wholes = map(np.array, self._by_spell(part, whole))
        count = len(parts)
        if count < FEWEST_SPELLS or wholes.sum() <= 0:
            return None
        ratio = parts.sum() / wholes.sum()
        standard_error = np.std(parts - ratio * wholes, ddof=1) / wholes.mean() / np.sqrt(count)
        margin = stdtrit(count - 1, CONFIDENCE) * standard_error
        return Bounds(ratio - margin, ratio + margin)


def _spells(origins: Sequence[OriginScores]) -> list[list[OriginScores]]:
    spells: list[list[OriginScores]] = []
    first_day = date.min
    for origin in origins:
        day = date.fromisoformat(origin.origin)
        if (day - first_day).days >= SPELL_DAYS:
            spells.append([])
            first_day = day
        spells[-1].append(origin)
    return spells
