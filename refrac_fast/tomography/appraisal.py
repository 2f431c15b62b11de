"""How much of a tomogram to believe: a checkerboard test, and a bootstrap."""

from dataclasses import replace

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.ensembles.seeds import run_blocks
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.tomography.grid import Grid
from refrac_fast.tomography.iteration import Fit, Scheme, iterate, ray_lengths
from refrac_fast.tomography.times import Times

# The checkerboard: its share of the velocity, and its squares along the grid's longer side.
CHECKER_AMPLITUDE, CHECKERS = 0.1, 8


def checkerboard(grid: Grid, times: Times, fit: Fit, scheme: Scheme, seed: int) -> tuple[FloatArray, FloatArray]:
    """A pattern of relative velocity put on the tomogram, and what of it comes back through noise like the misfit."""
    width, height = grid.nx * grid.dx_km, grid.nz * grid.dz_km
    across, down = (max(round(CHECKERS * side / max(width, height)), 3) for side in (width, height))
    waves = np.sin(np.pi * down * (grid.z_km - grid.top_km) / height)[:, None] * np.sin(
        np.pi * across * (grid.x_km - grid.left_km) / width
    )
    pattern = CHECKER_AMPLITUDE * np.sign(waves).ravel()
    slowness = fit.slowness / (1 + pattern)
    noisy = ray_lengths(grid, times, slowness, scheme) @ slowness + _noise(
        times, fit, keyed_generator(seed, "checkerboard")
    )
    # The noise is known here, so the inversion stops at it, as it would with stated errors.
    sigma = np.ones(len(noisy)) if times.sigma_s is None else times.sigma_s
    sigma = sigma * np.sqrt(np.mean(((times.time_s - fit.lengths @ fit.slowness) / sigma) ** 2)) + 1e-9 * times.time_s
    found = iterate(grid, replace(times, time_s=noisy, sigma_s=sigma), fit.slowness, scheme)
    return pattern, fit.slowness / found.slowness - 1


def bootstrap(grid: Grid, times: Times, fit: Fit, scheme: Scheme, count: int, seed: int) -> FloatArray:
    """Each cell's standard deviation of velocity over inversions of the fitted times plus redrawn residuals.

    It is the scatter that noise causes. What smoothing leaves out is for the checkerboard to show.
    """

    def velocity(rng: np.random.Generator, _count: int) -> FloatArray:
        noisy = fit.lengths @ fit.slowness + _noise(times, fit, rng)
        return 1 / iterate(grid, replace(times, time_s=noisy), fit.start, replace(scheme, jobs=1)).slowness

    total, squares = np.zeros((2, len(fit.slowness)))
    for found in run_blocks(velocity, count, seed, scheme.jobs, block=1, stream="bootstrap"):
        total += found - 1 / fit.slowness
        squares += (found - 1 / fit.slowness) ** 2
    return np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1))


def _noise(times: Times, fit: Fit, rng: np.random.Generator) -> FloatArray:
    sigma = 1.0 if times.sigma_s is None else times.sigma_s
    scaled = (times.time_s - fit.lengths @ fit.slowness) / sigma
    return sigma * rng.choice(scaled - scaled.mean(), len(scaled))
