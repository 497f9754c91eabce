"""Read what precedes a release, for the check that compares the two."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import chain

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Days, Floats, Ints, Mask
from epidb.ingest.parsed import Block
from epidb.ingest.reading.files import File
from epidb.screening.comparison import Comparison, lay_out
from epidb.store import bulk, schema
from epidb.store.data import archive
from epidb.store.data.forerunners import Forerunner, find_forerunner, is_repeat, lately_listed
from epidb.store.data.history import in_history, positions, read_values, stands
from epidb.store.data.signals import load_signals

NOT_STORED = 0
"""Stands for the id of a series that has none."""
CONTEXT_PERIODS = 60
"""Stored periods that are read from before a file's first, to show what its series are like."""
TEACHING_RELEASES = 20
"""How many of a signal's last releases show what is normal."""


class Preceding:
    """A source's history, as it stood on the day that a file was issued."""

    def __init__(self, connection: sa.Connection, source: str, as_of: date) -> None:
        self.connection = connection
        self.source = source
        self.as_of = as_of
        self.forerunner: Forerunner | None = None
        series = schema.series.c
        query = sa.select(series.signal, series.region, series.id)
        query = query.where(series.source == source, stands(schema.series)).order_by(series.id)
        self.ids: dict[str, dict[str, int]] = defaultdict(dict)
        for signal, region, series_id in bulk.fetch_rows(connection, query):
            self.ids[signal][region] = series_id

    def compare(self, file: File, blocks: Sequence[Block], *, is_dated: bool) -> list[Comparison]:
        """A comparison for each signal of the file, and for each that the file may have lost.

        There are none for a file that changes nothing, unless it has less than its address gave.
        """
        if not self.ids or not self._is_on_calendar(blocks[0]):
            return []
        by_signal: dict[str, list[Block]] = defaultdict(list)
        for block in blocks:
            by_signal[block.signal.name].append(block)
        listed = {
            name: list(dict.fromkeys(chain.from_iterable(block.regions for block in group)))
            for name, group in by_signal.items()
        }
        ids: set[int] = set()
        for name, codes in listed.items():
            ids.update(self._ids_of(name, codes).tolist())
        forerunner = self.forerunner = find_forerunner(
            self.connection,
            self.source,
            file,
            blocks[0].family,
            ids - {NOT_STORED},
            self.as_of,
            is_dated=is_dated,
        )
        if forerunner and is_repeat(self.connection, self.source, forerunner, file, blocks):
            return []
        scopes = forerunner.scopes if forerunner else np.empty((3, 0), dtype=np.int64)
        lately = forerunner.series_ids if forerunner else set()
        if forerunner:
            self.as_of = max(self.as_of, forerunner.issued)
            if NOT_STORED in ids:
                lately |= lately_listed(self.connection, self.source, forerunner)
        period = blocks[0].period
        days = _grid(blocks, scopes)
        signals = load_signals(self.connection, self.source)
        signals |= {block.signal.name: block.signal for block in blocks}
        regions = self._regions_to_read(listed, lately)
        row_ids = [self._ids_of(name, codes) for name, codes in regions.items()]
        in_force = self._in_force(row_ids, days)
        comparisons = []
        for (name, codes), rows, before in zip(regions.items(), row_ids, in_force, strict=True):
            given, covered = lay_out(by_signal.get(name, []), codes, days)
            expected = _spoken_for(scopes, rows, days)
            was_listed = np.array([series in lately for series in rows.tolist()])
            comparisons.append(
                Comparison(
                    signals[name], period, codes, days, before, given, covered, expected, was_listed
                )
            )
        has_same_origin = forerunner is not None and forerunner.origin == file.origin
        if has_same_origin or any(comparison.changed.any() for comparison in comparisons):
            return comparisons
        return []

    def had_last_line_end(self) -> bool:
        """Whether the file's last release did. `compare` finds that release."""
        if self.forerunner is None:
            return False
        snapshots = schema.snapshots.c
        query = sa.select(snapshots.id).where(
            snapshots.source == self.source, snapshots.sha256 == self.forerunner.sha256
        )
        content = archive.read(self.connection, self.connection.execute(query).scalar_one())
        return content.endswith((b"\n", b"\r"))

    def earlier_states(self, signal: Comparison) -> list[Floats]:
        """Its values after each of its last releases that changed any, oldest first."""
        ids = self._ids_of(signal.signal.name, signal.regions)
        observations = schema.observations.c
        query = sa.select(
            observations.series_id,
            bulk.day_number(self.connection, observations.date),
            observations.value,
            bulk.day_number(self.connection, observations.issued),
            observations.release_id,
        ).where(
            bulk.among(observations.series_id, ids),
            observations.date.between(signal.days[0].item(), signal.days[-1].item()),
            observations.issued <= self.as_of,
            *in_history(None),
        )
        series, days, values, issued, releases = bulk.fetch_numbers(self.connection, query).T
        rows = positions(ids, series)
        columns = np.searchsorted(signal.days.astype(np.int64), days)
        order = np.lexsort((releases, issued))
        by_release = np.split(order, np.flatnonzero(np.diff(releases[order])) + 1)
        state = np.full(signal.before.shape, np.nan)
        states = []
        for number, changes in enumerate(by_release):
            state[rows[changes], columns[changes]] = values[changes]
            if number >= len(by_release) - TEACHING_RELEASES:
                states.append(state.copy())
        return states

    def _regions_to_read(
        self, listed: dict[str, list[str]], lately: set[int]
    ) -> dict[str, list[str]]:
        """By signal: those that the file lists, then those that it may have lost."""
        has_new_signal = any(name not in self.ids for name in listed)
        regions = {}
        for name in dict.fromkeys([*self.ids, *listed]):
            stored = self.ids.get(name, {})
            codes = listed.get(name, [])
            # A new region or signal may be any stored one, under another name.
            has_new = any(code not in stored for code in codes) if codes else has_new_signal
            wanted = [code for code, series in stored.items() if has_new or series in lately]
            if codes or wanted:
                regions[name] = list(dict.fromkeys([*codes, *wanted]))
        return regions

    def _in_force(self, ids_by_signal: Sequence[Ints], days: Days) -> list[Floats]:
        """All signals are read at once, since a small file's time goes on making queries."""
        ids = np.concatenate(ids_by_signal)
        values = np.full((len(ids), len(days)), np.nan)
        is_stored = ids != NOT_STORED
        values[is_stored] = read_values(self.connection, ids[is_stored], days, self.as_of)
        return np.split(values, np.cumsum([len(rows) for rows in ids_by_signal])[:-1])

    def _ids_of(self, signal: str, regions: Sequence[str]) -> Ints:
        stored = self.ids.get(signal, {})
        return np.array([stored.get(region, NOT_STORED) for region in regions], dtype=np.int64)

    def _is_on_calendar(self, block: Block) -> bool:
        """Whether its periods are the source's. If not, storing refuses the file, and says why."""
        releases = schema.releases.c
        query = sa.select(releases.period, releases.last_date)
        query = query.where(releases.source == self.source, stands(schema.releases))
        stored = self.connection.execute(query.limit(1)).first()
        if stored is None or stored.period != block.period:
            return False
        return block.period.describe(stored.last_date) == block.period.describe(block.last)


def _grid(blocks: Sequence[Block], scopes: Ints) -> Days:
    period = blocks[0].period
    first = period.after(min(block.first for block in blocks), -CONTEXT_PERIODS)
    last = max(block.last for block in blocks)
    if scopes.size:
        last = max(last, scopes[2].max().astype("datetime64[D]").item())
    return period.span(first, last)


def _spoken_for(scopes: Ints, ids: Ints, days: Days) -> Mask:
    """The cells within any stretch. Each adds 1 where it begins, and takes 1 off where it ends."""
    series, first, last = scopes[:, np.isin(scopes[0], ids)]
    edges = np.zeros((len(ids), len(days) + 1), dtype=np.int8)
    rows = positions(ids, series)
    np.add.at(edges, (rows, np.searchsorted(days.astype(np.int64), first)), 1)
    np.add.at(edges, (rows, np.searchsorted(days.astype(np.int64), last, "right")), -1)
    return np.cumsum(edges[:, :-1], axis=1, dtype=np.int8) > 0
