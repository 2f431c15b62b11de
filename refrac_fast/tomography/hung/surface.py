"""The ground or the sea floor along a line, and which sensors float above it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks

WATER_KM_S = 1.5
# Air guns and streamers are towed no deeper than this.
TOWED_KM = 0.05
# A sensor this far above the sea floor is in the water; less may be an error of the depths.
AFLOAT_KM = 0.01
# No shot hole is deeper than this, so a source further under its receivers is an instrument on the sea floor.
DEEPEST_HOLE_KM = 0.25
# A line is at sea if this share of its sources, or of its receivers, is afloat.
MARINE_SHARE = 0.1


@dataclass(frozen=True)
class Surface:
    """Depth below the datum against x, linear between the points and level beyond them."""

    x_km: FloatArray
    z_km: FloatArray
    warnings: tuple[str, ...] = ()

    @staticmethod
    def through(x_km: ArrayLike, z_km: ArrayLike) -> "Surface":
        """Points may come in any order; those at one x are averaged."""
        x, z = np.asarray(x_km, float), np.asarray(z_km, float)
        if x.ndim != 1 or x.shape != z.shape or not len(x) or not np.isfinite(x + z).all():
            raise InputError("the surface must be finite points of x and z, in km")
        places, index = np.unique(x, return_inverse=True)
        return Surface(places, np.bincount(index, z) / np.bincount(index))

    def __call__(self, x_km: ArrayLike) -> FloatArray:
        return np.interp(np.asarray(x_km, float), self.x_km, self.z_km)

    def floats(self, x_km: FloatArray, z_km: FloatArray) -> BoolArray:
        """Which sensors are in the water: under sea level, and clear of the floor."""
        return (z_km > -AFLOAT_KM / 2) & (z_km < self(x_km) - AFLOAT_KM)


def as_surface(surface: Surface | ArrayLike) -> Surface:
    """From rows of (x, z), or from a pair of arrays x and z."""
    if isinstance(surface, Surface):
        return surface
    points = np.asarray(surface, float)
    if points.ndim != 2 or 2 not in points.shape:
        raise InputError(f"the surface has the shape {points.shape}; give rows of x and z, in km")
    is_pair = points.shape[1] != 2 or isinstance(surface, tuple)
    return Surface.through(*(points if is_pair else points.T))


def is_marine(picks: Picks, surface: Surface) -> bool:
    ends = (picks.source_x_km, picks.source_z_km), (picks.receiver_x_km, picks.receiver_z_km)
    return any(np.mean(surface.floats(x, z) & (z < TOWED_KM)) >= MARINE_SHARE for x, z in ends)


def settle_surface(picks: Picks, given: Surface | None) -> tuple[Picks, Surface, list[str]]:
    """The picks with depths for their ends, the surface, and what had to be assumed."""
    if given is None:
        surface = surface_from_sensors(picks)
        rough = "the sea floor is drawn straight between the instruments; give the bathymetry with --surface"
        return picks, surface, [rough] if is_marine(picks, surface) else []
    if picks.source_z_km.any() or picks.receiver_z_km.any():
        return picks, given, [*given.warnings, *_disagreements(picks, given)]
    picks, warnings = _draped(picks, given)
    return picks, given, [*given.warnings, *warnings]


def surface_from_sensors(picks: Picks) -> Surface:
    """Through the sensors that are neither afloat nor buried."""
    # As complex numbers, points are sorted many times faster than as rows.
    sources, receivers = (
        np.unique(np.column_stack(end).view(complex)).view(float).reshape(-1, 2).T
        for end in ((picks.source_x_km, picks.source_z_km), (picks.receiver_x_km, picks.receiver_z_km))
    )
    towed = ((receivers[1] > 0) & (receivers[1] < TOWED_KM)).all() and not np.ptp(receivers[1])
    grounded = [
        _not_afloat(receivers, Surface.through(*sources), 2 * AFLOAT_KM if towed else DEEPEST_HOLE_KM),
        _not_afloat(sources, Surface.through(*receivers), 2 * AFLOAT_KM),
    ]
    many, few = sorted(grounded, key=lambda points: -points.shape[1])
    if not many.size:
        many = receivers
    # The rarer kind of sensor may be in holes, so it counts only where it stands higher or the other is absent.
    main = Surface.through(*many)
    adds = (few[1] < main(few[0])) | (few[0] < main.x_km[0]) | (few[0] > main.x_km[-1])
    return Surface.through(*np.hstack([many, few[:, adds]]))


def _not_afloat(points: FloatArray, others: Surface, clearance_km: float) -> FloatArray:
    x, z = points
    near_sea_level = (z > -AFLOAT_KM / 2) & (z < TOWED_KM)
    if np.mean(near_sea_level & (z < others(x) - clearance_km)) < MARINE_SHARE:
        return points
    return points[:, ~(near_sea_level & (z < others(x)))]


def _disagreements(picks: Picks, surface: Surface) -> list[str]:
    x, z = np.r_[picks.source_x_km, picks.receiver_x_km], np.r_[picks.source_z_km, picks.receiver_z_km]
    warnings = []
    if x.max() < surface.x_km[0] or x.min() > surface.x_km[-1]:
        raise InputError(
            f"the surface runs from x = {surface.x_km[0]:g} to {surface.x_km[-1]:g} km and the sensors from "
            f"{x.min():g} to {x.max():g}; give both along one line, with one origin"
        )
    height = np.where(surface.floats(x, z) & is_marine(picks, surface), 0, surface(x) - z)
    if np.quantile(height, 0.9) > 1e-3 * np.ptp(x):
        warnings.append(
            f"sensors stand up to {height.max():.3g} km above the surface given; check its datum, and that z is down"
        )
    return warnings


def _draped(picks: Picks, surface: Surface) -> tuple[Picks, list[str]]:
    """Picks without depths, as tx.in holds them: on land every end is on the surface, at sea only the instrument."""
    source_z, receiver_z = surface(picks.source_x_km), surface(picks.receiver_x_km)
    depth, distance = np.minimum(source_z, receiver_z), np.abs(picks.offset_km)
    on_land = picks.replace(source_z_km=source_z, receiver_z_km=receiver_z)
    if max(source_z.max(), receiver_z.max()) < TOWED_KM:
        return on_land, []
    # Near the shot, rock alone is quicker than any path that crosses the water once.
    telling = np.flatnonzero(picks.ok & (depth > TOWED_KM) & (distance > 0))
    telling = telling[np.argsort(distance[telling] / depth[telling])[:9]]
    through_water_s = 0.95 * depth[telling] / WATER_KM_S + distance[telling] / 8.5
    if not len(telling) or np.mean(picks.time_s[telling] < through_water_s) > 0.25:
        return on_land, ["the picks have no depths and are too early for water, so every sensor is put on the surface"]
    by_source = len(np.unique(picks.source_x_km)) <= len(np.unique(picks.receiver_x_km))
    at_sea = picks.replace(
        source_z_km=source_z if by_source else np.minimum(source_z, 0),
        receiver_z_km=np.minimum(receiver_z, 0) if by_source else receiver_z,
    )
    return at_sea, [
        "the picks have no depths, so the instruments are put on the sea floor and the shots at sea level; "
        "if this is land below its datum, give source_z_km and receiver_z_km"
    ]
