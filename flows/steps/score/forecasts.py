"""Bring every run's errors, and their summaries, up to date with the latest data."""

from collections import defaultdict
from datetime import date
from itertools import product

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.store.database import Database
from epidb.store.results.latest import PURPOSES
from epidb.store.results.marked_periods import refresh_marked_periods
from epidb.store.results.outlook_truth import runs_due
from epidb.store.results.outside_truth import outside_sources_to_score
from epidb.store.results.region_sums import resumming, start_summing
from epidb.store.results.runs import RUN_SOURCES
from epidb.store.results.track_record import OUTSIDE, rank_models, summarise
from epidb.store.results.truth import (
    Unscored,
    find_unscored,
    mark_scored,
    sources_to_score,
    store_errors,
)
from epidb_flows.steps.score.outlooks import score_outlooks
from epidb_flows.steps.score.outside import score_outside
from estimators.evaluation.scoring import score_forecasts

ChangedHorizons = dict[tuple[str, str, date], set[int]]
"""By source, purpose and origin."""


def score(database: Database) -> int:
    """Returns the number of errors added, redone or removed."""
    refresh_marked_periods(database)
    with database.read() as connection:
        finders = (sources_to_score, runs_due, outside_sources_to_score)
        if not any(find_due(connection) for find_due in finders):
            return 0
    with database.write() as connection:
        waiting = sources_to_score(connection)
        count = 0
        changed_horizons: ChangedHorizons = defaultdict(set)
        for run, span in waiting.items():
            if unscored := find_unscored(connection, run, span):
                is_run = RUN_SOURCES.c.run_id == run.run_id
                with resumming(connection, run.source, is_run, unscored.tasks):
                    _score_run(connection, run.run_id, unscored)
                count += len(unscored.tasks)
                changed_horizons[run.source, run.purpose, run.origin] |= unscored.horizons
        runs_with_outlooks = score_outlooks(connection)
        for run_id in {run.run_id for run in waiting} | runs_with_outlooks:
            mark_scored(connection, run_id)
        outside_horizons: ChangedHorizons = {}
        for source in outside_sources_to_score(connection):
            scored, by_origin = score_outside(connection, source)
            count += scored
            for purpose, origin in product((OUTSIDE, *PURPOSES), by_origin):
                outside_horizons[source, purpose, origin] = by_origin[origin]
        _summarise(connection, changed_horizons, outside_horizons)
        start_summing(connection)
    return count


def _summarise(
    connection: sa.Connection, of_runs: ChangedHorizons, of_teams: ChangedHorizons
) -> None:
    for key, horizons in of_runs.items():
        summarise(connection, *key, horizons)
    for key, horizons in of_teams.items():
        if left := horizons - of_runs.get(key, set()):
            summarise(connection, *key, left, only_outside=True)
    for source, purpose in {(source, purpose) for source, purpose, _ in (*of_runs, *of_teams)}:
        rank_models(connection, source, purpose)


def _score_run(connection: sa.Connection, run_id: int, unscored: Unscored) -> None:
    scores = score_forecasts(
        unscored.predicted, unscored.quantiles, unscored.observed, unscored.log_offsets
    )
    scores["baseline_wis"] = _baseline_wis(unscored, scores["wis"])
    store_errors(connection, run_id, unscored, scores)


def _baseline_wis(unscored: Unscored, wis: Floats) -> Floats:
    """Returns, for each forecast, the baseline's score on the same task."""
    tasks, task_numbers = np.unique(unscored.tasks, axis=0, return_inverse=True)
    by_task = np.full(len(tasks), np.nan)
    by_task[task_numbers[unscored.of_baseline]] = wis[unscored.of_baseline]
    return by_task[task_numbers]
