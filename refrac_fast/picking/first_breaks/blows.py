"""Opposite blows on a shear source. They reverse the S wave and not the P, so their difference holds S alone."""

from dataclasses import fields

import numpy as np

from refrac_fast.core.gather import Gather

_GEOMETRY = ("offset_km", "source_x_km", "source_z_km", "receiver_z_km", "start_s", "dt_s")
# Two blows are opposite if their typical traces correlate below this.
OPPOSITE_CORRELATION = -0.15


def same_geometry(first: Gather, second: Gather) -> bool:
    return len(first) == len(second) and all(
        np.allclose(getattr(first, name), getattr(second, name), atol=1e-7) for name in _GEOMETRY
    )


def opposite_blows(first: Gather, second: Gather) -> Gather | None:
    """The difference of two gathers of one geometry, made equally strong; None unless their blows are opposite."""
    length = min(first.traces.shape[1], second.traces.shape[1])
    pair = np.nan_to_num(np.array([first.traces[:, :length], second.traces[:, :length]], float), posinf=0, neginf=0)
    pair /= np.abs(pair).max(axis=2, keepdims=True) + 1e-300
    pair -= pair.mean(axis=2, keepdims=True)
    pair /= np.linalg.norm(pair, axis=2, keepdims=True) + 1e-300
    if np.median(np.vecdot(pair[0], pair[1])) > OPPOSITE_CORRELATION:
        return None
    return Gather(**{field.name: getattr(first, field.name) for field in fields(first)} | {"traces": pair[0] - pair[1]})
