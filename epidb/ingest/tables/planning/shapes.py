"""Decide whether values are cumulative: by their name, their rises and falls, and their company."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import permutations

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
LONG_RISE = 20
"""A series with an unknown name must rise this many times to pass as cumulative."""
MANY_RISES = 60
"""Or all the places must, between them."""
NEAR_PEAK = 0.8
"""A correction seldom takes a total under this share of its highest value so far."""
LONG_BELOW_PEAK = 0.2
"""With this share of its values further down, a series has had a wave."""
RESET = 0.5
"""A fall by this share of the value may be a total that starts again, with a new year."""
FEWEST_MATCHES = 3
MOSTLY = 0.8
"""One column follows from another if this share of its changes do, and at least FEWEST_MATCHES."""
MOST_COMPARED = 60
"""Signals. Each is compared with every other."""


@dataclass(frozen=True)
class Shape:
    """How the newest release's series change from each value to the next."""

    levels: Floats
    """By place and period, with each gap filled by the value before."""
    changes: Floats

    @classmethod
    def of(cls, draft: Draft) -> "Shape":
        assert draft.newest
        values = draft.newest.values
        levels = pd.DataFrame(values.T).ffill().to_numpy().T
        return cls(levels, np.where(np.isnan(values[:, 1:]), np.nan, np.diff(levels)))

    @property
    def falls(self) -> int:
        return int((self.changes < 0).sum())

    @property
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

    @property
    def below_peak(self) -> float:
        """The share of the values that lie well under the highest before them."""
        peaks = np.fmax.accumulate(self.levels, axis=1)
        return float((self.levels < NEAR_PEAK * peaks).sum() / max((peaks > 0).sum(), 1))

    @property
    def has_waves(self) -> bool:
        """Whether it sinks step by step, as a count of patients in hospital does."""
        is_gentle = (self.changes < 0) & (self.levels[:, 1:] > RESET * self.levels[:, :-1])
        sinks = is_gentle.sum() >= max(TELLING_RISE, RESET * self.falls)
        return bool(sinks) and self.share > RARE_FALLS and self.below_peak >= LONG_BELOW_PEAK

    @property
    def keeps_its_level(self) -> bool:
        """Whether it hardly ever loses what it has reached, over many rises or long pauses."""
        pauses = ((self.changes == 0) & (self.levels[:, 1:] > 0)).sum()
        is_staircase = not self.falls and self.rises >= FEWEST_MATCHES and pauses >= LONG_RISE
        is_long = self.rises >= MANY_RISES and self.share < COMMON_FALLS
        return bool(is_staircase or is_long) and self.below_peak <= RARE_FALLS


@dataclass(frozen=True)
class Company:
    """What the file's other signals say."""

    is_alone: bool
    is_cumulative: bool | None
    """Those that show it in their values, and not in their names, if they all agree."""
    related: dict[str, tuple[bool, str]] = field(default_factory=dict)
    """For each signal that follows from another, whether it is cumulative, and why."""
    like: Kind | None = None
    """The kind of the same signal in another stratum."""


def is_cumulative(
    draft: Draft, kind: Kind, stored: list[Signal], company: Company
) -> tuple[bool, str | None]:
    """And the reason, where the values give it."""
    layout, name = draft.rows.sheet.options.table, draft.name
    if kind.ceiling is not None:
        return False, None
    if layout.cumulative is not None:
        return layout.cumulative, None
    if stored and not kind.is_count:
        return stored[0].kind.is_cumulative, None
    shape = Shape.of(draft)
    if name in company.related and not stored:
        return company.related[name]
    if (is_named_so := _named_cumulative(draft, shape)) is not None:
        return is_named_so, None
    is_usual, is_asked_for = name in words.USUAL_TOTALS, bool(layout.signal)
    if shape.goes_up_and_down and not (is_usual and is_asked_for):
        return False, None
    if words.is_measure(draft.wording):
        return shape.only_rises and shape.rises >= MANY_RISES, None
    if shape.only_rises:
        return True, "it keeps rising"
    if len(stored) == 1:
        return stored[0].kind.is_cumulative, None
    if shape.has_waves:
        return False, "it rises and sinks again"
    if shape.keeps_its_level and kind.is_count:
        return True, "it keeps the level that it has reached"
    is_plausible = shape.share <= RARE_FALLS or (shape.falls == 1 and shape.rises > FEWEST_MATCHES)
    if is_plausible and shape.rises >= TELLING_RISE and draft.is_called(words.TOTAL_WORD):
        return True, "it is called a total, and keeps rising"
    if company.is_cumulative is not None and shape.rises < LONG_RISE:
        return company.is_cumulative, "the other signals are alike"
    if is_usual and (is_plausible or (is_asked_for and shape.share < COMMON_FALLS)):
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
    if draft.is_called(words.PER_PERIOD) and not shape.only_rises:
        return False
    return None


def weigh_signals(drafts: Sequence[Draft]) -> Company:
    """What the signals show when they are taken together. `drafts` has one stratum of each."""
    shapes = {draft.name: Shape.of(draft) for draft in drafts if draft.newest}
    verdicts = {
        shape.only_rises
        for draft in drafts
        if (shape := shapes.get(draft.name))
        and _named_cumulative(draft, shape) is None
        and not words.is_measure(draft.wording)
        and (shape.only_rises or shape.goes_up_and_down)
    }
    related: dict[str, tuple[bool, str]] = {}
    for draft, other in permutations([d for d in drafts if d.newest][:MOST_COMPARED], 2):
        if _are_aligned(draft, other):
            related = _relate(draft, other, shapes[draft.name], shapes[other.name]) | related
    return Company(len(drafts) == 1, verdicts.pop() if len(verdicts) == 1 else None, related)


def _are_aligned(draft: Draft, other: Draft) -> bool:
    blocks = [block for block in (draft.newest, other.newest) if block]
    return len({(tuple(block.regions), block.first, block.values.shape) for block in blocks}) == 1


def _relate(
    draft: Draft, other: Draft, shape: Shape, other_shape: Shape
) -> dict[str, tuple[bool, str]]:
    """Whether `draft` is the running sum of `other`, or a rate that moves with it."""
    amounts = other_shape.levels[:, 1:]
    is_telling = np.isfinite(shape.changes + amounts) & ((shape.changes != 0) | (amounts != 0))
    matches = np.isclose(shape.changes, amounts)[is_telling].sum()
    if matches >= max(FEWEST_MATCHES, MOSTLY * is_telling.sum()) and shape.share < COMMON_FALLS:
        related = {other.name: (False, f"it is the change in {draft.name}")}
        if not shape.has_waves and not draft.is_called(words.PRESENT):
            related[draft.name] = (True, f"it is the running sum of {other.name}")
        return related
    if not words.is_measure(draft.wording) or words.is_measure(other.wording):
        return {}
    if not np.array_equal(np.sign(shape.changes), np.sign(other_shape.changes), equal_nan=True):
        return {}
    of_rate, of_count = _named_cumulative(draft, shape), _named_cumulative(other, other_shape)
    if of_rate is False and of_count is None:
        return {other.name: (False, f"it moves with {draft.name}")}
    if of_rate is None and (of_count or (of_count is None and other_shape.only_rises)):
        return (
            {draft.name: (True, f"it moves with {other.name}")}
            if shape.rises >= TELLING_RISE
            else {}
        )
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
