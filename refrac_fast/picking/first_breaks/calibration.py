"""How far each first break can be trusted, as learnt on synthetic gathers whose true times are known.

The search and the timing each leave signs of how well they did. A perceptron with one hidden layer reads a trace's
signs, and their means among its neighbours and over the gather. Its weights are fitted by
benchmarks/picking/calibrate.py, which must be run again after any change to the search, the network or the timing.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.kernels.picking import channels

# A trace's neighbours are so many on either hand.
NEIGHBOURS = 4


@dataclass(frozen=True)
class Trust:
    """On each trace.

    live: the probability that it recorded the shot. right: that, and that its time is on the first arrival.
    sigma_periods: the standard deviation of the time, if it is.
    """

    live: FloatArray
    right: FloatArray
    sigma_periods: FloatArray


def trust(signs: FloatArray) -> Trust:
    """signs: (traces, signs), the traces in their order along the spread."""
    weights = _weights()
    hidden = np.tanh(in_context(signs) @ weights["hidden"] + weights["hidden.bias"])
    scores = (hidden @ weights["scores"] + weights["scores.bias"]).T
    live, right_if_live = 1 / (1 + np.exp(-scores[:2]))
    return Trust(live, live * right_if_live, np.exp(scores[2]))


def in_context(signs: FloatArray) -> FloatArray:
    nearby = channels.stacked(np.ascontiguousarray(signs, np.float32), NEIGHBOURS)
    return np.hstack([signs, nearby, np.broadcast_to(signs.mean(axis=0), signs.shape)])


def log_odds(probability: FloatArray) -> FloatArray:
    bounded = np.clip(probability, 0.002, 0.998)
    return np.log(bounded / (1 - bounded))


@cache
def _weights() -> dict[str, FloatArray]:
    with resources.files(__package__).joinpath("calibration.npz").open("rb") as stream, np.load(stream) as stored:
        return {name: values.astype(float) for name, values in stored.items()}
