"""Which scores wait for complete data.

A forecast that is scored against a period whose reports are still coming in looks too high. Its
score is stored, but the verdict, the Models page and `epidb leaderboard` leave it out until the
period has filled up. The views `v_errors`, `v_scores`, `v_skill` and `v_leaderboard` count it.
"""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa

from epidb.domain.period import Period
from epidb.domain.signal import increments_name
from epidb.store import bulk, schema
from epidb.store.data.history import stands
from epidb.store.data.signals import source_period
from epidb.store.results.fits import FITS
from epidb.store.results.latest import LATEST_FITS, latest_by_source
from epidb.store.results.nowcasts import incomplete_from

DAYS_IN_PERIOD = {Period.DAY: 1.0, Period.WEEK: 7.0, Period.MONTH: 365.25 / 12}


class Incomplete(NamedTuple):
    """A signal's reports are incomplete from this date on."""

    source: str
    signal: str
    period: Period
    first_date: date

    @property
    def scored_names(self) -> tuple[str, str]:
        """A total's values per period are scored under a name of their own."""
        return self.signal, increments_name(self.signal)


def incomplete_periods(connection: sa.Connection) -> list[Incomplete]:
    """By the nowcasts of each source's latest fits.

    If data have come since, as many of their newest periods are taken to be incomplete.
    """
    fits = FITS.c
    latest_runs = sa.select(fits.source, fits.run_id).join(LATEST_FITS).distinct()
    runs_of_sources = connection.execute(latest_runs).all()
    incomplete = []
    for source, latest in sorted(latest_by_source(connection).items()):
        period = source_period(connection, source)
        last_date = _last_date(connection, source)
        if period is None or last_date is None:
            continue
        periods_since = max(period.between(latest.origin, last_date), 0)
        first_dates: dict[str, date] = {}
        for run_id in (row.run_id for row in runs_of_sources if row.source == source):
            for signal, day in incomplete_from(connection, run_id, source).items():
                first_dates[signal] = min(day, first_dates.get(signal, day))
        incomplete += [
            Incomplete(source, signal, period, period.after(day, periods_since))
            for signal, day in sorted(first_dates.items())
        ]
    return incomplete


def _last_date(connection: sa.Connection, source: str) -> date | None:
    """Of the signals that have been scored, since a weather forecast may lie further ahead."""
    releases = schema.releases.c
    scored = sa.table("skill", sa.column("source"), sa.column("signal"))
    query = sa.select(sa.func.max(releases.last_date)).where(
        releases.source == source,
        releases.signal.in_(sa.select(scored.c.signal).where(scored.c.source == source)),
        stands(schema.releases),
    )
    return connection.scalar(query)


def is_waiting(
    connection: sa.Connection, scores: sa.FromClause, incomplete: Sequence[Incomplete]
) -> sa.ColumnElement[bool]:
    """Whether a row's target is incomplete. `scores` has source, signal, origin and horizon.

        origin + horizon * length > first_date - length / 2

    A month's length is its mean, so the left side is within a few days of the target's date. The
    right side lies midway between the last complete period and the next, so that is near enough.
    """
    origin_day = bulk.day_number(connection, scores.c.origin)
    conditions: list[sa.ColumnElement[Any]] = []
    for reports in incomplete:
        length = DAYS_IN_PERIOD[reports.period]
        first_day = int(np.datetime64(reports.first_date, "D").astype(int))
        target_day = origin_day + scores.c.horizon * length
        conditions.append(
            (scores.c.source == reports.source)
            & scores.c.signal.in_(reports.scored_names)
            & (target_day > first_day - length / 2)
        )
    return sa.or_(sa.false(), *conditions)
