# Rays in flat layers whose velocity is constant or linear in depth, one SIMD lane a ray.

from libc.math cimport INFINITY, log1p

from lanes cimport LANES, any_lane, choose, lanes, larger, less, magnitude, mask, root, smaller, splat

cdef enum:
    MAX_LAYERS = 64

# The slabs that rays cross on their way down and up. `path` is the thickness, twice over below the source.
ctypedef struct Slabs:
    int count
    double fastest
    lanes path[MAX_LAYERS + 1]
    double top[MAX_LAYERS + 1]
    double bottom[MAX_LAYERS + 1]


cdef inline void add_slab(Slabs* slabs, double thickness, double top, double bottom, double legs) noexcept nogil:
    if thickness > 0:
        slabs.path[slabs.count] = splat(legs * thickness)
        slabs.top[slabs.count] = top
        slabs.bottom[slabs.count] = bottom
        slabs.fastest = max(slabs.fastest, top, bottom)
        slabs.count += 1


cdef inline void slabs_above(
    Slabs* slabs, int layers, const double* thickness, const double* top, const double* bottom, double source
) noexcept nogil:
    """The first `layers` layers, the one that holds the source cut in two."""
    cdef int k
    cdef double upper, middle
    slabs.count, slabs.fastest = 0, 0
    for k in range(layers):
        if source > 0:
            upper = min(source, thickness[k])
            middle = top[k] + (bottom[k] - top[k]) * upper / thickness[k] if upper > 0 else top[k]
            add_slab(slabs, upper, top[k], middle, 1)
            if upper < thickness[k]:
                add_slab(slabs, thickness[k] - upper, middle, bottom[k], 2)
                source = 0
            else:
                source -= upper
        else:
            add_slab(slabs, thickness[k], top[k], bottom[k], 2)


cdef inline lanes log_ratio(lanes growth) noexcept nogil:
    """ln(1 + growth) / growth, by the series of atanh where that is exact to rounding."""
    cdef lanes inverse = 1 / (2 + growth), square = growth * inverse * growth * inverse, total = splat(0)
    cdef int k
    for k in range(27, 0, -2):
        total = total * square + 1.0 / k
    total *= 2 * inverse
    if any_lane(less(splat(0.09), square)):
        for k in range(LANES):
            if (<double*> &square)[k] > 0.09:
                (<double*> &total)[k] = log1p((<double*> &growth)[k]) / (<double*> &growth)[k]
    return total


cdef inline lanes cosine(lanes p, double velocity) noexcept nogil:
    return root(larger(1 - p * p * velocity * velocity, splat(1e-24)))


cdef inline lanes reach(const Slabs* slabs, lanes p, lanes* derivative) noexcept nogil:
    """The offset that ray parameter p reaches, and its derivative by p."""
    cdef int k
    cdef lanes x = splat(0), c0, c1, part
    derivative[0] = splat(0)
    for k in range(slabs.count):
        c0 = c1 = cosine(p, slabs.top[k])
        if slabs.bottom[k] != slabs.top[k]:
            c1 = cosine(p, slabs.bottom[k])
        part = slabs.path[k] * (slabs.top[k] + slabs.bottom[k]) / ((c0 + c1) * c0 * c1)
        x += part * p * c0 * c1
        derivative[0] += part
    return x


cdef inline lanes delay(const Slabs* slabs, lanes p, lanes* x) noexcept nogil:
    """The intercept time τ = t - p x of ray parameter p; its offset goes to x."""
    cdef int k
    cdef double v0, v1
    cdef lanes tau = splat(0), c0, c1, step, scale
    x[0] = splat(0)
    for k in range(slabs.count):
        v0, v1 = slabs.top[k], slabs.bottom[k]
        c0 = cosine(p, v0)
        if v0 == v1:
            x[0] += slabs.path[k] * p * v0 / c0
            tau += slabs.path[k] * c0 * (1 / v0)
        else:
            # t = ln(v1 (1 + c0) / (v0 (1 + c1))) / gradient, arranged to hold as the gradient vanishes.
            c1 = cosine(p, v1)
            step = slabs.path[k] * p * (v0 + v1) / (c0 + c1)
            scale = v1 * c0 + v0 * c1
            scale = (scale + v0 + v1) / (scale * v0 * (1 + c1))
            x[0] += step
            tau += slabs.path[k] * scale * log_ratio(scale * (v1 - v0)) - p * step
    return tau


cdef inline lanes through(const Slabs* slabs, lanes offset) noexcept nogil:
    """Time of the ray that crosses all the slabs: a reflection, or the direct wave from a buried source.

    Newton's method on the ray's tangent q where it is flattest, in which offset is nearly linear.
    Past the last ray's reach the wave grazes.
    """
    cdef lanes q, secant, p, x = splat(0), derivative, step, grazing = splat(1e6)
    cdef mask moving = less(splat(0), splat(1))
    cdef int k
    if slabs.count == 0:
        return splat(INFINITY)
    for k in range(slabs.count):
        x += slabs.path[k]
    q = smaller(offset / x, grazing)
    for k in range(60):
        secant = root(1 + q * q)
        x = reach(slabs, q / (secant * slabs.fastest), &derivative)
        step = (offset - x) * slabs.fastest * secant * secant * secant / derivative
        # A ray that has arrived stays, so that its time does not depend on the other lanes.
        q = choose(moving, smaller(larger(q + step, 0.1 * q), grazing), q)
        # Time is stationary in p, so this leaves an error far under a microsecond.
        moving &= less(1e-3 * q, magnitude(step)) & (less(q, grazing) | less(step, splat(0)))
        if not any_lane(moving):
            break
    p = q / (root(1 + q * q) * slabs.fastest)
    return delay(slabs, p, &x) + p * offset
