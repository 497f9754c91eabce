"""All that the regions' pages show, read for some regions at a time."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.domain.headline import rank
from epidb.store import bulk
from epidb.store.data.outside import outside_models
from epidb.store.frames import read_frame
from epidb.store.results.changes import StoredChange, load_changes
from epidb.store.results.curves import StoredCurve, load_curves
from epidb.store.results.drivers import StoredDriver, load_drivers
from epidb.store.results.fits import FITS, PARAMETERS, StoredFlag, StoredParameter
from epidb.store.results.forecasts import Fans, load_fans
from epidb.store.results.latest import ranked_runs
from epidb.store.results.runs import RUN_SOURCES
from epidb.store.results.wholes import load_parts, read_truth
from epidb_reports.queries.events import ShownEvent, load_shown_events
from epidb_reports.queries.flags import load_flags
from epidb_reports.queries.joined_teams import TeamFans, load_team_fans
from epidb_reports.queries.nowcasts import Nowcast, load_nowcasts
from epidb_reports.queries.other_inputs import OtherInputs, load_other_inputs
from epidb_reports.queries.peaks import Peak, load_peaks
from epidb_reports.queries.problems import Check, Revision, latest_checks, latest_revisions
from epidb_reports.queries.results import Source
from epidb_reports.queries.rows import as_rows

PAST_FITS = 2000
"""A report has room for so many earlier fits of a model: its regions times its origins."""
PAST_ORIGINS = 40
"""The most earlier origins on a page, however few the regions."""
FEWEST_PAST_ORIGINS = 4
"""The fewest, however many the regions."""
MOST_DRAWN = 3 * PAST_FITS
"""With more earlier fits than this, only the headline model's forecasts are drawn."""


class Fit(NamedTuple):
    """One of the run's own, whatever came of it."""

    id: int
    region: str
    model: str
    status: str
    reason: str | None
    notes: str | None
    population: float | None
    signal: str | None


class ShownFit(NamedTuple):
    """One that succeeded, at the run's origin or an earlier one."""

    id: int
    region: str
    model: str
    origin: str
    purpose: str
    hindsight: bool
    is_drawn: bool
    """If not, only its parameters are shown."""


@dataclass(frozen=True)
class RegionChunk:
    fits: list[Fit]
    shown_fits: dict[int, ShownFit]
    """By id."""
    fans: Fans
    later: dict[int, Floats]
    """By series, what was reported for the periods forecast."""
    curves: list[tuple[int, StoredCurve]]
    """Of `fits`, each with its fit's id."""
    parameters: list[tuple[int, StoredParameter]]
    """Of `shown_fits`, likewise."""
    flags: dict[int, list[StoredFlag]]
    """Of `shown_fits`, by id."""
    nowcasts: dict[int, Nowcast]
    """By series."""
    peaks: dict[int, Peak]
    """By series. A total has the peak of its values per period."""
    changes: dict[int, StoredChange]
    """By series, in the first week or month ahead. A total has that of its values per period."""
    other_inputs: Mapping[int, OtherInputs | None]
    """By each run that `changes` are since."""
    checks: dict[str, list[Check]]
    """By region."""
    drivers: list[StoredDriver]
    revisions: dict[str, list[Revision]]
    """By region."""
    events: dict[int, list[ShownEvent]]
    """By series."""
    teams: list[str]
    """The names of other teams' models."""
    team_fans: TeamFans

    @cached_property
    def forecasting(self) -> dict[int, set[str]]:
        """By series, the models that forecast it in this run."""
        model_of_fit = {fit.id: fit.model for fit in self.fits}
        models = defaultdict(set)
        for fit_id, series_id, _ in self.fans:
            if fit_id in model_of_fit:
                models[series_id].add(model_of_fit[fit_id])
        return models


class RegionReader:
    """Of one source. Runs after `last_run` are left out."""

    def __init__(self, connection: sa.Connection, source: Source, last_run: int | None) -> None:
        self.source = source
        self._connection = connection
        self._past_fits = _past_fits(connection, source, last_run)
        self._events = load_shown_events(connection, source, is_latest=last_run is None)
        self._other_inputs: dict[int, OtherInputs | None] = {}
        self._team_fans = load_team_fans(connection, source)

    def read(self, codes: Sequence[str]) -> RegionChunk:
        connection, source = self._connection, self.source
        fits = as_rows(source.fits[source.fits["region"].isin(codes)], Fit)
        shown_fits = self._shown_fits(fits, codes)
        fans = load_fans(connection, [fit.id for fit in shown_fits.values() if fit.is_drawn])
        redefined = self._redefined(shown_fits)
        fans = {key: fan for key, fan in fans.items() if key[:2] not in redefined}
        regions = set(codes)
        series_ids = [key.id for key, _ in source.targets if key.region in regions]
        longest_horizon = max(map(len, fans.values()), default=0)
        days_ahead = source.panel.period.shift(
            source.panel.cut.origin, np.arange(1, longest_horizon + 1)
        )
        later = read_truth(connection, source.fitted_in, np.array(series_ids), days_ahead)
        peaks = load_peaks(connection, [fit.id for fit in fits if fit.model == "ensemble"])
        changes = self._changes(regions)
        earlier_runs = {change.previous_run_id for change in changes.values()}
        for run_id in earlier_runs - self._other_inputs.keys():
            self._other_inputs[run_id] = load_other_inputs(connection, source, run_id)
        return RegionChunk(
            fits=fits,
            shown_fits=shown_fits,
            fans=fans,
            later=dict(zip(series_ids, later, strict=True)),
            curves=list(load_curves(connection, [fit.id for fit in fits])),
            parameters=_parameters(connection, shown_fits, [fit.id for fit in fits]),
            flags=load_flags(connection, shown_fits),
            events={series_id: self._events.get(series_id, []) for series_id in series_ids},
            nowcasts=load_nowcasts(connection, source, series_ids),
            peaks={source.totals.get(series, series): peak for series, peak in peaks.items()},
            changes=changes,
            other_inputs=self._other_inputs,
            checks=latest_checks(connection, source, codes),
            drivers=load_drivers(connection, source.fitted_in, source.name, codes),
            revisions=latest_revisions(connection, source, codes),
            teams=outside_models(connection, source.name),
            team_fans={path: fan for path, fan in self._team_fans.items() if path[1] in series_ids},
        )

    def _changes(self, regions: Collection[str]) -> dict[int, StoredChange]:
        source = self.source
        keys = {key.id: key for key in source.panel.series if key.region in regions}
        return {
            source.totals.get(change.series_id, change.series_id): change
            for change in load_changes(self._connection, source.fitted_in, keys)
            if change.differenced or not keys[change.series_id].signal.kind.is_cumulative
        }

    def _redefined(self, fits: Mapping[int, ShownFit]) -> set[tuple[int, int]]:
        """The fit and the series of each earlier forecast of a whole that had other parts then."""
        parts_now = {key.id: key.part_ids for key in self.source.panel.series if key.parts}
        if not parts_now:
            return set()
        runs = sa.select(FITS.c.id, FITS.c.run_id).where(bulk.among(FITS.c.id, fits))
        fits_by_run = defaultdict(list)
        for fit_id, run_id in self._connection.execute(runs):
            fits_by_run[run_id].append(fit_id)
        return {
            (fit_id, series)
            for run_id, fit_ids in fits_by_run.items()
            for series, parts in load_parts(self._connection, run_id).items()
            if parts != parts_now.get(series)
            for fit_id in fit_ids
        }

    def _shown_fits(self, fits: Sequence[Fit], codes: Sequence[str]) -> dict[int, ShownFit]:
        source = self.source
        origin = str(source.panel.cut.origin)
        hindsight = source.hindsight.in_data or bool(source.trained_later)
        present = [
            ShownFit(
                fit.id, fit.region, fit.model, origin, source.run.purpose, hindsight, is_drawn=True
            )
            for fit in fits
            if fit.status == "ok"
        ]
        past = as_rows(self._past_fits[self._past_fits["region"].isin(codes)], ShownFit)
        return {fit.id: fit for fit in present + past}


def _past_fits(connection: sa.Connection, source: Source, last_run: int | None) -> pd.DataFrame:
    """The fits at earlier origins, as many as a report of this size has room for.

    An origin is shown by its operational run if it has one, and never by a later replay. The
    columns are the fields of `ShownFit`.
    """
    used = RUN_SOURCES.c
    earlier = ranked_runs(
        used.source == source.name,
        used.origin < source.panel.cut.origin,
        used.fitted_in == used.run_id,
        sa.true() if last_run is None else used.run_id <= last_run,
    )
    runs: dict[date, int] = {}
    for row in connection.execute(earlier):
        runs.setdefault(row.origin, row.run_id)
    room = max(PAST_FITS // source.fits["region"].nunique(), FEWEST_PAST_ORIGINS)
    shown = [runs[origin] for origin in sorted(runs, reverse=True)[: min(room, PAST_ORIGINS)]]
    fits = read_frame(
        connection,
        f"""
        SELECT f.id, f.region, f.model, f.origin, r.purpose,
               u.hindsight OR coalesce(f.trained_until > f.origin, FALSE) AS hindsight
        FROM fits f JOIN run_sources u ON u.run_id = f.run_id AND u.source = f.source
        JOIN runs r ON r.id = f.run_id
        WHERE f.source = :source AND f.status = 'ok' AND f.run_id IN ({bulk.listed(shown)})
        ORDER BY f.id
        """,
        source=source.name,
    )
    fits = fits[fits["region"].isin(source.fits["region"])]
    best = min(fits["model"].unique(), key=rank, default=None)
    return fits.assign(is_drawn=(fits["model"] == best) | (len(fits) <= MOST_DRAWN))


def _parameters(
    connection: sa.Connection, fit_ids: Collection[int], present_ids: Collection[int]
) -> list[tuple[int, StoredParameter]]:
    """Of an earlier origin's fit, only those with an interval are shown."""
    parameters = PARAMETERS.c
    is_shown = parameters.lower.is_not(None) | bulk.among(parameters.fit_id, present_ids)
    query = (
        sa.select(parameters.fit_id, *(parameters[name] for name in StoredParameter._fields))
        .where(bulk.among(parameters.fit_id, fit_ids), is_shown)
        .order_by(parameters.fit_id, parameters.name)
    )
    rows = bulk.fetch_rows(connection, query)
    return [(row[0], StoredParameter._make(row[1:])) for row in rows]
