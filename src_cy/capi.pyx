"""The kernels for other Cython code; refrac_fast/kernels/capi.pxd describes them."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t

from rays cimport MAX_LAYERS

from refrac_fast.kernels.layers import traveltimes
from refrac_fast.kernels.picking import kalman
from refrac_fast.kernels.moho import _resampling

ctypedef void (*FilterTraces)(
    const double*, Py_ssize_t, Py_ssize_t, const double*, int, const double*, double, double, double, double, double*
) noexcept nogil
ctypedef void (*ModelTimes)(
    int, const double*, const double*, const double*, Py_ssize_t, const double*, const int64_t*, const int64_t*,
    Py_ssize_t, double, double, const double*, double*,
) noexcept nogil
ctypedef bint (*Draw)(const double*, Py_ssize_t, double, int64_t*) noexcept nogil

cdef FilterTraces filter_traces = <FilterTraces> PyCapsule_GetPointer(kalman.FILTER_TRACES, "filter_traces")
cdef ModelTimes model_times = <ModelTimes> PyCapsule_GetPointer(traveltimes.MODEL_TIMES, "model_times")
cdef Draw draw = <Draw> PyCapsule_GetPointer(_resampling.DRAW, "draw")


cdef int ar_innovations(
    const double* traces, Py_ssize_t count, Py_ssize_t samples, const double* coefficients, int order, const double* r,
    double dt, double q_coefficient, double q_rate, double* distances,
) noexcept nogil:
    if count < 0 or samples < 0 or not 1 <= order <= 8:
        return -1
    filter_traces(traces, count, samples, coefficients, order, r, dt, q_coefficient, q_rate, 0.01, distances)
    return 0


cdef int travel_times(
    int layers, const double* thickness, const double* top, const double* bottom, Wave wave, int layer,
    double source_depth, const double* offsets, Py_ssize_t count, double* times,
) noexcept nogil:
    cdef int64_t kind = wave, index = layer
    if wave not in (REFRACTED, REFLECTED, FIRST) or not 0 <= layer <= layers - (wave == REFLECTED) or layers >= MAX_LAYERS:
        return -1
    model_times(layers, thickness, top, bottom, count, offsets, &kind, &index, 0, source_depth, 0, NULL, times)
    return 0


cdef int systematic_resample(const double* weights, Py_ssize_t count, double u, int64_t* indices) noexcept nogil:
    return 0 if count > 0 and 0 <= u < 1 and draw(weights, count, u, indices) else -1
