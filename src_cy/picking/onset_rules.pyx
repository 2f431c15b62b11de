# Built once for each instruction set.
"""Onset rules for single traces."""

from libc.stdint cimport int64_t

import numpy as np


def ripple_floor(const double[:, ::1] windows not None, const double[::1] shares not None, const int64_t[::1] spans not None):
    """At each point, the sum over k of (shares[k] × the largest amplitude in the spans[k] points from it on)²."""
    cdef Py_ssize_t n = windows.shape[0], length = windows.shape[1], i, k, ripple, covered, stride
    if shares.shape[0] != spans.shape[0] or not all([spans[k] >= (spans[k - 1] if k else 1) for k in range(spans.shape[0])]):
        raise ValueError("give a span for each share, in rising order from 1")
    result = np.zeros((n, length))
    cdef double[:, ::1] out = result
    cdef double[::1] buffer = np.empty(length + 1)
    cdef double* peak = &buffer[0]
    cdef double weight
    with nogil:
        for i in range(n):
            for k in range(length):
                peak[k] = windows[i, k] * windows[i, k]
            covered = 1
            for ripple in range(spans.shape[0]):
                while covered < min(spans[ripple], length):  # each pass doubles the span at most
                    stride = min(covered, spans[ripple] - covered)
                    for k in range(length - stride):
                        peak[k] = peak[k] if peak[k] > peak[k + stride] else peak[k + stride]
                    covered += stride
                weight = shares[ripple] * shares[ripple]
                for k in range(length):
                    out[i, k] += weight * peak[k]
    return result


def cumulative_evidence(
    const double[:, ::1] windows not None,
    Py_ssize_t first,
    const double[:, ::1] floor not None,
    const int64_t[::1] quiet_from not None,
    const int64_t[::1] quiet_until not None,
    double slope_scale,
    double level,
    double cap,
):
    """At each point from `first` on, minus the sum up to it of min(energy - level, cap) (Page 1954).

    The energy is amplitude² plus (slope_scale × difference)², each over its own mean in the quiet
    points plus that point's `floor`, which starts at `first` too and gives the result its shape.
    """
    cdef Py_ssize_t n = windows.shape[0], length = windows.shape[1], count = floor.shape[1], i, k, start, stop
    if not (n == floor.shape[0] == quiet_from.shape[0] == quiet_until.shape[0] and 1 <= first <= length - count):
        raise ValueError("floor must lie within the windows past their first point, and all need one row a window")
    result = np.empty((n, count))
    cdef double[:, ::1] out = result
    cdef double noise, slope_noise, slope, total, energy
    cdef const double* x
    with nogil:
        for i in range(n):
            x, start, stop = &windows[i, 0], min(max(quiet_from[i], 0), length), min(max(quiet_until[i], 0), length)
            noise = slope_noise = total = 0
            for k in range(start, stop):
                slope = slope_scale * (x[k] - x[max(k - 1, 0)])
                noise += x[k] * x[k]
                slope_noise += slope * slope
            noise = noise / max(stop - start, 1) + 1e-300
            slope_noise = slope_noise / max(stop - start, 1) + 1e-300
            x += first
            for k in range(count):
                out[i, k] = total
                slope = slope_scale * (x[k] - x[k - 1])
                energy = x[k] * x[k] / (noise + floor[i, k]) + slope * slope / (slope_noise + floor[i, k])
                total -= min(energy - level, cap)
    return result


def swing_start(const double[:, ::1] windows not None, const int64_t[::1] detected not None, int back, int span, double share):
    """The fractional point at which the swing that was `detected` on each window reaches a `share` of its peak.

    The swing is measured from the mean of the `back` points before it, less the last. It has peaked once it falls to
    0.7 of its height, or after `span` points. A window is constant beyond its ends.
    """
    cdef Py_ssize_t n = windows.shape[0], last = windows.shape[1] - 1, i, k, top, below, start
    if not (detected.shape[0] == n and last >= 0 and 2 <= back < 2**16 and 4 <= span < 2**16):
        raise ValueError("give some points, a detection for each window, 2 points or more before it and 4 or more after")
    result = np.empty(n)
    cdef double[::1] out = result, part = np.empty(back + span)
    cdef double rest, sign, level
    for i in range(n):
        start, rest = min(max(detected[i], -span), last + back) - back, 0
        for k in range(back + span):
            part[k] = windows[i, min(max(start + k, 0), last)]
        for k in range(back - 1):
            rest += part[k] / (back - 1)
        sign = part[back + 1] + part[back + 2] + part[back + 3] - 3 * rest
        for k in range(back + span):
            part[k] = (part[k] - rest) * ((sign > 0) - <int> (sign < 0))
        top = back
        for k in range(back, back + span):
            if part[k] > part[top]:
                top = k
            if k >= back + 3 and part[k] < 0.7 * part[top]:
                break
        below, level = top - 1, share * part[top]
        while below > 0 and not part[below] < level:
            below -= 1
        out[i] = start + below + min(max((level - part[below]) / max(part[below + 1] - part[below], 1e-100), 0), 1)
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
