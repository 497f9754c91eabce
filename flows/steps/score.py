"""Bring every run's errors up to date with the latest data."""

import numpy as np

from epidb.bulk import Floats
from epidb.database import Database
from epidb.truth import Unscored, find_unscored, runs_to_score, store_errors
from estimators.scoring import score_forecasts


def score(database: Database) -> int:
    """Returns the number of errors added, redone or removed."""
    with database.read() as connection:
        runs = runs_to_score(connection)
    count = 0
    for run_id in runs:
        with database.write() as connection:
            found = find_unscored(connection, run_id)
            scores = score_forecasts(found.predicted, found.quantiles, found.observed)
            scores["baseline_wis"] = _beside(found, scores["wis"])
            store_errors(connection, run_id, found, scores)
        count += len(found.keys)
    return count


def _beside(found: Unscored, wis: Floats) -> Floats:
    """The baseline's score on the same task. A task's forecasts are all scored together."""
    tasks, task = np.unique(found.keys[:, 1:], axis=0, return_inverse=True)
    baseline = np.full(len(tasks), np.nan)
    baseline[task[found.of_baseline]] = wis[found.of_baseline]
    return baseline[task]
