"""Run a model over regions so that every region gets an outcome and none can stop the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from estimators.outlook.targets import Outlook
from estimators.pipeline.daily_form import fit_in_daily_form, suitable_signals
from estimators.preparation.checks import ALL_ZEROS, is_all_zeros
from estimators.protocol import (
    DAY,
    MONTH,
    QUANTILE_LEVELS,
    WEEK,
    Context,
    Fit,
    Forecast,
    Model,
    ModelSettings,
    Needs,
    PooledModel,
    RegionData,
    Skip,
)

PERIOD_NAMES = {DAY: "daily", WEEK: "weekly", MONTH: "monthly"}


@dataclass(frozen=True)
class Outcome:
    model: str
    region: str
    status: Literal["ok", "skipped", "failed"]
    reason: str | None = None
    fit: Fit | None = None
    outlooks: Sequence[Outlook] = ()


def run_model(
    model: Model | PooledModel,
    regions: Sequence[RegionData],
    settings: ModelSettings,
    context: Context,
) -> list[Outcome]:
    """One outcome per region, in order."""
    answers: dict[str, Fit | Exception] = {}
    for data in regions:
        if is_all_zeros(data) and not context.forecasts_only:
            answers[data.code] = Skip(ALL_ZEROS)
        elif not (isinstance(model, Model) and suitable_signals(model.needs, data)) and (
            unmet := unmet_need(model.needs, data)
        ):
            answers[data.code] = Skip(unmet)
    suited = [data for data in regions if data.code not in answers]
    groups = [suited] if isinstance(model, PooledModel) else [[data] for data in suited]
    for group in filter(None, groups):
        codes = [data.code for data in group]
        try:
            with np.errstate(all="ignore"):
                if isinstance(model, PooledModel):
                    answers.update(zip(codes, model.fit(group, settings, context), strict=True))
                else:
                    answers[codes[0]] = _fit(model, group[0], settings, context)
        except Exception as error:  # its traceback would keep this call's data from being freed
            answers.update(dict.fromkeys(codes, error.with_traceback(None)))
    return [judge(model.name, data, answers[data.code], context) for data in regions]


def _fit(model: Model, data: RegionData, settings: ModelSettings, context: Context) -> Fit:
    def checked(data: RegionData, context: Context) -> Fit:
        if unmet := unmet_need(model.needs, data):
            raise Skip(unmet)
        return model.fit(data, settings, context)

    if suitable_signals(model.needs, data):
        return fit_in_daily_form(model.needs, data, context, checked)
    return model.fit(data, settings, context)


def unmet_need(needs: Needs, data: RegionData) -> str | None:
    periods = (DAY, WEEK) if needs.stand_ins in ("weeks", "any") else needs.periods
    if data.period not in periods:
        wanted = " or ".join(PERIOD_NAMES[period] for period in periods)
        return f"needs {wanted} data, and this series is {PERIOD_NAMES[data.period]}"
    given = [name for name in needs.signals if name in data.series]
    unsuited = [name for name in given or data.targets if data.series[name].kind not in needs.kinds]
    if unsuited and (given or unsuited == data.targets):
        wanted = " or ".join(f"{kind}s" for kind in needs.kinds)
        return f"needs {wanted}, and {unsuited[0]} is a {data.series[unsuited[0]].kind}"
    for signal in needs.signals:
        if signal not in data.series:
            return f"needs {signal}, which this source does not give for the region"
        count = int(np.isfinite(data.series[signal].values).sum())
        if count < needs.length:
            return f"only {count} values of {signal} up to {data.origin}; {needs.length} are needed"
    if needs.population and not data.population:
        return "needs the region's population; ingest a table or covariates with such a column"
    return None


def judge(model: str, data: RegionData, answer: Fit | Exception, context: Context) -> Outcome:
    if isinstance(answer, Skip):
        return Outcome(model, data.code, "skipped", str(answer))
    if isinstance(answer, Exception):
        return Outcome(model, data.code, "failed", f"{type(answer).__name__}: {answer}")
    if fault := find_fault(answer, data, context.horizon):
        return Outcome(model, data.code, "failed", f"the model returned {fault}")
    capped = {name: _capped(data, name, forecast) for name, forecast in answer.forecasts.items()}
    return Outcome(model, data.code, "ok", fit=replace(answer, forecasts=capped))


def _capped(data: RegionData, signal: str, forecast: Forecast) -> Forecast:
    """Whatever the model, a share stays within its ceiling."""
    series = data.series_behind(signal)
    if series is None or series.ceiling == np.inf:
        return forecast
    quantiles = (
        None if forecast.quantiles is None else np.minimum(forecast.quantiles, series.ceiling)
    )
    return Forecast(np.minimum(forecast.value, series.ceiling), quantiles)


def find_fault(fit: Fit, data: RegionData, horizon: int) -> str | None:
    """What makes a result unfit to store, if anything."""
    if not isinstance(fit, Fit):
        return f"{type(fit).__name__} instead of a Fit"
    for signal, forecast in fit.forecasts.items():
        if data.series_behind(signal) is None:
            return f"a forecast of {signal}, which the region does not have"
        parts = [
            (forecast.value, (horizon,)),
            (forecast.quantiles, (horizon, len(QUANTILE_LEVELS))),
        ]
        for values, shape in parts:
            if values is None:
                continue
            if np.shape(values) != shape:
                return f"a forecast of {signal} with shape {np.shape(values)}, not {shape}"
            values = np.asarray(values)
            if not 0 <= values.min() <= values.max() < math.inf:
                return f"a forecast of {signal} that is negative or not finite"
            is_total = signal in data.series and data.series[signal].cumulative
            if is_total and (values[1:] < values[:-1]).any():
                return f"a cumulative forecast of {signal} that falls"
            if values.ndim > 1 and (values[:, 1:] < values[:, :-1]).any():
                return f"quantiles of {signal} that cross"
    for parameter in fit.parameters:
        bounds = [bound for bound in (parameter.lower, parameter.upper) if bound is not None]
        if not all(map(math.isfinite, [parameter.value, *bounds])):
            return f"a value of {parameter.name} that is not finite"
    for named in (fit.parameters, fit.curves):
        if len({item.name for item in named}) < len(named):
            return "two parameters or curves with one name"
    return None
