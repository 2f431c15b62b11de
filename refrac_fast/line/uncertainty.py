"""From a fit and the models around it to the Moho with its band, and the ambiguity."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.core.estimate import Z_95
from refrac_fast.core.picks import Picks
from refrac_fast.ensembles.estimates import INTERVAL_QUANTILES
from refrac_fast.ensembles.factors import Ambiguity, analyse_ambiguity
from refrac_fast.line.prior import CRYSTALLINE_KM_S
from refrac_fast.tomography.hung.appraisal import outliers
from refrac_fast.tomography.hung.arrivals import Wave
from refrac_fast.tomography.hung.fit import Fit
from refrac_fast.tomography.hung.mesh import FINE_X, Mesh

# A ray fixes the Moho within this many cells of where it meets it: about a Fresnel zone.
FRESNEL_CELLS = 2.0
# A smooth model spreads the cover's delay over more depth than a sharp basement does, and so has its Moho too deep:
# by this many km times the root of the delay in s. It was fitted on random synthetic crusts.
SMOOTHING_BIAS_KM = 0.27
# What no smooth member has adds a standard deviation of this share of that bias, and of this share of the thickness.
BIAS_DOUBT, THICKNESS_DOUBT = 0.6, 0.002
# First arrivals hide a crust's lowest layer. Beyond this many thicknesses from any PmP, that adds this share of one.
RAY_REACH, HIDDEN_LAYER_DOUBT = 2.0, 0.06
# As far from any Pn too, the Moho is only known to lie under the rays of Pg, which adds this share.
UNSEEN_DOUBT = 0.12
# Weak and distorted waves are picked late against Pg, all alike, by about this many times a pick's sigma.
# Near the critical angle, each second of that moves the Moho by so many km.
ONSET_DOUBT, DEPTH_KM_PER_S = 1.5, 6.0
# The factor analysis looks at the crust at this many places.
PLACES = 4


@dataclass(frozen=True)
class Moho:
    """At each column: the best depth and its 95 % band. `members_km` is (models, columns)."""

    z_km: FloatArray
    low_km: FloatArray
    high_km: FloatArray
    members_km: FloatArray


def moho_of(fit: Fit, unknowns: FloatArray, picks: Picks) -> Moho:
    """From the models with the `unknowns`, allowing for the errors that they all share."""
    mesh, bias_km = fit.problem.mesh, SMOOTHING_BIAS_KM * np.sqrt(_cover_delay_s(fit))
    last_rows = fit.problem.prior.last_row(unknowns[:, : fit.problem.clocks.start])
    members = np.array([mesh.base_km(row[None])[::FINE_X] for row in last_rows])
    best, members = mesh.base_km(fit.model)[::FINE_X] - bias_km, members - bias_km
    thickness_km = np.exp(fit.model[-1])
    unreflected, unseen = (
        np.minimum(_distance_km(fit, rays) / (RAY_REACH * thickness_km), 1) ** 2
        for rays in (fit.rays.wave == Wave.REFLECTED, fit.rays.wave != Wave.CRUSTAL)
    )
    share = THICKNESS_DOUBT + HIDDEN_LAYER_DOUBT * unreflected + UNSEEN_DOUBT * unseen
    structure_km = np.hypot(share * thickness_km, BIAS_DOUBT * bias_km)
    doubt = Z_95 * np.hypot(structure_km, DEPTH_KM_PER_S * _onset_doubt_s(fit, picks))
    low, high = np.quantile(members, INTERVAL_QUANTILES, axis=0)
    above, below = (np.hypot(np.maximum(reach, 0), doubt) for reach in (best - low, high - best))
    return Moho(best, best - above, best + below, members)


def _onset_doubt_s(fit: Fit, picks: Picks) -> float:
    """Of the deep waves, if they were picked automatically: such picks, and no others, have a signal-to-noise ratio."""
    rows = fit.problem.arrivals.row[fit.rays.wave[fit.problem.bins.of_pick] != Wave.CRUSTAL]
    automatic = rows[np.isfinite(picks.snr[rows] + picks.sigma_s[rows])]
    return ONSET_DOUBT * float(np.median(picks.sigma_s[automatic])) if 2 * len(automatic) > len(rows) else 0.0


def _cover_delay_s(fit: Fit) -> FloatArray:
    """How much later a vertical ray is for the rock that is slower than crystalline crust."""
    mesh = fit.problem.mesh
    excess = np.maximum(np.exp(-fit.model[mesh.crust]) - 1 / CRYSTALLINE_KM_S[0], 0)
    return (mesh.base_km(fit.model) - mesh.fine_surface_km)[::FINE_X] * np.trapezoid(excess, mesh.shares, axis=0)


def constrained(fit: Fit) -> BoolArray:
    """The columns near which a PmP or Pn ray meets the Moho."""
    return _distance_km(fit, fit.rays.wave != Wave.CRUSTAL) <= FRESNEL_CELLS * fit.problem.mesh.dx_km


def _distance_km(fit: Fit, chosen: BoolArray) -> FloatArray:
    """From each column to the nearest place where one of the `chosen` rays, of picks that fit, meets the Moho."""
    mesh, rays, bins = fit.problem.mesh, fit.rays, fit.problem.bins
    counts = chosen & (np.bincount(bins.of_pick, outliers(fit)) < bins.counts / 2)
    meets = np.unique(rays.column[counts[rays.ray] & (rays.row == len(mesh.fine_shares) - 1)].round()) / FINE_X
    return mesh.dx_km * np.abs(meets - np.arange(len(mesh.x_km))[:, None]).min(axis=1, initial=np.inf)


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
