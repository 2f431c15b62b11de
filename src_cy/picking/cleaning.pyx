# Built once for each instruction set.
"""Traces made safe to filter: centred, scaled, with gaps bridged and spikes removed."""

from libc.math cimport fabs, fabsf, isfinite
from libc.stdint cimport int32_t, int64_t

import numpy as np

ctypedef fused Sample:
    float
    double

cdef enum:
    SPIKE_WIDTH = 3  # samples; anything wider may be a wavelet
    SURROUNDINGS = 10  # samples on each side that a spike must stand out from
    SCREEN = 64  # samples that are screened together, in a loop that the compiler vectorises


cdef inline Sample size(Sample x) noexcept nogil:
    if Sample is float:
        return fabsf(x)
    else:
        return fabs(x)


cdef bint remove_spike(Sample* x, Py_ssize_t width, double ratio) noexcept nogil:
    cdef double low = (x - 1)[0], high = low, peak = 0, before, after
    cdef Py_ssize_t k
    for k in range(SURROUNDINGS):
        before, after = x[-1 - k], x[width + k]
        low = min(low, before, after)
        high = max(high, before, after)
    for k in range(width):
        peak = max(peak, fabs(x[k] - 0.5 * (low + high)))
    if not (high > low and peak > ratio * 0.5 * (high - low)):
        return False
    before, after = (x - 1)[0], x[width]
    for k in range(width):
        x[k] = before + (after - before) * (k + 1) / (width + 1)
    return True


cdef inline int32_t may_start_spike(const Sample* x, Sample margin) noexcept nogil:
    """A spike starts with a step larger than the four before it together, and must at least clear what lies nearest."""
    cdef Sample low = (x - 1)[0], high = low, reach = 0, calm = 0
    cdef int k
    for k in range(1, 5):
        calm += size(x[-k] - x[-k - 1])
    for k in range(SPIKE_WIDTH):
        reach = max(reach, size(x[k] - (x - 1)[0]))
        low = min(low, x[-2 - k], x[SPIKE_WIDTH + k])
        high = max(high, x[-2 - k], x[SPIKE_WIDTH + k])
    return (size(x[0] - (x - 1)[0]) > calm) & (reach > margin * (high - low))


cdef void despike(Sample* x, Py_ssize_t n, double ratio) noexcept nogil:
    cdef Py_ssize_t k = SURROUNDINGS, stop = n - SURROUNDINGS - SPIKE_WIDTH + 1, i, count
    cdef Sample margin = (ratio - 1) / 2
    cdef int32_t suspect[SCREEN]
    cdef int32_t suspects
    cdef Sample* at
    while k < stop:
        count, suspects = min(<Py_ssize_t> SCREEN, stop - k), 0
        for i in range(count):
            suspect[i] = may_start_spike(x + k + i, margin)
            suspects += suspect[i]
        for i in range(count if suspects else 0):
            at = x + k + i
            if suspect[i] and (remove_spike(at, 1, ratio) or remove_spike(at, 2, ratio) or remove_spike(at, 3, ratio)):
                count = i + 1  # what follows is screened again
                break
        k += count


cdef Py_ssize_t loudest_sample(const Sample* x, Py_ssize_t n) noexcept nogil:
    """The first of them, if several are as loud."""
    cdef Py_ssize_t k = 0, i, stop, found = 0
    cdef Sample peak = 0
    cdef int32_t louder
    while k < n:
        stop, louder = min(k + SCREEN, n), 0
        for i in range(k, stop):
            louder += size(x[i]) > peak
        for i in range(k, stop if louder else k):
            if size(x[i]) > peak:
                peak, found = size(x[i]), i
        k = stop
    return found


cdef void centre(const Sample* raw, Py_ssize_t n, Sample* x) noexcept nogil:
    """Half of each sample's difference from the first, which cannot overflow."""
    cdef Sample half = 0.5, origin = half * raw[0]
    cdef int32_t gaps = 0
    cdef Py_ssize_t k
    for k in range(n):
        x[k] = half * raw[k] - origin
        gaps |= x[k] - x[k] != 0
    for k in range(1, n if gaps else 0):
        if not isfinite(raw[k]):
            x[k] = x[k - 1]


def clean(const Sample[:, ::1] traces not None, const int64_t[::1] rows not None, Py_ssize_t fewest, double spike_ratio):
    """The traces `rows`, starting at 0 and peaking at 1; each one's recorded span (rows, 2), and its loudest sample.

    The first array is float32, and has only traces whose span has `fewest` samples.
    Non-finite samples hold the value before them. The span leaves out non-finite ends, and ends padded with zeros
    when those are under half of the trace (more means data without noise). A constant trace has an empty span.
    A spike is up to three samples that reach `spike_ratio` times as far as the ten on either side.
    """
    cdef Py_ssize_t n = rows.shape[0], length = traces.shape[1], i, k, start, stop, low, high, kept = 0
    for i in range(n):
        if not 0 <= rows[i] < traces.shape[0]:
            raise ValueError(f"there is no trace {rows[i]}")
    result = np.empty((n, length), np.float32)
    spans, peaks = np.zeros((n, 2), np.int64), np.zeros(n, np.int64)
    cdef float[:, ::1] out = result
    cdef Sample[::1] work = np.empty(length + 1, np.float32 if Sample is float else np.float64)
    cdef int64_t[:, ::1] span = spans
    cdef int64_t[::1] loudest = peaks
    cdef double peak
    cdef const Sample* raw
    cdef Sample* x = &work[0]
    cdef float* made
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
            centre(raw + start, stop - start, x + start)
            despike(x + start, stop - start, spike_ratio)
            loudest[i] = start + loudest_sample(x + start, stop - start)
            peak = size(x[loudest[i]])
            if peak > 1e-300:
                made, peak = &out[kept, 0], 1 / peak
                for k in range(start):
                    made[k] = 0
                for k in range(start, stop):
                    made[k] = <float> (x[k] * peak)
                for k in range(stop, length):
                    made[k] = made[stop - 1]
                span[i, 0], span[i, 1] = start, stop
                kept += stop - start >= fewest
    return result[:kept], spans, peaks
