# Built once for each instruction set.
"""The convolutions of the picker's network, in single precision, one SIMD lane a channel."""

from libc.string cimport memcpy

from floats cimport FLOATS, floats, rectified, repeated

import math

import numpy as np

cdef enum:
    # So many cells by two vectors of channels are summed in registers.
    TILE = 5
    CHANNEL_STEP = 32
    # Winograd's method makes 4 outputs from 6 inputs, each way.
    MADE = 4
    TAKEN = 6


cdef inline void add_tile(
    const float* x, Py_ssize_t stride, Py_ssize_t terms, const float* weights, Py_ssize_t outputs, floats* sums
) noexcept nogil:
    cdef Py_ssize_t k, cell
    cdef floats first, second
    for k in range(terms):
        first = (<const floats*> (weights + k * outputs))[0]
        second = (<const floats*> (weights + k * outputs))[1]
        for cell in range(TILE):
            sums[2 * cell] += first * x[cell * stride + k]
            sums[2 * cell + 1] += second * x[cell * stride + k]


cdef inline void start_tile(floats* sums, const float* bias) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(2 * TILE):
        sums[k] = (<const floats*> bias)[k % 2] if bias else repeated(0)


cdef inline void store_tile(const floats* sums, float* out, Py_ssize_t outputs) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(2 * TILE):
        (<floats*> (out + k // 2 * outputs))[k % 2] = sums[k]


def aligned(*shape):
    """An empty float32 array that starts on a cache line."""
    memory = np.empty(math.prod(shape) + 16, np.float32)
    cdef float[::1] view = memory
    cdef Py_ssize_t skipped = (-<size_t> &view[0]) // sizeof(float) % 16
    return memory[skipped : skipped + view.shape[0] - 16].reshape(shape)


def convolve(
    const float[:, :, ::1] image not None, const float[:, :, :, ::1] weights not None, const float[::1] bias not None,
    bint rectify,
):
    """image (traces, cells, in) and weights (k, k, in, out) -> (traces, cells, out), with zeros beyond the edges.

    rectify: negative inputs count as 0. k is odd, cells a multiple of 5, and out a multiple of 32.
    """
    cdef Py_ssize_t traces = image.shape[0], cells = image.shape[1], inputs = image.shape[2]
    cdef Py_ssize_t size = weights.shape[0], outputs = weights.shape[3], half = size // 2
    if not (size % 2 and weights.shape[1] == size and weights.shape[2] == inputs > 0 and bias.shape[0] == outputs):
        raise ValueError("the weights must be (k, k, in, out) for an odd k, with a bias for each output")
    if cells % TILE or outputs % CHANNEL_STEP:
        raise ValueError(f"give a multiple of {TILE} cells and of {CHANNEL_STEP} outputs")
    result = aligned(traces, cells, outputs)
    cdef float[:, :, ::1] out = result
    # The last `size` traces, each between margins of zeros.
    cdef float[:, ::1] recent = np.zeros((size, (cells + 2 * half) * inputs), np.float32)
    cdef floats sums[2 * TILE]
    cdef const float* given
    cdef float* kept
    cdef Py_ssize_t newest, trace, other, block, tile, k, channel
    with nogil:
        for newest in range(traces + half if cells else 0):
            if newest < traces:
                given, kept = &image[newest, 0, 0], &recent[newest % size, half * inputs]
                if rectify:
                    for k in range(cells * inputs):
                        kept[k] = given[k] if given[k] > 0 else 0
                else:
                    memcpy(kept, given, cells * inputs * sizeof(float))
            trace = newest - half
            for block in range(outputs // (2 * FLOATS) if trace >= 0 else 0):
                channel = block * 2 * FLOATS
                for tile in range(cells // TILE):
                    start_tile(sums, &bias[channel])
                    for other in range(max(trace - half, 0), min(trace + half + 1, traces)):
                        add_tile(
                            &recent[other % size, tile * TILE * inputs], inputs, size * inputs,
                            &weights[other - trace + half, 0, 0, channel], outputs, sums,
                        )
                    store_tile(sums, &out[trace, tile * TILE, channel], outputs)
    return result


def from_planes(const float[:, :, ::1] planes not None, const float[:, :, ::1] weights not None, const float[::1] bias not None):
    """planes (in, traces, 4 patches) and weights (in, 4, out) -> (traces, patches, out): four cells make a patch.

    The patches are a multiple of 5, and out a multiple of 32.
    """
    cdef Py_ssize_t inputs = planes.shape[0], traces = planes.shape[1], cells = planes.shape[2], outputs = weights.shape[2]
    if not (weights.shape[0] == inputs and weights.shape[1] == 4 and bias.shape[0] == outputs):
        raise ValueError("the weights must be (in, 4, out), with a bias for each output")
    if cells % (4 * TILE) or outputs % CHANNEL_STEP:
        raise ValueError(f"give a multiple of {4 * TILE} cells and of {CHANNEL_STEP} outputs")
    result = aligned(traces, cells // 4, outputs)
    cdef float[:, :, ::1] out = result
    cdef float[:, :, ::1] patches = np.empty((cells // 4, inputs + 1, 4), np.float32)
    cdef floats sums[2 * TILE]
    cdef Py_ssize_t trace, block, tile, plane, patch
    with nogil:
        for trace in range(traces if inputs else 0):
            for plane in range(inputs):
                for patch in range(cells // 4):
                    memcpy(&patches[patch, plane, 0], &planes[plane, trace, 4 * patch], 4 * sizeof(float))
            for block in range(outputs // (2 * FLOATS)):
                for tile in range(cells // (4 * TILE)):
                    start_tile(sums, &bias[block * 2 * FLOATS])
                    add_tile(
                        &patches[tile * TILE, 0, 0], 4 * (inputs + 1), 4 * inputs, &weights[0, 0, block * 2 * FLOATS],
                        outputs, sums,
                    )
                    store_tile(sums, &out[trace, tile * TILE, block * 2 * FLOATS], outputs)
    return result


cdef inline void to_points(const floats* d, floats* out, Py_ssize_t stride) noexcept nogil:
    """Six inputs, transformed for the points 0, 1, -1, 2, -2 and infinity."""
    cdef float two = 2, four = 4
    cdef floats even = d[4] - four * d[2], odd = d[3] - four * d[1], outer = d[4] - d[2], inner = d[3] - d[1]
    out[0] = outer + four * (d[0] - d[2])
    out[stride] = even + odd
    out[2 * stride] = even - odd
    out[3 * stride] = outer + two * inner
    out[4 * stride] = outer - two * inner
    out[5 * stride] = d[5] - d[3] - four * inner


cdef inline void from_points(const floats* m, Py_ssize_t stride, floats* out) noexcept nogil:
    """Four outputs, from the products at those points."""
    cdef float two = 2, four = 4, eight = 8
    cdef floats near = m[stride] + m[2 * stride], near_odd = m[stride] - m[2 * stride]
    cdef floats far = m[3 * stride] + m[4 * stride], far_odd = m[3 * stride] - m[4 * stride]
    out[0] = m[0] + near + far
    out[1] = near_odd + two * far_odd
    out[2] = near + four * far
    out[3] = near_odd + eight * far_odd + m[5 * stride]


cdef void convolve_points(floats* row, Py_ssize_t tiles, const float* weights, floats* work) noexcept nogil:
    """One point across the traces, transformed along its cells, multiplied, and transformed back in place."""
    cdef Py_ssize_t width = CHANNEL_STEP // FLOATS, size = tiles * width, tile, v, k, point, block
    cdef floats* products = work + TAKEN * size
    cdef floats d[TAKEN]
    cdef floats sums[2 * TILE]
    for tile in range(tiles):
        for v in range(width):
            for k in range(TAKEN):
                d[k] = row[(MADE * tile + k) * width + v]
            to_points(d, work + tile * width + v, size)
    for point in range(TAKEN):
        for block in range(width // 2):
            for tile in range(tiles // TILE):
                start_tile(sums, NULL)
                k = point * size + tile * TILE * width
                add_tile(
                    <float*> (work + k), CHANNEL_STEP, CHANNEL_STEP,
                    weights + point * CHANNEL_STEP * CHANNEL_STEP + 2 * block * FLOATS, CHANNEL_STEP, sums,
                )
                store_tile(sums, <float*> (products + k + 2 * block), CHANNEL_STEP)
    for tile in range(tiles):
        for v in range(width):
            from_points(products + tile * width + v, size, d)
            for k in range(MADE):
                row[(MADE * tile + k + 1) * width + v] = d[k]


def winograd(
    const float[:, :, ::1] image not None, const float[:, :, :, ::1] weights not None, const float[::1] bias not None
):
    """As `convolve` for 3 by 3 weights and rectified inputs, with a quarter of the products (Lavin and Gray 2016).

    image (traces, cells, 32), for a multiple of 20 cells; weights (6, 6, 32, 32), transformed as G w Gᵀ.
    """
    cdef Py_ssize_t traces = image.shape[0], cells = image.shape[1], width = CHANNEL_STEP // FLOATS
    if not (weights.shape[0] == weights.shape[1] == TAKEN and cells and cells % (MADE * TILE) == 0):
        raise ValueError(f"give weights at {TAKEN} by {TAKEN} points, and a multiple of {MADE * TILE} cells")
    if not image.shape[2] == weights.shape[2] == weights.shape[3] == bias.shape[0] == CHANNEL_STEP:
        raise ValueError(f"give {CHANNEL_STEP} channels")
    result = aligned(traces + MADE, cells, CHANNEL_STEP)
    # A row for each point, with a cell of zeros at either end; a row of zeros; and room for `convolve_points`.
    memory = aligned(TAKEN + 4, cells + 2, CHANNEL_STEP)
    memory[:] = 0
    cdef float[:, :, ::1] out = result, rows = memory
    cdef floats* points = <floats*> &rows[0, 0, 0]
    cdef floats* made
    cdef const floats* given[TAKEN]
    cdef floats d[TAKEN]
    cdef Py_ssize_t stride = (cells + 2) * width, band, trace, k, v
    with nogil:
        for band in range((traces + MADE - 1) // MADE):
            for k in range(TAKEN):
                trace = MADE * band + k - 1
                given[k] = <const floats*> &image[trace, 0, 0] if 0 <= trace < traces else points + TAKEN * stride
            for v in range(cells * width):
                for k in range(TAKEN):
                    d[k] = rectified(given[k][v])
                to_points(d, points + width + v, stride)
            for k in range(TAKEN):
                convolve_points(points + k * stride, cells // MADE, &weights[k, 0, 0, 0], points + (TAKEN + 1) * stride)
            made = <floats*> &out[MADE * band, 0, 0]
            for v in range(cells * width):
                from_points(points + width + v, stride, d)
                for k in range(MADE):
                    made[k * cells * width + v] = d[k] + (<const floats*> &bias[0])[v & (width - 1)]
    return result[:traces]
