"""Straight lines through picks: the inner loops of the robust fit and of the fuzzy segments."""

from libc.math cimport fabs, sqrt

import numpy as np

# Median absolute deviation to standard deviation, for a Gaussian.
cdef double MAD_TO_SIGMA = 1.4826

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
    """By Hoare's selection, which reorders the values. Its partition has no branch that depends on them."""
    cdef Py_ssize_t low = 0, high = n, middle = n // 2, below, level, k
    cdef double pivot, value
    while high - low > 1:
        pivot, below = values[(low + high) // 2], low
        for k in range(low, high):
            value = values[k]
            values[k], values[below] = values[below], value
            below += value < pivot
        if middle < below:
            high = below
            continue
        level = below
        for k in range(below, high):
            value = values[k]
            values[k], values[level] = values[level], value
            level += not value > pivot
        if middle < level:
            break
        low = level
    if n % 2:
        return values[middle]
    value = values[0]
    for k in range(1, middle):
        value = max(value, values[k])
    return (value + values[middle]) / 2


cdef Py_ssize_t count_picks(const double[::1] x, const double[::1] t) except -1:
    if not 0 < x.shape[0] == t.shape[0]:
        raise ValueError("x and t must be equally long, and not empty")
    return x.shape[0]


cdef double repeated_median(
    const double* x, const double* t, Py_ssize_t n, Py_ssize_t some, double* slopes, double* medians
) noexcept nogil:
    """Siegel's (1982) slope: the median over `some` picks of each one's median slope to the rest. 0 if all x are one."""
    cdef Py_ssize_t i, j, a, b, others, found = 0
    cdef double stride = (n - 1 + 1e-6) / max(some - 1, 1)
    for i in range(some):
        a, others = min(<Py_ssize_t> (i * stride), n - 1), 0
        for j in range(some):
            b = min(<Py_ssize_t> (j * stride), n - 1)
            slopes[others] = (t[b] - t[a]) / (x[b] - x[a])
            others += x[b] != x[a]
        if others:
            medians[found] = median(slopes, others)
            found += 1
    return median(medians, found) if found else 0.0


cdef double inflation_of(const double* residual, Py_ssize_t n) noexcept nogil:
    cdef double power = 0, lagged = 0, rho
    cdef Py_ssize_t k
    for k in range(n):
        power += residual[k] * residual[k]
        lagged += residual[k] * residual[k - 1] if k else 0
    if n < 6 or not power > 0:
        return 1
    rho = min(max(lagged / power, 0.0), 0.95)
    return min((1 + rho) / (1 - rho), n / 3.0)


def inflation(const double[::1] residuals not None):
    """(1 + ρ) / (1 - ρ) for the correlation at lag one, from 1 to a third of the count; 1 for under six."""
    return inflation_of(&residuals[0], residuals.shape[0]) if residuals.shape[0] else 1.0


def cauchy_line(
    const double[::1] x not None, const double[::1] t not None, double width, double resolution,
    unsigned char median_picks, unsigned char rounds,
):
    """Reweighted least squares with the weights 1 / (1 + (r / (width × scale))²), from a repeated median's line.

    The scale is the robust spread about that first line, and at least `resolution` of the latest time. Gives the
    weighted means of x and t, the slope, the weighted sum of squares of x over the mean weight, Huber's variance
    of a pick, and the `inflation` of the weighted residuals.
    """
    cdef Py_ssize_t n = count_picks(x, t), k
    if not (median_picks and rounds):
        raise ValueError("give one pick or more for the median, and one round or more")
    cdef double[:, ::1] work = np.empty((2, n))
    cdef double* weight = &work[0, 0]
    cdef double* left = &work[1, 0]
    cdef double floor = 0, total = 0, steepness = 0, power = 0, slope, level, scale
    cdef Fit fit = Fit(0, 0, 0, 0)
    with nogil:
        slope = repeated_median(&x[0], &t[0], n, min(n, <Py_ssize_t> median_picks), weight, left)
        for k in range(n):
            left[k] = weight[k] = t[k] - slope * x[k]
            floor = max(floor, resolution * fabs(t[k]) + 1e-300)
        level = median(weight, n)
        for k in range(n):
            left[k] -= level
            weight[k] = fabs(left[k])
        scale = width * max(MAD_TO_SIGMA * median(weight, n) * (1 + 4.0 / n), floor)
        for _ in range(rounds):
            for k in range(n):
                weight[k] = 1 / (1 + (left[k] / scale) * (left[k] / scale))
            fit = weighted_line(n, &x[0], &t[0], weight)
            for k in range(n):
                left[k] = miss(fit, x[k], t[k])
        # Huber's variance for an M-estimate: the influence function's power over its mean slope squared.
        for k in range(n):
            left[k] *= weight[k]
            total += weight[k]
            steepness += weight[k] * (2 * weight[k] - 1)
            power += left[k] * left[k]
        steepness = max(steepness / n, 0.3)
        power = max(power / max(n - 2, 1) / (steepness * steepness), floor * floor)
    return fit.x, fit.t, fit.slope, fit.spread * n / total, power, inflation_of(left, n)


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
