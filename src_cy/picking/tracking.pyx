# Built once for each instruction set.
"""The best path of an arrival through a gather, by dynamic programming over time and slope.

A state's score counts from that of a path which starts on its trace. That bounds it, so it fits
16 bits, and a score of zero or less is never worth continuing. The inner loop runs along time in
whole blocks, without branches, so that the compiler vectorises it. No moves are kept: the way
back works them out again from the scores.
"""

from libc.math cimport lrint, rint
from libc.stdint cimport int16_t, int32_t, int64_t
from libc.string cimport memcpy, memset

import numpy as np

cdef extern from *:
    """
    typedef short* __restrict refrac_scores;
    typedef const short* __restrict refrac_const_scores;
    """
    ctypedef int16_t* scores "refrac_scores"
    ctypedef const int16_t* const_scores "refrac_const_scores"

cdef enum:
    BLOCK = 16
    # No evidence or cost is larger. Scores then lie from -2 to 2 times this, and no sum overflows.
    LARGEST = 8000

ctypedef struct Costs:
    int16_t jitter
    int16_t bend
    int16_t kink
    int16_t enter

# One trace's scores. Each slope has a row of `width` cells, of which the last at least is unused,
# and then a block of zeros. So reading up to a block past either end of a row finds no path.
ctypedef struct Trace:
    int16_t* rows
    Py_ssize_t width
    Py_ssize_t slopes


cdef inline int16_t larger(int16_t a, int16_t b) noexcept nogil:
    return a if a > b else b


cdef inline int16_t* row(Trace trace, Py_ssize_t slope) noexcept nogil:
    return trace.rows + min(max(slope, 0), trace.slopes - 1) * (trace.width + BLOCK)


cdef inline int16_t score_at(Trace trace, Py_ssize_t slope, Py_ssize_t cell) noexcept nogil:
    return row(trace, slope)[cell] if 0 <= cell < trace.width else 0


cdef inline Py_ssize_t best_slope(Trace trace, Py_ssize_t cell) noexcept nogil:
    cdef Py_ssize_t slope, best = 0
    for slope in range(trace.slopes):
        if score_at(trace, slope, cell) > score_at(trace, best, cell):
            best = slope
    return best


cdef inline void extend(
    Py_ssize_t blocks, const_scores evidence, const_scores same, const_scores flatter, const_scores steeper,
    const_scores any_slope, Costs costs, int16_t gain, scores score, scores best,
) noexcept nogil:
    cdef Py_ssize_t t
    cdef int16_t value
    for t in range(blocks * BLOCK):
        value = larger(same[t], larger(same[t - 1], same[t + 1]) - costs.jitter)
        value = larger(value, larger(flatter[t], steeper[t]) - costs.bend)
        value = larger(value, any_slope[t] - costs.kink)
        value = larger(value - gain, 0) + evidence[t]
        score[t] = value
        best[t] = larger(best[t], value)


cdef void advance(
    Trace old, const int16_t* old_best, Trace new, int16_t* best, const int16_t* evidence, const int32_t* shifts,
    Costs costs, int16_t gain,
) noexcept nogil:
    """The scores of the next trace, on which a new path starts `gain` higher; and their best over the slopes."""
    cdef Py_ssize_t s, t, low, high, source
    cdef int16_t* score
    for t in range(new.width):
        best[t] = evidence[t]
    memset(best + new.width, 0, BLOCK * sizeof(int16_t))
    for s in range(new.slopes):
        score = row(new, s)
        # Only the blocks from `low` to `high` can be reached from the old trace.
        low = min(max(<Py_ssize_t> shifts[s] - 1, 0) // BLOCK * BLOCK, new.width)
        high = max(min((old.width + shifts[s] + BLOCK - 1) // BLOCK * BLOCK, new.width), low) if old.width else low
        for t in range(low):
            score[t] = evidence[t]
        if high > low:
            source = low - shifts[s]
            extend(
                (high - low) // BLOCK, evidence + low, row(old, s) + source, row(old, s - 1) + source,
                row(old, s + 1) + source, old_best + source, costs, gain, score + low, best + low,
            )
        for t in range(high, new.width):
            score[t] = evidence[t]
        memset(score + new.width, 0, BLOCK * sizeof(int16_t))


cdef int step_back(Trace old, Costs costs, Py_ssize_t* slope, Py_ssize_t* cell) noexcept nogil:
    """Move to the best predecessor of the state that goes straight on from (slope, cell), and give its worth."""
    cdef Py_ssize_t s = slope[0], t = cell[0], k
    cdef Py_ssize_t[6] slopes = [s, s, s, max(s - 1, 0), min(s + 1, old.slopes - 1), best_slope(old, t)]
    cdef Py_ssize_t[6] cells = [t, t - 1, t + 1, t, t, t]
    cdef int[6] cost = [0, costs.jitter, costs.jitter, costs.bend, costs.bend, costs.kink]
    cdef int worth, best = 0
    for k in range(6):
        worth = score_at(old, slopes[k], cells[k]) - cost[k]
        if worth > best:
            best, slope[0], cell[0] = worth, slopes[k], cells[k]
    return best


cdef inline int16_t whole_cost(double cost) noexcept nogil:
    return <int16_t> lrint(min(cost, <double> LARGEST)) if cost > 0 else 0


cdef inline int16_t whole_evidence(float value) noexcept nogil:
    value = value if value > -2 * LARGEST else -2 * LARGEST
    value = value if value < LARGEST else LARGEST
    return <int16_t> (<int32_t> (value + <float> (2 * LARGEST + 0.5)) - 2 * LARGEST)


cdef float greatest(const float* values, Py_ssize_t count) noexcept nogil:
    """Or 0, if that is more. Positive floats are ordered as their bits are, and integers vectorise."""
    cdef int32_t bits, most = 0
    cdef float found
    cdef Py_ssize_t k
    for k in range(count):
        memcpy(&bits, values + k, 4)
        most = bits if bits > most else most
    memcpy(&found, &most, 4)
    return found


def moveouts(
    const double[::1] reach not None, const double[::1] start not None, const double[::1] slopes not None, int most
):
    """The shifts for `best_path` along the lines cell = slope × reach - start, within ±most -> (traces, slopes)."""
    cdef Py_ssize_t n = reach.shape[0], j, s
    if start.shape[0] != n or most < 0:
        raise ValueError("give a start for each trace, and a limit that is not negative")
    result = np.zeros((n, slopes.shape[0]), np.int32)
    cdef int32_t[:, ::1] shifts = result
    cdef double shift
    for j in range(1, n):
        for s in range(slopes.shape[0]):
            shift = rint(slopes[s] * reach[j] - start[j]) - rint(slopes[s] * reach[j - 1] - start[j - 1])
            shifts[j, s] = most if shift > most else <int32_t> shift if shift > -most else -most
    return result


def best_path(
    const float[:, ::1] evidence not None,
    const int64_t[::1] limits not None,
    const int32_t[:, ::1] shifts not None,
    double jitter_cost,
    double bend_cost,
    double kink_cost,
    double entry_cost,
):
    """The cell on each trace (-1 off the path) that maximises the evidence less the costs.

    evidence (n, cells); trace j may use its first limits[j] cells; along slope s the path moves
    shifts[j, s] cells from trace j - 1 to trace j. It pays to slip one cell (jitter), to take the
    next slope (bend) or any slope (kink), and to start (entry). It may stop anywhere, and start again.
    Values are rounded to 1/8000 of the entry cost or the largest evidence, whichever is more.
    """
    cdef Py_ssize_t n = evidence.shape[0], cells = evidence.shape[1], slopes = shifts.shape[1]
    if limits.shape[0] != n or shifts.shape[0] != n or slopes < 1:
        raise ValueError("limits and shifts need one row a trace, and shifts at least one slope")
    result = np.full(n, -1, np.int64)
    if n == 0 or cells == 0:
        return result
    cdef float scale = LARGEST / max(entry_cost, <double> greatest(&evidence[0, 0], n * cells), 1e-9)
    cdef Costs costs = Costs(
        whole_cost(scale * jitter_cost), whole_cost(scale * bend_cost), whole_cost(scale * kink_cost),
        whole_cost(scale * entry_cost),
    )
    cdef int64_t[:, ::1] table = np.empty((4, n + 1), np.int64)
    cdef int64_t[::1] path = result
    cdef int64_t* count = &table[0, 0]
    cdef int64_t* width = &table[1, 0]
    cdef int64_t* first = &table[2, 0]
    cdef int64_t* ending = &table[3, 0]  # where stopping beats having stopped earlier
    cdef Py_ssize_t j, s = 0, t
    first[0] = 2 * BLOCK
    for j in range(n):
        count[j], ending[j] = min(max(limits[j], 0), cells), -1
        width[j] = (count[j] // BLOCK + 1) * BLOCK
        first[j + 1] = first[j] + (width[j] + BLOCK) * slopes
    cdef int16_t[::1] memory = np.empty(first[n] + BLOCK, np.int16)
    cdef int16_t[:, ::1] work = np.zeros((3, cells + 4 * BLOCK), np.int16)
    cdef int16_t[::1] gain = np.zeros(n + 1, np.int16)
    cdef int16_t* base = &memory[0]
    cdef int16_t* rounded = &work[2, 0]
    cdef int16_t* best
    cdef const float* given
    cdef int16_t top
    cdef Trace old, new

    with nogil:
        base += (-(<size_t> base) // sizeof(int16_t)) % BLOCK  # rows then start on a whole vector
        memset(base, 0, 2 * BLOCK * sizeof(int16_t))
        old = Trace(base, 0, slopes)
        for j in range(n):
            new, best, given = Trace(base + first[j], width[j], slopes), &work[j & 1, 2 * BLOCK], &evidence[j, 0]
            for t in range(count[j]):
                rounded[t] = whole_evidence(scale * given[t])
            for t in range(count[j], new.width):
                rounded[t] = -2 * LARGEST
            advance(old, &work[1 - (j & 1), 2 * BLOCK], new, best, rounded, &shifts[j, 0], costs, gain[j])
            top = 0
            for t in range(new.width):
                top = larger(top, best[t])
            if top > costs.enter:
                gain[j + 1], t = top - costs.enter, 0
                while best[t] != top:
                    t += 1
                ending[j] = t
            old = new

        t = -1
        for j in range(n - 1, -1, -1):
            if t < 0:
                t = ending[j]
                if t < 0:
                    continue
                s = best_slope(Trace(base + first[j], width[j], slopes), t)
            path[j] = t
            t -= shifts[j, s]
            if j == 0 or step_back(Trace(base + first[j - 1], width[j - 1], slopes), costs, &s, &t) <= gain[j]:
                t = -1
    return result
