"""A run per origin. Origins that were run already are kept, so a backtest can be resumed."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, timedelta

from epidb.domain.period import Period
from epidb.errors import InputError
from epidb.store.data.panel import date_range
from epidb.store.database import Database
from epidb_flows.progress import track
from epidb_flows.settings import Settings
from epidb_flows.steps.ahead import Ahead
from epidb_flows.steps.fit import RunSummary, fit
from epidb_flows.steps.plan import Request, choose_cuts, choose_models, select_series
from estimators.pipeline.refits import Refits


def backtest(
    database: Database,
    settings: Settings,
    request: Request,
    start: date,
    end: date,
    every: int | None = None,
) -> Sequence[RunSummary]:
    """`every` defaults to the data's own period."""
    if end < start:
        raise InputError(f"--end {end} is before --start {start}. Swap them.")
    choose_models(settings)
    with database.read() as connection:
        selection = select_series(connection, settings, request)
        period = min(date_range(connection, keys)[2] for keys in selection.series.values())
        requests = [
            replace(request, kind="backtest", origin=origin)
            for origin in _origins(start, end, every, period)
        ]
        for one in (requests[0], requests[-1], *requests):  # refuse before anything is written
            choose_cuts(connection, selection, one)
    runs: dict[int, RunSummary] = {}
    refits = Refits()
    with (
        track(f"Backtesting {len(requests)} origins", len(requests)) as advance,
        ExitStack() as stack,
    ):
        ahead = Ahead(database, settings, stack)
        for one in ahead.through(requests):
            summary = fit(database, settings, one, reuse=True, refits=refits, made_ahead=ahead.made)
            runs.setdefault(summary.run_id, summary)
            advance(1)
    return list(runs.values())


def _origins(start: date, end: date, every: int | None, period: Period) -> list[date]:
    if every is None and period is Period.MONTH:
        return period.span(period.after(start, 0), end).tolist() or [start]
    return [start + timedelta(days) for days in range(0, (end - start).days + 1, every or period)]
