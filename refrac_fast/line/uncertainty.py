"""From a fit and the models around it to the Moho's band, the velocities' sigmas, and the ambiguity."""

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, evenly_spread
from refrac_fast.core.estimate import Z_95
from refrac_fast.ensembles.estimates import from_columns
from refrac_fast.ensembles.factors import Ambiguity, analyse_ambiguity
from refrac_fast.line.prior import CRYSTALLINE_KM_S
from refrac_fast.tomography.hung.appraisal import outliers
from refrac_fast.tomography.hung.arrivals import Wave
from refrac_fast.tomography.hung.fit import Fit
from refrac_fast.tomography.hung.images import Raster
from refrac_fast.tomography.hung.mesh import FINE_X, Mesh

# A ray fixes the Moho within this many cells of where it meets it: about a Fresnel zone.
FRESNEL_CELLS = 2.0
# Real boundaries are sharp and may hide layers, which no smooth member has. That moves the Moho by about this share
# of the crust's thickness, and by this many km for each second that the cover delays a vertical ray.
HIDDEN_SHARE, HIDDEN_KM_PER_S = 0.005, 0.45
# The sigmas of the image are taken from no more than this many models.
MOST_IMAGED = 200
# The factor analysis looks at the crust at this many places.
PLACES = 4


def moho_depths(fit: Fit, unknowns: FloatArray) -> FloatArray:
    """(models, columns) for unknowns (models, unknowns)."""
    blocks = np.array_split(unknowns, len(unknowns) // 500 + 1)
    return np.array(
        [fit.problem.mesh.base_km(model)[::FINE_X] for block in blocks for model in fit.problem.model(block)]
    )


def moho_band(fit: Fit, depths_km: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The members' 95 % interval, widened by the error of a smooth model."""
    mesh, best = fit.problem.mesh, fit.problem.mesh.base_km(fit.model)[::FINE_X]
    thickness = best - mesh.fine_surface_km[::FINE_X]
    excess = np.maximum(np.exp(-fit.model[mesh.crust]) - 1 / CRYSTALLINE_KM_S[0], 0)
    cover_s = thickness * np.trapezoid(excess, mesh.shares, axis=0)
    hidden = Z_95 * np.hypot(HIDDEN_SHARE * thickness, HIDDEN_KM_PER_S * cover_s)
    low, high = np.array([(each.low, each.high) for each in from_columns(depths_km)]).T
    return best - np.hypot(np.maximum(best - low, 0), hidden), best + np.hypot(np.maximum(high - best, 0), hidden)


def constrained(fit: Fit) -> BoolArray:
    """The columns near which a PmP or Pn ray, of picks that fit, meets the Moho."""
    mesh, rays, bins = fit.problem.mesh, fit.rays, fit.problem.bins
    counts = (rays.wave != Wave.CRUSTAL) & (np.bincount(bins.of_pick, outliers(fit)) < bins.counts / 2)
    meets = np.unique(rays.column[counts[rays.ray] & (rays.row == len(mesh.fine_shares) - 1)].round()) / FINE_X
    return (np.abs(meets - np.arange(len(mesh.x_km))[:, None]) <= FRESNEL_CELLS).any(axis=1)


def velocity_sigma(fit: Fit, raster: Raster, unknowns: FloatArray) -> FloatArray:
    """At fixed depths, so that near the Moho it holds the doubt of which side a point is on."""
    models = fit.problem.model(unknowns[evenly_spread(len(unknowns), MOST_IMAGED)])
    return np.std([raster.velocity_km_s(model) for model in models], axis=0)


def ambiguity(fit: Fit, unknowns: FloatArray, where: BoolArray) -> tuple[FloatArray, Ambiguity | None]:
    """The members' mean crustal velocity and thickness at a few of the columns `where`, and their factors."""
    mesh = fit.problem.mesh
    if not where.any():
        return np.empty((0, 0)), None
    columns = np.unique(np.flatnonzero(where)[((np.arange(PLACES) + 0.5) / PLACES * where.sum()).astype(int)])
    blocks = np.array_split(unknowns, len(unknowns) // 500 + 1)
    solutions = np.vstack([_bulk(mesh, fit.problem.model(block)[..., columns]) for block in blocks])
    names = [f"{letter} at {x:.0f} km" for letter in "VH" for x in mesh.x_km[columns]]
    return solutions, analyse_ambiguity(solutions, names, [name[0] == "H" for name in names])


def _bulk(mesh: Mesh, models: FloatArray) -> FloatArray:
    velocity = 1 / np.trapezoid(np.exp(-models[:, mesh.crust]), mesh.shares, axis=1)
    return np.hstack([velocity, np.exp(models[:, -1])])
