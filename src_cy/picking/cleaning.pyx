# Built once for each instruction set.
"""Traces made safe to filter: centred, scaled, with gaps bridged and spikes removed."""

from libc.float cimport DBL_MAX
from libc.math cimport fabs, isfinite
from libc.stdint cimport int64_t

from lanes cimport LANES, any_lane, lanes, larger, less, load, magnitude, smaller, splat

import numpy as np

ctypedef fused Sample:
    float
    double

cdef enum:
    SPIKE_WIDTH = 3  # samples; anything wider may be a wavelet
    SURROUNDINGS = 10  # samples on each side that a spike must stand out from


cdef bint remove_spike(double* x, Py_ssize_t start, Py_ssize_t width, double ratio) noexcept nogil:
    cdef double low = x[start - 1], high = low, peak = 0, before, after
    cdef Py_ssize_t k
    for k in range(SURROUNDINGS):
        before, after = x[start - 1 - k], x[start + width + k]
        low = min(low, before, after)
        high = max(high, before, after)
    for k in range(width):
        peak = max(peak, fabs(x[start + k] - 0.5 * (low + high)))
    if not (high > low and peak > ratio * 0.5 * (high - low)):
        return False
    before, after = x[start - 1], x[start + width]
    for k in range(width):
        x[start + k] = before + (after - before) * (k + 1) / (width + 1)
    return True


cdef inline lanes step_at(const double* x) noexcept nogil:
    return magnitude(load(x) - load(x - 1))


cdef inline bint may_start_spike(const double* x, double ratio) noexcept nogil:
    """False if what lies nearest rules out a spike at each of a vector of samples."""
    cdef lanes before = load(x - 1), low = before, high = before, reach = splat(0)
    cdef int k
    if not any_lane(less(step_at(x - 1) + step_at(x - 2) + step_at(x - 3) + step_at(x - 4), step_at(x))):
        return False
    for k in range(SPIKE_WIDTH):
        reach = larger(reach, magnitude(load(x + k) - before))
        low = smaller(low, smaller(load(x - 2 - k), load(x + SPIKE_WIDTH + k)))
        high = larger(high, larger(load(x - 2 - k), load(x + SPIKE_WIDTH + k)))
    return any_lane(less((ratio - 1) * 0.5 * (high - low), reach))


cdef void despike(double* x, Py_ssize_t n, double ratio) noexcept nogil:
    """A spike starts with a step larger than the four before it together."""
    cdef Py_ssize_t k = SURROUNDINGS, stop = n - SURROUNDINGS - SPIKE_WIDTH + 1, i, width
    cdef double calm
    while k < stop:
        if may_start_spike(x + k, ratio):  # the samples that must follow a spike leave room for its vectors
            for i in range(k, min(k + LANES, stop)):
                calm = fabs(x[i - 1] - x[i - 2]) + fabs(x[i - 2] - x[i - 3]) + fabs(x[i - 3] - x[i - 4])
                if fabs(x[i] - x[i - 1]) > calm + fabs(x[i - 4] - x[i - 5]):
                    for width in range(1, SPIKE_WIDTH + 1):
                        if remove_spike(x, i, width, ratio):
                            break
        k += LANES


cdef Py_ssize_t loudest_sample(const double* x, Py_ssize_t n) noexcept nogil:
    """The first of them, if several are as loud."""
    cdef Py_ssize_t k = 0, i, found = 0
    cdef double peak = 0
    while k < n:
        if k + LANES > n or any_lane(less(splat(peak), magnitude(load(x + k)))):
            for i in range(k, min(k + LANES, n)):
                if fabs(x[i]) > peak:
                    peak, found = fabs(x[i]), i
        k += LANES
    return found


cdef double centre(const Sample* raw, Py_ssize_t n, double* x) noexcept nogil:
    """Half of each sample's difference from the first, which cannot overflow. Gives the last."""
    cdef double origin = 0.5 * raw[0]
    cdef int64_t gaps = 0
    cdef Py_ssize_t k
    for k in range(n):
        x[k] = 0.5 * raw[k] - origin
        gaps += not fabs(x[k]) <= DBL_MAX
    for k in range(1, n if gaps else 0):
        if not isfinite(raw[k]):
            x[k] = x[k - 1]
    return x[n - 1]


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
    cdef double held, peak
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
            for k in range(start):
                x[k] = 0
            held = centre(raw + start, stop - start, x + start)
            for k in range(stop, length):
                x[k] = held
            despike(x + start, stop - start, spike_ratio)
            loudest[i] = start + loudest_sample(x + start, stop - start)
            peak = fabs(x[loudest[i]])
            if peak > 1e-300:
                peak = 1 / peak
                for k in range(start, length):
                    x[k] *= peak
                span[i, 0], span[i, 1] = start, stop
                kept += stop - start >= fewest
    return result[:kept], spans, peaks
