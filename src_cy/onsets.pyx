"""Onset rules for single traces."""

from libc.math cimport INFINITY, log
from libc.stdint cimport int64_t

import numpy as np


def variance_change(
    const double[:, ::1] windows not None,
    const int64_t[::1] earliest not None,
    const int64_t[::1] latest not None,
    const double[::1] floor not None,
):
    """The sample, from earliest to latest, at which the power most likely rises (Maeda 1985).

    windows (n, samples); floor (n,) is a power added to both parts, under which changes are
    ignored. Gives -1 where the power rises nowhere.
    """
    cdef Py_ssize_t n = windows.shape[0], length = windows.shape[1], i, k
    if earliest.shape[0] != n or latest.shape[0] != n or floor.shape[0] != n:
        raise ValueError("earliest, latest and floor need one value a window")
    result = np.full(n, -1, np.int64)
    cdef int64_t[::1] onset = result
    cdef double total, head, before, after, cost, lowest
    with nogil:
        for i in range(n):
            total = head = 0
            lowest = INFINITY
            for k in range(length):
                total += windows[i, k] * windows[i, k]
            for k in range(1, length):
                head += windows[i, k - 1] * windows[i, k - 1]
                if earliest[i] <= k <= latest[i]:
                    before = head / k + floor[i]
                    after = (total - head) / (length - k) + floor[i]
                    if after > before:
                        cost = k * log(before) + (length - k) * log(after)
                        if cost < lowest:
                            lowest = cost
                            onset[i] = k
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
