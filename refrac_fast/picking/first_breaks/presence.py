"""Which traces the tracked arrival is really on."""

import numpy as np

from refrac_fast.core.arrays import BoolArray, Float32Array, FloatArray, IntArray, fill_outside, sides
from refrac_fast.kernels.picking import _windows
from refrac_fast.picking.conditioning import Conditioned
from refrac_fast.picking.first_breaks.neighbours import Neighbours

# A live trace is louder for a long time after its first break; the window, in periods.
CODA_PERIODS = 30.0
# Noise alone seldom has this power ratio between two such windows, or this standard score on the path.
LOUD, CLEAR_SCORE = 1.8, 3.5
# On a quiet trace among quiet ones, this score is enough.
FAINT_SCORE = 0.5
# A path is carried on over at most this many traces, for the next stage to test.
MOST_CARRIED = 3


def carry_on(offset_km: FloatArray, path_s: FloatArray) -> FloatArray:
    """The path continued in a straight line over a few traces past its ends."""
    path_s = path_s.copy()
    for rows in sides(offset_km).values():
        distance, time = np.abs(offset_km[rows]), path_s[rows]
        known = np.flatnonzero(np.isfinite(time))
        if len(known) < 2 * MOST_CARRIED:
            continue
        filled = time.copy()
        for end, inner, beyond in (
            (0, MOST_CARRIED, slice(known[0])),
            (-1, -1 - MOST_CARRIED, slice(known[-1], None)),
        ):
            span = distance[known[end]] - distance[known[inner]]
            slope = (time[known[end]] - time[known[inner]]) / span if span else 0.0
            filled[beyond] = time[known[end]] + slope * (distance[beyond] - distance[known[end]])
        place = np.arange(len(rows))
        outside = np.maximum(known[0] - place, place - known[-1])
        path_s[rows] = np.where(np.isnan(time) & (outside > 0) & (outside <= MOST_CARRIED), filled, time)
    return path_s


def has_arrival(
    data: Conditioned, power: FloatArray, scores: Float32Array, rows: IntArray, path_s: FloatArray, tracked: BoolArray
) -> BoolArray:
    """False for a trace that stays as quiet as its noise, the more readily where its neighbours do not.

    A trace that the path was only carried on to, not `tracked` through, must show the arrival itself.
    """
    cells = power.shape[1]
    place = np.rint((path_s - data.cell_start_s[rows]) / data.cell_s)
    cell = np.clip(place, 0, cells - 1).astype(np.int64)
    reach, length = data.cells(0.4), data.cells(CODA_PERIODS)
    score = scores[rows[:, None], np.clip(cell[:, None] + np.arange(-reach, reach + 1), 0, cells - 1)].max(axis=1)
    window = _windows.cut(power, rows, (cell - length).astype(np.float64), 1, 2 * length)
    fill_outside(window, length - cell, cells + length - cell, 1)
    coda = _loudness(window[:, length:], data.cells(2)) / np.maximum(window[:, : length - reach].mean(axis=1), 0.5)
    near = Neighbours.of(data.offset_km[rows])
    others_show_it = (near.median(coda) > LOUD**2) | (near.median(score.astype(float)) > 2 * CLEAR_SCORE)
    behind, (start, stop) = np.minimum(cell + reach, cells - 1), data.cell_spans[rows].T
    on_record = (place >= -reach) & (place < cells) & (behind >= start) & (behind < stop)
    return on_record & ((coda > LOUD) | (score > np.where(others_show_it | ~tracked, CLEAR_SCORE, FAINT_SCORE)))


def _loudness(power: FloatArray, block: int) -> FloatArray:
    """Mean power without the loudest block, so that one burst of noise makes no coda."""
    blocks = power[:, : power.shape[1] // block * block].reshape(len(power), -1, block).mean(axis=2)
    return (blocks.sum(axis=1) - blocks.max(axis=1)) / max(blocks.shape[1] - 1, 1)
