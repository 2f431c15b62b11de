"""Array types, and the small array helpers that every stage uses."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from refrac_fast.core.errors import InputError

FloatArray = NDArray[np.float64]
Float32Array = NDArray[np.float32]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]
TextArray = NDArray[np.str_]

# Median absolute deviation to standard deviation, for a Gaussian.
MAD_TO_SIGMA = 1.4826


def frozen_column(name: str, values: ArrayLike, length: int, dtype: DTypeLike) -> NDArray[Any]:
    """A read-only copy of `values`, or of one value repeated, with `length` entries.

    An array that is read-only already, and owns its memory, is shared; and one text is stored once.
    """
    shared = isinstance(values, np.ndarray) and values.flags.owndata and not values.flags.writeable
    try:
        column = np.array(values, dtype=dtype, copy=None if shared else True)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {error}") from None
    if column.ndim == 0:
        column = np.broadcast_to(column, length) if column.dtype.kind == "U" else np.full(length, column)
    if column.shape != (length,):
        raise InputError(f"{name} has the shape {column.shape}; give one value, or {length}")
    column.flags.writeable = False
    return column


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    """The array itself, made read-only, so that frozen_column need not copy it."""
    values.flags.writeable = False
    return values


@cache
def keep_freed_memory() -> None:
    """Let the C library keep 32 MB between gathers, where it would hand each one's work back to the system.

    Taking those pages again would cost a third of the picking. glibc keeps twice the largest block that was ever
    freed (mallopt(3), on the dynamic threshold), so it is enough to free one, untouched. Elsewhere this does nothing.
    """
    np.empty(16 << 20, np.uint8)


def medians(values: FloatArray) -> FloatArray:
    """As np.median along the last axis, for values without NaN; many times quicker on short rows."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def sums_by(group: IntArray, values: FloatArray, groups: int = 0) -> FloatArray:
    """The sum of the values in each group, for at least so many groups."""
    return np.asarray(np.bincount(group, values, groups), np.float64)


def evenly_spread(count: int, most: int) -> IntArray:
    """The indices of at most `most` of `count` items, from the first to the last."""
    return np.arange(count) if count <= most else np.arange(most) * (count - 1) // (most - 1)


def fill_outside(values: np.ndarray, start: IntArray, stop: IntArray, fill: float) -> None:
    """Overwrite each row before its `start` and from its `stop` on, which may not be negative."""
    for row in np.flatnonzero(start > 0).tolist():
        values[row, : start[row]] = fill
    for row in np.flatnonzero(stop < values.shape[1]).tolist():
        values[row, stop[row] :] = fill


def robust_spread(residuals: FloatArray) -> float:
    """Standard deviation about zero, unmoved by outliers."""
    return MAD_TO_SIGMA * float(medians(np.abs(residuals)))


def known_sigma(sigma: FloatArray) -> FloatArray | None:
    """An unknown sigma counts as the median one. None if all are unknown."""
    return np.nan_to_num(sigma, nan=np.nanmedian(sigma)) if np.isfinite(sigma).any() else None


def relative_weights(sigma: FloatArray) -> FloatArray:
    """1 / σ², scaled to a mean of 1."""
    known = known_sigma(sigma)
    if known is None:
        return np.ones(len(sigma))
    weight = known**-2.0
    return weight / weight.mean()


def sides(offset_km: FloatArray) -> dict[str, IntArray]:
    """Indices of each side of the shot that has any, nearest first.

    Zero offsets go with the right side, or with the left when that is the only one.
    """
    order = np.argsort(np.abs(offset_km), kind="stable")
    ordered = offset_km[order]
    left = ordered < 0 if (ordered > 0).any() or not ordered.any() else ordered <= 0
    return {name: order[chosen] for name, chosen in (("left", left), ("right", ~left)) if chosen.any()}
