# Built once for each instruction set.
"""Kalman filter on drifting AR coefficients (Melo 2007, ch. 2), one SIMD lane a trace."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport NAN
from libc.string cimport memset

from floats cimport FLOATS, floats, repeated, transposed
from lanes cimport LANES, interleave, lanes, load_some, separate, splat

import numpy as np

cdef extern from *:
    """
    #if defined(__GNUC__) || defined(__clang__)
      #define refrac_prefetch(address) __builtin_prefetch(address, 0, 2)
    #else
      #define refrac_prefetch(address)
    #endif
    """
    void prefetch "refrac_prefetch"(const void* address) noexcept nogil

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

ctypedef fused vector:
    lanes
    floats

# A filter's state is so many vectors: the coefficients a, their rates b, and the covariance's blocks. Of the
# symmetric blocks aa and bb only the upper triangle is kept. A rate is a coefficient's change in one step.
cdef enum:
    A = 0
    B = MAX_ORDER
    AA = 2 * MAX_ORDER
    AB = AA + MAX_ORDER * MAX_ORDER
    BB = AB + MAX_ORDER * MAX_ORDER
    R = BB + MAX_ORDER * MAX_ORDER
    Q_COEFFICIENT = R + 1
    Q_RATE = R + 2
    ONE = R + 3
    SAMPLES = R + 4  # `order` samples of history, then the block
    OUTPUT = SAMPLES + MAX_ORDER + BLOCK
    STATE = OUTPUT + BLOCK


# Where the next block's samples lie and this block's distances go. Both are fetched into the cache step by step.
ctypedef struct Upcoming:
    const float* samples
    const double* distances
    Py_ssize_t length


cdef void filter_block(Order* order, vector* f, Py_ssize_t count, Upcoming upcoming) noexcept nogil:
    cdef int m = sizeof(Order)
    cdef int i, j
    cdef size_t k, place
    cdef vector h[MAX_ORDER]
    cdef vector ga[MAX_ORDER]
    cdef vector gb[MAX_ORDER]
    cdef vector error, variance, rest, inverse, step, ka, kb, before
    # As local copies, these can stay in registers.
    cdef vector aa[MAX_ORDER * MAX_ORDER]
    cdef vector ab[MAX_ORDER * MAX_ORDER]
    cdef vector* bb = f + BB
    for i in range(m):
        for j in range(m):
            aa[m * i + j], ab[m * i + j] = f[AA + m * i + j], f[AB + m * i + j]

    for k in range(count):
        if vector is floats:
            place = k % FLOATS * upcoming.length + k // FLOATS * FLOATS
            prefetch(upcoming.samples + place)
            prefetch(upcoming.distances + place)
            prefetch(upcoming.distances + place + 8)
        for i in range(m):
            h[i] = f[SAMPLES + k + m - 1 - i]

        # g = P Hᵀ, where H = [h, 0]. Everything waits for the division, so it is reached by the shortest way.
        for i in range(m):
            ga[i] = aa[i] * h[0]
            for j in range(1, m):
                ga[i] += aa[m * j + i if j < i else m * i + j] * h[j]
        variance, rest = f[R], ga[m - 1] * h[m - 1]
        for i in range(m - 1):
            if 2 * i < m:
                variance += ga[i] * h[i]
            else:
                rest += ga[i] * h[i]
        inverse = f[ONE] / (variance + rest)
        error = f[SAMPLES + k + m]
        for i in range(m):
            gb[i] = ab[i] * h[0]
            for j in range(1, m):
                gb[i] += ab[m * j + i] * h[j]
            error -= f[A + i] * h[i]
        step = error * inverse
        f[OUTPUT + k] = error * step

        # Each element is updated, and at once predicted with A = [[I, I], [0, I]]: aa gains old ab + new abᵀ.
        for i in range(m):
            f[B + i] += gb[i] * step
            f[A + i] += ga[i] * step + f[B + i]
            ka = ga[i] * inverse
            kb = gb[i] * inverse
            for j in range(i, m):
                bb[m * i + j] -= kb * gb[j]
                before = ab[m * i + j] - ka * gb[j]
                ab[m * i + j] = before + bb[m * i + j]
                if j > i:
                    ab[m * j + i] = ab[m * j + i] - kb * ga[j] + bb[m * i + j]
                aa[m * i + j] = aa[m * i + j] - ka * ga[j] + (before + ab[m * j + i])
            aa[m * i + i] += f[Q_COEFFICIENT]
            bb[m * i + i] += f[Q_RATE]
    for i in range(m):
        f[SAMPLES + i] = f[SAMPLES + count + i]
        for j in range(m):
            f[AA + m * i + j], f[AB + m * i + j] = aa[m * i + j], ab[m * i + j]


cdef void advance(int order, vector* f, Py_ssize_t count, Upcoming upcoming) noexcept nogil:
    if order == 1:
        filter_block(<Order1*> NULL, f, count, upcoming)
    elif order == 2:
        filter_block(<Order2*> NULL, f, count, upcoming)
    elif order == 3:
        filter_block(<Order3*> NULL, f, count, upcoming)
    elif order == 4:
        filter_block(<Order4*> NULL, f, count, upcoming)
    elif order == 5:
        filter_block(<Order5*> NULL, f, count, upcoming)
    elif order == 6:
        filter_block(<Order6*> NULL, f, count, upcoming)
    elif order == 7:
        filter_block(<Order7*> NULL, f, count, upcoming)
    else:
        filter_block(<Order8*> NULL, f, count, upcoming)


cdef inline vector everywhere(vector* f, double value) noexcept nogil:
    if vector is lanes:
        return splat(value)
    else:
        return repeated(<float> value)


cdef void reset(vector* f, int order, double dt, double q_coefficient, double q_rate, double variance) noexcept nogil:
    """All but the coefficients and r: the prediction for the first sample, from rates of variance q_rate."""
    cdef double drift = q_rate * dt * dt
    cdef int i
    memset(f, 0, STATE * sizeof(vector))
    f[Q_COEFFICIENT], f[Q_RATE], f[ONE] = everywhere(f, q_coefficient), everywhere(f, drift), everywhere(f, 1)
    for i in range(order):
        f[AA + order * i + i] = everywhere(f, variance + drift + q_coefficient)
        f[AB + order * i + i] = everywhere(f, drift)
        f[BB + order * i + i] = everywhere(f, 2 * drift)


cdef void filter_traces(
    const double* traces, Py_ssize_t n, Py_ssize_t length, const double* coefficients, int order, const double* r,
    double dt, double q_coefficient, double q_rate, double coefficient_variance, double* out,
) noexcept nogil:
    cdef lanes f[STATE]
    cdef Py_ssize_t group, first, row, start, count, k
    for row in range(n):
        for k in range(min(order, length)):
            out[row * length + k] = 0
    for group in range((n + LANES - 1) // LANES if length > order else 0):
        first = group * LANES
        reset(&f[0], order, dt, q_coefficient, q_rate, coefficient_variance)
        interleave(coefficients + first * order, n - first, order, order, &f[A])
        f[R] = load_some(r + first, n - first)
        interleave(traces + first * length, n - first, length, order, &f[SAMPLES])
        start = order
        while start < length:
            count = min(<Py_ssize_t> BLOCK, length - start)
            interleave(traces + first * length + start, n - first, length, count, &f[SAMPLES + order])
            advance(order, &f[0], count, Upcoming(NULL, NULL, 0))
            separate(&f[OUTPUT], n - first, length, count, out + first * length + start)
            start += count


cdef void note_strain(const floats* f, int order, Py_ssize_t count, Py_ssize_t rows, double* strain) noexcept nogil:
    """Raises each trace's strain to this block's: its variance without cancellation, over the least it can be."""
    cdef floats power = repeated(0), spread = repeated(0), ratio
    cdef const floats* x
    cdef Py_ssize_t k
    for k in range((order + count + 3) // 4):
        x = f + SAMPLES + 4 * k
        power += (x[0] * x[0] + x[1] * x[1]) + (x[2] * x[2] + x[3] * x[3])
    for k in range(order):
        spread += f[AA + order * k + k]
    # The innovation is a difference of samples too, which counts as a small variance of the coefficients would.
    ratio = (spread + <float> 1e-5) * power / (f[R] + f[Q_COEFFICIENT] * power)
    for k in range(rows):
        if not 0 <= (<float*> &ratio)[k] <= strain[k] and strain[k] == strain[k]:
            strain[k] = (<float*> &ratio)[k] if (<float*> &ratio)[k] >= 0 else NAN


cdef void filter_single(
    const float* traces, Py_ssize_t rows, Py_ssize_t length, const double* coefficients, int order, const double* r,
    floats* f, double* out, double* strain,
) noexcept nogil:
    """One vector's traces, in single precision."""
    cdef float made[16][BLOCK]
    cdef Py_ssize_t row, start = order, count, k
    for row in range(FLOATS):
        (<float*> &f[R])[row] = <float> r[row] if row < rows else 1
        for k in range(order if row < rows else 0):
            (<float*> &f[A + k])[row] = <float> coefficients[row * order + k]
    transposed(traces, rows, order, length, <float*> &f[SAMPLES], FLOATS)
    while start < length:
        count = min(<Py_ssize_t> BLOCK, length - start)
        transposed(traces + start, rows, count, length, <float*> &f[SAMPLES + order], FLOATS)
        note_strain(f, order, count, rows, strain)
        advance(order, f, count, Upcoming(traces + start + count, out + start, length))
        transposed(<float*> &f[OUTPUT], count, FLOATS, FLOATS, &made[0][0], BLOCK)
        for row in range(rows):
            for k in range(count):
                out[row * length + start + k] = made[row][k]
        start += count


# How capi.pyx reaches the build that the dispatcher chose.
FILTER_TRACES = PyCapsule_New(<void*> filter_traces, "filter_traces", NULL)


cdef check_rows(Py_ssize_t n, const double[:, ::1] coefficients, const double[::1] r):
    if not 1 <= coefficients.shape[1] <= MAX_ORDER:
        raise ValueError(f"the AR order must be 1 to {MAX_ORDER}")
    if coefficients.shape[0] != n or r.shape[0] != n:
        raise ValueError("coefficients and r need one row a trace")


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
    check_rows(n, coefficients, r)
    result = np.empty((n, length))
    cdef double[:, ::1] out = result
    if n and length:
        with nogil:
            filter_traces(
                &traces[0, 0], n, length, &coefficients[0, 0], <int> coefficients.shape[1], &r[0],
                dt, q_coefficient, q_rate, coefficient_variance, &out[0, 0],
            )
    return result


def single_distances(
    const float[:, ::1] traces not None,
    const double[:, ::1] coefficients not None,
    const double[::1] r not None,
    double dt,
    double q_coefficient,
    double q_rate,
    double coefficient_variance,
):
    """As `distances`, but in single precision; and each trace's strain (n,), by which rounding errors are magnified.

    The strain is NaN where the samples or the filter left the range of single precision.
    """
    cdef Py_ssize_t n = traces.shape[0], length = traces.shape[1], group, first
    check_rows(n, coefficients, r)
    cdef int order = <int> coefficients.shape[1]
    result, strains = np.empty((n, length)), np.zeros(n)
    result[:, :order] = 0
    cdef double[:, ::1] out = result
    cdef double[::1] strain = strains
    cdef float[::1] memory = np.empty(STATE * FLOATS + 16, np.float32)
    cdef floats* f = <floats*> &memory[(-<size_t> &memory[0]) // sizeof(float) % 16]  # on a cache line
    with nogil:
        for group in range((n + FLOATS - 1) // FLOATS if length > order else 0):
            first = group * FLOATS
            reset(f, order, dt, q_coefficient, q_rate, coefficient_variance)
            filter_single(
                &traces[first, 0], min(<Py_ssize_t> FLOATS, n - first), length, &coefficients[first, 0], order,
                &r[first], f, &out[first, 0], &strain[first],
            )
    return result, strains
