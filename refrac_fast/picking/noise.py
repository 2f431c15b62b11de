"""Each trace's noise: its level, and the Kalman filter that whitens it."""

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.kernels._autoregression import START_VARIANCE, levinson_durbin
from refrac_fast.kernels._dispatch import kalman
from refrac_fast.picking.conditioning import Conditioned

AR_ORDER = 4
# The variance that a coefficient gains a step: it drifts by 0.1 in two thousand periods.
COEFFICIENT_DRIFT = 1e-6
# Noise is measured in blocks of this many cells, on the quieter blocks of each trace.
BLOCK_CELLS, QUIET_SHARE = 16, 0.35
# A record may be coda to its end. If a lead-in of at least so many cells is this many times
# quieter than the quiet blocks, it is the only noise there is.
LEAD_IN_CELLS, LEAD_IN_CONTRAST = 8, 4.0
# Noise is taken to be at least this share of the trace's peak power, for data that have none.
NOISE_FLOOR = 1e-12
# The filters ring for about this many periods after they start on steady hum.
START_UP_PERIODS = 5.0
# Peak over mean power: noise seldom passes this in that time.
NOISE_PEAK = 10.0


def innovations(data: Conditioned) -> FloatArray:
    """The Kalman filter's innovations over their standard deviation: white, and near 1, in noise."""
    power = data.banded**2
    level = noise_power(power, data.recorded)
    quiet = np.repeat(_block_power(power, data.recorded) <= level[:, None], BLOCK_CELLS, axis=1)
    # Tapered blocks: their edges would otherwise pass for high-frequency noise.
    taper = np.tile(np.sin(np.pi * (np.arange(BLOCK_CELLS) + 0.5) / BLOCK_CELLS), quiet.shape[1] // BLOCK_CELLS)
    window = (quiet * taper)[:, : power.shape[1]] * data.recorded
    coefficients, residual = levinson_durbin(data.banded * window, AR_ORDER)
    weight = np.einsum("ij,ij->i", window, window)
    r = np.where(weight > 0, residual / np.maximum(weight, 1), level) + NOISE_FLOOR
    # The band-pass starts from rest, so zeros are the true history of the first cells.
    padded = np.pad(data.banded, ((0, 0), (AR_ORDER, 0)))
    return kalman.innovations(padded, coefficients, r, 1.0, COEFFICIENT_DRIFT, 0.0, START_VARIANCE, True)[:, AR_ORDER:]


def whitened_power(data: Conditioned) -> FloatArray:
    """The power of the innovations in the signal's band, in units of each trace's noise."""
    white = innovations(data)
    # Whitening lifts the stop band along with the rest; this takes the top of it out again.
    white[:, 1:] += white[:, :-1].copy()
    power = white**2
    power /= np.maximum(noise_power(power, data.recorded), 1e-2)[:, None]
    # The filters' start-up is unpredictable but not loud; an early arrival is both.
    early = slice(data.cells(START_UP_PERIODS))
    loudness = data.banded**2
    steady = loudness[:, early].max(axis=1) < NOISE_PEAK * noise_power(loudness, data.recorded)
    power[steady, early] = np.minimum(power[steady, early], 1.0)
    return np.where(data.recorded, power, 1.0)


def noise_power(power: FloatArray, recorded: BoolArray) -> FloatArray:
    """The power of each trace's noise, from its quiet blocks wherever in the record they lie."""
    blocks = _block_power(power, recorded)
    rank = (QUIET_SHARE * np.isfinite(blocks).sum(axis=1)).astype(int)
    quiet = np.sort(blocks, axis=1)[np.arange(len(blocks)), rank]
    head = slice(max(power.shape[1] // 2, LEAD_IN_CELLS))
    count = np.cumsum(recorded[:, head], axis=1)
    running = np.cumsum(power[:, head] * recorded[:, head], axis=1) / np.maximum(count, 1)
    lead_in = np.where(count >= LEAD_IN_CELLS, running, np.inf).min(axis=1)
    return np.nan_to_num(np.where(LEAD_IN_CONTRAST**2 * lead_in < quiet, LEAD_IN_CONTRAST * lead_in, quiet), posinf=0)


def _block_power(power: FloatArray, recorded: BoolArray) -> FloatArray:
    starts = np.arange(0, power.shape[1], BLOCK_CELLS)
    count = np.add.reduceat(recorded, starts, axis=1, dtype=np.int64)
    total = np.add.reduceat(power * recorded, starts, axis=1)
    whole = 2 * count >= np.maximum(count.max(axis=1, keepdims=True), 1)
    return np.where(whole, total / np.maximum(count, 1), np.inf)
