"""A velocity model of flat layers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray, frozen_column
from refrac_fast.core.errors import InputError
from refrac_fast.core.units import Unit, Units, units_for
from refrac_fast.core.views import Plottable, Tabular, summary

MAX_LAYERS = 63
# A refractor shows on a spread of about this many times its depth.
SPREAD_DEPTHS = 4
POISSON_VP_VS = 3**0.5
ASSUMED_VP = "the model has only S velocities; its P velocities are assumed, 1.73 times those"
_MOST_LISTED = 6


def gardner_density(velocity_km_s: float) -> float:
    """In g/cm³, from the P velocity (Gardner et al. 1974)."""
    return 1.741 * velocity_km_s**0.25


def corners(thickness_km: FloatArray, top_km_s: FloatArray, bottom_km_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Depth and velocity at each layer's top and base, and at the half-space's top; along the last axis."""
    depth, velocity = np.zeros((2, *thickness_km.shape[:-1], 2 * thickness_km.shape[-1] + 1))
    depth[..., 1:] = thickness_km.cumsum(axis=-1).repeat(2, axis=-1)
    velocity[..., ::2], velocity[..., 1::2] = top_km_s, bottom_km_s
    return depth, velocity


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LayeredModel(Plottable, Tabular):
    """Flat layers over a uniform half-space.

    Parameters
    ----------
    thickness_km : array_like
        Each layer's, top down.
    velocity_km_s : array_like
        At the top of each layer, and last the half-space's.
    bottom_velocity_km_s : array_like, optional
        At the base of each layer, for a linear gradient; by default, as at its top.
    vs_km_s, density_g_cm3 : array_like, optional
        For each layer and the half-space; they pass between model files.
    warnings : tuple of str
        What its file held that the model does not, or the other way round.

    Examples
    --------
    >>> rf.LayeredModel([15, 20], [6.0, 6.7, 8.1])
    <LayeredModel: thickness 15, 20 km, velocity 6, 6.7, 8.1 km/s>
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

    def __repr__(self) -> str:
        return summary(self, self._layers_text())

    def _layers_text(self) -> str:
        def listed(name: str, values: FloatArray, unit: Unit) -> str:
            cells = [unit.number(value) for value in values]
            shown = cells if len(cells) <= _MOST_LISTED else [*cells[: _MOST_LISTED - 2], "...", cells[-1]]
            return f"{name} {', '.join(shown)} {unit.name}"

        layers = listed("thickness", self.thickness_km, self._units.length) if len(self.thickness_km) else "no layers"
        shear = self.vs_km_s is not None and ASSUMED_VP in self.warnings
        name, values = ("Vs", self.vs_km_s) if shear else ("velocity", self.velocity_km_s)
        return f"{layers}, {listed(name, np.asarray(values), self._units.velocity)}"


def shear_model(thickness_km: FloatArray, vs_km_s: FloatArray, density_g_cm3: ArrayLike | None) -> LayeredModel:
    """Layers of which only the S velocities are known."""
    return LayeredModel(
        thickness_km, POISSON_VP_VS * vs_km_s, vs_km_s=vs_km_s, density_g_cm3=density_g_cm3, warnings=(ASSUMED_VP,)
    )


@dataclass(frozen=True)
class LayerBounds:
    """What an inversion may do with one layer, or with the half-space. None leaves it to the picks.

    Parameters
    ----------
    velocity_km_s, thickness_km : (lowest, highest), optional
        The half-space has no thickness.
    max_critical_distance_km : float, optional
        A limit for the head wave along the layer's top.

    Examples
    --------
    >>> bounds = [rf.LayerBounds((5.8, 6.6), (20, 50)), rf.LayerBounds((7.5, 8.5))]
    >>> rf.invert_layers("porangatu.csv", layers=bounds, seeds=10).bounds[0].thickness_km
    (20.0, 50.0)
    """

    velocity_km_s: tuple[float, float] | None = None
    thickness_km: tuple[float, float] | None = None
    max_critical_distance_km: float | None = None

    def __post_init__(self) -> None:
        _check_bounds(velocity_km_s=self.velocity_km_s, thickness_km=self.thickness_km)


@dataclass(frozen=True)
class ShearBounds:
    """One layer of a Love-wave inversion, or its half-space. None leaves a value to the curve.

    Parameters
    ----------
    vs_km_s, thickness_km : (lowest, highest), optional
        The half-space has no thickness.
    density_g_cm3 : float, optional
        It is held fixed.

    Examples
    --------
    >>> layers = [rf.ShearBounds((3.0, 4.0), (10, 60), 2.8), rf.ShearBounds(density_g_cm3=3.3)]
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
