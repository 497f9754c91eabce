"""The data that the scripts of a region's page draw. static/series.js reads them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epidb.arrays import Floats
from epidb.domain.headline import rank
from epidb.domain.period import Period
from epidb.domain.signal import Kind, Signal
from epidb_reports.formats import DIGITS, UNITS, compact, compact_each, signal_title
from epidb_reports.model_titles import model_title
from epidb_reports.pages.context import Relatives
from epidb_reports.pages.events import event_bands
from epidb_reports.pages.region_curves import PageData, add_curves, add_history
from epidb_reports.pages.region_layers import summary_layers
from epidb_reports.queries.regions import RegionChunk
from epidb_reports.queries.results import Source
from epidb_reports.queries.rule_limits import RuleLimits
from epidb_reports.summaries.series import SeriesSummary
from epidb_reports.summaries.series_notes import PlainWords

TOTAL_DIGITS = 6
"""A total keeps more than are shown, since the page takes its differences."""
CAVEATS = {"backtest": " From a backtest.", "experiment": " From an experiment."}


def chart_pages(
    source: Source,
    chunk: RegionChunk,
    summaries: Mapping[str, Sequence[SeriesSummary]],
    relatives: Relatives,
    rule_limits: RuleLimits,
    words: PlainWords,
) -> dict[str, PageData]:
    """For each region of the chunk. `summaries` are by region too."""
    pages = {fit.region: _blank_page(source) for fit in chunk.fits}
    signals = _add_signals(source, chunk, pages)
    _add_forecasts(source, chunk, signals)
    _add_caveats(chunk, pages)
    _add_flags(chunk, pages, words)
    add_curves(chunk, pages)
    add_history(chunk, pages)
    for code, page in pages.items():
        for summary in summaries[code]:
            signal = signals[summary.key.id]
            signal |= summary_layers(summary, source.panel.period, chunk, rule_limits)
            signal["related"] = list(relatives.of(summary))
            _put_headline_first(signal, summary, page["origin"])
        page["models"] = {
            model: model_title(model)
            for signal in page["signals"].values()
            for by_model in signal["forecasts"]
            for model in by_model
        }
    return pages


def _blank_page(source: Source) -> PageData:
    return {
        "period": source.panel.period.noun,
        "origin": str(source.panel.cut.origin),
        "signals": {},
        "caveats": {},
    }


def _add_signals(
    source: Source, chunk: RegionChunk, pages: dict[str, PageData]
) -> dict[int, PageData]:
    """Observations as the run saw them, and what was reported after. Returns them by series."""
    signals = {}
    for key, values in source.targets:
        if key.region not in pages:
            continue
        kind, later = key.signal.kind, chunk.later[key.id]
        first = int(np.argmax(np.isfinite(values)))
        titles = [signal_title(key.signal, "total")]
        if kind.is_cumulative:
            titles.append(signal_title(key.signal, "new"))
        digits = TOTAL_DIGITS if kind.is_cumulative else DIGITS
        signal: dict[str, Any] = {
            "titles": titles,
            "counted": kind.is_count,
            "axis": _axis_title(key.signal, source.panel.period),
            "unit": UNITS.get(kind, ""),
            "ceiling": kind.ceiling,
            "first": str(source.panel.days[first]),
            "values": compact(values[first:], digits),
            "later": compact(later, digits) if np.isfinite(later).any() else [],
            "forecasts": [{} for _ in titles],
        }
        if key.signal.stratum:
            signal["stratum"] = key.signal.stratum
        signal["group"] = f"{key.signal.label} {kind} {key.signal.disease} {key.signal.outcome}"
        if events := chunk.events[key.id]:
            signal["events"] = event_bands(events, source.panel)
        signals[key.id] = pages[key.region]["signals"][key.signal.name] = signal
    return signals


def _axis_title(signal: Signal, period: Period) -> str:
    """Of its values per period."""
    if signal.kind.is_count or signal.kind.is_cumulative:
        return f"Per {period.noun}"
    return "Present at a time" if signal.kind is Kind.OCCUPANCY else ""


def _add_forecasts(source: Source, chunk: RegionChunk, signals: dict[int, PageData]) -> None:
    """By whether it is differenced, model and origin, the columns of `FAN` one after another."""
    fans: list[tuple[str, str, int, int, Floats]] = []
    for (fit_id, series, differenced), fan in chunk.fans.items():
        fit = chunk.shown_fits[fit_id]
        fans.append((fit.model, fit.origin, series, differenced, fan))
    fans.sort(key=lambda forecast: rank(forecast[0]))
    for (team, series, differenced), fan in chunk.team_fans.items():
        fans.append((team, str(source.panel.cut.origin), series, differenced, fan))
    flats = compact_each([fan.T.ravel() for *_, fan in fans])
    for (model, origin, series, differenced, _), flat in zip(fans, flats, strict=True):
        if series in source.totals:  # a stored new_cases, beside cases
            series, differenced = source.totals[series], 1
        if signal := signals.get(series):
            signal["forecasts"][differenced].setdefault(model, {})[origin] = flat


def _put_headline_first(signal: PageData, summary: SeriesSummary, origin: str) -> None:
    """The page opens on it. A run that stored no situations has the model that is preferred."""
    current = (model for model, by_origin in signal["forecasts"][0].items() if origin in by_origin)
    headline = signal["headline"] = summary.row.model or next(current, None)
    signal["forecasts"] = [
        dict(sorted(by_model.items(), key=lambda item: item[0] != headline))
        for by_model in signal["forecasts"]
    ]


def _add_caveats(chunk: RegionChunk, pages: dict[str, PageData]) -> None:
    """By origin, what sets its forecasts and estimates apart from those made in real time."""
    for fit in sorted(chunk.shown_fits.values(), key=lambda fit: fit.hindsight):
        caveat = CAVEATS.get(fit.purpose, "")
        if fit.hindsight:
            caveat += " Made with hindsight."
        if caveat:
            pages[fit.region]["caveats"][fit.origin] = caveat


def _add_flags(chunk: RegionChunk, pages: dict[str, PageData], words: PlainWords) -> None:
    """By signal, model and origin, what the chart says of a forecast that the checks acted on."""
    for fit_id, flags in chunk.flags.items():
        fit = chunk.shown_fits[fit_id]
        for flag in flags:
            if signal := pages[fit.region]["signals"].get(flag.signal):
                what = "It failed a check" if flag.is_failure else "The ensemble gave way"
                by_origin = signal.setdefault("flags", {}).setdefault(fit.model, {})
                by_origin.setdefault(fit.origin, f" {what}: {words.clause(flag.reason)}.")
                if flag.is_failure:
                    signal.setdefault("failed", {}).setdefault(fit.model, []).append(fit.origin)
