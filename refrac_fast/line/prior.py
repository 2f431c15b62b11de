"""What a crust may be like before the picks are seen: its mean, and the fields by which it may depart from that."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.tomography.hung.mesh import FINE_X, MANTLE_ROWS, Mesh, smoothed
from refrac_fast.tomography.hung.prior import Field, Prior, matern

# The crystalline crust at its top and at its base (Christensen & Mooney 1995; White et al. 1992), in km/s.
CRYSTALLINE_KM_S = (6.0, 7.0)
# By how much ln velocity is lower at the surface, and over what depth in km that fades: on land, and under the sea.
LAND_COVER, SEA_COVER = (0.25, 1.0), (1.1, 1.6)
# Under this much water, in km, the sea's cover holds in full.
SHELF_KM = 0.2
MANTLE_KM_S, MANTLE_GRADIENT_PER_S = 8.0, 0.003
# Sediments and weathering change the velocity down to about this depth, in km.
COVER_KM = 3.0
# The crust's strength carries relief narrower than about this, in km.
FLEXURE_KM = 30.0


def crustal_prior(mesh: Mesh, thickness_km: FloatArray, smoothing: float = 1.0) -> Prior:
    """`thickness_km` is a first guess at each column. `smoothing` multiplies the fields' lengths along x.

    Amplitudes are in ln velocity and ln thickness. They are only expectations, which the fit revises.
    """
    rows = np.linspace(0, 1, mesh.crust_rows)
    cover = np.exp(-mesh.shares / np.mean(COVER_KM / thickness_km))
    one, mantle_rows = np.ones((1, 1)), np.linspace(0, 1, MANTLE_ROWS)

    def along(length_km: float) -> FloatArray:
        return matern(mesh.x_km, smoothing * length_km)

    def down(length: float, envelope: FloatArray | float = 1.0) -> FloatArray:
        return matern(rows, length) * np.outer(envelope, envelope)

    fields = [
        Field.of("profile", mesh.crust, 0.03, down(0.25, 1 + 6 * cover), along(np.inf), 0.9999),
        Field.of("crust", mesh.crust, 0.025, down(0.4), along(100)),
        Field.of("texture", mesh.crust, 0.008, down(0.2), along(20), 0.97),
        Field.of("basins", mesh.crust, 0.2, down(0.3, cover), along(60)),
        Field.of("cover", mesh.crust, 0.12, down(0.25, cover), along(10), 0.99),
        Field.of("mantle", mesh.mantle, 0.015, matern(mantle_rows, 2.0), along(150)),
        Field.of("crustal thickness", mesh.thickness, 0.35, one, along(250), 0.99999),
        Field.of("Moho relief", mesh.thickness, 0.05, one, along(40), 0.9995),
        Field.of("Moho roughness", mesh.thickness, 0.008, one, along(10)),
        Field.of("isostasy", mesh.thickness, 0.2, one, np.outer(*[_regional_relief_km(mesh)] * 2)),
    ]
    return Prior(_mean(mesh, thickness_km), fields)


def _regional_relief_km(mesh: Mesh) -> FloatArray:
    """Thick crust floats high (Airy 1855), so its thickness may follow this. The picks say how closely."""
    regional_km = smoothed(mesh.datum_km[::FINE_X], mesh.x_km, FLEXURE_KM)
    return regional_km - regional_km.mean()


def _mean(mesh: Mesh, thickness_km: FloatArray) -> FloatArray:
    """The thickness is one number, so that where no ray goes the interval owes nothing to the first guess."""
    mean, depth_km = np.empty(mesh.shape), np.outer(mesh.shares, thickness_km)
    at_sea = np.clip(mesh.datum_km[::FINE_X] / SHELF_KM, 0, 1) * mesh.marine
    land, sea = (drop * np.exp(-depth_km / fading_km) for drop, fading_km in (LAND_COVER, SEA_COVER))
    mean[mesh.crust] = np.log(np.interp(mesh.shares, [0, 1], CRYSTALLINE_KM_S))[:, None] - land - at_sea * (sea - land)
    below_km = mesh.fine_mantle_km[-1] * np.linspace(0, 1, MANTLE_ROWS) ** 2
    mean[mesh.mantle] = np.log(MANTLE_KM_S + MANTLE_GRADIENT_PER_S * below_km)[:, None]
    mean[mesh.thickness] = np.log(thickness_km).mean()
    return mean
