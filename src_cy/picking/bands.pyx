# Built once for each instruction set.
"""Octave filters averaged over cells of several samples, one SIMD lane a trace; and slant stacks."""

from libc.math cimport INFINITY, M_PI, sqrt, tan
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from floats cimport FLOATS, floats, greater, rectified, repeated, transposed

import numpy as np

cdef enum:
    BANDS = 8
    BLOCK = 64
    RUN = 10  # vectors of cells that are stacked in registers

# A state-variable filter gives the low-pass and the high-pass of one corner together, and unlike a
# second-order section it keeps its accuracy in single precision however low the corner is.
# With g = tan(π corner), the high-passed sample is scale × rest.
ctypedef struct Filter:
    floats g
    floats feedback
    floats scale
    floats to_band
    floats to_low
    floats band_state
    floats low_state
    floats total
    floats squares


cdef inline void start_filter(Filter* f, double corner) noexcept nogil:
    cdef double g = tan(M_PI * corner), scale = 1 / (1 + g * (sqrt(2) + g))
    memset(f, 0, sizeof(Filter))
    f.g, f.feedback, f.scale = repeated(g), repeated(sqrt(2) + g), repeated(scale)
    f.to_band, f.to_low = repeated(2 * g * scale), repeated(g * g * scale)


cdef inline floats split(Filter* f, floats x) noexcept nogil:
    """Adds the high-passed sample to the sums, and gives the low-passed one."""
    cdef floats rest = x - (f.low_state + f.feedback * f.band_state)
    cdef floats change = f.to_low * rest + f.g * f.band_state, low = f.low_state + change
    # The tiny constant keeps a fading state out of the slow subnormal range.
    f.band_state = f.to_band * rest + (f.band_state + <float> 1e-15)
    f.low_state = low + change
    f.total += rest
    f.squares += rest * rest
    return low


def cell_averages(
    const double[:, ::1] traces not None, const int64_t[::1] first not None, Py_ssize_t step, Py_ssize_t cells,
    const double[::1] corners not None,
):
    """The mean and the mean square of eight bands in each cell -> float32 (2, 8, traces, cells).

    Cell c of trace j is the `step` samples from first[j] + c step on; a trace is constant beyond its
    ends. The filters are Butterworth's of order 2, at rest on the first sample. Band b is high-passed at
    corners[b], in cycles a sample, and low-passed at corners[1:b]. A band whose corner is 0.4 or more is
    empty; such corners come first among corners[1:].
    """
    cdef Py_ssize_t n = traces.shape[0], last = traces.shape[1] - 1
    if not (corners.shape[0] == BANDS and corners[0] < 0.4):
        raise ValueError(f"give {BANDS} corners, the first under 0.4")
    if not (first.shape[0] == n and last >= 0 and 1 <= step < 2**31 and 1 <= cells < 2**16):
        raise ValueError("give a first sample for each trace, some samples, and a positive step and number of cells")
    result = np.empty((2, BANDS, n, cells), np.float32)
    cdef float[:, :, :, ::1] out = result
    cdef float[:, :, :, ::1] sums = np.zeros((2, BANDS, cells + 1, FLOATS), np.float32)
    cdef float raw[16][BLOCK]
    cdef floats block[BLOCK]
    cdef Filter bank[BANDS]
    cdef floats x
    cdef const double* given
    cdef double rest
    cdef float share = 1.0 / step
    cdef Py_ssize_t group, row, rows, lane, band, k, start, count, cell, filled, place, empty = 0
    while empty < BANDS - 1 and corners[empty + 1] >= 0.4:
        empty += 1
    with nogil:
        memset(raw, 0, sizeof(raw))
        for group in range((n + FLOATS - 1) // FLOATS):
            row = group * FLOATS
            rows = min(<Py_ssize_t> FLOATS, n - row)
            for band in range(BANDS):
                start_filter(&bank[band], corners[band])
            # Nothing stirs before the record begins.
            cell, filled = cells, 0
            for lane in range(rows):
                cell = min(cell, -min(max(first[row + lane], -step * cells), 0) // step)
            for k in range(2 * BANDS):
                memset(&sums[k // BANDS, k % BANDS, 0, 0], 0, cell * sizeof(floats))
            start = cell * step
            while start < step * cells:
                count = min(<Py_ssize_t> BLOCK, step * cells - start)
                for lane in range(rows):
                    given, place = &traces[row + lane, 0], min(max(first[row + lane], -step * cells), last)
                    rest, place = given[max(place, 0)], place + start
                    if 0 <= place <= last - count:
                        for k in range(count):
                            raw[lane][k] = <float> (given[place + k] - rest)
                    else:
                        for k in range(count):
                            raw[lane][k] = <float> (given[min(max(place + k, 0), last)] - rest)
                transposed(&raw[0][0], FLOATS, count, BLOCK, <float*> block, FLOATS)
                for k in range(count):
                    x = block[k]
                    split(&bank[0], x)
                    if empty:
                        for band in range(empty + 1, BANDS):
                            x = split(&bank[band], x)
                    else:
                        for band in range(1, BANDS):
                            x = split(&bank[band], x)
                    filled += 1
                    if filled == step:
                        for band in range(BANDS):
                            (<floats*> &sums[0, band, cell, 0])[0] = share * bank[band].scale * bank[band].total
                            x = bank[band].scale * bank[band].scale * bank[band].squares
                            (<floats*> &sums[1, band, cell, 0])[0] = share * x
                            bank[band].total = repeated(0)
                            bank[band].squares = repeated(0)
                        cell, filled = cell + 1, 0
                start += count
            for k in range(2):
                for band in range(BANDS):
                    transposed(&sums[k, band, 0, 0], cells, rows, FLOATS, &out[k, band, row, 0], cells)
    return result


def best_slant_stack(const float[:, ::1] values not None, const int64_t[:, ::1] lines not None, bint magnitude):
    """For each cell of values (traces, cells), the greatest mean along any of the lines through it.

    lines: (count, 2 reach + 1), each line's shift in cells on the traces from `reach` before to `reach` after.
    magnitude: compare the means without their signs. Values beyond the edges count as 0.
    """
    cdef Py_ssize_t n = values.shape[0], cells = values.shape[1], width = lines.shape[1], reach = width // 2
    if not (lines.shape[0] and width % 2):
        raise ValueError("give one line or more, each with an odd number of shifts")
    shifts = np.clip(lines, -cells, cells)
    cdef Py_ssize_t margin = np.abs(shifts).max(), stride = cells + 2 * margin + RUN * FLOATS
    cdef int64_t[:, ::1] places = shifts + margin + stride * np.arange(width)
    cdef float[:, ::1] padded = np.zeros((n + 2 * reach, stride), np.float32)
    result = np.empty((n, cells), np.float32)
    cdef float[:, ::1] out = result
    cdef floats total[RUN]
    cdef float best[RUN * 16]
    cdef float share = 1.0 / width
    cdef const floats* given
    cdef Py_ssize_t row, line, block, k, c
    with nogil:
        for row in range(n if cells else 0):
            memcpy(&padded[row + reach, margin], &values[row, 0], cells * sizeof(float))
        for row in range(n):
            for block in range((cells + RUN * FLOATS - 1) // (RUN * FLOATS)):
                for c in range(RUN * FLOATS):
                    best[c] = -INFINITY
                for line in range(places.shape[0]):
                    for c in range(RUN):
                        total[c] = repeated(0)
                    for k in range(width):
                        given = <const floats*> (&padded[row, block * RUN * FLOATS] + places[line, k])
                        for c in range(RUN):
                            total[c] += given[c]
                    for c in range(RUN):
                        if magnitude:
                            total[c] = rectified(total[c]) + rectified(-total[c])
                        (<floats*> best)[c] = greater(share * total[c], (<floats*> best)[c])
                memcpy(&out[row, block * RUN * FLOATS], best, min(RUN * FLOATS, cells - block * RUN * FLOATS) * sizeof(float))
    return result
