# Earliest times in one layer of a hung mesh, by shortest paths (Moser 1991), one SIMD lane a row.
#
# Refracted and wide-angle rays run away from their source in x. So the columns are swept outwards
# once, and each takes its times from those before it. No iteration is needed.

from lanes cimport LANES, choose, lanes, less, load, mask, root, splat, store

cdef extern from *:
    """
    /* Each edge's span in columns and in rows: many flat ones for turning rays, a few steep ones for the cover. */
    static const int REFRAC_ACROSS[] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 7, 7};
    static const int REFRAC_DOWN[] = {0, 1, -1, 2, -2, 3, -3, 4, -4, 6, -6, 8, -8, 1, -1, 3, -3, 1, -1, 2, -2, 1, -1, 1, -1};
    #define REFRAC_UNREACHED 1e30
    """
    const int* ACROSS "REFRAC_ACROSS"
    const int* DOWN "REFRAC_DOWN"
    const double UNREACHED "REFRAC_UNREACHED"

cdef enum:
    EDGES = 25
    # Every column has this many spare values on each side, so that a shifted vector can be read.
    MARGIN = 8
    # How a node was reached. Below these are the edges: first rightwards, then leftwards.
    FROM_ABOVE = 2 * EDGES
    FROM_BELOW = 2 * EDGES + 1
    SEEDED = 2 * EDGES + 2

# Node (j, i) is at [j * stride + i]. The cost of edge e from it is at [(j * EDGES + e) * padded + i].
ctypedef struct Layer:
    Py_ssize_t columns
    Py_ssize_t rows
    Py_ssize_t padded
    Py_ssize_t stride
    Py_ssize_t first_row
    double dx
    double* z
    double* slowness
    double* cost
    double* step_down

ctypedef struct Field:
    Layer* layer
    double* time
    double* way


cdef inline void cost_edges(Layer* layer) noexcept nogil:
    """Each edge's length times its mean slowness, sampled once in every cell that it crosses."""
    cdef Py_ssize_t j, i, e, k, pieces, part, at, near, stride = layer.stride
    cdef double across, down
    cdef const double* s
    cdef double* cost
    cdef lanes total, rise
    for j in range(layer.columns):
        at = j * stride
        for i in range(layer.rows - 1):
            layer.step_down[at + i] = (
                0.5 * (layer.z[at + i + 1] - layer.z[at + i]) * (layer.slowness[at + i] + layer.slowness[at + i + 1])
            )
        for e in range(EDGES):
            if j + ACROSS[e] >= layer.columns:
                continue
            pieces, cost = max(ACROSS[e], abs(DOWN[e])), layer.cost + (j * EDGES + e) * layer.padded
            for k in range(pieces):
                across, down = (k + 0.5) * ACROSS[e] / pieces, MARGIN + (k + 0.5) * DOWN[e] / pieces
                near = at + <Py_ssize_t> across * stride + <Py_ssize_t> down - MARGIN
                across, down = across - <Py_ssize_t> across, down - <Py_ssize_t> down
                for part in range(layer.padded // LANES):
                    s = layer.slowness + near + part * LANES
                    total = (1 - across) * ((1 - down) * load(s) + down * load(s + 1)) + across * (
                        (1 - down) * load(s + stride) + down * load(s + stride + 1)
                    )
                    store(cost + part * LANES, total + load(cost + part * LANES) if k else total)
            across = ACROSS[e] * layer.dx
            for part in range(layer.padded // LANES):
                i = part * LANES
                rise = load(layer.z + at + ACROSS[e] * stride + DOWN[e] + i) - load(layer.z + at + i)
                store(cost + i, load(cost + i) * (1.0 / pieces) * root(rise * rise + across * across))


cdef inline void clear(Field* field, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(low * field.layer.stride - MARGIN, (high + 1) * field.layer.stride - MARGIN):
        field.time[at], field.way[at] = UNREACHED, SEEDED


cdef inline void update_column(Field* field, Py_ssize_t j, bint rightwards, Py_ssize_t room) noexcept nogil:
    """From the `room` columns behind it, and then down and up the column itself."""
    cdef Layer* layer = field.layer
    cdef Py_ssize_t i, e, part, count = 0
    cdef const double* earlier[EDGES]
    cdef const double* cost[EDGES]
    cdef double* time = field.time + j * layer.stride
    cdef double* way = field.way + j * layer.stride
    cdef const double* step = layer.step_down + j * layer.stride
    cdef lanes best, came, trial
    cdef mask better
    while count < EDGES and ACROSS[count] <= room:
        e, count = count, count + 1
        if rightwards:
            earlier[e] = time - ACROSS[e] * layer.stride - DOWN[e]
            cost[e] = layer.cost + ((j - ACROSS[e]) * EDGES + e) * layer.padded - DOWN[e]
        else:
            earlier[e] = time + ACROSS[e] * layer.stride + DOWN[e]
            cost[e] = layer.cost + (j * EDGES + e) * layer.padded
    for part in range(layer.padded // LANES):
        i = part * LANES
        best, came = load(time + i), load(way + i)
        for e in range(count):
            trial = load(earlier[e] + i) + load(cost[e] + i)
            better = less(trial, best)
            best, came = choose(better, trial, best), choose(better, splat(e if rightwards else e + EDGES), came)
        store(time + i, best)
        store(way + i, came)
    for i in range(layer.rows, layer.padded):
        time[i] = UNREACHED
    for i in range(1, layer.rows):
        if time[i - 1] + step[i - 1] < time[i]:
            time[i], way[i] = time[i - 1] + step[i - 1], FROM_ABOVE
    for i in range(layer.rows - 2, -1, -1):
        if time[i + 1] + step[i] < time[i]:
            time[i], way[i] = time[i + 1] + step[i], FROM_BELOW


cdef inline void sweep(
    Field* field, Py_ssize_t centre, Py_ssize_t overlap, Py_ssize_t low, Py_ssize_t high
) noexcept nogil:
    """Spread the seeded times over the columns low to high. Near the centre a ray may run either way."""
    cdef Py_ssize_t j
    for j in range(max(centre - overlap, low), high + 1):
        update_column(field, j, True, j - low)
    for j in range(min(centre + overlap, high), low - 1, -1):
        update_column(field, j, False, high - j)


cdef inline bint step_back(const Field* field, Py_ssize_t* j, Py_ssize_t* i) noexcept nogil:
    """Move to the node from which (j, i) was reached; False at a seed."""
    cdef int way = <int> field.way[j[0] * field.layer.stride + i[0]], sign = 1 if way < EDGES else -1
    cdef Py_ssize_t column = j[0], row = i[0]
    if way == SEEDED:
        return False
    if way >= FROM_ABOVE:
        row += -1 if way == FROM_ABOVE else 1
    else:
        column, row = column - sign * ACROSS[way % EDGES], row - sign * DOWN[way % EDGES]
    if not (0 <= column < field.layer.columns and 0 <= row < field.layer.rows):
        return False
    j[0], i[0] = column, row
    return True
