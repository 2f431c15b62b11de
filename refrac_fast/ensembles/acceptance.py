"""Which of an optimiser's runs fit: the tolerance, and the region of models that meet it."""

from collections.abc import Callable

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, relative_weights
from refrac_fast.core.errors import InputError
from refrac_fast.core.units import Unit

# With the half-space, 41 parameters: the size of the arrays in src_cy/search.pxd.
MAX_LAYERS = 20
# The default tolerance admits the models within this joint confidence region of the best one.
CONFIDENCE = 0.99


def region_axes(
    residuals: Callable[[FloatArray], FloatArray],
    best: FloatArray,
    low: FloatArray,
    high: FloatArray,
    tolerance: float,
) -> FloatArray:
    """The axes, as rows, of the ellipsoid in which the RMS residual meets the tolerance, cut to the bounds' size."""
    span, at_best = high - low, residuals(best)
    steps = 1e-6 * np.diag(span)
    jacobian = np.nan_to_num([(residuals(best + step) - at_best) / 1e-6 for step in steps])
    room = max(len(at_best) * tolerance**2 - at_best @ at_best, 1e-6 * tolerance**2)
    curvature, axes = np.linalg.eigh(jacobian @ jacobian.T / room + 4 * np.eye(len(best)))
    return np.ascontiguousarray(2 * axes.T / np.sqrt(np.maximum(curvature, 4))[:, None] * span)


def confidence_tolerance(best: float, scatter: float, sigma: FloatArray, free: int) -> float:
    """The RMS misfit on the edge of the joint confidence region of `free` parameters around the `best` fit.

    The noise is the larger of what `sigma` states and the `scatter` that the residuals show.
    """
    from scipy.special import chdtri

    variance = max(scatter**2, float(np.nan_to_num(unit_variance(sigma))))
    return float(f"{1.0005 * np.sqrt(best**2 + variance * chdtri(max(free, 1), 1 - CONFIDENCE) / len(sigma)):.4g}")


def unit_variance(sigma: FloatArray) -> float:
    """The stated variance of a datum whose relative weight is 1; NaN without sigmas."""
    return float(np.nanmean(sigma**2 * relative_weights(sigma))) if np.isfinite(sigma).any() else np.nan


def require_reachable(tolerance: float, best: float, unit: Unit) -> None:
    if not best <= tolerance < np.inf:
        raise InputError(
            f"no model meets the tolerance of {unit.text(tolerance)}: the best misfit reached is {unit.text(best)}; "
            "raise the tolerance, widen the bounds, or add a layer"
        )


def accepted_runs(misfits: FloatArray, tolerance: float, unit: Unit) -> tuple[IntArray, list[str]]:
    """The seed numbers that met the tolerance, and a warning if they are few."""
    require_reachable(tolerance, float(misfits.min()), unit)
    accepted = np.flatnonzero(misfits <= tolerance)
    few = f"only {len(accepted)} of {len(misfits)} runs met the tolerance, so the ensemble may be one-sided"
    return accepted, [few] * (2 * len(accepted) < len(misfits))
