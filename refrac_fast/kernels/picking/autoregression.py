"""The checked entry point of the Kalman kernel, and the AR fit that starts it."""

import operator

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray
from refrac_fast.kernels.picking import energy, kalman

MAX_ORDER = 8
# The starting coefficients come from this many samples at the head of each trace.
LEAD_IN_SAMPLES = 100
# Their variance: about that of a Yule-Walker estimate from the lead-in.
START_VARIANCE = 1 / LEAD_IN_SAMPLES
# Single precision serves while rounding errors are magnified less than this, and r is far from its range's ends.
MOST_STRAIN, SINGLE_VARIANCES = 1e5, (1e-24, 1e24)


def ar_innovations(
    traces: ArrayLike,
    dt: float,
    order: int = 4,
    q_coefficient: float = 1e-6,
    q_rate: float = 1e-8,
    r: ArrayLike = 0.01,
) -> FloatArray:
    """Squared Mahalanobis distance of each sample from a drifting AR model of its trace.

    d = innovation² / (r + H P Hᵀ) is chi-squared with one degree of freedom in noise (Melo 2007,
    eqs. 2.28, 2.29). The coefficients start from Levinson-Durbin on the first 100 samples, with
    variance 0.01; the rates start at 0, with variance q_rate.

    Parameters
    ----------
    traces : array_like, (traces, samples) or (samples,)
        A float32 array is read as it is, and filtered in single precision, twice as fast. Any of its
        traces on which that could lose accuracy is filtered in double precision instead.
    dt : float
        The sample interval, in s.
    order : int
        1 to 8.
    q_coefficient, q_rate : float
        The variance that each step adds to a coefficient and to its rate.
    r : array_like
        The variance of the AR residual in the traces' units squared; one value, or one a trace.

    Returns
    -------
    ndarray
        With the shape of `traces`. The first `order` distances are 0. A NaN sample makes the rest of its trace NaN.

    Examples
    --------
    >>> trace = np.random.default_rng(0).normal(0, 0.1, 1000)
    >>> trace[600] += 5
    >>> int(rf.kernels.ar_innovations(trace, 0.01).argmax())
    600
    """
    single = getattr(traces, "dtype", None) == np.float32
    samples = np.asarray(traces, dtype=np.float32 if single else np.float64, order="C")
    if samples.ndim not in (1, 2):
        raise ValueError(f"traces must have the shape (traces, samples), not {samples.shape}")
    if not 1 <= operator.index(order) <= MAX_ORDER:
        raise ValueError(f"order must be 1 to {MAX_ORDER}, not {order}")
    if not (0 < dt < np.inf and 0 <= q_coefficient < np.inf and 0 <= q_rate < np.inf):
        raise ValueError("dt must be positive, q_coefficient and q_rate not negative, and all finite")
    rows = np.atleast_2d(samples)
    variance = np.asarray(r, dtype=np.float64)
    if variance.shape not in ((), (len(rows),)) or not (np.isfinite(variance) & (variance > 0)).all():
        raise ValueError("r must be positive and finite: one value, or one a trace")
    coefficients = starting_coefficients(rows, order)
    return distances(rows, coefficients, np.full(len(rows), variance), dt, q_coefficient, q_rate).reshape(samples.shape)


def distances(
    traces: np.ndarray, coefficients: FloatArray, r: FloatArray, dt: float, q_coefficient: float, q_rate: float
) -> FloatArray:
    """In the traces' own precision, save for those of them that would strain single precision."""
    settings = dt, q_coefficient, q_rate, START_VARIANCE
    if traces.dtype == np.float64:
        return kalman.distances(traces, coefficients, r, *settings)
    found, strain = kalman.single_distances(traces, coefficients, r, *settings)
    again = ~(strain < MOST_STRAIN) | (r < SINGLE_VARIANCES[0]) | (r > SINGLE_VARIANCES[1])
    if again.any():
        found[again] = kalman.distances(traces[again].astype(np.float64), coefficients[again], r[again], *settings)
    return found


def starting_coefficients(traces: np.ndarray, order: int) -> FloatArray:
    noise = np.nan_to_num(traces[:, :LEAD_IN_SAMPLES].astype(np.float64), posinf=0, neginf=0)
    lags = [np.einsum("ij,ij->i", noise[:, k:], noise[:, : max(noise.shape[1] - k, 0)]) for k in range(order + 1)]
    return energy.levinson_durbin(np.stack(lags, axis=1))[0]
