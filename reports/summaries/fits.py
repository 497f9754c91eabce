"""What became of each model on each series. A fit is of a region, and may leave signals out."""

from functools import cache, partial

import pandas as pd

from epidb_reports.queries.results import Source
from epidb_reports.reasons import kind_of, names_signal, reason_for

FITTED = "fitted"
SKIPPED = "skipped"
FAILED = "failed"
NOT_FOR_MODEL = "the model does not take this signal here"
"""For a series that a fit left out and said nothing of."""


def series_outcomes(source: Source, fitted: pd.DataFrame) -> pd.DataFrame:
    """A row for each model and series: source, model, region, signal (its name) and status.

    Those that were not fitted also have a `reason`, and its `kind`. `fitted` is as
    `load_fitted_series` gives it.
    """
    series = pd.DataFrame(
        [(key.region, key.signal.name) for key, _ in source.targets], columns=["region", "signal"]
    )
    signals = tuple(series["signal"].unique())
    fits = source.fits[["id", "source", "model", "region", "status", "reason", "notes"]]
    rows = fits.merge(series, on="region").merge(fitted.assign(has_result=True), "left")
    is_fitted = rows["has_result"].notna()
    taken = set(zip(rows["model"][is_fitted], rows["signal"][is_fitted], strict=True))
    reason_of_signal = cache(partial(reason_for, signals=signals))
    unfitted = rows.loc[~is_fitted, ["model", "signal", "status", "reason", "notes"]].fillna("")
    reasons = [
        reason_of_signal(signal, reason)
        if status != "ok"
        else _left_out(signal, notes, is_taken=(model, signal) in taken)
        for model, signal, status, reason, notes in unfitted.to_numpy().tolist()
    ]
    rows["reason"] = pd.Series(reasons, rows.index[~is_fitted], dtype=object)
    rows["kind"] = rows["reason"].map(cache(partial(kind_of, signals=signals)), na_action="ignore")
    rows["status"] = rows["status"].replace("ok", SKIPPED).mask(is_fitted, FITTED)
    return rows[["source", "model", "region", "signal", "status", "reason", "kind"]]


def _left_out(signal: str, notes: str, *, is_taken: bool) -> str:
    """From the notes of a fit that succeeded for other signals.

    A name such as `deaths` is also a word in other signals' notes. So a note must begin with it,
    or with a list that has it, unless the model `is_taken` to fit this signal in other regions.
    """
    naming = [note for note in notes.splitlines() if names_signal(note, signal)]
    leading = [note for note in naming if _begins_with(note, signal)]
    about_signal = naming if is_taken else leading
    return "; ".join(about_signal) or NOT_FOR_MODEL


def _begins_with(note: str, signal: str) -> bool:
    subjects, _, _ = note.partition(": ")
    return any(subject.removeprefix("new_").startswith(signal) for subject in subjects.split(", "))
