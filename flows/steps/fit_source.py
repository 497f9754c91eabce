"""Fit one source's models, and give the results in the database's shapes. It reads no database."""

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace

from epidb.store.results.outlooks import StoredNowcast
from epidb.store.results.runs import FitResult
from epidb.store.results.situations import StoredSituation
from epidb_flows.progress import track
from epidb_flows.settings import Settings
from epidb_flows.steps.assess import assess_source
from epidb_flows.steps.translate import fit_result, stored_nowcast
from epidb_flows.steps.work import Work, training_ends
from epidb_flows.steps.workers import Submit, run_batches
from estimators.nowcasting.regions import Nowcast, nowcast
from estimators.pipeline.assembly import finish
from estimators.pipeline.batches import Batch, in_stages, plan
from estimators.pipeline.refits import Finished, Refits
from estimators.pipeline.runner import Outcome


@dataclass
class Made:
    """What is to be stored."""

    fits: list[FitResult] = field(default_factory=list)
    nowcasts: list[StoredNowcast] = field(default_factory=list)
    situations: list[StoredSituation] = field(default_factory=list)

    def add(self, more: "Made") -> None:
        self.fits += more.fits
        self.nowcasts += more.nowcasts
        self.situations += more.situations


def fit_source(
    settings: Settings, work: Work, submit: Submit | None = None, refits: Refits | None = None
) -> Made:
    work, nowcasts, outcomes = forecast_source(settings, work, submit, refits)
    source, trained = work.panel.cut.source, training_ends(settings, work.models)
    ids = {(key.region, key.signal.name): key.id for key in work.panel.series}
    data = {region.code: region for region in work.regions}
    return Made(
        [
            fit_result(source, data[one.region], one, ids, settings.history, trained.get(one.model))
            for one in sorted(outcomes, key=lambda one: (one.region, one.model))
        ],
        [stored_nowcast(one, data[one.region], ids) for one in nowcasts],
        assess_source(source, work.regions, nowcasts, outcomes, work.watch, ids),
    )


def forecast_source(
    settings: Settings, work: Work, submit: Submit | None, refits: Refits | None
) -> tuple[Work, list[Nowcast], list[Outcome]]:
    """The work as the models saw it, with the nowcasts in its data."""
    nowcasts: list[Nowcast] = []
    if settings.nowcasts:
        regions, nowcasts = nowcast(work.regions)
        work = replace(work, regions=regions)
    stages = in_stages(work.models, work.panel.period)
    plans = [plan(models, work.regions, work.context) for models in stages]
    divided = [refits.divide(batches) if refits else (batches, []) for batches in plans]
    outcomes = []
    with closing(_run_stages(settings, work, divided, submit, refits)) as results:
        for finished, models in zip(results, stages, strict=True):
            outcomes += finish(models, work.regions, work.context, finished)
    return work, nowcasts, outcomes


def _run_stages(
    settings: Settings,
    work: Work,
    stages: list[tuple[list[Batch], list[Finished]]],
    submit: Submit | None,
    refits: Refits | None,
) -> Generator[Iterator[Finished], None, None]:
    """Each stage has batches to run, and known results. Yields all its results once it has them,
    while any workers go on with the next."""
    batches = [batch for left, _ in stages for batch in left]
    stage_of = [number for number, (left, _) in enumerate(stages) for _ in left]
    waiting, models, regions = Counter(stage_of), len(work.models), len(work.regions)
    title = (
        f"Fitting {models} model{'s' * (models > 1)} to {regions:,} "
        f"region{'s' * (regions > 1)} of {work.panel.cut.source}"
    )
    with (
        track(title, len(batches)) as advance,
        closing(run_batches(batches, settings, submit)) as results,
    ):
        for number, (_, finished) in enumerate(stages):
            while waiting[number]:
                index, outcomes = next(results)
                stages[stage_of[index]][1].append((batches[index], outcomes))
                waiting[stage_of[index]] -= 1
                if refits:
                    refits.keep(batches[index], outcomes)
                advance(1)
            yield (finished.pop() for _ in range(len(finished)))  # so that none is kept here
