"""The outbreak networks, as they are kept in files.

Those that know simulations alone ship beside this module. `epidb train` tunes them to real
outbreaks, and keeps the result in its own file with the other trained models.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from epidb.arrays import Floats
from estimators.models.statistical.network import Array, Network
from estimators.models.statistical.trained import load_trained
from estimators.protocol import DAY, WEEK

SIMULATED = Path(__file__).with_name("simulated.npz")
"""`python -m estimators.training.outbreaks` rebuilds it."""
FINGERPRINT = "fingerprint"
"""In that file, the name of the array that tells which code trained it."""
FARTHEST_AHEAD = {DAY: 91, WEEK: 13}
"""By period: the networks are trained to forecast this many periods."""


@dataclass(frozen=True)
class Networks:
    """For one period. Each array has a value for each input."""

    members: Sequence[Network]
    centres: Array
    deviations: Array
    lowest: Array
    highest: Array
    """The range that training covered."""

    def standardised(self, inputs: Floats | Array) -> Array:
        return ((inputs - self.centres) / self.deviations).astype(np.float32)

    def predict(self, inputs: Floats) -> Floats:
        """From tasks by inputs to tasks by quantile levels."""
        standardised = self.standardised(inputs)
        return np.mean([network.predict(standardised) for network in self.members], axis=0)

    def distance_outside(self, inputs: Floats) -> float:
        """How far the strangest input lies beyond its range in training, in its deviations."""
        beyond = np.maximum(self.lowest - inputs, inputs - self.highest)
        return float((beyond / self.deviations).max())


def as_arrays(networks: Networks, period: int) -> dict[str, np.ndarray]:
    ranges = (networks.centres, networks.deviations, networks.lowest, networks.highest)
    arrays: dict[str, np.ndarray] = {f"{period}_inputs": np.array(ranges, np.float32)}
    layers = zip(*(network.layers for network in networks.members), strict=True)
    for depth, same_layer in enumerate(layers):
        arrays[f"{period}_layer_{depth}"] = np.array(same_layer, np.float16)
    return arrays


def _from_arrays(arrays: Mapping[str, np.ndarray], period: int) -> Networks:
    names = sorted(name for name in arrays if name.startswith(f"{period}_layer"))
    layers = [arrays[name].astype(np.float32) for name in names]
    members = [Network(list(member_layers)) for member_layers in zip(*layers, strict=True)]
    return Networks(members, *arrays[f"{period}_inputs"])


@cache
def simulated_networks(period: int) -> Networks:
    with np.load(SIMULATED) as file:
        return _from_arrays(file, period)


def load_networks(period: int, trained: Path | None) -> Networks:
    """Those of a trained file, or the untuned ones if it had no real outbreak to learn from."""
    tuned = load_trained(trained).outbreak_networks
    if f"{period}_inputs" in tuned:
        return _from_arrays(tuned, period)
    return simulated_networks(period)
