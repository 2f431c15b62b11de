"""A model on a hung mesh, sampled on a regular grid for files and figures."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, evenly_spread, sums_by
from refrac_fast.tomography.hung.fit import Problem
from refrac_fast.tomography.hung.mesh import FINE_X, Mesh, interpolation
from refrac_fast.tomography.hung.rays import Rays

# Each segment of a ray is counted into the cells in this many pieces.
PIECES = 6
# The sigmas of an image are taken from no more than this many models.
MOST_IMAGED = 200


@dataclass(frozen=True)
class Raster:
    """Images are (len(z_km), len(x_km)), at the centres of even cells."""

    mesh: Mesh
    x_km: FloatArray
    z_km: FloatArray

    def sampled(self, values: FloatArray, model: FloatArray) -> FloatArray:
        """A matrix like the model, where the `model` puts its rows. Above the surface it has the top row's values."""
        mesh = self.mesh
        surface, base = (np.interp(self.x_km, mesh.fine_x_km, z) for z in (mesh.fine_surface_km, mesh.base_km(model)))
        nodes_km, at_nodes = mesh.hung_between(surface, base), self._to_columns @ values.T @ mesh.to_fine_rows
        # With the columns set one under another, a single interpolation serves them all.
        lowered_km = 2 * np.ptp(nodes_km) * np.arange(len(self.x_km))[:, None]
        z_km = np.clip(self.z_km, nodes_km[:, :1], nodes_km[:, -1:]) + lowered_km
        return np.interp(z_km, (nodes_km + lowered_km).ravel(), at_nodes.ravel()).T

    @cached_property
    def _to_columns(self) -> FloatArray:
        return interpolation(self.x_km, self.mesh.x_km)

    def velocity_km_s(self, model: FloatArray) -> FloatArray:
        return np.exp(self.sampled(model, model))

    def velocity_sigma(self, problem: Problem, unknowns: FloatArray) -> FloatArray:
        """Of models at fixed depths, so that near the Moho it holds the doubt of which side a point is on."""
        models = problem.model(unknowns[evenly_spread(len(unknowns), MOST_IMAGED)])
        return np.std([self.velocity_km_s(model) for model in models], axis=0, ddof=1)

    def coverage_km(self, rays: Rays, counts: IntArray) -> FloatArray:
        """The length of ray in each cell, where ray k stands for counts[k] picks."""
        x, ray = self.mesh.x_km[0] + rays.column * self.mesh.dx_km / FINE_X, rays.ray
        # A segment with an end that has no length of its own is in the water.
        joined = np.flatnonzero((ray[1:] == ray[:-1]) & (rays.length_km[1:] * rays.length_km[:-1] > 0))
        along, steps = (np.arange(PIECES)[:, None] + 0.5) / PIECES, []
        index = np.zeros((PIECES, len(joined)), int)
        for values, centres in ((rays.z_km, self.z_km), (x, self.x_km)):
            steps.append(values[joined + 1] - values[joined])
            cell = (values[joined] + along * steps[-1] - centres[0]) / (np.ptp(centres) / max(len(centres) - 1, 1) or 1)
            index = index * len(centres) + np.rint(cell).clip(0, len(centres) - 1).astype(int)
        length = np.tile(np.hypot(*steps) * counts[ray[joined]] / PIECES, PIECES)
        return sums_by(index.ravel(), length, len(self.z_km) * len(self.x_km)).reshape(len(self.z_km), -1)
