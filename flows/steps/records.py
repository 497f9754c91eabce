"""Translate between the database's shapes and the estimators'."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import sqlalchemy as sa

from epidb import schema
from epidb.gazetteer import Region
from epidb.panel import Panel
from epidb.parsed import INPUT_SIGNALS
from epidb.runs import Columns, FitRecord
from estimators import Fit, RegionData, Series
from estimators.runner import Outcome


def region_data(panel: Panel, regions: Mapping[str, Region]) -> list[RegionData]:
    series: dict[str, dict[str, Series]] = defaultdict(dict)
    for key, values in zip(panel.series, panel.values, strict=True):
        values.setflags(write=False)
        series[key.region][key.signal] = Series(
            values, key.cumulative, key.signal not in INPUT_SIGNALS
        )
    return [
        RegionData(
            code,
            panel.cut.origin,
            panel.period,
            signals,
            regions[code].population,
            regions[code].parent,
        )
        for code, signals in series.items()
    ]


def fit_record(
    source: str, data: RegionData, outcome: Outcome, series_ids: Mapping[tuple[str, str], int]
) -> FitRecord:
    fit = outcome.fit or Fit()
    return FitRecord(
        source=source,
        region=data.code,
        model=outcome.model,
        origin=data.origin,
        status=outcome.status,
        reason=outcome.reason,
        population=data.population,
        notes=fit.notes,
        diagnostics=fit.diagnostics,
        rows=list(_rows(fit, data, series_ids)),
    )


def _rows(
    fit: Fit, data: RegionData, series_ids: Mapping[tuple[str, str], int]
) -> Iterator[tuple[sa.Table, Columns]]:
    for signal, forecast in fit.forecasts.items():
        horizons = np.arange(1, len(forecast.value) + 1)
        columns = {
            "series_id": np.full(len(horizons), series_ids[data.code, signal]),
            "horizon": horizons,
            "target_date": np.datetime64(data.origin) + horizons * data.period,
            "value": np.asarray(forecast.value, dtype=float),
        }
        if forecast.quantiles is not None:
            columns |= dict(zip(schema.QUANTILES, np.transpose(forecast.quantiles), strict=True))
        yield schema.forecasts, columns
    if fit.parameters:
        kinds = {"name": object, "value": float, "lower": float, "upper": float, "flag": object}
        yield (
            schema.parameters,
            {
                k: np.array([getattr(p, k) for p in fit.parameters], kind)
                for k, kind in kinds.items()
            },
        )
    for curve in fit.curves:
        kept = np.flatnonzero(np.isfinite(curve.values))
        parts = {"value": curve.values, "lower": curve.lower, "upper": curve.upper}
        yield (
            schema.curves,
            {
                "name": np.full(len(kept), curve.name, dtype=object),
                "date": np.datetime64(curve.end) + (kept + 1 - len(curve.values)) * data.period,
                **{name: part[kept] for name, part in parts.items() if part is not None},
            },
        )
