"""How far each first break can be trusted, as learnt on synthetic gathers whose true times are known.

The search, the timing and the curve's shape each leave signs of how well it went. A perceptron with one hidden layer
reads a trace's signs, and their means among its neighbours and over the gather. Its weights are fitted by
benchmarks/picking/calibrate.py, which must be run again after any change to the search, the network or the timing.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.kernels.picking import channels
from refrac_fast.picking.conditioning import FASTEST_KM_S
from refrac_fast.picking.first_breaks.spread import Spread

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


def shape_signs(spread: Spread, time_s: FloatArray, sure: BoolArray, period_s: float) -> FloatArray:
    """(traces, 4): each time's departures from what the `sure` times nearer to the shot allow, on a log scale.

    Velocity grows with depth, so first arrivals rise ever less steeply. A curve that turns slow, or leaps, has left
    them for a later phase, unless relief or water has bent it.
    """
    departures_s, distance_km = np.zeros((4, len(spread))), spread.distance_km + 1e-9
    for rows in spread.sides:
        x_km, t_s, known = distance_km[rows], time_s[rows], sure[rows]
        departures_s[0, rows] = _late_s(x_km, t_s, known, period_s)
        departures_s[1, rows] = np.maximum.accumulate(np.where(known, t_s, -np.inf)) - t_s
        departures_s[2, rows] = _steepened_s(x_km, t_s, known)
    both = np.argsort(distance_km, kind="stable")
    departures_s[3, both] = _late_s(distance_km[both], time_s[both], sure[both], period_s)
    return np.log1p(np.maximum(departures_s, 0) / period_s).T


def _late_s(distance_km: FloatArray, time_s: FloatArray, sure: BoolArray, period_s: float) -> FloatArray:
    """Behind the best mean velocity of a nearer trace, which is given a period's grace."""
    slowness = np.where(sure, (np.maximum(time_s, 0) + period_s) / distance_km, np.inf)
    return time_s - np.minimum.accumulate(slowness) * distance_km


def _steepened_s(distance_km: FloatArray, time_s: FloatArray, sure: BoolArray) -> FloatArray:
    """The time that was lost at slopes, across five traces, of over one and a half times the least so far."""
    place = np.arange(len(time_s))
    before, after = np.maximum(place - 2, 0), np.minimum(place + 2, place[-1])
    slope = (time_s[after] - time_s[before]) / np.maximum(distance_km[after] - distance_km[before], 1e-9)
    least = np.minimum.accumulate(np.where(sure, np.maximum(slope, 1 / FASTEST_KM_S), np.inf))
    return np.cumsum(np.maximum(slope - 1.5 * least, 0) * np.abs(distance_km - distance_km[np.maximum(place - 1, 0)]))


def log_odds(probability: FloatArray) -> FloatArray:
    bounded = np.clip(probability, 0.002, 0.998)
    return np.log(bounded / (1 - bounded))


@cache
def _weights() -> dict[str, FloatArray]:
    with resources.files(__package__).joinpath("calibration.npz").open("rb") as stream, np.load(stream) as stored:
        return {name: values.astype(float) for name, values in stored.items()}
