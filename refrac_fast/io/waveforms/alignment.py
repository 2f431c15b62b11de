"""Traces of different lengths and sample rates, put into one array."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError

# 1 GiB of float32.
MAX_GATHER_SAMPLES = 2**28
# Padding and resampling may multiply the number of samples by this; more means a damaged header.
MAX_GROWTH = 64
# Intervals this close are one interval, stored with different rounding.
_SAME_INTERVAL = 1e-6


def check_size(place: str, traces: int, samples: float) -> None:
    if traces * samples > MAX_GATHER_SAMPLES:
        raise InputError(
            f"{place}: a gather of {traces} traces of {samples:.0f} samples is over the limit of "
            f"{MAX_GATHER_SAMPLES} samples; cut the traces to the time of interest, or split the gather"
        )


def common_grid(place: str, traces: Sequence[np.ndarray], dt_s: FloatArray) -> tuple[NDArray[np.floating], float]:
    """All traces at the finest interval, each from its own first sample, padded with NaN."""
    dt = float(dt_s.min())
    if not 0 < dt <= dt_s.max() < np.inf:
        raise InputError(f"{place}: a trace has no sample interval; export it again")
    ratios = np.where(dt_s / dt - 1 < _SAME_INTERVAL, 1, dt_s / dt)
    counts = np.array([len(trace) for trace in traces])
    lengths = np.maximum(np.floor((counts - 1) * ratios + _SAME_INTERVAL) + 1, 0)
    check_size(place, len(traces), lengths.max())
    if len(traces) * lengths.max() > MAX_GROWTH * counts.sum():
        raise InputError(
            f"{place}: the traces' lengths or sample intervals differ more than {MAX_GROWTH} times; "
            "check the headers, or leave the odd traces out"
        )
    single = all(np.can_cast(trace.dtype, np.float32) for trace in traces)
    grid = np.full((len(traces), int(lengths.max())), np.nan, np.float32 if single else np.float64)
    for row, trace, ratio, length in zip(grid, traces, ratios, lengths.astype(int), strict=True):
        samples = np.ma.filled(trace.astype(grid.dtype), np.nan)
        if ratio == 1:
            row[:length] = samples
        elif len(samples) > 1:
            row[:length] = _interpolate(samples, np.arange(length) / ratio)
    return grid, dt


def _interpolate(samples: np.ndarray, places: FloatArray) -> FloatArray:
    from scipy.interpolate import Akima1DInterpolator

    # Akima's cubic is local, so it does not ring ahead of an onset as a sinc or a spline would.
    known = np.isfinite(samples)
    index = np.arange(len(samples))
    values = Akima1DInterpolator(index, np.where(known, samples, 0))(np.minimum(places, index[-1]))
    return np.where(np.interp(places, index, known) < 1, np.nan, values)
