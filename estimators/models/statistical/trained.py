"""Everything fitted that ships, in one file that `epidb train` writes."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np

from epidb.arrays import Floats
from estimators.models.statistical.features import Columns, as_matrix
from estimators.models.statistical.network import Array, Network

SHIPPED = Path(__file__).with_name("trained.npz")
OUTBREAK = "outbreak_"
"""In a file, the prefix of the outbreak networks' arrays."""
STRETCH = 4
"""Inputs pass through asinh(STRETCH x), which keeps small changes apart and tames large ones."""
TYPICAL_MISS = 0.3
"""In log units. Volatility is the mean error one step ahead, as a multiple of this."""
LEAST_VOLATILITY = 0.1
"""It is added to every volatility, so that none is near zero."""
FARTHEST = 6
"""Inputs are held within this many standard deviations of those in training."""


def volatility(columns: Columns) -> Floats:
    """About 1 for a series whose next step is as hard to foresee as most."""
    return np.exp(columns["missed"]) / TYPICAL_MISS + LEAST_VOLATILITY


def stretched(columns: Columns) -> Array:
    matrix = as_matrix(columns)
    matrix *= STRETCH
    return np.arcsinh(matrix, out=matrix)


@dataclass(frozen=True)
class Trained:
    until: date
    """No data dated later were used."""
    sources: Sequence[str]
    inputs: Sequence[str]
    centres: Array
    scales: Array
    networks: Sequence[Network]
    """Each predicts the change in level over the square root of the volatility."""
    coefficients: Mapping[str, float]
    """Of the terms of `damped`."""
    memory: float
    """Errors i and j >= i steps ahead have a correlation of (i / j) to this power."""
    togetherness: float
    """The correlation of two regions' errors."""
    outbreak_networks: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Those of the model `outbreak`, once tuned to real outbreaks."""
    outbreak_weights: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """The ensemble's weights in a new outbreak: by `day` or `week`, and then by member."""
    fingerprints: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """Of the code and the data that trained it, by part. A test sets them against today's."""

    def standardised(self, columns: Columns) -> Array:
        inputs = stretched(columns)
        inputs -= self.centres
        inputs *= self.scales
        return inputs.clip(-FARTHEST, FARTHEST, out=inputs)

    def predict(
        self, columns: Columns, networks: Sequence[Network] = (), inputs: Array | None = None
    ) -> Floats:
        """Quantiles of the change in level, as the networks' mean.

        Pass the standardised columns as `inputs`, if they are at hand.
        """
        inputs = self.standardised(columns) if inputs is None else inputs
        mean = np.mean([network.predict(inputs) for network in networks or self.networks], axis=0)
        return mean * np.sqrt(volatility(columns))[:, None]

    def save(self, path: Path) -> None:
        plain = (
            *("sources", "inputs", "coefficients", "memory", "togetherness"),
            *("outbreak_weights", "fingerprints"),
        )
        about = {"until": self.until.isoformat()} | {name: getattr(self, name) for name in plain}
        layers = zip(*(network.layers for network in self.networks), strict=True)
        arrays: dict[str, np.ndarray] = {
            f"layer_{i}": np.array(same_layer, np.float16) for i, same_layer in enumerate(layers)
        }
        arrays |= {"centres": self.centres, "scales": self.scales}
        arrays |= {OUTBREAK + name: array for name, array in self.outbreak_networks.items()}
        with path.open("wb") as file:
            np.savez_compressed(file, about=json.dumps(about), **arrays)  # type: ignore[arg-type]


def load_trained(path: Path | None = None) -> Trained:
    path = path or SHIPPED
    return _load(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=4)
def _load(path: Path, written: int) -> Trained:
    """`written` only keeps a replaced file out of the cache."""
    with np.load(path) as file:
        about = json.loads(str(file["about"]))
        layer_names = sorted(name for name in file if name.startswith("layer"))
        layers = [file[name].astype(np.float32) for name in layer_names]
        return Trained(
            until=date.fromisoformat(about.pop("until")),
            centres=file["centres"],
            scales=file["scales"],
            networks=[
                Network(list(network_layers)) for network_layers in zip(*layers, strict=True)
            ],
            outbreak_networks={
                name.removeprefix(OUTBREAK): file[name]
                for name in file
                if name.startswith(OUTBREAK)
            },
            **about,
        )
