"""What changes along the line, which flat layers lack and one shot cannot map.

The cover's delay, the Moho's relief, and the slowness of the upper crust, the lower crust and the mantle are
each a Gaussian random field along the line. Times depend on them linearly, so they integrate out: they become
a covariance of the picks' errors, and a covariance of those errors with the Moho's depth at any place. Two
amplitudes, that of the cover and the `roughness` of everything below it, are left for the picks to weigh.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.moho.ground import APPARENT_KM_S, MEAN_CRUST_KM_S, Ground
from refrac_fast.moho.normal_points import NormalPoints

# Basins are some tens of kilometres wide, and this share of the cover's variance lies in features of a few.
BASIN_KM, FINE_KM, FINE_SHARE = 30.0, 6.0, 0.06
# The rest of the amplitudes are for a roughness of 1.
# The Moho's relief has this standard deviation, and these (share of the variance, correlation length in km).
RELIEF_KM, RELIEF_SCALES = 2.1, ((0.92, 150.0), (0.08, 35.0))
# It is less, in proportion, under a crust thinner than this.
THICK_KM = 18.0
# Past the last point that a ray touches, the Moho may also bend away at this slope, of which the picks show nothing.
UNSEEN_SLOPE = 0.02
# Each layer's slowness varies by this share, over this distance.
UPPER_SHARE, LOWER_SHARE, MANTLE_SHARE, VELOCITY_KM = 0.008, 0.006, 0.006, 60.0
# Layers that the model lacks bend each phase in its own way, by this much in s over this range of offsets in km.
LAYERING_S, LAYERING_KM = 0.025, 40.0
# Far Pg fades in the shadow of any slow zone, and what is picked there comes late: by this, in s, at this
# offset in km, and with the square of the offset.
SHADOW_S, SHADOW_KM = 0.04, 100.0
# Where the surface goes down, isostasy brings the Moho up, by 3.5 times as much at sea and 5.6 on land. Trenches
# and basins are not so balanced, hence a smaller mean and a wide deviation. Narrower relief is not balanced at all.
ISOSTASY, ISOSTASY_SIGMA, BALANCED_KM = -3.0, 3.0, 15.0
# The delay of a kilometre of relief is uncertain by this, in s: it may be rock or sediments. Where the sea
# deepens the sediments change too, and the crust's velocity does by this share for each kilometre.
RELIEF_DELAY_S, SLOPE_DELAY_S, SLOPE_VELOCITY_SHARE = 0.06, 0.2, 0.015
# Between soundings the sea floor wanders like a random walk, whose delay gains this variance, in s², a kilometre.
UNSOUNDED_S2_KM = 0.008
# Pn's vertical slowness in the lower crust, in s/km, and how many depths from each end it meets the Moho.
PN_VERTICAL_S_KM, PIERCING_DEPTHS = 0.085, 1.3
# A ray to the Moho spends this share of its way there in the upper crust.
UPPER_LEG_SHARE = 0.4
_NODES = 40


@dataclass(frozen=True)
class Lateral:
    """Covariances of the normal points' times, then of the Moho's depth at some places, last of its slope at the first.

    fixed: what no amplitude scales. cover: for a delay of 1 s. deep: for a roughness of 1.
    mean: what isostasy leads one to expect.
    """

    fixed: FloatArray
    cover: FloatArray
    deep: FloatArray
    mean: FloatArray

    @staticmethod
    def of(data: NormalPoints, grounds: Sequence[Ground], depth_km: float, places_km: FloatArray) -> "Lateral":
        """For a Moho at about `depth_km`. Isostasy counts from the first of `places_km`."""
        nodes_km, relief = _relief_sensitivity(data, depth_km, places_km)
        apart_km = np.abs(nodes_km - nodes_km[:, None])
        moho = relief_km(depth_km, 1.0) ** 2 * sum(
            share * _matern(apart_km / length) for share, length in RELIEF_SCALES
        )
        regional_km = _regional_surface(grounds[0], np.r_[places_km[0], nodes_km])
        isostatic = relief @ (regional_km[1:] - regional_km[0])

        def padded(covariance: FloatArray) -> FloatArray:
            whole = 1e-8 * np.eye(len(relief))
            whole[: len(data), : len(data)] = covariance
            return whole

        shadow_s = (data.phase == "Pg") * SHADOW_S * (data.distance_km / SHADOW_KM) ** 2
        fixed = data.covariance + _surface(data, grounds) + _layering(data, shadow_s)
        layers = _velocities(data, depth_km, nodes_km) + _layering(data, np.full(len(data), LAYERING_S))
        deep = padded(layers) + relief @ moho @ relief.T
        places = len(data) + np.arange(len(places_km))
        deep[places, places] += (UNSEEN_SLOPE * _from_nearest_ray_km(data, depth_km, places_km)) ** 2
        return Lateral(
            fixed=padded(fixed) + ISOSTASY_SIGMA**2 * np.outer(isostatic, isostatic),
            cover=padded(_cover(data)),
            deep=deep,
            mean=ISOSTASY * isostatic,
        )

    def covariance(self, cover_s: float, roughness: float) -> FloatArray:
        return self.fixed + cover_s**2 * self.cover + roughness**2 * self.deep


def relief_km(depth_km: float, roughness: float) -> float:
    """The standard deviation of the Moho's relief about its plane."""
    return roughness * RELIEF_KM * min(depth_km / THICK_KM, 1)


def _matern(apart: FloatArray) -> FloatArray:
    """The Matérn 3/2 correlation, at distances in correlation lengths."""
    return (1 + np.sqrt(3) * apart) * np.exp(-np.sqrt(3) * apart)


def _cover(data: NormalPoints) -> FloatArray:
    """Every ray crosses the cover at both its ends."""
    ends_km = np.r_[data.origin_km, data.end_km]
    apart_km = np.abs(ends_km - ends_km[:, None])
    correlation = (1 - FINE_SHARE) * _matern(apart_km / BASIN_KM) + FINE_SHARE * np.exp(-apart_km / FINE_KM)
    return correlation.reshape(2, len(data), 2, len(data)).sum(axis=(0, 2))


def _touching_km(data: NormalPoints, depth_km: float) -> tuple[FloatArray, FloatArray]:
    """Where each ray meets the Moho and where it leaves it. For PmP both are its midpoint."""
    half_km = data.distance_km / 2
    inset_km = data.direction * np.where(data.phase == "Pn", np.minimum(PIERCING_DEPTHS * depth_km, half_km), half_km)
    return data.origin_km + inset_km, data.end_km - inset_km


def _from_nearest_ray_km(data: NormalPoints, depth_km: float, places_km: FloatArray) -> FloatArray:
    """How far each place lies outside the stretch of the Moho that PmP and Pn touch."""
    touched_km = np.array(_touching_km(data, depth_km))[:, data.phase != "Pg"]
    if not touched_km.size:
        return np.zeros(len(places_km))
    return np.abs(places_km - np.clip(places_km, touched_km.min(), touched_km.max()))


def _relief_sensitivity(data: NormalPoints, depth_km: float, places_km: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nodes along the line, and the derivative of each time, place's depth and slope by the Moho's depth at each."""
    every_km = np.r_[data.origin_km, data.end_km, places_km]
    nodes_km = np.linspace(every_km.min(), every_km.max(), _NODES)

    def at(x_km: FloatArray) -> FloatArray:
        return np.maximum(1 - np.abs(x_km[:, None] - nodes_km) / (nodes_km[1] - nodes_km[0]), 0)

    down_km, up_km = _touching_km(data, depth_km)
    piercing = at(down_km) + at(up_km)
    cosine = 2 * depth_km / np.hypot(data.distance_km, 2 * depth_km)
    reflected = (data.phase == "PmP") * 2 * cosine / MEAN_CRUST_KM_S
    times = reflected[:, None] * at(data.midpoint_km) + PN_VERTICAL_S_KM * (data.phase == "Pn")[:, None] * piercing
    before, after = at(np.clip(places_km[0] + np.array([-0.5, 0.5]) * depth_km, nodes_km[0], nodes_km[-1]))
    return nodes_km, np.vstack([times, at(places_km), (after - before) / depth_km])


def _velocities(data: NormalPoints, depth_km: float, nodes_km: FloatArray) -> FloatArray:
    """From the time that each ray spends in each layer near each node."""
    is_pg, is_pn = data.phase == "Pg", data.phase == "Pn"
    half_km = data.distance_km / 2
    leg_km = np.where(is_pn, np.minimum(PIERCING_DEPTHS * depth_km, half_km), half_km)
    # The distance from the middle of a ray at which it passes from one layer to the next.
    in_mantle_km = half_km - leg_km
    in_lower_km = np.where(is_pg, 0, half_km - UPPER_LEG_SHARE * leg_km)
    crust_s_km = np.where(is_pg, 1, np.hypot(1, depth_km / leg_km)) / MEAN_CRUST_KM_S
    step_km = nodes_km[1] - nodes_km[0]
    edges_km = np.r_[nodes_km - step_km / 2, nodes_km[-1] + step_km / 2] - data.midpoint_km[:, None]
    mantle, lower, whole = (
        np.diff(np.clip(edges_km, -reach[:, None], reach[:, None])) for reach in (in_mantle_km, in_lower_km, half_km)
    )
    correlation = _matern(np.abs(nodes_km - nodes_km[:, None]) / VELOCITY_KM)
    layers = (
        UPPER_SHARE * crust_s_km[:, None] * (whole - lower),
        LOWER_SHARE * crust_s_km[:, None] * (lower - mantle),
        MANTLE_SHARE / APPARENT_KM_S["Pn"] * mantle,
    )
    return np.sum([time_s @ correlation @ time_s.T for time_s in layers], axis=0)


def _layering(data: NormalPoints, amplitude_s: FloatArray) -> FloatArray:
    """Errors of these sizes that each phase of each side has to itself."""
    same = (data.profile == data.profile[:, None]) & (data.phase == data.phase[:, None])
    correlation = np.exp(-np.abs(data.distance_km - data.distance_km[:, None]) / LAYERING_KM)
    return same * correlation * np.outer(amplitude_s, amplitude_s)


def _surface(data: NormalPoints, grounds: Sequence[Ground]) -> FloatArray:
    """The errors of the corrections for relief and water."""
    covariance = np.zeros((len(data), len(data)))
    for index, ground in enumerate(grounds):
        own = data.profile == index
        relief_s = own * RELIEF_DELAY_S * (ground.surface(data.end_km) - ground.level_km)
        covariance += np.outer(relief_s, relief_s)
        if ground.at_sea:
            along_km = data.origin_km[:, None] + (data.direction * data.distance_km)[:, None] * np.linspace(0, 1, 7)
            deeper_km = own[:, None] * (
                _regional_surface(ground, along_km) - _regional_surface(ground, along_km[:, :1])
            )
            in_crust_s = (data.phase != "Pn") * data.distance_km / MEAN_CRUST_KM_S
            for delay_s in (
                SLOPE_DELAY_S * deeper_km[:, -1],
                SLOPE_VELOCITY_SHARE * in_crust_s * deeper_km.mean(axis=1),
            ):
                covariance += np.outer(delay_s, delay_s)
            covariance += np.outer(own, own) * UNSOUNDED_S2_KM * _bridge(data.end_km, ground.surface.x_km)
    return covariance


def _bridge(x_km: FloatArray, known_km: FloatArray) -> FloatArray:
    """The covariance, in km, of a random walk that is known at some points: a Brownian bridge across each gap."""
    far_km = 1e6
    edges_km = np.r_[known_km[0] - far_km, known_km, known_km[-1] + far_km]
    gap = np.searchsorted(known_km, x_km)
    since_km, until_km = x_km - edges_km[gap], edges_km[gap + 1] - x_km
    bridge = np.minimum.outer(since_km, since_km) * np.minimum.outer(until_km, until_km) / (since_km + until_km)
    return bridge * (gap == gap[:, None])


def _regional_surface(ground: Ground, x_km: FloatArray) -> FloatArray:
    """The surface's depth without the relief that is too narrow to be balanced."""
    return ground.surface(x_km[..., None] + np.linspace(-1.5, 1.5, 13) * BALANCED_KM).mean(axis=-1)
