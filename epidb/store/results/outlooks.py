"""Store a run's nowcasts, and its sample paths with what was counted from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import sqlalchemy as sa
from pydantic_core import to_json

from epidb.arrays import Days, Floats
from epidb.domain.period import Period
from epidb.store import bulk, schema

CHANCE = ("event", "first_horizon", "last_horizon", "horizon", "threshold", "probability")
AMOUNT = ("target", "first_horizon", "last_horizon", *schema.QUANTILES)


@dataclass(frozen=True)
class StoredNowcast:
    series_id: int
    differenced: bool
    days: Days
    reported: Floats
    quantiles: Floats


@dataclass(frozen=True)
class StoredOutlook:
    series_id: int
    differenced: bool
    period: Period
    samples: Floats
    """Paths by horizons."""
    chances: Sequence[tuple[Any, ...]]
    amounts: Sequence[tuple[Any, ...]]
    """Rows with the columns `CHANCE` and `AMOUNT`."""


def store_nowcasts(
    connection: sa.Connection, run_id: int, nowcasts: Sequence[StoredNowcast]
) -> None:
    rows = [
        (run_id, one.series_id, int(one.differenced), str(day), reported, *levels)
        for one in nowcasts
        for day, reported, levels in zip(
            one.days, one.reported.tolist(), one.quantiles.tolist(), strict=True
        )
    ]
    names = ("run_id", "series_id", "differenced", "date", "reported", *schema.QUANTILES)
    _insert(connection, schema.nowcasts, names, sorted(rows))


def store_outlooks(
    connection: sa.Connection, outlooks: Sequence[tuple[int, StoredOutlook]]
) -> None:
    """Each comes with its fit's id."""
    keyed = [((fit_id, one.series_id, int(one.differenced)), one) for fit_id, one in outlooks]
    names = ("fit_id", "series_id", "differenced")
    samples = [
        (*key, horizon, _as_json(draws))
        for key, one in keyed
        for horizon, draws in enumerate(one.samples.T, 1)
        if len(draws)
    ]
    _insert(connection, schema.samples, (*names, "horizon", "draws"), samples)
    chances = [(*key, *row) for key, one in keyed for row in one.chances]
    _insert(connection, schema.chances, (*names, *CHANCE), sorted(chances))
    amounts = [(*key, *row) for key, one in keyed for row in one.amounts]
    _insert(connection, schema.amounts, (*names, *AMOUNT), sorted(amounts))


def store_spans(
    connection: sa.Connection, run_id: int, outlooks: Sequence[tuple[str, date, StoredOutlook]]
) -> None:
    """Each comes with its source and origin. A rise also depends on the week before the origin."""
    steps = {
        (source, origin, one.period, min(first, -6 if one.period is Period.DAY else 0) - 1, last)
        for source, origin, one in outlooks
        for _, first, last, *_ in (("", 1, one.samples.shape[1]), *one.chances, *one.amounts)
    }
    rows = {
        (
            run_id,
            source,
            str(period.after(origin, first)),
            str(period.after(origin, last)),
            period.value,
        )
        for source, origin, period, first, last in steps
    }
    _insert(connection, schema.outlook_spans, schema.outlook_spans.c.keys(), sorted(rows))


def _as_json(draws: Floats) -> str:
    """Whole numbers exactly, and others to five figures."""
    if (draws % 1).any():
        return f"[{','.join(map('{:.5g}'.format, draws.tolist()))}]"
    return to_json(draws.astype(np.int64).tolist()).decode()


def _insert(
    connection: sa.Connection,
    table: sa.Table,
    names: Sequence[str],
    rows: Sequence[tuple[Any, ...]],
) -> None:
    if rows:
        columns = map(list, zip(*rows, strict=True))
        bulk.insert(connection, table, dict(zip(names, columns, strict=True)))
