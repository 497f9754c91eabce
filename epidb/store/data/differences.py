"""How a held release differs from the data that are in use."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Days, Floats
from epidb.domain.signal import Signal
from epidb.ingest.parsed import Block
from epidb.store.data.accepting import under_later_arrivals
from epidb.store.data.changes import differ
from epidb.store.data.history import read_values
from epidb.store.data.holds import Hold, held_content
from epidb.store.data.releases import Changes, stored_series

EXAMPLES = 5
"""Of the values that differ, so many are shown."""


class Example(NamedTuple):
    signal: Signal
    region: str
    date: date
    previous: float
    """The stored value of the period before. Each of the three is NaN where there is none."""
    stored: float
    held: float

    @property
    def distance(self) -> float:
        """From the stored value, or for a new one from that of the period before."""
        known = self.previous if np.isnan(self.stored) else self.stored
        return float(abs(np.nan_to_num(self.held) - np.nan_to_num(known)))


@dataclass(frozen=True)
class Difference:
    changes: Changes
    """What accepting it would do to the data of its issue date."""
    examples: Sequence[Example]
    """The largest change in each of the series that change most."""


def difference(connection: sa.Connection, hold: Hold) -> Difference | None:
    """None if the file could not be read."""
    parsed = held_content(connection, hold)
    if parsed is None:
        return None
    by_signal = defaultdict(list)
    for block in sorted(parsed.blocks, key=lambda block: block.issued or hold.issued):
        by_signal[block.signal].append(under_later_arrivals(connection, hold, block))
    changes = Changes()
    examples = []
    for signal, blocks in by_signal.items():
        regions, days, stored, held = _side_by_side(connection, hold, blocks)
        is_changed = differ(stored, held)
        changes += Changes.of_release(stored[is_changed], held[is_changed])
        previous = np.pad(stored[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
        known = np.nan_to_num(np.where(np.isnan(stored), previous, stored))
        distance = np.where(is_changed, np.abs(np.nan_to_num(held) - known), -1)
        for row in np.flatnonzero(is_changed.any(axis=1)).tolist():
            column = distance[row].argmax()
            cell = row, column
            day = days[column].item()
            examples.append(
                Example(signal, regions[row], day, previous[cell], stored[cell], held[cell])
            )
    examples.sort(key=lambda example: -example.distance)
    return Difference(changes, examples[:EXAMPLES])


def _side_by_side(
    connection: sa.Connection, hold: Hold, blocks: Sequence[Block]
) -> tuple[list[str], Days, Floats, Floats]:
    """One signal's regions and dates, with its values as stored and as the file would leave them.

    The dates begin a period before the file's, so that its first value has one to follow.
    """
    newest = blocks[-1]
    period = newest.period
    series = stored_series(connection, hold.source, newest)
    listed = {region for block in blocks for region in block.regions}
    of_family = {region for region, row in series.items() if row.family == newest.family}
    dropped = of_family - set(newest.regions) if newest.complete else set()
    regions = sorted(listed | dropped)
    row_of = {region: row for row, region in enumerate(regions)}
    first = period.after(min(block.first for block in blocks), -1)
    days = period.span(first, max(block.last for block in blocks))

    stored = np.full((len(regions), len(days)), np.nan)
    known = [region for region in regions if region in series]
    ids = np.array([series[region].id for region in known], np.int64)
    stored[[row_of[region] for region in known]] = read_values(connection, ids, days, hold.issued)
    held = stored.copy()
    for block in blocks:
        columns = np.searchsorted(days, block.days)
        cells = np.ix_(np.array([row_of[region] for region in block.regions]), columns)
        is_covered = True if block.covered is None else block.covered
        held[cells] = np.where(is_covered, block.values, held[cells])
    for region in dropped:
        held[row_of[region], np.searchsorted(days, newest.days)] = np.nan
    return regions, days, stored, held
