# Built once for each instruction set.
"""The inner loops of the joint fit: trial crusts, their misfits, the search for the best, and the evidence."""

from libc.math cimport INFINITY, fabs, log
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from cholesky cimport factorise, solve
from crust_space cimport PARAMETERS, Layers, Space, layers_at, log_prior
from fans cimport Crust, lane_times
from lanes cimport LANES, lanes, load, root, splat, store

import numpy as np

# A finite difference's step, in the prior's standard deviations.
cdef double STEP = 1e-4

# One of Levenberg and Marquardt's searches: its best point so far, and the quadratic that stands for the cost there.
ctypedef struct Search:
    double point[PARAMETERS]
    double trial[PARAMETERS]
    double gradient[PARAMETERS]
    double curvature[PARAMETERS * PARAMETERS]
    double cost
    double damping

cdef enum:
    MOST_STARTS = 8


cdef inline void put(lanes* values, Py_ssize_t lane, double value) noexcept nogil:
    (<double*> values)[lane] = value


cdef inline double taken(const lanes* values, Py_ssize_t lane) noexcept nogil:
    return (<const double*> values)[lane]


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(n):
        total += a[k] * b[k]
    return total


cdef void step_from(Search* search) noexcept nogil:
    cdef double damped[PARAMETERS * PARAMETERS]
    cdef int k
    memcpy(damped, search.curvature, sizeof(damped))
    memcpy(search.trial, search.gradient, sizeof(search.trial))
    for k in range(PARAMETERS):
        damped[k * PARAMETERS + k] += search.damping
    solve(damped, PARAMETERS, search.trial)
    for k in range(PARAMETERS):
        search.trial[k] = search.point[k] - search.trial[k]


cdef class Fit:
    """Picks, and the space of crusts in which they are fitted.

    `space` has the fields of Space in crust_space.pxd. `phase` is 0 for Pg, 1 for PmP and 2 for Pn's line, and
    `position` is each midpoint's, from where the depth holds. Points are (crusts, 10). A whitener is a lower
    triangle (picks, picks), which turns the picks' errors into standard Gaussians.
    """

    cdef Space space
    cdef Py_ssize_t picks
    cdef const double[::1] offset, position, time
    cdef const int64_t[::1] phase

    def __cinit__(
        self, dict space not None, const double[::1] offset not None, const int64_t[::1] phase not None,
        const double[::1] position not None, const double[::1] time not None,
    ):
        if not 0 < offset.shape[0] == phase.shape[0] == position.shape[0] == time.shape[0]:
            raise ValueError("offset, phase, position and time need one value a pick, and one pick at least")
        self.space, self.picks = space, offset.shape[0]
        self.offset, self.phase, self.position, self.time = offset, phase, position, time

    cdef check(self, const double[:, ::1] points, const double[:, ::1] whitener):
        if points.shape[1] != PARAMETERS:
            raise ValueError("a point has ten coordinates")
        if whitener is not None and not whitener.shape[0] == whitener.shape[1] == self.picks:
            raise ValueError("the whitener must be (picks, picks)")

    cdef void trace(
        self, const double* points, Py_ssize_t count, const double* whitener, Crust* crust, double* residual
    ) noexcept nogil:
        """The crusts at up to LANES points, and their residuals (picks, LANES), whitened unless that is NULL."""
        cdef Layers layers
        cdef Py_ssize_t lane, i, j
        cdef lanes total
        for lane in range(LANES):
            layers = layers_at(&self.space, points + min(lane, count - 1) * PARAMETERS)
            for i in range(3):
                put(&crust.thickness[i], lane, layers.thickness[i])
                put(&crust.top[i], lane, layers.top[i])
                put(&crust.bottom[i], lane, layers.bottom[i])
            put(&crust.top[3], lane, layers.top[3])
            put(&crust.slope, lane, layers.slope)
        crust.shortening = 1 / root(1 + crust.slope * crust.slope)
        lane_times(crust, self.picks, &self.offset[0], &self.phase[0], &self.position[0], residual)
        for i in range(self.picks):
            store(residual + i * LANES, self.time[i] - load(residual + i * LANES))
        if whitener != NULL:
            for i in range(self.picks - 1, -1, -1):
                total = splat(0)
                for j in range(i + 1):
                    total += whitener[i * self.picks + j] * load(residual + j * LANES)
                store(residual + i * LANES, total)

    cdef void fill_residuals(
        self, const double* points, Py_ssize_t count, const double* whitener, double* scratch, double* out
    ) noexcept nogil:
        cdef Crust crust
        cdef Py_ssize_t first = 0, lane, n
        while first < count:
            self.trace(points + first * PARAMETERS, count - first, whitener, &crust, scratch)
            for lane in range(min(<Py_ssize_t> LANES, count - first)):
                for n in range(self.picks):
                    out[(first + lane) * self.picks + n] = scratch[n * LANES + lane]
            first += LANES

    cdef void linearise(self, const double* point, const double* whitener, double* scratch, double* out) noexcept nogil:
        """Into `out`, (11, picks): the residuals, then their derivative by each coordinate."""
        cdef double stencil[(PARAMETERS + 1) * PARAMETERS]
        cdef Py_ssize_t row, k
        for row in range(PARAMETERS + 1):
            for k in range(PARAMETERS):
                stencil[row * PARAMETERS + k] = point[k] + STEP * (k == row - 1)
        self.fill_residuals(stencil, PARAMETERS + 1, whitener, scratch, out)
        for row in range(1, PARAMETERS + 1):
            for k in range(self.picks):
                out[row * self.picks + k] = (out[row * self.picks + k] - out[k]) / STEP

    cdef double try_step(self, Search* search, const double* whitener, double* scratch, double* rows) noexcept nogil:
        """Move to the trial point if it is better, and give the size of the change in cost."""
        cdef Py_ssize_t n = self.picks, i, j
        self.linearise(search.trial, whitener, scratch, rows)
        cdef double cost = dot(rows, rows, n) + dot(search.trial, search.trial, PARAMETERS)
        cdef double change = fabs(cost - search.cost)
        if not cost < search.cost:
            search.damping = 6 * search.damping + 1
            return change
        search.cost, search.damping = cost, search.damping / 3
        for i in range(PARAMETERS):
            search.point[i] = search.trial[i]
            search.gradient[i] = dot(rows + (i + 1) * n, rows, n) + search.trial[i]
            for j in range(i, PARAMETERS):
                search.curvature[i * PARAMETERS + j] = dot(rows + (i + 1) * n, rows + (j + 1) * n, n) + (i == j)
        return change

    def crusts(self, const double[:, ::1] points not None):
        """(11, crusts): three thicknesses, four top velocities, three bottom ones, and the Moho's slope."""
        self.check(points, None)
        result = np.empty((11, points.shape[0]))
        cdef double[:, ::1] out = result
        cdef Layers layers
        cdef Py_ssize_t n, k
        with nogil:
            for n in range(points.shape[0]):
                layers = layers_at(&self.space, &points[n, 0])
                for k in range(3):
                    out[k, n], out[3 + k, n], out[7 + k, n] = layers.thickness[k], layers.top[k], layers.bottom[k]
                out[6, n], out[10, n] = layers.top[3], layers.slope
        return result

    def residuals(self, const double[:, ::1] points not None):
        """(crusts, picks): the picks' times less each crust's."""
        self.check(points, None)
        result = np.empty((points.shape[0], self.picks))
        cdef double[:, ::1] out = result
        cdef double[::1] scratch = np.empty(self.picks * LANES)
        if points.shape[0]:
            with nogil:
                self.fill_residuals(&points[0, 0], points.shape[0], NULL, &scratch[0], &out[0, 0])
        return result

    def linearised(self, const double[::1] point not None):
        """The residuals (picks) at one point, and their derivatives (10, picks)."""
        if point.shape[0] != PARAMETERS:
            raise ValueError("a point has ten coordinates")
        result = np.empty((PARAMETERS + 1, self.picks))
        cdef double[:, ::1] out = result
        cdef double[::1] scratch = np.empty(self.picks * LANES)
        self.linearise(&point[0], NULL, &scratch[0], &out[0, 0])
        return result[0], result[1:]

    def log_posterior(self, const double[:, ::1] points not None, const double[:, ::1] whitener not None):
        """Less a constant. The prior's velocity is held against the crust under the cover, so a basin costs nothing."""
        self.check(points, whitener)
        result = np.empty(points.shape[0])
        cdef double[::1] out = result
        cdef double[::1] residual = np.empty(self.picks * LANES)
        cdef Py_ssize_t count = points.shape[0], first = 0, lane, n
        cdef Crust crust
        cdef lanes chi2, depth, velocity
        with nogil:
            while first < count:
                self.trace(&points[first, 0], count - first, &whitener[0, 0], &crust, &residual[0])
                chi2 = splat(0)
                for n in range(self.picks):
                    chi2 += load(&residual[n * LANES]) * load(&residual[n * LANES])
                depth = crust.thickness[0] + crust.thickness[1] + crust.thickness[2]
                velocity = (crust.thickness[1] + crust.thickness[2]) / (
                    2 * crust.thickness[1] / (crust.top[1] + crust.bottom[1])
                    + 2 * crust.thickness[2] / (crust.top[2] + crust.bottom[2])
                )
                for lane in range(min(<Py_ssize_t> LANES, count - first)):
                    n = first + lane
                    out[n] = log_prior(&self.space, &points[n, 0], taken(&depth, lane), taken(&velocity, lane))
                    out[n] -= taken(&chi2, lane) / 2
                first += LANES
        return result

    def most_probable(
        self, const double[:, ::1] starts not None, const double[:, ::1] whitener not None, double settled,
        unsigned char most_steps,
    ):
        """The best minimum of χ² + |point|² that Levenberg and Marquardt's method reaches from up to 8 starts.

        The searches go in step, until the cost of the best one changes by less than `settled`.
        """
        self.check(starts, whitener)
        cdef Py_ssize_t count = starts.shape[0], best = 0, n, k
        if not 0 < count <= MOST_STARTS:
            raise ValueError("give one to eight starts")
        cdef double[::1] scratch = np.empty(self.picks * LANES), rows = np.empty((PARAMETERS + 1) * self.picks)
        cdef Search searches[MOST_STARTS]
        cdef double change[MOST_STARTS]
        with nogil:
            for n in range(count):
                searches[n].cost, searches[n].damping = INFINITY, 3
                for k in range(PARAMETERS):
                    searches[n].point[k] = searches[n].trial[k] = starts[n, k]
                    searches[n].gradient[k] = 0
                for k in range(PARAMETERS * PARAMETERS):
                    searches[n].curvature[k] = 0
            for _ in range(most_steps):
                for n in range(count):
                    change[n] = self.try_step(&searches[n], &whitener[0, 0], &scratch[0], &rows[0])
                    step_from(&searches[n])
                    if searches[n].cost < searches[best].cost:
                        best = n
                if change[best] < settled:
                    break
        return np.array([searches[best].point[k] for k in range(PARAMETERS)])


def deviances(
    const double[::1] values not None, const double[:, :, ::1] parts not None, const double[:, ::1] weights not None
):
    """-2 log of the Gaussian density of the values, less a constant, under each covariance Σ_k weights[:, k] parts[k].

    Infinite where that is not positive definite.
    """
    cdef Py_ssize_t n = values.shape[0], case, part, k
    if not (0 < n == parts.shape[1] == parts.shape[2] and parts.shape[0] == weights.shape[1]):
        raise ValueError("parts must be (k, values, values), and weights (cases, k)")
    result = np.empty(weights.shape[0])
    cdef double[::1] out = result, matrix = np.empty(n * n), white = np.empty(n)
    cdef double total, weight
    cdef const double* source
    with nogil:
        for case in range(weights.shape[0]):
            matrix[:] = 0
            for part in range(parts.shape[0]):
                weight, source = weights[case, part], &parts[part, 0, 0]
                for k in range(n * n):
                    matrix[k] += weight * source[k]
            memcpy(&white[0], &values[0], n * sizeof(double))
            factorise(&matrix[0], n, &white[0])
            total = dot(&white[0], &white[0], n)
            for k in range(n):
                total += 2 * log(matrix[k * n + k])
            out[case] = total if total == total else INFINITY
    return result
