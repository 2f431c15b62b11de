"""Short windows of traces: cutting them out, stacking them and matching them."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t

import numpy as np


def cut(
    const double[:, ::1] samples not None, const int64_t[::1] rows not None, const double[::1] first not None,
    double step, Py_ssize_t count,
):
    """Row rows[i] of `samples` at the fractional indices first[i] + k step -> (len(rows), count).

    A row is linear between its samples, and constant beyond its ends.
    """
    cdef Py_ssize_t n = rows.shape[0], last = samples.shape[1] - 1, i, k, whole
    if first.shape[0] != n or last < 0 or not 0 <= count < 2**24:
        raise ValueError("give a first index for each row, at least one sample, and a count under 2**24")
    for i in range(n):
        if not 0 <= rows[i] < samples.shape[0]:
            raise ValueError(f"there is no row {rows[i]}")
    result = np.empty((n, count))
    cdef double[:, ::1] out = result
    cdef const double* x
    cdef double place, origin, end = last
    with nogil:
        for i in range(n):
            x, origin = &samples[rows[i], 0], first[i]
            for k in range(count):
                place = origin + k * step
                if 0 < place < end:
                    whole = <Py_ssize_t> place
                    out[i, k] = x[whole] + (x[whole + 1] - x[whole]) * (place - whole)
                else:
                    out[i, k] = x[last if place > 0 else 0]
    return result


def stack(const double[:, ::1] windows not None, const int64_t[:, ::1] index not None, const double[:, ::1] weight not None):
    """Row i is the sum over j of weight[i, j] × windows[index[i, j]]."""
    cdef Py_ssize_t n = index.shape[0], length = windows.shape[1], i, j, k
    if weight.shape[0] != n or weight.shape[1] != index.shape[1]:
        raise ValueError("give a weight for each index")
    for i in range(n):
        for j in range(index.shape[1]):
            if not 0 <= index[i, j] < windows.shape[0]:
                raise ValueError(f"there is no window {index[i, j]}")
    result = np.zeros((n, length))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(n if length else 0):
            for j in range(index.shape[1]):
                add_scaled(&out[i, 0], &windows[index[i, j], 0], weight[i, j], length)
    return result


def correlate(const double[:, ::1] windows not None, const double[:, ::1] pilots not None):
    """Each window's projection on its pilot, made unit length, at every shift -> (windows, shifts)."""
    cdef Py_ssize_t n = windows.shape[0], length = pilots.shape[1], shifts = windows.shape[1] - length + 1, i, k
    if pilots.shape[0] != n or shifts < 1:
        raise ValueError("give a pilot for each window, and none longer than it")
    result = np.zeros((n, shifts))
    cdef double[:, ::1] out = result
    cdef double norm
    with nogil:
        for i in range(n):
            norm = 0
            for k in range(length):
                norm += pilots[i, k] * pilots[i, k]
            norm = 1 / (sqrt(norm) + 1e-300)
            for k in range(length):
                add_scaled(&out[i, 0], &windows[i, k], pilots[i, k] * norm, shifts)
    return result


cdef inline void add_scaled(double* total, const double* values, double factor, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        total[k] += factor * values[k]
