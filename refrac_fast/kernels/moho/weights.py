"""The checked entry point of the resampling kernel."""

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import IntArray
from refrac_fast.kernels.moho import _resampling


def systematic_resample(weights: ArrayLike, u: float) -> IntArray:
    """n ascending indices drawn in proportion to n weights, at the points (u + k) / n.

    The weights need not sum to 1. `u` is one uniform number in [0, 1). Kitagawa (1996).
    """
    values = np.asarray(weights, dtype=np.float64, order="C")
    if values.ndim != 1:
        raise ValueError(f"weights must have one dimension, not the shape {values.shape}")
    return _resampling.systematic(values, u)
