"""Each trace's noise: its level, and the Kalman filter that tells an arrival from it."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.kernels.picking import energy, kalman
from refrac_fast.kernels.picking.autoregression import START_VARIANCE
from refrac_fast.picking.conditioning import FASTEST_KM_S, Conditioned

AR_ORDER = 4
# The variance that a coefficient gains a step: it drifts by 0.1 in two thousand periods.
COEFFICIENT_DRIFT = 1e-6
# The same for its rate of change a step.
RATE_DRIFT = 1e-12
# Noise is measured in blocks of this many cells, on the quieter blocks of each trace.
BLOCK_CELLS, QUIET_SHARE = 16, 0.35
# The noise's mean power is up to this many times that of its quiet blocks.
MEAN_NOISE = 1.6
# A record may be coda to its end. If a lead-in of at least so many cells has this many times
# less amplitude than the quiet blocks, it is the only noise there is.
LEAD_IN_CELLS, LEAD_IN_CONTRAST = 8, 4.0
# Noise is taken to be at least this share of the trace's peak power, for data that have none.
NOISE_FLOOR = 1e-12


@dataclass(frozen=True)
class Noise:
    """The mean power of each block of a signal, and each trace's noise power."""

    blocks: FloatArray
    power: FloatArray

    @staticmethod
    def of(signal: FloatArray, data: Conditioned) -> "Noise":
        """From the quiet blocks, wherever in the record they lie."""
        # A hush that ends before any wave could arrive is a taper, not the noise.
        soonest = (np.abs(data.offset_km) / FASTEST_KM_S - np.maximum(data.start_s, 0)) / data.cell_s
        least = np.clip(soonest, LEAD_IN_CELLS, 2**31).astype(np.int64)
        blocks, lead_in = energy.quiet_levels(signal, data.cell_spans, BLOCK_CELLS, least)
        rank = (QUIET_SHARE * np.isfinite(blocks).sum(axis=1)).astype(int)
        quiet = np.sort(blocks, axis=1)[np.arange(len(blocks)), rank]
        level = np.where(LEAD_IN_CONTRAST**2 * lead_in < quiet, LEAD_IN_CONTRAST * lead_in, quiet)
        return Noise(blocks, np.where(level < np.inf, level, 0))


def kalman_distances(data: Conditioned, noise: Noise) -> FloatArray:
    """Each cell's squared innovation over its variance: chi-squared, with a mean near 1, in the banded `noise`."""
    # Tapered blocks: their edges would otherwise pass for high-frequency noise.
    taper = np.sin(np.pi * (np.arange(BLOCK_CELLS) + 0.5) / BLOCK_CELLS)
    lags, weight = energy.quiet_lags(data.banded, data.cell_spans, noise.blocks, noise.power, taper, AR_ORDER)
    coefficients, residual = energy.levinson_durbin(lags)
    r = np.where(weight > 0, residual / np.maximum(weight, 1), noise.power) + NOISE_FLOOR
    return kalman.distances(data.banded, coefficients, r, 1, COEFFICIENT_DRIFT, RATE_DRIFT, START_VARIANCE)


def to_noise_units(signal: FloatArray, data: Conditioned) -> None:
    """Turn the signal into its power over its noise's; as for noise where nothing was recorded."""
    scale = 1 / np.maximum(Noise.of(signal, data).power, NOISE_FLOOR)
    signal *= signal
    signal *= scale[:, None]
    data.keep_recorded(signal, MEAN_NOISE)
