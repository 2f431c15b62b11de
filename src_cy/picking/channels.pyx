# Built once for each instruction set.
"""The channels of the picture that the picker's network reads. picking/first_breaks/view.py says what they mean.

The loops run along a trace's cells, without branches or calls, so that the compiler vectorises them.
"""

from libc.math cimport copysignf, fabsf, sqrtf
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    BLOCK = 8  # cells, in which noise is measured
    MOST_RANKED = 64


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


cdef inline float at_most(float x, float limit) noexcept nogil:
    return x if x < limit else limit


cdef inline float at_least(float x, float limit) noexcept nogil:
    return x if x > limit else limit


cdef inline float ranked(const float* values, int count, int rank) noexcept nogil:
    """sorted(values)[rank], for values that are not negative."""
    cdef int32_t below[MOST_RANKED]
    cdef int32_t bits[MOST_RANKED]
    cdef int32_t best = 0, candidate
    cdef float found
    cdef int i, j
    memcpy(bits, values, count * sizeof(float))  # such floats are ordered as their bits are
    memset(below, 0, sizeof(below))
    for j in range(count):
        for i in range(count):
            below[i] += bits[j] < bits[i]
    for i in range(count):
        candidate = bits[i] * (below[i] <= rank)
        best = candidate if candidate > best else best
    memcpy(&found, &best, 4)
    return found


def noise_power(const float[:, :, ::1] power not None, const int64_t[:, ::1] spans not None):
    """power (bands, traces, 192) and the cells recorded (traces, 2) -> (bands, traces).

    Of the means of the blocks of 8 cells that were recorded whole, the geometric mean of the least and the
    lower quartile. A block that was not counts as 1.
    """
    cdef Py_ssize_t bands = power.shape[0], n = power.shape[1], band, row, block, k
    if not (power.shape[2] == 24 * BLOCK and spans.shape[0] == n and spans.shape[1] == 2):
        raise ValueError(f"give {24 * BLOCK} cells and a span for each trace")
    result = np.empty((bands, n), np.float32)
    cdef float[:, ::1] out = result
    cdef float means[24]
    cdef float least
    cdef const float* given
    cdef int whole
    with nogil:
        for band in range(bands):
            for row in range(n):
                given, least, whole = &power[band, row, 0], 1, 0
                for block in range(24):
                    means[block] = 0
                    for k in range(BLOCK):
                        means[block] += given[block * BLOCK + k] * <float> (1.0 / BLOCK)
                for block in range(24):
                    if spans[row, 0] <= block * BLOCK <= spans[row, 1] - BLOCK:
                        whole += 1
                    else:
                        means[block] = 1
                    least = at_most(means[block], least)
                out[band, row] = sqrtf(least) * sqrtf(ranked(means, 24, whole // 4))
    return result


cdef check_planes(const float[:, :, ::1] values, const float[:, ::1] factors, float[:, :, ::1] out):
    if not (
        values.shape[0] == factors.shape[0] == out.shape[0] and values.shape[1] == factors.shape[1] == out.shape[1]
        and values.shape[2] >= out.shape[2] > 0
    ):
        raise ValueError("give a factor for each row of values, and an output of as many rows, none longer")


def log_levels(
    const float[:, :, ::1] values not None, const float[:, ::1] factors not None, float added, float gain,
    float[:, :, ::1] out not None,
):
    """out = gain × log(values × factors + added), for as many of each row's last cells as `out` holds."""
    check_planes(values, factors, out)
    cdef Py_ssize_t cells = out.shape[2], plane, row, c
    cdef const float* given
    cdef float* made
    cdef float factor
    with nogil:
        for plane in range(out.shape[0]):
            for row in range(out.shape[1]):
                given, made, factor = &values[plane, row, values.shape[2] - cells], &out[plane, row, 0], factors[plane, row]
                for c in range(cells):
                    made[c] = gain * logarithm(given[c] * factor + added)


def arcsinh_levels(
    const float[:, :, ::1] values not None, const float[:, ::1] factors not None, float gain, float[:, :, ::1] out not None
):
    """out = gain × arcsinh(values × factors), for as many of each row's last cells as `out` holds."""
    check_planes(values, factors, out)
    cdef Py_ssize_t cells = out.shape[2], plane, row, c
    cdef const float* given
    cdef float* made
    cdef float factor
    with nogil:
        for plane in range(out.shape[0]):
            for row in range(out.shape[1]):
                given, made, factor = &values[plane, row, values.shape[2] - cells], &out[plane, row, 0], factors[plane, row]
                for c in range(cells):
                    made[c] = gain * arcsinh(given[c] * factor)


def gain_controlled(const float[:, ::1] values not None, const float[::1] floor not None):
    """Each value over the root of `floor` plus the mean square within 8 cells of it, with zeros beyond the ends."""
    cdef Py_ssize_t n = values.shape[0], cells = values.shape[1], row, c, k
    if floor.shape[0] != n:
        raise ValueError("give a floor for each row")
    result = np.empty((n, cells), np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] padded = np.zeros(cells + 2 * BLOCK, np.float32)
    cdef float* squares = &padded[0]
    cdef const float* given
    cdef float* made
    cdef float total, least
    with nogil:
        for row in range(n if cells else 0):
            given, made, least = &values[row, 0], &out[row, 0], floor[row]
            for c in range(cells):
                squares[BLOCK + c] = given[c] * given[c]
            for c in range(cells):
                total = 0
                for k in range(2 * BLOCK + 1):
                    total += squares[c + k]
                made[c] = given[c] / sqrtf(total * <float> (1.0 / (2 * BLOCK + 1)) + least)
    return result


cdef inline Py_ssize_t mirrored(Py_ssize_t row, Py_ssize_t n) noexcept nogil:
    while not 0 <= row < n:
        row = -1 - row if row < 0 else 2 * n - 1 - row
    return row


cdef void mean_across(const float* values, Py_ssize_t n, Py_ssize_t cells, Py_ssize_t reach, float* out) noexcept nogil:
    """Over `reach` traces on either hand, mirrored at the ends."""
    cdef float share = 1.0 / (2 * reach + 1)
    cdef const float* entering
    cdef const float* leaving
    cdef Py_ssize_t row, c
    memset(out, 0, cells * sizeof(float))
    for row in range(-reach, reach + 1):
        entering = values + mirrored(row, n) * cells
        for c in range(cells):
            out[c] += share * entering[c]
    for row in range(1, n):
        entering, leaving = values + mirrored(row + reach, n) * cells, values + mirrored(row - reach - 1, n) * cells
        for c in range(cells):
            out[row * cells + c] = out[(row - 1) * cells + c] + share * (entering[c] - leaving[c])


def stacked(const float[:, ::1] values not None, Py_ssize_t reach):
    """The mean over `reach` traces on either hand of each, mirrored at the ends."""
    if not (values.shape[0] and values.shape[1] and 0 <= reach < 100):
        raise ValueError("give some values, and a reach under 100")
    result = np.empty((values.shape[0], values.shape[1]), np.float32)
    cdef float[:, ::1] out = result
    with nogil:
        mean_across(&values[0, 0], values.shape[0], values.shape[1], reach, &out[0, 0])
    return result


def stacked_power(const float[:, :, ::1] levels not None, Py_ssize_t reach, float[:, :, ::1] out not None):
    """Fills `out` with the stack of levels (bands, traces, 160) above its lower quartile, times 3 and at most 2.

    What is stacked is the sum of each cell and the next, both capped at 1. Gives that sum above the same
    quartile, as the mean of all bands but the first and the last (traces, 160).
    """
    cdef Py_ssize_t bands = levels.shape[0], n = levels.shape[1], band, row, c
    if not (out.shape[0] == bands > 2 and out.shape[1] == n > 0 and out.shape[2] == levels.shape[2] == 160):
        raise ValueError("give three bands or more of 160 cells, and an output of the same shape")
    if not 0 <= reach < 100:
        raise ValueError("give a reach under 100")
    result = np.zeros((n, 160), np.float32)
    cdef float[:, ::1] excess = result, pairs = np.empty((n, 160), np.float32)
    cdef float sampled[40]
    cdef float quiet, weight
    cdef const float* given
    cdef float* made
    cdef float* total
    with nogil:
        for band in range(bands):
            for row in range(n):
                given, made = &levels[band, row, 0], &pairs[row, 0]
                for c in range(159):
                    made[c] = at_most(given[c], 1) + at_most(given[c + 1], 1)
                made[159] = at_most(given[159], 1)
            mean_across(&pairs[0, 0], n, 160, reach, &out[band, 0, 0])
            weight = (0 < band < bands - 1) / (bands - 2.0)
            for row in range(n):
                given, made, total = &pairs[row, 0], &out[band, row, 0], &excess[row, 0]
                for c in range(40):
                    sampled[c] = at_least(made[4 * c] + <float> 2, 0)
                quiet = ranked(sampled, 40, 10) - <float> 2
                for c in range(160):
                    made[c] = at_most(<float> 3 * (made[c] - quiet), 2)
                    total[c] += weight * (given[c] - quiet)
    return result


def window_sums(const float[:, ::1] values not None, Py_ssize_t reach):
    """The sum over `reach` cells on either hand of each, with zeros beyond the ends."""
    cdef Py_ssize_t n = values.shape[0], cells = values.shape[1], row, c, k
    reach = min(max(reach, 0), cells)
    result = np.zeros((n, cells), np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] padded = np.zeros(cells + 2 * reach + 1, np.float32)
    cdef const float* given = &padded[0]
    cdef float* made
    with nogil:
        for row in range(n if cells else 0):
            memcpy(&padded[reach], &values[row, 0], cells * sizeof(float))
            made = &out[row, 0]
            for k in range(2 * reach + 1):
                for c in range(cells):
                    made[c] += given[c + k]
    return result
