"""Store all of a run's results in one transaction. They are never changed afterwards."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, fields

import sqlalchemy as sa

from epidb.store import bulk
from epidb.store.database import Database
from epidb.store.results.alerts import StoredAlert, store_alerts
from epidb.store.results.beds import StoredCapacity, StoredStay, store_capacities, store_stays
from epidb.store.results.changes import StoredChange, store_changes
from epidb.store.results.curves import CURVE_LABELS, StoredCurve, store_curves
from epidb.store.results.drivers import StoredDriver, store_drivers
from epidb.store.results.expectations import (
    Detection,
    StoredExpectation,
    store_detections,
    store_expectations,
)
from epidb.store.results.fits import StoredFit, store_fits
from epidb.store.results.forecasts import StoredForecast, last_row, store_forecasts
from epidb.store.results.labels import Labels
from epidb.store.results.latest import refresh_latest_fits
from epidb.store.results.nowcasts import StoredNowcast, store_nowcasts
from epidb.store.results.outbox import add_alerts
from epidb.store.results.outlooks import StoredOutlook, store_outlooks, store_spans
from epidb.store.results.region_sums import resumming
from epidb.store.results.retracted_runs import mark_retracted_runs
from epidb.store.results.run_events import StoredFinding, store_findings
from epidb.store.results.runs import RUN_SOURCES, RUNS, RunSpec, mark_finished
from epidb.store.results.situations import StoredSituation, store_situations
from epidb.store.tables import all_tables

FITS_AT_ONCE = 500
"""The forecasts and curves of so many fits are in memory together, as rows."""


@dataclass(frozen=True)
class FitResult:
    """A fit, with the results that belong to it."""

    fit: StoredFit
    forecasts: Callable[[], Iterable[StoredForecast]]
    curves: Callable[[], Iterable[StoredCurve]]
    """These two are built only as they are stored, since a whole run's would strain memory."""
    outlooks: Sequence[StoredOutlook]


@dataclass(frozen=True)
class RunResults:
    """A list for each kind of result. Those of several sources are joined with +."""

    fits: list[FitResult] = field(default_factory=list)
    nowcasts: list[StoredNowcast] = field(default_factory=list)
    situations: list[StoredSituation] = field(default_factory=list)
    expectations: list[StoredExpectation] = field(default_factory=list)
    detections: list[Detection] = field(default_factory=list)
    alerts: list[StoredAlert] = field(default_factory=list)
    drivers: list[StoredDriver] = field(default_factory=list)
    stays: list[StoredStay] = field(default_factory=list)
    capacities: list[StoredCapacity] = field(default_factory=list)
    findings: list[StoredFinding] = field(default_factory=list)
    changes: list[StoredChange] = field(default_factory=list)

    def __add__(self, other: "RunResults") -> "RunResults":
        kinds = [kind.name for kind in fields(self)]
        return RunResults(**{kind: getattr(self, kind) + getattr(other, kind) for kind in kinds})


def finish_run(
    database: Database,
    run_id: int,
    spec: RunSpec,
    results: RunResults,
    seconds: Mapping[str, float],
    *,
    owes_alerts: bool = False,
) -> None:
    """`seconds` is the time that each earlier step took.

    With `owes_alerts`, its alerts go into the webhook's outbox too, so that no kill can lose them.
    """
    started = time.monotonic()
    with database.write() as connection:
        with _replacing_earlier_fits(connection, spec):
            _store_fit_results(connection, run_id, results.fits)
        store_nowcasts(connection, run_id, results.nowcasts)
        store_situations(connection, run_id, results.situations)
        store_expectations(connection, run_id, results.expectations)
        store_detections(connection, run_id, results.detections)
        store_alerts(connection, run_id, spec.purpose, results.alerts)
        store_drivers(connection, run_id, results.drivers)
        store_stays(connection, run_id, results.stays)
        store_capacities(connection, run_id, results.capacities)
        store_findings(connection, run_id, results.findings)
        store_changes(connection, run_id, results.changes)
        if owes_alerts:
            add_alerts(connection, run_id)
        mark_finished(connection, run_id, spec, {**seconds, "storing": time.monotonic() - started})
        bulk.update_statistics(connection, *all_tables())
        mark_retracted_runs(connection, run_id)  # --data-version may have shown it such a release
        refresh_latest_fits(connection)


@contextmanager
def _replacing_earlier_fits(connection: sa.Connection, spec: RunSpec) -> Iterator[None]:
    """Where an origin is fitted again, the earlier fits' scores no longer count."""
    with ExitStack() as stack:
        for source in spec.sources:
            if source.carried_from is None:
                same_origin = RUN_SOURCES.c.origin == source.cut.origin
                alike = same_origin & (RUNS.c.purpose == spec.purpose)
                stack.enter_context(resumming(connection, source.cut.source, alike))
        yield


def _store_fit_results(
    connection: sa.Connection, run_id: int, results: Sequence[FitResult]
) -> None:
    fit_ids = store_fits(connection, run_id, [result.fit for result in results])
    numbered = list(zip(fit_ids, results, strict=True))
    last_id = last_row(connection)
    curve_labels = Labels(connection, CURVE_LABELS)
    for start in range(0, len(numbered), FITS_AT_ONCE):
        curves = []
        outlooks = []
        forecasts = []
        for fit_id, result in numbered[start : start + FITS_AT_ONCE]:
            curves += [(fit_id, curve) for curve in result.curves()]
            outlooks += [(fit_id, outlook) for outlook in result.outlooks]
            forecasts += [(fit_id, forecast) for forecast in result.forecasts()]
        store_curves(connection, curve_labels, curves)
        store_outlooks(connection, outlooks)
        last_id = store_forecasts(connection, forecasts, last_id)
    dated_outlooks = [
        (result.fit.source, result.fit.origin, outlook)
        for result in results
        for outlook in result.outlooks
    ]
    store_spans(connection, run_id, dated_outlooks)
