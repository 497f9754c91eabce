"""Decide whether values are cumulative: by their name, their rises and falls, and their company."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from epidb.arrays import Floats
from epidb.domain.signal import Kind, Signal
from epidb.ingest.reading.questions import Question
from epidb.ingest.tables import vocabulary as words
from epidb.ingest.tables.applying.drafts import Draft

RARE_FALLS = 0.03
"""As a share of all changes. Totals to date are corrected no more often than this."""
COMMON_FALLS = 0.2
"""Values per period fall at least this often."""
MANY_FALLS = 10
"""So many common falls overrule a name, as in a 14-day cumulative incidence."""
TELLING_RISE = 6
"""With this many rises and few falls, cumulative is the likelier answer."""
STEADY_RISE = 10
"""With this many rises and no fall, small counts are unlikely to be per period."""
LONG_RISE = 20
"""A series with an unknown name must rise this many times to pass as cumulative."""
MANY_RISES = 60
"""Or all the places must, between them."""
SLIGHT_SAG = 0.02
"""Corrections take a total this far under its highest value so far, as a share of that."""
DEEP_SAG = 0.15
"""A series that lies this far under it on the whole has had a wave."""
GROWTH = 1.2
"""A total to date grows by this factor at least, unlike a count of beds or of people."""
SMALL_FALLS = 0.15
"""Of the changes that are within a count's own noise. Per period, about half are falls."""
RESET = 0.5
"""A fall by this share of the value may be a total that starts again, with a new year."""
FEWEST_MATCHES = 3
MOSTLY = 0.8
"""One column follows from another if this share of its changes do, and at least FEWEST_MATCHES."""
MOST_COMPARED = 60
"""Signals. Each is compared with every other."""
PLACES_COMPARED = 50
"""Enough to show that one column is the running sum of another."""


@dataclass(frozen=True)
class Shape:
    """How a signal's series change from each value to the next."""

    levels: Floats
    """By place and period, with each gap filled by the value before."""
    changes: Floats

    @classmethod
    def of(cls, draft: Draft) -> "Shape":
        assert draft.newest
        values = draft.newest.values
        levels = pd.DataFrame(values.T).ffill().to_numpy().T
        return cls(levels, np.where(np.isnan(values[:, 1:]), np.nan, np.diff(levels)))

    @cached_property
    def falls(self) -> int:
        return int((self.changes < 0).sum())

    @cached_property
    def rises(self) -> int:
        return int((self.changes > 0).sum())

    @property
    def share(self) -> float:
        """Of falls."""
        return self.falls / max(self.falls + self.rises, 1)

    @property
    def goes_up_and_down(self) -> bool:
        return self.share >= COMMON_FALLS and self.falls > 1

    @property
    def only_rises(self) -> bool:
        longest = (self.changes > 0).sum(axis=1).max(initial=0)
        return self.share <= RARE_FALLS and bool(longest >= LONG_RISE)

    @cached_property
    def peaks(self) -> Floats:
        """The highest value so far."""
        return np.fmax.accumulate(self.levels, axis=1)

    @property
    def sag(self) -> float:
        """How far the values lie under their peaks on the whole, as a share of those."""
        return float(np.nansum(self.peaks - self.levels) / (np.nansum(np.abs(self.peaks)) or 1))

    @property
    def has_waves(self) -> bool:
        """Whether it sinks step by step, as a count of patients in hospital does."""
        is_gentle = (self.changes < 0) & (self.levels[:, 1:] > RESET * self.levels[:, :-1])
        sinks = is_gentle.sum() >= max(TELLING_RISE, self.falls / 2)
        return bool(sinks) and self.share > RARE_FALLS and self.sag >= DEEP_SAG

    @property
    def keeps_its_level(self) -> bool:
        """Whether it grows, and falls too little or too seldom for a count with its noise."""
        lowest, highest = np.fmin.reduce(self.levels, axis=1), self.peaks[:, -1]
        grows = self.rises >= FEWEST_MATCHES and np.nansum(highest) >= GROWTH * np.nansum(lowest)
        if not grows or self.sag > SLIGHT_SAG:
            return False
        if self.rises >= MANY_RISES and not (self.levels < (1 - SLIGHT_SAG) * self.peaks).any():
            return True
        before = self.levels[:, :-1]
        small = self.changes[(before > 0) & (self.changes**2 <= before)]
        return len(small) >= LONG_RISE and bool((small < 0).mean() < SMALL_FALLS)


class Relation(NamedTuple):
    """What a signal is seen to be, by how it follows from another."""

    nature: Literal["cumulative", "per period", "net change"]
    reason: str


@dataclass(frozen=True)
class Company:
    """What the file's other signals say."""

    is_alone: bool
    is_cumulative: bool | None
    """Those that show it in their values, and not in their names, if they all agree."""
    relations: dict[str, Relation]
    like: Kind | None = None
    """The kind of the same signal in another stratum."""


def is_cumulative(
    draft: Draft, kind: Kind, stored: list[Signal], company: Company
) -> tuple[bool, str | None]:
    """And the reason, where the values give it. The strongest evidence comes first."""
    layout = draft.rows.sheet.options.table
    if kind.ceiling is not None:
        return False, None
    if layout.cumulative is not None:
        return layout.cumulative, None
    if stored and not kind.is_count:
        return stored[0].kind.is_cumulative, None
    shape = Shape.of(draft)
    if len(stored) != 1 and (relation := company.relations.get(draft.name)):
        return relation.nature == "cumulative", relation.reason
    if (is_named_so := _named_cumulative(draft, shape)) is not None:
        return is_named_so, None
    if words.is_measure(draft.wording):
        return shape.only_rises and shape.rises >= MANY_RISES, None
    if shape.only_rises:
        return True, "it keeps rising"
    if not stored and kind.is_count and shape.keeps_its_level:
        return True, "it keeps the level that it has reached"
    is_usual = draft.name in words.USUAL_TOTALS
    if shape.goes_up_and_down and not (is_usual and layout.signal):
        return False, None
    if len(stored) == 1:
        return stored[0].kind.is_cumulative, None
    if shape.has_waves and not (is_usual and layout.signal):
        return False, "it rises and sinks again"
    is_plausible = shape.share <= RARE_FALLS or (shape.falls == 1 and shape.rises > FEWEST_MATCHES)
    if is_plausible and shape.rises >= TELLING_RISE and draft.is_called(words.TOTAL_WORD):
        return True, "it is called a total, and keeps rising"
    # Deaths are too few to rise steadily in each period, whatever stands beside them.
    is_toll = words.find_outcome(draft.wording) == "deaths" and shape.rises >= STEADY_RISE
    if is_toll and not shape.falls and company.is_cumulative is False:
        raise _ask_if_cumulative(draft, shape, company.is_alone)
    if company.is_cumulative is not None and shape.rises < LONG_RISE:
        return company.is_cumulative, "the other signals are alike"
    if is_usual and (is_plausible or (layout.signal and shape.share < COMMON_FALLS)):
        return True, None
    if not kind.is_count or not np.nan_to_num(draft.values).any():
        return False, None
    raise _ask_if_cumulative(draft, shape, company.is_alone)


def _named_cumulative(draft: Draft, shape: Shape) -> bool | None:
    """None if no name says either way."""
    if draft.is_called(words.CUMULATIVE):
        return not (shape.goes_up_and_down and shape.falls >= MANY_FALLS)
    if words.TOTAL_OF_CASES.search(draft.name):
        return not shape.goes_up_and_down
    if words.PER_PERIOD.search(draft.name) or words.PRESENT.search(draft.name):
        return False
    is_called_so = draft.is_called(words.PER_PERIOD) or draft.is_called(words.PRESENT)
    if is_called_so and not shape.only_rises:
        return False
    return None


def weigh_signals(drafts: Sequence[Draft]) -> Company:
    """What the signals show when they are taken together. `drafts` has one stratum of each."""
    shaped = [(draft, Shape.of(draft)) for draft in drafts if draft.newest]
    verdicts = {
        shape.only_rises
        for draft, shape in shaped
        if _named_cumulative(draft, shape) is None
        and not words.is_measure(draft.wording)
        and (shape.only_rises or shape.goes_up_and_down)
    }
    relations: dict[str, Relation] = {}
    for (draft, shape), (other, other_shape) in permutations(shaped[:MOST_COMPARED], 2):
        if not _are_aligned(draft, other):
            continue
        if _adds_up(shape, other_shape):
            relations |= _relate_sum(draft, shape, other)
        elif words.is_measure(draft.wording) and not words.is_measure(other.wording):
            relations = _relate_rate(draft, shape, other, other_shape) | relations
    return Company(len(drafts) == 1, verdicts.pop() if len(verdicts) == 1 else None, relations)


def _are_aligned(draft: Draft, other: Draft) -> bool:
    blocks = [block for block in (draft.newest, other.newest) if block]
    return len({(tuple(block.regions), block.first, block.values.shape) for block in blocks}) == 1


def _adds_up(total: Shape, part: Shape) -> bool:
    """Whether the changes of one series are the values of another."""
    changes, amounts = total.changes[:PLACES_COMPARED], part.levels[:PLACES_COMPARED, 1:]
    is_telling = np.isfinite(changes + amounts) & ((changes != 0) | (amounts != 0))
    matches = np.isclose(changes[is_telling], amounts[is_telling]).sum()
    return bool(matches >= max(FEWEST_MATCHES, MOSTLY * is_telling.sum()))


def _relate_sum(total: Draft, shape: Shape, part: Draft) -> dict[str, Relation]:
    """Patients in hospital are a running sum too, but of a change that is often below zero."""
    change = f"it is the change in {total.name}"
    if shape.goes_up_and_down or shape.has_waves or total.is_called(words.PRESENT):
        present = Relation("per period", "it counts those present")
        return {total.name: present, part.name: Relation("net change", change)}
    running_sum = Relation("cumulative", f"it is the running sum of {part.name}")
    return {total.name: running_sum, part.name: Relation("per period", change)}


def _relate_rate(
    rate: Draft, rate_shape: Shape, count: Draft, count_shape: Shape
) -> dict[str, Relation]:
    """A rate that rises and falls with a count is cumulative if the count is, and no other way."""
    if not np.array_equal(
        np.sign(rate_shape.changes), np.sign(count_shape.changes), equal_nan=True
    ):
        return {}
    of_rate, of_count = _named_cumulative(rate, rate_shape), _named_cumulative(count, count_shape)
    if of_rate is False and of_count is None:
        return {count.name: Relation("per period", f"it moves with {rate.name}")}
    is_total = count_shape.only_rises if of_count is None else of_count
    if of_rate is None and is_total and rate_shape.rises >= TELLING_RISE:
        return {rate.name: Relation("cumulative", f"it moves with {count.name}")}
    return {}


def _ask_if_cumulative(draft: Draft, shape: Shape, is_alone: bool) -> Question:
    """Beside other signals, the flag must be one that leaves them as they are."""
    rows, block, name = draft.rows, draft.newest, draft.name
    assert block
    has_one_period = not np.isfinite(shape.changes).any()
    which, cause = 0, f"{name} never falls, but a short rise could be either"
    if has_one_period:
        cause = f"{name} has only one period"
    elif shape.falls:
        row, column = np.argwhere(shape.changes < 0)[0]
        region, day = block.regions[row], block.days[column + 1]
        which = int(np.argmax((rows.regions == region) & (rows.days == day)))
        cause = f"{name} falls on {day} in {region}, as it does in {shape.share:.0%} of its changes"
    is_likely = shape.share < COMMON_FALLS and shape.rises >= TELLING_RISE
    kinds = [f"{name}=count", f"{name}=cumulative"]
    flags = ["--per-period", "--cumulative"] if is_alone else [f"--kind {kind}" for kind in kinds]
    if is_likely:
        kinds.reverse()
        flags.reverse()
    problem = f"it is not clear whether the values are cumulative: {cause}."
    message = rows.error(which, f"{problem} Say which with {' or '.join(flags)}.")
    answer = {"cumulative": is_likely} if is_alone else {"kind": kinds[:1]}
    return Question(str(message), answer, is_blind=has_one_period)
