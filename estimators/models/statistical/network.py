"""A small neural network whose outputs are ordered quantiles, trained on the pinball loss.

It is written in NumPy because the libraries that can train one are each larger than all of
epidb's other dependencies together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from estimators.protocol import MEDIAN, QUANTILE_LEVELS

Array = NDArray[np.float32]

LEVELS = QUANTILE_LEVELS.astype(np.float32)
FIRST_SPREAD = 0.3
"""An untrained network gives a normal distribution with this standard deviation."""
FIRST_WEIGHTS = 0.1
"""The first layer's starting weights are scaled by this, so that an input that never varies in
training has little effect."""
BATCH = 256
"""Examples in each update."""
ROWS_AT_ONCE = 512
"""This many rows' units fit in the processor's cache, which makes `predict` twice as fast."""
MOMENTUM = 0.9
"""Adam's decay rate for the mean gradient (Kingma and Ba 2015)."""
SECOND_MOMENT = 0.995
"""Adam's decay rate for the mean squared gradient."""
LARGEST_OUTPUT = 6.0
"""The logarithms of the gaps between quantiles are held within plus or minus this."""


def _gaps_to_quantiles() -> Array:
    """The matrix that adds up the gaps between neighbouring levels, outwards from the median."""
    gap, level = np.indices((len(LEVELS) - 1, len(LEVELS)))
    signs = np.zeros(gap.shape)
    signs[(gap >= MEDIAN) & (level > gap)] = 1
    signs[(gap < MEDIAN) & (level <= gap)] = -1
    return (signs * FIRST_SPREAD * np.diff(ndtri(QUANTILE_LEVELS))[:, None]).astype(np.float32)


OUTWARDS = _gaps_to_quantiles()


@dataclass(frozen=True)
class Examples:
    inputs: Array
    outcomes: Array
    weights: Array

    def take(self, rows: np.ndarray) -> "Examples":
        return Examples(self.inputs[rows], self.outcomes[rows], self.weights[rows])


@dataclass(frozen=True)
class Network:
    """Layers of rectified units. The outputs are the median and the logarithms of the gaps."""

    layers: Sequence[Array]
    """Each layer's weights, with its biases as the last row."""

    @classmethod
    def untrained(cls, inputs: int, widths: Sequence[int], rng: np.random.Generator) -> "Network":
        layers = [
            np.vstack([rng.normal(0, np.sqrt(1 / ins), (ins, outs)), np.zeros(outs)])
            for ins, outs in pairwise([inputs, *widths, len(LEVELS)])
        ]
        layers[0] *= FIRST_WEIGHTS
        layers[-1] *= 0
        return cls([layer.astype(np.float32) for layer in layers])

    def _forward(self, inputs: Array) -> tuple[list[Array], Array, Array]:
        """What goes into each layer, the gaps, and the quantiles."""
        units = [inputs]
        for layer in self.layers[:-1]:  # in place, as making arrays takes as long as filling them
            units.append(sums := units[-1] @ layer[:-1])
            sums += layer[-1]
            np.maximum(sums, 0, out=sums)
        out = units[-1] @ self.layers[-1][:-1] + self.layers[-1][-1]
        gaps = np.exp(out.clip(-LARGEST_OUTPUT, LARGEST_OUTPUT))[:, 1:]  # whole rows are faster
        return units, gaps, out[:, :1] + gaps @ OUTWARDS

    def predict(self, inputs: Array) -> Array:
        """From an array of tasks by inputs to one of tasks by quantile levels."""
        starts = range(0, max(len(inputs), 1), ROWS_AT_ONCE)
        return np.concatenate([self._forward(inputs[i : i + ROWS_AT_ONCE])[2] for i in starts])

    def gradients(self, examples: Examples) -> list[Array]:
        """Each layer's gradient of the pinball loss, summed over levels and averaged over examples.

            loss = max(a * (y - q), (a - 1) * (y - q))

        y is the outcome, and q is the predicted quantile at level a.
        """
        units, gaps, quantiles = self._forward(examples.inputs)
        shares = examples.weights / examples.weights.sum()
        is_above = quantiles > examples.outcomes[:, None]
        # The loss's slope is 1 - a where the quantile is above the outcome, and -a elsewhere.
        slope = (is_above - LEVELS) * shares[:, None]
        delta = np.hstack([slope.sum(axis=1, keepdims=True), (slope @ OUTWARDS.T) * gaps])
        gradients = []
        for layer, layer_inputs in zip(self.layers[::-1], units[::-1], strict=True):
            gradients.append(np.vstack([layer_inputs.T @ delta, delta.sum(axis=0)]))
            if layer_inputs is not examples.inputs:
                rectifier_slope = layer_inputs > 0
                delta = (delta @ layer[:-1].T) * rectifier_slope
        return gradients[::-1]

    def trained(
        self,
        examples: Examples,
        updates: int,
        rate: float,
        rng: np.random.Generator,
        decay: float = 0.0,
    ) -> "Network":
        """A copy after so many steps of Adam, at a rate that falls from `rate` to zero.

        `decay` pulls the weights towards zero.
        """
        network = Network([layer.copy() for layer in self.layers])
        means, squares = ([np.zeros_like(layer) for layer in self.layers] for _ in range(2))
        for update in range(1, updates + 1):
            current_rate = rate * (1 - (update - 1) / updates)
            step_size = current_rate * (1 - SECOND_MOMENT**update) ** 0.5 / (1 - MOMENTUM**update)
            rows = rng.integers(len(examples.outcomes), size=BATCH)
            gradients = network.gradients(examples.take(rows))
            for layer, gradient, mean, square in zip(
                network.layers, gradients, means, squares, strict=True
            ):
                mean += (1 - MOMENTUM) * (gradient - mean)
                square += (1 - SECOND_MOMENT) * (gradient * gradient + 1e-12 - square)
                layer[:-1] *= 1 - current_rate * decay
                layer -= step_size * mean / np.sqrt(square)
        return network
