"""The reflection t = √(x² + 4h²) / v from the base of one layer: its likelihood and its stack."""

from libc.math cimport sqrt

import numpy as np


def log_likelihood(
    const double[::1] velocity not None,
    const double[::1] depth not None,
    const double[::1] offset not None,
    const double[::1] time not None,
    const double[::1] sigma not None,
):
    """-χ²/2 of the picks for each pair (velocity[i], depth[i]): the particles' log likelihood."""
    cdef Py_ssize_t n = velocity.shape[0], picks = offset.shape[0], i, k
    if depth.shape[0] != n or time.shape[0] != picks or sigma.shape[0] != picks:
        raise ValueError("velocity and depth, and the three columns of picks, must be equally long")
    result = np.zeros(n)
    cdef double[::1] out = result
    cdef double x, t, weight, residual
    with nogil:
        for k in range(picks):
            x, t, weight = offset[k], time[k], 0.5 / (sigma[k] * sigma[k])
            for i in range(n):
                residual = t - sqrt(x * x + 4 * depth[i] * depth[i]) / velocity[i]
                out[i] -= weight * residual * residual
    return result


def likelihood_grid(
    const double[::1] velocity not None,
    const double[::1] depth not None,
    const double[::1] offset not None,
    const double[::1] time not None,
    const double[::1] sigma not None,
):
    """-χ²/2 on the grid (depths, velocities).

    At one depth χ² is a parabola in slowness, so a row costs one pass over the picks.
    """
    cdef Py_ssize_t picks = offset.shape[0], i, j, k
    if time.shape[0] != picks or sigma.shape[0] != picks:
        raise ValueError("the three columns of picks must be equally long")
    result = np.empty((depth.shape[0], velocity.shape[0]))
    cdef double[:, ::1] out = result
    cdef double tt, tl, ll, length, t, slowness
    with nogil:
        for i in range(depth.shape[0]):
            tt = tl = ll = 0
            for k in range(picks):
                length = sqrt(offset[k] * offset[k] + 4 * depth[i] * depth[i]) / sigma[k]
                t = time[k] / sigma[k]
                tt += t * t
                tl += t * length
                ll += length * length
            for j in range(velocity.shape[0]):
                slowness = 1 / velocity[j]
                out[i, j] = -0.5 * (tt - 2 * slowness * tl + slowness * slowness * ll)
    return result


def stack(
    const float[:, ::1] evidence not None,
    const double[::1] offset not None,
    const double[::1] start not None,
    double step,
    const double[::1] velocity not None,
    const double[::1] depth not None,
    double nearest,
    double farthest,
):
    """For each curve (velocity[i], depth[i]): the evidence summed along it, and the cells summed -> (2, curves).

    Cell c of trace k is centred on the time start[k] + c step. NaN is left out, as is what lies off the
    record. Only offsets from `nearest` to `farthest` times the curve's depth count. Curves of one depth
    are quickest in a run.
    """
    cdef Py_ssize_t n = evidence.shape[0], cells = evidence.shape[1], i, k, used = 0, count
    if offset.shape[0] != n or start.shape[0] != n or velocity.shape[0] != depth.shape[0]:
        raise ValueError("offset and start need one value a trace, and depth one a velocity")
    result = np.empty((2, depth.shape[0]))
    cdef double[:, ::1] out = result
    cdef double[::1] length = np.empty(n), origin = np.empty(n)
    cdef Py_ssize_t[::1] trace = np.empty(n, np.intp)
    cdef double slowness, cell, total
    cdef float value
    with nogil:
        for i in range(depth.shape[0]):
            if i == 0 or depth[i] != depth[i - 1]:
                used = 0
                for k in range(n):
                    if nearest * depth[i] <= offset[k] <= farthest * depth[i]:
                        length[used] = sqrt(offset[k] * offset[k] + 4 * depth[i] * depth[i]) / step
                        origin[used], trace[used] = start[k] / step - 0.5, k
                        used += 1
            slowness, total, count = 1 / velocity[i], 0, 0
            for k in range(used):
                cell = length[k] * slowness - origin[k]
                if 0 <= cell < cells:
                    value = evidence[trace[k], <Py_ssize_t> cell]
                    if value == value:
                        total += value
                        count += 1
            out[0, i], out[1, i] = total, count
    return result
