"""Samples of crusts, in one form for every Moho estimator."""

from dataclasses import dataclass, field

import numpy as np

from refrac_fast.core.arrays import Float32Array, FloatArray, IntArray, TextArray
from refrac_fast.core.model import LayeredModel
from refrac_fast.kernels.layers import traveltimes
from refrac_fast.kernels.layers.waves import Wave


def crustal_waves(phase: TextArray, layers: int) -> tuple[IntArray, IntArray]:
    """The kernel's wave and layer for each of Pg, PmP and Pn."""
    wave = np.select([phase == "Pn", phase == "PmP"], [Wave.HEAD_LINE, Wave.REFLECTED], Wave.FIRST)
    return wave.astype(np.int64), np.where(phase == "Pn", layers, layers - 1).astype(np.int64)


@dataclass(frozen=True)
class Posterior:
    """One row a sample. The layers are as in LayeredModel; `best` is the most probable crust.

    depths_km: (samples, places), the Moho under `level_km` at each of `places_km` along the line. The first
    place is the one that the layers stand for; a pair's shots follow it. These depths and `velocity_km_s`, the
    crust's mean, have the model's own error added.
    cover_s, roughness: how much the picks show the crust to change along the line; see lateral.py.
    lateral_s: for each phase, distances, and the delay that this change most probably adds at them.
    """

    level_km: float
    places_km: FloatArray
    depths_km: FloatArray
    velocity_km_s: FloatArray
    thickness_km: FloatArray
    top_km_s: FloatArray
    bottom_km_s: FloatArray
    best: LayeredModel
    best_dip_rad: float
    effective_size: float
    rms_s: float
    cover_s: float = 0.0
    roughness: float = 0.0
    lateral_s: dict[str, tuple[FloatArray, FloatArray]] = field(default_factory=dict)

    @property
    def position_km(self) -> float:
        return float(self.places_km[0])

    @property
    def depth_km(self) -> FloatArray:
        return self.depths_km[:, 0]

    def times(self, phase: str, distance_km: FloatArray, midpoint_km: FloatArray) -> FloatArray:
        """The most probable crust's Pg, PmP or Pn; Pn's line goes on short of its critical distance."""
        wave, layer = crustal_waves(np.full(len(distance_km), phase), len(self.best.thickness_km))
        layers = (
            self.best.thickness_km[None],
            self.best.velocity_km_s[None],
            self.best.bottom_velocity_km_s[None],
        )
        dip = np.array([self.best_dip_rad])
        return traveltimes.times(*layers, distance_km, wave, layer, 0, dip, midpoint_km - self.position_km)[0]

    def lateral_delays_s(self, phase: str, distance_km: FloatArray) -> FloatArray:
        """What the change along the line adds to `times`; level past the ends of the phase's picks."""
        return np.interp(distance_km, *self.lateral_s[phase]) if phase in self.lateral_s else 0 * distance_km

    def velocity_at(self, depth_km: FloatArray) -> Float32Array:
        """The velocity at the depths in some thousand of the samples -> (depths, samples)."""
        some = slice(None, None, max(len(self.thickness_km) // 1000, 1))
        layers = self.thickness_km, self.top_km_s, self.bottom_km_s
        thickness, top, bottom = (np.ascontiguousarray(values[some].T, np.float32) for values in layers)
        below_top = np.repeat(depth_km.astype(np.float32)[:, None], top.shape[1], axis=1)
        velocity = np.empty_like(below_top)
        for layer in range(len(thickness)):
            gradient = (bottom[layer] - top[layer]) / np.maximum(thickness[layer], 1e-9)
            np.copyto(velocity, top[layer] + gradient * below_top, where=below_top >= 0)
            below_top -= thickness[layer]
        return np.where(below_top >= 0, top[-1], velocity)
