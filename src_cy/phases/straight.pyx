"""Straight lines through picks: the inner loops of the robust fit and of the fuzzy segments."""

from libc.math cimport sqrt

import numpy as np

# A weighted least-squares line through (x, t). `spread` is the weighted sum of squares about x.
ctypedef struct Fit:
    double x
    double t
    double slope
    double spread


cdef Fit weighted_line(Py_ssize_t n, const double* x, const double* t, const double* weight) noexcept nogil:
    cdef Fit fit = Fit(0, 0, 0, 1e-300)
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(n):
        total += weight[k]
        fit.x += weight[k] * x[k]
        fit.t += weight[k] * t[k]
    fit.x /= total
    fit.t /= total
    for k in range(n):
        fit.spread += weight[k] * (x[k] - fit.x) * (x[k] - fit.x)
        fit.slope += weight[k] * (x[k] - fit.x) * (t[k] - fit.t)
    fit.slope /= fit.spread
    return fit


cdef inline double miss(Fit fit, double x, double t) noexcept nogil:
    return t - fit.t - fit.slope * (x - fit.x)


cdef double median(double* values, Py_ssize_t n) noexcept nogil:
    """Of a few dozen values, which it sorts by insertion."""
    cdef Py_ssize_t k, place
    cdef double value
    for k in range(1, n):
        value, place = values[k], k
        while place and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return (values[(n - 1) // 2] + values[n // 2]) / 2


cdef Py_ssize_t count_picks(const double[::1] x, const double[::1] t) except -1:
    if not 0 < x.shape[0] == t.shape[0]:
        raise ValueError("x and t must be equally long, and not empty")
    return x.shape[0]


def repeated_median(const double[::1] x not None, const double[::1] t not None):
    """Siegel's (1982) slope: the median over the picks of each one's median slope to the rest. 0 if all x are one."""
    cdef Py_ssize_t n = count_picks(x, t), i, j, others, found = 0
    cdef double[::1] slopes = np.empty(n), medians = np.empty(n)
    with nogil:
        for i in range(n):
            others = 0
            for j in range(n):
                if x[j] != x[i]:
                    slopes[others] = (t[j] - t[i]) / (x[j] - x[i])
                    others += 1
            if others:
                medians[found] = median(&slopes[0], others)
                found += 1
    return median(&medians[0], found) if found else 0.0


def cauchy_line(
    const double[::1] x not None, const double[::1] t not None, const double[::1] residual not None,
    double scale, unsigned char rounds,
):
    """Reweighted least squares with the weights 1 / (1 + (r / scale)²), from a first line's residuals.

    Gives the weighted means of x and t, the slope, the weighted sum of squares of x, the weights and the residuals.
    """
    cdef Py_ssize_t n = count_picks(x, t), k
    if residual.shape[0] != n or not rounds:
        raise ValueError("give a residual for each pick, and one round or more")
    weights, residuals = np.empty(n), np.array(residual)
    cdef double[::1] weight = weights, left = residuals
    cdef Fit fit = Fit(0, 0, 0, 0)
    with nogil:
        for _ in range(rounds):
            for k in range(n):
                weight[k] = 1 / (1 + (left[k] / scale) * (left[k] / scale))
            fit = weighted_line(n, &x[0], &t[0], &weight[0])
            for k in range(n):
                left[k] = miss(fit, x[k], t[k])
    return fit.x, fit.t, fit.slope, fit.spread, weights, residuals


def dispersion(const double[::1] x not None, const double[::1] t not None, double cap):
    """The RMS distance in time from a robust line, in which no pick counts for more than `cap`."""
    cdef Py_ssize_t n = count_picks(x, t), k
    cdef double[::1] weight = np.ones(n)
    cdef double value, total = 0
    cdef Fit fit
    with nogil:
        fit = weighted_line(n, &x[0], &t[0], &weight[0])
        for k in range(n):
            value = miss(fit, x[k], t[k]) / cap
            weight[k] = 1 / ((1 + value * value) * (1 + value * value))
        fit = weighted_line(n, &x[0], &t[0], &weight[0])
        for k in range(n):
            value = miss(fit, x[k], t[k])
            total += min(value * value, cap * cap)
    return sqrt(total / max(n - 2, 1))


def memberships(
    const double[::1] x not None, const double[::1] t not None, double compactness, double floor, unsigned char rounds
):
    """Each pick's share in the first of two fuzzy line prototypes, which start as the near and the far picks.

    The squared distance from a prototype is the residual², plus (compactness × the distance along x from its
    centre)², plus floor². The fuzzifier is 2.
    """
    cdef Py_ssize_t n = count_picks(x, t), k, part
    result = np.linspace(0.99, 0.01, n)
    cdef double[::1] share = result, weight = np.empty(n)
    cdef double[:, ::1] distance = np.empty((2, n))
    cdef double across, along
    cdef Fit fit
    with nogil:
        for _ in range(rounds):
            for part in range(2):
                for k in range(n):
                    weight[k] = (share[k] - part) * (share[k] - part)
                fit = weighted_line(n, &x[0], &t[0], &weight[0])
                for k in range(n):
                    across, along = miss(fit, x[k], t[k]), compactness * (x[k] - fit.x)
                    distance[part, k] = across * across + along * along + floor * floor
            for k in range(n):
                share[k] = distance[1, k] / (distance[0, k] + distance[1, k])
    return result
