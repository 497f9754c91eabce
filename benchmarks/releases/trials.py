"""Store a run's releases in turn. Before each is stored, check it as it is and as it is broken."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd
import sqlalchemy as sa

from benchmarks.releases.corruptions import CORRUPTIONS, EXTENTS, FACTORS, Breaking, Corruption
from benchmarks.releases.damage import DAMAGES, Damaging, as_text
from benchmarks.releases.runs import Release, Run
from epidb.arrays import Floats
from epidb.errors import InputError
from epidb.ingest.parsed import Parsed
from epidb.ingest.reading.files import File
from epidb.ingest.reading.options import ReadOptions
from epidb.screening.comparison import Comparison, last_true, same
from epidb.screening.judge import judge
from epidb.screening.verdict import Verdict
from epidb.sources.registry import load_publisher
from epidb.store.data.files import store_file
from epidb.store.data.panel import list_series
from epidb.store.data.preceding import Preceding
from epidb.store.data.regions import load_regions
from epidb.store.data.signals import load_signals, source_period
from epidb_flows.scratch import scratch
from epidb_flows.steps.ingest.screen import screen_release

SOURCE = "source"
TURNS = 8
"""Each corruption, at each extent, is tried on one release in so many."""
Series = tuple[str, str]


@dataclass(frozen=True)
class Untouched:
    run: str
    issued: date
    series: int
    held_series: int
    verdict: Verdict


@dataclass(frozen=True)
class Trial:
    run: str
    issued: date
    corruption: str
    extent: str
    is_stopped: bool
    is_refused: bool = False
    """Its reader stopped it, before the check."""
    factor: int | None = None
    held_share: float | None = None
    """Of the series that were broken."""


@dataclass
class Results:
    untouched: list[Untouched] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)


def held_among(series: Sequence[Series], verdict: Verdict) -> set[Series]:
    named = {(suspicion.signal, suspicion.region) for suspicion in verdict.suspicions}
    return {key for key in series if verdict.is_whole or key in named or (key[0], None) in named}


def _reader(connection: sa.Connection, run: Run) -> Callable[[str], tuple[File, Parsed]]:
    """It knows what an ingest would know of the source."""
    options = ReadOptions(
        table=run.layout,
        regions=load_regions(connection),
        signals=load_signals(connection, SOURCE),
        period=source_period(connection, SOURCE),
        places=frozenset(key.region for key in list_series(connection, SOURCE)),
    )

    def read(text: str) -> tuple[File, Parsed]:
        file = File(f"/{run.file_name}", text.encode())
        return file, load_publisher(run.publisher).parse(file, options)

    return read


def corrupt(
    signals: Sequence[Comparison],
    corruption: Corruption,
    share: float,
    factor: int,
    rng: np.random.Generator,
) -> tuple[list[Comparison], list[Series]]:
    """The release with a share of its series broken, and those of them that came out different."""
    listed = [(s.signal.name, row) for s in signals for row in np.flatnonzero(s.is_listed)]
    chosen = [listed[i] for i in rng.permutation(len(listed))[: max(1, round(share * len(listed)))]]
    broken_signals = []
    broken_series = []
    for signal in signals:
        rows = np.array([row for name, row in chosen if name == signal.signal.name], dtype=int)
        if not len(rows):
            broken_signals.append(signal)
            continue
        kind = signal.signal.kind
        span = slice(signal.covered.any(axis=0).argmax(), last_true(signal.covered).max() + 1)
        count = int(signal.is_listed.sum())
        others = signal.given[(rows + rng.integers(1, max(count, 2))) % count, span]
        values = corruption.apply(
            Breaking(signal.given[rows, span], others, kind.is_cumulative, factor, rng)
        )
        values = np.round(values) if kind.is_count else values
        given = signal.given.copy()
        given[rows, span] = np.where(signal.covered[rows, span], values, np.nan)
        is_same = same(signal.given, given) | (np.isnan(given) & np.isnan(signal.given))
        broken_series += [
            (signal.signal.name, signal.regions[r]) for r in rows if not is_same[r].all()
        ]
        broken_signals.append(replace(signal, given=given))
    return broken_signals, broken_series


def _value_trials(
    connection: sa.Connection,
    run: Run,
    release: Release,
    file: File,
    parsed: Parsed,
    turn: int,
    held_anyway: set[Series],
    rng: np.random.Generator,
) -> Iterator[Trial]:
    preceding = Preceding(connection, SOURCE, release.issued)
    signals = preceding.compare(file, parsed.blocks, is_dated=True)
    states = {signal.signal.name: preceding.earlier_states(signal) for signal in signals}
    regions = {signal.signal.name: pd.Index(signal.regions) for signal in signals}

    def earlier_states(signal: Comparison) -> list[Floats]:
        """As the store would give them, but read once for all the corruptions."""
        rows = regions[signal.signal.name].get_indexer(pd.Index(signal.regions))
        return [state[rows] for state in states[signal.signal.name]]

    cases = [(corruption, extent) for corruption in CORRUPTIONS for extent in EXTENTS]
    for corruption, extent in cases[turn % TURNS :: TURNS]:
        for factor in FACTORS if corruption.has_factor else FACTORS[:1]:
            broken, series = corrupt(signals, corruption, EXTENTS[extent], factor, rng)
            if not (series := [key for key in series if key not in held_anyway]):
                continue
            held = held_among(series, judge(broken, earlier_states))
            yield Trial(
                run.name,
                release.issued,
                corruption.name,
                extent,
                is_stopped=bool(held),
                factor=factor if corruption.has_factor else None,
                held_share=len(held) / len(series),
            )


def _text_trials(
    connection: sa.Connection,
    run: Run,
    release: Release,
    turn: int,
    untouched: Verdict,
    rng: np.random.Generator,
) -> Iterator[Trial]:
    read = _reader(connection, run)
    cases = [(damage, extent) for damage in DAMAGES for extent in damage.extents]
    for damage, extent in cases[turn % TURNS :: TURNS]:
        text = damage.apply(Damaging(run, release, EXTENTS[extent], rng))
        if text is None:
            continue
        trial = Trial(run.name, release.issued, damage.name, extent, is_stopped=True)
        try:
            verdict = screen_release(connection, SOURCE, *read(text), release.issued)
        except InputError:
            yield replace(trial, is_refused=True)
        else:
            is_news = bool(set(verdict.suspicions) - set(untouched.suspicions))
            yield replace(trial, is_stopped=is_news)


def try_run(run: Run, results: Results, *, with_corruptions: bool) -> None:
    """Each release is stored whatever the verdict, as if an operator had accepted it."""
    rng = np.random.default_rng(0)
    with (
        scratch() as settings,
        settings.open(create=True) as database,
        database.write() as connection,
    ):
        is_first = True
        for turn, release in enumerate(run.releases):
            try:
                file, parsed = _reader(connection, run)(as_text(release.table))
            except InputError as error:
                results.unread.append(f"{run.name}, {release.issued}: {error}")
                continue
            has_own_dates = len({block.issued for block in parsed.blocks}) > 1
            issued = None if has_own_dates else release.issued
            if not is_first:
                verdict = screen_release(connection, SOURCE, file, parsed, issued)
                series = list({(b.signal.name, code) for b in parsed.blocks for code in b.regions})
                held = held_among(series, verdict)
                results.untouched.append(
                    Untouched(run.name, release.issued, len(series), len(held), verdict)
                )
                if with_corruptions and not verdict.is_whole:
                    results.trials += _value_trials(
                        connection, run, release, file, parsed, turn, held, rng
                    )
                    results.trials += _text_trials(connection, run, release, turn, verdict, rng)
            store_file(connection, SOURCE, file, parsed, issued)
            is_first = False
