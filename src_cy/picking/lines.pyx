"""Straight lines and curves that seldom bend, by reweighted least squares."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t

import numpy as np


def through_neighbours(
    const double[::1] values not None, const double[::1] weight not None, const int64_t[:, ::1] index not None,
    const double[:, ::1] apart not None, const double[:, ::1] closeness not None, const double[::1] scales not None,
):
    """For each row of `index`, a line through those values against `apart`, fitted once for each of the `scales`.

    The first fit weighs them by closeness × (weight + 1e-9). After each, by that over 1 + (residual / scale)².
    Gives each last line's value where `apart` is 0.
    """
    cdef Py_ssize_t n = index.shape[0], count = index.shape[1], i, k, turn
    if not (n == apart.shape[0] == closeness.shape[0] and count == apart.shape[1] == closeness.shape[1] > 0):
        raise ValueError("the indices, the distances and the closeness must have one shape")
    for i in range(n):
        for k in range(count):
            if not 0 <= index[i, k] < min(values.shape[0], weight.shape[0]):
                raise ValueError(f"there is no value or no weight {index[i, k]}")
    result = np.zeros(n)
    cdef double[::1] out = result
    cdef double[:, ::1] work = np.zeros((3, count))
    cdef double* t = &work[0, 0]
    cdef double* prior = &work[1, 0]
    cdef double* w = &work[2, 0]
    cdef double total, centre, mean, spread, slope, dx, inverse, residual
    with nogil:
        for i in range(n):
            for k in range(count):
                t[k] = values[index[i, k]]
                w[k] = prior[k] = closeness[i, k] * (weight[index[i, k]] + 1e-9) + 1e-100
            for turn in range(scales.shape[0]):
                total = centre = mean = spread = slope = 0
                for k in range(count):
                    total += w[k]
                    centre += w[k] * apart[i, k]
                    mean += w[k] * t[k]
                centre, mean = centre / total, mean / total
                for k in range(count):
                    dx = apart[i, k] - centre
                    spread += w[k] * dx * dx
                    slope += w[k] * dx * (t[k] - mean)
                slope = slope / total / (spread / total + 1e-24)
                out[i], inverse = mean - slope * centre, 1 / scales[turn]
                for k in range(count):
                    residual = t[k] - mean - slope * (apart[i, k] - centre)
                    w[k] = prior[k] / (1 + (residual * inverse) ** 2)
    return result


def trend(
    const double[::1] values not None, const double[::1] weight not None, const double[::1] share not None,
    const double[::1] stiffness not None, double least_bend, int turns,
):
    """The curve y that nearly minimises Σ weight (y - values)² + Σ stiffness |bend| (Kim et al. 2009).

    A bend is 2 ((1 - share[i]) y[i] - y[i + 1] + share[i] y[i + 2]); there are two fewer than values. Its size
    is taken as hypot(bend, least_bend) of the turn before, and as 1 at first.
    """
    cdef Py_ssize_t n = values.shape[0], i, j, k, turn
    if not (weight.shape[0] == n and share.shape[0] == stiffness.shape[0] == n - 2 and 1 <= turns <= 100):
        raise ValueError("give a weight for each value, two fewer shares and stiffnesses, and 1 to 100 turns")
    result = np.zeros(n + 2)
    cdef double[::1] y = result
    cdef double[:, ::1] band = np.zeros((n + 2, 3))  # each row from its diagonal on
    cdef double stencil[3]
    cdef double bend, factor
    with nogil:
        for turn in range(turns):
            for i in range(n):
                band[i, 0], band[i, 1], band[i, 2] = weight[i], 0, 0
            for i in range(n - 2):
                stencil[0], stencil[1], stencil[2] = 2 * (1 - share[i]), -2, 2 * share[i]
                bend = stencil[0] * y[i] + stencil[1] * y[i + 1] + stencil[2] * y[i + 2] if turn else 1
                factor = stiffness[i] / sqrt(bend * bend + least_bend * least_bend)
                for j in range(3):
                    for k in range(j, 3):
                        band[i + j, k - j] += factor * stencil[j] * stencil[k]
            for i in range(n):
                y[i] = weight[i] * values[i]
            for i in range(n):
                for j in range(1, 3):
                    factor = band[i, j] / band[i, 0]
                    y[i + j] -= factor * y[i]
                    for k in range(j, 3):
                        band[i + j, k - j] -= factor * band[i, k]
            for i in range(n - 1, -1, -1):
                y[i] = (y[i] - band[i, 1] * y[i + 1] - band[i, 2] * y[i + 2]) / band[i, 0]
    return result[:n]
