# Built once for each instruction set.
"""Short windows of traces: cutting them out, measuring them, stacking them and matching them."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

import numpy as np

ctypedef fused Sample:
    float
    double


cdef void cut_row(const Sample* x, Py_ssize_t last, double origin, double step, int count, double* out) noexcept nogil:
    cdef double place, low
    cdef Py_ssize_t whole
    cdef int k
    if step == 1 and 0 <= origin < last - count:
        whole = <Py_ssize_t> origin
        x, place = x + whole, origin - whole
        for k in range(count):
            low = x[k]
            out[k] = low + (x[k + 1] - low) * place
    elif step > 0 and 0 <= origin < min(last, 2**30) - count * step - 1:
        for k in range(count):
            place = origin + k * step
            low = x[<int> place]
            out[k] = low + (x[<int> place + 1] - low) * (place - <int> place)
    else:
        for k in range(count):
            place = origin + k * step
            if 0 < place < last:
                whole = <Py_ssize_t> place
                low = x[whole]
                out[k] = low + (x[whole + 1] - low) * (place - whole)
            else:
                out[k] = x[last if place > 0 else 0]


def cut(
    const Sample[:, ::1] samples not None, const int64_t[::1] rows not None, const double[::1] first not None,
    double step, Py_ssize_t count,
):
    """Row rows[i] of `samples` at the fractional indices first[i] + k step -> (len(rows), count).

    A row is linear between its samples, and constant beyond its ends.
    """
    cdef Py_ssize_t n = rows.shape[0], last = samples.shape[1] - 1, i
    if first.shape[0] != n or last < 0 or not 0 <= count < 2**24:
        raise ValueError("give a first index for each row, at least one sample, and a count under 2**24")
    for i in range(n):
        if not 0 <= rows[i] < samples.shape[0]:
            raise ValueError(f"there is no row {rows[i]}")
    result = np.empty((n, count))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(n if count else 0):
            cut_row(&samples[rows[i], 0], last, first[i], step, <int> count, &out[i, 0])
    return result


def levels(
    const double[:, ::1] samples not None, const double[::1] first not None, double step, int quiet, int loud, int count
):
    """Of each row's window, as `cut` gives it: the sum of squares before `quiet`, and the peak from `loud` on -> (2, rows)."""
    cdef Py_ssize_t n = samples.shape[0], i, k
    if not (first.shape[0] == n and samples.shape[1] and 0 <= quiet <= loud < count < 2**24):
        raise ValueError("give a first index for each row, at least one sample, and points in rising order")
    result = np.empty((2, n))
    cdef double[:, ::1] out = result
    cdef double[::1] window = np.empty(count)
    cdef double energy, peak
    with nogil:
        for i in range(n):
            cut_row(&samples[i, 0], samples.shape[1] - 1, first[i], step, count, &window[0])
            energy = peak = 0
            for k in range(quiet):
                energy += window[k] * window[k]
            for k in range(loud, count):
                peak = max(peak, fabs(window[k]))
            out[0, i], out[1, i] = energy, peak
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
    cdef Py_ssize_t n = windows.shape[0], length = pilots.shape[1], shifts = windows.shape[1] - length + 1, i, k, s
    if pilots.shape[0] != n or shifts < 1:
        raise ValueError("give a pilot for each window, and none longer than it")
    result = np.zeros((n, shifts))
    cdef double[:, ::1] out = result
    cdef const double* x
    cdef const double* p
    cdef double norm
    with nogil:
        for i in range(n):
            norm = 0
            for k in range(length):
                norm += pilots[i, k] * pilots[i, k]
            norm = 1 / (sqrt(norm) + 1e-300)
            for k in range(length // 4):
                x, p = &windows[i, 4 * k], &pilots[i, 4 * k]
                for s in range(shifts):
                    out[i, s] += (p[0] * x[s] + p[1] * x[s + 1]) + (p[2] * x[s + 2] + p[3] * x[s + 3])
            for k in range(length // 4 * 4, length):
                add_scaled(&out[i, 0], &windows[i, k], pilots[i, k], shifts)
            for s in range(shifts):
                out[i, s] *= norm
    return result


cdef inline void add_scaled(double* total, const double* values, double factor, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        total[k] += factor * values[k]
