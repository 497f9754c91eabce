"""Bring every run's errors up to date with the latest data."""

from epidb.database import Database
from epidb.truth import find_unscored, runs_to_score, store_errors
from estimators.scoring import relative_error, weighted_interval_score


def score(database: Database) -> int:
    """Returns the number of errors added, redone or removed."""
    with database.read() as connection:
        runs = runs_to_score(connection)
    count = 0
    for run_id in runs:
        with database.write() as connection:
            found = find_unscored(connection, run_id)
            scores = {
                "relative_error": relative_error(found.predicted, found.observed),
                "wis": weighted_interval_score(found.quantiles, found.observed),
            }
            store_errors(connection, run_id, found, scores)
        count += len(found.keys)
    return count
