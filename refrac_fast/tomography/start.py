"""The model that a tomography starts from."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.model import LayeredModel, corners
from refrac_fast.tomography.times import Times

# Velocity against depth under the ground, in km and km/s, linear between the knots.
DepthProfile = tuple[FloatArray, FloatArray]
# Every start gains at least this share of its velocity down to its deepest ray, so that rays turn.
LEAST_GAIN = 0.06
# The curve's slope is a sum of this many smooth steps down, spread evenly in log offset.
_STEPS = 10


def line_profile(times: Times) -> DepthProfile:
    """The Herglotz-Wiechert inversion of one smooth curve through all of a surface line's times."""
    from scipy.integrate import cumulative_trapezoid
    from scipy.optimize import nnls

    distance = times.distance_km
    x = distance.max() * np.linspace(0, 1, 200) ** 2
    bends = np.geomspace(np.quantile(distance, 0.02), 0.6 * distance.max(), _STEPS)
    slopes = np.vstack([1 / (1 + (x / bends[:, None]) ** 4), np.ones(len(x))]) * (1 - LEAST_GAIN * x / x[-1])
    design = np.column_stack([np.interp(distance, x, curve) for curve in cumulative_trapezoid(slopes, x, initial=0)])
    weight = np.ones(len(distance))
    for _ in range(4):
        amounts = nnls(design * weight[:, None], times.time_s * weight, maxiter=100 * _STEPS)[0]
        residual = np.abs(design @ amounts - times.time_s)
        weight = 1 / np.sqrt(1 + residual / (2 * np.median(residual) + 1e-9 * times.time_s.max()))
    # Scatter can flatten the curve's far end, which would mean no limit to the velocity.
    p = np.maximum(amounts @ slopes, 0.35 * np.quantile(times.time_s / distance, 0.05) * slopes[-1])
    depth = np.trapezoid(np.arccosh(np.maximum(p / p[:, None], 1)), x) / np.pi
    return depth, 1 / p


def layered_profile(model: LayeredModel) -> DepthProfile:
    depth, velocity = corners(model.thickness_km, model.velocity_km_s, model.bottom_velocity_km_s)
    return depth, velocity * (1 + LEAST_GAIN * (depth / (depth[-1] + 1e-30) - 0.5))


def well_profile(times: Times, ground_km: FloatArray) -> DepthProfile:
    """The mean velocity of the flat rays, smoothed over the depth of their midpoints.

    `ground_km` is the surface's z above each midpoint.
    """
    depth = (times.sources + times.receivers)[:, 0] / 2 - ground_km
    rise = np.abs(times.receivers - times.sources)[:, 0]
    knots, width = np.linspace(depth.min(), depth.max(), _STEPS * 2), np.ptp(depth) / _STEPS + 1e-30
    # A ray tells of its midpoint's depth as far as it keeps to it.
    weight = np.exp(-0.5 * ((depth - knots[:, None]) / width) ** 2) / (1 + (rise / width) ** 4) + 1e-100
    return knots, (weight @ times.distance_km) / (weight @ times.time_s)


def cell_slowness(profile: DepthProfile, depth_km: FloatArray, cell_km: float) -> FloatArray:
    """The profile's mean slowness over each cell; in the air, the surface's."""
    return np.mean([1 / np.interp(depth_km + share * cell_km, *profile) for share in np.linspace(-0.4, 0.4, 5)], axis=0)
