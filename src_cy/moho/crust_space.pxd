# From a point with ten coordinates to a crust: a slow cover and two gradient layers over a dipping Moho.
#
# All but the depth are standard Gaussians under the prior. refrac_fast/moho/crusts.py has the same names.

from libc.math cimport INFINITY, M_PI, exp, log, sqrt

cdef enum:
    COVER, UPPER_TOP, COVER_VELOCITY, UPPER_GAIN, UPPER_SHARE, LOWER_TOP, LOWER_GAIN, DEPTH, MANTLE, DIP, PARAMETERS

# A middle and a width: a mean and a standard deviation, or a median and the deviation of the logarithm.
ctypedef struct Usual:
    double middle
    double width

# A crustal type's Gaussian, and the range of the crusts that are not of the type.
ctypedef struct Typical:
    double mean
    double sigma
    double low
    double high

# In km and km/s. The comments on CrustSpace and UpperLayers in crusts.py explain each.
ctypedef struct Space:
    Usual depth
    Usual cover
    Usual cover_logit
    Usual upper_top
    Usual upper_gain
    Usual upper_logit
    Usual lower_top
    Usual lower_gain
    Usual mantle
    Typical depth_type
    Typical velocity_type
    double atypical_share
    double least_step
    double slope

ctypedef struct Layers:
    double thickness[3]
    double top[4]
    double bottom[3]
    double slope


cdef inline double normal(Usual usual, double z) noexcept nogil:
    return usual.middle + usual.width * z


cdef inline double log_normal(Usual usual, double z) noexcept nogil:
    return usual.middle * exp(usual.width * z)


cdef inline double logistic(Usual usual, double z) noexcept nogil:
    return 1 / (1 + exp(-normal(usual, z)))


cdef inline Layers layers_at(const Space* space, const double* point) noexcept nogil:
    cdef double z[PARAMETERS]
    cdef int k
    for k in range(PARAMETERS):
        z[k] = min(max(point[k], -8.0), 8.0)
    cdef double depth = max(normal(space.depth, z[<int> DEPTH]), 1.0)
    cdef double cover = 1 / (1 / log_normal(space.cover, z[<int> COVER]) + 2 / depth)  # under half the crust
    cdef double upper = (depth - cover) * (0.1 + 0.8 * logistic(space.upper_logit, z[<int> UPPER_SHARE]))
    cdef double upper_top = max(normal(space.upper_top, z[<int> UPPER_TOP]), 3.0)
    # From water up to no cover at all.
    cdef double slow = upper_top * (0.25 + 0.75 * logistic(space.cover_logit, z[<int> COVER_VELOCITY]))
    cdef double lower_top = normal(space.lower_top, z[<int> LOWER_TOP])
    cdef double lower_bottom = lower_top + log_normal(space.lower_gain, z[<int> LOWER_GAIN])
    cdef double upper_bottom = upper_top + log_normal(space.upper_gain, z[<int> UPPER_GAIN])
    # Capping the crust keeps every trial model one that has a Pn.
    cdef double fastest = max(normal(space.mantle, z[<int> MANTLE]) - space.least_step, 3.0)
    cdef double growth = exp(z[<int> DIP])
    cdef Layers crust
    crust.thickness[0], crust.thickness[1], crust.thickness[2] = cover, upper, depth - cover - upper
    crust.top[0] = crust.bottom[0] = min(slow, fastest)
    crust.top[1], crust.bottom[1] = min(upper_top, fastest), min(upper_bottom, max(lower_bottom, upper_top), fastest)
    crust.top[2], crust.bottom[2] = min(lower_top, fastest), min(lower_bottom, fastest)
    crust.top[3] = fastest + space.least_step
    crust.slope = space.slope * (growth - 1 / growth) / 2  # a hyperbolic sine has long tails
    return crust


cdef inline double mixture(Typical typical, double atypical_share, double value) noexcept nogil:
    cdef double z = (value - typical.mean) / typical.sigma
    cdef double gaussian = exp(-0.5 * z * z) / (typical.sigma * sqrt(2 * M_PI))
    return (1 - atypical_share) * gaussian + atypical_share / (typical.high - typical.low)


cdef inline double log_prior(const Space* space, const double* point, double depth, double velocity) noexcept nogil:
    """Less a constant. The type's part is as in Prior.log_density, for the velocity under the cover."""
    if not space.depth_type.low < depth < space.depth_type.high:
        return -INFINITY
    cdef double squares = 0, density = mixture(space.depth_type, space.atypical_share, depth)
    cdef int k
    for k in range(PARAMETERS):
        squares += point[k] * point[k] if k != DEPTH else 0
    return log(density * mixture(space.velocity_type, space.atypical_share, velocity)) - squares / 2
