"""The statistical forecasters, pooled across a source's regions."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from epidb.arrays import Floats
from estimators.models.statistical import boosted, learned, linear, seasonal
from estimators.models.statistical.far_ahead import carried_on, far_course
from estimators.models.statistical.panel import gather, preparation_notes, step_values
from estimators.models.statistical.problem import Problem
from estimators.models.statistical.reporting import forecasts
from estimators.models.statistical.spread import as_levels
from estimators.models.statistical.standing_down import reason_to_stand_down
from estimators.models.statistical.trained import load_trained
from estimators.numerics.threads import one_thread
from estimators.preparation.cleaning import for_each_target, prepare
from estimators.protocol import (
    ANY_PERIOD,
    DAY,
    MEDIAN,
    WEEK,
    Context,
    Fit,
    ModelSettings,
    PooledModel,
    RegionData,
    Skip,
)

Regions = Sequence[RegionData]
Predict = Callable[[Problem, Any], Floats]


@dataclass(frozen=True)
class Pool:
    """One signal in all the regions that have it."""

    problem: Problem
    rows: dict[str, int]
    """Each region's row in the problem's arrays, by its code."""
    led_by: list[list[str]]
    """For each row, the names of its leading signals."""

    def to_horizon(self, row: int, near: Floats) -> Floats:
        """A region's quantiles of log(1 + value), from those of its near steps."""
        if len(near) == self.problem.horizon:
            return near
        return np.vstack([near, carried_on(near[-1], self._far_course[row], len(near))])

    @cached_property
    def _far_course(self) -> Floats:
        problem = self.problem
        return far_course(problem.features, problem.trained, problem.shape[2], problem.horizon)


def pool_of(regions: Regions, signal: str, context: Context) -> Pool | None:
    """The signal's pool, which the models share. None if no region has enough of the signal."""
    having = []
    for data in sorted(regions, key=lambda data: data.code):
        with suppress(Skip):
            if signal in data.targets and len(step_values(data, signal)):
                having.append(data)
    if not having:
        return None
    steps = math.ceil(context.horizon / (WEEK if regions[0].period == DAY else 1))
    memo, key = having[0].memo, ("pool", signal, steps, tuple(data.code for data in having))
    if key not in memo:
        history, led_by = gather(having, signal)
        seed = int(context.rng("statistical", signal).integers(2**31))
        problem = Problem(history, steps, load_trained(context.trained), seed)
        memo[key] = Pool(problem, {data.code: row for row, data in enumerate(having)}, led_by)
    return memo[key]


def _fit(predict: Predict, regions: Regions, settings: Any, context: Context) -> list[Fit | Skip]:
    step = WEEK if regions[0].period == DAY else 1
    # A raised Skip holds its frames, and with them the pools, so its text alone is kept.
    results: dict[str, tuple[Pool, Floats] | str] = {}
    with one_thread():
        for signal in sorted({name for data in regions for name in data.targets}):
            if pool := pool_of(regions, signal, context):
                try:
                    results[signal] = pool, as_levels(pool.problem, predict(pool.problem, settings))
                except Skip as skip:
                    results[signal] = str(skip)
                pool.problem.release_memory()

    def fit_signal(data: RegionData, signal: str) -> Fit:
        step_values(data, signal)  # raises the reason, where the region has no row
        if isinstance(result := results[signal], str):
            raise Skip(result)
        pool, logs = result
        cleaned = prepare(data, signal)
        row = pool.rows[data.code]
        features, is_led = pool.problem.features, bool(pool.led_by[row])
        if reason := reason_to_stand_down(data, signal, features, row, is_led=is_led):
            raise Skip(reason)
        memory = pool.problem.trained.memory
        level = pool.problem.features.level[row, -1]
        medians = np.maximum(np.expm1(logs[row, 1:, :, MEDIAN]), 0)
        near = medians.repeat(step, axis=1)[:, : context.horizon] / step
        rehearsed = np.full((len(near), context.horizon), np.nan)
        rehearsed[:, : near.shape[1]] = cleaned.scale.to_reported(near)
        ahead = pool.to_horizon(row, logs[row, 0])
        notes = preparation_notes(data, signal)
        if pool.led_by[row]:
            notes.append(f"{signal}: led by {', '.join(pool.led_by[row])}")
        return Fit(
            forecasts(data, signal, level, ahead, context.horizon, memory),
            notes=notes,
            rehearsals={
                signal: {
                    step * steps_back: values for steps_back, values in enumerate(rehearsed, 1)
                }
            },
        )

    def answer(data: RegionData) -> Fit | Skip:
        try:
            return for_each_target(data, partial(fit_signal, data))
        except Skip as skip:
            return Skip(str(skip))

    return [answer(data) for data in regions]


def _model(name: str, predict: Predict, settings: type[ModelSettings]) -> PooledModel:
    return PooledModel(
        name,
        partial(_fit, predict),
        ANY_PERIOD,
        settings,
        calibrate=False,
        is_trained=True,
        always_ends=True,
    )


LEARNED = _model("learned", learned.predict, learned.Settings)
DAMPED = _model("damped", linear.damped, ModelSettings)
AUTOREGRESSION = _model("autoregression", linear.autoregression, linear.RegressionSettings)
BOOSTED = _model("boosted", boosted.predict, boosted.Settings)
SEASONAL = _model("seasonal", seasonal.predict, ModelSettings)
