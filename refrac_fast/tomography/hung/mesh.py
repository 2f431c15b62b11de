"""The mesh that hangs from the surface, and the model that lives on it.

A model is one matrix with a column for each x. Its first rows are ln velocity in the crust, from the
surface down to the Moho. The rows stretch with the crust, so one prior serves 6 km of it or 60. With a
Moho, ln velocity in the mantle follows, and last the crust's ln thickness. Rays are traced on a finer mesh.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.tomography.hung.surface import Surface

MANTLE_ROWS, FINE_MANTLE_ROWS = 3, 8
# Rays have this many intervals in each of the model's, along x and downwards.
FINE_X, FINE_Z = 3, 2
# The top row is this share of the mean row's thickness, since velocity changes fastest there.
TOP_ROW_SHARE = 0.25
# The Moho does not follow hills narrower than this share of the crust's thickness.
HILL_WIDTH = 0.4


def interpolation(places: FloatArray, nodes: FloatArray) -> FloatArray:
    """The matrix (places, nodes) of linear interpolation."""
    return np.column_stack([np.interp(places, nodes, unit) for unit in np.eye(len(nodes))])


def smoothed(values: FloatArray, x_km: FloatArray, width_km: float) -> FloatArray:
    """By a Gaussian whose standard deviation is half the width."""
    weight = np.exp(-2 * ((x_km - x_km[:, None]) / width_km) ** 2)
    return weight @ values / weight.sum(axis=1)


@dataclass(frozen=True)
class Mesh:
    """`thickness_km` is the crust's typical one; without a Moho, the depth of the mesh's base."""

    x_km: FloatArray
    crust_rows: int
    surface: Surface
    marine: bool
    thickness_km: float
    has_moho: bool

    @property
    def shape(self) -> tuple[int, int]:
        return self.crust_rows + (MANTLE_ROWS + 1) * self.has_moho, len(self.x_km)

    @property
    def dx_km(self) -> float:
        return float(self.x_km[1] - self.x_km[0])

    @property
    def crust(self) -> slice:
        return slice(0, self.crust_rows)

    @property
    def mantle(self) -> slice:
        return slice(self.crust_rows, self.crust_rows + MANTLE_ROWS)

    @property
    def thickness(self) -> slice:
        return slice(self.mantle.stop, self.mantle.stop + 1)

    @cached_property
    def fine_x_km(self) -> FloatArray:
        return np.linspace(self.x_km[0], self.x_km[-1], FINE_X * (len(self.x_km) - 1) + 1)

    @cached_property
    def fine_shares(self) -> FloatArray:
        """How far each fine row of the crust is on the way from the surface to the Moho."""
        even = np.linspace(0, 1, FINE_Z * (self.crust_rows - 1) + 1)
        return even * (TOP_ROW_SHARE + (1 - TOP_ROW_SHARE) * even)

    @property
    def shares(self) -> FloatArray:
        return self.fine_shares[::FINE_Z]

    @cached_property
    def fine_mantle_km(self) -> FloatArray:
        """Each fine row's depth under the Moho: enough for a ray to pass under a rise as high as the crust is thick."""
        return max(self.thickness_km, 20.0) * np.linspace(0, 1, FINE_MANTLE_ROWS * self.has_moho) ** 2

    @cached_property
    def model_row(self) -> FloatArray:
        """Where each fine row lies among the model's rows."""
        mantle = self.crust_rows + np.linspace(0, MANTLE_ROWS - 1, len(self.fine_mantle_km))
        return np.r_[np.arange(len(self.fine_shares)) / FINE_Z, mantle]

    @cached_property
    def fine_surface_km(self) -> FloatArray:
        return self.surface(self.fine_x_km)

    @cached_property
    def datum_km(self) -> FloatArray:
        """The smoothed surface, from which the thickness is counted, at the fine columns."""
        return smoothed(self.fine_surface_km, self.fine_x_km, 2 * HILL_WIDTH * self.thickness_km)

    @cached_property
    def _to_fine_columns(self) -> FloatArray:
        return interpolation(self.fine_x_km, self.x_km)

    @cached_property
    def to_fine_rows(self) -> FloatArray:
        """The matrix (model rows, fine rows) of linear interpolation."""
        return interpolation(self.model_row, np.arange(float(self.shape[0]))).T.copy()

    def fine_thickness_km(self, model: FloatArray) -> FloatArray:
        if not self.has_moho:
            return np.full(len(self.fine_x_km), self.thickness_km)
        return np.exp(self._to_fine_columns @ model[-1].clip(-5, 6))

    def base_km(self, model: FloatArray) -> FloatArray:
        """The Moho's depth, or the base's, at the fine columns. It stays under the deepest valley."""
        thickness = self.fine_thickness_km(model)
        return np.maximum(self.datum_km + thickness, self.fine_surface_km + 0.1 * thickness)

    def depths_km(self, model: FloatArray) -> FloatArray:
        """Of the fine nodes -> (columns, rows)."""
        return self.hung_between(self.fine_surface_km, self.base_km(model))

    def hung_between(self, surface_km: FloatArray, base_km: FloatArray) -> FloatArray:
        """The depths of the fine rows under some places -> (places, rows)."""
        surface, base = surface_km[:, None], base_km[:, None]
        return np.hstack([base - (base - surface) * (1 - self.fine_shares), base + self.fine_mantle_km])

    def slowness(self, model: FloatArray) -> FloatArray:
        """At the fine nodes -> (columns, rows)."""
        return np.exp(-(self._to_fine_columns @ (model.T @ self.to_fine_rows)).clip(-15, 15))

    def places(self, model: FloatArray, x_km: FloatArray, z_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The fine column and row of points; a point outside the crust is on its first or last row."""
        column = np.interp(x_km, self.fine_x_km, np.arange(len(self.fine_x_km)))
        surface, base = (np.interp(x_km, self.fine_x_km, z) for z in (self.fine_surface_km, self.base_km(model)))
        return column, np.interp(
            (z_km - surface) / (base - surface), self.fine_shares, np.arange(len(self.fine_shares))
        )
