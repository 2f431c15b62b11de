"""Importance weights and systematic resampling (Kitagawa 1996)."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, exp, isfinite, log
from libc.stdint cimport int64_t

import numpy as np


def normalise(const double[::1] log_weights not None):
    """Log weights -> weights that sum to 1, the effective sample size, and the log of their mean.

    NaN counts as a weight of zero.
    """
    cdef Py_ssize_t n = log_weights.shape[0], i
    result = np.empty(n)
    cdef double[::1] weights = result
    cdef double top = -INFINITY, total = 0, squares = 0
    with nogil:
        for i in range(n):
            if log_weights[i] > top:
                top = log_weights[i]
    if not isfinite(top):
        raise ValueError("the largest log weight must be finite")
    with nogil:
        for i in range(n):
            weights[i] = exp(log_weights[i] - top) if isfinite(log_weights[i]) else 0
            total += weights[i]
        for i in range(n):
            weights[i] /= total
            squares += weights[i] * weights[i]
    return result, 1 / squares, top + log(total / n)


cdef bint draw(const double* weights, Py_ssize_t n, double u, int64_t* indices) noexcept nogil:
    """False, with nothing written, unless the weights are finite, not negative and not all zero."""
    cdef double[4] totals = [0, 0, 0, 0]
    cdef double total, scale, running = 0, reach
    cdef Py_ssize_t i, k, last = n - 1, passed, filled = 0
    cdef bint negative = False
    for i in range(0, n - 3, 4):
        for k in range(4):  # four sums, so that each addition need not wait for the last
            totals[k] += weights[i + k]
            negative |= weights[i + k] < 0
    for i in range(n - n % 4, n):
        totals[0] += weights[i]
        negative |= weights[i] < 0
    total = (totals[0] + totals[1]) + (totals[2] + totals[3])
    if negative or not 0 < total < INFINITY:
        return False
    scale = n / total
    while last > 0 and weights[last] == 0:
        last -= 1
    # Each weight writes its index four times, and the next overwrites what was too many. Unlike the
    # textbook merge, hardly a branch is left to the chance of the weights.
    for i in range(last):
        running += weights[i]
        reach = (running * scale if scale < INFINITY else running / total * n) - u
        if not reach <= n - 1:
            last = i
            break
        passed = <Py_ssize_t> reach
        passed += <double> passed < reach
        if passed - filled <= 4 <= n - filled:
            for k in range(4):
                indices[filled + k] = i
        else:
            for k in range(filled, passed):
                indices[k] = i
        filled = passed
    for k in range(filled, n):
        indices[k] = last
    return True


DRAW = PyCapsule_New(<void*> draw, "draw", NULL)


def systematic(const double[::1] weights not None, double u):
    """For each point (u + k) / n, the index of the weight whose share of [0, 1) holds it."""
    if not 0 <= u < 1:
        raise ValueError(f"u must lie in [0, 1), not {u}")
    result = np.empty(weights.shape[0], np.int64)
    cdef int64_t[::1] indices = result
    cdef bint drawn
    with nogil:
        drawn = weights.shape[0] and draw(&weights[0], weights.shape[0], u, &indices[0])
    if not drawn:
        raise ValueError("weights must be finite and not negative, and one at least must be positive")
    return result
