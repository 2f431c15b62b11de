"""The evidence of arrivals behind the first one, with the first one's copies taken out.

A water multiple, a basin's reverberation and an air gun's bubble are copies of the first arrival at a fixed lag.
With the traces lined up on the first arrival they all lie level, while a reflection closes in on it. So what is
level is removed: from the waveforms where the traces are close enough to share them, and from the scores always.
"""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray, fill_outside, medians
from refrac_fast.kernels.picking import cutting
from refrac_fast.picking.conditioning import Conditioned
from refrac_fast.picking.later_phases import evidence
from refrac_fast.picking.later_phases.guide import Guide

# A later arrival must stand out from the coda of this many periods before it.
CODA_PERIODS = 4.0
# It cannot be told from the first arrival until this many periods behind it.
SEPARATION_PERIODS = 2.0
# Scores are clipped to this range, so that a few loud traces cannot carry a curve.
SCORE_RANGE = (-1.0, 5.0)
# Lengths along the spread, as the velocity in km/s that covers them in a period. Over the first, even a steep
# reflection moves by under half a period against the first arrival, so such traces can be summed. Over the
# second, a wide-angle one moves by more than a period, so what stays level over it is a copy.
SUMMED_KM_S, LEVEL_KM_S = 4.0, 50.0
# A mean along the spread needs this many traces to be steady.
FEWEST_LEVEL = 5
# Such a mean of the scores of noise stays under this.
LEVEL_SCORE = 0.5
# Noise is taken to be at least this share of a trace's peak power, for data that have none.
NOISE_FLOOR = 1e-6
# The traces are balanced on so many periods of the first arrival and its coda.
BALANCED_PERIODS = 12.0
# Behind a water multiple that lags by more than this, in s, lies a copy of the whole record and nothing that
# is needed: the crust under such water is thin enough for its PmP to lag by less.
DEEP_WATER_S = 1.2
# No Moho reflects later than this, in s, behind the first arrival.
LONGEST_LAG_S = 25.0


@dataclass(frozen=True)
class Behind:
    """Standard scores (groups, cells) of an arrival starting at each cell; NaN where one could not be seen.

    A group is one trace, or a few close ones summed; `group` numbers each trace's. Cell c of group g stands
    for the time first_s[g] + lag_s + c cell_s.
    """

    scores: Float32Array
    group: IntArray
    first_s: FloatArray
    lag_s: float
    cell_s: float

    def mean(self, values: FloatArray) -> FloatArray:
        """Of each group's traces."""
        return np.bincount(self.group, values) / np.bincount(self.group)

    def cell(self, time_s: FloatArray) -> FloatArray:
        """Where a time on each group lies, in cells."""
        return (time_s - self.first_s - self.lag_s) / self.cell_s

    def about(self, time_s: FloatArray, cells: IntArray) -> Float32Array:
        """The scores (groups, cells) at so many cells from a time on each group."""
        place = np.rint(self.cell(time_s)).astype(np.int64)[:, None] + cells
        return np.take_along_axis(self.scores, place.clip(0, self.scores.shape[1] - 1), axis=1)


def behind_first_arrival(data: Conditioned, guide: Guide) -> Behind:
    """The first and last cell of every group are NaN, so a time off the record reads as unseen."""
    lag_s = -data.cells(CODA_PERIODS) * data.cell_s
    waves, stop = _lined_up(data, guide, lag_s)
    spacing_km = max(float(medians(np.diff(guide.distance_km))), guide.distance_km[-1] / len(waves) / 100)
    share_waves = spacing_km <= SUMMED_KM_S * data.period_s
    size = max(int(SUMMED_KM_S * data.period_s / spacing_km), 1)
    group, starts = np.arange(len(waves)) // size, np.arange(0, len(waves), size)
    if size > 1:
        waves, stop = np.add.reduceat(waves, starts), np.minimum.reduceat(stop, starts)
    level = max(round(LEVEL_KM_S * data.period_s / (size * spacing_km) / 2), FEWEST_LEVEL)
    enough = len(waves) > 2 * level

    if share_waves and enough:
        before, after = _beside(waves, level)
        waves -= (before + after) / 2
    scores = _onset_scores(data, waves, stop)
    if enough:
        # A copy lies on both sides of a trace; a reflection that crosses its lag does on one at most.
        scores -= np.maximum(np.minimum(*_beside(scores, 2 * level if share_waves else level)) - LEVEL_SCORE, 0)
    fill_outside(scores, np.full(len(scores), data.cells(CODA_PERIODS + SEPARATION_PERIODS)), stop, np.nan)
    behind = Behind(scores, group, np.bincount(group, guide.first_s) / np.bincount(group), lag_s, data.cell_s)
    # Where the floor slopes, the bounce at the shot's end closes in on the first arrival as a reflection does.
    for multiple_s in guide.multiples_s[np.ptp(guide.multiples_s, axis=1) > data.period_s]:
        hide(scores, behind.cell(behind.first_s + behind.mean(multiple_s)), data.cells(1))
    return behind


def hide(scores: Float32Array, cell: FloatArray, reach: float) -> None:
    """Make unseen, in each row, the cells within `reach` of its `cell`."""
    columns = np.rint(cell).astype(np.int64)[:, None] + np.arange(-round(reach), round(reach) + 1)
    np.put_along_axis(scores, columns.clip(0, scores.shape[1] - 1), np.nan, axis=1)


def _onset_scores(data: Conditioned, waves: FloatArray, stop: IntArray) -> Float32Array:
    """Of the power that starts at each cell against the coda before it, scaled by the cells that are searched."""
    power = waves * waves
    noise = power[:, : data.cells(CODA_PERIODS - 1)].mean(axis=1, keepdims=True)
    power /= np.maximum(noise, NOISE_FLOOR * power.max(axis=1, keepdims=True) + 1e-300)
    ratio = evidence.contrast(power, data.cells(1.0), data.cells(CODA_PERIODS), data.cells(3))
    cells = np.arange(ratio.shape[1])
    searched = (cells >= data.cells(CODA_PERIODS + SEPARATION_PERIODS)) & (cells < stop[:, None])
    return evidence.standard_scores(ratio[searched] if searched.any() else ratio, ratio).clip(*SCORE_RANGE)


def _lined_up(data: Conditioned, guide: Guide, lag_s: float) -> tuple[FloatArray, IntArray]:
    """The balanced traces from `lag_s` behind their first arrivals, and the cell at which each stops being of use."""
    start = (guide.first_s + lag_s - data.cell_start_s[guide.rows]) / data.cell_s
    longest_s = np.where(guide.multiples_s > DEEP_WATER_S, guide.multiples_s, LONGEST_LAG_S).min(axis=0)
    # The water wave brings reverberations that drown all else.
    useful_s = np.minimum(guide.water_s - guide.first_s, longest_s) - data.period_s - lag_s
    stop = (
        np.minimum(data.cell_spans[guide.rows, 1] - start - data.cells(1), useful_s / data.cell_s)
        .clip(0)
        .astype(np.int64)
    )
    cells = max(int(stop.max()) + data.cells(1), data.cells(CODA_PERIODS + SEPARATION_PERIODS) + 1)
    waves = cutting.cut(data.banded, guide.rows, start, 1.0, cells)
    early = waves[:, : data.cells(CODA_PERIODS + BALANCED_PERIODS)]
    # A first arrival that is carried past its picks can lie where nothing was recorded.
    waves /= np.sqrt(np.maximum(np.vecdot(early, early), NOISE_FLOOR * np.vecdot(waves, waves)) + 1e-300)[:, None]
    return waves, stop


def _beside(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the `count` rows before each row, and of those after it; at an end, both are of the other side."""
    totals = np.zeros((len(values) + 1, values.shape[1]), values.dtype)
    np.cumsum(values, axis=0, out=totals[1:])
    count = min(count, (len(values) - 1) // 2)
    means, rows = (totals[count:] - totals[:-count]) / count, np.arange(len(values))
    before, after = rows - count, rows + 1
    return means[np.where(before < 0, after, before)], means[np.where(after >= len(means), before, after)]
