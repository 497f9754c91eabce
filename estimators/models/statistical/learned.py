"""`learned`: networks trained on many epidemics, and tuned to the signal's own past."""

import numpy as np
from pydantic import Field

from epidb.arrays import Floats
from estimators.models.statistical.network import Examples
from estimators.models.statistical.problem import Problem
from estimators.models.statistical.trained import volatility
from estimators.protocol import ModelSettings

LEARNING_RATE = 2e-3
"""Adam's first step size in tuning."""
HALF_TRUST_YEARS = 5
"""With this many years of the signal's own past, half of what tuning changes is applied."""
JITTER = 0.3
"""Noise added to the standardised inputs, so that the few past seasons are not learned by heart."""


class Settings(ModelSettings):
    updates: int = Field(
        40, ge=0, le=10_000, description="Steps of training on the signal's own past; 0 for none"
    )


def predict(problem: Problem, settings: Settings) -> Floats:
    """Quantiles of the change in level, as an array of tasks by quantile levels.

        z = mean of f[i](inputs) + trust * (tuned f[0](inputs) - f[0](inputs))

    The f[i] are the trained networks. Only the first is tuned to the signal's own past. The trust
    grows with the years of data.
    """
    past, trained = problem.past, problem.trained
    if past is None or not settings.updates:
        return problem.prior
    rng = np.random.default_rng(problem.seed)
    scale = np.sqrt(volatility(past.columns))
    inputs = JITTER * rng.standard_normal(past.inputs.shape, np.float32)
    inputs[:, trained.scales == 0] = 0  # these never varied in training
    inputs += past.inputs
    examples = Examples(
        inputs, (past.outcomes / scale).astype(np.float32), np.ones(len(scale), np.float32)
    )
    before = trained.networks[0]
    after = before.trained(examples, settings.updates, LEARNING_RATE, rng)
    tasks = trained.standardised(problem.columns)
    tuned, untuned = (
        trained.predict(problem.columns, [network], tasks) for network in (after, before)
    )
    return np.sort(problem.prior + problem.trust(HALF_TRUST_YEARS) * (tuned - untuned), axis=1)
