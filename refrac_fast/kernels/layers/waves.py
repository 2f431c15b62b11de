"""The checked entry point of the travel-time kernel, and the names of its waves."""

import re
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.kernels.layers import traveltimes


class Wave(IntEnum):
    """As src_cy/layers/traveltimes.pyx numbers them."""

    REFRACTED = 0
    HEAD_LINE = 1
    REFLECTED = 2
    FIRST = 3


def wave_of(phase: str, layers: int) -> tuple[Wave, int]:
    """The kind of wave that a phase's name stands for, and its layer, counting from 0."""
    named = {"P": (Wave.FIRST, layers)}
    if layers:
        named |= {
            "Pg": (Wave.FIRST, layers - 1),
            "Pn": (Wave.REFRACTED, layers),
            "PmP": (Wave.REFLECTED, layers - 1),
        }
    if phase in named:
        return named[phase]
    match = re.fullmatch(r"([PR])([1-9][0-9]*)", phase)
    if not match or int(match[2]) > layers + (match[1] == "P"):
        raise InputError(
            f"a model of {layers} layers has no phase '{phase}'; use P, Pg, Pn, PmP, "
            f"P1 to P{layers + 1}, or R1 to R{layers}"
        )
    return Wave.REFRACTED if match[1] == "P" else Wave.REFLECTED, int(match[2]) - 1


def travel_times(
    thickness: ArrayLike,
    velocity: ArrayLike,
    offsets: ArrayLike,
    phase: str = "P",
    bottom_velocity: ArrayLike | None = None,
    source_depth: float = 0.0,
) -> FloatArray:
    """Times in a batch of flat-layered models.

    Parameters
    ----------
    thickness : array_like, (models, layers)
        In km.
    velocity : array_like, (models, layers + 1)
        In km/s, at each layer's top and in the half-space.
    offsets : array_like
        In km.
    phase : str
        As refrac_fast.travel_times names it.
    bottom_velocity : array_like, (models, layers), optional
        In km/s, for linear gradients.
    source_depth : float
        In km, within the top layer.

    Returns
    -------
    ndarray, (models, offsets)
        In s; NaN where the phase does not arrive.

    Examples
    --------
    >>> rf.kernels.travel_times([[30], [40]], [[6, 8], [6, 8]], [300], "Pn").round(2).tolist()
    [[44.11], [46.32]]
    """
    h, top = (np.atleast_2d(np.asarray(values, np.float64, order="C")) for values in (thickness, velocity))
    bottom = np.atleast_2d(
        np.asarray(top[:, :-1] if bottom_velocity is None else bottom_velocity, np.float64, order="C")
    )
    x = np.asarray(offsets, np.float64, order="C").reshape(-1)
    if not all(((values > 0) & (values < np.inf)).all() for values in (h, top, bottom)):
        raise InputError("every thickness and velocity must be positive and finite")
    if not (np.isfinite(x).all() and 0 <= source_depth < np.inf):
        raise InputError("the offsets must be finite, and the source depth 0 or more")
    wave, layer = (np.full(len(x), int(value), np.int64) for value in wave_of(phase, h.shape[1]))
    return traveltimes.times(h, top, bottom, x, wave, layer, source_depth, np.zeros(len(h)), x)
