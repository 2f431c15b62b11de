"""Travel times and characteristic distances of a layered model."""

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast import kernels
from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.model import LayeredModel
from refrac_fast.kernels.layers import traveltimes


def travel_times(
    model: LayeredModel, offset_km: ArrayLike, phase: str = "P", source_depth_km: float = 0.0
) -> FloatArray:
    """Travel times to the surface. Cruz (1990), eqs. 2 to 5 and 25.

    Parameters
    ----------
    model : LayeredModel or path
    offset_km : array_like
    phase : str
        "P", the first arrival; "P1", "P2", ..., the direct, turning or head wave of each layer
        from the top; "R1", "R2", ..., the reflection from each layer's base; "Pg", "Pn" and "PmP",
        with the half-space as the mantle.
    source_depth_km : float
        Within the top layer.

    Returns
    -------
    ndarray
        In s, with the shape of `offset_km`; NaN where the phase does not arrive.

    Examples
    --------
    >>> crust = rf.LayeredModel([35], [6.3, 8.1])
    >>> rf.travel_times(crust, [50, 200], "Pn").round(2).tolist()
    [nan, 31.68]
    """
    thickness, top, bottom = _batch(model)
    return kernels.travel_times(thickness, top, offset_km, phase, bottom, source_depth_km).reshape(np.shape(offset_km))


def critical_distances(model: LayeredModel, source_depth_km: float = 0.0) -> FloatArray:
    """Offset, in km, at which the head wave along each interface first appears. Cruz (1990), eq. 3.

    Parameters
    ----------
    model : LayeredModel or path
    source_depth_km : float
        Within the top layer.

    Returns
    -------
    ndarray
        In km, one an interface; NaN for a layer that is no faster than one above it.

    Examples
    --------
    >>> crust = rf.LayeredModel([35], [6.3, 8.1])
    >>> rf.critical_distances(crust).round(1).tolist()
    [86.6]
    """
    return traveltimes.head_waves(*_batch(model), _depth(source_depth_km))[1][0, 1:]


def crossover_distances(model: LayeredModel, source_depth_km: float = 0.0) -> FloatArray:
    """Offset, in km, at which the wave from below each interface becomes the first arrival.

    Parameters
    ----------
    model : LayeredModel or path
    source_depth_km : float
        Within the top layer.

    Returns
    -------
    ndarray
        In km, one an interface; NaN for a layer that never does: a low-velocity layer, or one that is too thin.

    Examples
    --------
    >>> crust = rf.LayeredModel([35], [6.3, 8.1])
    >>> rf.crossover_distances(crust).round(1).tolist()
    [198.0]
    """
    from scipy.optimize import brentq

    def lead_s(offset: FloatArray, layer: int) -> FloatArray:
        above = np.fmin.reduce([travel_times(model, offset, f"P{k + 1}", source_depth_km) for k in range(layer)])
        lead = np.nan_to_num(above, nan=1e9) - travel_times(model, offset, f"P{layer + 1}", source_depth_km)
        return np.nan_to_num(lead, nan=-1)

    offsets = model.thickness_km.sum() * np.geomspace(1e-6, 1e4, 1000)
    crossovers = np.full(len(model.thickness_km), np.nan)
    for k in range(len(crossovers)):
        ahead = int(np.argmax(lead_s(offsets, k + 1) > 1e-9))
        if ahead:
            offset = brentq(lambda x, k=k: lead_s(x, k + 1) - 1e-9, offsets[ahead - 1], offsets[ahead])
            first, own = (travel_times(model, offset, name, source_depth_km) for name in ("P", f"P{k + 2}"))
            crossovers[k] = offset if own <= first + 1e-8 else np.nan
    return crossovers


def apparent_thickness(model: LayeredModel, layer: int) -> float:
    """The thickness, in km, that head waves give for a low-velocity `layer` and its lid together.

    H_a = H_h + J H_b with J = (v_h / v_b) √((v_1² - v_b²) / (v_1² - v_h²)),
    for the lid h, the slow layer b and the refractor 1 under it. Cruz (1990), eq. 8, signs corrected.

    Parameters
    ----------
    model : LayeredModel or path
    layer : int
        The slow one, counting from 1.

    Returns
    -------
    float

    Examples
    --------
    >>> round(rf.apparent_thickness(rf.LayeredModel([10, 5], [6.0, 5.5, 6.8]), 2), 1)
    16.8
    """
    if not 2 <= layer <= len(model.thickness_km):
        raise InputError(f"layer {layer} has no layer above it and a refractor below; choose another")
    lid, slow, below = model.velocity_km_s[layer - 2 : layer + 1]
    if below <= max(lid, slow):
        raise InputError(f"the layer under layer {layer} is no faster than those above it, so it has no head wave")
    factor = lid / slow * np.sqrt((below**2 - slow**2) / (below**2 - lid**2))
    return float(model.thickness_km[layer - 2] + factor * model.thickness_km[layer - 1])


def mean_velocity(thickness_km: FloatArray, top_km_s: FloatArray, bottom_km_s: FloatArray) -> FloatArray:
    """Depth over vertical time in layers with linear gradients, along the last axis; a half-space is left out."""
    top = top_km_s[..., : thickness_km.shape[-1]]
    growth = bottom_km_s / top - 1
    growth = np.where(np.abs(growth) < 1e-12, 1e-12, growth)
    return thickness_km.sum(axis=-1) / (thickness_km / top * np.log1p(growth) / growth).sum(axis=-1)


def _batch(model: LayeredModel) -> tuple[FloatArray, FloatArray, FloatArray]:
    return model.thickness_km[None], model.velocity_km_s[None], model.bottom_velocity_km_s[None]


def _depth(source_depth_km: float) -> float:
    if not 0 <= source_depth_km < np.inf:
        raise InputError(f"the source depth is {source_depth_km} km; give 0 or more")
    return source_depth_km
