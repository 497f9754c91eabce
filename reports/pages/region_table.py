"""The first page's table of regions for each signal, as its script and its CSV file need it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epidb.domain.gazetteer import aliases_of
from epidb.domain.region import Region
from epidb.domain.situation import INTENSITIES
from epidb.wording import counted
from epidb_reports.formats import UNITS, chance, compact, number, whole_percent
from epidb_reports.pages.csv_labels import first_day, step_labels
from epidb_reports.pages.headline_csv import Forecast, shown_forecasts, write_headline_forecasts
from epidb_reports.pages.output import safe_name
from epidb_reports.pages.region_map import map_areas
from epidb_reports.pages.site import Site
from epidb_reports.pages.tiles import TileMap, tile_maps
from epidb_reports.pages.trust import describe_trust
from epidb_reports.queries.results import Results
from epidb_reports.queries.situations import DECLINING, GROWING
from epidb_reports.summaries.overview import Overview
from epidb_reports.summaries.series import SeriesSummary
from epidb_reports.summaries.series_account import disagreement
from epidb_reports.summaries.signal import SignalSummary

SPARK_POINTS = 12
"""The weeks or months in a row's small line."""
TRENDS = dict.fromkeys(GROWING, "rising") | dict.fromkeys(DECLINING, "falling")
"""The CSV's column `trend` joins each likely class of `direction` to its sure one."""
INTENSITY_RANKS: dict[str, int] = {name: rank for rank, name in enumerate(INTENSITIES)}
PAGE_ONLY = (
    *("link", "spark", "R_text", "intensity_rank", "is_intensity_doubtful", "context"),
    "trend_chance",
)
CSV_ONLY = ("change", "trend", "direction", "reported", "R_lower", "R_upper", "model")
NUMBERS = (
    *("total", "last_week", "per_100k", "change", "R", "next_week", "q025", "q975", "reported"),
    *("chance_growing", "R_lower", "R_upper", "chance_higher", "intensity_rank"),
)
REPEATED = (
    *("context", "intensity", "disagreement", "trend_shown", "trend_chance", "notes"),
    "counted_as",
)
"""Many rows share their words, so the page holds each text once."""
ROW_NAMES = {
    "region": "region",
    "part": "part of a region",
    "total": "total of regions",
}
"""What a row is, in the CSV's column `counted_as`."""


def regions_section(
    site: Site, overview: Overview
) -> tuple[list[dict[str, Any]], dict[str, list[str]]]:
    """Writes the section's CSV files. Gives a view of each signal, and the regions' aliases."""
    report = overview.report
    results = report.results
    views = []
    headlines = []
    for source in results.sources:
        codes = {series.key.region for series in report.situations[source.name].values()}
        maps = tile_maps(codes, results.regions)
        forecasts = shown_forecasts(overview, source)
        for summary in report.signals[source.name].values():
            views.append(_view(site, overview, summary, maps, forecasts))
            headlines.append((summary, forecasts))
    write_headline_forecasts(site, results, headlines)
    codes = {code for summary, _ in headlines for code in summary.series}
    aliases = {code: aliases_of(results.regions[code]) for code in sorted(codes)}
    return views, {code: names for code, names in aliases.items() if names}


def _view(
    site: Site,
    overview: Overview,
    summary: SignalSummary,
    maps: Sequence[TileMap],
    forecasts: Mapping[int, Forecast],
) -> dict[str, Any]:
    results, source, signal = overview.report.results, summary.source, summary.signal
    table = pd.DataFrame(
        _row(results, summary, series, forecasts.get(series.key.id))
        for series in summary.series.values()
    )
    table = table.astype(dict.fromkeys(NUMBERS, float))
    table["counted_as"] = table["region"].map(_roles(summary)).fillna("total")
    table = table.sort_values("last_week", ascending=False)
    lead = summary.lead
    last_date = max(series.row.last_date or series.origin for series in summary.series.values())
    name = safe_name(f"regions-{source.name}-{signal.name}".replace("_", "-"))
    site.csv(name, _for_csv(table, summary))
    trust = describe_trust(overview.report.track_records[source.name, signal.name])
    return {
        "title": summary.title,
        "source": source.name,
        "signal": signal.name,
        "window": lead.step.noun,
        "unit": UNITS.get(signal.kind, ""),
        "is_mean": lead.is_daily_mean,
        "ahead": lead.step.between(lead.origin, last_date),
        "csv": f"csv/{name}.csv",
        "trust": str(trust),
        "trust_link": trust.link,
        "places": _count_places(summary),
        "areas": map_areas(results, summary, maps),
        "columns": {
            str(column): _cells(str(column), values)
            for column, values in table.drop(columns=list(CSV_ONLY)).items()
        },
    }


def _roles(summary: SignalSummary) -> dict[str, str]:
    """By code, of the rows that are no total."""
    roles = {region.key.region: "region" for region in summary.listed_regions}
    return roles | {part.key.region: "part" for part in summary.subregions}


def _count_places(summary: SignalSummary) -> str:
    """The table's rows other than totals, to follow "Showing 25 of"."""
    regions, parts = len(summary.listed_regions), len(summary.subregions)
    if not parts:
        return counted(regions, "region")
    both = f"{counted(regions, 'region')} and {number(parts)} within them"
    return f"{number(regions + parts)} ({both})"


def _for_csv(table: pd.DataFrame, summary: SignalSummary) -> pd.DataFrame:
    lead = summary.lead
    renamed = {"last_week": f"last_{lead.step.noun}", "next_week": f"next_{lead.step.noun}"}
    last_dates = {code: series.row.last_date for code, series in summary.series.items()}
    return (
        table.drop(columns=list(PAGE_ONLY))
        .rename(columns=renamed)
        .assign(
            counted_as=table["counted_as"].map(ROW_NAMES),
            source=summary.source.name,
            signal=summary.signal.name,
            **step_labels(lead),
            period_start=first_day(lead.origin, lead.step),
            period_end=lead.origin,
            next_period_end=lead.step.after(lead.origin, 1),
            chance_higher_on=table["region"].map(last_dates),
            run_id=summary.source.run.run_id,
        )
    )


def _cells(column: str, values: pd.Series) -> list[Any] | dict[str, list[Any]]:
    if column in REPEATED:
        places, texts = values.factorize()
        return {"texts": texts.tolist(), "places": places.tolist()}
    if column not in NUMBERS:
        return values.astype(object).where(values.notna(), None).tolist()
    if column.startswith("chance_"):
        return [None if np.isnan(cell) else whole_percent(cell) for cell in values]
    return compact(values.to_numpy())


def _row(
    results: Results, summary: SignalSummary, series: SeriesSummary, forecast: Forecast | None
) -> dict[str, Any]:
    """In the order of the CSV's columns."""
    row = series.row
    rt = series.reproduction
    steps = series.history(SPARK_POINTS)
    steps[-1] = np.nan if series.newest is None else series.newest
    ahead = forecast.steps[0].tolist() if forecast else [None, None, None]
    is_total = series.signal.kind.is_cumulative
    return {
        "name": results.name(series.key.region),
        "region": series.key.region,
        "link": summary.source.link(series.key.region, series.signal.name),
        "context": search_context(results.regions[series.key.region]),
        "spark": compact(steps),
        "total": series.values[np.isfinite(series.values)][-1] if is_total else None,
        "last_week": series.newest,
        "per_100k": series.per_100k,
        "change": steps[-1] / steps[-2] - 1 if steps[-2] > 0 else None,
        "trend": TRENDS.get(series.direction, series.direction),
        "R": rt and rt.value,
        "model": forecast.model if forecast else row.model,
        **dict(zip(("next_week", "q025", "q975"), ahead, strict=True)),
        "reported": row.reported,
        "direction": series.direction,
        "chance_growing": row.chance_growing,
        "intensity": series.intensity,
        "intensity_rank": INTENSITY_RANKS.get(series.intensity or ""),
        "is_intensity_doubtful": series.intensity_caveat is not None,
        "R_lower": rt and rt.lower,
        "R_upper": rt and rt.upper,
        "R_text": series.reproduction_text,
        "chance_higher": row.chance_higher,
        "disagreement": disagreement(series),
        "trend_shown": series.trend.value,
        "trend_chance": _trend_chance(series),
        "is_estimate": series.is_incomplete,
        "notes": _notes(series, has_forecast=forecast is not None),
    }


def _trend_chance(series: SeriesSummary) -> str | None:
    """In full, as a bare percentage beside a trend reads as the size of the change."""
    if series.trend_chance is None:
        return None
    direction, probability = series.trend_chance
    return f"{chance(probability)} chance of {direction}"


def search_context(region: Region) -> str:
    """Words that may follow its name in a search, as in "Cook County, IL"."""
    return f"{region.level} {(region.parent or '').rpartition('-')[2]}".strip()


def _notes(series: SeriesSummary, *, has_forecast: bool) -> str:
    """Why a figure of its row is missing, is an estimate, or may mislead."""
    sentences = []
    if series.is_incomplete and series.newest is not None:
        sentences.append(f"The newest {series.step.noun} is an estimate.")
        if series.row.reported is not None:
            sentences.append(f"Its reports come to {series.show(series.row.reported)}.")
    if series.why_no_trend:
        sentences.append(series.why_no_trend)
    if series.few_tests_text:
        sentences.append(series.few_tests_text)
    if series.no_intensity or series.intensity_caveat:
        sentences.append(series.intensity_text)
    if series.signal.kind.is_headcount and not series.population:
        sentences.append("There is no rate, as its population is not known.")
    if not has_forecast:
        sentences.append("No model could forecast it. Its page says why.")
    return " ".join(sentences)
