"""From what a run may know of one source to all that is stored of it."""

from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from estimators.beds.capacity import Capacity
from estimators.beds.stage import Beds, forecast_beds, unanswered
from estimators.calibration import calibrate
from estimators.checking import broken_rule, check, flag, give_way
from estimators.checking.totals import widen_totals
from estimators.checking.unused_delay import unused_delays, with_delay_notes
from estimators.combination.combine import combine
from estimators.combination.outside import TeamForecasts, join_outside
from estimators.drivers.learning import Learned, learn_drivers, with_turns
from estimators.drivers.measurements import Measurement
from estimators.drivers.stage import drive, driver_uses
from estimators.fitting.batches import Batch, Execute, Finished, run_here
from estimators.fitting.fit import fit
from estimators.forecasts.collection import Forecasts
from estimators.forecasts.driver_uses import DriverUse
from estimators.forecasts.outcome import Outcome
from estimators.marking.lost import fit_before_lost, with_earlier_fits
from estimators.marking.reports_ahead import with_holidays_and_notes
from estimators.marking.stage import mark, nowcast_and_mark, with_marked_references
from estimators.models.ensemble import ensembles_among
from estimators.nowcasting.regions import Nowcast
from estimators.outlook.derive import derive
from estimators.protocol import Context, Models, RegionData, in_tiers
from estimators.reconciliation.divisions import Key
from estimators.reconciliation.notes import without_ensemble
from estimators.reconciliation.reconcile import reconcile
from estimators.situation.assessment import Situation, Watch, assess_regions, early_warnings
from estimators.warning.findings import Cluster
from estimators.warning.stage import Warnings


@dataclass(frozen=True)
class SourceResults:
    regions: Sequence[RegionData]
    """As the models saw them, with the nowcasts in place and the events applied."""
    nowcasts: Sequence[Nowcast]
    outcomes: Sequence[Outcome]
    situations: Sequence[Situation] = ()
    clusters: Sequence[Cluster] = ()
    beds: Beds = field(default_factory=Beds)
    drivers: Sequence[DriverUse] = ()


def run_pipeline(
    models: Models,
    regions: Sequence[RegionData],
    context: Context,
    execute: Execute = run_here,
    watch: Watch | None = None,
    with_nowcasts: bool = True,
    capacities: Sequence[Capacity] = (),
    measurements: Sequence[Measurement] = (),
    *,
    with_outlooks: bool = True,
    outside: Sequence[TeamForecasts] = (),
) -> SourceResults:
    """Each series is prepared when a model first asks for it. Situations need a `watch`.

    The models pass through the stages in two groups, the ensemble with its members and then the
    rest, so that workers can fit the second group while this process works on the first. The early
    warning is also worked out while they fit.

    Aggregates and users' groups are fitted apart from the places that they add up.
    """
    context = with_marked_references(context)
    if with_nowcasts:
        regions, nowcasts = nowcast_and_mark(regions, context)
    else:
        regions, nowcasts = mark(regions, context), []
    unused = unused_delays(regions, nowcasts, context)
    learned = learn_drivers(regions, measurements, context) if ensembles_among(models) else {}
    regions = with_turns(regions, learned, context)
    watcher = _Watcher(regions, nowcasts, watch, execute) if watch is not None else None
    if watcher:
        execute = watcher.execute_and_watch
    outcomes: list[Outcome] = []
    drivers: list[DriverUse] = []
    beds = unanswered(capacities, regions)
    places, *totals = in_tiers(regions)
    forecast = partial(
        _forecast_reports,
        models,
        context=context,
        execute=execute,
        outside=outside,
        learned=learned,
    )
    of_totals = list(forecast(totals[0])) if totals else []
    with closing(forecast(places)) as of_places:
        for forecasts in of_places:
            if of_totals:
                forecasts = forecasts.joined(of_totals.pop(0))
            forecasts = reconcile(forecasts, broken_rule, with_seasons=with_outlooks)
            if not ensembles_among(models):
                forecasts = without_ensemble(forecasts)
            if ensembles_among(forecasts.models):
                forecasts, beds = forecast_beds(forecasts, capacities, broken_rule)
            drivers += driver_uses(forecasts)
            if with_outlooks:
                forecasts = derive(forecasts)
            forecasts = widen_totals(forecasts, nowcasts)
            for model in forecasts.models:
                forecasts = check(forecasts, model)
            outcomes += [with_delay_notes(outcome, unused) for outcome in forecasts]
    if watcher is None:
        return SourceResults(regions, nowcasts, outcomes, beds=beds, drivers=drivers)
    situations, clusters = assess_regions(
        regions, nowcasts, outcomes, watcher.watch, watcher.warnings(), unused
    )
    return SourceResults(regions, nowcasts, outcomes, situations, clusters, beds, drivers)


@dataclass
class _Watcher:
    """Works out the early warnings once, while the workers fit."""

    regions: Sequence[RegionData]
    nowcasts: Sequence[Nowcast]
    watch: Watch
    execute: Execute
    _warnings: Warnings | None = None

    def warnings(self) -> Warnings:
        if self._warnings is None:
            self._warnings = early_warnings(self.regions, self.nowcasts, self.watch)
        return self._warnings

    def execute_and_watch(self, batches: Sequence[Batch]) -> Finished:
        """Once one batch is back, any workers have the others in hand, and this process is free."""
        with closing(self.execute(batches)) as results:
            yield from islice(results, 1)
            self.warnings()
            yield from results


def _forecast_reports(
    models: Models,
    regions: Sequence[RegionData],
    context: Context,
    execute: Execute,
    outside: Sequence[TeamForecasts],
    learned: Mapping[Key, Learned],
) -> Generator[Forecasts, None, None]:
    """The models forecast the marked series. This allows for lost values, drivers and holidays.

    Other teams forecast the reports as they will be, so they join after that.
    """
    fit_and_combine = partial(_fit_and_combine, models, execute=execute)
    earlier_fits = fit_before_lost(regions, context, fit_and_combine)
    with closing(fit_and_combine(regions, context)) as groups:
        for forecasts in groups:
            forecasts = with_earlier_fits(forecasts, earlier_fits)
            forecasts = drive(forecasts, learned, broken_rule)
            forecasts = with_holidays_and_notes(forecasts)
            yield join_outside(forecasts, outside, broken_rule)


def _fit_and_combine(
    models: Models, regions: Sequence[RegionData], context: Context, execute: Execute
) -> Generator[Forecasts, None, None]:
    with closing(fit(models, regions, context, execute)) as fitted:
        for forecasts in fitted:
            forecasts = calibrate(forecasts)
            forecasts = flag(forecasts)
            forecasts = combine(forecasts)
            forecasts = give_way(forecasts)
            yield forecasts
