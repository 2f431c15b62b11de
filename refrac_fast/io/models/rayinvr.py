"""The models of Zelt's rayinvr: v.in."""

import numpy as np

from refrac_fast.core.model import LayeredModel
from refrac_fast.io.tables.fortran import fixed_width


def v_bytes(model: LayeredModel, length_km: float) -> bytes:
    """Flat layers from x = 0 to `length_km`; the half-space is as thick as all the layers together."""
    depth = np.concatenate([[0], np.cumsum(model.thickness_km)])
    bottom = [*model.bottom_velocity_km_s, model.velocity_km_s[-1]]

    def record(layer: int, value: float) -> str:
        return f"{layer:2d} {fixed_width(length_km, 7, 2)}\n 0 {fixed_width(value, 7, 2)}\n"

    flags = f"   {0:7d}\n"
    layers = zip(depth, model.velocity_km_s, bottom, strict=True)
    text = "".join(record(k, value) + flags for k, values in enumerate(layers, 1) for value in values)
    return (text + record(len(depth) + 1, 2 * depth[-1] or 1.0)).encode()
