"""Getting past the P wave that precedes a shear arrival.

It is faint, even beside the source. And opposite blows reverse the S wave and not the P, so their difference
holds S alone.
"""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.gather import Gather
from refrac_fast.picking.first_breaks.spread import LOUD_SHARE, Spread

_GEOMETRY = ("offset_km", "source_x_km", "source_z_km", "receiver_z_km", "start_s", "dt_s")
# Two blows are opposite if this share of a typical trace's energy has changed sign between them,
# in blocks of so many samples.
REVERSED_SHARE, BLOCK_SAMPLES = 0.1, 32
# A shear source puts little into the P wave: an arrival under this share of its trace's peak is taken for that.
PRECURSOR_SHARE = 0.3


def end_of_precursor(spread: Spread, time_s: FloatArray, period_s: float) -> FloatArray | None:
    """When the arrival at `time_s` has passed, if it is too faint to be the shear wave; otherwise None."""
    since = (spread.start_s[:, None] + np.arange(spread.samples.shape[1]) * spread.dt_s - time_s[:, None]) / period_s
    size = np.abs(spread.samples - np.median(spread.samples, axis=1, keepdims=True)) * (since >= 0)
    size /= size.max(axis=1, keepdims=True) + 1e-30
    # Far out, Love waves dwarf the shear wave too, so only the nearer traces can tell.
    nearer = spread.distance_km <= np.quantile(spread.distance_km, 1 / 3)
    alone = since < np.clip(time_s / (2 * period_s), 1, 2)[:, None]
    if np.median((size * alone)[nearer].max(axis=1)) > PRECURSOR_SHARE:
        return None
    # Near the source, the shear wave follows before the P wave is over.
    until_loud = since[np.arange(len(size)), (size > LOUD_SHARE).argmax(axis=1)]
    return time_s + period_s * np.minimum(until_loud - 1.5, 2)


def same_geometry(first: Gather, second: Gather) -> bool:
    return len(first) == len(second) and all(
        np.allclose(getattr(first, name), getattr(second, name), atol=1e-7) for name in _GEOMETRY
    )


def opposite_blows(first: Gather, second: Gather) -> Gather | None:
    """The difference of two gathers of one geometry, made equally strong; None unless their blows are opposite."""
    length = min(first.traces.shape[1], second.traces.shape[1])
    pair = np.nan_to_num(np.array([first.traces[:, :length], second.traces[:, :length]], float), posinf=0, neginf=0)
    pair /= np.abs(pair).max(axis=(0, 2), keepdims=True) + 1e-300
    pair -= pair.mean(axis=2, keepdims=True)
    norms = np.linalg.norm(pair, axis=2) + 1e-100
    # In blocks, so that noise, whose sign changes from sample to sample, counts for little.
    products = np.add.reduceat(pair[0] * pair[1], np.arange(0, length, BLOCK_SAMPLES), axis=1)
    if np.median(np.maximum(-products, 0).sum(axis=1) / norms.prod(axis=0)) < REVERSED_SHARE:
        return None
    pair[1] *= np.median(norms[0] / norms[1])
    return first._changed(traces=pair[0] - pair[1])
