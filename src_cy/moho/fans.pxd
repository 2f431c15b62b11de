# Pg, PmP and Pn in many crusts of one kind, a SIMD lane a crust: a uniform cover and two gradient layers.
#
# The sampler asks for a few dozen times in each of thousands of crusts. So a small fan of rays is traced for each
# wave, and a cubic through their times and slopes gives the times between them, to a few milliseconds at worst.
# layers/traveltimes.pyx is the exact and general kernel.

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t

from lanes cimport LANES, any_lane, choose, lanes, larger, less, mask, root, smaller, splat, store
from rays cimport log_ratio

cdef enum:
    TURNING = 6  # rays that turn in each gradient
    REFLECTED = 8  # rays off the Moho

cdef enum Phase:
    PG
    PMP
    PN

ctypedef struct Crust:
    lanes thickness[3]
    lanes top[4]
    lanes bottom[3]
    lanes slope  # the Moho's
    lanes shortening  # the cosine of its dip

# A ray's horizontal slowness p, and the offset x and the intercept time τ = t - p x that it gathers.
ctypedef struct Ray:
    lanes p
    lanes x
    lanes tau


cdef inline lanes quick_log_ratio(lanes growth) noexcept nogil:
    """ln(1 + growth) / growth to a part in ten million, by six terms of the series of atanh, summed in pairs."""
    cdef lanes inverse = 1 / (2 + growth), s = growth * inverse * growth * inverse
    if any_lane(less(splat(0.09), s)):
        return log_ratio(growth)
    return 2 * inverse * (1 + s * (1 / 3.0) + s * s * (0.2 + s * (1 / 7.0) + s * s * (1 / 9.0 + s * (1 / 11.0))))


cdef inline Ray crossing(lanes p, lanes top, lanes bottom) noexcept nogil:
    """Across one kilometre of a gradient, as rays.pxd has it."""
    cdef lanes c0 = root(larger(1 - p * p * top * top, splat(1e-24)))
    cdef lanes c1 = root(larger(1 - p * p * bottom * bottom, splat(1e-24)))
    cdef lanes x = p * (top + bottom) / (c0 + c1), scale = bottom * c0 + top * c1
    scale = (scale + top + bottom) / (scale * top * (1 + c1))
    return Ray(p, x, scale * quick_log_ratio(scale * (bottom - top)) - p * x)


cdef inline Ray above(const Crust* crust, int layer, lanes p) noexcept nogil:
    """Down and up through all that lies above the second or the third layer."""
    cdef lanes cosine = root(larger(1 - p * p * crust.top[0] * crust.top[0], splat(1e-24)))
    cdef lanes path = 2 * crust.thickness[0] / (cosine * crust.top[0])
    cdef Ray ray = Ray(p, path * p * crust.top[0] * crust.top[0], path * cosine * cosine), upper
    if layer == 2:
        upper = crossing(p, crust.top[1], crust.bottom[1])
        ray.x += 2 * crust.thickness[1] * upper.x
        ray.tau += 2 * crust.thickness[1] * upper.tau
    return ray


cdef inline void turning_fan(const Crust* crust, int layer, Ray* fan) noexcept nogil:
    """A layer that is no faster than what lies above it returns no ray: their offsets are then infinite."""
    cdef lanes top = crust.top[layer], bottom = larger(crust.bottom[layer], top + 1e-9), velocity, c, growth
    cdef lanes fastest = crust.top[0] if layer == 1 else larger(crust.top[0], crust.bottom[1])
    cdef lanes lowest = larger(top, fastest * (1 + 1e-10)), length = 2 * crust.thickness[layer] / (bottom - top)
    cdef mask returns = less(lowest, bottom)
    cdef int k
    for k in range(TURNING):
        # Squares space the rays about evenly in offset.
        velocity = larger(lowest + (bottom - lowest) * (k * k / (TURNING - 1.0) / (TURNING - 1.0)), lowest)
        fan[k] = above(crust, layer, 1 / velocity)
        c = root(larger((velocity - top) * (velocity + top), splat(0)))
        growth = (velocity - top + c) / top
        fan[k].tau += length * (growth * quick_log_ratio(growth) - c * fan[k].p)
        fan[k].x = choose(returns, fan[k].x + length * c, splat(INFINITY))


cdef inline lanes cubic(Ray near, Ray far, lanes offset) noexcept nogil:
    """Hermite's cubic between two rays; past the far one, its straight continuation."""
    cdef lanes beyond = offset - near.x, inverse = 1 / (far.x - near.x), start = near.tau + near.p * near.x
    cdef lanes chord = (far.tau + far.p * far.x - start) * inverse, s = beyond * inverse
    cdef lanes between = start + beyond * (chord + (1 - s) * ((near.p - chord) * (1 - s) - (far.p - chord) * s))
    return choose(less(offset, far.x), between, far.tau + far.p * offset)


cdef inline Ray either(mask where, Ray yes, Ray no) noexcept nogil:
    return Ray(choose(where, yes.p, no.p), choose(where, yes.x, no.x), choose(where, yes.tau, no.tau))


cdef inline lanes turning_time(const Ray* fan, lanes offset) noexcept nogil:
    """From the deepest ray that comes up short of the offset, and the next; infinite if there is none."""
    cdef Ray near = fan[0], far = fan[1]
    cdef mask reached, any_reached = less(fan[0].x, offset)
    cdef int k
    for k in range(1, TURNING):
        reached = less(fan[k].x, offset)
        near, far = either(reached, fan[k], near), either(reached, fan[min(k + 1, TURNING - 1)], far)
        any_reached |= reached
    return choose(any_reached, cubic(near, far, offset), splat(INFINITY))


cdef inline Ray down_to_moho(Ray upper, Ray lower, lanes path) noexcept nogil:
    return Ray(upper.p, upper.x + path * lower.x, upper.tau + path * lower.tau)


cdef inline lanes reflection_time(const Ray* upper, const Ray* lower, lanes path, lanes offset) noexcept nogil:
    cdef Ray near = down_to_moho(upper[0], lower[0], path), far = down_to_moho(upper[1], lower[1], path), last = far, ray
    cdef mask reached
    cdef int k
    for k in range(2, REFLECTED):
        ray, reached = down_to_moho(upper[k], lower[k], path), less(last.x, offset)
        near, far, last = either(reached, last, near), either(reached, ray, far), ray
    return cubic(near, far, offset)


cdef inline void lane_times(
    const Crust* crust, Py_ssize_t picks, const double* offset, const int64_t* phase, const double* position,
    double* out,
) noexcept nogil:
    """Into `out`, (picks, LANES). The Moho's slope thickens the lower crust by slope × position."""
    # Of the reflected rays' angles from the vertical where the crust is fastest.
    cdef double[REFLECTED] tangents = [0, 0.5, 1.0, 1.7, 2.8, 5.0, 11.0, 60.0]
    cdef Ray shallow[TURNING]
    cdef Ray deep[TURNING]
    cdef Ray upper[REFLECTED]
    cdef Ray lower[REFLECTED]
    cdef lanes p = 1 / crust.top[3], direct = 1 / crust.top[0], time, x, path
    cdef Ray head_upper = above(crust, 2, p), head_lower = crossing(p, crust.top[2], crust.bottom[2])
    cdef lanes base = crust.thickness[0] + crust.thickness[1], depth = base + crust.thickness[2]
    cdef Py_ssize_t n, k
    turning_fan(crust, 1, shallow)
    turning_fan(crust, 2, deep)
    p = 1 / larger(larger(crust.top[0], crust.bottom[1]), crust.bottom[2])
    for k in range(REFLECTED):
        upper[k] = above(crust, 2, p * (tangents[k] / sqrt(1 + tangents[k] * tangents[k])))
        lower[k] = crossing(upper[k].p, crust.top[2], crust.bottom[2])
    for n in range(picks):
        x = splat(offset[n])
        if phase[n] == PG:
            time = smaller(x * direct, smaller(turning_time(shallow, x), turning_time(deep, x)))
        else:
            # The lower crust's thickness normal to the Moho, and the offset along it.
            path = 2 * larger((depth + position[n] * crust.slope) * crust.shortening - base, splat(1e-6))
            x *= crust.shortening
            if phase[n] == PN:
                time = head_upper.tau + path * head_lower.tau + x * head_upper.p
            else:
                time = reflection_time(upper, lower, path, x)
        store(out + n * LANES, time)
