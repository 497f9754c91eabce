"""What "latest" means: for each source, its newest operational forecast.

A source that has none falls back on the newest origin of any run. Callers must then say so.
A run that rests on a retracted release is passed over.
"""

from dataclasses import dataclass
from datetime import date
from typing import Any

import sqlalchemy as sa

from epidb.errors import InputError
from epidb.store import bulk, schema
from epidb.store.data.panel import stored_sources
from epidb.store.results.fits import FITS
from epidb.store.results.runs import RUN_SOURCES, RUNS

LATEST_FITS = sa.Table(
    "latest_fits", schema.metadata, sa.Column("fit_id", sa.ForeignKey(FITS.c.id), primary_key=True)
)


OPERATIONAL = "operational"
BACKTEST = "backtest"
EXPERIMENT = "experiment"
PURPOSES = (OPERATIONAL, BACKTEST, EXPERIMENT)


@dataclass(frozen=True)
class Latest:
    run_id: int
    source: str
    origin: date
    purpose: str
    hindsight: bool

    @property
    def caveat(self) -> str | None:
        if self.purpose == OPERATIONAL:
            return None
        return (
            f"{self.source} has no operational forecast, so this is its newest origin, "
            f"{self.origin}, from the {self.purpose} in run {self.run_id}"
            f"{', made with hindsight' if self.hindsight else ''}."
        )


def ranked_runs(*conditions: sa.ColumnElement[bool]) -> "sa.Select[*tuple[Any, ...]]":
    """The fields of `Latest` for each source of each finished run, the latest first."""
    runs, used = RUNS.c, RUN_SOURCES.c
    hindsight = used.hindsight | sa.func.coalesce(used.trained_until > used.origin, False)
    return (
        sa.select(used.run_id, used.source, used.origin, runs.purpose, hindsight.label("hindsight"))
        .join(RUNS)
        .where(runs.status == "finished", ~used.retracted, *conditions)
        .order_by((runs.purpose == OPERATIONAL).desc(), used.origin.desc(), used.run_id.desc())
    )


def latest_by_source(connection: sa.Connection) -> dict[str, Latest]:
    latest: dict[str, Latest] = {}
    for row in connection.execute(ranked_runs()):
        if row.source not in latest:
            latest[row.source] = Latest(*row)
    return latest


def retraction_notices(connection: sa.Connection) -> dict[str, str]:
    """By source: that a retraction took its latest forecast away, until it is fitted again."""
    runs, used = RUNS.c, RUN_SOURCES.c
    marked = connection.execute(
        sa.select(used.source, used.run_id, runs.purpose)
        .join(RUNS)
        .where(used.retracted)
        .order_by(used.source, used.run_id)
    ).all()
    if not marked:
        return {}
    latest = latest_by_source(connection)
    with_data = stored_sources(connection)
    notices = {}
    for source, run_id, purpose in marked:
        shown = latest.get(source)
        if shown is None:
            instead = "there is no other forecast of it"
        elif purpose == OPERATIONAL and (shown.run_id < run_id or shown.purpose != OPERATIONAL):
            instead = f"its latest forecast is that of run {shown.run_id}, from {shown.origin}"
        else:
            continue
        if source in with_data:
            notices[source] = (
                f"Run {run_id} of {source} rests on a retracted release, so {instead}. "
                "Run `epidb fit` for new forecasts."
            )
    return notices


def latest_with(connection: sa.Connection, *of_fits: sa.ColumnElement[bool]) -> Latest | None:
    """The latest among the runs that have a fit that meets these conditions."""
    fits, used = FITS.c, RUN_SOURCES.c
    has_fit = sa.exists().where(fits.run_id == used.fitted_in, fits.source == used.source, *of_fits)
    row = connection.execute(ranked_runs(has_fit).limit(1)).first()
    return Latest(*row) if row else None


def require_run(connection: sa.Connection, run_id: int | None) -> int:
    """The finished run that was asked for or, with None, the latest."""
    if run_id is None:
        if (latest := latest_with(connection)) is None:
            no_run = "There is no finished run yet. Make one with `epidb fit`."
            raise InputError(" ".join(retraction_notices(connection).values()) or no_run)
        return latest.run_id
    runs = RUNS.c
    status = connection.scalar(sa.select(runs.status).where(bulk.among(runs.id, [run_id])))
    if status != "finished":
        problem = f"Run {run_id} did not finish" if status else f"There is no run {run_id}"
        raise InputError(f'{problem}. List runs with: epidb sql "SELECT * FROM v_runs"')
    return run_id


def refresh_latest_fits(connection: sa.Connection) -> None:
    """Operational runs at one origin add up, so that refitting one region hides no other."""
    fits, used = FITS.c, RUN_SOURCES.c
    connection.execute(sa.delete(LATEST_FITS))
    for latest in latest_by_source(connection).values():
        same = [used.source == latest.source, used.origin == latest.origin, ~used.retracted]
        if latest.purpose == OPERATIONAL:
            same.append(RUNS.c.purpose == OPERATIONAL)
        else:
            same.append(used.run_id == latest.run_id)
        fitting_runs = sa.select(used.fitted_in).join(RUNS).where(*same)
        newest = (
            sa.select(sa.func.max(fits.id))
            .where(
                bulk.among(fits.run_id, connection.scalars(fitting_runs)),
                fits.source == latest.source,
            )
            .group_by(fits.region, fits.model)
        )
        connection.execute(sa.insert(LATEST_FITS).from_select(["fit_id"], newest))
