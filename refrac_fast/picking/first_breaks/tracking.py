"""Curves through a strip's probabilities that bend seldom, as travel-time curves do.

Dynamic programming over time and slope (Viterbi 1967) finds them, on each side of the shot.
"""

import math
from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, Float32Array, FloatArray, IntArray, medians
from refrac_fast.kernels.picking import _lines, chances, tracking
from refrac_fast.picking.first_breaks.spread import Spread
from refrac_fast.picking.first_breaks.view import CELLS, Strip

# Negative log probabilities of a path's slipping a cell, taking the next slope, taking any slope, and breaking off.
JITTER_COST, BEND_COST, KINK_COST, LEAP_COST = 1.0, 1.5, 5.0, 12.0
# Trial slopes in units of the side's typical time over distance: fine where refractions lie, coarse
# for the slow waves near the shot, and a few negative ones for relief.
SLOPES = np.concatenate([[-0.6, -0.35, -0.2, -0.1], np.arange(0, 1.3, 0.05), 1.3 * 1.15 ** np.arange(14)])
# No place is held less likely than the first, so that one bad trace cannot break a path. A branch
# ahead of the likeliest path is worth a closer look if its probability stays over the second.
LEAST_PROBABILITY, CREDIBLE = 0.01, 0.1
# From one trace to the next, an arrival's moveout changes by about so many periods.
USUAL_BEND = 0.15
# A stretch of a path has a slope of its own if it has so many traces.
FEWEST_IN_STRETCH = 5


@dataclass(frozen=True)
class Tracker:
    """sides: the traces on each, away from the shot. shifts: the cells that each slope moves onto each of those."""

    sides: list[IntArray]
    shifts: list[np.ndarray]

    @staticmethod
    def of(spread: Spread, strip: Strip, rough_s: FloatArray) -> "Tracker":
        """rough_s: about when the arrival comes on each trace."""
        shifts = []
        for rows in spread.sides:
            distance_km = spread.distance_km[rows]
            usual_cells = np.abs(rough_s[rows]).sum() / strip.cell_s + 4 * len(rows)
            reach = distance_km * (usual_cells / (distance_km.sum() + 1e-12))
            shifts.append(tracking.moveouts(reach, strip.start_s[rows] / strip.cell_s, SLOPES, CELLS))
        return Tracker(spread.sides, shifts)

    def likeliest(self, onset: Float32Array, reach: int, stop: IntArray | None = None) -> IntArray:
        """A cell on every trace, before `stop`. The probability within `reach` cells counts for a cell."""
        # Every cell pays for a leap to it, so that the path misses no trace.
        evidence = chances.log_window_sums(onset, reach, LEAST_PROBABILITY, math.exp(LEAP_COST + 1) / LEAST_PROBABILITY)
        return self._best(evidence, np.full(len(onset), CELLS) if stop is None else stop, LEAP_COST)

    def credible(self, onset: Float32Array, reach: int, stop: IntArray) -> IntArray:
        """The cells of any branch before `stop`, and -1 on the traces that have none."""
        ahead = onset * (stop[:, None] > np.arange(CELLS))
        evidence = chances.log_window_sums(ahead, reach, LEAST_PROBABILITY, 1 / CREDIBLE)
        if np.maximum(evidence.max(axis=1), 0).sum() < KINK_COST:  # no path could pay its way
            return np.full(len(evidence), -1)
        return self._best(evidence, stop, KINK_COST)

    def _best(self, evidence: Float32Array, stop: IntArray, entry_cost: float) -> IntArray:
        path = np.empty(len(evidence), np.int64)
        for rows, shifts in zip(self.sides, self.shifts, strict=True):
            path[rows] = tracking.best_path(
                evidence[rows], stop[rows], shifts, JITTER_COST, BEND_COST, KINK_COST, entry_cost
            )
        return path


def extended(distance_km: FloatArray, time_s: FloatArray) -> FloatArray:
    """One side's branch, which is NaN on some traces, carried straight across its gaps and on past its ends."""
    known = np.isfinite(time_s)
    x, t = distance_km[known], time_s[known]
    slowness = (t[-1] - t[0]) / (x[-1] - x[0] + 1e-12)
    return np.interp(distance_km, x, t - slowness * x) + slowness * distance_km


def ahead_of_leaps(distance_km: FloatArray, time_s: FloatArray, least_s: float) -> BoolArray:
    """Of one side's traces, those on the earlier stretches, if the path leaps by more than `least_s` anywhere."""
    if len(time_s) < 2 * FEWEST_IN_STRETCH:
        return np.full(len(time_s), False)
    run_km, rise_s = np.diff(distance_km) + 1e-12, np.diff(time_s)
    # Near the shot, the usual slope falls fast: a steep start is no leap.
    around = np.arange(len(run_km))[:, None] + np.arange(-FEWEST_IN_STRETCH, FEWEST_IN_STRETCH + 1)
    beyond_s = rise_s - medians((rise_s / run_km).take(around, mode="clip")) * run_km
    level_s = np.concatenate([[0], np.cumsum(beyond_s * (np.abs(beyond_s) > least_s / 2))])
    lowest_s = np.sort(level_s)[FEWEST_IN_STRETCH - 1]
    return (np.abs(level_s - lowest_s) < least_s / 2) & (level_s.max() > lowest_s + least_s)


def smoothed(time_s: FloatArray, sigma_s: FloatArray, spread: Spread, period_s: float) -> FloatArray:
    """The curve near the times that bends in the fewest places, by trend filtering (Kim et al. 2009)."""
    if len(time_s) < 3:
        return time_s
    gaps = np.diff(spread.place_km) + 1e-12
    share = gaps[:-1] / (gaps[:-1] + gaps[1:])
    stiffness = (spread.place_km[:-2] * spread.place_km[2:] >= 0) / USUAL_BEND  # a curve may bend freely at the shot
    weight = (period_s / sigma_s) ** 2 + 1e-4
    return time_s[0] + period_s * _lines.trend(
        (time_s - time_s[0]) / period_s, weight, share, stiffness, USUAL_BEND / 4, 5
    )
