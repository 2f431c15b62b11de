"""Each trace's noise: its level, and the Kalman filter that whitens it."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.kernels import _energy
from refrac_fast.kernels._autoregression import START_VARIANCE, levinson_durbin
from refrac_fast.kernels._dispatch import kalman
from refrac_fast.picking.conditioning import FASTEST_KM_S, Conditioned

AR_ORDER = 4
# The variance that a coefficient gains a step: it drifts by 0.1 in two thousand periods.
COEFFICIENT_DRIFT = 1e-6
# Noise is measured in blocks of this many cells, on the quieter blocks of each trace.
BLOCK_CELLS, QUIET_SHARE = 16, 0.35
# The noise's mean power is up to this many times that of its quiet blocks.
MEAN_NOISE = 1.6
# A record may be coda to its end. If a lead-in of at least so many cells has this many times
# less amplitude than the quiet blocks, it is the only noise there is.
LEAD_IN_CELLS, LEAD_IN_CONTRAST = 8, 4.0
# Noise is taken to be at least this share of the trace's peak power, for data that have none.
NOISE_FLOOR = 1e-12
# The filters ring for about this many periods after they start on steady hum.
START_UP_PERIODS = 5.0
# Peak over mean power: noise seldom passes this in that time.
NOISE_PEAK = 10.0


def innovations(data: Conditioned) -> FloatArray:
    """The Kalman filter's innovations over their standard deviation: white, and near 1, in noise."""
    blocks, level = _levels(data.banded, data)
    # Tapered blocks: their edges would otherwise pass for high-frequency noise.
    taper = np.sin(np.pi * (np.arange(BLOCK_CELLS) + 0.5) / BLOCK_CELLS)
    window = np.where((blocks <= level[:, None])[:, :, None], taper, 0.0).reshape(len(level), -1)[
        :, : data.banded.shape[1]
    ]
    window *= data.recorded
    weight = np.vecdot(window, window)
    window *= data.banded
    coefficients, residual = levinson_durbin(window, AR_ORDER)
    r = np.where(weight > 0, residual / np.maximum(weight, 1), level) + NOISE_FLOOR
    # The band-pass starts from rest, so zeros are the true history of the first cells.
    padded = np.pad(data.banded, ((0, 0), (AR_ORDER, 0)))
    return kalman.innovations(padded, coefficients, r, 1.0, COEFFICIENT_DRIFT, 0.0, START_VARIANCE, True)[:, AR_ORDER:]


def whitened_power(data: Conditioned) -> FloatArray:
    """The power of the innovations in the signal's band, in units of each trace's noise."""
    white = innovations(data)
    # Whitening lifts the stop band along with the rest; this takes the top of it out again.
    smooth = white.copy()
    smooth[:, 1:] += white[:, :-1]
    power = in_noise_units(smooth, data, 1e-2)
    # The filters' start-up is unpredictable but not loud; an early arrival is both.
    early = slice(data.cells(START_UP_PERIODS))
    steady = (data.banded[:, early] ** 2).max(axis=1) < NOISE_PEAK * noise_power(data.banded, data)
    power[steady, early] = MEAN_NOISE
    return power


def in_noise_units(signal: FloatArray, data: Conditioned, floor: float = NOISE_FLOOR) -> FloatArray:
    """The signal's power over its noise's; as for noise where nothing was recorded."""
    power = signal * signal
    power /= np.maximum(noise_power(signal, data), floor)[:, None]
    power[~data.recorded] = MEAN_NOISE
    return power


def noise_power(signal: FloatArray, data: Conditioned) -> FloatArray:
    """The power of each trace's noise, from its quiet blocks wherever in the record they lie."""
    return _levels(signal, data)[1]


def _levels(signal: FloatArray, data: Conditioned) -> tuple[FloatArray, FloatArray]:
    # A hush that ends before any wave could arrive is a taper, not the noise.
    soonest = (np.abs(data.offset_km) / FASTEST_KM_S - np.maximum(data.start_s, 0)) / data.cell_s
    least = np.clip(soonest, LEAD_IN_CELLS, 2**31).astype(np.int64)
    blocks, lead_in = _energy.quiet_levels(signal, data.recorded.view(np.uint8), BLOCK_CELLS, least)
    rank = (QUIET_SHARE * np.isfinite(blocks).sum(axis=1)).astype(int)
    quiet = np.sort(blocks, axis=1)[np.arange(len(blocks)), rank]
    level = np.where(LEAD_IN_CONTRAST**2 * lead_in < quiet, LEAD_IN_CONTRAST * lead_in, quiet)
    return blocks, np.nan_to_num(level, posinf=0)
