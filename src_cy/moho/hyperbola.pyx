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
    cdef Py_ssize_t n = evidence.shape[0], cells = evidence.shape[1], curves = depth.shape[0], i, k, first, last
    if offset.shape[0] != n or start.shape[0] != n or velocity.shape[0] != curves:
        raise ValueError("offset and start need one value a trace, and depth one a velocity")
    if cells >= 2**30:
        raise ValueError("the traces are too long")
    result = np.zeros((curves, 2))
    cdef double[:, ::1] out = result
    cdef double[::1] slowness = np.reciprocal(velocity)
    # One trace's (value, 1) in each cell, and (0, 0) for NaN and in a further cell at each end. So the sums have
    # no branch.
    cdef double[:, ::1] row = np.zeros((cells + 2, 2))
    cdef int[::1] place = np.empty(curves, np.intc)
    cdef Py_ssize_t[::1] run_ends = np.empty(curves, np.intp)
    cdef double length, origin, cell, top = cells + 1, value, seen
    with nogil:
        for i in range(curves - 1, -1, -1):
            run_ends[i] = run_ends[i + 1] if i + 1 < curves and depth[i + 1] == depth[i] else i + 1
        for k in range(n):
            for i in range(cells):
                value = evidence[k, i]
                row[i + 1, 0], row[i + 1, 1] = (value if value == value else 0), value == value
            origin, last = start[k] / step - 1.5, 0
            while last < curves:
                first, last = last, run_ends[last]
                if not nearest * depth[first] <= offset[k] <= farthest * depth[first]:
                    continue
                length = sqrt(offset[k] * offset[k] + 4 * depth[first] * depth[first]) / step
                for i in range(first, last):
                    cell = length * slowness[i] - origin
                    cell = cell if cell > 0 else 0
                    place[i] = <int> (cell if cell < top else top)
                for i in range(first, last):
                    value, seen = row[place[i], 0], row[place[i], 1]
                    out[i, 0] += value
                    out[i, 1] += seen
    return result.T
