"""The best path of an arrival through a gather, by dynamic programming over time and slope.

The inner loops run along time, without branches, so that the compiler vectorises them.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

import numpy as np

cdef extern from *:
    """
    typedef float* __restrict refrac_floats;
    typedef const float* __restrict refrac_const_floats;
    typedef unsigned char* __restrict refrac_bytes;
    """
    ctypedef float* floats "refrac_floats"
    ctypedef const float* const_floats "refrac_const_floats"
    ctypedef uint8_t* octets "refrac_bytes"

cdef float NEVER = -1e30

cdef enum Move:
    STRAIGHT, LATER, EARLIER, STEEPER, FLATTER, KINK, ENTER

ctypedef struct Costs:
    float jitter
    float bend
    float kink
    float enter


cdef inline void extend(
    Py_ssize_t count, const_floats evidence, const_floats same, const_floats flatter,
    const_floats steeper, const_floats any_slope, Costs costs, float entry, floats score, octets moves,
) noexcept nogil:
    cdef Py_ssize_t t
    cdef float best, trial
    cdef int32_t move
    for t in range(count):
        best = same[t]
        move = STRAIGHT
        trial = same[t - 1] - costs.jitter
        move = LATER if trial > best else move
        best = trial if trial > best else best
        trial = same[t + 1] - costs.jitter
        move = EARLIER if trial > best else move
        best = trial if trial > best else best
        trial = flatter[t] - costs.bend
        move = STEEPER if trial > best else move
        best = trial if trial > best else best
        trial = steeper[t] - costs.bend
        move = FLATTER if trial > best else move
        best = trial if trial > best else best
        trial = any_slope[t] - costs.kink
        move = KINK if trial > best else move
        best = trial if trial > best else best
        move = ENTER if entry > best else move
        best = entry if entry > best else best
        score[t] = best + evidence[t]
        moves[t] = <uint8_t> move


cdef inline void enter(
    Py_ssize_t start, Py_ssize_t stop, const_floats evidence, float entry, floats score, octets moves
) noexcept nogil:
    cdef Py_ssize_t t
    for t in range(start, stop):
        score[t] = entry + evidence[t]
        moves[t] = ENTER


cdef inline void keep_best(
    Py_ssize_t count, const_floats score, int32_t slope, floats best, int32_t* best_slope
) noexcept nogil:
    cdef Py_ssize_t t
    cdef float new, old
    cdef int32_t kept
    for t in range(count):
        new, old, kept = score[t], best[t], best_slope[t]
        best_slope[t] = slope if new > old else kept
        best[t] = new if new > old else old


def best_path(
    const float[:, ::1] evidence not None,
    const int64_t[::1] limits not None,
    const int32_t[:, ::1] shifts not None,
    float jitter_cost,
    float bend_cost,
    float kink_cost,
    float entry_cost,
):
    """The cell on each trace (-1 off the path) that maximises the evidence less the costs.

    evidence (n, cells); trace j may use its first limits[j] cells; along slope s the path moves
    shifts[j, s] cells from trace j - 1 to trace j. It pays to slip one cell (jitter), to take the
    next slope (bend) or any slope (kink), and to start (entry). It may stop anywhere, and start again.
    """
    cdef Py_ssize_t n = evidence.shape[0], cells = evidence.shape[1], slopes = shifts.shape[1]
    if limits.shape[0] != n or shifts.shape[0] != n or slopes < 1:
        raise ValueError("limits and shifts need one row a trace, and shifts at least one slope")
    result = np.full(n, -1, np.int64)
    if n == 0 or cells == 0:
        return result
    cdef int64_t[::1] path = result
    cdef int64_t[::1] stop = np.clip(limits, 0, cells)
    cdef int64_t[::1] first = np.concatenate([[0], np.cumsum(stop)])
    # A border of impossible states spares the inner loop its tests.
    cdef float[:, :, ::1] score = np.full((2, slopes + 2, cells + 2), NEVER, np.float32)
    cdef float[:, ::1] best = np.full((2, cells), NEVER, np.float32)
    cdef int32_t[:, ::1] best_slope = np.zeros((n, cells), np.int32)
    cdef uint8_t[::1] moves = np.empty(first[n] * slopes + 1, np.uint8)
    cdef int64_t[::1] ending = np.full(n, -1, np.int64)  # where stopping beats having stopped earlier
    cdef Costs costs = Costs(jitter_cost, bend_cost, kink_cost, entry_cost)
    cdef float off_path = 0, entry
    cdef Py_ssize_t j, s, t, now, old, count, previous = 0, shift, low, high
    cdef float* row
    cdef uint8_t* row_moves
    cdef uint8_t move

    with nogil:
        for j in range(n):
            now, old, count = j & 1, 1 - (j & 1), stop[j]
            entry = off_path - costs.enter
            for t in range(count):
                best[now, t] = NEVER
            for s in range(slopes):
                shift = shifts[j, s]
                low = min(max(shift, 0), count)
                high = max(min(previous + shift, count), low)
                row = &score[now, s + 1, 1]
                row_moves = &moves[first[j] * slopes + s * count]
                enter(0, low, &evidence[j, 0], entry, row, row_moves)
                enter(high, count, &evidence[j, 0], entry, row, row_moves)
                if high > low:
                    t = low - shift
                    extend(
                        high - low, &evidence[j, low], &score[old, s + 1, t + 1], &score[old, s, t + 1],
                        &score[old, s + 2, t + 1], &best[old, t], costs, entry, row + low, row_moves + low,
                    )
                row[count] = NEVER
                keep_best(count, row, <int32_t> s, &best[now, 0], &best_slope[j, 0])
            for t in range(count):
                if best[now, t] > off_path:
                    off_path = best[now, t]
                    ending[j] = t
            previous = count

        t = -1
        s = 0
        for j in range(n - 1, -1, -1):
            if t < 0 or t >= stop[j] or s < 0 or s >= slopes:
                t = ending[j]
                if t < 0:
                    continue
                s = best_slope[j, t]
            path[j] = t
            move = moves[first[j] * slopes + s * stop[j] + t]
            t -= shifts[j, s]
            if move == ENTER:
                t = -1
            elif move == LATER:
                t -= 1
            elif move == EARLIER:
                t += 1
            elif move == STEEPER:
                s -= 1
            elif move == FLATTER:
                s += 1
            elif move == KINK:
                s = best_slope[j - 1, t]
    return result
