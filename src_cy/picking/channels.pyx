# Built once for each instruction set.
"""The channels of the picture that the picker's network reads. picking/first_breaks/view.py says what they mean.

The loops run along a trace's cells, without branches or calls, so that the compiler vectorises them.
"""

from libc.math cimport asinh, fabs, fabsf, sqrtf
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy, memset

from elementary cimport arcsinh, at_least, at_most, logarithm

import numpy as np

cdef enum:
    BLOCK = 8  # cells, in which noise is measured
    MOST_RANKED = 64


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


def noise_power(const float[:, :, ::1] power not None, const int64_t[:, ::1] spans not None, float floor):
    """power (bands, traces, 192) and the cells recorded (traces, 2) -> (bands, traces).

    Of the means of the blocks of 8 cells that were recorded whole, the geometric mean of the least and the
    lower quartile, plus `floor`. A block that was not counts as 1.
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
                out[band, row] = sqrtf(least) * sqrtf(ranked(means, 24, whole // 4)) + floor
    return result


cdef check_planes(const float[:, :, ::1] values, const float[:, ::1] noise, float[:, :, ::1] out):
    if not (
        values.shape[0] == noise.shape[0] == out.shape[0] and values.shape[1] == noise.shape[1] == out.shape[1]
        and values.shape[2] >= out.shape[2] > 0
    ):
        raise ValueError("give the noise of each row of values, and an output of as many rows, none longer")


def power_levels(const float[:, :, ::1] power not None, const float[:, ::1] noise not None, float[:, :, ::1] out not None):
    """out = log(power / noise + 0.1) / 4, for as many of each row's last cells as `out` holds."""
    check_planes(power, noise, out)
    cdef Py_ssize_t cells = out.shape[2], plane, row, c
    cdef const float* given
    cdef float* made
    cdef float factor
    with nogil:
        for plane in range(out.shape[0]):
            for row in range(out.shape[1]):
                given, made, factor = &power[plane, row, power.shape[2] - cells], &out[plane, row, 0], 1 / noise[plane, row]
                for c in range(cells):
                    made[c] = <float> 0.25 * logarithm(given[c] * factor + <float> 0.1)


def wave_levels(const float[:, :, ::1] waves not None, const float[:, ::1] noise not None, float[:, :, ::1] out not None):
    """out = arcsinh(waves / √noise) / 3, for as many of each row's last cells as `out` holds."""
    check_planes(waves, noise, out)
    cdef Py_ssize_t cells = out.shape[2], plane, row, c
    cdef const float* given
    cdef float* made
    cdef float factor
    with nogil:
        for plane in range(out.shape[0]):
            for row in range(out.shape[1]):
                given, made = &waves[plane, row, waves.shape[2] - cells], &out[plane, row, 0]
                factor = 1 / sqrtf(noise[plane, row])
                for c in range(cells):
                    made[c] = <float> (1.0 / 3) * arcsinh(given[c] * factor)


def distance_levels(const double[:, ::1] distances not None, float[:, ::1] out not None):
    """out = log(1 + |distances|) / 2, for as many of each row's last cells as `out` holds."""
    cdef Py_ssize_t cells = out.shape[1], row, c
    if not (distances.shape[0] == out.shape[0] and distances.shape[1] >= cells > 0):
        raise ValueError("give an output of as many rows, none longer")
    cdef const double* given
    cdef float* made
    for row in range(out.shape[0]):
        given, made = &distances[row, distances.shape[1] - cells], &out[row, 0]
        for c in range(cells):
            made[c] = <float> 0.5 * logarithm(<float> 1 + fabsf(<float> given[c]))


def gain_controlled(const float[:, ::1] values not None, const float[::1] floor not None, float[:, ::1] out not None):
    """Each value over the root of `floor` plus the mean square within 8 cells of it, with zeros beyond the ends.

    `out` takes as many of each row's last cells as it holds.
    """
    cdef Py_ssize_t n = values.shape[0], length = values.shape[1], cells = out.shape[1], row, c
    if not (floor.shape[0] == out.shape[0] == n and length >= cells > 0):
        raise ValueError("give a floor for each row, and an output of as many rows, none longer")
    cdef float[:, ::1] work = np.zeros((2, length + 2 * BLOCK), np.float32)
    cdef float* squares = &work[0, length - cells]
    cdef float* fours = &work[1, 0]
    cdef const float* given
    cdef float* made
    cdef float total, least
    with nogil:
        for row in range(n):
            given, made, least = &values[row, 0], &work[0, BLOCK], floor[row]
            for c in range(length):
                made[c] = given[c] * given[c]
            for c in range(cells + 12):
                fours[c] = (squares[c] + squares[c + 1]) + (squares[c + 2] + squares[c + 3])
            given, made = &values[row, length - cells], &out[row, 0]
            for c in range(cells):
                total = (fours[c] + fours[c + 4]) + (fours[c + 8] + fours[c + 12]) + squares[c + 16]
                made[c] = given[c] / sqrtf(total * <float> (1.0 / 17) + least)


cdef inline void keep_span(float* values, Py_ssize_t cells, int64_t start, int64_t stop) noexcept nogil:
    start, stop = min(max(start, 0), cells), min(max(stop, 0), cells)
    if start > 0 or stop < cells:
        memset(values, 0, start * sizeof(float))
        memset(values + stop, 0, (cells - stop) * sizeof(float))


def keep_recorded(float[:, :, ::1] planes not None, const int64_t[:, ::1] spans not None):
    """Zeros the cells of planes (planes, traces, cells) that lie outside each trace's span."""
    cdef Py_ssize_t plane, row
    if not (spans.shape[0] == planes.shape[1] and spans.shape[1] == 2 and planes.shape[2]):
        raise ValueError("give some cells, and a span for each trace")
    for plane in range(planes.shape[0]):
        for row in range(planes.shape[1]):
            keep_span(&planes[plane, row, 0], planes.shape[2], spans[row, 0], spans[row, 1])


def in_noise_units(
    const float[:, ::1] waves not None, const float[::1] noise not None, const int64_t[:, ::1] spans not None,
    const double[::1] taper not None, Py_ssize_t order,
):
    """The waves over the root of their noise, and 0 outside their spans; and the autocorrelation of their tapered heads.

    -> float32 (traces, cells), and (traces, order + 1).
    """
    cdef Py_ssize_t n = waves.shape[0], cells = waves.shape[1], count = taper.shape[0], row, c, lag
    if not (noise.shape[0] == spans.shape[0] == n and spans.shape[1] == 2 and 0 <= order < BLOCK and 0 < count <= cells):
        raise ValueError(f"give each trace's noise and span, a taper no longer than a trace, and an order under {BLOCK}")
    signal, correlations = np.empty((n, cells), np.float32), np.empty((n, order + 1))
    cdef float[:, ::1] out = signal
    cdef double[:, ::1] lags = correlations
    cdef double[::1] head = np.zeros(count + BLOCK)
    cdef double sums[BLOCK]
    cdef float factor
    with nogil:
        for row in range(n):
            factor = 1 / sqrtf(noise[row])
            for c in range(cells):
                out[row, c] = factor * waves[row, c]
            keep_span(&out[row, 0], cells, spans[row, 0], spans[row, 1])
            for c in range(count):
                head[c] = taper[c] * out[row, c]
            memset(sums, 0, sizeof(sums))
            for c in range(count):
                for lag in range(BLOCK):
                    sums[lag] += head[c] * head[c + lag]
            memcpy(&lags[row, 0], sums, (order + 1) * sizeof(double))
    return signal, correlations


def places(
    const double[::1] start_s not None, double cell_s, const double[::1] distance_km not None,
    const double[::1] first_cell not None, float[:, :, ::1] out not None,
):
    """Fills out (4, traces, cells) with where each cell lies.

    Its cells since the shot, as arcsinh(cells / 4) / 3. Its mean velocity in km/s, within 0.03 to 30, as half the
    logarithm. The change of `first_cell` a trace away from the shot, as half the arcsinh. Twice the mean spacing over
    itself plus the distance.
    """
    cdef Py_ssize_t n = start_s.shape[0], cells = out.shape[2], row, before, after
    if not (distance_km.shape[0] == first_cell.shape[0] == out.shape[1] == n and out.shape[0] == 4 and 0 < cells < 2**24):
        raise ValueError("give a start, a distance and a first cell for each trace, and an output of four planes")
    cdef double spacing_km = 0, away_km, slope
    cdef float start, km_s, moveout, nearness
    cdef float* made
    cdef int c
    with nogil:
        for row in range(1, n):
            spacing_km += fabs(distance_km[row] - distance_km[row - 1]) / (n - 1)
        for row in range(n):
            start, made = start_s[row] / cell_s, &out[0, row, 0]
            for c in range(cells):
                made[c] = <float> (1.0 / 3) * arcsinh(<float> 0.25 * (start + c))
            km_s, made = min(max(distance_km[row] / cell_s, 1e-9), 1e9), &out[1, row, 0]
            for c in range(cells):
                made[c] = <float> 0.5 * logarithm(at_most(at_least(km_s / at_least(start + c, 0.5), 0.03), 30))
            before, after = max(row - 1, 0), min(row + 1, n - 1)
            away_km = distance_km[after] - distance_km[before]
            slope = (first_cell[after] - first_cell[before]) / max(after - before, 1)
            moveout = asinh(slope * ((away_km > 0) - <int> (away_km < 0))) / 2
            nearness = 2 * spacing_km / (spacing_km + distance_km[row] + 1e-30)
            for c in range(cells):
                out[2, row, c], out[3, row, c] = moveout, nearness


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
