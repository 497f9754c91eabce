"""One versioned run: every chosen model on every chosen region."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from functools import partial

import sqlalchemy as sa

from epidb.errors import EpidbError, InputError
from epidb.store.data.history import data_version
from epidb.store.data.panel import Cut
from epidb.store.database import Database
from epidb.store.locks import run_lock
from epidb.store.results.latest import BACKTEST, EXPERIMENT
from epidb.store.results.outlooks import StoredNowcast
from epidb.store.results.runs import (
    FitResult,
    RunSpec,
    SourceSpec,
    close_abandoned_runs,
    fail_run,
    find_fits,
    find_run,
    finish_run,
    start_run,
)
from epidb.store.results.situations import StoredSituation
from epidb_flows.progress import say, track
from epidb_flows.settings import SWITCHES, WATCHES, Settings
from epidb_flows.steps.assess import (
    assess_source,
    choose_watches,
    describe_alerts,
    unfitted_regions,
)
from epidb_flows.steps.plan import (
    Request,
    check_signals,
    check_thresholds,
    choose_cuts,
    choose_models,
    choose_purpose,
    select_series,
)
from epidb_flows.steps.provenance import code_version, repeat_command
from epidb_flows.steps.stages import Stage, plainly
from epidb_flows.steps.translate import SeriesIds, fit_result, stored_nowcast
from epidb_flows.steps.work import Work, load_work, source_spec, training_ends
from epidb_flows.steps.workers import Submit, run_batches
from estimators.nowcasting.regions import Nowcast, nowcast
from estimators.pipeline.assembly import finish
from estimators.pipeline.batches import plan
from estimators.pipeline.refits import Refits
from estimators.pipeline.runner import Outcome

HINDSIGHT = "hindsight: later data cut at the origin"
FAILURES_LOGGED = 20


@dataclass(frozen=True)
class RunSummary:
    run_id: int
    spec: RunSpec
    reused: bool = False
    statuses: Mapping[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    alerts: Sequence[str] = ()
    """Lines that say how many there are, and which rules could not be checked."""

    @property
    def cuts(self) -> list[Cut]:
        return [source.cut for source in self.spec.sources]

    def __str__(self) -> str:
        if self.reused:
            return (
                f"Data, settings and code are unchanged since run {self.run_id}: not refitting. "
                "Pass --force to refit."
            )
        where = "; ".join(map(_describe_source, self.spec.sources))
        line = (
            f"Run {self.run_id}: {where}. Fits: {_tally(self.statuses)}, in {self.seconds:.1f} s."
        )
        if self.spec.purpose == EXPERIMENT:
            line += " It is an experiment, and replaces no operational forecast or score."
        return "\n".join([line, *self.alerts])


@dataclass
class _Made:
    """What is to be stored."""

    fits: list[FitResult] = field(default_factory=list)
    nowcasts: list[StoredNowcast] = field(default_factory=list)
    situations: list[StoredSituation] = field(default_factory=list)

    def add(self, more: "_Made") -> None:
        self.fits += more.fits
        self.nowcasts += more.nowcasts
        self.situations += more.situations


def _describe_source(source: SourceSpec) -> str:
    remarks = [HINDSIGHT] if source.cut.hindsight else []
    if source.is_trained_later:
        remarks.append(f"hindsight: models trained on data to {source.trained_until}")
    remarks += [f"unchanged since run {source.carried_from}"] if source.carried_from else []
    return f"{source.cut.source} at {source.cut.origin}" + "".join(f" ({r})" for r in remarks)


def _tally(statuses: Mapping[str, int]) -> str:
    return ", ".join(f"{statuses.get(s, 0):,} {s}" for s in ("ok", "skipped", "failed"))


def taking_turns(settings: Settings) -> AbstractContextManager[None]:
    return run_lock(
        settings.url.get_secret_value(),
        lambda: say("Waiting for another run on this database to end ..."),
    )


def fit(
    database: Database,
    settings: Settings,
    request: Request,
    *,
    reuse: bool = False,
    submit: Submit | None = None,
    stage: Stage = plainly,
    refits: Refits | None = None,
) -> RunSummary:
    """With `reuse`, a source whose data, settings, seed and code are unchanged is not refitted.

    Its earlier fits are carried over. If that holds for every source, no run is made.
    """
    with taking_turns(settings):
        close_abandoned_runs(database)
        started = time.monotonic()
        with database.read() as connection:
            work, spec = plan_run(connection, settings, request)
            if reuse:
                spec = _with_earlier_fits(connection, spec)
                unchanged = all(source.carried_from for source in spec.sources)
                if (unchanged or spec.purpose == BACKTEST) and (
                    known := find_run(connection, spec)
                ):
                    return RunSummary(known, spec, reused=True)
        run_id = start_run(database, spec)
        try:
            fitting, made = time.monotonic(), _Made()
            for one, source in zip(work, spec.sources, strict=True):
                if source.carried_from is None:
                    refit = partial(_fit_source, settings, one, submit, refits)
                    made.add(stage(f"refit {source.cut.source}", refit, _describe_results))
            timings = {"reading": fitting - started, "fitting": time.monotonic() - fitting}
            finish_run(database, run_id, spec, made.fits, timings, made.nowcasts, made.situations)
        except BaseException as error:
            with suppress(EpidbError):
                fail_run(database, run_id, str(error) or "interrupted")
            raise
    statuses = Counter(result.status for result in made.fits)
    seconds = time.monotonic() - started
    alerts = [*describe_alerts(made.situations), *unfitted_regions(work)]
    return RunSummary(run_id, spec, False, statuses, seconds, alerts)


def plan_run(
    connection: sa.Connection, settings: Settings, request: Request
) -> tuple[list[Work], RunSpec]:
    models = choose_models(settings)
    selection = select_series(connection, settings, request)
    check_thresholds(connection, models)
    watches = choose_watches(connection, settings)
    version = data_version(connection) if request.data_version is None else request.data_version
    cuts, work = choose_cuts(connection, selection, request), []
    for cut in cuts:
        if one := load_work(connection, settings, request, cut, selection.series[cut.source]):
            work.append(replace(one, watch=watches[cut.source]))
    if not work:
        raise InputError(
            f"The chosen regions have no values up to {cuts[0].origin}. "
            "Choose a later origin or --as-of."
        )
    cuts = [one.panel.cut for one in work]
    models = dict(max((one.models for one in work), key=len))  # daily data's include the others'
    check_signals(connection, models)
    used = {
        **settings.model_dump(
            include={"horizon", "history", "levels", "regions", *SWITCHES, *WATCHES}
        ),
        "sources": [cut.source for cut in cuts],
        "origin": request.origin,
        "as_of": request.as_of,
        "model": {name: chosen.model_dump(mode="json") for name, chosen in models.items()},
    }
    trained_until = max(training_ends(settings, models).values(), default=None)
    code = code_version(tuple(models), settings.trained if trained_until else None)
    chosen = (
        settings.horizon,
        settings.history,
        settings.seed,
        settings.nowcasts,
        settings.diseases,
    )
    shared = repr((used["model"], *chosen, code))
    return work, RunSpec(
        request.kind,
        choose_purpose(connection, selection, request, cuts),
        [source_spec(one, shared, trained_until) for one in work],
        version,
        code,
        settings.seed,
        used,
        repeat_command(settings, request, models, cuts, version),
    )


def _with_earlier_fits(connection: sa.Connection, spec: RunSpec) -> RunSpec:
    sources = [replace(one, carried_from=find_fits(connection, spec, one)) for one in spec.sources]
    return replace(spec, sources=sources)


def _series_ids(work: Work) -> SeriesIds:
    return {(key.region, key.signal.name): key.id for key in work.panel.series}


def forecast_source(
    settings: Settings, work: Work, submit: Submit | None, refits: Refits | None
) -> tuple[Work, list[Nowcast], list[Outcome]]:
    """The work as the models saw it, with the nowcasts in its data."""
    nowcasts: list[Nowcast] = []
    if settings.nowcasts:
        regions, nowcasts = nowcast(work.regions)
        work = replace(work, regions=regions)
    source, count, models = work.panel.cut.source, len(work.regions), work.models
    batches = plan(models, work.regions, work.context)
    batches, finished = refits.divide(batches) if refits else (batches, [])
    title = (
        f"Fitting {len(models)} model{'s' * (len(models) > 1)} to {count:,} "
        f"region{'s' * (count > 1)} of {source}"
    )
    with track(title, len(batches)) as advance:
        for index, outcomes in run_batches(batches, settings, submit):
            finished.append((batches[index], outcomes))
            if refits:
                refits.keep(batches[index], outcomes)
            advance(1)
    return work, nowcasts, finish(models, work.regions, work.context, finished)


def _fit_source(
    settings: Settings, work: Work, submit: Submit | None, refits: Refits | None
) -> _Made:
    work, nowcasts, outcomes = forecast_source(settings, work, submit, refits)
    source, ids, trained = (
        work.panel.cut.source,
        _series_ids(work),
        training_ends(settings, work.models),
    )
    data = {region.code: region for region in work.regions}
    return _Made(
        [
            fit_result(source, data[one.region], one, ids, settings.history, trained.get(one.model))
            for one in sorted(outcomes, key=lambda one: (one.region, one.model))
        ],
        [stored_nowcast(one, data[one.region], ids) for one in nowcasts],
        assess_source(source, work.regions, nowcasts, outcomes, work.watch, ids),
    )


def _describe_results(made: _Made) -> list[str]:
    results = made.fits
    failed = [
        f"{r.model} failed in {r.region}: {r.reason}" for r in results if r.status == "failed"
    ]
    tally = _tally(Counter(result.status for result in results))
    return [f"Fits at {results[0].origin}: {tally}.", *failed[:FAILURES_LOGGED]]
