# Built once for each instruction set.
"""The probability that each trace's first break lies in each of its cells: making it, and summing it."""

from libc.math cimport exp, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from elementary cimport at_least, exponential, logarithm

import numpy as np

cdef enum:
    # The network scores this many cells of a patch, and this many properties of a trace.
    PATCH = 4
    OWN = 4
    RUN = 16  # running totals that are kept side by side


cdef inline float total_of(const float* values, Py_ssize_t count) noexcept nogil:
    cdef float totals[RUN]
    cdef float total = 0
    cdef Py_ssize_t block, k
    for k in range(RUN):
        totals[k] = 0
    for block in range(count // RUN):
        for k in range(RUN):
            totals[k] += values[block * RUN + k]
    for k in range(count // RUN * RUN, count):
        total += values[k]
    for k in range(RUN):
        total += totals[k]
    return total


cdef inline float to_odds(float* scores, Py_ssize_t count, float top) noexcept nogil:
    """Each score becomes exp(score - the greatest of them and `top`). Gives that greatest."""
    cdef Py_ssize_t k
    for k in range(count):
        top = at_least(scores[k], top)
    for k in range(count):
        scores[k] = exponential(scores[k] - top)
    return top


def from_scores(const float[:, :, ::1] scores not None):
    """The network's last layer (traces, patches, 12 or more) -> probabilities (traces, 4 patches), and own (3, traces).

    Channels 0 to 3 score a patch's cells. Channels 8 to 11 are averaged along the trace, with the softmax of
    4 to 7 as weights. The first average scores an onset outside the strip; `own` is the others.
    """
    cdef Py_ssize_t n = scores.shape[0], patches = scores.shape[1], cells = PATCH * patches, row, patch, k
    if patches < 1 or scores.shape[2] < PATCH + 2 * OWN:
        raise ValueError(f"give one patch or more, of {PATCH + 2 * OWN} channels or more")
    probabilities, averages = np.empty((n, cells), np.float32), np.empty((OWN, n))
    cdef float[:, ::1] out = probabilities
    cdef double[:, ::1] own = averages
    cdef float* made
    cdef float total, top
    with nogil:
        for row in range(n):
            made = &out[row, 0]
            for k in range(OWN):
                for patch in range(patches):
                    made[patch] = scores[row, patch, PATCH + k]
                to_odds(made, patches, made[0])
                total = total_of(made, patches)
                for patch in range(patches):
                    made[patch] *= scores[row, patch, PATCH + OWN + k]
                own[k, row] = total_of(made, patches) / total
            for patch in range(patches):
                memcpy(made + PATCH * patch, &scores[row, patch, 0], PATCH * sizeof(float))
            top = to_odds(made, cells, <float> own[0, row])
            total = 1 / (total_of(made, cells) + exp(own[0, row] - top))
            for k in range(cells):
                made[k] *= total
    return probabilities, averages[1:]


def discounted(
    const float[:, ::1] chance not None, const double[::1] first not None, const double[::1] last not None, float odds
):
    """The cells before `first` and after `last` weighed by the odds; what lies outside the strip keeps a weight of 1."""
    cdef Py_ssize_t n = chance.shape[0], cells = chance.shape[1], row
    if not (first.shape[0] == last.shape[0] == n and 0 < cells < 2**24):
        raise ValueError("give some cells, and a first and a last for each trace")
    result = np.empty((n, cells), np.float32)
    cdef float[:, ::1] out = result
    cdef const float* given
    cdef float* made
    cdef float scale, soonest, latest, loss = 1 - odds
    cdef int c
    with nogil:
        for row in range(n):
            given, made, soonest, latest = &chance[row, 0], &out[row, 0], first[row], last[row]
            for c in range(cells):
                made[c] = given[c] * at_least(loss if c < soonest else 0, loss if c > latest else 0)
            scale = 1 / (1 - total_of(made, cells))
            for c in range(cells):
                made[c] = scale * (given[c] - made[c])
    return result


cdef void sum_windows(const float* given, Py_ssize_t cells, Py_ssize_t reach, float* padded, float* made) noexcept nogil:
    """padded: `cells` values of room between margins of `reach` zeros."""
    cdef Py_ssize_t k, c
    memcpy(padded + reach, given, cells * sizeof(float))
    memcpy(made, padded, cells * sizeof(float))
    for k in range(1, 2 * reach + 1):
        for c in range(cells):
            made[c] += padded[c + k]


def log_window_sums(const float[:, ::1] chance not None, Py_ssize_t reach, float added, float factor):
    """log(factor × (added + the sum over `reach` cells on either hand of each)), with zeros beyond the ends."""
    cdef Py_ssize_t n = chance.shape[0], cells = chance.shape[1], row, c
    reach = min(max(reach, 0), cells)
    result = np.empty((n, cells), np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] padded = np.zeros(cells + 2 * reach + 1, np.float32)
    cdef float* made
    with nogil:
        for row in range(n if cells else 0):
            made = &out[row, 0]
            sum_windows(&chance[row, 0], cells, reach, &padded[0], made)
            for c in range(cells):
                made[c] = logarithm(factor * (added + made[c]))
    return result


def unrivalled(
    const float[:, ::1] chance not None, Py_ssize_t reach, const double[::1] first not None, const double[::1] last not None
):
    """The share of each trace's weight that lies from the cell `first` to `last`.

    A cell weighs its chance times the sum within `reach` of it, and what lies outside the strip weighs its own square.
    """
    cdef Py_ssize_t n = chance.shape[0], cells = chance.shape[1], row, c
    if not (first.shape[0] == last.shape[0] == n and cells):
        raise ValueError("give some cells, and a first and a last for each trace")
    reach = min(max(reach, 0), cells)
    result = np.empty(n)
    cdef double[::1] out = result
    cdef float[::1] padded = np.zeros(cells + 2 * reach, np.float32), weight = np.empty(cells, np.float32)
    cdef double inside
    with nogil:
        for row in range(n):
            sum_windows(&chance[row, 0], cells, reach, &padded[0], &weight[0])
            inside = 0
            for c in range(cells):
                weight[c] *= chance[row, c]
            for c in range(cells):
                if first[row] <= c <= last[row]:
                    inside += weight[c]
            out[row] = inside / (total_of(&weight[0], cells) + (1.0 - total_of(&chance[row, 0], cells)) ** 2)
    return result


def up_to(const float[:, ::1] chance not None, const double[::1] last not None):
    """The sum of each trace's cells up to its `last`."""
    cdef Py_ssize_t n = chance.shape[0], cells = chance.shape[1], row
    if not (last.shape[0] == n and cells):
        raise ValueError("give some cells, and a last one for each trace")
    result = np.zeros(n)
    cdef double[::1] out = result
    for row in range(n):
        if last[row] >= 0:
            out[row] = total_of(&chance[row, 0], <Py_ssize_t> min(last[row] + 1, <double> cells))
    return result


def near_path(const float[:, ::1] chance not None, const int64_t[::1] path not None, Py_ssize_t reach):
    """The mean cell, the standard deviation and the total of the chance within `reach` of a path -> (3, traces).

    Each of those cells, in the strip or not, is given 1e-12 more, and is as wide as a cell.
    """
    cdef Py_ssize_t n = chance.shape[0], cells = chance.shape[1], row, k
    if path.shape[0] != n or not 0 <= reach < 2**16:
        raise ValueError("give a cell for each trace, and a reach under 2**16")
    result = np.empty((3, n))
    cdef double[:, ::1] out = result
    cdef double weight, total, mean, square
    for row in range(n):
        total = mean = square = 0
        for k in range(-reach, reach + 1):
            weight = 1e-12 + (chance[row, path[row] + k] if -k <= path[row] < cells - k else 0)
            total, mean, square = total + weight, mean + weight * k, square + weight * k * k
        mean /= total
        out[0, row] = path[row] + mean
        out[1, row] = sqrt(max(square / total - mean * mean, 0) + 1.0 / 12)
        out[2, row] = total
    return result
