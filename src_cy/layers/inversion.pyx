"""Whole COMPLEX and ACO_R runs on uniform flat layers (Cruz 1990, ch. 3).

A point holds the velocities, top down and the half-space's last, and then the thicknesses.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t

from search cimport MAX_PARAMETERS, Problem, ant_colony, bit_generator, box_complex, copy_point, wander

import numpy as np

cdef enum:
    POOLED = -1
    STEPS_PER_PARAMETER = 400
    SWEEPS = 8

cdef enum Method:
    ONE_COMPLEX, COMPLEX_A_BRANCH, ANT_COLONY

# Branch k < layers + 1 is the wave along layer k; the reflections from each base follow.
ctypedef struct Branches:
    int layers
    double source
    const double* sums  # a row a branch: Σw, mean x, mean t, Σw dx², Σw dx dt, Σw dt²
    const double* limits  # on each refractor's critical distance
    const int64_t* first  # each branch's picks, for the curved ones
    const double* offset
    const double* time
    const double* weight
    double total_weight
    int chosen


cdef inline double line_squares(const double* sums, double slowness, double intercept) noexcept nogil:
    """A straight branch's weighted squared residuals, whatever the number of its picks."""
    cdef double shift = sums[2] - intercept - slowness * sums[1]
    return sums[0] * shift * shift + max(sums[5] - slowness * (2 * sums[4] - slowness * sums[3]), 0.0)


cdef double reflection_squares(
    const Branches* b, int branch, int layers, const double* path, const double* velocity
) noexcept nogil:
    """Newton's method on the ray's tangent q in the fastest layer, carried from pick to pick.

    The ray for one pick is nearly that for the next, so one ray and a Taylor step mostly do.
    """
    cdef double ratio[MAX_PARAMETERS]
    cdef double fastest = 0, total = 0, q = 0, x = 0, t = 0, growth = 1, p = 0, bend = 0, gap, secant, inverse
    cdef int k, _iteration
    cdef Py_ssize_t n
    for k in range(layers):
        fastest = max(fastest, velocity[k])
    for k in range(layers):
        ratio[k] = velocity[k] / fastest
    for n in range(b.first[branch], b.first[branch + 1]):
        for _iteration in range(60):
            gap = b.offset[n] - x
            if t > 0 and fabs(gap) <= 0.01 * growth * (q + 0.1):
                break
            q = max(q + gap / growth, 0.1 * q) if t > 0 else 0
            x = t = growth = 0
            for k in range(layers):
                inverse = 1 / sqrt(1 + q * q * (1 - ratio[k] * ratio[k]))
                x += path[k] * ratio[k] * q * inverse
                t += path[k] * inverse / ratio[k]
                growth += path[k] * ratio[k] * inverse * inverse * inverse
            secant = sqrt(1 + q * q)
            t *= secant / fastest
            p = q / (secant * fastest)
            bend = 0.5 / (secant * secant * secant * fastest * growth)
        gap = b.time[n] - (t + gap * (p + gap * bend))
        total += b.weight[n] * gap * gap
    return total


cdef double branch_squares(const Branches* b, const double* point, double* squares) noexcept nogil:
    """Fills in each branch's weighted squared residuals and gives their sum; infinite if infeasible."""
    cdef const double* h = point + b.layers + 1
    cdef double slowness[MAX_PARAMETERS]
    cdef double path[MAX_PARAMETERS]  # each layer's thickness, twice over where it is below the source
    cdef double total = 0, fastest = point[0], left = b.source, vertical, intercept, critical, residual
    cdef int k, i, branch
    cdef Py_ssize_t n
    for k in range(b.layers + 1):
        slowness[k] = 1 / point[k]
    if b.layers and b.source >= h[0]:
        return INFINITY
    for k in range(b.layers):
        path[k] = 2 * h[k] - left
        left = 0

    squares[0] = 0
    if b.source > 0:
        for n in range(b.first[0], b.first[1]):
            residual = b.time[n] - sqrt(b.offset[n] * b.offset[n] + b.source * b.source) * slowness[0]
            squares[0] += b.weight[n] * residual * residual
    else:
        squares[0] = line_squares(b.sums, slowness[0], 0)
    total = squares[0]
    for k in range(1, b.layers + 1):
        squares[k] = 0
        if b.sums[6 * k] > 0 or b.limits[k] < INFINITY:
            if point[k] <= fastest:
                return INFINITY
            intercept = critical = 0
            for i in range(k):
                vertical = sqrt((slowness[i] - slowness[k]) * (slowness[i] + slowness[k]))
                intercept += path[i] * vertical
                critical += path[i] / vertical
            if not critical * slowness[k] <= b.limits[k]:
                return INFINITY
            squares[k] = line_squares(b.sums + 6 * k, slowness[k], intercept)
            total += squares[k]
        fastest = max(fastest, point[k])

    for k in range(b.layers):
        branch = b.layers + 1 + k
        squares[branch] = 0
        if b.first[branch + 1] > b.first[branch] and (b.chosen == POOLED or b.chosen == branch):
            squares[branch] = reflection_squares(b, branch, k + 1, path, point)
            total += squares[branch]
    return total


cdef double deviation(void* data, const double* point) noexcept nogil:
    """The weighted RMS residual of the chosen branch, or of all."""
    cdef Branches* b = <Branches*> data
    cdef double squares[MAX_PARAMETERS]
    cdef double total = branch_squares(b, point, squares)
    if not total < INFINITY:
        return INFINITY
    if b.chosen == POOLED:
        return sqrt(total / b.total_weight)
    return sqrt(squares[b.chosen] / b.sums[6 * b.chosen])


cdef double by_branch(
    Problem* problem, const double* start, double radius, double spread, double* result
) noexcept nogil:
    """The published form: a complex for each branch, and the mean of their best points."""
    cdef Branches* b = <Branches*> problem.data
    cdef double best[MAX_PARAMETERS]
    cdef int votes[MAX_PARAMETERS]
    cdef int n = problem.size, branch, i, velocities, thicknesses
    for i in range(n):
        result[i], votes[i] = 0, 0
    for branch in range(n):
        if b.sums[6 * branch] > 0:
            b.chosen = branch
            box_complex(problem, start, radius, 0, spread, STEPS_PER_PARAMETER * n, best)
            # A branch has a say only on the parameters that its times depend on.
            thicknesses = branch if branch <= b.layers else branch - b.layers
            velocities = thicknesses + (branch <= b.layers)
            for i in range(n):
                if i < velocities or b.layers < i <= b.layers + thicknesses:
                    result[i] += best[i]
                    votes[i] += 1
    for i in range(n):
        result[i] = min(max(result[i] / votes[i] if votes[i] else best[i], problem.low[i]), problem.high[i])
    b.chosen = POOLED
    return deviation(b, result)  # the mean of feasible points need not be feasible


cdef class Inversion:
    """The picks, bounds and limits of one problem, checked once."""

    cdef Branches branches
    cdef int size
    cdef const double[::1] low, high, limits, offset, time, weight
    cdef const double[:, ::1] sums
    cdef const int64_t[::1] first

    def __cinit__(self, low, high, limits, counts, offset, time, weight, double source):
        """low, high (parameters,); limits (layers + 1,); counts (parameters,): each branch's share of the picks."""
        low, high, limits, offset, time, weight = [
            np.array(values, np.float64).ravel() for values in (low, high, limits, offset, time, weight)
        ]
        counts = np.array(counts, np.int64).ravel()
        if not (len(low) == len(high) == len(counts) == 2 * len(limits) - 1 <= MAX_PARAMETERS):
            raise ValueError(f"bounds, limits and counts must describe one model of {MAX_PARAMETERS} parameters at most")
        if not (0 <= counts.min() and counts.max() <= len(time) and 0 < counts.sum() == len(offset) == len(time) == len(weight)):
            raise ValueError("the branches' counts must add up to the number of picks")
        first = np.concatenate([[0], np.cumsum(counts)])
        sums = np.zeros((len(counts), 6))
        for branch in np.flatnonzero(counts):
            w, x, t = [column[first[branch] : first[branch + 1]] for column in (weight, offset, time)]
            mean_x, mean_t = w @ x / w.sum(), w @ t / w.sum()
            x, t = x - mean_x, t - mean_t
            sums[branch] = w.sum(), mean_x, mean_t, w @ (x * x), w @ (x * t), w @ (t * t)
        self.low, self.high, self.limits, self.sums, self.first = low, high, limits, sums, first
        self.offset, self.time, self.weight = offset, time, weight
        self.size = len(low)
        self.branches = Branches(
            len(limits) - 1, source, &self.sums[0, 0], &self.limits[0], &self.first[0],
            &self.offset[0], &self.time[0], &self.weight[0], weight.sum(), POOLED,
        )

    def __reduce__(self):
        """So that it can be sent to the workers of a cluster."""
        bounds = [self.low, self.high, self.limits]
        picks = [self.offset, self.time, self.weight]
        return Inversion, (*map(np.asarray, bounds), np.diff(self.first), *map(np.asarray, picks), self.branches.source)

    def squares(self, const double[:, ::1] points not None):
        """Each branch's weighted squared residuals -> (points, branches); infinite rows are infeasible."""
        if points.shape[1] != self.size:
            raise ValueError(f"a point must have {self.size} parameters")
        result = np.empty((points.shape[0], self.size))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t row
        with nogil:
            for row in range(points.shape[0]):
                if not branch_squares(&self.branches, &points[row, 0], &out[row, 0]) < INFINITY:
                    out[row, :] = INFINITY
        return result

    def run(self, const double[::1] start not None, generator, Py_ssize_t seeds, double tolerance, int restarts,
            Method method, const double[:, ::1] axes=None):
        """`seeds` runs from a feasible start -> each one's best point and weighted RMS residual.

        A run ends as soon as it meets the tolerance. Each restart looks closer around the best point so far.
        With `axes`, an accepted point then wanders among the models that meet the tolerance.
        """
        if start.shape[0] != self.size or (axes is not None and not axes.shape[0] == axes.shape[1] == self.size):
            raise ValueError(f"the start and the axes must have {self.size} parameters")
        points, misfits = np.tile(start, (seeds, 1)), np.full(seeds, np.inf)
        cdef double[:, ::1] best = points
        cdef double[::1] lowest = misfits
        cdef Branches branches = self.branches  # a copy, since threads share self
        cdef Problem problem = Problem(self.size, &self.low[0], &self.high[0], deviation, &branches, bit_generator(generator))
        cdef double trial[MAX_PARAMETERS]
        cdef double radius, misfit
        cdef const double* origin
        cdef Py_ssize_t seed
        cdef int attempt
        with generator.lock, nogil:
            for seed in range(seeds):
                radius = 1
                for attempt in range(restarts + 1):
                    # A run that is stuck far from any fit falls back on the start.
                    origin = &start[0]
                    if 2 * attempt <= restarts:
                        origin = &best[seed, 0]
                    if method == ANT_COLONY:
                        misfit = ant_colony(&problem, origin, radius, tolerance, 1e-4, STEPS_PER_PARAMETER * self.size, trial)
                    elif method == ONE_COMPLEX:
                        misfit = box_complex(
                            &problem, origin, radius, tolerance, 1e-4 * tolerance, STEPS_PER_PARAMETER * self.size, trial
                        )
                    else:
                        misfit = by_branch(&problem, origin, radius, 0.25 * tolerance, trial)
                    if misfit < lowest[seed]:
                        lowest[seed] = misfit
                        copy_point(&problem, &best[seed, 0], trial)
                        if misfit <= tolerance:
                            break
                    radius *= 0.6
                if axes is not None and lowest[seed] <= tolerance:
                    lowest[seed] = wander(&problem, &axes[0, 0], SWEEPS, tolerance, lowest[seed], &best[seed, 0])
        return points, misfits
