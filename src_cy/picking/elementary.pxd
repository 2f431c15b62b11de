# Functions of a float without branches or calls, so that the compiler vectorises the loops that use them.

from libc.math cimport copysignf, fabsf, sqrtf
from libc.stdint cimport int32_t
from libc.string cimport memcpy


cdef inline float at_most(float x, float limit) noexcept nogil:
    return x if x < limit else limit


cdef inline float at_least(float x, float limit) noexcept nogil:
    return x if x > limit else limit


cdef inline float logarithm(float x) noexcept nogil:
    """Of a positive number: its power of two, and the series of atanh for the rest."""
    cdef int32_t bits
    memcpy(&bits, &x, 4)
    cdef int32_t exponent = ((bits & 0x7FFFFFFF) - 0x3F3504F3) >> 23  # the constant is the root of one half
    bits = (bits & 0x7FFFFFFF) - exponent * 0x800000
    memcpy(&x, &bits, 4)
    cdef float s = (x - <float> 1) / (x + <float> 1), square = s * s
    cdef float series = <float> 2 + square * (<float> (2.0 / 3) + square * (<float> 0.4 + square * <float> (2.0 / 7)))
    return s * series + <float> exponent * <float> 0.69314718056


cdef inline float arcsinh(float x) noexcept nogil:
    return copysignf(logarithm(fabsf(x) + sqrtf(x * x + <float> 1)), x)


cdef inline float exponential(float x) noexcept nogil:
    """Of a number that is not positive, kept over -60: the nearest power of two, and Taylor's series for the rest."""
    cdef int32_t bits
    memcpy(&bits, &x, 4)
    bits = min(bits & 0x7FFFFFFF, <int32_t> 0x42700000)  # the bits of 60; as floats, GCC would branch here
    memcpy(&x, &bits, 4)
    x = -x
    cdef int32_t exponent = <int32_t> (x * <float> 1.44269504089 - <float> 0.5)
    bits = (exponent + 127) << 23
    cdef float power, r = x - <float> exponent * <float> 0.69314718056
    cdef float tail = <float> (1.0 / 6) + r * (<float> (1.0 / 24) + r * (<float> (1.0 / 120) + r * <float> (1.0 / 720)))
    memcpy(&power, &bits, 4)
    return power * (<float> 1 + r * (<float> 1 + r * (<float> 0.5 + r * tail)))
