# Built once for each instruction set.
"""Kalman filter on drifting AR coefficients (Melo 2007, ch. 2), one SIMD lane a trace."""

from cpython.pycapsule cimport PyCapsule_New

from lanes cimport LANES, interleave, lanes, load_some, separate, splat

import numpy as np

cdef enum:
    MAX_ORDER = 8
    BLOCK = 64  # samples transposed at a time; the buffers stay in the L1 cache

# The size of each tag is an AR order, which makes the order a compile-time constant.
ctypedef struct Order1:
    char tag[1]
ctypedef struct Order2:
    char tag[2]
ctypedef struct Order3:
    char tag[3]
ctypedef struct Order4:
    char tag[4]
ctypedef struct Order5:
    char tag[5]
ctypedef struct Order6:
    char tag[6]
ctypedef struct Order7:
    char tag[7]
ctypedef struct Order8:
    char tag[8]

ctypedef fused Order:
    Order1
    Order2
    Order3
    Order4
    Order5
    Order6
    Order7
    Order8

# Coefficients a, their rates b, and the covariance's blocks. Of the symmetric blocks aa and bb
# only the upper triangle is kept.
ctypedef struct Filter:
    lanes a[MAX_ORDER]
    lanes b[MAX_ORDER]
    lanes aa[MAX_ORDER][MAX_ORDER]
    lanes ab[MAX_ORDER][MAX_ORDER]
    lanes bb[MAX_ORDER][MAX_ORDER]
    lanes r
    lanes samples[MAX_ORDER + BLOCK]  # `order` samples of history, then the block
    lanes output[BLOCK]


cdef void filter_block(
    Order* order, Filter* f, Py_ssize_t count, double dt, double q_coefficient, double q_rate
) noexcept nogil:
    cdef int m = sizeof(Order)
    cdef int i, j
    cdef Py_ssize_t k
    cdef lanes h[MAX_ORDER]
    cdef lanes ga[MAX_ORDER]
    cdef lanes gb[MAX_ORDER]
    cdef lanes error, variance, inverse, step, ka, kb, before

    for k in range(count):
        for i in range(m):
            h[i] = f.samples[k + m - 1 - i]

        # Predict with A = [[I, dt I], [0, I]]: aa gains dt (old ab + new abᵀ).
        for i in range(m):
            f.a[i] += dt * f.b[i]
            for j in range(m):
                if j > i:
                    before = f.ab[i][j]
                    f.ab[i][j] += dt * f.bb[i][j]
                    f.ab[j][i] += dt * f.bb[i][j]
                    f.aa[i][j] += dt * (before + f.ab[j][i])
            before = f.ab[i][i]
            f.ab[i][i] += dt * f.bb[i][i]
            f.aa[i][i] += dt * (before + f.ab[i][i]) + q_coefficient
            f.bb[i][i] += q_rate

        # g = P Hᵀ, where H = [h, 0].
        error = f.samples[k + m]
        variance = f.r
        for i in range(m):
            ga[i] = f.aa[0][i] * h[0]
            gb[i] = f.ab[0][i] * h[0]
            for j in range(1, m):
                if j < i:
                    ga[i] += f.aa[j][i] * h[j]
                else:
                    ga[i] += f.aa[i][j] * h[j]
                gb[i] += f.ab[j][i] * h[j]
            error -= f.a[i] * h[i]
            variance += ga[i] * h[i]
        inverse = splat(1) / variance
        step = error * inverse
        f.output[k] = error * step

        for i in range(m):
            f.a[i] += ga[i] * step
            f.b[i] += gb[i] * step
            ka = ga[i] * inverse
            kb = gb[i] * inverse
            for j in range(m):
                f.ab[i][j] -= ka * gb[j]
                if j >= i:
                    f.aa[i][j] -= ka * ga[j]
                    f.bb[i][j] -= kb * gb[j]
    for i in range(m):
        f.samples[i] = f.samples[count + i]


cdef void advance(int order, Filter* f, Py_ssize_t count, double dt, double qa, double qb) noexcept nogil:
    if order == 1:
        filter_block(<Order1*> NULL, f, count, dt, qa, qb)
    elif order == 2:
        filter_block(<Order2*> NULL, f, count, dt, qa, qb)
    elif order == 3:
        filter_block(<Order3*> NULL, f, count, dt, qa, qb)
    elif order == 4:
        filter_block(<Order4*> NULL, f, count, dt, qa, qb)
    elif order == 5:
        filter_block(<Order5*> NULL, f, count, dt, qa, qb)
    elif order == 6:
        filter_block(<Order6*> NULL, f, count, dt, qa, qb)
    elif order == 7:
        filter_block(<Order7*> NULL, f, count, dt, qa, qb)
    else:
        filter_block(<Order8*> NULL, f, count, dt, qa, qb)


cdef void reset(
    Filter* f, const double* coefficients, int order, const double* r, Py_ssize_t rows, double coefficient_variance,
    double rate_variance,
) noexcept nogil:
    """The filter of the next traces, of which `rows` are left, with zeros for their history."""
    cdef int i, j
    interleave(coefficients, rows, order, order, f.a)
    f.r = load_some(r, rows)
    for i in range(MAX_ORDER):
        f.b[i] = splat(0)
        f.samples[i] = splat(0)
        for j in range(MAX_ORDER):
            f.aa[i][j] = splat(coefficient_variance if i == j else 0)
            f.ab[i][j] = splat(0)
            f.bb[i][j] = splat(rate_variance if i == j else 0)


cdef void filter_traces(
    const double* traces, Py_ssize_t n, Py_ssize_t length, const double* coefficients, int order, const double* r,
    double dt, double q_coefficient, double q_rate, double coefficient_variance, double* out,
) noexcept nogil:
    cdef Filter f
    cdef Py_ssize_t group, first, row, start, count, k
    for row in range(n):
        for k in range(min(order, length)):
            out[row * length + k] = 0
    for group in range((n + LANES - 1) // LANES if length > order else 0):
        first = group * LANES
        reset(&f, coefficients + first * order, order, r + first, n - first, coefficient_variance, q_rate)
        interleave(traces + first * length, n - first, length, order, f.samples)
        start = order
        while start < length:
            count = min(<Py_ssize_t> BLOCK, length - start)
            interleave(traces + first * length + start, n - first, length, count, &f.samples[order])
            advance(order, &f, count, dt, q_coefficient, q_rate)
            separate(f.output, n - first, length, count, out + first * length + start)
            start += count


# How capi.pyx reaches the build that the dispatcher chose.
FILTER_TRACES = PyCapsule_New(<void*> filter_traces, "filter_traces", NULL)


def distances(
    const double[:, ::1] traces not None,
    const double[:, ::1] coefficients not None,
    const double[::1] r not None,
    double dt,
    double q_coefficient,
    double q_rate,
    double coefficient_variance,
):
    """Squared Mahalanobis distances: traces (n, samples), starting coefficients (n, order), r (n,) -> (n, samples).

    The first `order` samples have no full history and get 0.
    """
    cdef Py_ssize_t n = traces.shape[0], length = traces.shape[1]
    if not 1 <= coefficients.shape[1] <= MAX_ORDER:
        raise ValueError(f"the AR order must be 1 to {MAX_ORDER}")
    if coefficients.shape[0] != n or r.shape[0] != n:
        raise ValueError("coefficients and r need one row a trace")
    result = np.empty((n, length))
    cdef double[:, ::1] out = result
    if n and length:
        with nogil:
            filter_traces(
                &traces[0, 0], n, length, &coefficients[0, 0], <int> coefficients.shape[1], &r[0],
                dt, q_coefficient, q_rate, coefficient_variance, &out[0, 0],
            )
    return result
