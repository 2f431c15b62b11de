"""Running measures of a trace's power."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

import numpy as np


def contrast(
    const double[:, ::1] power not None, Py_ssize_t after, Py_ssize_t before, Py_ssize_t ahead,
    double recent_allowance, double precursor, double outside,
):
    """Mean power in the `after` cells from each cell on, over the background -> float32.

    Power is in units of the noise, and is `outside` beyond the record. The background is the largest
    of: 1; the mean of the `before` cells up to the cell; the mean of the last `after` of those, over
    `recent_allowance`; and `precursor` times the mean of the `ahead` cells from the cell on.
    """
    cdef Py_ssize_t n = power.shape[0], cells = power.shape[1], i, k
    if not (1 <= after <= before < 2**24 and 1 <= ahead < 2**24):
        raise ValueError("the windows must hold 1 to 2**24 cells, and `after` no more than `before`")
    result = np.empty((n, cells), np.float32)
    cdef float[:, ::1] out = result
    cdef Py_ssize_t tail = max(after, ahead)
    cdef double[::1] sums = outside * np.arange(before + cells + tail + 1, dtype=np.float64)
    cdef double* total = &sums[before]
    cdef double long_mean = 1.0 / before, short_mean = 1 / (after * recent_allowance), share = precursor / ahead
    cdef double background
    with nogil:
        for i in range(n):
            for k in range(cells):
                total[k + 1] = total[k] + power[i, k]
            for k in range(cells, cells + tail):
                total[k + 1] = total[k] + outside
            for k in range(cells):
                background = max(
                    1.0,
                    (total[k] - total[k - before]) * long_mean,
                    (total[k] - total[k - after]) * short_mean,
                    (total[k + ahead] - total[k]) * share,
                )
                out[i, k] = <float> (total[k + after] - total[k]) / <float> (after * background)
    return result


def quiet_levels(
    const double[:, ::1] signal not None, const uint8_t[:, ::1] recorded not None, Py_ssize_t block,
    const int64_t[::1] least not None,
):
    """Each block's mean square (n, blocks), and the least mean square of any lead-in (n,).

    Only recorded cells count. A block with under half as many as the trace's fullest is infinite.
    A lead-in has `least` cells or more, and ends in the first half of the record.
    """
    cdef Py_ssize_t n = signal.shape[0], cells = signal.shape[1], i, b, k, seen, fullest
    if recorded.shape[0] != n or recorded.shape[1] != cells or least.shape[0] != n or not 1 <= block < 2**24:
        raise ValueError("`recorded` must have the signal's shape, `least` a value a trace, and a block 1 to 2**24 cells")
    cdef Py_ssize_t blocks = (cells + block - 1) // block
    block_power, lead_in = np.empty((n, blocks)), np.empty(n)
    cdef double[:, ::1] means = block_power
    cdef double[::1] lowest = lead_in, counts = np.empty(blocks)
    cdef double total, best
    with nogil:
        for i in range(n):
            fullest = 1
            for b in range(blocks):
                total, seen = 0, 0
                for k in range(b * block, min((b + 1) * block, cells)):
                    total += signal[i, k] * signal[i, k] * (recorded[i, k] != 0)
                    seen += recorded[i, k] != 0
                means[i, b], counts[b], fullest = total, seen, max(fullest, seen)
            for b in range(blocks):
                means[i, b] = means[i, b] / counts[b] if 2 * counts[b] >= fullest else INFINITY
            total, seen, best = 0, 0, INFINITY
            for k in range(cells // 2):
                if recorded[i, k]:
                    total += signal[i, k] * signal[i, k]
                    seen += 1
                    if seen >= least[i] and total < best * seen:
                        best = total / seen
            lowest[i] = best
    return block_power, lead_in
