"""Draw the ensemble's paths for all regions, make totals the sum of their parts, and count."""

from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.models.statistical.model import pool_of
from estimators.models.statistical.reporting import daily_noise
from estimators.models.statistical.trained import load_trained
from estimators.numerics.threads import one_thread
from estimators.outlook import targets
from estimators.outlook.paths import NORMAL, mixed, scores, togetherness_of, values_at
from estimators.outlook.seasons import first_month, season_span
from estimators.outlook.targets import PEOPLE, Amount, Chance, Outlook, Threshold
from estimators.preparation.cleaning import is_whole
from estimators.preparation.scale import scale_of
from estimators.protocol import (
    DAY,
    MEDIAN,
    QUANTILE_LEVELS,
    WEEK,
    Context,
    Floats,
    Forecast,
    RegionData,
    increments_name,
)
from estimators.situation.steps import joined

DRAWS, KEPT = 1000, 200
"""Chances are counted from all draws. The hubs take up to 200 of them, and those are kept, but
for daily data, where they would take more room than all models' forecasts."""
ADDS_UP = 0.03
"""A region is the sum of its parts if their recent reports come within this share of its own."""
RECENT_PERIODS = 8
MOST_NOISE = 0.9
"""At most this share of a day's variance is taken to be its own, and not its week's."""

Forecasts = dict[str, dict[str, Forecast]]
"""By region, then by signal."""


@dataclass(frozen=True)
class _Ahead:
    data: RegionData
    quantiles: Floats
    """To the horizon or to the end of the season, whichever is later."""
    season: tuple[int, int] | None


def look_ahead(
    regions: Sequence[RegionData], forecasts: Forecasts, thresholds: Sequence[str], context: Context
) -> dict[str, list[Outlook]]:
    """By region. A total's entry in `forecasts` is replaced by that of the sum of its parts."""
    found, wanted = defaultdict(list), [Threshold.read(text) for text in thresholds]
    for signal in sorted({name for data in regions for name in data.targets}):
        having = [data for data in regions if signal in forecasts.get(data.code, {})]
        if not having:
            continue
        name = increments_name(signal) if having[0].series[signal].cumulative else signal
        with one_thread():
            ahead = _to_seasons_end(
                having, {d.code: forecasts[d.code][name] for d in having}, signal, context
            )
        for one, paths, is_sum in _draw(ahead, signal, context):
            code = one.data.code
            if is_sum:
                forecasts[code] |= _from_paths(one.data, signal, paths[:, : context.horizon])
            own = [t for t in wanted if t.signal == name]
            found[code].append(_outlook(one, signal, name, paths, own, context.horizon))
    return found


def _to_seasons_end(
    regions: Sequence[RegionData], forecasts: Mapping[str, Forecast], signal: str, context: Context
) -> dict[str, _Ahead]:
    """Past the horizon the trained networks go on alone, from where the ensemble leaves off."""
    horizon = context.horizon
    found = {d.code: _Ahead(d, np.asarray(forecasts[d.code].quantiles), None) for d in regions}
    pool = None if regions[0].period == DAY else pool_of(regions, signal, horizon, context)
    if pool is None:
        return found
    features = pool.problem.features
    months = {code: first_month(found[code].data, features, row) for code, row in pool.rows.items()}
    spans = {
        m: season_span(regions[0].origin, regions[0].period, m) for m in set(months.values()) if m
    }
    if not spans:
        return found
    steps = np.arange(horizon, max(horizon, *(left for _, left in spans.values())) + 1)
    change = pool.problem.trained.predict(features.columns(features.newest(steps)))
    logs = features.level[:, -1, None, None] + change.reshape(len(pool.rows), len(steps), -1)
    for code, row in pool.rows.items():
        data, near = found[code].data, found[code].quantiles
        if month := months[code]:
            season, scale = spans[month], scale_of(data, signal)
            gap = np.log1p(scale.to_working(near[-1, MEDIAN])) - logs[row, 0, MEDIAN]
            far = logs[row] + (gap * (horizon / steps) ** pool.problem.trained.memory)[:, None]
            far = scale.to_reported(np.expm1(far[1 : max(season[1] - horizon, 0) + 1]).clip(0))
            found[code] = _Ahead(data, np.vstack([near, far]), season)
    return found


def _per_period(data: RegionData, signal: str) -> Floats:
    series = data.series[signal]
    return np.diff(series.values, prepend=np.nan) if series.cumulative else series.values


def _parts(ahead: Mapping[str, _Ahead], signal: str) -> dict[str, list[str]]:
    """Of each region that is the sum of others here, those others."""
    children = defaultdict(list)
    for code, one in sorted(ahead.items()):
        if one.data.parent in ahead and one.data.series[signal].kind == "count":
            children[str(one.data.parent)].append(code)

    def recent(code: str) -> float:
        return float(np.nansum(_per_period(ahead[code].data, signal)[-RECENT_PERIODS:]))

    return {
        whole: parts
        for whole, parts in children.items()
        if len(parts) > 1 and abs(sum(map(recent, parts)) - recent(whole)) < ADDS_UP * recent(whole)
    }


def _draw(
    ahead: Mapping[str, _Ahead], signal: str, context: Context
) -> Iterator[tuple[_Ahead, Floats, bool]]:
    """Each region's paths, and whether they are the sum of its parts' up to the horizon."""
    trained, horizon, parts = load_trained(context.trained), context.horizon, _parts(ahead, signal)
    longest = max(len(one.quantiles) for one in ahead.values())
    shared = scores(DRAWS, longest, trained.memory, context.rng("paths", signal))

    def draw(
        code: str, togetherness: float
    ) -> Generator[tuple[_Ahead, Floats, bool], None, Floats]:
        one, rng = ahead[code], context.rng("paths", signal, code)
        series, steps = one.data.series[signal], len(one.quantiles)
        own = mixed(shared[:, :steps], scores(DRAWS, steps, trained.memory, rng), togetherness)
        if one.data.period == DAY:
            own = mixed(rng.standard_normal(own.shape), own, _noise_share(one, signal))
        if code in parts:
            near = np.array([ahead[part].quantiles[:horizon] for part in parts[code]])
            within = togetherness_of(near, one.quantiles[:horizon])
            total = np.zeros((DRAWS, horizon))
            for part in parts[code]:
                total += (yield from draw(part, within))[:, :horizon]
            own = shared[:, :steps]  # which is what moves a sum of many
        paths = np.minimum(values_at(one.quantiles, own), series.ceiling)
        paths = paths.round() if is_whole(series) else paths
        if code in parts:
            paths[:, :horizon] = total
        yield one, paths, code in parts
        return paths

    for code in sorted(ahead.keys() - {part for many in parts.values() for part in many}):
        yield from draw(code, trained.togetherness)


def _noise_share(one: _Ahead, signal: str) -> Floats:
    noise, quantiles = daily_noise(one.data, signal), one.quantiles
    low, high = np.searchsorted(NORMAL, [-1, 1])
    own = (noise[high] - noise[low]) * quantiles[:, MEDIAN]
    return np.minimum((own / (quantiles[:, high] - quantiles[:, low] + 1e-300)) ** 2, MOST_NOISE)


def _from_paths(data: RegionData, signal: str, paths: Floats) -> dict[str, Forecast]:
    series, made = data.series[signal], {signal: paths}
    if series.cumulative:
        start = series.values[np.isfinite(series.values)][-1]
        made = {signal: max(start, 0) + np.cumsum(paths, axis=1), increments_name(signal): paths}
    levels = {
        name: np.quantile(one, QUANTILE_LEVELS, axis=0, method="inverted_cdf").T
        for name, one in made.items()
    }
    return {name: Forecast(one[:, MEDIAN], one) for name, one in levels.items()}


def _outlook(
    one: _Ahead,
    signal: str,
    name: str,
    paths: Floats,
    thresholds: Sequence[Threshold],
    horizon: int,
) -> Outlook:
    data, near, history = one.data, paths[:, :horizon], _per_period(one.data, signal)
    span = WEEK if data.period == DAY else 1
    chances, amounts = list[Chance](), list[Amount]()
    if len(history) >= span and np.isfinite(latest := history[-span:].sum()):
        chances += targets.rises(near, float(latest), span)
    people = (data.population or np.nan) / PEOPLE
    for value in sorted({t.value * (people if t.per_capita else 1) for t in thresholds}):
        chances += targets.passes(near, value, span) if np.isfinite(value) else ()
    if data.series[signal].ceiling == np.inf:  # shares do not add up
        amounts.append(targets.total(near))
    if one.season:
        past, left = one.season
        so_far = np.append(np.full(past, np.nan), history)[len(history) :]
        size, timing = targets.peak(so_far, paths[:, :left])
        chances, amounts = [*chances, *timing], [*amounts, size]
    if data.period != DAY:
        return Outlook(name, near[:KEPT].copy(), chances, amounts)
    weeks = joined(data.series[signal], near.T, WEEK)
    levels = np.quantile(weeks, QUANTILE_LEVELS, axis=1, method="inverted_cdf").T
    return Outlook(name, near[:0].copy(), chances, amounts, levels)
