"""The Love-wave inversion beside SciPy on disba."""

import disba
import numpy as np

import refrac_fast as rf
from refrac_fast.kernels import love_phase_velocity


def test_love_beside_differential_evolution(beside_evolution):
    period, density = np.arange(13.0, 27), np.array([1.9, 2.7])
    velocity = love_phase_velocity([5.57], [2.24, 3.85], density, period)[0] + np.random.default_rng(0).normal(
        0, 0.005, 14
    )
    curve, layers = (
        rf.DispersionCurve(period, velocity, 0.005),
        [rf.ShearBounds(None, (1, 40), 1.9), rf.ShearBounds(density_g_cm3=2.7)],
    )
    found = rf.invert_love(curve, layers=layers)

    def misfit(point):
        try:
            roots = disba.PhaseDispersion(point[[2, 2]], 1.8 * point[:2], point[:2], density)(
                period, wave="love"
            ).velocity
        except disba.DispersionError:
            return 10
        return np.sqrt(np.mean((roots - velocity) ** 2)) if len(roots) == len(period) else 10

    bounds = [each.vs_km_s for each in found.bounds] + [(1, 40)]
    name = "invert_love, an accepted run / differential_evolution on disba"
    beside_evolution(name, lambda: rf.invert_love(curve, layers=layers), misfit, bounds, found.tolerance_km_s, 50)
