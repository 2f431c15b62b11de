"""How strongly each cell of a gather looks like the start of an arrival."""

import numpy as np

from refrac_fast.core.arrays import MAD_TO_SIGMA, Float32Array, FloatArray
from refrac_fast.kernels.moho import cube_roots
from refrac_fast.kernels.picking import energy
from refrac_fast.picking.noise import MEAN_NOISE

# Noise in a window as short as the one after is seldom this many times its mean power.
RECENT_ALLOWANCE = 2.5
# What is this much weaker in power than the arrival just behind it is that arrival's precursor.
PRECURSOR = 1e-4


def contrast(power: FloatArray, after: int, before: int, lookahead: int) -> Float32Array:
    """Mean power in the `after` cells from each cell on, over that in the `before` cells up to it.

    An arrival that began a moment ago is diluted in the long window, so a short one counts too.
    """
    return energy.contrast(power, after, before, max(lookahead, 1), RECENT_ALLOWANCE, PRECURSOR, MEAN_NOISE)


def standard_scores(population: Float32Array, ratio: Float32Array) -> Float32Array:
    """Power ratios as Gaussian scores (Wilson & Hilferty 1931), scaled by the gather's own noise.

    Arrivals fill few cells, so the bulk of the ratios gives the noise's centre and spread.
    """
    sample = np.sort(population.ravel()[:: max(population.size // 20_000, 1)])
    centre, upper = np.cbrt(sample[[len(sample) // 2, 3 * len(sample) // 4]]).tolist()
    # No noise, or a record that is mostly coda, must not make ordinary cells look unusual.
    return cube_roots.scaled(ratio, max(centre, 0.9), 1 / min(max(MAD_TO_SIGMA * (upper - centre), 0.15), 0.4))
