# Built once for each instruction set.
"""IBM System/360 floating point, as SEG-Y stores it."""

from libc.stdint cimport int32_t, uint8_t, uint32_t
from libc.string cimport memcpy

import sys

import numpy as np


cdef inline float power_of_two(int32_t exponent) noexcept nogil:
    cdef uint32_t bits = <uint32_t> (min(max(exponent, -126), 127) + 127) << 23
    cdef float value
    memcpy(&value, &bits, 4)
    return value


cdef inline float decode(uint32_t word) noexcept nogil:
    # fraction × 16^(exponent - 64) / 2^24. The power is applied in two equal parts, each within
    # float32's range, so that overflow and underflow round as they should. No branch, no table.
    cdef float half = power_of_two(2 * <int32_t> ((word >> 24) & 127) - 140)
    cdef float value = <float> <int32_t> (word & 0xFFFFFFU) * half * half
    cdef uint32_t bits
    memcpy(&bits, &value, 4)
    bits |= word & 0x80000000U
    memcpy(&value, &bits, 4)
    return value


def to_ieee(const uint8_t[:, :] raw not None, bint big_endian):
    """The bytes of IBM words (n, 4 × samples) -> float32 (n, samples)."""
    cdef Py_ssize_t count = raw.shape[1] // 4, i, k
    if raw.shape[1] % 4 or (count and raw.shape[0] and raw.strides[1] != 1):
        raise ValueError("each row must be contiguous and hold whole 4-byte words")
    result = np.empty((raw.shape[0], count), np.float32)
    cdef float[:, ::1] out = result
    cdef bint swap = big_endian != (sys.byteorder == "big")
    cdef const uint8_t* source
    cdef float* target
    cdef uint32_t word
    with nogil:
        for i in range(raw.shape[0] if count else 0):
            source, target = &raw[i, 0], &out[i, 0]
            for k in range(count):
                memcpy(&word, source + 4 * k, 4)
                if swap:
                    word = word << 24 | (word & 0xFF00U) << 8 | (word >> 8) & 0xFF00U | word >> 24
                target[k] = decode(word)
    return result
