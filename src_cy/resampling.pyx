"""Importance weights and systematic resampling (Kitagawa 1996)."""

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


def systematic(const double[::1] weights not None, double u):
    """For each point (u + k) / n, the index of the weight whose share of [0, 1) holds it."""
    cdef Py_ssize_t n = weights.shape[0], i, last = 0, passed
    cdef double total = 0, lowest = 0, running = 0, reach
    if not 0 <= u < 1:
        raise ValueError(f"u must lie in [0, 1), not {u}")
    with nogil:
        for i in range(n):
            total += weights[i]
            lowest = min(lowest, weights[i])
    if lowest < 0 or not 0 < total < INFINITY:
        raise ValueError("weights must be finite and not negative, and one at least must be positive")
    result = np.zeros(n + 1, np.int64)
    cdef int64_t[::1] indices = result
    cdef int64_t held = 0
    with nogil:
        last = n - 1
        while last > 0 and weights[last] == 0:
            last -= 1
        # Each weight marks the first point that lies past it, and a running maximum fills in
        # the rest. Unlike the textbook merge, no branch depends on the weights.
        for i in range(last):
            running += weights[i]
            reach = running / total * n - u
            reach = reach if reach < n else n
            reach = reach if reach > 0 else 0
            passed = <Py_ssize_t> reach
            indices[passed + (passed < reach)] = i + 1
        for i in range(n):
            held = max(held, indices[i])
            indices[i] = held
    return result[:n]
