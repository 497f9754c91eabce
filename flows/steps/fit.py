"""One versioned run: every chosen model on every chosen region."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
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
from epidb.store.results.runs import (
    RunSpec,
    SourceSpec,
    close_abandoned_runs,
    fail_run,
    find_fits,
    find_run,
    finish_run,
    start_run,
)
from epidb_flows.garbage import collecting_seldom
from epidb_flows.progress import say
from epidb_flows.settings import SWITCHES, WATCHES, Settings
from epidb_flows.steps.assess import (
    choose_watches,
    describe_alerts,
    unfitted_regions,
)
from epidb_flows.steps.fit_source import Made, fit_source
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
from epidb_flows.steps.work import Work, load_work, source_spec, training_ends
from epidb_flows.steps.workers import Submit
from estimators.pipeline.refits import Refits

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
    made_ahead: Callable[[SourceSpec], Made | None] = lambda _: None,
) -> RunSummary:
    """With `reuse`, a source whose data, settings, seed and code are unchanged is not refitted.

    Its earlier fits are carried over. If that holds for every source, no run is made.
    """
    with taking_turns(settings), collecting_seldom():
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
            fitting, made = time.monotonic(), Made()
            for one, source in zip(work, spec.sources, strict=True):
                if source.carried_from is None:
                    refit = partial(fit_source, settings, one, submit, refits)
                    title = f"refit {source.cut.source}"
                    made.add(made_ahead(source) or stage(title, refit, _describe_results))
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
    check_thresholds(connection, choose_models(settings))
    selection = select_series(connection, settings, request)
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
    models = choose_models(settings, min(one.panel.period for one in work))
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


def _describe_results(made: Made) -> list[str]:
    results = made.fits
    failed = [
        f"{r.model} failed in {r.region}: {r.reason}" for r in results if r.status == "failed"
    ]
    tally = _tally(Counter(result.status for result in results))
    return [f"Fits at {results[0].origin}: {tally}.", *failed[:FAILURES_LOGGED]]
