"""A two-dimensional model as other programs hold it: to start the fit from, or to hand on."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.model import LayeredModel, corners
from refrac_fast.tomography.hung.mesh import FINE_X, Mesh

# Where a model does not say which boundary is the Moho, it is where velocity first reaches this, in km/s.
MANTLE_FROM_KM_S = 7.6
# And the surface is where it first exceeds water's.
GROUND_FROM_KM_S = 1.55
# A faster velocity is in another unit.
FASTEST_KM_S = 15.0


@dataclass(frozen=True)
class CrossSection:
    """Velocity in columns: `z_km` and `velocity_km_s` are (len(x_km), points), and z never decreases downwards."""

    x_km: FloatArray
    z_km: FloatArray
    velocity_km_s: FloatArray
    moho_z_km: FloatArray | None = None

    def __post_init__(self) -> None:
        sound = (self.velocity_km_s > 0) & (self.velocity_km_s <= FASTEST_KM_S) & np.isfinite(self.z_km)
        if not sound.all() or (np.diff(self.x_km) < 0).any() or (np.diff(self.z_km) < 0).any():
            raise InputError("the starting model needs ascending x and z in km, and velocities in km/s; correct it")

    @staticmethod
    def of_layers(model: LayeredModel) -> "CrossSection":
        depth, velocity = corners(model.thickness_km, model.velocity_km_s, model.bottom_velocity_km_s)
        return CrossSection(np.zeros(1), depth[None], velocity[None])

    @staticmethod
    def of_image(x_km: FloatArray, z_km: FloatArray, image: FloatArray, moho_z_km: FloatArray | None) -> "CrossSection":
        """From (z, x) with NaN above the surface."""
        top = np.isfinite(image).argmax(axis=0)[:, None]
        rows = np.maximum(np.arange(len(z_km)), top)
        return CrossSection(x_km, z_km[rows], np.take_along_axis(image.T, rows, axis=1), moho_z_km)

    @staticmethod
    def of_model(mesh: Mesh, model: FloatArray) -> "CrossSection":
        """A fitted model at the nodes that its rays saw. The Moho has two points, one on each side of its jump."""
        z_km, velocity = mesh.depths_km(model)[::FINE_X], 1 / mesh.slowness(model)[::FINE_X]
        moho_z_km = mesh.base_km(model)[::FINE_X] if mesh.has_moho else None
        return CrossSection(mesh.x_km, z_km, velocity.clip(max=FASTEST_KM_S), moho_z_km)

    def _reaches(self, velocity_km_s: float) -> FloatArray:
        """The depth at which each column first has the velocity; NaN if it never does."""
        fast = self.velocity_km_s >= velocity_km_s
        return np.where(fast.any(axis=1), self.z_km[np.arange(len(fast)), fast.argmax(axis=1)], np.nan)

    def _top_km(self) -> FloatArray:
        """Water is told from a soil as slow by having one velocity throughout."""
        water = (np.abs(self.velocity_km_s[:, :2] - 1.5) < 0.05).all(axis=1)
        return np.where(water, np.nan_to_num(self._reaches(GROUND_FROM_KM_S)), self.z_km[:, 0])

    def thickness_km(self, x_km: FloatArray) -> FloatArray | None:
        """Of the crust; None if the model has no mantle."""
        own = (self._reaches(MANTLE_FROM_KM_S) if self.moho_z_km is None else self.moho_z_km) - self._top_km()
        known = own > 0
        return np.interp(x_km, self.x_km[known], own[known]) if known.any() else None

    def on(self, mesh: Mesh, thickness_km: FloatArray) -> FloatArray:
        """As a model of the mesh, with its mantle NaN. Depths count from this model's own surface."""
        own_km = (
            np.interp(self.x_km, mesh.x_km, thickness_km) if len(self.x_km) > 1 else thickness_km.mean(keepdims=True)
        )
        # The crust's last row is sampled a little above the Moho, whose jump the image may have smeared.
        depth = self._top_km()[:, None] + own_km[:, None] * np.clip(mesh.shares, 1e-6, 0.95)
        columns = np.log([np.interp(*column) for column in zip(depth, self.z_km, self.velocity_km_s, strict=True)])
        model = np.full(mesh.shape, np.nan)
        model[mesh.crust] = [np.interp(mesh.fine_x_km[::FINE_X], self.x_km, row) for row in columns.T]
        if mesh.has_moho:
            model[mesh.thickness] = np.log(thickness_km)
        return model
