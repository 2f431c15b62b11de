"""PmP by summing the evidence along trial reflection curves, which can also find that there is none.

The copies of the first arrival are taken out (behind.py) and the best trial curve is found (trials.py). The
picks follow the evidence near it, since no real Moho is flat, and are kept only if they behave as a reflection.
Each is timed on the rise of its envelope (rise.py).
"""

from dataclasses import dataclass, replace

import numpy as np

from refrac_fast.core.arrays import BoolArray, Float32Array, FloatArray, IntArray, medians
from refrac_fast.kernels.moho import _ridge
from refrac_fast.kernels.picking import cutting
from refrac_fast.phases.lines import fit_line
from refrac_fast.picking.conditioning import Conditioned
from refrac_fast.picking.later_phases import evidence
from refrac_fast.picking.later_phases.behind import CODA_PERIODS, Behind, behind_first_arrival
from refrac_fast.picking.later_phases.guide import Guide
from refrac_fast.picking.later_phases.rise import rise_onsets
from refrac_fast.picking.later_phases.trials import FEWEST_TRACES, NEAREST_PMP_KM, SUMMED_DEPTHS, Trial, best_trial
from refrac_fast.picking.noise import to_noise_units
from refrac_fast.picking.rows import Onsets

# The picks may leave the trial curve by so many periods. A step of one cell costs this much score, and running
# at that limit costs this much on each trace.
WANDER_PERIODS, STEP_COST, WANDER_COST = 2.0, 1.5, 0.5
# A trace shows the reflection if it has this score, and a range of offsets does if this share of its traces do.
SHOWN_SCORE, SHOWN_SHARE = 2.0, 0.3
# Offsets in depths. Pn, which needs about 2.5, cannot be what is seen short of this and at over this velocity.
STEEP_DEPTHS, STEEP_KM_S = 2.0, 9.0
# Further out Pn runs close to PmP, but PmP is this many times as strong as the first arrival at least. On random
# synthetic sections Pn with its noise reaches 1.2, and PmP has 1.7 or more.
LOUDNESS = 1.25
# Amplitudes are the peaks from the first to the second of these, in periods about a pick.
PEAK_PERIODS = (-0.4, 2.1)
# A reflection gains so many periods on the first arrival at least. A copy of that arrival gains none.
CLOSING_PERIODS = 1.5
# The scores peak about this many periods behind an onset.
SCORE_LAG_PERIODS = 0.2


@dataclass(frozen=True)
class Reflection:
    """PmP picks on the conditioned traces `rows`."""

    rows: IntArray
    onsets: Onsets


@dataclass(frozen=True)
class _Ridge:
    """A path through the scores, with an entry for each group of traces.

    depths: its offset, in depths of the reflector. lag_s: its time behind the first arrival.
    levelled_s: its time less water and relief. visible: whether a reflection could be seen. shown: whether it is.
    """

    distance_km: FloatArray
    depths: FloatArray
    lag_s: FloatArray
    levelled_s: FloatArray
    visible: BoolArray
    shown: BoolArray

    def shows(self, nearest_depths: float, farthest_depths: float) -> bool:
        part = self.visible & (self.depths >= nearest_depths) & (self.depths <= farthest_depths)
        return bool(self.shown[part].sum() >= max(FEWEST_TRACES, SHOWN_SHARE * part.sum()))


def later_scores(data: Conditioned) -> Float32Array:
    """Standard scores of an arrival starting at each cell of the record itself, against the coda before it."""
    power = data.banded.copy()
    to_noise_units(power, data)
    ratio = evidence.contrast(power, data.cells(1.0), data.cells(CODA_PERIODS), data.cells(3))
    return evidence.standard_scores(ratio, ratio)


def search_pmp(data: Conditioned, guide: Guide) -> Reflection | None:
    """PmP on one side of a gather, or None if it shows none."""
    if len(guide.rows) < FEWEST_TRACES or guide.distance_km[-1] < NEAREST_PMP_KM:
        return None
    behind = behind_first_arrival(data, guide)
    trial = best_trial(behind, guide, data.period_s)
    if trial is None:
        return None
    ridge = _ridge_near(trial, behind, guide, data.cells(WANDER_PERIODS))
    traces = ridge.shown[behind.group]
    path_s = guide.first_s + np.interp(guide.distance_km, ridge.distance_km, ridge.lag_s)
    path_s -= SCORE_LAG_PERIODS * data.period_s
    if not (_closes_in(ridge, data.period_s) and _is_not_pn(ridge, _loudness(data, guide, traces, path_s))):
        return None
    onsets = rise_onsets(
        data, guide.rows[traces], path_s[traces], guide.rows[guide.picked], guide.first_s[guide.picked]
    )
    return Reflection(guide.rows[traces], _steadied(onsets, path_s[traces], np.bincount(behind.group)[0]))


def _steadied(onsets: Onsets, path_s: FloatArray, summed: int) -> Onsets:
    """Where traces are so close that they were `summed` to show the reflection, each takes their median onset."""
    from scipy.ndimage import median_filter

    return replace(onsets, time_s=path_s + median_filter(onsets.time_s - path_s, summed | 1, mode="mirror"))


def _ridge_near(trial: Trial, behind: Behind, guide: Guide, most_cells: int) -> _Ridge:
    cells = np.arange(-most_cells, most_cells + 1)
    band = behind.about(trial.time_s, cells)
    path = _ridge.follow((band - WANDER_COST * (cells / most_cells) ** 2).astype(np.float32), STEP_COST)
    score = np.take_along_axis(band, (path[:, None] + np.arange(-1, 2)).clip(0, 2 * most_cells), axis=1).max(axis=1)
    distance_km = behind.mean(guide.distance_km)
    visible = np.isfinite(score) & (distance_km <= SUMMED_DEPTHS[1] * trial.depth_km)
    shown = visible & (score >= SHOWN_SCORE)
    time_s = trial.time_s + cells[path] * behind.cell_s
    return _Ridge(
        distance_km=distance_km,
        depths=distance_km / trial.depth_km,
        lag_s=time_s - behind.first_s,
        levelled_s=time_s - behind.mean(guide.ground_s),
        visible=visible,
        shown=shown & _among_others(shown, visible),
    )


def _among_others(shown: BoolArray, visible: BoolArray) -> BoolArray:
    """Traces whose neighbours show the reflection too; a lone one is noise on the curve."""
    window = np.ones(7)
    return np.convolve(shown, window)[3:-3] >= 0.4 * np.convolve(visible, window)[3:-3]


def _closes_in(ridge: _Ridge, period_s: float) -> bool:
    lag_s = ridge.lag_s[ridge.shown]
    return len(lag_s) >= FEWEST_TRACES and lag_s[0] - lag_s.min() >= CLOSING_PERIODS * period_s


def _is_not_pn(ridge: _Ridge, loudness: float) -> bool:
    """Pn runs on behind Pg, and closes in on it too. PmP is seen where Pn cannot be, or is louder than Pn can be."""
    if ridge.shows(0, STEEP_DEPTHS) or ridge.shows(SUMMED_DEPTHS[0], STEEP_DEPTHS):
        steep = ridge.shown & (ridge.depths <= STEEP_DEPTHS)
        if fit_line(ridge.distance_km[steep], ridge.levelled_s[steep]).slowness_s_km < 1 / STEEP_KM_S:
            return True
    return loudness >= LOUDNESS and ridge.shows(STEEP_DEPTHS, SUMMED_DEPTHS[1])


def _loudness(data: Conditioned, guide: Guide, traces: BoolArray, path_s: FloatArray) -> float:
    """The amplitude along the path over Pg's, on the farther half of the traces on which Pg is picked."""
    chosen = np.flatnonzero(traces & guide.picked & (guide.distance_km < guide.crossover_km))
    chosen = chosen[len(chosen) // 2 :]
    if not len(chosen):
        return 0.0
    rows = guide.rows[chosen]

    def peaks(time_s: FloatArray) -> FloatArray:
        first = (time_s[chosen] + PEAK_PERIODS[0] * data.period_s - data.cell_start_s[rows]) / data.cell_s
        return np.abs(cutting.cut(data.banded, rows, first, 1.0, data.cells(np.ptp(PEAK_PERIODS)))).max(axis=1)

    return float(medians(peaks(path_s) / (peaks(guide.first_s) + 1e-300)))
