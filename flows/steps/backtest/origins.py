"""A run per origin. Origins that were run already are kept, so a backtest can be resumed."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, timedelta

from epidb.domain.period import Period
from epidb.errors import InputError
from epidb.store.data.panel import date_range
from epidb.store.database import Database
from epidb.wording import counted
from epidb_flows.progress import track
from epidb_flows.settings import Settings
from epidb_flows.steps.backtest.ahead import Ahead
from epidb_flows.steps.fit.executor import open_executor
from epidb_flows.steps.fit.run import fit
from epidb_flows.steps.fit.summary import RunSummary
from epidb_flows.steps.plan.models import choose_models
from epidb_flows.steps.plan.request import Request
from epidb_flows.steps.plan.selection import choose_cuts, select_series
from epidb_flows.steps.plan.wholes import register_wholes
from estimators.numerics.reuse import Kept, reusing


def backtest(
    database: Database,
    settings: Settings,
    request: Request,
    start: date,
    end: date,
    every: int | None = None,
) -> Sequence[RunSummary]:
    """`every` is the days between origins. It defaults to the data's own period."""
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
        # Refuse before anything is written. The ends come first, as the likeliest mistakes.
        for at_origin in (requests[0], requests[-1], *requests):
            choose_cuts(connection, selection, at_origin)
    register_wholes(database, settings, request.data_version)
    runs: dict[int, RunSummary] = {}
    with (
        track(f"Backtesting {counted(len(requests), 'origin')}", len(requests)) as advance,
        reusing(Kept()),
        ExitStack() as stack,
    ):
        executor = stack.enter_context(open_executor(settings)).keeping_refits()
        ahead = Ahead(database, settings, stack)
        in_turn = requests if executor.submit_to_cluster else ahead.through(requests)
        for at_origin in in_turn:
            summary = fit(
                database,
                settings,
                at_origin,
                reuse=True,
                executor=executor,
                fitted_ahead=ahead.results_of,
            )
            runs.setdefault(summary.run_id, summary)
            advance(1)
    return list(runs.values())


def _origins(start: date, end: date, every: int | None, period: Period) -> list[date]:
    if every is None and period is Period.MONTH:
        return period.span(period.after(start, 0), end).tolist() or [start]
    days_apart = every or period
    return [start + timedelta(days) for days in range(0, (end - start).days + 1, days_apart)]
