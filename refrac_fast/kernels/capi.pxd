# The kernels for other Cython code: from refrac_fast.kernels cimport capi
#
# Arrays are C-contiguous and belong to the caller. No function needs the GIL, allocates, or keeps
# any state. Each gives 0, or -1 with nothing written if an argument is out of range.

from libc.stdint cimport int64_t

cdef enum Wave:
    REFRACTED = 0  # direct, turning in the layer, or along its top
    REFLECTED = 2  # from the layer's base
    FIRST = 3  # the earliest wave that goes no deeper than the layer

# traces and distances: (count, samples). coefficients: (count, order), each trace's starting AR
# coefficients. r: (count,), its residual variance. The order is 1 to 8.
cdef int ar_innovations(
    const double* traces, Py_ssize_t count, Py_ssize_t samples, const double* coefficients, int order, const double* r,
    double dt, double q_coefficient, double q_rate, double* distances,
) noexcept nogil

# thickness and bottom: (layers,), 63 at most. top: (layers + 1,), the half-space's velocity last.
# `layer` counts from 0. offsets and times: (count,); a time is NaN where the wave does not arrive.
cdef int travel_times(
    int layers, const double* thickness, const double* top, const double* bottom, Wave wave, int layer,
    double source_depth, const double* offsets, Py_ssize_t count, double* times,
) noexcept nogil

# weights and indices: (count,). u lies in [0, 1).
cdef int systematic_resample(const double* weights, Py_ssize_t count, double u, int64_t* indices) noexcept nogil
