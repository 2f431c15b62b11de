"""How much of a fitted model to believe: its outliers, and the checkerboard test."""

from dataclasses import replace

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.tomography.hung.fit import Fit, fit_model
from refrac_fast.tomography.hung.noise import own_sigmas
from refrac_fast.tomography.hung.rays import Medium

# A pick is an outlier if it is further from the model than this many times its error.
OUTLIER_SIGMAS = 4.0
# The checkerboard has this many squares along the line, and down the crust.
CHECKERS = (8, 3)
# A mesh is too shallow if more than this share of the rays' length lies on its base.
BASE_SHARE = 0.02


def outliers(fit: Fit) -> BoolArray:
    return np.abs(fit.residual_s) > OUTLIER_SIGMAS * fit.error_s


def reaches_base(fit: Fit) -> bool:
    """Whether a mesh without a Moho is too shallow for its rays."""
    mesh, rays = fit.problem.mesh, fit.rays
    along_base = rays.length_km[rays.row > len(mesh.fine_shares) - 1.1].sum()
    return not mesh.has_moho and bool(along_base > BASE_SHARE * rays.length_km.sum())


def checkerboard(fit: Fit, amplitude: float, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """A pattern put on the model's crust and on its thickness, and what of it comes back; both are like the model.

    The patterned model's times get the picks' own scatter, and are inverted as the picks were, from the fitted model.
    """
    problem, mesh = fit.problem, fit.problem.mesh
    along = np.sin(np.pi * CHECKERS[0] * np.linspace(0, 1, len(mesh.x_km)))
    pattern = np.zeros(mesh.shape)
    pattern[mesh.crust] = amplitude * np.outer(np.sin(np.pi * CHECKERS[1] * mesh.shares), along)
    if mesh.has_moho:
        # A longer wave than the velocities', so that one cannot stand in for the other.
        pattern[mesh.thickness] = amplitude * np.sin(np.pi * (CHECKERS[0] - 3) * np.linspace(0, 1, len(mesh.x_km)))
    arrivals = problem.arrivals[~outliers(fit)]
    noise_s = rng.normal(0, own_sigmas(problem.arrivals, fit.residual_s)[~outliers(fit)])
    arrivals = replace(arrivals, time_s=Medium(mesh, fit.model + pattern).times(arrivals) + noise_s)
    test = replace(problem, prior=replace(problem.prior, mean=fit.model), arrivals=arrivals)
    return pattern, fit_model(test, np.zeros(len(test.prior.field_of))).model - fit.model
