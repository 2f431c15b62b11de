"""A gather's samples as the page takes them: 16-bit floats scaled to each trace's peak, and a band to show."""

import math

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.gather import Gather

# More than this would be slow through a tunnel and fill a browser's memory, so longer gathers are shown decimated.
MOST_SAMPLES = 40_000_000
# Near the top of a 16-bit float's range, which leaves eight decades for weak arrivals.
_PEAK = 30_000.0
_BLOCK_TRACES = 256
# The suggested band, in multiples of the arrivals' frequency: wide enough to leave their onsets sharp.
_BAND = (0.3, 3.0)
# The spectra before and after a pick are of this part of the record, and of this many samples at least.
_WINDOWS_IN_RECORD, _SHORTEST_WINDOW = 16, 32


def decimation(gather: Gather) -> int:
    return math.ceil(gather.traces.size / MOST_SAMPLES)


def suggested_band(gather: Gather, first_s: FloatArray) -> tuple[float, float] | None:
    """Corners in Hz, around the frequency of the first arrivals."""
    centre_hz = arrival_frequency(gather, first_s)
    return None if centre_hz is None else (float(f"{_BAND[0] * centre_hz:.2g}"), float(f"{_BAND[1] * centre_hz:.2g}"))


def arrival_frequency(gather: Gather, first_s: FloatArray) -> float | None:
    """In Hz, the centre of the power that the traces gain after their picks `first_s`."""
    length = max(gather.traces.shape[1] // _WINDOWS_IN_RECORD, _SHORTEST_WINDOW)
    onsets = (first_s - gather.start_s) / gather.dt_s
    rows = np.flatnonzero((onsets >= 0) & (onsets < gather.traces.shape[1] - length))
    if not len(rows):
        return None
    rows = rows[:: math.ceil(len(rows) / _BLOCK_TRACES)]
    columns = np.maximum(onsets[rows, None].astype(int) + np.arange(-length, length), 0)
    windows = np.nan_to_num(gather.traces[rows[:, None], columns].astype(np.float64)).reshape(len(rows), 2, length)
    windows -= windows.mean(axis=2, keepdims=True)
    # Tapered at the ends only, so that the first swing after the pick counts in full.
    taper = np.minimum(8 * np.hanning(length), 1)
    power = np.abs(np.fft.rfft(windows * taper)) ** 2
    power /= np.maximum(power.sum(axis=(1, 2), keepdims=True), np.finfo(float).tiny)
    gained = np.median(power[:, 1] - power[:, 0], axis=0).clip(0)[1:]
    if not gained.any():
        return None
    return float(np.exp(np.average(np.log(np.fft.rfftfreq(length, gather.dt_s)[1:]), weights=gained)))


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
