# Built once for each instruction set.
"""Second-order sections with decimation, one SIMD lane a trace."""

from lanes cimport LANES, interleave, lanes, load_some, separate, splat

import numpy as np

ctypedef fused Sample:
    float
    double

cdef enum:
    SECTIONS = 3
    BLOCK = 128


cdef inline void take(const Sample* source, Py_ssize_t rows, Py_ssize_t stride, Py_ssize_t count, lanes* block) noexcept nogil:
    cdef double widened[8][BLOCK]
    cdef Py_ssize_t row, k
    if Sample is double:
        interleave(source, rows, stride, count, block)
    else:
        for row in range(min(rows, <Py_ssize_t> LANES)):
            for k in range(count):
                widened[row][k] = source[row * stride + k]
        interleave(&widened[0][0], rows, BLOCK, count, block)


def decimate(
    const Sample[:, ::1] traces not None, const double[::1] rest not None, const double[:, ::1] sections not None,
    Py_ssize_t step,
):
    """As scipy.signal.sosfilt(sections, traces - rest[:, None])[:, ::step], for three sections at most."""
    cdef Py_ssize_t n = traces.shape[0], length = traces.shape[1], group, first, start, count, k, kept, new
    if sections.shape[0] > SECTIONS or sections.shape[1] != 6 or step < 1 or rest.shape[0] != n:
        raise ValueError(f"give {SECTIONS} sections of six coefficients at most, a positive step, and a rest a trace")
    step = min(step, max(length, 1))
    result = np.empty((n, (length + step - 1) // step))
    cdef double[:, ::1] out = result
    cdef double c[SECTIONS][6]
    cdef lanes state[SECTIONS][2]
    cdef lanes block[BLOCK]
    cdef lanes x, y, level
    cdef int s, i
    for s in range(SECTIONS):
        for i in range(6):
            c[s][i] = sections[s, i] if s < sections.shape[0] else i % 3 == 0
    with nogil:
        for group in range((n + LANES - 1) // LANES):
            first = group * LANES
            level = load_some(&rest[first], n - first)
            for s in range(SECTIONS):
                state[s][0] = splat(0)
                state[s][1] = splat(0)
            start = kept = 0
            while start < length:
                count = min(<Py_ssize_t> BLOCK, length - start)
                take(&traces[first, start], n - first, length, count, block)
                for k in range(count):
                    x = block[k] - level
                    for s in range(SECTIONS):
                        y = c[s][0] * x + state[s][0]
                        # The tiny constant keeps a fading state out of the slow subnormal range.
                        state[s][0] = c[s][1] * x + state[s][1] - c[s][4] * y
                        state[s][1] = c[s][2] * x + 1e-100 - c[s][5] * y
                        x = y
                    block[k] = x
                new = (start + count + step - 1) // step - kept
                if new:
                    for k in range(new):
                        block[k] = block[(kept + k) * step - start]
                    separate(block, n - first, out.shape[1], new, &out[first, kept])
                start += count
                kept += new
    return result
