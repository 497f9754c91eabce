"""Put a series' newest value, direction, intensity, forecast and alerts together."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from epidb.arrays import Floats
from epidb.domain.event import Event
from epidb.domain.headline import rank
from epidb.domain.signal import PATIENTS_PRESENT
from epidb.domain.situation import NoThresholds
from epidb.wording import counted
from estimators.checking.unused_delay import UNUSED_DELAY
from estimators.forecasts.outcome import Outcome
from estimators.nowcasting.regions import Nowcast
from estimators.preparation.checks import is_all_zeros
from estimators.preparation.cleaning import Prepared, prepare
from estimators.preparation.steps import Steps, chance_above, span_of, steps_of
from estimators.protocol import MEDIAN, QUANTILE_LEVELS, RegionData, Skip
from estimators.situation.alerts import Alert, Prospect, Unchecked, check, fast_growth, unexpected
from estimators.situation.direction import (
    NO_DATA,
    TOO_FEW,
    Direction,
    cleaned_steps,
    find_direction,
)
from estimators.situation.headline import Headline, choose_headline
from estimators.situation.intensity import (
    Method,
    Thresholds,
    find_thresholds,
    usual_method,
    why_no_thresholds,
)
from estimators.situation.marked import beside_the_reports, without_holidays
from estimators.situation.rules import Rule
from estimators.warning.evidence import FALSE_ALARM_RATE
from estimators.warning.findings import Cluster, Expectation
from estimators.warning.stage import TOO_SHORT, Warnings, warn
from estimators.warning.watched import watched_of


@dataclass(frozen=True)
class Watch:
    """What the user asked for."""

    rules: Sequence[Rule] = ()
    """Their regions are codes."""
    unexpected: bool = True
    methods: Mapping[str, Method] = field(default_factory=dict)
    """The method of finding intensity thresholds, by signal or disease."""
    false_alarm_rate: float = FALSE_ALARM_RATE

    def method_for(self, data: RegionData, signal: str) -> Method:
        disease = data.series[signal].disease
        return self.methods.get(signal) or self.methods.get(disease or "") or usual_method(disease)


@dataclass(frozen=True)
class Situation:
    """Where one signal stands in one region. Its values are per step: a week or a month."""

    region: str
    signal: str
    reported: float
    direction: Direction
    prospect: Prospect
    model: str | None
    """Whose forecast it is."""
    chance_higher: float | None
    """The chance that the last step forecast is above the newest."""
    alerts: Sequence[Alert]
    unchecked: Mapping[str, str]
    """By rule, why it could not be checked."""
    cleaned: float | None = None
    """The newest step without its backlogs and holiday dips, as the models saw it."""
    notes: Sequence[str] = ()
    """What a reader must know of how it was reported, and of its headline."""
    asides: Sequence[str] = ()
    """Those of `notes` that only say how the forecast was made."""
    expectation: Expectation | None = None
    findings: Sequence[Event] = ()
    """What preparation found by itself, and no user's event covers."""
    why_no_thresholds: NoThresholds | None = None

    @property
    def why_no_expectation(self) -> str | None:
        return None if self.expectation else TOO_SHORT

    @property
    def intensity(self) -> str | None:
        value, thresholds = self.prospect.quantiles[0, MEDIAN], self.prospect.thresholds
        return thresholds.intensity_of(value) if thresholds and np.isfinite(value) else None


def early_warnings(
    regions: Sequence[RegionData], nowcasts: Sequence[Nowcast], watch: Watch
) -> Warnings:
    """They rest on the data alone, so they need not wait for the forecasts."""
    nowcast_of = {(nowcast.region, nowcast.signal): nowcast for nowcast in nowcasts}
    all_watched = []
    for data in regions:
        for signal in data.targets:
            nowcast = nowcast_of.get((data.code, signal))
            comes_in_waves = watch.method_for(data, signal) == "mem"
            with np.errstate(all="ignore"):
                all_watched.append(watched_of(data, signal, nowcast, comes_in_waves=comes_in_waves))
    return warn(all_watched, watch.false_alarm_rate)


def assess_regions(
    regions: Sequence[RegionData],
    nowcasts: Sequence[Nowcast],
    outcomes: Sequence[Outcome],
    watch: Watch,
    warnings: Warnings,
    unused_delays: Collection[tuple[str, str]] = (),
) -> tuple[list[Situation], list[Cluster]]:
    """A situation for each signal that is forecast in each region, and the clusters among them.

    `unused_delays` has the regions and signals that a stated reporting delay was not applied to.
    """
    nowcast_of = {(nowcast.region, nowcast.signal): nowcast for nowcast in nowcasts}
    by_region = defaultdict(list)
    for outcome in sorted(outcomes, key=lambda outcome: rank(outcome.model)):
        by_region[outcome.region].append(outcome)
    situations = []
    for data in regions:
        for signal in data.targets:
            nowcast = nowcast_of.get((data.code, signal))
            with np.errstate(all="ignore"):
                situation = assess(data, signal, nowcast, by_region[data.code], watch)
            if (data.code, signal) in unused_delays:
                situation = replace(situation, notes=[UNUSED_DELAY, *situation.notes])
            situations.append(situation)
        data.forget_shared_work()  # a large run's prepared series would strain memory
    repeats = _repeated_alarms(regions, warnings.expectations)
    situations = [
        _with_expectation(
            situation,
            expectation,
            may_alert=watch.unexpected and (situation.region, situation.signal) not in repeats,
        )
        if (expectation := warnings.expectations.get((situation.region, situation.signal)))
        else situation
        for situation in situations
    ]
    return situations, warnings.clusters if watch.unexpected else []


def _repeated_alarms(
    regions: Sequence[RegionData], expectations: Mapping[tuple[str, str], Expectation]
) -> set[tuple[str, str]]:
    """The regions and signals of patients present, whose admissions are in alarm already."""
    repeats = set()
    for data in regions:
        in_alarm = {
            (series.disease, series.stratum)
            for signal, series in data.series.items()
            if series.outcome == "admissions"
            and (expectation := expectations.get((data.code, signal)))
            and expectation.steps_in_alarm
        }
        repeats |= {
            (data.code, signal)
            for signal, series in data.series.items()
            if series.outcome in PATIENTS_PRESENT and (series.disease, series.stratum) in in_alarm
        }
    return repeats


def _with_expectation(
    situation: Situation, expectation: Expectation, *, may_alert: bool
) -> Situation:
    alerts = list(situation.alerts)
    if np.isfinite(expected := float(expectation.expected[-1] * expectation.break_factors[-1])):
        alerts = [alert._replace(expected=expected, basis=expectation.basis) for alert in alerts]
    if may_alert:
        alerts = [*unexpected(expectation, situation.prospect), *alerts]
    return replace(situation, expectation=expectation, alerts=alerts)


def assess(
    data: RegionData,
    signal: str,
    nowcast: Nowcast | None,
    outcomes: Sequence[Outcome],
    watch: Watch,
) -> Situation:
    """`data` has the nowcast in it. `outcomes` are the region's, the preferred model first."""
    series, steps = data.series[signal], steps_of(data, signal)
    headline = choose_headline(data, signal, outcomes)
    cleaned = _prepared(data, signal)
    direction, is_current = _direction(data, signal, cleaned, steps, headline)
    notes = [*(series.marks.notices if series.marks else ()), *_notices(signal, cleaned)]
    value = steps.values[-1] if is_current else np.nan
    if is_current and (days := _days_so_far(data, signal)) is not None:
        value = days.sum() if steps.counted or series.cumulative else days.mean()
        notes.append(f"the newest week has only the {counted(len(days), 'day')} reported so far")
    reported, newest = _newest(data, signal, value, nowcast)
    is_known = np.isfinite(reported)
    if series.marks and is_known:
        reported, newest = beside_the_reports(data, signal, reported, newest, whole=steps.whole)
    ahead, chance = headline.ahead, headline.chance_higher
    is_newest_known = np.isfinite(steps.values[-1]) and np.isfinite(newest[MEDIAN])
    if chance is None and len(ahead) and is_newest_known:
        chance = chance_above(ahead[-1], newest[MEDIAN], whole=steps.whole)
    thresholds: Thresholds | None = None
    no_thresholds: NoThresholds | None = NoThresholds.SHORT_HISTORY
    if np.isfinite(steps.values).any():
        method = watch.method_for(data, signal)
        thresholds = find_thresholds(data, steps, method, len(ahead))
        no_thresholds = None if thresholds else why_no_thresholds(data, steps, method)
    quantiles = np.vstack([newest, ahead])
    prospect = Prospect(
        quantiles, steps.noun, steps.whole, steps.counted, data.population, thresholds
    )

    as_cleaned = None
    if cleaned and is_current and len(cleaned.counts) >= span_of(data):
        as_cleaned = cleaned_steps(data, signal, cleaned, slice(-span_of(data), None))
    alerts: list[Alert] = []
    if watch.unexpected:
        alerts += fast_growth(data, signal, direction, prospect)
    met, unchecked = _check_rules(data, signal, watch.rules, prospect)
    chance = chance if is_known else None
    return Situation(
        region=data.code,
        signal=signal,
        reported=reported,
        direction=direction,
        prospect=prospect,
        model=headline.model,
        chance_higher=chance,
        alerts=[*alerts, *met],
        unchecked=unchecked,
        cleaned=as_cleaned,
        notes=[*notes, *headline.notes, *headline.asides],
        asides=headline.asides,
        findings=cleaned.findings if cleaned else (),
        why_no_thresholds=no_thresholds,
    )


def _check_rules(
    data: RegionData, signal: str, rules: Sequence[Rule], prospect: Prospect
) -> tuple[list[Alert], dict[str, str]]:
    """The alerts for the user's rules that are met and, by rule, why any could not be checked."""
    alerts, unchecked = [], {}
    for rule in rules:
        names = (signal, data.per_period_name(signal))
        if rule.signal in names and data.code in (rule.regions or [data.code]):
            try:
                if alert := check(rule, data, signal, prospect):
                    alerts.append(alert)
            except Unchecked as reason:
                unchecked[rule.title(prospect.step)] = str(reason)
    return alerts, unchecked


def _prepared(data: RegionData, signal: str) -> Prepared | None:
    """None if it has stopped, or has a single value, or has never been above zero."""
    try:
        return prepare(data, signal)
    except Skip:
        return None


def _notices(signal: str, cleaned: Prepared | None) -> list[str]:
    return [notice.removeprefix(f"{signal}: ") for notice in cleaned.notices] if cleaned else []


def _direction(
    data: RegionData, signal: str, cleaned: Prepared | None, steps: Steps, headline: Headline
) -> tuple[Direction, bool]:
    """The direction, and whether the newest step was reported. A sudden zero is a late report."""
    if is_all_zeros(data):
        return Direction(NO_DATA), False
    if cleaned is None:
        known = steps.values[np.isfinite(steps.values)]
        is_current = bool(np.isfinite(steps.values[-1]) and (len(known) == 1 or not known.any()))
        return Direction(TOO_FEW if is_current else NO_DATA), is_current
    if cleaned.lag >= span_of(data):
        return Direction(NO_DATA), False
    shown = without_holidays(data, signal, headline.ahead)
    ahead = shown if headline.has_paths and len(shown) else None
    return find_direction(data, signal, cleaned, steps, ahead, shown), True


def _days_so_far(data: RegionData, signal: str) -> Floats | None:
    """The values of a daily series that began within its newest week and has no gap. Else None."""
    values = data.series[signal].per_period
    days = values[np.argmax(np.isfinite(values)) :]
    return days if len(days) < span_of(data) and (days >= 0).all() else None


def _newest(
    data: RegionData, signal: str, value: float, nowcast: Nowcast | None
) -> tuple[float, Floats]:
    """The newest step's value as reported so far, and the quantiles of what it will be."""
    quantiles = np.full(len(QUANTILE_LEVELS), value)
    if nowcast is None:
        return value, quantiles
    series, span = data.series[signal], span_of(data)
    within = nowcast.periods_back < span
    share = 1 if series.cumulative or series.kind == "count" else 1 / span
    filled = share * nowcast.quantiles[within].sum(axis=0)
    reported = value - filled[MEDIAN] + share * nowcast.reported[within].sum()
    return float(reported), quantiles - filled[MEDIAN] + filled
