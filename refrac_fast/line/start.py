"""A first guess at the crust's thickness along the line, from each deep pick as if the crust were flat."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.tomography.hung.arrivals import Arrivals, Wave
from refrac_fast.tomography.hung.mesh import smoothed
from refrac_fast.tomography.hung.start import without_water
from refrac_fast.tomography.hung.surface import Surface

# Velocities of an ordinary crust, in km/s: of Pg beyond the cover, the crust's mean, and the mantle's.
PG_KM_S, MEAN_KM_S, MANTLE_KM_S = 6.1, 6.5, 8.0
THICKNESS_RANGE_KM = (4.0, 80.0)
# Pg between these offsets, in km, shows the delay of the cover.
COVER_OFFSETS_KM = (8.0, 40.0)
# A floating crust is thicker by this many km for each km that its surface is higher (Airy 1855).
ROOT_PER_HEIGHT = 5.0
# The guess is smoothed over this share of the line.
SMOOTHING_SHARE = 0.1


def first_thickness(arrivals: Arrivals, surface: Surface, marine: bool, x_km: FloatArray) -> FloatArray:
    """At each of `x_km`, from the arrivals that are named as reflected or as through the mantle."""
    distance, midpoint = arrivals.distance_km, (arrivals.x_km + arrivals.origin_x_km) / 2
    time, width_km = without_water(arrivals, surface, marine), SMOOTHING_SHARE * np.ptp(x_km)
    near = (arrivals.wave == Wave.CRUSTAL) & (distance > COVER_OFFSETS_KM[0]) & (distance < COVER_OFFSETS_KM[1])
    cover_s = np.zeros(len(x_km))
    if near.any():
        delay_s = (time - distance / PG_KM_S)[near]
        cover_s = np.maximum(_running_median(midpoint[near], delay_s, np.ones(len(delay_s)), x_km, width_km), 0)
    time = time - (np.interp(arrivals.x_km, x_km, cover_s) + np.interp(arrivals.origin_x_km, x_km, cover_s)) / 2
    reflected, deep = arrivals.wave == Wave.REFLECTED, np.isin(arrivals.wave, [Wave.REFLECTED, Wave.MANTLE])
    by_reflection = np.sqrt(np.maximum((time * MEAN_KM_S) ** 2 - distance**2, 0)) / 2
    by_delay = (time - distance / MANTLE_KM_S) / (2 * np.sqrt(MEAN_KM_S**-2 - MANTLE_KM_S**-2))
    # A few kilometres of cover were taken off with its delay.
    thickness = np.where(reflected, by_reflection, by_delay) + np.interp(midpoint, x_km, cover_s)
    thickness = thickness.clip(*THICKNESS_RANGE_KM)
    # The further a ray runs for its depth, the more a wrong velocity moves the guess.
    weight = 1 / (1 + (distance / (4 * np.median(thickness[deep]))) ** 4)
    # Where no pick is near, the crust is taken to float.
    floating_km = -ROOT_PER_HEIGHT * smoothed(surface(x_km), x_km, width_km)
    anomaly_km = (thickness - np.interp(midpoint, x_km, floating_km))[deep]
    guess_km = floating_km + _running_median(midpoint[deep], anomaly_km, weight[deep], x_km, width_km)
    return guess_km.clip(*THICKNESS_RANGE_KM)


def _running_median(
    place: FloatArray, value: FloatArray, weight: FloatArray, x_km: FloatArray, width_km: float
) -> FloatArray:
    order = np.argsort(value)[:: len(value) // 2000 + 1]
    nearness = weight[order] / (1 + ((place[order] - x_km[:, None]) / width_km) ** 2) ** 2
    total = np.cumsum(nearness, axis=1)
    median = value[order][(total < total[:, -1:] / 2).sum(axis=1)]
    return smoothed(median, x_km, width_km)
