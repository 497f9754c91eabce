"""A model's own unchanged curve beside the run's headline forecast, since the two may differ."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from epidb.domain.period import Period
from epidb.errors import InputError
from epidb_flows.studies.headline import RunSeries, recall_region, series_of
from epidb_reports.formats import number, words
from epidb_reports.sections import Chart, Section
from estimators.protocol import Curve
from estimators.whatif.answers import stored_band

TITLE = "Beside the headline forecast"


def beside_headline(
    connection: sa.Connection, run_id: int, fit: Any, signal: str | None, curves: Sequence[Curve]
) -> list[Section]:
    """Its cells are text, so that `v_studies` holds the model's own numbers alone."""
    region = recall_region(connection, run_id, fit.source, fit.region)
    try:
        series = series_of(connection, region, signal)
    except InputError:
        return []
    data, forecasts = region.data, series.headline.forecasts
    curve, name = _comparable(series, curves)
    value, lower, upper = stored_band(forecasts[name])
    dates = Period(data.period).shift(data.origin, np.arange(1, len(value) + 1))
    days, axis = dates.astype(str), words(name)
    headline = f"headline ({series.stored.model})"
    lines = [
        pd.DataFrame({"curve": headline, "date": days, axis: value, "lower": lower, "upper": upper})
    ]
    table = {
        "date": days,
        headline: list(map(number, value)),
        "95% interval": [
            f"{number(low)} to {number(high)}" for low, high in zip(lower, upper, strict=True)
        ],
    }
    if curve is not None:
        curve_dates = np.datetime64(curve.end) + np.arange(1 - len(curve.values), 1)
        unchanged = pd.Series(curve.values, curve_dates).reindex(dates).to_numpy()
        label = f"{fit.model}'s own curve, unchanged"
        table[label] = list(map(number, unchanged.tolist()))
        lines.append(pd.DataFrame({"curve": label, "date": days, axis: unchanged}))
    note = (
        f"These are {axis}. A model's own curve is neither anchored to the newest reports nor "
        "damped, as forecasts are, and it has no interval. To change the headline forecast itself, "
        "use --change transmission=0.8."
    )
    chart = Chart(
        "line", "date", axis, "curve", pd.concat(lines), ("lower", "upper"), origin=str(data.origin)
    )
    return [Section(TITLE, pd.DataFrame(table), note, chart)]


def _comparable(series: RunSeries, curves: Sequence[Curve]) -> tuple[Curve | None, str]:
    """The curve that measures the same as a forecast, if one does, and that forecast's name."""
    data, signal, forecasts = series.region.data, series.signal.name, series.headline.forecasts
    per_period = data.per_period_name(signal)
    forecast_of_curve = {f"reported_{signal}": per_period}
    if data.period == Period.DAY:  # a model's other curves are daily
        forecast_of_curve |= {per_period: per_period, signal: signal}
    by_name = {curve.name: curve for curve in curves}
    for curve_name, forecast_name in forecast_of_curve.items():
        if curve_name in by_name and forecast_name in forecasts:
            return by_name[curve_name], forecast_name
    return None, per_period if per_period in forecasts else signal
