# Built once for each instruction set.
"""The picker's picture: octave filters averaged over cells of several samples, one SIMD lane a trace; slant stacks."""

from libc.math cimport fabsf
from libc.stdint cimport int64_t

from lanes cimport LANES, interleave, lanes, splat

import numpy as np

cdef enum:
    BANDS = 8
    BLOCK = 64


cdef inline lanes through(const double* c, lanes* state, lanes x) noexcept nogil:
    cdef lanes y = c[0] * x + state[0]
    state[0] = c[1] * x + state[1] - c[4] * y
    # The tiny constant keeps a fading state out of the slow subnormal range.
    state[1] = c[2] * x + 1e-100 - c[5] * y
    return y


def cell_averages(
    const double[:, ::1] traces not None, const int64_t[::1] first not None, Py_ssize_t step, Py_ssize_t cells,
    const double[:, ::1] low_passes not None, const double[:, ::1] high_passes not None,
):
    """The mean and the mean square of eight bands in each cell -> float32 (2, 8, traces, cells).

    Cell c of trace j is the `step` samples from first[j] + c step on; a trace is constant beyond its
    ends. The filters are second-order sections (8, 6), at rest on the first sample. Band b has passed
    the low-passes 0 to b, and the high-pass b.
    """
    cdef Py_ssize_t n = traces.shape[0], last = traces.shape[1] - 1
    if not (low_passes.shape[0] == high_passes.shape[0] == BANDS and low_passes.shape[1] == high_passes.shape[1] == 6):
        raise ValueError(f"give {BANDS} sections of six coefficients of each kind")
    if not (first.shape[0] == n and last >= 0 and 1 <= step < 2**31 and 1 <= cells < 2**16):
        raise ValueError("give a first sample for each trace, some samples, and a positive step and number of cells")
    result = np.empty((2, BANDS, n, cells), np.float32)
    cdef float[:, :, :, ::1] out = result
    cdef double raw[8][BLOCK]
    cdef double rest[8]
    cdef int64_t origin[8]
    cdef lanes block[BLOCK]
    cdef lanes state[BANDS][4]
    cdef lanes sums[BANDS][2]
    cdef lanes x, y
    cdef const double* given
    cdef double share = 1.0 / step
    cdef Py_ssize_t group, row, rows, lane, band, k, start, count, cell, filled, place
    with nogil:
        for group in range((n + LANES - 1) // LANES):
            row = group * LANES
            rows = min(<Py_ssize_t> LANES, n - row)
            for lane in range(rows):
                origin[lane] = min(max(first[row + lane], -step * cells), last)
                rest[lane] = traces[row + lane, max(origin[lane], 0)]
            for band in range(BANDS):
                for k in range(4):
                    state[band][k] = splat(0)
                sums[band][0] = splat(0)
                sums[band][1] = splat(0)
            start = cell = filled = 0
            while start < step * cells:
                count = min(<Py_ssize_t> BLOCK, step * cells - start)
                for lane in range(rows):
                    given, place = &traces[row + lane, 0], origin[lane] + start
                    if 0 <= place <= last - count:
                        for k in range(count):
                            raw[lane][k] = given[place + k] - rest[lane]
                    else:
                        for k in range(count):
                            raw[lane][k] = given[min(max(place + k, 0), last)] - rest[lane]
                interleave(&raw[0][0], rows, BLOCK, count, block)
                for k in range(count):
                    x = block[k]
                    for band in range(BANDS):
                        x = through(&low_passes[band, 0], &state[band][0], x)
                        y = through(&high_passes[band, 0], &state[band][2], x)
                        sums[band][0] += y
                        sums[band][1] += y * y
                    filled += 1
                    if filled == step:
                        for band in range(BANDS):
                            for lane in range(rows):
                                out[0, band, row + lane, cell] = <float> (share * (<double*> &sums[band][0])[lane])
                                out[1, band, row + lane, cell] = <float> (share * (<double*> &sums[band][1])[lane] + 1e-30)
                            sums[band][0] = splat(0)
                            sums[band][1] = splat(0)
                        cell, filled = cell + 1, 0
                start += count
    return result


def best_slant_stack(const float[:, ::1] values not None, const int64_t[:, ::1] lines not None, bint magnitude):
    """For each cell of values (traces, cells), the greatest mean along any of the lines through it.

    lines: (count, 2 reach + 1), each line's shift in cells on the traces from `reach` before to `reach` after.
    magnitude: compare the means without their signs. Values beyond the edges count as 0.
    """
    cdef Py_ssize_t n = values.shape[0], cells = values.shape[1], width = lines.shape[1], reach = width // 2
    if not (lines.shape[0] and width % 2):
        raise ValueError("give one line or more, each with an odd number of shifts")
    result = np.full((n, cells), -np.inf, np.float32)
    cdef float[:, ::1] out = result
    cdef float[:, ::1] padded = np.zeros((n + 2 * reach, 3 * cells + 2 * BLOCK), np.float32)
    cdef float total[BLOCK]
    cdef float mean, share = 1.0 / width
    cdef const float* given
    cdef float* best
    cdef Py_ssize_t row, line, block, k, c
    with nogil:
        for row in range(n):
            for c in range(cells):
                padded[row + reach, cells + c] = values[row, c]
        for row in range(n):
            for block in range((cells + BLOCK - 1) // BLOCK):
                best = &out[row, block * BLOCK]
                for line in range(lines.shape[0]):
                    for c in range(BLOCK):
                        total[c] = 0
                    for k in range(width):
                        given = &padded[row + k, cells + block * BLOCK + min(max(lines[line, k], -cells), cells)]
                        for c in range(BLOCK):
                            total[c] += given[c]
                    for c in range(min(<Py_ssize_t> BLOCK, cells - block * BLOCK)):
                        mean = share * (fabsf(total[c]) if magnitude else total[c])
                        best[c] = mean if mean > best[c] else best[c]
    return result
