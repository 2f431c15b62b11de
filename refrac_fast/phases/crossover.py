"""Velocities, the crossover and the minimum Moho depth from the Pg and Pn lines."""

from collections.abc import Callable

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.estimate import Estimate, from_moments
from refrac_fast.phases.lines import Line

# From one end of Pn to the other, in s: a third of a period at the usual 5 Hz.
PN_LAG_S = 0.06


def unscented(function: Callable[[FloatArray], FloatArray], *lines: Line) -> Estimate | None:
    """`function` of the lines' (intercept, slowness, ...) by the unscented transform (Julier & Uhlmann 1997).

    None if it is not positive and finite at every sigma point: the lines then do not determine it.
    The interval is Student's, for the degrees of freedom of the worst-known line.
    """
    from scipy.special import stdtrit

    mean = np.array([(line.intercept_s, line.slowness_s_km) for line in lines]).ravel()
    size = len(mean)
    root = np.zeros((size, size))
    for k, line in enumerate(lines):
        variances, axes = np.linalg.eigh(line.covariance)
        root[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = axes * np.sqrt(np.maximum(variances, 0))
    kappa = max(3 - size, 0)
    steps = np.sqrt(size + kappa) * root
    with np.errstate(all="ignore"):
        values = function(mean[:, None] + np.column_stack([np.zeros(size), steps, -steps]))
    if not (np.isfinite(values) & (values > 0)).all():
        return None
    weights = np.r_[kappa, np.full(2 * size, 0.5)] / (size + kappa)
    value = weights @ values
    reach = stdtrit(min(line.degrees_of_freedom for line in lines), 0.975)
    return from_moments(value, np.sqrt(weights @ (values - value) ** 2), reach)


def with_lag(pn: Line, distance_km: FloatArray) -> Line:
    """The line, less certain by the lag that picks gain as Pn fades, which no residual shows."""
    return pn.less_certain(PN_LAG_S / np.ptp(distance_km), distance_km.min())


def velocity(line: Line) -> Estimate | None:
    return unscented(lambda p: 1 / p[1], line)


def crossover(pg: Line, pn: Line) -> Estimate | None:
    """x₀ = (b_n - b_g) / (a_g - a_n), in km."""
    return unscented(_crossover_km, pg, pn)


def minimum_depth(pg: Line, pn: Line) -> Estimate | None:
    """h = (x₀ / 2) √((v_m - v_c) / (v_m + v_c)), in km: the Moho if no crust is faster than Pg."""
    return unscented(lambda p: _crossover_km(p) / 2 * np.sqrt((p[1] - p[3]) / (p[1] + p[3])), pg, pn)


def _crossover_km(p: FloatArray) -> FloatArray:
    return (p[2] - p[0]) / (p[1] - p[3])
