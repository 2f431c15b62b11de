"""Flat layers from the slopes and intercepts of one side's first arrivals, with the doubt of each line carried down."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, known_sigma
from refrac_fast.layers.branches import Branches
from refrac_fast.phases.lines import pick_scatter

DRAWS = 4000
# What one side cannot see, as standard deviations. A dip, in radians, changes the slope of a head wave. Bumps on
# the boundaries, and velocities that rise within a layer, change the depths by a share.
DIP, DEPTH_SHARE = np.radians(5.0), 0.2
# No rock near the surface is faster, in km/s.
FASTEST_KM_S = 7.0
# Layers are possible if this share of their draws are faster downwards and have a thickness.
POSSIBLE_SHARE = 0.05
# A top layer that no pick shows is slower than the nearest pick, down to this share of that.
SLOWEST_COVER = 0.5


@dataclass(frozen=True)
class Layers:
    """Draws, a row each, of the velocities top down and of the thicknesses between them. The first fits best."""

    velocity_km_s: FloatArray
    thickness_km: FloatArray
    warnings: tuple[str, ...]


def intercept_layers(data: Branches, rng: np.random.Generator) -> Layers:
    """As many layers from the top as the picks determine."""
    slowness, intercepts, warnings = [_top_slowness(data, rng)], [], []
    slowness[0][0], misfit = np.median(slowness[0]), np.zeros(DRAWS)
    if not data.counts[0]:
        warnings.append("no pick shows the top layer, so its velocity is only bounded; add receivers near the shot")
    velocity_km_s, thickness_km = 1 / slowness[0][:, None], np.empty((DRAWS, 0))
    for k in range(1, data.layers + 1):
        line = data.line(k)
        if line is None or line.slowness_s_km < line.slowness_sigma:
            break
        line = line.less_certain(DIP * float(np.median(slowness[-1])), 0.0)
        mean = [line.intercept_s, line.slowness_s_km]
        intercept_s, slope = rng.multivariate_normal(mean, line.covariance, DRAWS, check_valid="ignore").T
        intercept_s[0], slope[0] = mean
        slowness.append(slope)
        intercepts.append(intercept_s)
        x_km = data.of(k)[0][[0, -1], None]
        misfit += np.sum((intercept_s + slope * x_km - line.time_s(x_km)) ** 2, axis=0)
        order = np.argsort(misfit)
        deeper = _possible(np.column_stack(slowness)[order], np.column_stack(intercepts)[order])
        if len(deeper[0]) < POSSIBLE_SHARE * DRAWS:
            break
        velocity_km_s, thickness_km = deeper
    if (count := velocity_km_s.shape[1]) <= data.layers:
        beyond = data.units.length.text(data.distance_km[data.branch >= count].min(), 3)
        warnings.append(f"the picks from {beyond} on determine no flat layer, and are not used")
    stretch = np.exp(rng.normal(0, DEPTH_SHARE, (len(thickness_km), 1)))
    stretch[0] = 1
    return Layers(velocity_km_s, stretch * thickness_km, tuple(warnings))


def _top_slowness(data: Branches, rng: np.random.Generator) -> FloatArray:
    """From a line through the shot."""
    x, t = data.of(0)
    if not len(x):
        return data.time_s[0] / data.distance_km[0] / rng.uniform(SLOWEST_COVER, 1, DRAWS)
    slowness, stated_s = x @ t / (x @ x), known_sigma(data.sigma_s[data.branch == 0])
    sigma_s = pick_scatter(data.distance_km, data.time_s) if stated_s is None else np.median(stated_s)
    sigma_s = max(sigma_s, np.sqrt(np.mean((t - slowness * x) ** 2)))
    return slowness * np.exp(rng.normal(0, sigma_s / np.sqrt(t @ t), DRAWS))


def _possible(slowness: FloatArray, intercept_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The velocities and thicknesses of those draws that are layers."""
    faster = (np.diff(slowness, axis=1) < 0).all(axis=1) & (slowness[:, -1] > 1 / FASTEST_KM_S)
    slowness, intercept_s = slowness[faster], intercept_s[faster]
    thickness_km = np.zeros(intercept_s.shape)
    for k in range(intercept_s.shape[1]):
        vertical = np.sqrt(slowness[:, : k + 1] ** 2 - slowness[:, k + 1 : k + 2] ** 2)
        above_s = (thickness_km[:, :k] * vertical[:, :k]).sum(axis=1)
        thickness_km[:, k] = (intercept_s[:, k] / 2 - above_s) / vertical[:, k]
    real = (thickness_km > 0).all(axis=1)
    return 1 / slowness[real], thickness_km[real]
