"""Correlated vibroseis, whose time is that of the main lobe's peak.

Klauder's wavelet is symmetric, and its side lobes fade so slowly that on a clean record the first to
show may lead by many periods.
"""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, evenly_spread
from refrac_fast.kernels.picking import cutting
from refrac_fast.picking.conditioning import Cleaned

# In periods: how far a first guess may lead the main lobe, as a rule and at most; and how much of the wavelet
# is judged on either hand.
LEADS, HALF_WAVELET = (10, 25), 4
# Beyond a period from the main lobe, no side lobe reaches the first share of it. They fade with the distance, and
# stay under the second share over that distance in periods.
SIDE_LOBE_SHARE, FADING_SHARE = 0.5, 0.8
# Beyond a period and a half, the lobes ahead mirror those behind by this correlation, and have this RMS against the
# peak. An impulsive source leaves nothing so far ahead.
TAIL_SYMMETRY, TAIL_SHARE = 0.7, 0.01
_POINTS, _JUDGED_TRACES = 16, 48


@dataclass(frozen=True)
class MainLobes:
    """likeness: the correlation of each trace with the gather's wavelet."""

    time_s: FloatArray
    likeness: FloatArray


def main_lobes(data: Cleaned, time_s: FloatArray) -> MainLobes | None:
    """The first main lobe at or after each trace's time; None unless the wavelet is a correlated sweep's."""
    return _main_lobes(data, time_s, LEADS[0]) or _main_lobes(data, time_s, LEADS[1])


def _main_lobes(data: Cleaned, time_s: FloatArray, lead: int) -> MainLobes | None:
    half, tail = HALF_WAVELET * _POINTS, 3 * _POINTS // 2
    aligned = _at_peaks(data, evenly_spread(len(time_s), _JUDGED_TRACES), time_s, lead)[1]
    wavelet = np.sign(aligned[:, half]) @ aligned
    wavelet /= wavelet[half] + 1e-300
    ahead, behind = wavelet[half - tail :: -1], wavelet[half + tail :]
    mirrored = ahead @ behind > TAIL_SYMMETRY * (ahead @ ahead + behind @ behind) / 2
    if not (mirrored and ahead.std() > TAIL_SHARE and np.abs(wavelet[: half - _POINTS]).max() < SIDE_LOBE_SHARE):
        return None
    peak_s, aligned = _at_peaks(data, np.arange(len(time_s)), time_s, lead)
    core = (wavelet + wavelet[::-1])[half - tail : half + tail + 1]
    near = np.ascontiguousarray(aligned[:, half - tail - _POINTS : half + tail + _POINTS + 1])
    match = cutting.correlate(near, np.tile(core, (len(near), 1)))
    # One polarity is the gather's, and a trough beside the main lobe matches the other nearly as well.
    match = np.maximum(match * np.sign(aligned[:, half].sum()), 0.9 * np.abs(match))
    likeness = match.max(axis=1) / (np.linalg.norm(near, axis=1) + 1e-300)
    return MainLobes(peak_s + (match.argmax(axis=1) - _POINTS) * data.period_s / _POINTS, likeness)


def _at_peaks(data: Cleaned, rows: IntArray, time_s: FloatArray, lead: int) -> tuple[FloatArray, FloatArray]:
    """The time of the first main lobe from a period before each time on, and the trace around it, peaking at 1."""
    from scipy.ndimage import uniform_filter1d

    step_s, half = data.period_s / _POINTS, HALF_WAVELET * _POINTS
    from_s = time_s[rows] - data.period_s
    first = (from_s - half * step_s - data.start_s[rows]) / data.dt_s
    windows = cutting.cut(data.cleaned, rows, first, step_s / data.dt_s, (lead + 1) * _POINTS + 2 * half)
    windows = uniform_filter1d(windows - windows.mean(axis=1, keepdims=True), _POINTS // 4 + 1)
    size = np.abs(windows[:, half:-half])
    large = _first_unexplained(size)
    peak = (size * (np.arange(size.shape[1]) <= large[:, None] + 3 * _POINTS // 2)).argmax(axis=1)
    aligned = np.take_along_axis(windows, peak[:, None] + np.arange(2 * half + 1), axis=1)
    return from_s + peak * step_s, aligned / (np.abs(aligned[:, [half]]) + 1e-300)


def _first_unexplained(size: FloatArray) -> IntArray:
    """The first point too large to be a side lobe of what follows it: a first arrival may be far from the loudest."""
    step = _POINTS // 2
    blocks = size.reshape(len(size), -1, step).max(axis=2)
    side_lobes = np.zeros_like(blocks)
    for apart in range(1, blocks.shape[1]):
        ahead = side_lobes[:, :-apart]
        np.maximum(ahead, blocks[:, apart:] * min(FADING_SHARE * 2 / apart, 1), out=ahead)
    return (blocks >= side_lobes).argmax(axis=1) * step
