"""Delays of one station or one clock, and not of the ground. Each is solved for only where the data show it."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.tomography.hung.arrivals import Arrivals
from refrac_fast.tomography.hung.linear import Linearised

# A static is told from a pick's error only if the station is in this many series.
FEWEST_SERIES = 3
# A series' trend is smoothed over this many half cells.
TREND_STEPS = 4.0
# A delay must stand out by this many standard deviations.
SIGNIFICANCE = 4.0
# A clock error must also be this many times a pick's sigma. Rough ground under a gather makes smaller ones.
SMALLEST_CLOCK = 2.0


def station_statics(arrivals: Arrivals, residual_s: FloatArray, weight: FloatArray, cell_km: float) -> FloatArray:
    """Each arrival's share of the residual that all series see at its station; 0 if they agree no more than by chance.

    What is smooth over a few cells is left to the model. The rest is a random effect: its variance comes from the
    products of different series' residuals, and each station's mean is shrunk accordingly.
    """
    _, station, counts = np.unique(arrivals.x_km, return_inverse=True, return_counts=True)
    usable = counts[station] >= FEWEST_SERIES
    if not usable.any():
        return np.zeros(len(arrivals))
    # Each series' own trend is removed on a grid finer than the cells.
    cell = ((arrivals.x_km - arrivals.x_km.min()) * 2 / cell_km).astype(int)
    series, width = arrivals.series, cell.max() + 1
    nearness = np.exp(-0.5 * (np.subtract.outer(np.arange(width), np.arange(width)).clip(-99, 99) / TREND_STEPS) ** 2)
    sums, totals = (
        np.bincount(series * width + cell, values, (series[-1] + 1) * width).reshape(-1, width) @ nearness
        for values in (weight * residual_s, weight)
    )
    rough, weight = residual_s - sums[series, cell] / totals[series, cell], weight * usable

    def over_pairs(values: FloatArray) -> float:
        return float(np.sum(np.bincount(station, values) ** 2) - values @ values)

    agreement = over_pairs(weight * rough)
    if not agreement > SIGNIFICANCE * np.sqrt(2 * max(over_pairs((weight * rough) ** 2), 0)):
        return np.zeros(len(arrivals))
    variance = agreement / over_pairs(weight)
    return (np.bincount(station, weight * rough) / (np.bincount(station, weight) + 1 / variance))[station]


def wrong_clocks(linear: Linearised, unknowns: FloatArray, clocks: slice, sigma_s: float) -> FloatArray:
    """The size of each origin's clock error, or 0 where it does not stand out from the others'.

    What all clocks share cannot be told from a thin slow cover, and is left to the model.
    """
    variance = linear.sigmas(clocks) ** 2
    # The prior has shrunk each estimate to this share of what the data alone would give.
    resolved = np.maximum(1 - variance / linear.scale[clocks] ** 2, 1e-6)
    free = unknowns[clocks] / resolved
    error = np.abs(free - np.median(free))
    return np.where(error > np.maximum(SIGNIFICANCE * np.sqrt(variance / resolved), SMALLEST_CLOCK * sigma_s), error, 0)
