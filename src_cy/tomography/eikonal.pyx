# Built once for each instruction set.
"""The factored eikonal equation by fast sweeping (Fomel, Luo & Zhao 2009), one SIMD lane a source.

The time is τ r, where r is the distance from the source: τ is smooth where the time is not.
"""

from libc.math cimport fabs, isfinite
from libc.stdint cimport uint8_t, uintptr_t
from libc.string cimport memset

from lanes cimport LANES, any_lane, choose, lanes, less, mask, root, splat

import numpy as np

cdef double UNREACHED = 1e100
# A node changes only if it gains this share, so a source that has converged stays as it is and
# its times do not depend on the sources that share its vector.
cdef double LEAST_GAIN = 1e-6

ctypedef struct Node:
    lanes tau
    lanes r

# Nodes and flags have a border of one, which is never reached.
ctypedef struct Field:
    Py_ssize_t nz
    Py_ssize_t nx
    double dz
    double dx
    const double* slowness
    Node* nodes
    uint8_t* stale
    lanes source_z
    lanes source_x


cdef inline lanes magnitude(lanes x) noexcept nogil:
    return choose(less(x, splat(0)), -x, x)


cdef bint sweep(Field* f, int down, int across) noexcept nogil:
    """Update, in one of the four orders, the nodes next to which something changed."""
    cdef Py_ssize_t width = f.nx + 2, row, column, i, j, at
    cdef Node* node
    cdef lanes zero = splat(0), z, x, far_z, far_x, square, target, az, bz, ax, bx, top, bottom, other, weight, cross
    cdef mask before, near_row, level, better
    cdef double per_z = 1 / f.dz, per_x = 1 / f.dx
    cdef bint changed = False
    for row in range(f.nz):
        i = row if down > 0 else f.nz - 1 - row
        z = i * f.dz - f.source_z
        far_z = magnitude(z)
        near_row = less(far_z, splat(0.5001 * f.dz))
        for column in range(f.nx):
            j = column if across > 0 else f.nx - 1 - column
            at = (i + 1) * width + j + 1
            if not f.stale[at]:
                continue
            f.stale[at] = 0
            node = &f.nodes[at]
            x = j * f.dx - f.source_x
            far_x = magnitude(x)
            square = z * z + x * x
            target = node.r * f.slowness[i * f.nx + j]
            # r ∂t/∂z from the earlier neighbour is az τ - bz, and likewise along x.
            before = less((node - width).tau * (node - width).r, (node + width).tau * (node + width).r)
            az = square * per_z + choose(before, z, -z)
            bz = square * per_z * choose(before, (node - width).tau, (node + width).tau)
            before = less((node - 1).tau * (node - 1).r, (node + 1).tau * (node + 1).r)
            ax = square * per_x + choose(before, x, -x)
            bx = square * per_x * choose(before, (node - 1).tau, (node + 1).tau)

            # From one neighbour. Level with a source that lies between nodes, no neighbour is
            # upwind across the ray, and the slope of r stands in for the time's.
            top = bx + choose(near_row, far_x * f.slowness[i * f.nx + j], target)
            level = less(far_x, splat(0.5001 * f.dx))
            other = bz + choose(level, far_z * f.slowness[i * f.nx + j], target)
            top = choose(less(zero, ax), top, splat(UNREACHED))
            bottom = choose(less(zero, ax), ax, splat(1))
            better = less(zero, az) & less(other * bottom, top * az)
            top, bottom = choose(better, other, top), choose(better, az, bottom)

            # From both, if the wave then comes from between them.
            weight = az * az + ax * ax
            cross = az * bx - ax * bz
            other = weight * target * target - cross * cross
            better = less(zero, other)
            other = az * bz + ax * bx + root(choose(better, other, zero))
            better = better & less(bz * weight, az * other) & less(bx * weight, ax * other)
            better = better & less(other * bottom, top * weight)
            top, bottom = choose(better, other, top), choose(better, weight, bottom)

            # The corners of the source's own cell keep their straight rays.
            better = less(top, node.tau * bottom * (1 - LEAST_GAIN)) & less(top, bottom * (1e-6 * UNREACHED))
            better = better & ~(less(far_z, splat(f.dz)) & less(far_x, splat(f.dx)))
            if any_lane(better):
                node.tau = choose(better, top / bottom, node.tau)
                f.stale[at - 1] = f.stale[at + 1] = f.stale[at - width] = f.stale[at + width] = 1
                changed = True
    return changed


cdef void start(Field* f) noexcept nogil:
    cdef Py_ssize_t width = f.nx + 2, i, j, lane, top, left, at
    cdef lanes z, x
    cdef double source_z, source_x, down, across, local
    cdef const double* corner
    for i in range(f.nz + 2):
        z = (i - 1) * f.dz - f.source_z
        for j in range(width):
            x = (j - 1) * f.dx - f.source_x
            f.nodes[i * width + j].tau = splat(UNREACHED)
            f.nodes[i * width + j].r = root(z * z + x * x)
    memset(f.stale, 0, (f.nz + 2) * width)
    for lane in range(LANES):
        source_z, source_x = (<double*> &f.source_z)[lane], (<double*> &f.source_x)[lane]
        top, left = min(<Py_ssize_t> (source_z / f.dz), f.nz - 2), min(<Py_ssize_t> (source_x / f.dx), f.nx - 2)
        down, across, corner = source_z / f.dz - top, source_x / f.dx - left, f.slowness + top * f.nx + left
        local = (1 - down) * ((1 - across) * corner[0] + across * corner[1]) + down * (
            (1 - across) * corner[f.nx] + across * corner[f.nx + 1]
        )
        for i in range(max(top - 1, 0), min(top + 3, f.nz)):
            for j in range(max(left - 1, 0), min(left + 3, f.nx)):
                at = (i + 1) * width + j + 1
                # A hair wider than the sweep's own test, so that no frozen node is left unreached.
                if fabs(i * f.dz - source_z) < f.dz * (1 + 1e-9) and fabs(j * f.dx - source_x) < f.dx * (1 + 1e-9):
                    (<double*> &f.nodes[at].tau)[lane] = 0.5 * (local + f.slowness[i * f.nx + j])
                    f.stale[at - 1] = f.stale[at + 1] = f.stale[at - width] = f.stale[at + width] = 1


def solve(
    const double[:, ::1] slowness not None, double dz, double dx, const double[:, ::1] sources not None, bint factored
):
    """Times at the nodes (sources, nz, nx), or with `factored` each time over its distance.

    Node (i, j) lies at z = i dz, x = j dx; `sources` has rows of (z, x) within the grid.
    """
    cdef Py_ssize_t nz = slowness.shape[0], nx = slowness.shape[1], count = sources.shape[0]
    cdef Py_ssize_t group, lane, i, j, k, turn
    if nz < 2 or nx < 2 or sources.shape[1] != 2 or not (0 < dz and 0 < dx and isfinite(dz * nz + dx * nx)):
        raise ValueError("the grid needs 2 × 2 nodes and a positive spacing, and sources rows of (z, x)")
    for k in range(count):
        if not (0 <= sources[k, 0] <= (nz - 1) * dz and 0 <= sources[k, 1] <= (nx - 1) * dx):
            raise ValueError(f"source {k} at (z, x) = ({sources[k, 0]}, {sources[k, 1]}) is outside the grid")
    result = np.empty((count, nz, nx))
    cdef double[:, :, ::1] out = result
    cdef uint8_t[::1] memory = np.empty(((nz + 2) * (nx + 2) + 1) * sizeof(Node), np.uint8)
    cdef uint8_t[::1] stale = np.empty((nz + 2) * (nx + 2), np.uint8)
    cdef Field f
    cdef Node* node
    f.nz, f.nx, f.dz, f.dx, f.slowness, f.stale = nz, nx, dz, dx, &slowness[0, 0], &stale[0]
    f.nodes = <Node*> ((<uintptr_t> &memory[0] + sizeof(lanes) - 1) // sizeof(lanes) * sizeof(lanes))
    with nogil:
        for group in range((count + LANES - 1) // LANES):
            for lane in range(LANES):
                k = min(group * LANES + lane, count - 1)
                (<double*> &f.source_z)[lane], (<double*> &f.source_x)[lane] = sources[k, 0], sources[k, 1]
            start(&f)
            # A maze may need a sweep for each turn; the limit is there for slownesses that are not numbers.
            for turn in range(4 * (nz + nx) + 100):
                if not sweep(&f, 1 if turn & 2 == 0 else -1, 1 if (turn + 1) & 2 == 0 else -1):
                    break
            for i in range(nz):
                for lane in range(min(<Py_ssize_t> LANES, count - group * LANES)):
                    node = &f.nodes[(i + 1) * (nx + 2) + 1]
                    for j in range(nx):
                        out[group * LANES + lane, i, j] = (<double*> &node[j].tau)[lane] * (
                            1 if factored else (<double*> &node[j].r)[lane]
                        )
    return result
