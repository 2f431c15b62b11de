"""The published onset rule for single traces."""

from libc.stdint cimport int64_t

import numpy as np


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
