"""Decide whether values are cumulative: by their name, their rises and falls, and their company."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from epidb.arrays import Floats
from epidb.domain.signal import Kind, Signal
from epidb.errors import InputError
from epidb.ingest.reading.questions import Question
from epidb.ingest.tables import vocabulary as words
from epidb.ingest.tables.applying.drafts import Draft

RARE_FALLS, COMMON_FALLS = 0.03, 0.2
"""As shares of all changes: under the first is cumulative, over the second is per period."""
LONG_RISE = 20
"""A series with an unknown name must rise this many times to pass as cumulative."""
TELLING_RISE = 6
"""With this many rises and few falls, cumulative is the likelier answer."""


@dataclass(frozen=True)
class Company:
    """What the file's other signals say."""

    is_alone: bool
    is_cumulative: bool | None
    """Those that show it in their values, and not in their names, if they all agree."""
    like: Kind | None = None
    """The kind of the same signal in another stratum."""


def is_cumulative(draft: Draft, kind: Kind, stored: list[Signal], company: Company) -> bool:
    layout, name = draft.rows.sheet.options.table, draft.name
    if layout.cumulative is not None and kind.ceiling is None:
        return layout.cumulative
    if stored and not kind.is_count:
        return stored[0].kind.is_cumulative
    if kind.ceiling is not None:
        return False
    shape = Shape.of(draft)
    if words.CUMULATIVE.search(name):  # "total" may mean of all kinds, and not to date
        return not (name.startswith("total") and shape.goes_up_and_down)
    if _is_named_per_period(draft):
        return False
    usual, asked = name in words.USUAL_TOTALS, bool(layout.signal)
    if shape.goes_up_and_down and not (usual and asked):
        return False
    if shape.only_rises:
        return True
    if len(stored) == 1:
        return stored[0].kind.is_cumulative
    if company.is_cumulative is not None and shape.rises < LONG_RISE:
        return company.is_cumulative
    is_plausible = shape.share <= RARE_FALLS or (shape.falls == 1 and shape.rises > 3)
    if usual and (is_plausible or (asked and shape.share < COMMON_FALLS)):
        return True
    if not kind.is_count or not np.nan_to_num(draft.values).any():
        return False
    raise _ask_if_cumulative(draft, shape, company.is_alone)


def _is_named_per_period(draft: Draft) -> bool:
    return bool(words.PER_PERIOD.search(draft.name)) or words.is_measure(draft.said)


@dataclass(frozen=True)
class Shape:
    """How the newest release's series change from each value to the next."""

    changes: Floats

    @classmethod
    def of(cls, draft: Draft) -> "Shape":
        assert draft.newest
        return cls(np.diff(pd.DataFrame(draft.newest.values).ffill(axis=1).to_numpy(), axis=1))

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


def _is_rate_of(rate: Draft, count: Draft) -> bool:
    """Whether a rate per period rises and falls with a count, which is then per period too."""
    if not (
        rate.newest
        and count.newest
        and words.PER_PERIOD.search(rate.name)
        and words.is_measure(rate.name)
    ):
        return False
    one, other = (np.sign(Shape.of(draft).changes) for draft in (rate, count))
    return np.array_equal(one, other, equal_nan=True) and not words.CUMULATIVE.search(count.name)


def shared_shape(drafts: Sequence[Draft]) -> bool | None:
    """Whether the signals are cumulative, by those whose names do not say, if they agree."""
    shapes = [
        Shape.of(one)
        for one in drafts
        if one.newest and not words.CUMULATIVE.search(one.name) and not _is_named_per_period(one)
    ]
    verdicts = {one.only_rises for one in shapes if one.only_rises or one.goes_up_and_down}
    if not verdicts and any(_is_rate_of(rate, count) for rate, count in permutations(drafts, 2)):
        return False
    return verdicts.pop() if len(verdicts) == 1 else None


def _ask_if_cumulative(draft: Draft, shape: Shape, is_alone: bool) -> InputError:
    """Beside other signals, the flag must be one that leaves them as they are."""
    rows, block, name = draft.rows, draft.newest, draft.name
    assert block
    which, cause = 0, f"{name} never falls, but a short rise could be either"
    if not np.isfinite(shape.changes).any():
        cause = f"{name} has only one period"
    elif shape.falls:
        row, column = np.argwhere(shape.changes < 0)[0]
        region, day = block.regions[row], block.days[column + 1]
        which = int(np.argmax((rows.regions == region) & (rows.days == day)))
        cause = f"{name} falls on {day} in {region}, as it does in {shape.share:.0%} of its changes"
    is_likely = shape.share < COMMON_FALLS and shape.rises >= TELLING_RISE
    flags = (
        ["--per-period", "--cumulative"]
        if is_alone
        else [f"--kind {name}=count", f"--kind {name}=cumulative"]
    )
    first, second = flags[:: -1 if is_likely else 1]
    answer: dict[str, object] = (
        {"cumulative": is_likely} if is_alone else {"kind": [first.split()[1]]}
    )
    problem = f"it is not clear whether the values are cumulative: {cause}."
    question = rows.error(which, f"{problem} Say which with {first} or {second}.", **answer)
    assert isinstance(question, Question)
    question.is_blind = not np.isfinite(shape.changes).any()
    return question
