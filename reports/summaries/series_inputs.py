"""Gather what bears on each series of a source: its forecast, holds, reporting and tests."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields

import numpy as np

from epidb.arrays import Floats
from epidb.domain.signal import Kind, Signal
from epidb.store.data.holds import Hold
from epidb.store.data.panel import SeriesKey
from epidb_reports.queries.headlines import load_headlines
from epidb_reports.queries.results import Source
from epidb_reports.queries.rows import Connection
from epidb_reports.queries.situations import Situation
from epidb_reports.queries.undercounts import reporting_shares
from epidb_reports.summaries.series import SeriesSummary
from epidb_reports.summaries.series_notes import PlainWords
from epidb_reports.summaries.series_shares import find_denominator


def summarise_series(
    connection: Connection,
    source: Source,
    situations: Mapping[int, Situation],
    holds: Sequence[Hold] = (),
    words: PlainWords | None = None,
) -> dict[int, SeriesSummary]:
    """By series."""
    fans = load_headlines(connection, source, situations)
    reporting = reporting_shares(source.panel)
    by_region = defaultdict(list)
    for key, values in zip(source.panel.series, source.panel.values, strict=True):
        by_region[key.region].append((key.signal, values))
    pooled = _pooled_counts(situations.values())
    holds = [hold for hold in holds if hold.source == source.name]
    return {
        series_id: SeriesSummary(
            **{field.name: getattr(situation, field.name) for field in fields(Situation)},
            fan=fans.get(series_id),
            hold=next((hold for hold in holds if _is_held(situation.key, hold)), None),
            reporting=reporting.get((situation.key.region, situation.signal.disease)),
            pooled=pooled.get(situation.signal.name),
            tests=_newest_tests(situation, by_region[situation.key.region]),
            words=words or PlainWords(),
        )
        for series_id, situation in situations.items()
    }


def _pooled_counts(situations: Iterable[Situation]) -> dict[str, Floats]:
    """By signal. A whole is counted beside its parts, which changes no ratio of years."""
    by_signal = defaultdict(list)
    for situation in situations:
        if situation.signal.kind in (Kind.COUNT, Kind.OCCUPANCY):
            by_signal[situation.signal.name].append(situation.values)
    return {name: np.nansum(values, axis=0) for name, values in by_signal.items()}


def _newest_tests(situation: Situation, of_region: Sequence[tuple[Signal, Floats]]) -> float | None:
    tests = find_denominator(situation.signal, situation.values, of_region)
    return None if tests is None else float(np.nansum(tests[-situation.span :]))


def _is_held(key: SeriesKey, hold: Hold) -> bool:
    return hold.verdict.is_whole or any(
        suspicion.region in (series.region, None) and suspicion.signal in (series.signal.name, None)
        for suspicion in hold.verdict.suspicions
        for series in (key, *key.parts)
    )
