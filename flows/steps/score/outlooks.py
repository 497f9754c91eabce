"""Score chances, totals and peaks, once every period that they are about has been reported."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import sqlalchemy as sa

from epidb.arrays import Floats
from epidb.domain.period import Period
from epidb.domain.quantiles import QUANTILES
from epidb.store.results.outlook_truth import Due, load_due, runs_due, store_outcomes
from epidb.store.results.outlooks import AMOUNTS, CHANCES
from estimators.evaluation.scoring import weighted_interval_score

LEAST_REPORTED = 0.5
"""A season has a peak if this share of it was reported. Many are not reported in summer."""
Row = dict[str, Any]


def score_outlooks(connection: sa.Connection) -> set[int]:
    """Returns the runs that were looked at."""
    waiting = runs_due(connection)
    for run in waiting:
        due = load_due(connection, run)
        store_outcomes(connection, CHANCES, list(_changed_chances(due)))
        store_outcomes(connection, AMOUNTS, list(_changed_amounts(due)))
    return {run.run_id for run in waiting}


def _changed_chances(due: Due) -> Iterator[Row]:
    chances: list[Row] = due.chances.to_dict("records")  # type: ignore[assignment]
    for chance in [*chances, *_unforeseen_peaks(due, chances)]:
        happened = _happened(due, chance)
        if _differs(happened, chance["happened"]):
            yield chance | {"happened": None if math.isnan(happened) else int(happened)}


def _unforeseen_peaks(due: Due, chances: list[Row]) -> Iterator[Row]:
    """A peak that no path had is given a chance of zero, so that it counts against the forecast."""
    peak_chances = [chance for chance in chances if chance["event"] == "peak"]
    foreseen = {(chance["series_id"], chance["horizon"]) for chance in peak_chances}
    by_series = {chance["series_id"]: chance for chance in peak_chances}
    for series_id, chance in by_series.items():
        peak = _peak_position(_reported(due, chance))
        if peak is None:
            continue
        horizon = chance["first_horizon"] + peak
        if (series_id, horizon) not in foreseen:
            yield chance | {"horizon": horizon, "probability": 0.0, "happened": None}


def _happened(due: Due, chance: Row) -> float:
    """Returns 1 if the event happened, 0 if it did not, and NaN if the reports cannot tell."""
    values = _reported(due, chance)
    if chance["event"] == "peak":
        peak = _peak_position(values)
        return (
            np.nan if peak is None else float(chance["first_horizon"] + peak == chance["horizon"])
        )
    if chance["event"] == "above":
        passed = (values > chance["threshold"]).any()
        return float(passed) if passed or np.isfinite(values).all() else np.nan
    # A rise is judged against the week, or the month, up to the origin.
    periods = Period.WEEK.value if due.period is Period.DAY else 1
    before = _between(due, chance["series_id"], 1 - periods, 0)
    change = values.sum() - before.sum()
    return float(change > 0) if np.isfinite(change) else np.nan


def _changed_amounts(due: Due) -> Iterator[Row]:
    amounts: list[Row] = due.amounts.to_dict("records")  # type: ignore[assignment]
    for amount in amounts:
        values = _reported(due, amount)
        if amount["target"] == "peak":
            peak = _peak_position(values)
            observed = np.nan if peak is None else values[peak]
        else:
            observed = values.sum()
        if _differs(observed, amount["observed"]):
            quantiles = np.array([[amount[name] for name in QUANTILES]])
            [wis] = weighted_interval_score(quantiles, np.array([observed]))
            yield amount | {"observed": float(observed), "wis": float(wis)}


def _reported(due: Due, outlook: Row) -> Floats:
    """Returns the values of the periods that a chance or an amount is about."""
    return _between(due, outlook["series_id"], outlook["first_horizon"], outlook["last_horizon"])


def _between(due: Due, series_id: int, first_horizon: int, last_horizon: int) -> Floats:
    return due.values[series_id][first_horizon - due.first : last_horizon - due.first + 1]


def _peak_position(values: Floats) -> int | None:
    is_reported = np.isfinite(values)
    if not len(values) or np.count_nonzero(is_reported) < LEAST_REPORTED * len(values):
        return None
    return int(np.where(is_reported, values, -np.inf).argmax())


def _differs(new: float, old: float | None) -> bool:
    if old is None or math.isnan(old):
        return not math.isnan(new)
    return bool(new != old)
