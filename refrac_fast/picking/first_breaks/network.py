"""A small convolutional network that says where in a strip's picture each trace's first break lies.

It is a U-Net (Ronneberger et al. 2015): the picture is halved three times, so that a cell is judged
with some thirty traces on either side, and built up again. At the smallest size, a running maximum
along time tells each cell what came before it. The weights are fitted on synthetic gathers alone, by
benchmarks/picking/train.py, which runs `layers` itself.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from importlib import resources
from typing import Any

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray
from refrac_fast.kernels.picking import chances, convolution

Weights = dict[str, Float32Array]
# The first layer takes this many cells at a time, and the traces are padded to a multiple of the second.
PATCH_CELLS, TRACE_BLOCK = 4, 8
# The matrix G of Lavin and Gray (2016), which takes three weights to six points.
_WINOGRAD = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24


@dataclass(frozen=True)
class Reading:
    """What the network says of each trace.

    onset: (traces, CELLS), the probability that the first break is in each cell; the rest of it lies outside.
    live: the log odds that the trace recorded the shot at all.
    period_cells: the first arrival's period.
    correlated: the log odds that the wavelet is a correlated sweep's, whose time is that of its main lobe.
    """

    onset: Float32Array
    live: FloatArray
    period_cells: FloatArray
    correlated: FloatArray

    @cached_property
    def _clarity(self) -> FloatArray:
        return self.onset.max(axis=1) / (1 + np.exp(-np.maximum(self.live, -20))) + 1e-12

    def typical(self, values: FloatArray) -> float:
        """The median of a value a trace, weighted towards the traces that show their arrival best."""
        order = values.argsort()
        weight = self._clarity[order].cumsum()
        return float(values[order[weight.searchsorted(weight[-1] / 2)]])


@dataclass(frozen=True)
class Steps:
    """What the layers are made of, on images (traces, cells, channels). The fitting has the same in PyTorch."""

    weights: Weights

    def convolved(self, name: str, image: Float32Array, added: Float32Array | None = None) -> Float32Array:
        return convolution.winograd(image, self.weights[name], self.weights[f"{name}.bias"], added)

    def pointwise(self, name: str, image: Float32Array) -> Float32Array:
        return convolution.pointwise(image, self.weights[name], self.weights[f"{name}.bias"])

    def halved(self, name: str, image: Float32Array) -> Float32Array:
        return convolution.halved(image, self.weights[name], self.weights[f"{name}.bias"])

    def doubled(self, name: str, image: Float32Array, added: Float32Array) -> Float32Array:
        return convolution.doubled(image, self.weights[name], self.weights[f"{name}.bias"], added)

    def running_maximum(self, image: Float32Array) -> Float32Array:
        return np.maximum.accumulate(image, axis=1)


def read(picture: Float32Array, weights: Weights | None = None) -> Reading:
    """weights: as `prepared` gives them; by default, the package's."""
    count, weights = picture.shape[1], weights or _weights()
    patches = convolution.from_planes(picture, weights["patches"], weights["patches.bias"], -count % TRACE_BLOCK)
    onset, (live, log_period, correlated) = chances.from_scores(layers(patches, Steps(weights))[:count])
    return Reading(onset, live, np.exp(log_period.clip(-3, 6)), correlated)


def layers(patches: Any, steps: Any) -> Any:
    """From the first layer's output to each patch's scores, by `Steps` or by their twins."""

    def block(name: str, image: Any) -> Any:
        return steps.convolved(f"{name}.2", steps.convolved(f"{name}.1", image), image)

    full = block("full", patches)
    half = block("half", steps.halved("to_half", full))
    quarter = steps.halved("to_quarter", half)
    quarter = steps.convolved("quarter", quarter, quarter)
    eighth = steps.halved("to_eighth", quarter)
    eighth = steps.convolved("eighth", eighth, eighth)
    eighth = steps.convolved("before", steps.running_maximum(eighth), eighth)
    quarter = steps.doubled("from_eighth", eighth, quarter)
    quarter = steps.convolved("quarter_again", quarter, quarter)
    half = block("half_again", steps.doubled("from_quarter", quarter, half))
    full = block("full_again", steps.doubled("from_half", half, full))
    return steps.pointwise("scores", full)


def prepared(fitted: Weights) -> Weights:
    """The weights in the forms that the kernels take."""
    weights = {}
    for name, values in fitted.items():
        if name == "patches":
            values = values.reshape(PATCH_CELLS, -1, values.shape[-1]).swapaxes(0, 1).reshape(values.shape)
        elif name.startswith("scores"):  # the other outputs are never read
            values = values[..., : max(convolution.OUTPUT_STEP, 16)]
        elif len(values) == 3:
            values = np.einsum("ai,ijkl->ajkl", _WINOGRAD, values)
            if name.endswith((".1", ".2")):
                values = np.einsum("bj,ajkl->abkl", _WINOGRAD, values)
        weights[name] = convolution.aligned(*values.shape)
        weights[name][:] = values
    return weights


@cache
def _weights() -> Weights:
    with resources.files(__package__).joinpath("weights.npz").open("rb") as stream, np.load(stream) as stored:
        return prepared(dict(stored))
