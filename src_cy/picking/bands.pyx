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
    # Each sample waits for the one before, so this many vectors of traces are filtered side by side.
    ABREAST = 3
    RUN = 10  # vectors of cells that are stacked in registers

# A state-variable filter gives the low-pass and the high-pass of one corner together, and unlike a
# second-order section it keeps its accuracy in single precision however low the corner is.
# With g = tan(π corner), the high-passed sample is scale × rest.
ctypedef struct Filter:
    float g
    float scale
    floats band[ABREAST]
    floats low[ABREAST]
    floats opening[ABREAST]  # the state `band` when the cell began
    floats squares[ABREAST]


cdef inline void start_filter(Filter* f, double corner) noexcept nogil:
    cdef double g = tan(M_PI * corner)
    memset(f, 0, sizeof(Filter))
    f.g, f.scale = g, 1 / (1 + g * (sqrt(2) + g))


cdef void split(
    Filter* f, const floats* given, floats* low_passed, Py_ssize_t count, Py_ssize_t step, Py_ssize_t filled,
    floats* means, floats* powers,
) noexcept nogil:
    """Filters `count` samples, after `filled` of a cell. Each cell that ends gets the high-pass's mean and mean square."""
    cdef floats band[ABREAST]
    cdef floats low[ABREAST]
    cdef floats squares[ABREAST]
    cdef floats rest, before
    cdef float feedback = sqrt(2) + f.g, twice_g = 2 * f.g, to_band = twice_g * f.scale, to_low = f.g * to_band
    cdef float to_mean = 1 / (twice_g * step), to_power = f.scale * f.scale / step
    cdef Py_ssize_t start = 0, stop = step - filled, k
    cdef int v
    for v in range(ABREAST):
        band[v], low[v], squares[v] = f.band[v], f.low[v], f.squares[v]
    while start < count:
        for k in range(start, min(stop, count)):
            for v in range(ABREAST):
                before = low[v]
                rest = given[k * ABREAST + v] - before - feedback * band[v]
                low[v] = (before + twice_g * band[v]) + to_low * rest
                band[v] += to_band * rest
                squares[v] += rest * rest
                low_passed[k * ABREAST + v] = <float> 0.5 * (before + low[v])
        if stop <= count:
            for v in range(ABREAST):
                # The band's state is the integral of the high-pass.
                means[v], powers[v] = to_mean * (band[v] - f.opening[v]), to_power * squares[v]
                band[v] += <float> 1e-12  # keeps a fading state out of the slow subnormal range
                f.opening[v], squares[v] = band[v], repeated(0)
            means, powers = means + ABREAST, powers + ABREAST
        start, stop = stop, stop + step
    for v in range(ABREAST):
        f.band[v], f.low[v], f.squares[v] = band[v], low[v], squares[v]


cdef inline float resting_level(const float* trace, Py_ssize_t last, Py_ssize_t origin, Py_ssize_t step) noexcept nogil:
    """The mean of the first cell, tapered. From a single sample, the filters would start on a step and ring."""
    cdef Py_ssize_t count = min(step, last + 1 - origin), k
    cdef double weight, total = 0, weights = 0
    for k in range(count):
        weight = (k + 0.5) * (count - k - 0.5)
        total += weight * trace[origin + k]
        weights += weight
    return total / weights


cdef inline void take(
    const float* trace, Py_ssize_t last, Py_ssize_t origin, float rest, Py_ssize_t start, Py_ssize_t count, float* out
) noexcept nogil:
    """Samples from origin + start on, less the resting level."""
    cdef Py_ssize_t place = origin + start, k
    cdef Py_ssize_t low = min(max(-place, 0), count), high = min(max(last - place, 0), count)
    for k in range(low):
        out[k] = 0
    for k in range(low, high):
        out[k] = trace[place + k] - rest
    for k in range(high, count):
        out[k] = trace[last] - rest


def cell_averages(
    const float[:, ::1] traces not None, const int64_t[::1] first not None, Py_ssize_t step, Py_ssize_t cells,
    const double[::1] corners not None,
):
    """The mean and the mean square of eight bands in each cell -> float32 (2, 8, traces, cells).

    Cell c of trace j is the `step` samples from first[j] + c step on; a trace is constant beyond its
    ends. The filters are Butterworth's of order 2, at rest on the first cell. Band b is high-passed at
    corners[b], in cycles a sample, and low-passed at corners[1:b]. A band whose corner is 0.4 or more is
    empty, and that corner is no low-pass.
    """
    cdef Py_ssize_t n = traces.shape[0], last = traces.shape[1] - 1
    if not (corners.shape[0] == BANDS and corners[0] < 0.4):
        raise ValueError(f"give {BANDS} corners, the first under 0.4")
    if not (first.shape[0] == n and last >= 0 and 1 <= step < 2**31 and 1 <= cells < 2**16):
        raise ValueError("give a first sample for each trace, some samples, and a positive step and number of cells")
    cdef Py_ssize_t width = ABREAST * FLOATS
    result = np.empty((2, BANDS, n, cells), np.float32)
    cdef float[:, :, :, ::1] out = result
    cdef float[::1] memory = np.empty((2 * BLOCK + 2 * BANDS * cells) * width + 16, np.float32)
    cdef floats* block = <floats*> &memory[(-<size_t> &memory[0]) // sizeof(float) % 16]  # on a cache line
    cdef floats* unused = block + ABREAST * BLOCK
    cdef floats* sums = unused + ABREAST * BLOCK  # (2, BANDS, cells, ABREAST)
    cdef Py_ssize_t plane = cells * ABREAST
    cdef float raw[16 * ABREAST][BLOCK]
    cdef Filter bank[BANDS]
    cdef Py_ssize_t group, row, rows, lane, band, k, start, count, cell
    cdef Py_ssize_t origins[16 * ABREAST]
    cdef float rests[16 * ABREAST]
    with nogil:
        memset(raw, 0, sizeof(raw))
        for group in range((n + width - 1) // width):
            row = group * width
            rows = min(width, n - row)
            # Nothing stirs before the record begins.
            cell = cells
            for lane in range(rows):
                origins[lane] = min(max(first[row + lane], -step * cells), last)
                rests[lane] = resting_level(&traces[row + lane, 0], last, max(origins[lane], 0), step)
                cell = min(cell, -min(origins[lane], 0) // step)
            for band in range(BANDS):
                start_filter(&bank[band], corners[band])
                for k in range(2):
                    memset(sums + (k * BANDS + band) * plane, 0, (cell if corners[band] < 0.4 else cells) * width * sizeof(float))
            start = cell * step
            while start < step * cells:
                count, cell = min(<Py_ssize_t> BLOCK, step * cells - start), start // step
                for lane in range(rows):
                    take(&traces[row + lane, 0], last, origins[lane], rests[lane], start, count, raw[lane])
                transposed(&raw[0][0], width, count, BLOCK, <float*> block, width)
                for band in range(BANDS):
                    if corners[band] < 0.4:
                        split(
                            &bank[band], block, block if band else unused, count, step, start - cell * step,
                            sums + band * plane + cell * ABREAST, sums + (BANDS + band) * plane + cell * ABREAST,
                        )
                start += count
            for k in range(2):
                for band in range(BANDS):
                    transposed(<float*> (sums + (k * BANDS + band) * plane), cells, rows, width, &out[k, band, row, 0], cells)
    return result


def best_slant_stack(
    const float[:, ::1] values not None, const int64_t[:, ::1] lines not None, bint magnitude, float gain, float offset,
    float[:, ::1] out not None,
):
    """For each cell of values (traces, cells), out = offset + gain × the greatest mean along a line through it.

    lines: (count, 2 reach + 1), each line's shift in cells on the traces from `reach` before to `reach` after.
    magnitude: compare the means without their signs. Values beyond the edges count as 0.
    """
    cdef Py_ssize_t n = values.shape[0], cells = values.shape[1], width = lines.shape[1], reach = width // 2
    if not (lines.shape[0] and width % 2 and out.shape[0] == n and out.shape[1] == cells):
        raise ValueError("give one line or more, each with an odd number of shifts, and an output shaped as the values")
    cdef int64_t[:, ::1] places = np.empty((lines.shape[0], width), np.int64)
    cdef Py_ssize_t margin = 0, row, line, block, k, c
    for line in range(lines.shape[0]):
        for k in range(width):
            places[line, k] = min(max(lines[line, k], -cells), cells)
            margin = max(margin, places[line, k], -places[line, k])
    cdef Py_ssize_t blocks = (cells + RUN * FLOATS - 1) // (RUN * FLOATS), stride = margin + blocks * RUN * FLOATS + margin
    cdef float[:, ::1] padded = np.zeros((n + 2 * reach, stride), np.float32)
    cdef floats total[RUN]
    cdef float best[RUN * 16]
    cdef float share = gain / width
    cdef const floats* given
    with nogil:
        for row in range(n if cells else 0):
            memcpy(&padded[row + reach, margin], &values[row, 0], cells * sizeof(float))
        for row in range(n):
            for block in range(blocks):
                for c in range(RUN * FLOATS):
                    best[c] = -INFINITY
                for line in range(places.shape[0]):
                    for c in range(RUN):
                        total[c] = repeated(0)
                    for k in range(width):
                        given = <const floats*> (&padded[row + k, margin + block * RUN * FLOATS] + places[line, k])
                        for c in range(RUN):
                            total[c] += given[c]
                    for c in range(RUN):
                        if magnitude:
                            total[c] = rectified(total[c]) + rectified(-total[c])
                        (<floats*> best)[c] = greater(offset + share * total[c], (<floats*> best)[c])
                memcpy(&out[row, block * RUN * FLOATS], best, min(RUN * FLOATS, cells - block * RUN * FLOATS) * sizeof(float))
