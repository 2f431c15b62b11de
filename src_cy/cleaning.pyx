"""Traces made safe to filter: centred, scaled, with gaps bridged and spikes removed."""

from libc.math cimport fabs, isfinite
from libc.stdint cimport int64_t

import numpy as np

ctypedef fused Sample:
    float
    double

cdef enum:
    SPIKE_WIDTH = 3  # samples; anything wider may be a wavelet
    SURROUNDINGS = 10  # samples on each side that a spike must stand out from


cdef bint remove_spike(double* x, Py_ssize_t start, Py_ssize_t width, double ratio) noexcept nogil:
    cdef double low = x[start - 1], high = low, peak = 0, reach = 0, before, after
    cdef Py_ssize_t k
    for k in range(width):
        reach = max(reach, fabs(x[start + k] - low))
    for k in range(SURROUNDINGS):
        before, after = x[start - 1 - k], x[start + width + k]
        low = min(low, before, after)
        high = max(high, before, after)
        if k == 3 and reach < (ratio - 1) * 0.5 * (high - low):  # the nearest already rule it out
            return False
    for k in range(width):
        peak = max(peak, fabs(x[start + k] - 0.5 * (low + high)))
    if not (high > low and peak > ratio * 0.5 * (high - low)):
        return False
    before, after = x[start - 1], x[start + width]
    for k in range(width):
        x[start + k] = before + (after - before) * (k + 1) / (width + 1)
    return True


cdef void despike(double* x, Py_ssize_t n, double ratio) noexcept nogil:
    cdef Py_ssize_t k, width
    cdef double jump, calm
    for k in range(SURROUNDINGS, n - SURROUNDINGS - SPIKE_WIDTH + 1):
        # A cheap look first: a spike starts with a step larger than the ones before it.
        jump = fabs(x[k] - x[k - 1])
        calm = fabs(x[k - 1] - x[k - 2]) + fabs(x[k - 2] - x[k - 3]) + fabs(x[k - 3] - x[k - 4])
        if jump > calm + fabs(x[k - 4] - x[k - 5]):
            for width in range(1, SPIKE_WIDTH + 1):
                if remove_spike(x, k, width, ratio):
                    break


def clean(const Sample[:, ::1] traces not None, const int64_t[::1] rows not None, Py_ssize_t fewest, double spike_ratio):
    """The traces `rows`, starting at 0 and peaking at 1; each one's recorded span (rows, 2), and its loudest sample.

    Only traces whose span has `fewest` samples are in the first array. Non-finite samples hold
    the value before them. The span leaves out non-finite ends, and ends padded with zeros when
    those are under half of the trace (more means data without noise). A constant trace has an
    empty span. A spike is up to three samples that reach `spike_ratio` times as far as the ten
    on either side.
    """
    cdef Py_ssize_t n = rows.shape[0], length = traces.shape[1], i, k, start, stop, low, high, kept = 0
    for i in range(n):
        if not 0 <= rows[i] < traces.shape[0]:
            raise ValueError(f"there is no trace {rows[i]}")
    result = np.empty((n, length))
    spans, peaks = np.zeros((n, 2), np.int64), np.zeros(n, np.int64)
    cdef double[:, ::1] out = result
    cdef int64_t[:, ::1] span = spans
    cdef int64_t[::1] loudest = peaks
    cdef double held, origin, peak
    cdef const Sample* raw
    cdef double* x
    with nogil:
        for i in range(n if length else 0):
            raw = &traces[rows[i], 0]
            start, stop = 0, length
            while start < stop and not isfinite(raw[start]):
                start += 1
            while start < stop and not isfinite(raw[stop - 1]):
                stop -= 1
            low, high = start, stop
            while low < high and (raw[low] == 0 or not isfinite(raw[low])):
                low += 1
            while low < high and (raw[high - 1] == 0 or not isfinite(raw[high - 1])):
                high -= 1
            if 2 * (high - low) > stop - start:
                start, stop = low, high
            if start == stop:
                continue
            x = &out[kept, 0]
            origin = 0.5 * raw[start]  # halves, so that no difference overflows
            held = 0
            for k in range(start):
                x[k] = 0
            for k in range(start, stop):
                if isfinite(raw[k]):
                    held = 0.5 * raw[k] - origin
                x[k] = held
            for k in range(stop, length):
                x[k] = held
            despike(x + start, stop - start, spike_ratio)
            peak = 0
            for k in range(start, stop):
                if fabs(x[k]) > peak:
                    peak, loudest[i] = fabs(x[k]), k
            if peak > 1e-300:
                peak = 1 / peak
                for k in range(start, length):
                    x[k] *= peak
                span[i, 0], span[i, 1] = start, stop
                kept += stop - start >= fewest
    return result[:kept], spans, peaks
