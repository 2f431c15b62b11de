"""Love-wave velocities beside disba, and their inversion beside SciPy on disba."""

from functools import partial

import disba
import numba
import numpy as np
import pytest
from scipy.optimize import least_squares

import refrac_fast as rf
from refrac_fast.kernels import love_phase_velocity

surf96 = disba.surf96
# Steps of disba's search for a root, in km/s. Its default is the last; a longer one is faster, but may skip a mode.
STEPS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005)
PERIOD, DENSITY = np.arange(13.0, 27), np.array([1.9, 2.7])


@numba.njit
def disba_velocities(thickness, vs, density, period, step):
    """Its compiled routine over many models, with no Python between them. 0 where it finds no root."""
    found = np.zeros((len(vs), len(period)))
    for k in range(len(vs)):
        try:  # noqa: SIM105 (Numba has no suppress)
            found[k] = surf96(period, thickness[k], 1.8 * vs[k], vs[k], density[k], 0, 0, 1, step, 0.025)
        except Exception:
            pass
    return found


@pytest.mark.parametrize("layers", [2, 10])
def test_velocities_beside_disba(race, layers):
    """disba takes the longest step at which it gets as many models right as with its default, to 1 %."""
    rng, period = np.random.default_rng(0), np.geomspace(2, 50, 30)
    vs = np.sort(rng.uniform(2, 4.6, (1000, layers))) + 0.5 * (np.arange(layers) == layers - 1)
    models = rng.uniform(0.5, 1.5, vs.shape) * 35 / (layers - 1), vs, 0.6 * vs + 0.6, period
    ours, peer = partial(love_phase_velocity, *models), partial(disba_velocities, *models)
    right = {step: np.mean(np.abs(peer(step) - ours()).max(axis=1) < 1e-4) for step in STEPS}
    step = next(step for step in STEPS if right[step] >= right[STEPS[-1]] - 0.01)
    race(f"love_phase_velocity, {layers} layers / disba, step {step}", ours, partial(peer, step), 5)
    assert right[step] > 0.95


@pytest.fixture(scope="module")
def problem():
    """Our inversion, its bounds and its tolerance, and disba's residuals for rows of (Vs1, Vs2, H1)."""
    noise = np.random.default_rng(0).normal(0, 0.005, len(PERIOD))
    velocity = love_phase_velocity([5.57], [2.24, 3.85], DENSITY, PERIOD)[0] + noise
    layers = [rf.ShearBounds(None, (1, 40), 1.9), rf.ShearBounds(density_g_cm3=2.7)]
    invert = partial(rf.invert_love, rf.DispersionCurve(PERIOD, velocity, 0.005), layers=layers)
    found = invert()

    def residuals(points):
        thickness, vs = points[:, [2, 2]].copy(), points[:, :2].copy()
        return disba_velocities(thickness, vs, np.tile(DENSITY, (len(vs), 1)), PERIOD, 0.05) - velocity

    residuals(np.array([[2.0, 4, 5]]))
    return invert, np.array([*(each.vs_km_s for each in found.bounds), (1, 40)]), found.tolerance_km_s, residuals


def test_inversion_beside_differential_evolution(beside_evolution, problem):
    invert, bounds, tolerance, residuals = problem

    def misfit(population):
        return np.sqrt(np.mean(residuals(population.T) ** 2, axis=1))

    name = "invert_love, an accepted run / differential_evolution on disba"
    beside_evolution(name, invert, misfit, bounds, tolerance, 50, vectorized=True)


def test_inversion_beside_least_squares(report, seconds, problem):
    """With three unknowns, descent from random starts is SciPy's quickest way to a model that fits."""
    invert, bounds, tolerance, residuals = problem
    low, high = bounds.T

    class Fitted(Exception):
        pass

    def residual(point):
        (values,) = residuals(point[None])
        if np.sqrt(np.mean(values**2)) <= tolerance:
            raise Fitted
        return values

    def jacobian(point):
        steps = 1e-3 * (high - low)
        values = residuals(np.vstack([point, point + np.diag(steps)]))
        return (values[1:] - values[0]).T / steps

    def descend():
        accepted = 0
        for start in np.random.default_rng(0).uniform(low, high, (60, 3)):
            try:
                least_squares(residual, start, jacobian, (low, high), x_scale=high - low, max_nfev=40)
            except Fitted:
                accepted += 1
        return accepted

    ours, theirs = seconds(invert) / len(invert()), seconds(descend) / descend()
    note = f"{1000 * ours:.3g} ms against {1000 * theirs:.3g} ms"
    report("invert_love, an accepted run / least_squares on disba", theirs / ours, note=note)
    assert descend() > 10
