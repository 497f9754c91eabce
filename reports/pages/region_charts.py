"""The data that the scripts of a region's page draw."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from epidb.arrays import Floats
from epidb.domain.headline import rank
from epidb.domain.signal import Kind
from epidb.store.results.curves import StoredCurve
from epidb_reports.formats import DIGITS, UNITS, compact, compact_each, signal_title
from epidb_reports.pages.context import Relatives, chart_data
from epidb_reports.pages.events import event_bands
from epidb_reports.pages.expected import expected_lines
from epidb_reports.queries.regions import RegionChunk
from epidb_reports.queries.results import Source
from epidb_reports.summaries.series import SeriesSummary

TOTAL_DIGITS = 6
"""A total keeps more than are shown, since the page takes its differences."""

CAVEATS = {"backtest": " From a backtest.", "experiment": " From an experiment."}
PageData = dict[str, Any]
"""What a page's scripts are given, as JSON."""


def chart_pages(
    source: Source,
    chunk: RegionChunk,
    summaries: Mapping[str, Sequence[SeriesSummary]],
    relatives: Relatives,
) -> dict[str, PageData]:
    """For each region of the chunk. `summaries` are by region too."""
    pages = {fit.region: _blank_page(source) for fit in chunk.fits}
    _add_caveats(chunk, pages)
    _add_signals(source, chunk, pages)
    _add_flags(chunk, pages)
    _add_curves(chunk, pages)
    _add_history(chunk, pages)
    for code, page in pages.items():
        _add_context(source, chunk, summaries[code], relatives, page)
    return pages


def _blank_page(source: Source) -> PageData:
    return {
        "period": source.panel.period.noun,
        "origin": str(source.panel.cut.origin),
        "signals": {},
        "curves": {},
        "history": {},
        "caveats": {},
    }


def _add_caveats(chunk: RegionChunk, pages: dict[str, PageData]) -> None:
    """By origin, what sets its forecasts and estimates apart from those made in real time."""
    for fit in sorted(chunk.shown_fits.values(), key=lambda fit: fit.hindsight):
        caveat = CAVEATS.get(fit.purpose, "")
        if fit.hindsight:
            caveat += " Made with hindsight."
        if caveat:
            pages[fit.region]["caveats"][fit.origin] = caveat


def _add_signals(source: Source, chunk: RegionChunk, pages: dict[str, PageData]) -> None:
    """Observations as the run saw them, what was reported after, and every forecast."""
    by_series: dict[int, Any] = {}
    for key, values in source.targets:
        if key.region not in pages:
            continue
        after = chunk.later[key.id]
        first = int(np.argmax(np.isfinite(values)))
        titles = [signal_title(key.signal, "total")]
        digits = TOTAL_DIGITS if key.signal.kind.is_cumulative else DIGITS
        if key.signal.kind.is_cumulative:
            titles.append(signal_title(key.signal, "new"))
        by_series[key.id] = pages[key.region]["signals"][key.signal.name] = {
            "titles": titles,
            "counted": key.signal.kind.is_count,
            "present": key.signal.kind is Kind.OCCUPANCY,
            "unit": UNITS.get(key.signal.kind, ""),
            "ceiling": key.signal.kind.ceiling,
            "first": str(source.panel.days[first]),
            "values": compact(values[first:], digits),
            "later": compact(after, digits) if np.isfinite(after).any() else [],
            "forecasts": [{} for _ in titles],
        }
        if shown := chunk.events[key.id]:
            by_series[key.id]["events"] = event_bands(shown, source.panel)
    keys = sorted(chunk.fans, key=lambda key: rank(chunk.shown_fits[key[0]].model))
    flats = compact_each([chunk.fans[key].T.ravel() for key in keys])
    for (fit_id, series, differenced), flat in zip(keys, flats, strict=True):
        fit = chunk.shown_fits[fit_id]
        if series in source.totals:  # a stored new_cases, beside cases
            series, differenced = source.totals[series], 1
        if signal := by_series.get(series):
            signal["forecasts"][differenced].setdefault(fit.model, {})[fit.origin] = flat


def _add_context(
    source: Source,
    chunk: RegionChunk,
    situations: Sequence[SeriesSummary],
    relatives: Relatives,
    page: PageData,
) -> None:
    for situation in situations:
        series = situation.key.id
        signal = page["signals"][situation.signal.name]
        signal |= chart_data(source, situation, chunk.nowcasts.get(series), chunk.peaks.get(series))
        signal["expected"] = expected_lines(situation)
        signal["related"] = list(relatives.of(situation))
        signal["forecasts"] = [
            _headline_first(by_model, situation.row.model) for by_model in signal["forecasts"]
        ]


def _headline_first(by_model: dict[str, Any], headline: str | None) -> dict[str, Any]:
    """The page opens on its first model."""
    return dict(sorted(by_model.items(), key=lambda item: item[0] != headline))


def _add_flags(chunk: RegionChunk, pages: dict[str, PageData]) -> None:
    """By signal, model and origin, what the chart says of a forecast that the checks acted on."""
    for fit_id, flags in chunk.flags.items():
        fit = chunk.shown_fits[fit_id]
        for flag in flags:
            if signal := pages[fit.region]["signals"].get(flag.signal):
                what = "It failed a check" if flag.is_failure else "The ensemble gave way"
                by_origin = signal.setdefault("flags", {}).setdefault(fit.model, {})
                by_origin.setdefault(fit.origin, f" {what}: {flag.reason}.")


def _add_curves(chunk: RegionChunk, pages: dict[str, PageData]) -> None:
    fits = {fit.id: fit for fit in chunk.fits}
    drawn = [_drawn_lines(curve) for _, curve in chunk.curves]
    compacted = iter(compact_each([line for lines in drawn for line in lines]))
    for (fit_id, curve), lines in zip(chunk.curves, drawn, strict=True):
        fit = fits[fit_id]
        name = curve.name
        is_rt = fit.model == "rt" or (
            fit.model == "renewal" and name.split(".")[-1].startswith("Rt")
        )
        if is_rt and "." not in name:
            name = f"{fit.signal}.{name}"
        shown = pages[fit.region]["curves"].setdefault("rt" if is_rt else fit.model, {})
        points = [str(curve.start), *islice(compacted, len(lines))]
        if fit.model == "renewal" or name not in shown:  # its R(t) takes the place of rt's
            shown[name] = points


def _drawn_lines(curve: StoredCurve) -> Floats:
    """Its values, and its bounds if it has any."""
    return curve.lines if np.isfinite(curve.lines[1]).any() else curve.lines[:1]


def _add_history(chunk: RegionChunk, pages: dict[str, PageData]) -> None:
    """Each parameter that has an interval at more than one origin."""
    fit_counts = Counter((fit.region, fit.model) for fit in chunk.shown_fits.values())
    has_past = {region for (region, _), count in fit_counts.items() if count > 1}
    for fit_id, parameter in chunk.parameters:
        fit = chunk.shown_fits[fit_id]
        if fit.region not in has_past or parameter.lower is None or "multiplier_" in parameter.name:
            continue
        estimates = (parameter.value, parameter.lower, parameter.upper)
        rounded = [float(f"{value:.3g}") for value in estimates]
        points = pages[fit.region]["history"].setdefault(f"{fit.model}: {parameter.name}", [])
        points.append([fit.origin, *rounded, parameter.flag or ""])
    for page in pages.values():
        page["history"] = {
            name: sorted(points) for name, points in page["history"].items() if len(points) > 1
        }
