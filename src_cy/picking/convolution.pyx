# Built once for each instruction set.
"""The convolution of the picker's network, in single precision, one SIMD lane an output channel."""

from libc.string cimport memcpy

import numpy as np

cdef extern from *:
    """
    #if defined(__GNUC__) || defined(__clang__)
      #if defined(__AVX512F__)
        #define REFRAC_FLOATS 16
      #elif defined(__AVX2__)
        #define REFRAC_FLOATS 8
      #else
        #define REFRAC_FLOATS 4
      #endif
      typedef float refrac_floats __attribute__((vector_size(4 * REFRAC_FLOATS), aligned(4), may_alias));
    #else
      #define REFRAC_FLOATS 1
      typedef float refrac_floats;
    #endif
    """
    ctypedef float floats "refrac_floats"
    const int FLOATS "REFRAC_FLOATS"

cdef enum:
    # A tile of so many cells by two vectors of channels is summed in registers.
    TILE = 5
    CHANNEL_STEP = 32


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
    result = np.empty((traces, cells, outputs), np.float32)
    cdef float[:, :, ::1] out = result
    # The last `size` traces, each between margins of zeros.
    cdef float[:, ::1] recent = np.zeros((size, (cells + 2 * half) * inputs), np.float32)
    cdef floats sums[2 * TILE]
    cdef const float* given
    cdef float* kept
    cdef Py_ssize_t newest, trace, other, block, tile, cell, k, channel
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
                    for k in range(2 * TILE):
                        sums[k] = (<const floats*> &bias[channel])[k % 2]
                    for other in range(max(trace - half, 0), min(trace + half + 1, traces)):
                        add_tile(
                            &recent[other % size, tile * TILE * inputs], inputs, size * inputs,
                            &weights[other - trace + half, 0, 0, channel], outputs, sums,
                        )
                    for k in range(2 * TILE):
                        (<floats*> &out[trace, tile * TILE + k // 2, channel])[k % 2] = sums[k]
    return result
