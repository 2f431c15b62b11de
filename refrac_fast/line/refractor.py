"""What a spread too short for the Moho can give: the depth at which the ground reaches some velocity."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.core.estimate import Z_95
from refrac_fast.ensembles.estimates import INTERVAL_QUANTILES
from refrac_fast.tomography.hung.fit import Fit
from refrac_fast.tomography.hung.mesh import FINE_X, Mesh

# A refractor is at least this many times as fast as the ground above it.
LEAST_CONTRAST = 1.25
# A smooth image spreads a step, so that no contour follows it better than to about this share of its depth.
BLUR_SHARE = 0.1
# A depth is fixed where a ray passes under it within so many columns, and this share of the models reach the velocity.
NEAR_COLUMNS, REACHING_SHARE = 2, 0.9


@dataclass(frozen=True)
class Refractor:
    """Where the ground first reaches `velocity_km_s`, at each x of its Crust: z, and the ends of the 95 % band.

    They are NaN where that is not `constrained`, since no ray passes so deep there. `chosen` says that the
    velocity is the user's, and not the middle of the largest step in the picks.
    """

    velocity_km_s: float
    chosen: bool
    z_km: FloatArray
    low_km: FloatArray
    high_km: FloatArray
    constrained: BoolArray


def refractor_of(fit: Fit, unknowns: FloatArray, velocity_km_s: float | None) -> Refractor | None:
    """From the models with the `unknowns`. Without a velocity, None if the ground has no step in it."""
    mesh, chosen = fit.problem.mesh, velocity_km_s is not None
    velocity_km_s = velocity_km_s or _middle_of_largest_step(fit)
    if velocity_km_s is None:
        return None
    best = _depth_to(mesh, fit.model, velocity_km_s)
    members = np.array([_depth_to(mesh, fit.problem.model(each), velocity_km_s) for each in unknowns])
    surface_km, reached = mesh.fine_surface_km[::FINE_X], np.isfinite(members)
    fixed = (best <= _deepest_ray_km(fit)) & (reached.mean(axis=0) >= REACHING_SHARE)
    low, high = np.quantile(np.where(reached, members, mesh.base_km(fit.model)[::FINE_X]), INTERVAL_QUANTILES, axis=0)
    blur = Z_95 * BLUR_SHARE * (best - surface_km)
    low, high = np.maximum(best - np.hypot(best - low, blur), surface_km), best + np.hypot(high - best, blur)
    z_km, low_km, high_km = (np.where(fixed, each, np.nan) for each in (best, low, high))
    return Refractor(velocity_km_s, chosen, z_km, low_km, high_km, fixed)


def _depth_to(mesh: Mesh, model: FloatArray, velocity_km_s: float) -> FloatArray:
    """The z at which each column first has the velocity; NaN if it never does."""
    excess, columns = model[mesh.crust] - np.log(velocity_km_s), np.arange(len(mesh.x_km))
    below = (excess >= 0).argmax(axis=0)
    above = np.maximum(below - 1, 0)
    back = excess[below, columns] / np.maximum(excess[below, columns] - excess[above, columns], 1e-12)
    share = np.interp(below - back.clip(0, 1), np.arange(mesh.crust_rows), mesh.shares)
    surface, base = mesh.fine_surface_km[::FINE_X], mesh.base_km(model)[::FINE_X]
    return np.where((excess >= 0).any(axis=0), surface + share * (base - surface), np.nan)


def _deepest_ray_km(fit: Fit) -> FloatArray:
    from scipy.ndimage import maximum_filter1d

    deepest = np.full(len(fit.problem.mesh.x_km), -np.inf)
    np.maximum.at(deepest, np.rint(fit.rays.column / FINE_X).astype(int), fit.rays.z_km)
    return maximum_filter1d(deepest, 2 * NEAR_COLUMNS + 1)


def _middle_of_largest_step(fit: Fit) -> float | None:
    """Rays run in the refractor and in the layer over it, and hurry across the step between them.

    So the velocities along the rays are split into a slow and a fast class (Otsu 1979), by the time spent in each.
    """
    rays = fit.rays
    used = rays.length_km > 0
    speed = np.log(rays.length_km[used] / rays.share_s[used])
    order = np.argsort(speed)
    speed, weight = speed[order], (rays.share_s * fit.problem.bins.counts[rays.ray])[used][order]
    below, total = np.cumsum(weight)[:-1], np.cumsum(weight * speed)
    slow, fast = total[:-1] / below, (total[-1] - total[:-1]) / np.maximum(weight.sum() - below, 1e-300)
    split = int((below * (weight.sum() - below) * (fast - slow) ** 2).argmax())
    if fast[split] - slow[split] < np.log(LEAST_CONTRAST):
        return None
    return float(f"{(np.exp(slow[split]) + np.exp(fast[split])) / 2:.3g}")
