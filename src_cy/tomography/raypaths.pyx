"""Rays through a grid of cells, straight or traced back down a time field, as rows of a sparse matrix."""

from libc.math cimport INFINITY, floor, isfinite, sqrt
from libc.stdint cimport int32_t, int64_t

import numpy as np

ctypedef struct Point:
    double z
    double x

# One ray's length in each cell, and the cells that it has touched.
ctypedef struct Ray:
    Py_ssize_t nz
    Py_ssize_t nx
    double dz
    double dx
    double* length
    int32_t* touched
    Py_ssize_t count

# τ on nodes, the source, and the ground's depth at each column of nodes.
ctypedef struct Field:
    Py_ssize_t nz
    Py_ssize_t nx
    double dz
    double dx
    const double* tau
    const double* surface
    Point source
    double per_z
    double per_x


cdef inline Py_ssize_t cell_of(double place, Py_ssize_t cells) noexcept nogil:
    return <Py_ssize_t> place if 0 < place < cells else (cells - 1 if place > 0 else 0)


cdef inline double distance(Point a, Point b) noexcept nogil:
    return sqrt((a.z - b.z) * (a.z - b.z) + (a.x - b.x) * (a.x - b.x))


cdef void add_segment(Ray* ray, Point a, Point b) noexcept nogil:
    """Exact lengths, from one grid line to the next (Siddon 1985). Both ends lie within the grid."""
    cdef double z = a.z / ray.dz, x = a.x / ray.dx, down = (b.z - a.z) / ray.dz, across = (b.x - a.x) / ray.dx
    cdef double total = distance(a, b), done = 0, until, middle
    cdef double every_z = 1 / abs(down) if down else INFINITY, every_x = 1 / abs(across) if across else INFINITY
    cdef double next_z = (floor(z) + (down > 0) - z) / down if down else INFINITY
    cdef double next_x = (floor(x) + (across > 0) - x) / across if across else INFINITY
    cdef Py_ssize_t cell, _crossing
    for _crossing in range(ray.nz + ray.nx + 4):
        until = min(next_z, next_x, 1.0)
        if (until - done) * total > 1e-12 * ray.dz:
            middle = 0.5 * (done + until)
            cell = cell_of(z + middle * down, ray.nz) * ray.nx + cell_of(x + middle * across, ray.nx)
            if ray.length[cell] == 0:
                ray.touched[ray.count] = <int32_t> cell
                ray.count += 1
            ray.length[cell] += (until - done) * total
            done = until
        if not until < 1:
            break
        if next_z < next_x:
            next_z += every_z
        else:
            next_x += every_x


cdef inline double time_at(const Field* f, Point p, Point* descent) noexcept nogil:
    """The time at p, and the unit vector down its slope. Centred differences keep a ray from zigzagging."""
    cdef Py_ssize_t i = cell_of(p.z * f.per_z, f.nz - 1), j = cell_of(p.x * f.per_x, f.nx - 1), a, b, low, high
    cdef double u = p.z * f.per_z - i, v = p.x * f.per_x - j, tau = 0, along_z = 0, along_x = 0, weight, r, size
    for a in range(i, i + 2):
        for b in range(j, j + 2):
            weight = (u if a > i else 1 - u) * (v if b > j else 1 - v)
            tau += weight * f.tau[a * f.nx + b]
            low, high = max(a - 1, 0), min(a + 1, f.nz - 1)
            along_z += weight * (f.tau[high * f.nx + b] - f.tau[low * f.nx + b]) * (0.5 if high - low == 2 else 1)
            low, high = max(b - 1, 0), min(b + 1, f.nx - 1)
            along_x += weight * (f.tau[a * f.nx + high] - f.tau[a * f.nx + low]) * (0.5 if high - low == 2 else 1)
    r = distance(p, f.source)
    along_z = tau * (p.z - f.source.z) + r * r * along_z * f.per_z
    along_x = tau * (p.x - f.source.x) + r * r * along_x * f.per_x
    size = -1 / (sqrt(along_z * along_z + along_x * along_x) + 1e-300)
    descent[0] = Point(along_z * size, along_x * size)
    return tau * r


cdef inline Point in_ground(const Field* f, double z, double x) noexcept nogil:
    x = min(x, (f.nx - 1) * f.dx) if x > 0 else 0
    cdef Py_ssize_t j = cell_of(x * f.per_x, f.nx - 1)
    cdef double ground = f.surface[j] + (f.surface[j + 1] - f.surface[j]) * (x * f.per_x - j)
    z = z if z > ground else ground
    return Point(min(z, (f.nz - 1) * f.dz) if z > 0 else 0, x)


cdef Point earliest_node_near(const Field* f, Point p, double* time) noexcept nogil:
    """The way on where the slope fails, as it can in a very rough model. `time` is lowered to that node's."""
    cdef Py_ssize_t i = cell_of(p.z / f.dz, f.nz - 1), j = cell_of(p.x / f.dx, f.nx - 1), a, b, reach
    cdef Point best = f.source, node, unused
    cdef double value, limit = time[0]
    for reach in range(1, 5):
        for a in range(max(i - reach + 1, 0), min(i + reach + 1, f.nz)):
            for b in range(max(j - reach + 1, 0), min(j + reach + 1, f.nx)):
                node = in_ground(f, a * f.dz, b * f.dx)
                value = time_at(f, node, &unused)
                if value < time[0]:
                    best, time[0] = node, value
        if time[0] < limit:
            break
    return best


cdef Py_ssize_t trace_back(Ray* ray, const Field* f, Point p, Point* path, Py_ssize_t room) noexcept nogil:
    """Follow the ray from p to the source, and give the number of its points; the first `room` are kept."""
    cdef double step = min(f.dz, f.dx), time, later
    cdef Point way, before, q
    cdef Py_ssize_t count = 0, _taken
    time = time_at(f, p, &way)
    before = way
    for _taken in range(<Py_ssize_t> min(20 * (f.nz * f.dz + f.nx * f.dx) / step, 1e7)):
        if count < room:
            path[count] = p
        count += 1
        if not distance(p, f.source) > 1.5 * step:
            break
        # The turn since the last step is carried on for half a step (Adams-Bashforth), to keep to the curve.
        q = in_ground(f, p.z + step * (1.5 * way.z - 0.5 * before.z), p.x + step * (1.5 * way.x - 0.5 * before.x))
        before = way
        later = time_at(f, q, &way)
        if not later < time or distance(p, q) < 0.05 * step:
            q = earliest_node_near(f, p, &time)
            later = time_at(f, q, &way)
            before = way
        add_segment(ray, p, q)
        p, time = q, later
    add_segment(ray, p, f.source)
    if count < room:
        path[count] = f.source
    return count + 1


cdef class Rows:
    """Collects rays as the rows of a CSR matrix over nz × nx cells of dz × dx, from z = x = 0."""

    cdef Ray ray
    cdef double[::1] length, data
    cdef int32_t[::1] touched, indices
    cdef Py_ssize_t used
    cdef list counts

    def __cinit__(self, Py_ssize_t nz, Py_ssize_t nx, double dz, double dx):
        if not (0 < nz and 0 < nx and float(nz) * nx < 2**31 and 0 < dz and 0 < dx and isfinite(dz + dx)):
            raise ValueError("the grid needs 1 to 2**31 cells of a positive size")
        self.length, self.touched = np.zeros(nz * nx), np.empty(nz * nx, np.int32)
        self.data, self.indices = np.empty(0), np.empty(0, np.int32)
        self.ray = Ray(nz, nx, dz, dx, &self.length[0], &self.touched[0], 0)
        self.counts = []

    cdef Py_ssize_t finish_ray(self) except -1 nogil:
        cdef Py_ssize_t k, count = self.ray.count
        if self.used + count > self.data.shape[0]:
            with gil:
                room = 2 * (self.used + count) + 4096
                self.data, self.indices = np.resize(self.data, room), np.resize(self.indices, room)
        for k in range(count):
            self.indices[self.used + k] = self.touched[k]
            self.data[self.used + k] = self.length[self.touched[k]]
            self.length[self.touched[k]] = 0
        self.used += count
        self.ray.count = 0
        return count

    cdef int check_inside(self, const double[:, ::1] points) except -1:
        cdef Py_ssize_t k
        if points.shape[1] != 2:
            raise ValueError("points must be rows of (z, x)")
        for k in range(points.shape[0]):
            if not (0 <= points[k, 0] <= self.ray.nz * self.ray.dz and 0 <= points[k, 1] <= self.ray.nx * self.ray.dx):
                raise ValueError(f"the point (z, x) = ({points[k, 0]}, {points[k, 1]}) is outside the grid")
        return 0

    def add_straight(self, const double[:, ::1] starts not None, const double[:, ::1] ends not None):
        """A ray from each start to its end; both are rows of (z, x)."""
        self.check_inside(starts)
        self.check_inside(ends)
        if starts.shape[0] != ends.shape[0]:
            raise ValueError("each start needs an end")
        counts = np.empty(starts.shape[0], np.int64)
        cdef int64_t[::1] cells = counts
        cdef Py_ssize_t k
        with nogil:
            for k in range(starts.shape[0]):
                add_segment(&self.ray, Point(starts[k, 0], starts[k, 1]), Point(ends[k, 0], ends[k, 1]))
                cells[k] = self.finish_ray()
        self.counts.append(counts)

    def add_bent(
        self, const double[:, ::1] tau not None, const double[::1] surface not None, source,
        const double[:, ::1] receivers not None, Py_ssize_t kept_points=0,
    ):
        """A ray from each receiver to the source (z, x), never above `surface`.

        `tau` is the source's factored field, on nodes that span the cells evenly, and `surface` has a
        depth for each of its columns. Gives the field's time at each receiver, and the first
        `kept_points` of each ray (receivers, kept_points, 2), padded with NaN.
        """
        cdef Py_ssize_t nz = tau.shape[0], nx = tau.shape[1], k
        self.check_inside(receivers)
        self.check_inside(np.array([source], np.float64))
        if nz < 2 or nx < 2 or surface.shape[0] != nx or kept_points < 0:
            raise ValueError("the field needs 2 × 2 nodes, and the surface a depth for each column")
        cdef Field field = Field(
            nz, nx, self.ray.nz * self.ray.dz / (nz - 1), self.ray.nx * self.ray.dx / (nx - 1), &tau[0, 0],
            &surface[0], Point(source[0], source[1]), 0, 0,
        )
        field.per_z, field.per_x = 1 / field.dz, 1 / field.dx
        counts, times = np.empty(receivers.shape[0], np.int64), np.empty(receivers.shape[0])
        paths = np.full((receivers.shape[0], kept_points + 1, 2), np.nan)
        cdef int64_t[::1] cells = counts
        cdef double[::1] time = times
        cdef double[:, :, ::1] path = paths
        cdef Point receiver, unused
        with nogil:
            for k in range(receivers.shape[0]):
                receiver = Point(receivers[k, 0], receivers[k, 1])
                time[k] = time_at(&field, receiver, &unused)
                trace_back(&self.ray, &field, receiver, <Point*> &path[k, 0, 0], kept_points)
                cells[k] = self.finish_ray()
        self.counts.append(counts)
        return times, paths[:, :kept_points]

    def matrix(self):
        """The lengths, their cells (row by row of the grid), and how many each ray has."""
        counts = np.concatenate([np.empty(0, np.int64), *self.counts])
        return np.array(self.data[: self.used]), np.array(self.indices[: self.used]), counts
