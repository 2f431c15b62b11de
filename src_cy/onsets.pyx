"""Onset rules for single traces."""

from libc.stdint cimport int64_t

import numpy as np


def cumulative_evidence(
    const double[:, ::1] windows not None,
    const double[:, ::1] floor not None,
    const int64_t[::1] quiet_from not None,
    const int64_t[::1] quiet_until not None,
    double slope_scale,
    double level,
    double cap,
):
    """At each point, minus the sum over the points before it of min(energy - level, cap) (Page 1954).

    The energy is amplitude² plus (slope_scale × difference)², each over its own mean in the quiet
    points plus that point's `floor`.
    """
    cdef Py_ssize_t n = windows.shape[0], length = windows.shape[1], i, k, start, stop
    if not (n == floor.shape[0] == quiet_from.shape[0] == quiet_until.shape[0] and length == floor.shape[1]):
        raise ValueError("floor must have the windows' shape, and the quiet points one value a window")
    result = np.empty((n, length))
    cdef double[:, ::1] out = result
    cdef double noise, slope_noise, slope, total, energy
    with nogil:
        for i in range(n):
            start, stop = min(max(quiet_from[i], 0), length), min(max(quiet_until[i], 0), length)
            noise = slope_noise = total = 0
            for k in range(start, stop):
                slope = slope_scale * (windows[i, k] - windows[i, max(k - 1, 0)])
                noise += windows[i, k] * windows[i, k]
                slope_noise += slope * slope
            noise /= max(stop - start, 1)
            slope_noise /= max(stop - start, 1)
            for k in range(length):
                out[i, k] = total
                slope = slope_scale * (windows[i, k] - windows[i, max(k - 1, 0)])
                energy = windows[i, k] * windows[i, k] / (noise + floor[i, k]) + slope * slope / (slope_noise + floor[i, k])
                total -= min(energy - level, cap)
    return result


def first_sustained(const double[:, ::1] distances not None, double threshold, Py_ssize_t window, double share):
    """On each row, the first sample at or over the threshold that starts a window of which `share` is too.

    Gives -1 where there is none (Melo 2007, 2.3.7).
    """
    cdef Py_ssize_t n = distances.shape[0], length = distances.shape[1], i, k, over
    if window < 1:
        raise ValueError("the window must hold at least one sample")
    result = np.full(n, -1, np.int64)
    cdef int64_t[::1] onset = result
    with nogil:
        for i in range(n):
            over = 0
            for k in range(length):
                over += distances[i, k] >= threshold
                if k >= window:
                    over -= distances[i, k - window] >= threshold
                if k >= window - 1 and over >= share * window and distances[i, k - window + 1] >= threshold:
                    onset[i] = k - window + 1
                    break
    return result
