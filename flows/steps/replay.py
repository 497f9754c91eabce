"""Forecast again from some recent origins, so that a first report can say how far to trust it.

A replay is a small backtest of the headline model. It makes no runs, and keeps only mean scores.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from epidb.domain.period import Period
from epidb.errors import EpidbError, InputError
from epidb.store.data.regions import load_regions
from epidb.store.database import Database
from epidb.store.results.latest import latest_by_source
from epidb.store.results.replays import has_record, incomplete_from, store_replay
from epidb.store.results.runs import load_cuts, run_panel
from epidb.store.results.situations import headline_regions
from epidb_flows.progress import say
from epidb_flows.settings import Settings
from epidb_flows.steps.extend import as_run
from epidb_flows.steps.fit import plan_run
from epidb_flows.steps.fit_source import forecast_source
from epidb_flows.steps.translate import region_data
from estimators.evaluation.replay import BASELINE, score_replay
from estimators.pipeline.refits import Refits

MOST_REGIONS = 60
"""Of more, so many are taken, spread evenly from the largest to the smallest."""
STEPS_APART = 2


def replay(database: Database, settings: Settings, run_id: int | None = None) -> None:
    """For each source of the run, or else of the latest ones, whose forecasts have no scores."""
    if not settings.replay:
        return
    with database.read() as connection:
        if run_id is None:
            runs = {name: one.run_id for name, one in latest_by_source(connection).items()}
        else:
            runs = {cut.source: run_id for cut in load_cuts(connection, run_id)}
        shown = {name: headline_regions(connection, run, name) for name, run in runs.items()}
        wanting = [n for n, one in shown.items() if one and not has_record(connection, n, one[0])]
    for source in wanting:
        model, codes = shown[source] or ("", [])
        if len(codes) > MOST_REGIONS:
            codes = [codes[i] for i in np.linspace(0, len(codes) - 1, MOST_REGIONS).astype(int)]
        if rows := _replay_source(database, settings, runs[source], source, model, codes):
            with suppress(EpidbError), database.write() as connection:  # it may be read-only
                if not has_record(connection, source, model):
                    store_replay(connection, rows)


def _replay_source(
    database: Database, settings: Settings, run_id: int, source: str, model: str, codes: list[str]
) -> list[dict[str, Any]]:
    with database.read() as connection:
        same, request = as_run(connection, settings, run_id, source)
        cut = next(cut for cut in load_cuts(connection, run_id) if cut.source == source)
        panel = run_panel(connection, run_id, cut, codes)
        regions = region_data(panel, load_regions(connection))
        short = incomplete_from(connection, run_id, source).values()
    end = panel.period.after(min(short), -1) if short else cut.origin
    now = {data.code: data.until(end) for data in regions}
    same = same.model_copy(update={"models": [model, BASELINE], "regions": codes, "levels": []})
    step, rows = Period.WEEK if panel.period is Period.DAY else 1, list[dict[str, Any]]()
    refits = Refits()
    for number in range(settings.replay):
        back = same.steps_ahead(panel.period) + number * STEPS_APART * step
        origin = panel.period.after(end, -back)
        with suppress(InputError):  # the data do not reach so far back, or a plug-in has gone
            with database.read() as connection:
                earlier = replace(request, kind="backtest", origin=origin, as_of=None)
                [work], spec = plan_run(connection, same, earlier)
            if not number:
                say(f"No forecast of {source} is scored yet, so recent dates are replayed, once.")
            [used] = spec.sources
            about = {"run_id": run_id, "source": source, "model": model, "origin": origin}
            about["hindsight"] = used.cut.hindsight or used.is_trained_later
            outcomes = forecast_source(same, work, None, refits)[2]
            rows += [about | one._asdict() for one in score_replay(model, outcomes, now, back)]
    return rows
