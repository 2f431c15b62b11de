"""Straight lines by weighted least squares, many at a time, and made robust by reweighting."""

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
