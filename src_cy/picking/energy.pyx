# Built once for each instruction set.
"""Running measures of a trace's power."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from lanes cimport LANES, lanes, load, splat

import numpy as np


cdef inline double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    cdef lanes sums = splat(0)
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(count // LANES):
        sums += load(a + k * LANES) * load(b + k * LANES)
    for k in range(count // LANES * LANES, count):
        total += a[k] * b[k]
    for k in range(LANES):
        total += (<double*> &sums)[k]
    return total


cdef inline Py_ssize_t within(int64_t value, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
    return min(max(value, low), high)


cdef int check_spans(const int64_t[:, ::1] spans, Py_ssize_t traces) except -1:
    if spans.shape[0] != traces or spans.shape[1] != 2:
        raise ValueError("spans need a start and a stop for each trace")
    return 0


def contrast(
    const double[:, ::1] power not None, Py_ssize_t after, Py_ssize_t before, Py_ssize_t ahead,
    double recent_allowance, double precursor, double outside,
):
    """Mean power in the `after` cells from each cell on, over the background -> float32.

    Power is in units of the noise, and is `outside` beyond the record. The background is the largest
    of: 1; the mean of the `before` cells up to the cell; the mean of the last `after` of those, over
    `recent_allowance`; and `precursor` times the mean of the `ahead` cells from the cell on.
    """
    cdef Py_ssize_t n = power.shape[0], cells = power.shape[1], i, k
    if not (1 <= after <= before < 2**24 and 1 <= ahead < 2**24):
        raise ValueError("the windows must hold 1 to 2**24 cells, and `after` no more than `before`")
    result = np.empty((n, cells), np.float32)
    cdef float[:, ::1] out = result
    cdef Py_ssize_t tail = max(after, ahead)
    cdef double[::1] sums = outside * np.arange(before + cells + tail + 1, dtype=np.float64)
    cdef double* total = &sums[before]
    cdef double long_mean = 1.0 / before, short_mean = 1 / (after * recent_allowance), share = precursor / ahead
    cdef double background, running
    cdef const double* given
    cdef float* ratio
    with nogil:
        for i in range(n if cells else 0):
            given, ratio, running = &power[i, 0], &out[i, 0], total[0]
            for k in range(cells):
                running += given[k]
                total[k + 1] = running
            for k in range(cells, cells + tail):
                total[k + 1] = total[k] + outside
            for k in range(cells):
                background = max(
                    1.0,
                    (total[k] - total[k - before]) * long_mean,
                    (total[k] - total[k - after]) * short_mean,
                    (total[k + ahead] - total[k]) * share,
                )
                ratio[k] = <float> (total[k + after] - total[k]) / <float> (after * background)
    return result


def quiet_levels(
    const double[:, ::1] signal not None, const int64_t[:, ::1] spans not None, Py_ssize_t block,
    const int64_t[::1] least not None,
):
    """Each block's mean square (n, blocks), and the least mean square of any lead-in (n,).

    Only the cells in a trace's span count. A block with under half as many as the trace's fullest is
    infinite. A lead-in has `least` cells or more, and ends in the first half of the record.
    """
    cdef Py_ssize_t n = signal.shape[0], cells = signal.shape[1], i, b, k, start, stop, low, seen, fullest
    check_spans(spans, n)
    if least.shape[0] != n or not 1 <= block < 2**24:
        raise ValueError("`least` must have a value a trace, and a block 1 to 2**24 cells")
    cdef Py_ssize_t blocks = (cells + block - 1) // block
    block_power, lead_in = np.empty((n, blocks)), np.full(n, np.inf)
    cdef double[:, ::1] means = block_power
    cdef double[::1] lowest = lead_in, counts = np.empty(blocks)
    cdef const double* x
    cdef double total, best, length
    with nogil:
        for i in range(n if cells else 0):
            x, start, fullest = &signal[i, 0], within(spans[i, 0], 0, cells), 1
            stop = within(spans[i, 1], start, cells)
            for b in range(blocks):
                low = within(b * block, start, stop)
                seen = within((b + 1) * block, start, stop) - low
                means[i, b], counts[b], fullest = dot(x + low, x + low, seen), seen, max(fullest, seen)
            for b in range(blocks):
                means[i, b] = means[i, b] / counts[b] if 2 * counts[b] >= fullest else INFINITY
            low = start + within(least[i], 1, cells) - 1
            stop = min(stop, cells // 2)
            if low < stop:
                total, length, best = dot(x + start, x + start, low - start), low - start, INFINITY
                for k in range(low, stop):
                    total += x[k] * x[k]
                    length += 1
                    if total < best * length:
                        best = total / length
                lowest[i] = best
    return block_power, lead_in


def quiet_lags(
    const double[:, ::1] signal not None, const int64_t[:, ::1] spans not None, const double[:, ::1] means not None,
    const double[::1] level not None, const double[::1] taper not None, Py_ssize_t order,
):
    """The autocorrelation (n, order + 1) of each trace under a window, and the window's sum of squares (n,).

    The window is `taper` on each block whose mean is at most `level`, and 0 elsewhere and outside the span.
    """
    cdef Py_ssize_t n = signal.shape[0], cells = signal.shape[1], block = taper.shape[0], i, b, k, start, stop
    check_spans(spans, n)
    if not (means.shape[0] == level.shape[0] == n and means.shape[1] * block >= cells and 0 <= order < 2**10):
        raise ValueError("give a row of block means and a level for each trace, and an order of 0 to 1023")
    lags, weights = np.zeros((n, order + 1)), np.zeros(n)
    cdef double[:, ::1] out = lags
    cdef double[::1] weight = weights, buffer = np.empty(cells + (order + 1) * (means.shape[1] + 1))
    cdef double* kept = &buffer[0]
    cdef Py_ssize_t size, low, high, last
    with nogil:
        for i in range(n):
            start, size, last = within(spans[i, 0], 0, cells), 0, 0
            stop = within(spans[i, 1], start, cells)
            for b in range(means.shape[1]):
                low, high = within(b * block, start, stop), within((b + 1) * block, start, stop)
                if low < high and means[i, b] <= level[i]:
                    for k in range(min(low - last, order)):  # a longer gap would add nothing but zeros
                        kept[size] = 0
                        size += 1
                    for k in range(high - low):
                        kept[size + k] = signal[i, low + k] * taper[low + k - b * block]
                    weight[i] += dot(&taper[low - b * block], &taper[low - b * block], high - low)
                    size, last = size + high - low, high
            for k in range(min(order + 1, size)):
                out[i, k] = dot(kept, kept + k, size - k)
    return lags, weights


def envelope_levels(const float[:, ::1] analytic not None, const int64_t[:, ::1] spans not None):
    """Of each trace's power within its span: the value a third of the way up, the peak, and its place -> (3, n).

    `analytic` has the real and the imaginary parts in turn. An empty span gives zeros.
    """
    cdef Py_ssize_t n = analytic.shape[0], points = analytic.shape[1] // 2, i, k, start, count
    check_spans(spans, n)
    if points >= 2**31:
        raise ValueError("a trace may have 2**31 points at most")
    result = np.zeros((3, n))
    cdef double[:, ::1] out = result
    # Floats that are not negative sort as their bits do, and loops over integers are vectorised.
    cdef int32_t[::1] buffer = np.empty(points + 1, np.int32)
    cdef int32_t* bits = &buffer[0]
    cdef const float* z
    cdef float power
    cdef int32_t top, third, trial, below, bit
    with nogil:
        for i in range(n):
            start = within(spans[i, 0], 0, points)
            count = within(spans[i, 1], start, points) - start
            if count == 0:
                continue
            z, top, third = &analytic[i, 2 * start], 0, 0
            for k in range(count):
                power = z[2 * k] * z[2 * k] + z[2 * k + 1] * z[2 * k + 1]
                memcpy(&trial, &power, 4)
                bits[k] = trial & 0x7fffffff
                top = max(top, bits[k])
            for bit in range(30, 10, -1):  # the bits left out are worth 0.02 % at most
                trial, below = third | 1 << bit, 0
                for k in range(count):
                    below += bits[k] < trial
                if below <= count // 3:
                    third = trial
            k = 0
            while bits[k] != top:
                k += 1
            memcpy(&power, &third, 4)
            out[0, i] = power
            memcpy(&power, &top, 4)
            out[1, i], out[2, i] = power, start + k
    return result


def levinson_durbin(const double[:, ::1] lags not None):
    """From each row's autocorrelation (traces, order + 1): its AR coefficients, and its residual's power."""
    cdef Py_ssize_t n = lags.shape[0], order = lags.shape[1] - 1, row, m, k
    if order < 0:
        raise ValueError("give one lag or more")
    coefficients, errors = np.zeros((n, order)), np.empty(n)
    cdef double[:, ::1] a = coefficients
    cdef double[::1] error = errors
    cdef double unexplained, reflection, near, far
    for row in range(n):
        error[row] = lags[row, 0]
        for m in range(order):
            unexplained = lags[row, m + 1]
            for k in range(m):
                unexplained -= a[row, k] * lags[row, m - k]
            reflection = unexplained / error[row] if error[row] > 0 else 0
            for k in range((m + 1) // 2):
                near, far = a[row, k], a[row, m - 1 - k]
                a[row, k], a[row, m - 1 - k] = near - reflection * far, far - reflection * near
            a[row, m] = reflection
            error[row] *= 1 - reflection * reflection
    return coefficients, errors
