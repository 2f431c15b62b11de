"""The Moho from PmP alone, under one uniform layer: a likelihood grid refined by SIR (Melo 2007, 4.4)."""

import numpy as np

from refrac_fast.core.arrays import FloatArray, known_sigma, robust_spread
from refrac_fast.core.model import LayeredModel
from refrac_fast.kernels.moho import _hyperbola
from refrac_fast.moho.posterior import Posterior
from refrac_fast.moho.priors import DEPTH_RANGE_KM, VELOCITY_RANGE_KM_S, Prior
from refrac_fast.moho.sir import tempered_sir
from refrac_fast.phases.lines import TIME_RESOLUTION, correlation_inflation
from refrac_fast.phases.profile import Curve

PARTICLES = 20_000
GRID_POINTS, GRID_ZOOMS = 96, 4
# The next grid covers the nodes whose log likelihood is within this of the best.
GRID_DEPTH = 12.0
# An analyst's usual error on PmP, in s: used when picks have no sigma and are too few to show one.
DEFAULT_SIGMA_S = 0.1
OUTLIER_SIGMAS = 4.0


def hyperbola_time(distance_km: FloatArray, velocity_km_s: float, depth_km: float) -> FloatArray:
    return np.hypot(distance_km, 2 * depth_km) / velocity_km_s


def best_on_grid(x: FloatArray, t: FloatArray, sigma: FloatArray) -> tuple[float, float]:
    """Velocity and depth of greatest likelihood, on grids that close in on it."""
    (slowest, fastest), (shallowest, deepest) = VELOCITY_RANGE_KM_S, DEPTH_RANGE_KM
    for _ in range(GRID_ZOOMS):
        velocity, depth = (
            np.linspace(slowest, fastest, GRID_POINTS),
            np.linspace(shallowest, deepest, GRID_POINTS),
        )
        grid = _hyperbola.likelihood_grid(velocity, depth, x, t, sigma)
        # The ridge can be thinner than the grid, so keep its best nodes however far they fall short.
        good = grid >= min(grid.max() - GRID_DEPTH, np.partition(grid.ravel(), -24)[-24])
        rows, columns = np.flatnonzero(good.any(axis=1)), np.flatnonzero(good.any(axis=0))
        slowest, fastest = velocity[np.clip([columns[0] - 1, columns[-1] + 1], 0, GRID_POINTS - 1)]
        shallowest, deepest = depth[np.clip([rows[0] - 1, rows[-1] + 1], 0, GRID_POINTS - 1)]
    row, column = np.unravel_index(grid.argmax(), grid.shape)
    return float(velocity[column]), float(depth[row])


def robust_hyperbola(x: FloatArray, t: FloatArray, sigma: FloatArray) -> tuple[float, float, FloatArray]:
    """Velocity, depth, and each pick's weight from 0 to 1, with wild picks set aside."""
    weight = np.ones(len(x))
    for _ in range(4 if len(x) > 4 else 1):
        velocity, depth = best_on_grid(x, t, sigma / np.sqrt(weight))
        residual = (t - hyperbola_time(x, velocity, depth)) / sigma
        scale = max(robust_spread(residual) * (1 + 4 / len(x)), 1.0)
        weight = 1 / (1 + (residual / (OUTLIER_SIGMAS * scale)) ** 6)
    return velocity, depth, np.maximum(weight, 1e-12)


def fit_single_layer(
    pmp: Curve, level_km: float, position_km: float, mantle_km_s: float, prior: Prior, rng: np.random.Generator
) -> Posterior:
    """Unknown sigmas come from the picks' scatter. `mantle_km_s` only completes the model."""
    x, t, stated = pmp.distance_km, pmp.time_s, known_sigma(pmp.sigma_s)
    sigma = np.full(len(x), DEFAULT_SIGMA_S) if stated is None else stated
    velocity, depth, weight = robust_hyperbola(x, t, sigma)
    sigma = sigma / np.sqrt(weight)
    residual = (t - hyperbola_time(x, velocity, depth)) / sigma
    freedom = max(weight.sum() - 2, 0)
    # The assumed error counts as one pick's worth of evidence on the scatter.
    scatter = (residual @ residual + 1) / (freedom + 1)
    misfit_is_chance = stated is not None and scatter <= 1 + 2 * np.sqrt(2 / (freedom + 1))
    if not misfit_is_chance:
        sigma = np.maximum(sigma * np.sqrt(scatter * correlation_inflation(residual)), TIME_RESOLUTION * t)

    def log_posterior(points: FloatArray) -> FloatArray:
        v, h = np.ascontiguousarray(points.T)
        inside = (v > VELOCITY_RANGE_KM_S[0]) & (v < VELOCITY_RANGE_KM_S[1])
        inside &= (h > DEPTH_RANGE_KM[0]) & (h < DEPTH_RANGE_KM[1])
        return np.where(inside, _hyperbola.log_likelihood(v, h, x, t, sigma) + prior.log_density(v, h), -np.inf)

    path = np.hypot(x, 2 * depth)
    jacobian = np.column_stack([-path / velocity**2, 4 * depth / (path * velocity)]) / sigma[:, None]
    ranges = np.array([np.ptp(VELOCITY_RANGE_KM_S), np.ptp(DEPTH_RANGE_KM)])
    covariance = np.linalg.inv(jacobian.T @ jacobian + np.diag((4 / ranges) ** 2))
    samples = tempered_sir(log_posterior, np.array([velocity, depth]), covariance, PARTICLES, rng)
    v, h = samples.points.T
    mantle = np.full(len(v), mantle_km_s)
    return Posterior(
        level_km=level_km,
        places_km=np.array([position_km]),
        depths_km=h[:, None],
        velocity_km_s=v,
        thickness_km=h[:, None],
        top_km_s=np.column_stack([v, mantle]),
        bottom_km_s=v[:, None],
        best=LayeredModel([h.mean()], [v.mean(), mantle[0]]),
        best_dip_rad=0.0,
        effective_size=samples.effective_size,
        rms_s=float(np.sqrt(np.average((t - hyperbola_time(x, velocity, depth)) ** 2, weights=weight))),
    )
