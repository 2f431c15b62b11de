"""A velocity model of flat layers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray, frozen_column
from refrac_fast.core.errors import InputError
from refrac_fast.core.units import Units, units_for

MAX_LAYERS = 63
# A refractor shows on a spread of about this many times its depth.
SPREAD_DEPTHS = 4


def gardner_density(velocity_km_s: float) -> float:
    """In g/cm³, from the P velocity (Gardner et al. 1974)."""
    return 1.741 * velocity_km_s**0.25


def corners(thickness_km: FloatArray, top_km_s: FloatArray, bottom_km_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Depth and velocity at each layer's top and base, and at the half-space's top; along the last axis."""
    depth, velocity = np.zeros((2, *thickness_km.shape[:-1], 2 * thickness_km.shape[-1] + 1))
    depth[..., 1:] = thickness_km.cumsum(axis=-1).repeat(2, axis=-1)
    velocity[..., ::2], velocity[..., 1::2] = top_km_s, bottom_km_s
    return depth, velocity


@dataclass(frozen=True, init=False, eq=False)
class LayeredModel:
    """Flat layers over a uniform half-space.

    thickness_km: each layer's, top down.
    velocity_km_s: at the top of each layer, and last the half-space's.
    bottom_velocity_km_s: at the base of each layer, for a linear gradient; by default, as at its top.
    vs_km_s, density_g_cm3: optional, for each layer and the half-space; they pass between model files.
    warnings: what its file held that the model does not.
    """

    thickness_km: FloatArray
    velocity_km_s: FloatArray
    bottom_velocity_km_s: FloatArray
    vs_km_s: FloatArray | None
    density_g_cm3: FloatArray | None
    warnings: tuple[str, ...]

    def __init__(
        self,
        thickness_km: ArrayLike,
        velocity_km_s: ArrayLike,
        bottom_velocity_km_s: ArrayLike | None = None,
        *,
        vs_km_s: ArrayLike | None = None,
        density_g_cm3: ArrayLike | None = None,
        warnings: tuple[str, ...] = (),
    ) -> None:
        layers = np.size(thickness_km)
        if layers > MAX_LAYERS:
            raise InputError(f"the model has {layers} layers; merge some, to {MAX_LAYERS} at most")
        top = frozen_column("velocity_km_s", velocity_km_s, layers + 1, np.float64)
        bottom = top[:-1] if bottom_velocity_km_s is None else bottom_velocity_km_s
        columns = {
            "thickness_km": frozen_column("thickness_km", thickness_km, layers, np.float64),
            "velocity_km_s": top,
            "bottom_velocity_km_s": frozen_column("bottom_velocity_km_s", bottom, layers, np.float64),
        }
        for name, values in columns.items():
            if not (np.isfinite(values) & (values > 0)).all():
                raise InputError(f"{name} is {values.tolist()}; every value must be positive")
        self.__dict__.update(columns, warnings=tuple(warnings))
        for name, given in (("vs_km_s", vs_km_s), ("density_g_cm3", density_g_cm3)):
            column = None if given is None else frozen_column(name, given, layers + 1, np.float64)
            if column is not None and not (np.isfinite(column) & (column >= 0)).all():
                raise InputError(f"{name} is {column.tolist()}; give a number from 0 up for every layer")
            self.__dict__[name] = column

    @property
    def _units(self) -> Units:
        return units_for(SPREAD_DEPTHS * self.thickness_km.sum())


@dataclass(frozen=True)
class LayerBounds:
    """What an inversion may do with one layer, or with the half-space. None leaves it to the picks.

    velocity_km_s, thickness_km: (lowest, highest); the half-space has no thickness.
    max_critical_distance_km: a limit for the head wave along the layer's top.
    """

    velocity_km_s: tuple[float, float] | None = None
    thickness_km: tuple[float, float] | None = None
    max_critical_distance_km: float | None = None

    def __post_init__(self) -> None:
        _check_bounds(velocity_km_s=self.velocity_km_s, thickness_km=self.thickness_km)


@dataclass(frozen=True)
class ShearBounds:
    """One layer of a Love-wave inversion, or its half-space. None leaves a value to the curve.

    vs_km_s, thickness_km: (lowest, highest); the half-space has no thickness. The density is fixed.
    """

    vs_km_s: tuple[float, float] | None = None
    thickness_km: tuple[float, float] | None = None
    density_g_cm3: float | None = None

    def __post_init__(self) -> None:
        _check_bounds(vs_km_s=self.vs_km_s, thickness_km=self.thickness_km)
        if self.density_g_cm3 is not None and not 0 < self.density_g_cm3 < np.inf:
            raise InputError(f"density_g_cm3 is {self.density_g_cm3}; give a positive number")


def check_scale(name: str, bounds: tuple[float, float] | None, most: float) -> None:
    """Refuse bounds in km or km/s that start past the `most` that the data could show: they are in metres."""
    if bounds is not None and bounds[0] > most:
        raise InputError(
            f"{name} is {bounds[0]:g} to {bounds[1]:g}, which is absurd for these data; "
            f"if that is in metres, give {bounds[0] / 1000:g} to {bounds[1] / 1000:g}"
        )


def _check_bounds(**named: tuple[float, float] | None) -> None:
    for name, bounds in named.items():
        if bounds is not None and not (len(bounds) == 2 and 0 < bounds[0] <= bounds[1] < np.inf):
            raise InputError(f"{name} is {bounds}; give two positive bounds, the lower first")
