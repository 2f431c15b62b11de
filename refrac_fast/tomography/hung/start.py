"""The mesh and the prior for first arrivals alone, at any scale: a hammer spread, or a crust without its Moho."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.tomography.hung.arrivals import Arrivals
from refrac_fast.tomography.hung.surface import WATER_KM_S, Surface


def without_water(arrivals: Arrivals, surface: Surface, marine: bool) -> FloatArray:
    """The times less the crossing of the water, where a refracted ray is nearly vertical."""
    ends = (arrivals.x_km, arrivals.z_km), arrivals.origins[arrivals.origin].T
    water_km = sum(np.where(surface.floats(x, z) & marine, surface(x) - z, 0) for x, z in ends)
    return arrivals.time_s - 0.95 * water_km / WATER_KM_S
