# Built once for each instruction set.
"""The convolutions of the picker's network, in single precision, one SIMD lane a channel."""

from libc.string cimport memcpy, memset

from floats cimport FLOATS, floats, rectified, repeated

import math

import numpy as np

cdef enum:
    # So many cells by two vectors of channels are summed in registers, so many inputs at a turn.
    TILE = 5
    TURN = 4
    CHANNEL_STEP = 32
    # Winograd's method makes 4 outputs from 6 inputs, each way.
    MADE = 4
    TAKEN = 6


cdef inline void multiply(
    const float* x, Py_ssize_t cells, Py_ssize_t stride, Py_ssize_t terms, const float* weights, const float* bias,
    Py_ssize_t outputs, float* out,
) noexcept nogil:
    """The `terms` inputs from each cell on, times the weights (terms, outputs), plus any bias."""
    cdef floats sums[2 * TILE]
    cdef floats first, second
    cdef const float* given
    cdef const float* weight
    cdef Py_ssize_t block, tile, turn, k, cell
    for block in range(outputs // (2 * FLOATS)):
        for tile in range(cells // TILE):
            for k in range(2 * TILE):
                sums[k] = (<const floats*> bias)[2 * block + k % 2] if bias else repeated(0)
            given, weight = x + tile * TILE * stride, weights + 2 * block * FLOATS
            for turn in range(terms // TURN):
                for k in range(TURN):
                    first, second = (<const floats*> weight)[0], (<const floats*> weight)[1]
                    for cell in range(TILE):
                        sums[2 * cell] += first * given[cell * stride + k]
                        sums[2 * cell + 1] += second * given[cell * stride + k]
                    weight += outputs
                given += TURN
            for k in range(2 * TILE):
                (<floats*> (out + (tile * TILE + k // 2) * outputs))[2 * block + k % 2] = sums[k]


cdef inline void add(const float* first, const float* second, Py_ssize_t count, float* out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        out[k] = first[k] + second[k]


cdef check_layer(Py_ssize_t cells, Py_ssize_t inputs, const float[:, :, :, ::1] weights, const float[::1] bias):
    if not (weights.shape[0] and weights.shape[1] and weights.shape[2] == inputs > 0 and inputs % TURN == 0):
        raise ValueError(f"give weights (k, k, in, out), for a multiple of {TURN} inputs")
    if not (cells > 0 and cells % TILE == 0 and bias.shape[0] == weights.shape[3] > 0 and bias.shape[0] % (2 * FLOATS) == 0):
        raise ValueError(f"give a multiple of {TILE} cells and of {2 * FLOATS} outputs, each with a bias")


cdef check_added(const float[:, :, ::1] added, Py_ssize_t traces, Py_ssize_t cells, Py_ssize_t channels):
    if added is not None and not (added.shape[0] == traces and added.shape[1] == cells and added.shape[2] == channels):
        raise ValueError("what is added must have the shape of the result")


# A layer's outputs are a multiple of this.
OUTPUT_STEP = 2 * FLOATS


def aligned(*shape):
    """An empty float32 array that starts on a cache line."""
    memory = np.empty(math.prod(shape) + 16, np.float32)
    cdef float[::1] view = memory
    cdef Py_ssize_t skipped = (-<size_t> &view[0]) // sizeof(float) % 16
    return memory[skipped : skipped + view.shape[0] - 16].reshape(shape)


def pointwise(const float[:, :, ::1] image not None, const float[:, :, :, ::1] weights not None, const float[::1] bias not None):
    """image (traces, cells, in) and weights (1, 1, in, out) -> (traces, cells, out). Negative inputs count as 0."""
    cdef Py_ssize_t traces = image.shape[0], cells = image.shape[1], inputs = image.shape[2], trace, k
    check_layer(cells, inputs, weights, bias)
    result = aligned(traces, cells, bias.shape[0])
    cdef float[:, :, ::1] out = result
    cdef float[::1] row = np.empty(cells * inputs, np.float32)
    cdef const float* given
    with nogil:
        for trace in range(traces):
            given = &image[trace, 0, 0]
            for k in range(cells * inputs):
                row[k] = given[k] if given[k] > 0 else 0
            multiply(&row[0], cells, inputs, inputs, &weights[0, 0, 0, 0], &bias[0], bias.shape[0], &out[trace, 0, 0])
    return result


def halved(const float[:, :, ::1] image not None, const float[:, :, :, ::1] weights not None, const float[::1] bias not None):
    """image (2 traces, 2 cells, in) and weights (1, 1, 2 in, out) -> (traces, cells, out).

    Each two traces are summed, and each two cells give their channels to one.
    """
    cdef Py_ssize_t traces = image.shape[0] // 2, cells = image.shape[1] // 2, inputs = 2 * image.shape[2], trace
    check_layer(cells, inputs, weights, bias)
    result = aligned(traces, cells, bias.shape[0])
    cdef float[:, :, ::1] out = result
    cdef float[::1] pair = np.empty(cells * inputs, np.float32)
    with nogil:
        for trace in range(traces):
            add(&image[2 * trace, 0, 0], &image[2 * trace + 1, 0, 0], cells * inputs, &pair[0])
            multiply(&pair[0], cells, inputs, inputs, &weights[0, 0, 0, 0], &bias[0], bias.shape[0], &out[trace, 0, 0])
    return result


def doubled(
    const float[:, :, ::1] image not None, const float[:, :, :, ::1] weights not None, const float[::1] bias not None,
    const float[:, :, ::1] added not None,
):
    """image (traces, cells, in) and weights (1, 1, in, 2 out) -> (2 traces, 2 cells, out), plus `added`.

    Each trace is repeated, and each cell shares its outputs between two.
    """
    cdef Py_ssize_t traces = image.shape[0], cells = image.shape[1], inputs = image.shape[2], outputs = bias.shape[0], trace
    check_layer(cells, inputs, weights, bias)
    check_added(added, 2 * traces, 2 * cells, outputs // 2)
    result = aligned(2 * traces, 2 * cells, outputs // 2)
    cdef float[:, :, ::1] out = result
    cdef float[::1] row = np.empty(cells * outputs, np.float32)
    with nogil:
        for trace in range(2 * traces):
            if trace % 2 == 0:
                multiply(&image[trace // 2, 0, 0], cells, inputs, inputs, &weights[0, 0, 0, 0], &bias[0], outputs, &row[0])
            add(&row[0], &added[trace, 0, 0], cells * outputs, &out[trace, 0, 0])
    return result


def from_planes(
    const float[:, :, ::1] planes not None, const float[:, :, :, ::1] weights not None, const float[::1] bias not None,
    Py_ssize_t blanks,
):
    """planes (in, traces, 4 patches) and weights (1, 1, in × 4, out) -> (traces + blanks, patches, out).

    Four cells make a patch, and the planes are 0 on the blank traces.
    """
    cdef Py_ssize_t inputs = planes.shape[0], traces = planes.shape[1], count = planes.shape[2] // 4, outputs = bias.shape[0]
    check_layer(count, 4 * inputs, weights, bias)
    if not 0 <= blanks < 100:
        raise ValueError("give fewer than 100 blank traces")
    result = aligned(traces + blanks, count, outputs)
    cdef float[:, :, ::1] out = result, patches = np.empty((count, inputs + 1, 4), np.float32)
    cdef Py_ssize_t trace, plane, patch, stride = 4 * (inputs + 1)
    cdef const float* given
    cdef float* made = &patches[0, 0, 0]
    with nogil:
        for trace in range(traces + blanks):
            if trace == traces:
                memset(made, 0, count * stride * sizeof(float))
            for plane in range(inputs if trace < traces else 0):
                given = &planes[plane, trace, 0]
                for patch in range(count):
                    memcpy(made + patch * stride + 4 * plane, given + 4 * patch, 4 * sizeof(float))
            multiply(made, count, stride, 4 * inputs, &weights[0, 0, 0, 0], &bias[0], outputs, &out[trace, 0, 0])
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
    cdef Py_ssize_t width = CHANNEL_STEP // FLOATS, size = tiles * width, tile, v, k, point
    cdef floats* products = work + TAKEN * size
    cdef floats d[TAKEN]
    for tile in range(tiles):
        for v in range(width):
            for k in range(TAKEN):
                d[k] = row[(MADE * tile + k) * width + v]
            to_points(d, work + tile * width + v, size)
    for point in range(TAKEN):
        multiply(
            <float*> (work + point * size), tiles, CHANNEL_STEP, CHANNEL_STEP,
            weights + point * CHANNEL_STEP * CHANNEL_STEP, NULL, CHANNEL_STEP, <float*> (products + point * size),
        )
    for tile in range(tiles):
        for v in range(width):
            from_points(products + tile * width + v, size, d)
            for k in range(MADE):
                row[(MADE * tile + k + 1) * width + v] = d[k]


def winograd(
    const float[:, :, ::1] image not None, const float[:, :, :, ::1] weights not None, const float[::1] bias not None,
    const float[:, :, ::1] added,
):
    """The 3 by 3 convolution of image (traces, cells, channels), plus `added` unless that is None (Lavin and Gray 2016).

    Negative inputs count as 0, as do those beyond the edges. The weights are transformed across the traces, as G w:
    (6, 3, channels, channels), which halves the products. For 32 channels and a multiple of 20 cells they may be
    transformed along the cells too, as G w Gᵀ: (6, 6, 32, 32), which halves them again.
    """
    cdef Py_ssize_t traces = image.shape[0], cells = image.shape[1], channels = image.shape[2], width = channels // FLOATS
    cdef bint both_ways = weights.shape[1] == TAKEN and channels == CHANNEL_STEP and cells % (MADE * TILE) == 0
    check_layer(cells, channels, weights, bias)
    check_added(added, traces, cells, channels)
    if not (weights.shape[0] == TAKEN and (both_ways or weights.shape[1] == 3) and bias.shape[0] == channels):
        raise ValueError("the weights are not transformed as this image needs")
    result = aligned(traces + MADE, cells, channels)
    # A row for each point, with a cell of zeros at either end; a row of zeros; and room to work.
    cdef float[:, :, ::1] out = result, rows = aligned(TAKEN + 4, cells + 2, channels)
    cdef Py_ssize_t stride = (cells + 2) * width, band, trace, k, v, cell
    cdef floats* points = <floats*> &rows[0, 0, 0]
    cdef floats* zeros = points + TAKEN * stride
    cdef floats* work = zeros + stride
    cdef floats* made
    cdef const floats* given[TAKEN]
    cdef floats d[TAKEN]
    with nogil:
        memset(points, 0, (TAKEN + 1) * stride * sizeof(floats))
        for band in range((traces + MADE - 1) // MADE):
            for k in range(TAKEN):
                trace = MADE * band + k - 1
                given[k] = <const floats*> &image[trace, 0, 0] if 0 <= trace < traces else zeros
            for v in range(cells * width):
                for k in range(TAKEN):
                    d[k] = rectified(given[k][v])
                to_points(d, points + width + v, stride)
            for k in range(TAKEN):
                made = points + k * stride
                if both_ways:
                    convolve_points(made, cells // MADE, &weights[k, 0, 0, 0], work)
                else:
                    multiply(<float*> made, cells, channels, 3 * channels, &weights[k, 0, 0, 0], NULL, channels, <float*> work)
                    memcpy(made + width, work, cells * channels * sizeof(float))
            for k in range(MADE):
                trace = MADE * band + k
                given[k] = <const floats*> &added[trace, 0, 0] if added is not None and trace < traces else zeros
            made = <floats*> &out[MADE * band, 0, 0]
            for cell in range(cells):
                for v in range(cell * width, (cell + 1) * width):
                    from_points(points + width + v, stride, d)
                    for k in range(MADE):
                        made[k * cells * width + v] = d[k] + (<const floats*> &bias[0])[v - cell * width] + given[k][v]
    return result[:traces]
