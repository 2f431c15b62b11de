"""Second-order sections with decimation, one SIMD lane a trace."""

from lanes cimport LANES, lanes, splat

import numpy as np

cdef enum:
    SECTIONS = 3
    BLOCK = 128


def decimate(const double[:, ::1] traces not None, const double[:, ::1] sections not None, Py_ssize_t step):
    """As scipy.signal.sosfilt(sections, traces)[:, ::step], for three sections at most."""
    cdef Py_ssize_t n = traces.shape[0], length = traces.shape[1], group, first, lane, start, count, k, kept
    if sections.shape[0] > SECTIONS or sections.shape[1] != 6 or step < 1:
        raise ValueError(f"give {SECTIONS} sections of six coefficients at most, and a step of 1 or more")
    step = min(step, max(length, 1))
    result = np.empty((n, (length + step - 1) // step))
    cdef double[:, ::1] out = result
    cdef double c[SECTIONS][6]
    cdef lanes state[SECTIONS][2]
    cdef lanes block[BLOCK]
    cdef double* values = <double*> &block[0]
    cdef const double* source
    cdef double* target
    cdef lanes x, y
    cdef int s, i
    for s in range(SECTIONS):
        for i in range(6):
            c[s][i] = sections[s, i] if s < sections.shape[0] else i % 3 == 0
    with nogil:
        for group in range((n + LANES - 1) // LANES):
            first = group * LANES
            for s in range(SECTIONS):
                state[s][0] = splat(0)
                state[s][1] = splat(0)
            start = 0
            while start < length:
                count = min(<Py_ssize_t> BLOCK, length - start)
                for lane in range(LANES):
                    source = &traces[min(first + lane, n - 1), start]
                    for k in range(count):
                        values[k * LANES + lane] = source[k]
                for k in range(count):
                    x = block[k]
                    for s in range(SECTIONS):
                        y = c[s][0] * x + state[s][0]
                        # The tiny constant keeps a fading state out of the slow subnormal range.
                        state[s][0] = c[s][1] * x - c[s][4] * y + state[s][1]
                        state[s][1] = c[s][2] * x - c[s][5] * y + 1e-100
                        x = y
                    block[k] = x
                kept = (start + step - 1) // step
                if kept * step < start + count:
                    for lane in range(min(<Py_ssize_t> LANES, n - first)):
                        target = &out[first + lane, kept]
                        k = kept * step - start
                        while k < count:
                            target[0] = values[k * LANES + lane]
                            target += 1
                            k += step
                start += count
    return result
