"""Times and rays in a model, and the derivatives of the times."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray
from refrac_fast.kernels.tomography import hung, sensitivity
from refrac_fast.tomography.hung.arrivals import Arrivals, Wave
from refrac_fast.tomography.hung.mesh import FINE_X, Mesh
from refrac_fast.tomography.hung.surface import WATER_KM_S

# Most rays settle in four. So many bring one through slow sediments within a few milliseconds of its least time.
BENDING_STEPS = 16


@dataclass(frozen=True)
class Rays:
    """Ray k has the vertices starts[k] to starts[k + 1], from its far end to its origin.

    `wave` is what each ray turned out to be. A vertex is at a fine `column` and `row` and at `z_km`. It stands
    for `length_km` of the ray in the ground, which takes `share_s`. `by_depth` is ∂ time / ∂ its depth.
    """

    time_s: FloatArray
    wave: IntArray
    starts: IntArray
    column: FloatArray
    row: FloatArray
    z_km: FloatArray
    length_km: FloatArray
    share_s: FloatArray
    by_depth: FloatArray

    @property
    def ray(self) -> IntArray:
        """The ray of each vertex."""
        return np.repeat(np.arange(len(self.time_s)), np.diff(self.starts))


class Medium:
    """One model, ready for tracing. It serves one thread."""

    def __init__(self, mesh: Mesh, model: FloatArray) -> None:
        self.mesh, self.model = mesh, model
        self._slowness = mesh.slowness(model)
        geometry = len(mesh.fine_shares), mesh.dx_km / FINE_X
        self._tracer = hung.Tracer(mesh.depths_km(model), self._slowness, *geometry, 1 / WATER_KM_S)

    def times(self, arrivals: Arrivals) -> FloatArray:
        return self.rays(arrivals, paths=False).time_s

    def rays(self, arrivals: Arrivals, paths: bool = True) -> Rays:
        (origins, origin_s), (ends, end_s) = self._ends(*arrivals.origins.T), self._ends(arrivals.x_km, arrivals.z_km)
        wave = arrivals.wave if self.mesh.has_moho else np.full(len(arrivals), int(Wave.CRUSTAL))
        time, wave, starts, vertices = self._tracer.trace(
            origins, arrivals.origin, ends, wave, arrivals.stretch, BENDING_STEPS, paths
        )
        return Rays(time + origin_s[arrivals.origin] + end_s, wave, starts, *vertices)

    def _ends(self, x_km: FloatArray, z_km: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The kernel's ends, and the delay of those on a hill too narrow for the mesh."""
        mesh = self.mesh
        column, row = mesh.places(self.model, x_km, z_km)
        height = np.maximum(np.interp(x_km, mesh.fine_x_km, mesh.fine_surface_km) - z_km, 0)
        lift = np.where(mesh.surface.floats(x_km, z_km) & mesh.marine, height, 0)
        delay_s = (height - lift) * np.interp(x_km, mesh.fine_x_km, self._slowness[:, 0])
        row = np.where(lift > 0, 0, row)
        return np.column_stack([column, row, lift]), delay_s


def jacobian(mesh: Mesh, model: FloatArray, rays: Rays) -> Float32Array:
    """∂ time / ∂ model -> (rays, model rows, model columns).

    By Fermat's principle the ray may be held in its place in the mesh. When the Moho sinks, the rows stretch and take
    the velocities and the ray with them. That includes a reflection's 2 cos θ cos α / v, and Pn's two crossings.
    """
    fine_rows = np.arange(len(mesh.model_row))
    row, column, value = np.interp(rays.row, fine_rows, mesh.model_row), rays.column / FINE_X, -rays.share_s
    if not mesh.has_moho:
        return sensitivity.share_out(rays.starts, row, column, value, *mesh.shape)
    lever = np.interp(rays.row, fine_rows[: len(mesh.fine_shares)], mesh.fine_shares)
    thickness = np.interp(rays.column, np.arange(len(mesh.fine_x_km)), mesh.fine_thickness_km(model))
    # Each vertex gives two values: one to the velocities around it, and one to the thickness.
    row = np.column_stack([row, np.full(len(row), mesh.thickness.start)]).ravel()
    value = np.column_stack([value, rays.by_depth * lever * thickness]).ravel()
    return sensitivity.share_out(2 * rays.starts, row, column.repeat(2), value, *mesh.shape)


def paths_km(mesh: Mesh, rays: Rays) -> list[FloatArray]:
    """Each ray as rows of (x, z)."""
    x = mesh.x_km[0] + rays.column * mesh.dx_km / FINE_X
    return np.split(np.column_stack([x, rays.z_km]), rays.starts[1:-1])
