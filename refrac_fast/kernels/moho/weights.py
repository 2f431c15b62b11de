"""The checked entry point of the resampling kernel."""

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import IntArray
from refrac_fast.kernels.moho import _resampling


def systematic_resample(weights: ArrayLike, u: float) -> IntArray:
    """n ascending indices drawn in proportion to n weights, at the points (u + k) / n. Kitagawa (1996).

    Parameters
    ----------
    weights : array_like
        They need not sum to 1.
    u : float
        One uniform number in [0, 1).

    Returns
    -------
    ndarray of int

    Examples
    --------
    >>> rf.kernels.systematic_resample([3, 0, 0, 1], 0.5).tolist()
    [0, 0, 0, 3]
    """
    values = np.asarray(weights, dtype=np.float64, order="C")
    if values.ndim != 1:
        raise ValueError(f"weights must have one dimension, not the shape {values.shape}")
    return _resampling.systematic(values, u)
