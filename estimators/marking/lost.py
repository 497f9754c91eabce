"""Where the newest values are ignored, forecast from the last usable report, and further ahead.

The intervals are then as wide as they should be after so long without news.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from estimators.forecasts.collection import Forecasts
from estimators.forecasts.outcome import Outcome
from estimators.preparation.blank_endings import without_first
from estimators.preparation.cleaning import reported_values
from estimators.preparation.marked import excused_silence
from estimators.protocol import Context, Fit, RegionData, Skip

COMPANIONS = 60
"""Up to so many other regions are fitted beside them, for the pooled models to learn from."""

FitAndCombine = Callable[[Sequence[RegionData], Context], Iterable[Forecasts]]


@dataclass(frozen=True)
class EarlierFit:
    periods_back: int
    signals: dict[str, list[str]]
    """By region, those whose last usable report is so many periods before the origin."""
    groups: list[Forecasts]


def fit_before_lost(
    regions: Sequence[RegionData], context: Context, fit_and_combine: FitAndCombine
) -> list[EarlierFit]:
    by_silence: dict[int, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for data in regions:
        for signal in data.targets:
            if periods_back := _silence(data, signal):
                by_silence[periods_back][data.code].append(signal)
    fits = []
    for periods_back, signals in sorted(by_silence.items()):
        others = sorted(data.code for data in regions if data.code not in signals)
        spacing = len(others) // COMPANIONS + 1
        chosen = {*signals, *others[::spacing]}
        origin = regions[0].date_before(periods_back)
        earlier = [data.until(origin) for data in regions if data.code in chosen]
        further = replace(context, horizon=context.horizon + periods_back)
        fits.append(EarlierFit(periods_back, signals, list(fit_and_combine(earlier, further))))
    return fits


def _silence(data: RegionData, signal: str) -> int:
    """The periods since the last usable report, if ignored values are among them."""
    if not excused_silence(data, signal):
        return 0
    try:
        return reported_values(data, signal)[1]
    except Skip:
        return 0


def with_earlier_fits(forecasts: Forecasts, fits: Sequence[EarlierFit]) -> Forecasts:
    """Parameters and curves stay those of the run's own fit, which saw the same values."""
    regions = {data.code: data for data in forecasts.regions}
    for fit in fits:
        [group] = [group for group in fit.groups if group.models.keys() == forecasts.models.keys()]
        changed = []
        for earlier in group:
            outcome = forecasts.outcome(model=earlier.model, region=earlier.region)
            for signal in fit.signals.get(earlier.region, ()):
                if signal in earlier.forecasts:
                    data = regions[earlier.region]
                    outcome = _with_earlier_forecast(
                        outcome, earlier, data, signal, fit.periods_back
                    )
            changed.append(outcome)
        forecasts = forecasts.with_outcomes(changed)
    return forecasts


def _with_earlier_forecast(
    outcome: Outcome, earlier: Outcome, data: RegionData, signal: str, periods_back: int
) -> Outcome:
    """The outcome with the earlier one's forecasts of a signal, and its weights and flags."""
    assert earlier.fit
    fit, prefix = outcome.fit or Fit(), f"{signal}.weight_"
    parameters = [
        *(parameter for parameter in fit.parameters if not parameter.name.startswith(prefix)),
        *(parameter for parameter in earlier.fit.parameters if parameter.name.startswith(prefix)),
    ]
    outdated = f"{signal}: {outcome.gave_way.get(signal)}"
    notes = [note for note in fit.notes if note != outdated]
    flags = {name: flag for name, flag in outcome.flags.items() if name != signal}
    if signal in earlier.flags:
        flags[signal] = earlier.flags[signal]
    names = {signal, data.per_period_name(signal)} & earlier.forecasts.keys()
    outcome = replace(
        outcome,
        status="ok",
        reason=None,
        fit=replace(fit, parameters=parameters, notes=notes),
        flags=flags,
        gave_way={name: note for name, note in outcome.gave_way.items() if name != signal},
    ).with_forecasts(
        {name: without_first(earlier.forecasts[name], periods_back) for name in sorted(names)}
    )
    gave_way = earlier.gave_way.get(signal)
    return outcome.giving_way(signal, gave_way) if gave_way else outcome
