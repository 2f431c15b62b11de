"""A gather's samples as the page takes them: 16-bit floats, each trace scaled to its peak."""

import math

import numpy as np

from refrac_fast.core.gather import Gather

# More than this would be slow through a tunnel and fill a browser's memory, so longer gathers are shown decimated.
MOST_SAMPLES = 40_000_000
# Near the top of a 16-bit float's range, which leaves eight decades for weak arrivals.
_PEAK = 30_000.0
_BLOCK_TRACES = 256


def decimation(gather: Gather) -> int:
    return math.ceil(gather.traces.size / MOST_SAMPLES)


def display_bytes(gather: Gather) -> bytes:
    """Trace after trace, without their means and with zeros in the gaps."""
    blocks = []
    for start in range(0, len(gather), _BLOCK_TRACES):
        traces = gather.traces[start : start + _BLOCK_TRACES]
        known = np.isfinite(traces)
        traces = np.where(known, traces, 0).astype(np.float64)
        traces -= known * (traces.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1))
        if decimation(gather) > 1:
            from scipy.signal import resample_poly

            traces = resample_poly(traces, 1, decimation(gather), axis=1)
        peak = np.abs(traces).max(axis=1, keepdims=True)
        blocks.append((traces / np.where(peak > 0, peak, 1) * _PEAK).astype("<f2").tobytes())
    return b"".join(blocks)
