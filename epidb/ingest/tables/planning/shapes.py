"""Measure how a signal's series rise and fall."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epidb.arrays import Floats
from epidb.ingest.tables.applying.drafts import Draft

RARE_FALLS = 0.03
"""As a share of all changes. Totals to date are corrected no more often than this."""
COMMON_FALLS = 0.2
"""Values per period fall at least this often."""
TELLING_RISE = 6
"""With this many rises and few falls, cumulative is the likelier answer."""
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
FEWEST_RISES = 3
"""Fewer show nothing of how a series runs."""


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
    def share_of_falls(self) -> float:
        return self.falls / max(self.falls + self.rises, 1)

    @property
    def goes_up_and_down(self) -> bool:
        return self.share_of_falls >= COMMON_FALLS and self.falls > 1

    @property
    def only_rises(self) -> bool:
        return self.share_of_falls <= RARE_FALLS and self.most_rises >= LONG_RISE

    @property
    def most_rises(self) -> int:
        """In any one place."""
        return int((self.changes > 0).sum(axis=1).max(initial=0))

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
        return bool(sinks) and self.share_of_falls > RARE_FALLS and self.sag >= DEEP_SAG

    @property
    def keeps_its_level(self) -> bool:
        """Whether it grows, and falls too little or too seldom for a count with its noise."""
        lowest, highest = np.fmin.reduce(self.levels, axis=1), self.peaks[:, -1]
        grows = self.rises >= FEWEST_RISES and np.nansum(highest) >= GROWTH * np.nansum(lowest)
        if not grows or self.sag > SLIGHT_SAG:
            return False
        if self.rises >= MANY_RISES and not (self.levels < (1 - SLIGHT_SAG) * self.peaks).any():
            return True
        before = self.levels[:, :-1]
        small = self.changes[(before > 0) & (self.changes**2 <= before)]
        return len(small) >= LONG_RISE and bool((small < 0).mean() < SMALL_FALLS)
