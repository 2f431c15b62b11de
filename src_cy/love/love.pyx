"""Love-wave dispersion batched over models, and whole ACO_R runs that invert a curve."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t

from modes cimport MAX_MEDIA, Medium, dispersion, set_medium
from search cimport MAX_PARAMETERS, Problem, ant_colony, bit_generator, wander

import numpy as np

cdef enum:
    SWEEPS = 8

# The picks of one mode and kind lie together, from first[k] to first[k + 1].
ctypedef struct Curve:
    int layers
    Py_ssize_t parts
    const int64_t* first
    const int64_t* mode
    const int64_t* group
    const double* period
    const double* velocity
    const double* weight
    const double* density
    double* work


def velocities(
    const double[:, ::1] thickness not None,
    const double[:, ::1] vs not None,
    const double[:, ::1] density not None,
    const double[::1] period not None,
    int mode,
    bint group,
):
    """(models, media) arrays, the last medium a half-space -> (models, periods); NaN past the cut-off.

    `thickness` may leave out the half-space's column.
    """
    cdef Py_ssize_t models = vs.shape[0], media = vs.shape[1], k
    if not (1 <= media <= MAX_MEDIA and media - 1 <= thickness.shape[1] <= media == density.shape[1]):
        raise ValueError(f"thickness, vs and density must describe the same 1 to {MAX_MEDIA} media")
    if not models == thickness.shape[0] == density.shape[0]:
        raise ValueError("thickness, vs and density need one row a model")
    result = np.full((models, period.shape[0]), np.nan)
    cdef double[:, ::1] out = result
    cdef Medium medium
    with nogil:
        for k in range(models if media > 1 and period.shape[0] else 0):
            set_medium(&medium, <int> media - 1, &thickness[k, 0], &vs[k, 0], &density[k, 0])
            dispersion(&medium, period.shape[0], &period[0], mode, group, &out[k, 0])
    return result


cdef double deviation(void* data, const double* point) noexcept nogil:
    """The weighted RMS residual; infinite for a model that lacks an observed mode."""
    cdef Curve* curve = <Curve*> data
    cdef Medium medium
    cdef double total = 0, residual
    cdef Py_ssize_t k, n
    set_medium(&medium, curve.layers, point + curve.layers + 1, point, curve.density)
    for k in range(curve.parts):
        n = curve.first[k]
        dispersion(&medium, curve.first[k + 1] - n, curve.period + n, <int> curve.mode[k], curve.group[k], curve.work + n)
    for n in range(curve.first[curve.parts]):
        residual = curve.velocity[n] - curve.work[n]
        total += curve.weight[n] * residual * residual
    return sqrt(total / curve.first[curve.parts]) if total == total else INFINITY


def invert(
    const double[::1] low not None,
    const double[::1] high not None,
    const double[::1] density not None,
    const int64_t[:, ::1] parts not None,
    const double[:, ::1] data not None,
    const double[::1] fallback not None,
    generator,
    Py_ssize_t seeds,
    double tolerance,
    int restarts,
    const double[:, ::1] axes=None,
):
    """`seeds` ACO_R runs -> each one's best point (velocities, then thicknesses) and weighted RMS residual.

    parts: rows of counts, modes and group flags. data: rows of periods, velocities and weights.
    A run ends when it meets the tolerance; late restarts look ever closer around `fallback`.
    With `axes`, an accepted point then wanders among the models that meet the tolerance.
    """
    cdef Py_ssize_t size = low.shape[0], seed
    if not (3 <= size == high.shape[0] == fallback.shape[0] == 2 * density.shape[0] - 1 <= MAX_PARAMETERS):
        raise ValueError(f"the bounds and densities must describe one model of 3 to {MAX_PARAMETERS} parameters")
    if axes is not None and not axes.shape[0] == axes.shape[1] == size:
        raise ValueError(f"the axes must be {size} × {size}")
    if parts.shape[0] != 3 or data.shape[0] != 3 or parts.shape[1] < 1:
        raise ValueError("parts and data need three rows")
    counts = np.array(parts[0])
    if counts.min() < 1 or counts.max() > data.shape[1] or counts.sum() != data.shape[1]:
        raise ValueError("the parts' counts must add up to the number of periods")
    cdef int64_t[::1] first = np.concatenate([[0], np.cumsum(counts)])
    cdef double[::1] work = np.empty(data.shape[1])
    cdef Curve curve = Curve(
        <int> size // 2, parts.shape[1], &first[0], &parts[1, 0], &parts[2, 0], &data[0, 0], &data[1, 0], &data[2, 0],
        &density[0], &work[0],
    )
    cdef Problem problem = Problem(<int> size, &low[0], &high[0], deviation, &curve, bit_generator(generator))
    points, misfits = np.tile(fallback, (seeds, 1)), np.full(seeds, np.inf)
    cdef double[:, ::1] best = points
    cdef double[::1] lowest = misfits
    cdef double trial[MAX_PARAMETERS]
    cdef double radius, misfit, hopeless = 0.1 if restarts else 0  # a stalled run is better begun again
    cdef int attempt, i
    with generator.lock, nogil:
        for seed in range(seeds):
            radius = 1
            for attempt in range(restarts + 1):
                misfit = ant_colony(&problem, &fallback[0], radius, tolerance, 1e-4, 400 * <int> size, trial, hopeless)
                if misfit < lowest[seed]:
                    lowest[seed] = misfit
                    for i in range(size):
                        best[seed, i] = trial[i]
                if misfit <= tolerance:
                    if axes is not None:
                        lowest[seed] = wander(&problem, &axes[0, 0], SWEEPS, tolerance, misfit, &best[seed, 0])
                    break
                radius *= 0.3
    return points, misfits
