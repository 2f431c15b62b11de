# Rays in flat layers whose velocity is constant or linear in depth.

from libc.math cimport INFINITY, fabs, log1p, sqrt

cdef enum:
    MAX_LAYERS = 64

# The slabs that a ray crosses on its way down and up. `legs` is 1 above the source and 2 below it.
ctypedef struct Slabs:
    int count
    double fastest
    double thickness[MAX_LAYERS + 1]
    double top[MAX_LAYERS + 1]
    double bottom[MAX_LAYERS + 1]
    double legs[MAX_LAYERS + 1]


cdef inline void add_slab(Slabs* slabs, double thickness, double top, double bottom, double legs) noexcept nogil:
    if thickness > 0:
        slabs.thickness[slabs.count] = thickness
        slabs.top[slabs.count] = top
        slabs.bottom[slabs.count] = bottom
        slabs.legs[slabs.count] = legs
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


cdef inline double cosine(double p, double velocity) noexcept nogil:
    return sqrt(max(1 - p * p * velocity * velocity, 1e-24))


cdef inline double reach(const Slabs* slabs, double p, double* derivative) noexcept nogil:
    """The offset that ray parameter p reaches, and its derivative by p."""
    cdef int k
    cdef double x = 0, c0, c1, part
    derivative[0] = 0
    for k in range(slabs.count):
        c0 = cosine(p, slabs.top[k])
        c1 = c0 if slabs.bottom[k] == slabs.top[k] else cosine(p, slabs.bottom[k])
        part = slabs.legs[k] * slabs.thickness[k] * (slabs.top[k] + slabs.bottom[k]) / ((c0 + c1) * c0 * c1)
        x += part * p * c0 * c1
        derivative[0] += part
    return x


cdef inline double delay(const Slabs* slabs, double p, double* x) noexcept nogil:
    """The intercept time τ = t - p x of ray parameter p; its offset goes to x."""
    cdef int k
    cdef double tau = 0, v0, v1, c0, c1, h, step, scale, growth
    x[0] = 0
    for k in range(slabs.count):
        v0, v1, h = slabs.top[k], slabs.bottom[k], slabs.legs[k] * slabs.thickness[k]
        c0 = cosine(p, v0)
        if v0 == v1:
            x[0] += h * p * v0 / c0
            tau += h * c0 / v0
        else:
            # t = ln(v1 (1 + c0) / (v0 (1 + c1))) / gradient, arranged to hold as the gradient vanishes.
            c1 = cosine(p, v1)
            step = h * p * (v0 + v1) / (c0 + c1)
            scale = (1 + (v0 + v1) / (v1 * c0 + v0 * c1)) / (v0 * (1 + c1))
            growth = scale * (v1 - v0)
            x[0] += step
            tau += h * scale * log1p(growth) / growth - p * step
    return tau


cdef inline double through(const Slabs* slabs, double offset, double* tangent) noexcept nogil:
    """Time of the ray that crosses all the slabs: a reflection, or the direct wave from a buried source.

    Newton's method on the ray's tangent where it is flattest, in which offset is nearly linear;
    `tangent` brings a first guess and takes the answer. Past the last ray's reach the wave grazes.
    """
    cdef double q = tangent[0], secant, p = 0, x, derivative, step
    cdef int iteration
    if slabs.count == 0:
        return INFINITY
    for iteration in range(60):
        secant = sqrt(1 + q * q)
        x = reach(slabs, q / (secant * slabs.fastest), &derivative)
        step = (offset - x) * slabs.fastest * secant * secant * secant / derivative
        q = min(max(q + step, 0.1 * q), 1e6)
        # Time is stationary in p, so this leaves an error far under a microsecond.
        if fabs(step) <= 1e-3 * q or (q == 1e6 and step > 0):
            break
    tangent[0] = min(q, 10.0)
    p = q / (sqrt(1 + q * q) * slabs.fastest)
    return delay(slabs, p, &x) + p * offset
