"""A small convolutional network that says where in a strip's picture each trace's first break lies.

It is a U-Net (Ronneberger et al. 2015): the picture is halved three times, so that a cell is judged
with some thirty traces on either side, and built up again. At the smallest size, a running maximum
along time tells each cell what came before it. The weights are fitted on synthetic gathers alone, by
benchmarks/picking/train.py, which runs `layers` itself.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray
from refrac_fast.kernels.picking import convolution
from refrac_fast.picking.first_breaks.view import CELLS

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

    def typical(self, values: FloatArray) -> float:
        """The median of a value a trace, weighted towards the traces that show their arrival best."""
        weight = self.onset.max(axis=1) / (1 + np.exp(-np.clip(self.live, -20, 20))) + 1e-12
        order = np.argsort(values)
        return float(values[order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]])


def read(picture: Float32Array, weights: Weights | None = None) -> Reading:
    """weights: as `prepared` gives them; by default, the package's."""
    count, weights = picture.shape[1], weights or _weights()

    def convolve(name: str, image: Float32Array, rectify: bool = True) -> Float32Array:
        if len(weights[name]) == len(_WINOGRAD):
            return convolution.winograd(image, weights[name], weights[f"{name}.bias"])
        return convolution.convolve(image, weights[name], weights[f"{name}.bias"], rectify)

    patches = convolution.from_planes(picture, weights["patches"], weights["patches.bias"])
    if count % TRACE_BLOCK:  # as blank traces would give
        patches = np.concatenate(
            [patches, np.tile(weights["patches.bias"], (-count % TRACE_BLOCK, patches.shape[1], 1))]
        )
    cells, traces = layers(patches, convolve, lambda image: np.maximum.accumulate(image, axis=-2), np)
    outside, live, log_period, correlated = traces[:count].T
    top = np.maximum(cells[:count].max(axis=1), outside)
    odds = np.exp(np.maximum(cells[:count] - top[:, None], -60))
    onset = odds / (odds.sum(axis=1) + np.exp(outside - top))[:, None]
    return Reading(onset, live.astype(float), np.exp(np.clip(log_period, -3, 6), dtype=float), correlated.astype(float))


def layers(patches: Any, convolve: Callable[..., Any], running_maximum: Callable[[Any], Any], xp: Any) -> Any:
    """The scores of the cells (..., traces, CELLS) and of the traces (..., traces, 4), from the first layer's output.

    `xp` is NumPy, or the library that fits the weights.
    """

    def block(name: str, image: Any) -> Any:
        result = convolve(f"{name}.2", convolve(f"{name}.1", image))
        result += image
        return result

    def halved(name: str, image: Any) -> Any:
        pairs = image[..., ::2, :, :] + image[..., 1::2, :, :]
        return convolve(name, pairs.reshape(*pairs.shape[:-2], -1, 2 * pairs.shape[-1]), False)

    def merged(name: str, small: Any, large: Any) -> Any:
        *batch, traces, cells, channels = large.shape
        doubled = convolve(name, small, False).reshape(*batch, traces // 2, 1, cells, channels)
        return (large.reshape(*batch, traces // 2, 2, cells, channels) + doubled).reshape(large.shape)

    full = block("full", patches)
    half = block("half", halved("to_half", full))
    quarter = halved("to_quarter", half)
    quarter = quarter + convolve("quarter", quarter)
    eighth = halved("to_eighth", quarter)
    eighth = eighth + convolve("eighth", eighth)
    eighth = eighth + convolve("before", running_maximum(eighth))
    quarter = merged("from_eighth", eighth, quarter)
    quarter = quarter + convolve("quarter_again", quarter)
    half = block("half_again", merged("from_quarter", quarter, half))
    full = block("full_again", merged("from_half", half, full))
    scores = convolve("scores", full)
    # A trace's own scores are averages along it, weighted towards the places that the network finds telling.
    along = scores[..., PATCH_CELLS : PATCH_CELLS + 8].swapaxes(-1, -2)
    along = np.ascontiguousarray(along) if xp is np else along
    weight = xp.exp(along[..., :4, :] - xp.amax(along[..., :4, :], -1)[..., None])
    traces = (weight * along[..., 4:, :]).sum(-1) / weight.sum(-1)
    return scores[..., :PATCH_CELLS].reshape(*patches.shape[:-2], CELLS), traces


def prepared(fitted: Weights) -> Weights:
    """The weights in the forms that the kernels take."""
    weights = {}
    for name, values in fitted.items():
        if name == "patches":
            values = values.reshape(PATCH_CELLS, -1, values.shape[-1]).swapaxes(0, 1)
        elif name.endswith((".1", ".2")):
            values = np.einsum("ai,bj,ijkl->abkl", _WINOGRAD, _WINOGRAD, values, optimize=True)
        weights[name] = convolution.aligned(*values.shape)
        weights[name][:] = values
    return weights


@cache
def _weights() -> Weights:
    with resources.files(__package__).joinpath("weights.npz").open("rb") as stream, np.load(stream) as stored:
        return prepared(dict(stored))
