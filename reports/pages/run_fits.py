"""The Run page's account of the fits. `outcomes` is always rows of `series_outcomes`."""

import pandas as pd

from epidb.domain.headline import rank
from epidb.wording import counted
from epidb_reports.formats import long_date, signal_title, some_of
from epidb_reports.model_titles import model_title
from epidb_reports.pages.tables import Table
from epidb_reports.queries.results import Results, Source
from epidb_reports.reasons import kind_of
from epidb_reports.sections import Section
from epidb_reports.source_titles import source_title
from epidb_reports.summaries.fits import FAILED, FITTED, SKIPPED
from epidb_reports.summaries.series_notes import PlainWords

STATUSES = [FITTED, SKIPPED, FAILED]
MOST_NAMED = 4
"""Of the signals in a cell, or the series in a sentence."""


def describe_coverage(results: Results, outcomes: pd.DataFrame) -> list[str]:
    """For each source, how many series any model was fitted to, and whether any model failed."""
    sentences = []
    for source in results.sources:
        rows = outcomes[outcomes["source"] == source.name]
        is_fitted = (rows["status"] == FITTED).groupby([rows["region"], rows["signal"]]).any()
        titles = _signal_titles(source)
        unfitted = [
            f"{results.name(region)} ({titles[signal]})"
            for region, signal in is_fitted.index[~is_fitted]
        ]
        text = (
            f"{source_title(source.name)}, to {long_date(source.panel.cut.origin)}: "
            f"models were fitted to {is_fitted.sum():,} of {len(is_fitted):,} series."
        )
        if unfitted:
            text += f" None was fitted to {some_of(unfitted, MOST_NAMED)}."
        if failures := (source.fits["status"] == FAILED).sum():
            text += f" {counted(failures, 'fit')} failed."
        sentences.append(text)
    return sentences


def fit_tables(results: Results, outcomes: pd.DataFrame, words: PlainWords) -> list[Table]:
    fits = pd.concat(source.fits for source in results.sources)
    by_series = [
        _by_series(source, outcomes[outcomes["source"] == source.name])
        for source in results.sources
    ]
    return [
        *by_series,
        _why_skipped(results, outcomes[outcomes["status"] == SKIPPED], words),
        _failures(results, fits[fits["status"] == FAILED], words),
        _by_region(fits),
    ]


def _signal_titles(source: Source) -> dict[str, str]:
    signals = {key.signal for key, _ in source.targets}
    return {signal.name: signal_title(signal) for signal in signals}


def _counts(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    counts = rows.groupby([*key, "status"]).size().unstack(fill_value=0)
    return counts.reindex(columns=STATUSES, fill_value=0).rename_axis(columns=None)


def _by_series(source: Source, outcomes: pd.DataFrame) -> Table:
    titles = _signal_titles(source)
    by_signal = _counts(outcomes, ["model", "signal"]).reset_index()
    shown = _counts(outcomes, ["model"])
    shown = shown.loc[sorted(shown.index, key=rank)]
    never_fitted = by_signal[by_signal[FITTED] == 0].groupby("model")["signal"]
    left_out = {
        model: "all"
        if len(signals) == len(titles)
        else some_of([titles[name] for name in signals], MOST_NAMED)
        for model, signals in never_fitted
    }
    if left_out:
        shown["signals left out everywhere"] = [left_out.get(model, "") for model in shown.index]
    return Table(
        f"Series fitted: {source_title(source.name)}",
        shown.rename(index=model_title).reset_index(),
        ["A series is one signal in one region. A model skips those that do not suit it."],
        Section(f"Series of {source.name}", by_signal),
    )


def _why_skipped(results: Results, skipped: pd.DataFrame, words: PlainWords) -> Table:
    titles = {source.name: _signal_titles(source) for source in results.sources}
    rows = []
    for _, alike in skipped.groupby(["model", "source", "kind"]):
        first = alike.iloc[0]
        signals = [titles[first["source"]][name] for name in sorted(set(alike["signal"]))]
        rows.append(
            {
                "model": model_title(first["model"]),
                "series": len(alike),
                "signals": some_of(signals, MOST_NAMED),
                "example": f"{results.name(first['region'])}: {words.sentence(first['reason'])}",
            }
        )
    table = pd.DataFrame(rows)
    notes = [] if rows else ["None was."]
    download = Section("Why series were skipped", table)
    return Table("Why models were skipped", table, notes, download, is_folded=True)


def skipped_regions(results: Results) -> Section:
    """For a CSV file alone: the reasons of the fits that were skipped for all their signals."""
    fits = pd.concat(source.fits for source in results.sources)
    skipped = fits[fits["status"] == SKIPPED]
    kinds = skipped["reason"].map(lambda reason: kind_of(reason, signals=())).rename("kind")
    reasons = skipped.groupby([skipped["model"], kinds])["reason"]
    table = reasons.agg(regions="size", example="first").reset_index().drop(columns="kind")
    return Section("Why models were skipped", table)


def _failures(results: Results, failed: pd.DataFrame, words: PlainWords) -> Table:
    table = failed[["region", "source", "model", "reason"]]
    shown = table.assign(
        region=table["region"].map(results.name),
        source=table["source"].map(source_title),
        model=table["model"].map(model_title),
        reason=table["reason"].map(words.clause),
    )
    notes = [] if len(table) else ["No fit failed."]
    return Table("Failures", shown, notes, Section("Failures", table), is_folded=True)


def _by_region(fits: pd.DataFrame) -> Table:
    table = _counts(fits.replace({"status": {"ok": FITTED}}), ["model"]).reset_index()
    return Table(
        "Fits by region",
        table.assign(model=table["model"].map(model_title)),
        ["As epidb fit counts them: a region is fitted if any one of its signals is."],
        Section("Fits", table),
        is_folded=True,
        has_figures=True,
    )
