# Rays bent to their least time by damped Newton steps (Julian & Gubbins 1977), one SIMD lane a ray.
#
# A vertex is at column u and row w of the mesh. It moves across the ray, or, on the sea floor or
# the Moho, along that row. Snell's law and the law of reflection then follow from the least time.

from lanes cimport LANES, any_lane, choose, lanes, larger, less, load, magnitude, mask, root, smaller, splat, transpose

cdef extern from *:
    # Bending ends when no ray gains more than this share of its time in a step.
    const double SETTLED "3e-5"

cdef enum:
    FIXED = 0
    ON_ROW = 1
    FREE = 2

# The slowness of the segment that ends at a vertex is own × its slowness + before × the last one's + water.
# `lift` is the height of an end in the water above its place on the sea floor.
ctypedef struct Vertex:
    lanes u
    lanes w
    lanes top
    lanes bottom
    lanes freedom
    lanes lift
    lanes own
    lanes before
    lanes water
    # The best place so far, and the step being tried from it.
    lanes best_u
    lanes best_w
    lanes step_u
    lanes step_w
    # Depth and slowness, and their slopes along the mesh.
    lanes z
    lanes z_u
    lanes z_w
    lanes s
    lanes s_u
    lanes s_w
    # Of the segment that ends here: its direction, length and slowness.
    lanes along_x
    lanes along_z
    lanes length
    lanes slowness
    # The way that the vertex may move, for each km, and its row of the eliminated system.
    lanes move_u
    lanes move_w
    lanes ratio
    lanes shift

# Eight numbers a cell: depth and slowness as a + b u + c w + d u w.
ctypedef struct Cells:
    Py_ssize_t columns
    Py_ssize_t rows
    const double* terms


cdef inline lanes whole_part(lanes x, lanes low, lanes high) noexcept nogil:
    """The cell that holds x. Adding 1.5 × 2⁵² rounds a double to a whole number."""
    return smaller(larger((x - 0.5 + 6755399441055744.0) - 6755399441055744.0, low), high)


cdef inline void sample(const Cells* cells, Vertex* v) noexcept nogil:
    cdef lanes column = whole_part(v.u, splat(0), splat(cells.columns - 2)), row = whole_part(v.w, v.top, v.bottom - 1)
    cdef lanes index = column * splat(cells.rows) + row, u = v.u - column, w = v.w - row
    cdef lanes t[8]
    cdef const double* cell
    cdef Py_ssize_t lane, part
    index = choose(less(splat(0), index), index, splat(0))
    for lane in range(LANES):
        cell = cells.terms + 8 * <Py_ssize_t> (<double*> &index)[lane]
        for part in range(8 // LANES):
            t[part * LANES + lane] = load(cell + part * LANES)
    for part in range(8 // LANES):
        transpose(t + part * LANES)
    v.z_u, v.z_w, v.s_u, v.s_w = t[1] + t[3] * w, t[2] + t[3] * u, t[5] + t[7] * w, t[6] + t[7] * u
    v.z, v.s = t[0] + t[1] * u + v.z_w * w - v.lift, t[4] + t[5] * u + v.s_w * w


cdef inline lanes measure(const Cells* cells, Vertex* ray, Py_ssize_t count, lanes dx) noexcept nogil:
    """The time along the vertices as they stand."""
    cdef Py_ssize_t k
    cdef Vertex* v
    cdef lanes time = splat(0), x, z, inverse
    sample(cells, ray)
    for k in range(1, count):
        v = ray + k
        sample(cells, v)
        x, z = (v.u - (v - 1).u) * dx, v.z - (v - 1).z
        v.length = root(x * x + z * z + 1e-10 * dx * dx)
        inverse = 1 / v.length
        v.along_x, v.along_z = x * inverse, z * inverse
        v.slowness = v.own * v.s + v.before * (v - 1).s + v.water
        time = time + v.length * v.slowness
    return time


cdef inline lanes length_around(const Vertex* v) noexcept nogil:
    """The length of ray that has the vertex's own slowness."""
    return v.own * v.length + (v + 1).before * (v + 1).length


cdef inline void plan_steps(Vertex* ray, Py_ssize_t count, lanes dx, mask improved) noexcept nogil:
    """Newton's step for the rays that `improved`, and a shorter try of the last step for the rest.

    The curvature is a taut string's, so the system is tridiagonal. The medium's own curvature lies in the
    kinks between cells; damping that keeps a step within about two cells stands in for it.
    """
    cdef Py_ssize_t k
    cdef Vertex* v
    cdef Vertex* after
    cdef lanes zero = splat(0), one = splat(1), per_dx = 1 / dx
    cdef lanes x, z, rate, slope, gradient, across, onward, diagonal, coupling, pivot, shift
    cdef lanes last_onward = zero, tension = zero, next_tension
    cdef mask on_row, held
    ray.ratio, ray.shift = zero, zero
    if count > 1:
        tension = ray[1].slowness / ray[1].length
    for k in range(1, count - 1):
        v, after = ray + k, ray + k + 1
        # Where a ray crosses thin rows its vertices are close together, and must slide with its foot.
        on_row = less(v.freedom, splat(ON_ROW + 0.5))
        on_row = on_row | less(magnitude(after.u - (v - 1).u), magnitude(after.w - (v - 1).w))
        x = choose(on_row, one, -0.5 * (v.along_z + after.along_z))
        z = choose(on_row, v.z_u * per_dx, 0.5 * (v.along_x + after.along_x))
        v.move_u = x * per_dx
        v.move_w = choose(on_row, zero, (z - v.z_u * v.move_u) / v.z_w)
        slope = length_around(v) * (v.s_u * v.move_u + v.s_w * v.move_w)
        gradient = (
            slope + v.slowness * (v.along_x * x + v.along_z * z) - after.slowness * (after.along_x * x + after.along_z * z)
        )
        rate = gradient * v.move_w
        held = less(v.freedom, splat(FIXED + 0.5))
        held = held | (less(v.w, v.top + 1e-6) & less(zero, rate)) | (less(v.bottom - 1e-6, v.w) & less(rate, zero))
        across = choose(held, zero, v.along_x * z - v.along_z * x)
        onward = choose(held, zero, after.along_x * z - after.along_z * x)
        next_tension = after.slowness / after.length
        rate = larger(magnitude(v.move_u), magnitude(v.move_w))
        diagonal = tension * across * across + next_tension * onward * onward
        diagonal = diagonal + rate * (0.5 * magnitude(slope) + 0.1 * magnitude(gradient)) + 1e-9 * v.s * per_dx
        coupling = -tension * last_onward * across
        # `ratio` holds the inverse pivot until the next vertex multiplies it by their coupling.
        (v - 1).ratio = (v - 1).ratio * coupling
        pivot = 1 / (diagonal - coupling * (v - 1).ratio)
        v.ratio, v.shift = pivot, (choose(held, zero, -gradient) - coupling * (v - 1).shift) * pivot
        last_onward, tension = onward, next_tension
    shift = zero
    for k in range(count - 2, 0, -1):
        v = ray + k
        shift = v.shift - v.ratio * shift
        v.best_u, v.best_w = choose(improved, v.u, v.best_u), choose(improved, v.w, v.best_w)
        v.step_u = choose(improved, shift * v.move_u, 0.35 * v.step_u)
        v.step_w = choose(improved, shift * v.move_w, 0.35 * v.step_w)


cdef inline lanes bend(const Cells* cells, Vertex* ray, Py_ssize_t count, lanes dx, int steps) noexcept nogil:
    """The least time reached in at most so many steps. The vertices end at their best places, not yet measured there."""
    cdef Py_ssize_t k
    cdef int step
    cdef Vertex* v
    cdef lanes best = measure(cells, ray, count, dx), time, pace = best
    cdef mask improved = less(splat(0), splat(1))
    for step in range(steps):
        plan_steps(ray, count, dx, improved)
        for k in range(1, count - 1):
            v = ray + k
            v.u = smaller(larger(v.best_u + v.step_u, splat(0)), splat(cells.columns - 1))
            v.w = smaller(larger(v.best_w + v.step_w, v.top), v.bottom)
        time = measure(cells, ray, count, dx)
        improved = less(time, best)
        # A step that overshoots leaves something to gain, but less each time that it is shortened.
        pace = choose(improved, best - time, 0.3 * smaller(pace, time - best + pace * 0.3))
        best = choose(improved, time, best)
        if not any_lane(less(SETTLED * best, pace)):
            break
    if steps:
        for k in range(1, count - 1):
            v = ray + k
            v.u, v.w = choose(improved, v.u, v.best_u), choose(improved, v.w, v.best_w)
    return best
