# Derivative-free searches under bounds and constraints, for any misfit written in C.

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport INFINITY, exp, fabs, log, sqrt
from libc.string cimport memcpy

cdef extern from "numpy/random/bitgen.h":
    ctypedef struct bitgen_t:
        void* state
        double (*next_double)(void* state) noexcept nogil

cdef enum:
    MAX_PARAMETERS = 41
    MAX_POINTS = 64

# Infinite where a constraint is broken.
ctypedef double (*Misfit)(void* data, const double* point) noexcept nogil

ctypedef struct Problem:
    int size
    const double* low
    const double* high
    Misfit misfit
    void* data
    bitgen_t* random

ctypedef struct Population:
    double points[MAX_POINTS][MAX_PARAMETERS]
    double misfits[MAX_POINTS]


cdef inline bitgen_t* bit_generator(object generator) except NULL:
    return <bitgen_t*> PyCapsule_GetPointer(generator.capsule, "BitGenerator")


cdef inline double uniform(const Problem* problem) noexcept nogil:
    return problem.random.next_double(problem.random.state)


cdef inline void copy_point(const Problem* problem, double* target, const double* source) noexcept nogil:
    memcpy(target, source, problem.size * sizeof(double))


cdef inline double random_point(
    const Problem* problem, const double* anchor, double radius, double* point
) noexcept nogil:
    """A feasible point within `radius` of each range around the feasible `anchor`, looking ever closer to it."""
    cdef int i, attempt
    cdef double low, high, span, misfit
    for attempt in range(200):
        for i in range(problem.size):
            span = radius * (problem.high[i] - problem.low[i])
            low, high = max(problem.low[i], anchor[i] - span), min(problem.high[i], anchor[i] + span)
            point[i] = low + (high - low) * uniform(problem)
        misfit = problem.misfit(problem.data, point)
        if misfit < INFINITY:
            return misfit
        radius *= 0.93
    copy_point(problem, point, anchor)
    return problem.misfit(problem.data, point)


cdef inline double box_complex(
    const Problem* problem, const double* start, double radius, double goal, double spread, int most_steps,
    double* result,
) noexcept nogil:
    """Box's (1965) COMPLEX from a feasible start: 20 vertices or more, reflection 1.3.

    The vertices are drawn within `radius` of the start, which is not one itself: it would pull
    every run to the same answer. Stops at the first vertex whose misfit is `goal` or less, or when
    all lie within `spread` of each other, and gives the best.
    """
    cdef Population complex
    cdef int n = problem.size, count = max(20, n + 2), i, j, step, worst, second, attempt, best
    cdef double total[MAX_PARAMETERS]
    cdef double centre[MAX_PARAMETERS]
    cdef double* point
    cdef double misfit, lowest = INFINITY, inset

    copy_point(problem, result, start)
    for i in range(n):
        total[i] = 0
    for j in range(count):
        complex.misfits[j] = random_point(problem, start, radius, complex.points[j])
        for i in range(n):
            total[i] += complex.points[j][i]
        if complex.misfits[j] < lowest:
            lowest = complex.misfits[j]
            copy_point(problem, result, complex.points[j])
            if lowest <= goal:
                return lowest

    for step in range(most_steps):
        worst, second, best = 0, 1, 0
        for j in range(1, count):
            if complex.misfits[j] > complex.misfits[worst]:
                worst, second = j, worst
            elif complex.misfits[j] > complex.misfits[second]:
                second = j
            if complex.misfits[j] < complex.misfits[best]:
                best = j
        if complex.misfits[worst] - complex.misfits[best] <= spread:
            break
        point = complex.points[worst]
        for i in range(n):
            total[i] -= point[i]
            centre[i] = total[i] / (count - 1)
            # A random inset: vertices set exactly on a bound would flatten the complex against it.
            point[i] = centre[i] + 1.3 * (centre[i] - point[i])
            if not problem.low[i] <= point[i] <= problem.high[i]:
                inset = problem.low[i] if point[i] < problem.low[i] else problem.high[i]
                point[i] = inset + 0.1 * uniform(problem) * (centre[i] - inset)
                point[i] = min(max(point[i], problem.low[i]), problem.high[i])
        for attempt in range(16):
            misfit = problem.misfit(problem.data, point)
            if misfit < complex.misfits[second]:
                break
            # In a curved valley the centroid itself may be bad; then go for the best vertex (Guin 1968).
            for i in range(n):
                point[i] = 0.5 * (point[i] + (centre[i] if attempt < 4 else complex.points[best][i]))
                point[i] = min(max(point[i], problem.low[i]), problem.high[i])
        else:
            break
        complex.misfits[worst] = misfit
        for i in range(n):
            total[i] += point[i]
        if misfit < lowest:
            lowest = misfit
            copy_point(problem, result, point)
            if lowest <= goal:
                break
    return lowest


cdef inline double gaussian(const Problem* problem) noexcept nogil:
    cdef double u, v, square = 0
    while not 0 < square < 1:
        u, v = 2 * uniform(problem) - 1, 2 * uniform(problem) - 1
        square = u * u + v * v
    return u * sqrt(-2 * log(square) / square)


cdef inline double ant_colony(
    const Problem* problem, const double* start, double radius, double goal, double spread, int most_steps,
    double* result, double hopeless=0,
) noexcept nogil:
    """ACO_R (Socha & Dorigo 2008): new points are Gaussians about rank-weighted members of an archive.

    The archive is drawn within `radius` of the feasible start. Each Gaussian is as wide as its
    centre's mean distance to the rest. Stops at the first misfit of `goal` or less, or when the
    archive's misfits agree to the share `spread`, or to the share `hopeless` of their distance from
    the goal. Gives the best point.
    """
    cdef Population archive
    cdef int rank[MAX_POINTS]
    cdef double chance[MAX_POINTS]
    cdef double trial[MAX_PARAMETERS]
    cdef int n = problem.size, count = min(max(16, 3 * n), <int> MAX_POINTS), step, i, j, place, slot
    cdef double total = 0, misfit, drawn, width, lowest
    cdef const double* guide
    for j in range(count):
        total += exp(-0.5 * (j / (0.2 * count)) ** 2)
        chance[j] = total
    for step in range(count + most_steps):
        if step < count:
            misfit = random_point(problem, start, radius, trial)
        else:
            drawn, j = total * uniform(problem), 0
            while j < count - 1 and chance[j] < drawn:
                j += 1
            guide = archive.points[rank[j]]
            copy_point(problem, trial, guide)
            if step & 3:
                # Gaussians along the directions to other members follow a slanting valley, as the
                # published rotation of the axes does.
                for j in range(min(n + 1, 6)):
                    slot, width = min(<int> (count * uniform(problem)), count - 1), gaussian(problem)
                    width *= 0.85 / sqrt(min(n + 1, 6))
                    for i in range(n):
                        trial[i] += width * (archive.points[slot][i] - guide[i])
            else:
                for i in range(n):
                    width = 0
                    for j in range(count):
                        width += fabs(archive.points[j][i] - guide[i])
                    trial[i] += 0.85 * width / (count - 1) * gaussian(problem)
            for i in range(n):
                if not problem.low[i] <= trial[i] <= problem.high[i]:
                    width = problem.low[i] if trial[i] < problem.low[i] else problem.high[i]
                    trial[i] = min(max(width + 0.5 * uniform(problem) * (guide[i] - width), problem.low[i]), problem.high[i])
            misfit = problem.misfit(problem.data, trial)
            if not misfit < archive.misfits[rank[count - 1]]:
                continue
        place = min(step, count - 1)
        slot = step if step < count else rank[place]
        while place > 0 and misfit < archive.misfits[rank[place - 1]]:
            rank[place] = rank[place - 1]
            place -= 1
        rank[place], archive.misfits[slot] = slot, misfit
        copy_point(problem, archive.points[slot], trial)
        lowest = archive.misfits[rank[0]]
        width = max(spread * lowest, hopeless * (lowest - goal))
        if misfit <= goal or (step >= count and archive.misfits[rank[count - 1]] - lowest <= width):
            break
    copy_point(problem, result, archive.points[rank[0]])
    return archive.misfits[rank[0]]


cdef inline double wander(
    const Problem* problem, const double* axes, int sweeps, double goal, double misfit, double* point
) noexcept nogil:
    """A random walk from `point` that never leaves the models with a misfit of `goal` or less.

    A search stops on the side of that region from which it came. Steps along each of the region's
    `axes` (size × size, a row an axis, as long as the region is wide) spread the runs through it.
    A step that leaves the region is drawn again from a shorter interval (Neal 2003).
    """
    cdef int n = problem.size, sweep, axis, other, i, attempt
    cdef double trial[MAX_PARAMETERS]
    cdef double back, forth, step, mix, value
    cdef bint inside
    for sweep in range(sweeps):
        for axis in range(n):
            # Mixing in a second axis lets the walk slide along a constraint that cuts across the first.
            other = min(<int> (n * uniform(problem)), n - 1)
            mix = (sweep & 1) * (2 * uniform(problem) - 1)
            forth = uniform(problem)
            back = forth - 1
            for attempt in range(8):
                step = back + (forth - back) * uniform(problem)
                inside = True
                for i in range(n):
                    trial[i] = point[i] + step * (axes[axis * n + i] + mix * axes[other * n + i])
                    inside &= problem.low[i] <= trial[i] <= problem.high[i]
                value = problem.misfit(problem.data, trial) if inside else INFINITY
                if value <= goal:
                    copy_point(problem, point, trial)
                    misfit = value
                    break
                if step > 0:
                    forth = step
                else:
                    back = step
    return misfit
