"""Run a model over regions so that every region gets an outcome and none can stop the rest."""

from collections.abc import Sequence

import numpy as np

from epidb.domain.period import Period
from estimators.fitting.daily_form import fit_in_daily_form, suitable_signals
from estimators.forecasts.outcome import Outcome
from estimators.forecasts.validity import judge
from estimators.preparation.checks import ALL_ZEROS, is_all_zeros
from estimators.protocol import (
    DAY,
    WEEK,
    Context,
    Fit,
    Model,
    ModelSettings,
    Needs,
    PooledModel,
    RegionData,
    Skip,
)

NOT_FITTED_TO_GROUPS = (
    "a group's forecast is the sum of its members', so see this model's fits there"
)


def run_model(
    model: Model | PooledModel,
    regions: Sequence[RegionData],
    settings: ModelSettings,
    context: Context,
) -> list[Outcome]:
    """One outcome per region, in order."""
    answers: dict[str, Fit | Exception] = {}
    if not model.fits_wholes:
        regions = [data.without_wholes() for data in regions]
    for data in regions:
        if reason := _reason_to_skip(model, data, context):
            answers[data.code] = Skip(reason)
    suited = [data for data in regions if data.code not in answers]
    groups = [suited] if isinstance(model, PooledModel) else [[data] for data in suited]
    for group in filter(None, groups):
        codes = [data.code for data in group]
        try:
            with np.errstate(all="ignore"):
                answers.update(zip(codes, _fit(model, group, settings, context), strict=True))
        except Exception as error:  # its traceback would keep this call's data from being freed
            answers.update(dict.fromkeys(codes, error.with_traceback(None)))
    return [judge(model.name, data, answers[data.code], context.horizon) for data in regions]


def _reason_to_skip(model: Model | PooledModel, data: RegionData, context: Context) -> str | None:
    if not data.series:
        return NOT_FITTED_TO_GROUPS
    if is_all_zeros(data) and not context.forecasts_only:
        return ALL_ZEROS
    if isinstance(model, Model) and suitable_signals(model.needs, data):
        return None  # its needs are checked once the signal is in daily form
    return unmet_need(model.needs, data)


def _fit(
    model: Model | PooledModel,
    group: Sequence[RegionData],
    settings: ModelSettings,
    context: Context,
) -> Sequence[Fit | Skip]:
    if isinstance(model, PooledModel):
        return model.fit(group, settings, context)

    def fit_if_suited(daily: RegionData, daily_context: Context) -> Fit:
        if unmet := unmet_need(model.needs, daily):
            raise Skip(unmet)
        return model.fit(daily, settings, daily_context)

    [data] = group
    if suitable_signals(model.needs, data):
        return [fit_in_daily_form(model.needs, data, context, fit_if_suited)]
    return [model.fit(data, settings, context)]


def unmet_need(needs: Needs, data: RegionData) -> str | None:
    periods = (DAY, WEEK) if needs.stand_ins in ("weeks", "any") else needs.periods
    if data.period not in periods:
        wanted = " or ".join(Period(period).adjective for period in periods)
        return f"needs {wanted} data, and this series is {Period(data.period).adjective}"
    given = [name for name in needs.signals if name in data.series]
    unsuited = [name for name in given or data.targets if data.series[name].kind not in needs.kinds]
    if unsuited and (given or unsuited == data.targets):
        wanted = " or ".join(kind if kind == "occupancy" else f"{kind}s" for kind in needs.kinds)
        kind = data.series[unsuited[0]].kind
        what = "of people present at a time" if kind == "occupancy" else f"a {kind}"
        return f"needs {wanted}, and {unsuited[0]} is {what}"
    for signal in needs.signals:
        if signal not in data.series:
            return _lacking_signals(needs.signals, data)
        count = int(np.isfinite(data.series[signal].values).sum())
        if count < needs.length:
            return f"only {count} values of {signal} up to {data.origin}; {needs.length} are needed"
    if needs.population and not data.population:
        return "needs the region's population; ingest a table or covariates with such a column"
    return None


def _lacking_signals(wanted: Sequence[str], data: RegionData) -> str:
    lacking = [signal for signal in wanted if signal not in data.series]
    noun = "a signal" if len(lacking) == 1 else "signals"
    names = " and ".join(lacking)
    return f"needs {noun} named {names}, which this source does not give for the region"
