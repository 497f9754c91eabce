"""Forecast again from some recent origins, so that a first report can say how far to trust it.

A replay is a small backtest of the headline model. It makes no runs, and keeps only mean scores.
"""

from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from epidb.domain.period import Period
from epidb.domain.region import GROUP
from epidb.errors import EpidbError, InputError
from epidb.store.data.regions import load_regions
from epidb.store.database import Database
from epidb.store.results.latest import latest_by_source
from epidb.store.results.nowcasts import incomplete_from
from epidb.store.results.replays import has_record, store_replay
from epidb.store.results.retracted_runs import retracted_sources
from epidb.store.results.runs import recall_knowledge, run_sources
from epidb.store.results.situations import headline_regions
from epidb_flows.progress import say, track
from epidb_flows.settings import Settings
from epidb_flows.steps.backtest.extend import as_run
from epidb_flows.steps.fit.executor import Executor, open_executor
from epidb_flows.steps.fit.source import forecast_source
from epidb_flows.steps.plan.region_data import region_data
from epidb_flows.steps.plan.run import plan_run
from estimators.evaluation.replay import BASELINE, score_replay

MOST_REGIONS = 60
"""At most this many regions are replayed, spread evenly from the largest to the smallest."""
STEPS_APART = 2
"""Weeks between the origins, or months for monthly data."""


@dataclass(frozen=True)
class Headline:
    """The forecasts of one source that a run shows."""

    run_id: int
    source: str
    model: str
    regions: list[str]


def replay(
    database: Database,
    settings: Settings,
    run_id: int | None = None,
    executor: Executor | None = None,
) -> None:
    """Replay each source that has no scores, from the given run or else from its latest."""
    if not settings.replay:
        return
    with database.read() as connection:
        headlines = _unscored_headlines(connection, run_id)
    for headline in headlines:
        with ExitStack() as stack:
            opened = executor or _any_executor(settings, stack)
            rows = _replay_source(database, settings, headline, opened.keeping_refits())
        if rows:
            with suppress(EpidbError), database.write() as connection:  # it may be read-only
                if not has_record(connection, headline.source, headline.model):
                    store_replay(connection, rows)


def _any_executor(settings: Settings, stack: ExitStack) -> Executor:
    """A cluster that is down must not hold a report back, and the numbers are the same here."""
    try:
        return stack.enter_context(open_executor(settings))
    except EpidbError as error:
        say(f"{error} The replay runs on this machine instead.")
        return Executor(settings)


def _unscored_headlines(connection: sa.Connection, run_id: int | None) -> list[Headline]:
    if run_id is None:
        runs = {source: latest.run_id for source, latest in latest_by_source(connection).items()}
    else:
        retracted = retracted_sources(connection, run_id)
        runs = {name: run_id for name in run_sources(connection, run_id) if name not in retracted}
    headlines = []
    for source, run in runs.items():
        model, regions = headline_regions(connection, run, source) or (None, [])
        if model is None or has_record(connection, source, model):
            continue
        known = load_regions(connection)
        regions = [code for code in regions if known[code].level != GROUP]
        if len(regions) > MOST_REGIONS:
            ranks = np.linspace(0, len(regions) - 1, MOST_REGIONS).astype(int)
            regions = [regions[rank] for rank in ranks]
        headlines.append(Headline(run, source, model, regions))
    return headlines


def _replay_source(
    database: Database, settings: Settings, headline: Headline, executor: Executor
) -> list[dict[str, Any]]:
    run_id = headline.run_id
    source = headline.source
    model = headline.model
    with database.read() as connection:
        run_settings, request = as_run(connection, settings, run_id, source)
        knowledge = recall_knowledge(connection, run_id, source, headline.regions)
        incomplete = incomplete_from(connection, run_id, source).values()
    period = knowledge.panel.period
    last_complete = period.after(min(incomplete), -1) if incomplete else knowledge.cut.origin
    reported = {data.code: data.until(last_complete) for data in region_data(knowledge)}
    narrowed = {
        "models": [model, BASELINE],
        "regions": headline.regions,
        "levels": [],
        "groups": {},
        "capacities": [
            capacity
            for capacity in run_settings.capacities
            if capacity.region in (None, *headline.regions)  # a group is not replayed
        ],
    }
    run_settings = run_settings.model_copy(update=narrowed)
    step = Period.WEEK if period is Period.DAY else 1
    works = {}
    for number in range(settings.replay):
        periods_back = run_settings.steps_ahead(period) + number * STEPS_APART * step
        origin = period.after(last_complete, -periods_back)
        earlier = replace(request, kind="backtest", origin=origin, as_of=None)
        # The data may not reach so far back, or a plug-in may have gone.
        with suppress(InputError), database.read() as connection:
            [work], _ = plan_run(connection, run_settings, earlier)
            works[periods_back] = work
    if not works:
        return []
    rows: list[dict[str, Any]] = []
    title = f"Recent dates of {source} are replayed, once, to judge its forecasts"
    with track(title, len(works)) as advance:
        for periods_back, work in works.items():
            about = {"run_id": run_id, "source": source, "model": model}
            about["origin"] = period.after(last_complete, -periods_back)
            about["hindsight"] = bool(work.knowledge.hindsight)
            with suppress(InputError):
                results = forecast_source(run_settings, work, executor, forecasts_only=True)
                scores = score_replay(model, results.outcomes, reported, periods_back)
                rows += [about | score._asdict() for score in scores]
            advance(1)
    return rows
