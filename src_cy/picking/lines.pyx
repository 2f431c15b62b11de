"""Straight lines and curves that seldom bend, by reweighted least squares."""

from libc.math cimport sqrt

import numpy as np


def reweighted(
    const double[:, ::1] x not None, const double[:, ::1] t not None, const double[:, ::1] prior not None,
    const double[::1] scales not None,
):
    """A line through each row's points, fitted once for each of the `scales`.

    The first fit has the `prior` weights. After each, the weights become prior / (1 + (residual / scale)²).
    -> the last lines' values at x = 0 (rows,); their residuals, and the weights that follow (rows, points).
    """
    cdef Py_ssize_t n = x.shape[0], count = x.shape[1], i, k, turn
    if not (n == t.shape[0] == prior.shape[0] and count == t.shape[1] == prior.shape[1]):
        raise ValueError("x, t and the weights must have one shape")
    intercepts, residuals, weights = np.zeros(n), np.zeros((n, count)), np.array(prior)
    cdef double[::1] intercept = intercepts
    cdef double[:, ::1] residual = residuals, w = weights
    cdef double total, centre, mean, spread, slope, dx, inverse
    with nogil:
        for i in range(n):
            for turn in range(scales.shape[0]):
                total = centre = mean = spread = slope = 0
                for k in range(count):
                    total += w[i, k]
                    centre += w[i, k] * x[i, k]
                    mean += w[i, k] * t[i, k]
                centre, mean = centre / total, mean / total
                for k in range(count):
                    dx = x[i, k] - centre
                    spread += w[i, k] * dx * dx
                    slope += w[i, k] * dx * (t[i, k] - mean)
                slope = slope / total / (spread / total + 1e-24)
                intercept[i], inverse = mean - slope * centre, 1 / scales[turn]
                for k in range(count):
                    residual[i, k] = t[i, k] - mean - slope * (x[i, k] - centre)
                    w[i, k] = prior[i, k] / (1 + (residual[i, k] * inverse) ** 2)
    return intercepts, residuals, weights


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
