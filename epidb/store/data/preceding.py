"""Read what precedes a release, for the check that compares the two."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Days, Floats, Ints
from epidb.domain.signal import Signal
from epidb.ingest.parsed import Block
from epidb.ingest.reading.files import is_url
from epidb.screening.comparison import Comparison, lay_out
from epidb.store import bulk, schema
from epidb.store.data.history import in_history, positions, read_values, stands
from epidb.store.data.signals import load_signals

CONTEXT_PERIODS = 60
"""Stored periods that are read from before a file's first, to show what its series are like."""
TEACHING_RELEASES = 20
"""How many of a signal's last releases show what is normal."""
CANDIDATE_FILES = 50
"""How many earlier files are searched for the one that a file follows."""
SHARED_SERIES = 0.5
"""A file under a new name follows one that had over this share of its series."""


@dataclass(frozen=True)
class _Forerunner:
    """The earlier file that a file is the next release of."""

    scopes: Ints
    """Rows of series' ids, first days and last days: the stretches that it spoke for."""
    issued: date
    has_same_origin: bool


class Preceding:
    """A source's history, as it stood on the day that a file was issued."""

    def __init__(self, connection: sa.Connection, source: str, as_of: date) -> None:
        self.connection = connection
        self.source = source
        self.as_of = as_of
        series = schema.series.c
        query = sa.select(series.signal, series.region, series.id)
        query = query.where(series.source == source, stands(schema.series)).order_by(series.id)
        self.ids: dict[str, dict[str, int]] = defaultdict(dict)
        for signal, region, series_id in bulk.fetch_rows(connection, query):
            self.ids[signal][region] = series_id

    def compare(self, origin: str, blocks: Sequence[Block], *, is_dated: bool) -> list[Comparison]:
        """A comparison for each signal of the file, and for each that the file may have lost.

        Unless the user `is_dated` it, a file follows whatever came from its address last, even if
        it looks older, as one that is cut short does.
        """
        if not self.ids or not self._is_on_calendar(blocks[0]):
            return []
        by_signal: dict[str, list[Block]] = defaultdict(list)
        for block in blocks:
            by_signal[block.signal.name].append(block)
        listed = {
            name: list(dict.fromkeys(region for block in group for region in block.regions))
            for name, group in by_signal.items()
        }
        listed_ids = {
            self.ids[name][region]
            for name, regions in listed.items()
            for region in regions
            if region in self.ids.get(name, ())
        }
        forerunner = self._forerunner(origin, blocks[0].family, listed_ids, is_dated)
        scopes = forerunner.scopes if forerunner else np.empty((3, 0), dtype=np.int64)
        if forerunner:
            self.as_of = max(self.as_of, forerunner.issued)
        days = _grid(blocks, scopes)
        expected_ids = set(scopes[0].tolist())
        has_new_signal = any(name not in self.ids for name in listed)

        signals = load_signals(self.connection, self.source)
        signals |= {block.signal.name: block.signal for block in blocks}
        comparisons = []
        for name, signal in signals.items():
            stored = self.ids.get(name, {})
            regions = listed.get(name, [])
            # What is new may be something stored, under another name.
            has_new = any(r not in stored for r in regions) if regions else has_new_signal
            wanted = [r for r, series_id in stored.items() if has_new or series_id in expected_ids]
            if regions := list(dict.fromkeys([*regions, *wanted])):
                group = by_signal.get(name, [])
                comparisons.append(self._compare(signal, blocks[0], group, regions, days, scopes))
        is_lost_news = forerunner is not None and forerunner.has_same_origin
        if is_lost_news or any(comparison.changed.any() for comparison in comparisons):
            return comparisons
        return []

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

    def _compare(
        self,
        signal: Signal,
        like: Block,
        blocks: Sequence[Block],
        regions: list[str],
        days: Days,
        scopes: Ints,
    ) -> Comparison:
        ids = self._ids_of(signal.name, regions)
        given, covered = lay_out(blocks, regions, days)
        before = np.full(given.shape, np.nan)
        before[ids > 0] = read_values(self.connection, ids[ids > 0], days, self.as_of)
        expected = _spoken_for(scopes, ids, days)
        return Comparison(signal, like.period, regions, days, before, given, covered, expected)

    def _ids_of(self, signal: str, regions: Sequence[str]) -> Ints:
        """Zero for a series that is not stored."""
        stored = self.ids.get(signal, {})
        return np.array([stored.get(region, 0) for region in regions], dtype=np.int64)

    def _is_on_calendar(self, block: Block) -> bool:
        """Storing refuses a file that is not, and says why."""
        releases = schema.releases.c
        query = sa.select(releases.period, releases.last_date)
        query = query.where(releases.source == self.source, stands(schema.releases))
        stored = self.connection.execute(query.limit(1)).first()
        if stored is None or stored.period != block.period:
            return False
        return block.period.describe(stored.last_date) == block.period.describe(block.last)

    def _forerunner(
        self, origin: str, family: str, listed_ids: set[int], is_dated: bool
    ) -> _Forerunner | None:
        """The last file from the same address, or of a like name, or with the same series."""
        releases, snapshots = schema.releases.c, schema.snapshots.c
        issued = sa.func.max(releases.issued).label("issued")
        query = (
            sa.select(releases.ingest, snapshots.origin, issued)
            .join_from(schema.releases, schema.snapshots)
            .where(releases.source == self.source, releases.family == family)
            .where(stands(schema.releases))
            .group_by(releases.ingest, snapshots.origin)
            .order_by(issued.desc(), releases.ingest.desc())
        )
        files = self.connection.execute(query).all()
        earlier = [file for file in files if file.issued <= self.as_of]
        same_origin = [file for file in (earlier if is_dated else files) if file.origin == origin]
        pattern = _without_digits(origin)
        like_named = [file for file in earlier if _without_digits(file.origin) == pattern]
        others = [file for file in earlier if not (is_url(file.origin) and is_url(origin))]
        for candidates, least in ((same_origin, 0.0), (like_named, 0.0), (others, SHARED_SERIES)):
            for file in candidates[:CANDIDATE_FILES]:
                scopes = self._scopes(file.ingest, file.issued)
                shared = listed_ids.intersection(scopes[0].tolist())
                if len(shared) > least * len(listed_ids):
                    return _Forerunner(scopes, file.issued, file.origin == origin)
        if same_origin and not listed_ids and same_origin[0].issued < self.as_of:
            last = same_origin[0]
            return _Forerunner(self._scopes(last.ingest, last.issued), last.issued, True)
        return None

    def _scopes(self, ingest: int, issued: date) -> Ints:
        releases, scopes = schema.releases.c, schema.scopes.c
        of_file = sa.select(releases.id).where(
            releases.source == self.source, releases.issued == issued, releases.ingest == ingest
        )
        ends = (
            sa.cast(bulk.day_number(self.connection, end), sa.Integer).label(end.name)
            for end in (scopes.first_date, scopes.last_date)
        )
        query = sa.select(scopes.series_id, *ends).where(scopes.release_id.in_(of_file))
        return bulk.fetch_integers(self.connection, query)


def _without_digits(origin: str) -> str:
    return re.sub(r"\d+", "", origin)


def _grid(blocks: Sequence[Block], scopes: Ints) -> Days:
    period = blocks[0].period
    first = period.after(min(block.first for block in blocks), -CONTEXT_PERIODS)
    last = max(block.last for block in blocks)
    if scopes.size:
        last = max(last, scopes[2].max().astype("datetime64[D]").item())
    return period.span(first, last)


def _spoken_for(scopes: Ints, ids: Ints, days: Days) -> np.ndarray:
    series, first, last = scopes[:, np.isin(scopes[0], ids)]
    edges = np.zeros((len(ids), len(days) + 1), dtype=np.int8)
    rows = positions(ids, series)
    np.add.at(edges, (rows, np.searchsorted(days.astype(np.int64), first)), 1)
    np.add.at(edges, (rows, np.searchsorted(days.astype(np.int64), last, "right")), -1)
    return np.cumsum(edges[:, :-1], axis=1, dtype=np.int8) > 0
