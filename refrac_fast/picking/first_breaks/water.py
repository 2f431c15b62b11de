"""The direct wave through the sea, between an air gun and an instrument under it."""

import numpy as np

from refrac_fast.core.arrays import BoolArray, sides
from refrac_fast.core.gather import Gather
from refrac_fast.core.picks import Picks
from refrac_fast.picking.first_breaks.spread import is_borehole, slant_distances

# Sound's mean velocity through the sea lies between the first and the last.
SLOWEST_KM_S, USUAL_KM_S, FASTEST_KM_S = 1.45, 1.5, 1.54
# A source at sea is towed no deeper than this, and an instrument lies at least this much lower; in km.
DEEPEST_SOURCE_KM, LEAST_WATER_KM = 0.05, 0.01


def is_water_wave(gather: Gather, picks: Picks) -> BoolArray:
    """Which of the gather's first breaks, one a trace, came straight through the water.

    They are those that fit the slant distance at the water's velocity, from the shot outwards
    until a refraction overtakes.
    """
    distance_km, sigma_s = slant_distances(gather), np.nan_to_num(picks.sigma_s)
    fits = picks.ok & crosses_water(gather) & (picks.time_s >= distance_km / FASTEST_KM_S - sigma_s)
    # An onset is read a little late, the more so in shallow water.
    fits &= picks.time_s <= distance_km / SLOWEST_KM_S + 4 * sigma_s
    if fits.any():
        # The nearest traces show how late, and so where a refraction has begun to lead.
        late_s = picks.time_s - distance_km / USUAL_KM_S
        nearest = np.argsort(np.where(fits, distance_km, np.inf))[: (fits.sum() + 1) // 2]
        fits &= late_s > np.median(late_s[nearest]) - sigma_s
    water = np.full(len(gather), False)
    for rows in sides(gather.offset_km).values():
        votes = np.cumsum(np.where(fits[rows], 1, -1) * picks.ok[rows])
        if votes.max() > 0:
            direct = rows[: votes.argmax() + 1]
            water[direct] = picks.ok[direct]
    return water


def crosses_water(gather: Gather) -> BoolArray:
    """Which traces have one end at the sea's surface and the other under it, or a source above the sea floor."""
    upper_km, lower_km = np.sort([gather.source_z_km, gather.receiver_z_km], axis=0)
    towed = (upper_km >= 0) & (upper_km <= DEEPEST_SOURCE_KM) & (lower_km - upper_km >= LEAST_WATER_KM)
    afloat = (upper_km >= 0) & (gather.source_surface_z_km - gather.source_z_km >= LEAST_WATER_KM)
    return afloat if is_borehole(gather) else afloat | towed
