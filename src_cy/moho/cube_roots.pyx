# Built once for each instruction set.
"""Cube roots of a whole gather's power ratios. NumPy has them vectorised only for AVX-512."""

from libc.stdint cimport uint32_t

import numpy as np

ctypedef union Bits:
    float value
    uint32_t bits


def scaled(const float[:, ::1] values not None, float centre, float scale):
    """(∛value - centre) × scale, to a part in a million of the root, for values from 1e-30 to 1e30.

    Others count as the nearer of those limits, and NaN as the lower.
    """
    result = np.empty((values.shape[0], values.shape[1]), np.float32)
    cdef float[:, ::1] out = result
    cdef float value, root, cube, least = 1e-30, most = 1e30, two = 2
    cdef Bits guess
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(values.shape[0]):
            for j in range(values.shape[1]):
                value = values[i, j] if values[i, j] > least else least
                value = value if value < most else most
                # A third of the exponent is within 4 % (Kahan's guess), and each of Halley's steps cubes the error.
                guess.value = value
                guess.bits = guess.bits // 3u + 709958130u
                root = guess.value
                cube = root * root * root
                root *= (cube + two * value) / (two * cube + value)
                cube = root * root * root
                root *= (cube + two * value) / (two * cube + value)
                out[i, j] = (root - centre) * scale
    return result
