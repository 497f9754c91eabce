import numpy as np
import pytest

from estimators.models.saiuhr.kernels import simulate


@pytest.mark.parametrize("wait", [0, 0.3, 0.5, 7, 7.8, 1000])
def test_fading_transmission_follows_its_exponential(wait):
    """With one infectious person who stays so, ln S falls by the integral of transmission."""
    tau, delta, days = 0.01, 0.1, np.arange(201.0)
    rates = np.array([tau, delta, wait, 0, 0, 0, 0, 0, 0])
    susceptible = simulate(rates, np.array([1e-9, 0, 0, 1, 0, 0, 0]), 200)[0]
    faded = (1 - np.exp(-delta * (days - wait).clip(0))) / delta
    expected = tau * (np.minimum(days, wait) + faded)
    assert -np.log(susceptible / 1e-9) == pytest.approx(expected, abs=5e-5)
