"""The mesh and the prior for first arrivals alone, at any scale: a hammer spread, or a crust without its Moho."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.tomography.grid import DEPTH_MARGIN, DEPTH_SHARES
from refrac_fast.tomography.hung.arrivals import Arrivals
from refrac_fast.tomography.hung.mesh import Mesh
from refrac_fast.tomography.hung.prior import Field, Prior, matern
from refrac_fast.tomography.hung.surface import WATER_KM_S, Surface
from refrac_fast.tomography.start import DepthProfile, line_profile
from refrac_fast.tomography.times import Times

# The usual mesh has two columns for each station, as shots stand between them, within these limits; and so many rows.
COLUMNS, ROWS = (40, 120), 16
# What a user may ask for.
FEWEST_CELLS, MOST_CELLS, MOST_ROWS = 4, 1000, 64
# Soil and weathering fade over this share of the mesh's depth.
COVER_SHARE = 0.25


def without_water(arrivals: Arrivals, surface: Surface, marine: bool) -> FloatArray:
    """The times less the crossing of the water, where a refracted ray is nearly vertical."""
    ends = (arrivals.x_km, arrivals.z_km), arrivals.origins[arrivals.origin].T
    water_km = sum(np.where(surface.floats(x, z) & marine, surface(x) - z, 0) for x, z in ends)
    return arrivals.time_s - 0.95 * water_km / WATER_KM_S


def first_arrival_setup(
    arrivals: Arrivals,
    surface: Surface,
    marine: bool,
    cell_km: float | None = None,
    rows: int | None = None,
    smoothing: float = 1.0,
    depth_km: float | None = None,
    profile: DepthProfile | None = None,
) -> tuple[Mesh, Prior]:
    """The prior's mean is `profile`; by default the one that fits a smooth curve through all the times."""
    distance = arrivals.distance_km
    ends = np.column_stack([0 * distance, distance])
    time = np.maximum(without_water(arrivals, surface, marine), 0.1 * arrivals.time_s)
    fitted = line_profile(Times(0 * ends, ends, time, None))
    depth_km = depth_km or float(np.clip(DEPTH_MARGIN * fitted[0][-1], *np.multiply(DEPTH_SHARES, distance.max())))
    stations, z_km = np.vstack([np.column_stack([arrivals.x_km, arrivals.z_km]), arrivals.origins]).T
    depth_km = max(depth_km, DEPTH_MARGIN * float(np.max(z_km - surface(stations))))
    usual_km = np.clip(np.quantile(np.diff(np.unique(stations)), 0.6) / 2, *np.ptp(stations) / np.array(COLUMNS[::-1]))
    mesh = Mesh(
        columns_over(arrivals, cell_km or usual_km), checked_rows(rows or ROWS), surface, marine, depth_km, False
    )
    mean = np.log(np.interp(mesh.shares * depth_km, *(profile or fitted)))[:, None].repeat(len(mesh.x_km), axis=1)
    even, cover = np.linspace(0, 1, mesh.crust_rows), np.exp(-mesh.shares / COVER_SHARE)

    def field(name: str, amplitude: float, down: float, along_km: float, envelope: FloatArray) -> Field:
        vertical = matern(even, down) * np.outer(envelope, envelope)
        return Field.of(name, mesh.crust, amplitude, vertical, matern(mesh.x_km, smoothing * along_km), 0.99)

    # Amplitudes go with how much the velocity changes with depth: tenfold in soil, and by a third in a crust.
    contrast = max(float(np.ptp(mean)), 0.3)
    fields = [
        field("profile", 0.05 * contrast, 0.3, np.inf, 1 + 3 * cover),
        field("broad", 0.06 * contrast, 0.6, 2.0 * depth_km, 1 + cover),
        field("lenses", 0.07 * contrast, 0.15, 0.3 * depth_km, np.sqrt(cover)),
        field("cover", 0.2 * contrast, 0.2, 4 * mesh.dx_km, cover**4),
    ]
    return mesh, Prior(mean, fields)


def columns_over(arrivals: Arrivals, cell_km: float) -> FloatArray:
    """Evenly spaced, and a little beyond the last sensors."""
    ends = np.r_[arrivals.x_km, arrivals.origins[:, 0]]
    cells = np.ptp(ends) / cell_km if cell_km > 0 else 0
    if not FEWEST_CELLS <= cells <= MOST_CELLS:
        raise InputError(
            f"cells of {cell_km:g} km cut this line of {np.ptp(ends):.4g} km into {cells:.3g}; "
            f"give a length in km that makes {FEWEST_CELLS} to {MOST_CELLS}"
        )
    return np.linspace(ends.min() - cell_km / 2, ends.max() + cell_km / 2, round(cells) + 2)


def checked_rows(rows: int) -> int:
    if not 4 <= rows <= MOST_ROWS:
        raise InputError(f"the mesh is to have {rows} rows; give 4 to {MOST_ROWS}")
    return rows
