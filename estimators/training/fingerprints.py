"""Fingerprints of training, by which a test tells whether a shipped file is of today's code.

Each is a few numbers from a miniature of the training, which takes a second or two. They change
with the simulations, the preparation, the inputs and the fitting. They do not change with a
comment or with the last digit's rounding, as a checksum of the code would.
"""

from datetime import date

import numpy as np

from estimators.models.statistical.features import Features
from estimators.numerics.threads import one_thread
from estimators.protocol import DAY, WEEK
from estimators.training.outbreaks.networks import train_on_simulations
from estimators.training.simulation import simulate
from estimators.training.train import train

EFFORT = 0.004
"""The miniature's share of the examples and of the updates."""
ANY_DAY = date(2020, 1, 1)
"""Training on simulations alone only records its last day."""


def statistical_fingerprint() -> list[float]:
    """Each input's mean and scale, the coefficients of `damped`, and one forecast."""
    miniature = train({}, ANY_DAY, effort=EFFORT)
    features = Features(simulate(np.random.default_rng(0)))
    quantiles = miniature.predict(features.columns(features.newest(np.array([1]))))
    return [
        *miniature.centres.tolist(),
        *miniature.scales.tolist(),
        *miniature.coefficients.values(),
        *quantiles.mean(axis=0).tolist(),
    ]


def outbreak_fingerprint() -> list[float]:
    """For days and for weeks: each input's mean and deviation, and the forecast from the means."""
    numbers = []
    for period in (DAY, WEEK):
        with one_thread():
            miniature = train_on_simulations(period, effort=EFFORT)
        quantiles = miniature.predict(miniature.centres[None].astype(float))[0]
        numbers += [*miniature.centres, *miniature.deviations, *quantiles]
    return [float(number) for number in numbers]
