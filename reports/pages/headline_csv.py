"""One plain file of every headline forecast, in the weeks or months that the pages show."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from epidb.arrays import Floats
from epidb_reports.pages.csv_labels import first_day, step_labels
from epidb_reports.pages.site import Site
from epidb_reports.queries.results import MEDIAN_AND_95, Results, Source, window_ahead
from epidb_reports.summaries.overview import Overview
from epidb_reports.summaries.signal import SignalSummary

HEADLINE_FORECASTS = "headline-forecasts"
COLUMNS = (
    *("region_name", "signal_title", "period_start", "period_end", "forecast", "lower_95"),
    *("upper_95", "unit", "measure", "region", "source", "signal", "origin", "steps_ahead"),
    *("model", "is_approximate", "purpose", "hindsight", "run_id"),
)


class Forecast(NamedTuple):
    model: str
    steps: Floats
    """For each week or month ahead, the median and its 95% interval."""


def shown_forecasts(overview: Overview, source: Source) -> dict[int, Forecast]:
    """By series. A run from before situations were stored gives only the first step."""
    summaries = overview.report.situations[source.name]
    if any(series.row.direction for series in summaries.values()):
        return {
            series_id: Forecast(series.row.model, series.steps_ahead)
            for series_id, series in summaries.items()
            if series.row.model and len(series.steps_ahead)
        }
    forecasts = {}
    for series_id, (model, fan) in overview.headline_fans(source).items():
        if series := summaries.get(series_id):
            first_step = window_ahead(series.key, series.values, fan, series.span)
            forecasts[series_id] = Forecast(model, first_step[np.newaxis, MEDIAN_AND_95])
    return forecasts


def write_headline_forecasts(
    site: Site, results: Results, signals: Sequence[tuple[SignalSummary, Mapping[int, Forecast]]]
) -> None:
    """Each signal comes with its source's forecasts."""
    tables = [_of_signal(results, summary, forecasts) for summary, forecasts in signals]
    tables = [table for table in tables if table is not None]
    whole = pd.concat(tables) if tables else pd.DataFrame()
    site.csv(HEADLINE_FORECASTS, whole.reindex(columns=COLUMNS))


def _of_signal(
    results: Results, summary: SignalSummary, forecasts: Mapping[int, Forecast]
) -> pd.DataFrame | None:
    """With the whole first, and then the regions by name."""
    lead, run = summary.lead, summary.source.run
    rows = []
    by_name = sorted(
        summary.series.values(),
        key=lambda series: (series is not summary.whole, results.name(series.key.region)),
    )
    for series in by_name:
        if forecast := forecasts.get(series.key.id):
            place = (series.key.region, results.name(series.key.region), forecast.model)
            for ahead, values in enumerate(forecast.steps.tolist(), 1):
                is_between = 1 < ahead < len(forecast.steps)
                rows.append((*place, ahead, *values, series.span > 1 and is_between))
    if not rows:
        return None
    values = ["forecast", "lower_95", "upper_95"]
    names = ["region", "region_name", "model", "steps_ahead", *values, "is_approximate"]
    table = pd.DataFrame(rows, columns=names)
    if summary.signal.kind.is_count:
        table[values] = table[values].round()
    ends = {ahead: lead.step.after(lead.origin, ahead) for ahead in set(table["steps_ahead"])}
    starts = {ahead: first_day(end, lead.step) for ahead, end in ends.items()}
    return table.assign(
        **step_labels(lead),
        period_start=table["steps_ahead"].map(starts),
        period_end=table["steps_ahead"].map(ends),
        source=summary.source.name,
        signal=summary.signal.name,
        origin=lead.origin,
        purpose=run.purpose,
        hindsight=bool(run.hindsight),
        run_id=run.run_id,
    )
