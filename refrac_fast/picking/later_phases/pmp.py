"""PmP by summing the evidence along trial reflection curves, which can also find that there is none."""

import math
from dataclasses import dataclass, replace

import numpy as np

from refrac_fast.core.arrays import BoolArray, Float32Array, FloatArray, IntArray, fill_outside
from refrac_fast.kernels.moho import _hyperbola
from refrac_fast.phases.lines import Line
from refrac_fast.picking.conditioning import Conditioned
from refrac_fast.picking.later_phases import evidence
from refrac_fast.picking.noise import to_noise_units
from refrac_fast.picking.rows import Onsets
from refrac_fast.picking.timing.refinement import refine

# Trial crusts. A hyperbola's velocity is a little above the crust's mean.
DEPTH_KM, VELOCITY_KM_S = (4.0, 85.0), (5.4, 7.3)
MOST_TRIALS = (600, 240)
# A later arrival must stand out from the coda of this many periods before it.
CODA_PERIODS = 4.0
# It cannot be told from the first arrival until this many periods behind it.
SEPARATION_PERIODS = 2.0
# Scores are clipped to this range, so that a few loud traces cannot carry a curve.
SCORE_RANGE = (-1.0, 5.0)
# Only this range of offsets, in depths, is summed: PmP is weak before it, and past it the
# hyperbola fails as the ray bends in the lower crust.
SUMMED_DEPTHS = (1.0, 4.5)
# PmP touches the Pn line at the critical distance, to within this many seconds.
TANGENCY_S = 0.25
# A curve is PmP if its sum is this many standard deviations (the best of some ten thousand curves
# through noise reaches 4.5), and this share of its traces show it with this score.
SIGNIFICANCE, SHOWN_SHARE, SHOWN_SCORE = 6.0, 0.35, 2.0
FEWEST_TRACES = 4
# The hyperbola itself absorbs a smaller Pg intercept than this, in s.
LARGE_DELAY_S = 0.6
# Without Pn, the deepest curve with this share of the best one's significance is the Moho.
RIVAL_SHARE = 0.7
# PmP's onset lies in the coda of other phases; a floor on its standard deviation, in periods.
SIGMA_FLOOR = 0.15


@dataclass(frozen=True)
class Reflection:
    """PmP picks on the conditioned traces `rows`."""

    rows: IntArray
    onsets: Onsets


def later_scores(data: Conditioned) -> Float32Array:
    """Standard scores of an arrival starting at each cell, against the coda before it."""
    power = data.banded.copy()
    to_noise_units(power, data)
    ratio = evidence.contrast(power, data.cells(1.0), data.cells(CODA_PERIODS), data.cells(3))
    return evidence.standard_scores(ratio, ratio)


def search_pmp(
    data: Conditioned,
    scores: Float32Array,
    rows: IntArray,
    first_s: FloatArray,
    pg: Line | None,
    pn: Line | None,
) -> Reflection | None:
    """`rows` are one side's live traces and `first_s` their first arrivals."""
    x, start_s = np.abs(data.offset_km[rows]), data.cell_start_s[rows]
    if len(rows) < FEWEST_TRACES or x.max() < SUMMED_DEPTHS[0] * DEPTH_KM[0]:
        return None
    # A cell that cannot show the reflection is NaN.
    clipped = scores[rows].clip(*SCORE_RANGE)
    first_open = np.ceil((first_s + SEPARATION_PERIODS * data.period_s - start_s) / data.cell_s)
    start, stop = data.cell_spans[rows].T
    fill_outside(clipped, first_open.clip(start, stop).astype(np.int64), stop, np.nan)
    # Sediments, water or a wrong clock delay the reflection about as much as they delay Pg.
    delay_s = pg.intercept_s if pg and abs(pg.intercept_s) > LARGE_DELAY_S else 0.0
    start_s = start_s - delay_s
    pn = replace(pn, intercept_s=pn.intercept_s - delay_s) if pn else None
    # Pn itself runs on behind Pg, touching every trial curve, so its cells prove nothing.
    telling, pn_cells = clipped.copy(), data.cells(1.2)
    if pn is not None:
        for row, on_pn in zip(telling, ((pn.time_s(x) - start_s) / data.cell_s).tolist(), strict=True):
            row[max(math.ceil(on_pn) - pn_cells, 0) : max(math.floor(on_pn) + pn_cells + 1, 0)] = np.nan
    # Trial curves lie a quarter of a period apart.
    depths = np.linspace(*DEPTH_KM, min(int(np.ptp(DEPTH_KM) / data.period_s), MOST_TRIALS[0]) + 2)
    velocities = np.linspace(*VELOCITY_KM_S, min(int(30 / data.period_s), MOST_TRIALS[1]) + 2)
    merit = _log_prior(depths, velocities, pg, pn)
    tried = np.nonzero(np.isfinite(merit))
    total, count = _hyperbola.stack(
        telling, x, start_s, data.cell_s, velocities[tried[1]], depths[tried[0]], *SUMMED_DEPTHS
    )
    significance = total / np.sqrt(np.maximum(count, 1))
    merit[tried] += np.where((count >= FEWEST_TRACES) & (significance >= SIGNIFICANCE), significance, -np.inf)
    if pn is None:
        merit[~_deepest_rival(merit.max(axis=1), depths)] = -np.inf
    chosen = np.unravel_index(merit.argmax(), merit.shape)
    if not np.isfinite(merit[chosen]):
        return None
    depth, velocity = depths[chosen[0]], velocities[chosen[1]]
    curve_s = np.hypot(x, 2 * depth) / velocity
    cell = np.rint((curve_s - start_s) / data.cell_s).astype(np.int64)
    nearby = np.clip(cell[:, None] + np.arange(-data.cells(0.4), data.cells(0.4) + 1), 0, scores.shape[1] - 1)
    score = np.take_along_axis(clipped, nearby, axis=1).max(axis=1)
    usable = np.isfinite(score) & (x <= SUMMED_DEPTHS[1] * depth)
    summed = (
        np.isfinite(np.take_along_axis(telling, nearby, axis=1)).all(axis=1) & usable & (x >= SUMMED_DEPTHS[0] * depth)
    )
    shown = usable & (score >= SHOWN_SCORE)
    if shown[summed].sum() < max(FEWEST_TRACES, SHOWN_SHARE * summed.sum()):
        return None
    shown &= _among_others(shown, usable)
    if shown.sum() < FEWEST_TRACES:
        return None
    onsets = refine(data, rows[shown], curve_s[shown] + delay_s, ahead_periods=0.8)
    sigma_s = np.hypot(onsets.sigma_s, SIGMA_FLOOR * data.period_s)
    return Reflection(rows[shown], Onsets(onsets.time_s, sigma_s, onsets.snr))


def _log_prior(depths: FloatArray, velocities: FloatArray, pg: Line | None, pn: Line | None) -> FloatArray:
    """How well each trial crust (depths, velocities) agrees with the first arrivals; -inf if it cannot be."""
    prior = np.zeros((len(depths), len(velocities)))
    if pn is not None:
        vertical = np.sqrt(np.maximum(1 / velocities**2 - pn.slowness_s_km**2, 1e-12))
        critical_km = depths[:, None] * (2 * pn.slowness_s_km / vertical)
        miss = (depths[:, None] * (2 * vertical) - pn.intercept_s) ** 2 / (TANGENCY_S**2 + pn.sigma_s(critical_km) ** 2)
        prior = np.where(miss < 3**2, -miss / 2, -np.inf)
    if pg is not None:  # slow zones aside, no crust is on average slower than its top
        prior[:, velocities < 0.92 / pg.slowness_s_km] = -np.inf
    return prior


def _deepest_rival(best: FloatArray, depths: FloatArray) -> BoolArray:
    """The depths around the deepest strong reflector that is not the multiple of a stronger one."""
    from scipy.ndimage import maximum_filter1d

    peaks = np.flatnonzero((best == maximum_filter1d(best, len(best) // 8 + 1)) & (best >= RIVAL_SHARE * best.max()))
    for peak in peaks[::-1]:
        if not ((np.abs(depths[peak] / depths[peaks] - 2) < 0.1) & (best[peaks] > best[peak])).any():
            return np.arange(len(depths)) == peak
    return np.full(len(depths), False)


def _among_others(shown: BoolArray, usable: BoolArray) -> BoolArray:
    """Traces whose neighbours show the reflection too; a lone one is noise on the curve."""
    window = np.ones(7)
    return np.convolve(shown, window)[3:-3] >= 0.4 * np.convolve(usable, window)[3:-3]
