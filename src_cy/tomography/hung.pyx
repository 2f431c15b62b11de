# Built once for each instruction set.
"""Refracted and reflected rays in a mesh that hangs from the surface and has the Moho as a row.

Shortest paths (sweeps.pxd) find each ray's branch, and bending (bending.pxd) its time. A reflection
takes two sweeps: down through the crust, and up from the times on the Moho. A wave through the mantle
takes a third between them. Water has one velocity, so it is crossed in one straight leg.
"""

from libc.math cimport ceil, fabs, isfinite, sqrt
from libc.stdint cimport int64_t, uint8_t, uintptr_t

from bending cimport FIXED, FREE, ON_ROW, Cells, Vertex, bend, length_around, measure
from lanes cimport LANES, lanes, splat
from sweeps cimport EDGES, MARGIN, UNREACHED, Field, Layer, clear, cost_edges, step_back, sweep

import numpy as np

cdef enum:
    # The waves, as refrac_fast/tomography/hung/rays.py numbers them.
    CRUSTAL = 0
    REFLECTED = 1
    MANTLE = 2
    FIRST = 3
    # The fields of one origin.
    DOWN_FIELD = 0
    REFLECTED_FIELD = 1
    MANTLE_FIELD = 2
    RETURN_FIELD = 3
    # An end in the ground is linked to the nodes within so many columns and rows.
    LINK_COLUMNS = 2
    LINK_ROWS = 3

# An end in the water is linked to the sea floor out to this many water depths: 72° from the vertical.
cdef double WATER_REACH = 3.0
# A ray has a vertex about every so many columns, and in every row.
cdef double VERTEX_COLUMNS = 2.5

# A place in the mesh; `lift` is positive for one in the water, which lies that far above row 0.
ctypedef struct End:
    double u
    double w
    double lift

ctypedef struct Link:
    Py_ssize_t column
    Py_ssize_t row
    double time


cdef class Tracer:
    """The mesh, with the time along each of its edges.

    z, slowness: (columns, rows). Rows 0 to crust_rows - 1 are the crust's, from the surface to the Moho. Any
    others are the mantle's, from the Moho again downwards. One tracer serves one thread at a time.
    """

    cdef Layer layers[2]
    cdef Field fields[4]
    cdef Cells cells
    cdef Vertex* ray
    cdef Link* links
    cdef End* path
    cdef Py_ssize_t most_vertices, most_points, overlap
    cdef double water_slowness
    cdef bint has_mantle
    cdef list memory

    def __cinit__(
        self, const double[:, ::1] z not None, const double[:, ::1] slowness not None, Py_ssize_t crust_rows,
        double dx, double water_slowness,
    ):
        cdef Py_ssize_t columns = z.shape[0], rows = z.shape[1], k
        if slowness.shape[0] != columns or slowness.shape[1] != rows or columns < 2:
            raise ValueError("z and slowness must both be (columns, rows), with two columns or more")
        if not 2 <= crust_rows <= rows or rows - crust_rows == 1:
            raise ValueError("the crust needs two rows or more, and so does a mantle")
        depth, slow = np.asarray(z), np.asarray(slowness)
        gaps = np.diff(depth, axis=1)
        gaps[:, crust_rows - 1 : crust_rows] = 1
        if not all(1e-9 < values.min() and values.max() < 1e9 for values in (gaps, slow, np.array([dx, water_slowness]))):
            raise ValueError("rows must descend, and slownesses and the spacing must be positive and finite")
        self.memory, self.water_slowness, self.has_mantle = [], water_slowness, rows > crust_rows
        self.add_layer(&self.layers[0], z, slowness, 0, crust_rows, dx)
        if self.has_mantle:
            self.add_layer(&self.layers[1], z, slowness, crust_rows, rows - crust_rows, dx)
        for k in range(4 if self.has_mantle else 2):
            self.fields[k].layer = &self.layers[k == MANTLE_FIELD]
            self.fields[k].time = self.nodes(self.fields[k].layer)
            self.fields[k].way = self.nodes(self.fields[k].layer)
        self.cells = Cells(columns, rows, self.cell_terms(z, slowness))
        # A steep reflection from a dipping Moho may start away from its receiver, by about a third of the depth.
        cdef double thickness = np.mean(depth[:, crust_rows - 1] - depth[:, 0])
        self.overlap = 2 + <Py_ssize_t> min(thickness / (3 * dx), columns)
        self.most_points = 2 * (columns + 2 * rows)
        self.most_vertices = <Py_ssize_t> (columns / VERTEX_COLUMNS) + 4 * rows + 16
        self.ray = <Vertex*> self.allocate((self.most_vertices + 1) * sizeof(Vertex))
        self.links = <Link*> self.allocate((columns + 4 * LINK_COLUMNS * LINK_ROWS) * sizeof(Link))
        self.path = <End*> self.allocate((self.most_points + 2) * sizeof(End))

    cdef void* allocate(self, Py_ssize_t size) except NULL:
        """Zeroed memory, aligned for the widest vector, that lives as long as the tracer."""
        cdef uint8_t[::1] block = np.zeros(size + 64, np.uint8)
        self.memory.append(block)
        return <void*> ((<uintptr_t> &block[0] + 63) // 64 * 64)

    cdef double* nodes(self, const Layer* layer) except NULL:
        return <double*> self.allocate(((layer.columns + 1) * layer.stride + 2 * MARGIN) * sizeof(double)) + MARGIN

    cdef int add_layer(
        self, Layer* layer, const double[:, ::1] z, const double[:, ::1] slowness, Py_ssize_t first, Py_ssize_t rows,
        double dx,
    ) except -1:
        cdef Py_ssize_t j, i, padded = (rows + LANES - 1) // LANES * LANES
        layer[0] = Layer(z.shape[0], rows, padded, padded + 2 * MARGIN, first, dx, NULL, NULL, NULL, NULL)
        layer.z, layer.slowness, layer.step_down = self.nodes(layer), self.nodes(layer), self.nodes(layer)
        layer.cost = <double*> self.allocate((layer.columns * EDGES * padded + 2 * MARGIN) * sizeof(double)) + MARGIN
        with nogil:
            for j in range(layer.columns):
                for i in range(rows):
                    layer.z[j * layer.stride + i] = z[j, first + i]
                    layer.slowness[j * layer.stride + i] = slowness[j, first + i]
            cost_edges(layer)
        return 0

    cdef double* cell_terms(self, const double[:, ::1] z, const double[:, ::1] slowness) except NULL:
        cdef Py_ssize_t rows = z.shape[1], j, i, k
        cdef double* terms = <double*> self.allocate(8 * z.shape[0] * rows * sizeof(double))
        cdef const double* corner
        cdef double* cell
        with nogil:
            for j in range(z.shape[0] - 1):
                for i in range(rows - 1):
                    for k in range(2):
                        corner, cell = &slowness[j, i] if k else &z[j, i], terms + 8 * (j * rows + i) + 4 * k
                        cell[0], cell[1], cell[2] = corner[0], corner[rows] - corner[0], corner[1] - corner[0]
                        cell[3] = corner[rows + 1] - corner[rows] - corner[1] + corner[0]
        return terms

    cdef Py_ssize_t link(self, End end, Py_ssize_t low, Py_ssize_t high) noexcept nogil:
        """Straight legs from an end to the crust's nodes near it, within the columns low to high."""
        cdef Layer* crust = &self.layers[0]
        cdef Py_ssize_t column = min(<Py_ssize_t> end.u, crust.columns - 2), row = min(<Py_ssize_t> end.w, crust.rows - 2)
        cdef const double* t = self.cells.terms + 8 * (column * self.cells.rows + row)
        cdef double u = end.u - column, w = end.w - row, x, rise, slowness
        cdef double z = t[0] + t[1] * u + (t[2] + t[3] * u) * w - end.lift, own = t[4] + t[5] * u + (t[6] + t[7] * u) * w
        cdef Py_ssize_t reach = self.reach(end), count = 0, j, i
        for j in range(max(column + 1 - reach, low), min(column + reach, high) + 1):
            for i in range(max(row + 1 - LINK_ROWS, 0), 1 if end.lift > 0 else min(row + 1 + LINK_ROWS, crust.rows)):
                x, rise = (j - end.u) * crust.dx, crust.z[j * crust.stride + i] - z
                slowness = self.water_slowness if end.lift > 0 else 0.5 * (own + crust.slowness[j * crust.stride + i])
                self.links[count] = Link(j, i, slowness * sqrt(x * x + rise * rise))
                count += 1
        return count

    cdef inline Py_ssize_t reach(self, End end) noexcept nogil:
        return LINK_COLUMNS + <Py_ssize_t> min(WATER_REACH * end.lift / self.layers[0].dx, self.cells.columns)

    cdef void carry(
        self, int source, int target, Py_ssize_t centre, Py_ssize_t low, Py_ssize_t high
    ) noexcept nogil:
        """Start a field from another's times on the Moho, and sweep it."""
        cdef Field* old = &self.fields[source]
        cdef Field* new = &self.fields[target]
        cdef Py_ssize_t j
        clear(new, low, high)
        for j in range(low, high + 1):
            new.time[j * new.layer.stride + self.moho_row(target)] = old.time[j * old.layer.stride + self.moho_row(source)]
        sweep(new, centre, self.overlap, low, high)

    cdef inline Py_ssize_t moho_row(self, int field) noexcept nogil:
        return 0 if field == MANTLE_FIELD else self.layers[0].rows - 1

    cdef void solve(self, End origin, Py_ssize_t low, Py_ssize_t high, bint reflected, bint mantle) noexcept nogil:
        cdef Field* down = &self.fields[DOWN_FIELD]
        cdef Py_ssize_t k, centre = <Py_ssize_t> origin.u
        clear(down, low, high)
        for k in range(self.link(origin, low, high)):
            down.time[self.links[k].column * down.layer.stride + self.links[k].row] = self.links[k].time
        sweep(down, centre, self.overlap, low, high)
        if reflected:
            self.carry(DOWN_FIELD, REFLECTED_FIELD, centre, low, high)
        if mantle:
            self.carry(DOWN_FIELD, MANTLE_FIELD, centre, low, high)
            self.carry(MANTLE_FIELD, RETURN_FIELD, centre, low, high)

    cdef Link earliest(self, int field, Py_ssize_t links) noexcept nogil:
        """The linked node through which the field's wave arrives first, and that time."""
        cdef Link best = Link(self.links[0].column, self.links[0].row, 2 * UNREACHED)
        cdef Link* link
        cdef Py_ssize_t k
        cdef double time
        for k in range(links):
            link = self.links + k
            time = link.time + self.fields[field].time[link.column * self.layers[0].stride + link.row]
            if time < best.time:
                best = Link(link.column, link.row, time)
        return best

    cdef inline void put(
        self, Py_ssize_t k, Py_ssize_t lane, End place, const Layer* layer, int freedom, double own, double before
    ) noexcept nogil:
        """Vertex k of one lane's ray. The segment before it is water if neither end has a share in it."""
        cdef Vertex* v = self.ray + k
        (<double*> &v.u)[lane], (<double*> &v.w)[lane], (<double*> &v.lift)[lane] = place.u, place.w, place.lift
        (<double*> &v.top)[lane], (<double*> &v.bottom)[lane] = layer.first_row, layer.first_row + layer.rows - 1
        (<double*> &v.freedom)[lane], (<double*> &v.own)[lane], (<double*> &v.before)[lane] = freedom, own, before
        (<double*> &v.water)[lane] = self.water_slowness if own + before == 0 else 0

    cdef Py_ssize_t add_leg(
        self, Py_ssize_t count, Py_ssize_t lane, Py_ssize_t points, const Layer* layer, int end_freedom
    ) noexcept nogil:
        """Vertices evenly along the points of `path`, whose first is the last vertex so far."""
        cdef End* path = self.path
        cdef bint mantle = layer.first_row > 0
        cdef Py_ssize_t k, at = 0, pieces
        cdef double share
        # `lift` is spare within the ground, and holds the way come so far.
        path[0].lift = 0
        for k in range(1, points):
            path[k].lift = path[k - 1].lift + 1e-9 + max(
                fabs(path[k].u - path[k - 1].u) / VERTEX_COLUMNS, fabs(path[k].w - path[k - 1].w) * (0.5 if mantle else 1)
            )
        # Each leg leaves room for the fewest vertices of those that may follow.
        pieces = max(min(<Py_ssize_t> ceil(path[points - 1].lift), self.most_vertices - count - 8), 2)
        for k in range(1, pieces):
            share = path[points - 1].lift * k / pieces
            while at < points - 2 and path[at + 1].lift < share:
                at += 1
            share = (share - path[at].lift) / (path[at + 1].lift - path[at].lift)
            self.put(
                count + k - 1, lane,
                End(
                    path[at].u + share * (path[at + 1].u - path[at].u),
                    path[at].w + share * (path[at + 1].w - path[at].w) + layer.first_row, 0,
                ),
                layer, FREE, 1 if mantle and k == 1 else 0.5, 0 if mantle and k == 1 else 0.5,
            )
        # A vertex on the Moho belongs to the crust, so a segment in the mantle takes no slowness from it.
        self.put(
            count + pieces - 1, lane, End(path[points - 1].u, self.layers[0].rows - 1 if mantle else path[points - 1].w, 0),
            &self.layers[0], end_freedom, 0 if mantle else 0.5, 1 if mantle else 0.5,
        )
        return count + pieces

    cdef Py_ssize_t follow(self, Py_ssize_t lane, End target, Link node, int field, End origin) noexcept nogil:
        """One lane's ray, from the target back through the fields to the origin; gives its number of vertices."""
        cdef Layer* crust = &self.layers[0]
        cdef Py_ssize_t count = 1, points = 0, j = node.column, i = node.row
        cdef bint buried_start = not target.lift > 0, buried_end
        self.put(0, lane, target, crust, FIXED, 0, 0)
        if buried_start:
            self.path[0], points = target, 1
        else:
            self.put(1, lane, End(j, 0, 0), crust, ON_ROW, 0, 0)
            count = 2
        while True:
            # A node next to an end may lie behind it, so it is passed over.
            if not (points == 1 and buried_start and is_beside(target, j, i)):
                self.path[points], points = End(j, i, 0), points + 1
            while points < self.most_points and step_back(&self.fields[field], &j, &i):
                self.path[points], points = End(j, i, 0), points + 1
            buried_end = field == DOWN_FIELD and not origin.lift > 0
            if buried_end:
                points -= points > 1 and is_beside(origin, j, i)
                self.path[points], points = origin, points + 1
            elif points == 1 and buried_start:
                self.path[1], points = End(j, i, 0), 2
            if points > 1:
                count = self.add_leg(count, lane, points, self.fields[field].layer, FIXED if buried_end else ON_ROW)
            if field == DOWN_FIELD:
                break
            field = MANTLE_FIELD if field == RETURN_FIELD else DOWN_FIELD
            i, points, buried_start = self.moho_row(field), 0, False
        if not buried_end:
            self.put(count, lane, origin, crust, FIXED, 0, 0)
            count += 1
        return count

    cdef void pad(self, Py_ssize_t lane, Py_ssize_t count, Py_ssize_t longest, End origin) noexcept nogil:
        """Shorter rays wait at their origin, in segments that take no time."""
        cdef Py_ssize_t k
        for k in range(count, longest + 1):
            self.put(k, lane, origin, &self.layers[0], FIXED, 0, 0)
            (<double*> &self.ray[k].water)[lane] = 0

    cdef void describe(self, Py_ssize_t lane, Py_ssize_t count, double[:, ::1] out, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t k
        cdef Vertex* v
        cdef lanes length, by_depth
        for k in range(count):
            v = self.ray + k
            length, by_depth = length_around(v), v.slowness * v.along_z - (v + 1).slowness * (v + 1).along_z
            out[0, first + k], out[1, first + k] = (<double*> &v.u)[lane], (<double*> &v.w)[lane]
            out[2, first + k], out[3, first + k] = (<double*> &v.z)[lane], (<double*> &length)[lane]
            out[4, first + k] = (<double*> &length)[lane] * (<double*> &v.s)[lane]
            out[5, first + k] = (<double*> &by_depth)[lane] if 0 < k < count - 1 else 0

    cdef int check_ends(self, const double[:, ::1] ends) except -1:
        cdef Py_ssize_t k
        if ends.shape[1] != 3:
            raise ValueError("ends must be rows of column, row and height in the water")
        for k in range(ends.shape[0]):
            if not (0 <= ends[k, 0] <= self.cells.columns - 1 and 0 <= ends[k, 1] <= self.layers[0].rows - 1):
                raise ValueError(f"the end at column {ends[k, 0]} and row {ends[k, 1]} is outside the crust")
            if not (0 <= ends[k, 2] < 1e9 and ends[k, 2] * ends[k, 1] == 0):
                raise ValueError("an end in the water has a positive height above row 0")
        return 0

    def trace(
        self, const double[:, ::1] origins not None, const int64_t[::1] origin_of not None,
        const double[:, ::1] targets not None, const int64_t[::1] waves not None, const double[::1] stretch not None,
        int steps, bint keep,
    ):
        """Each ray's time, the wave that it turned out to be, where its vertices start, and the vertices.

        Ends are rows of (column, row, height in the water). Rays of one origin should follow each other.
        `stretch` multiplies a ray's horizontal distances. `steps` is the most bending steps.
        With `keep`, the vertices are columns of: u, w, z, the length and the time that belong to the vertex,
        and the derivative of the ray's time by its depth. They run from the target to the origin.
        """
        cdef Py_ssize_t count = targets.shape[0], first = 0, stop, k, lane, group, low, high, longest, links, used = 0
        self.check_ends(origins)
        self.check_ends(targets)
        if origin_of.shape[0] != count or waves.shape[0] != count or stretch.shape[0] != count or not 0 <= steps < 100:
            raise ValueError("each target needs an origin, a wave and a stretch, and bending 0 to 99 steps")
        for k in range(count):
            if not (0 <= origin_of[k] < origins.shape[0] and stretch[k] > 0 and isfinite(stretch[k])):
                raise ValueError(f"ray {k} has no origin, or no positive stretch")
            if not CRUSTAL <= waves[k] <= (FIRST if self.has_mantle else REFLECTED):
                raise ValueError(f"the mesh has no wave {waves[k]}")
        times, found, starts = np.empty(count), np.empty(count, np.int64), np.zeros(count + 1, np.int64)
        vertices = np.empty((6, count * self.most_vertices * keep))
        cdef double[::1] time = times
        cdef int64_t[::1] wave = found, start = starts
        cdef double[:, ::1] out = vertices
        cdef const End* ends = <const End*> &targets[0, 0] if count else NULL
        cdef Py_ssize_t counts[8]
        cdef End origin
        cdef Link node, other
        cdef lanes dx, best
        cdef bint reflected, mantle
        cdef int field
        with nogil:
            while first < count:
                origin = (<const End*> &origins[0, 0])[origin_of[first]]
                low, high = <Py_ssize_t> origin.u - self.reach(origin), <Py_ssize_t> origin.u + self.reach(origin)
                stop, reflected, mantle = first, False, False
                while stop < count and origin_of[stop] == origin_of[first]:
                    low, high = min(low, <Py_ssize_t> ends[stop].u), max(high, <Py_ssize_t> ends[stop].u)
                    reflected, mantle = reflected or waves[stop] == REFLECTED, mantle or waves[stop] >= MANTLE
                    stop += 1
                low, high = max(low - self.overlap, 0), min(high + self.overlap, self.cells.columns - 1)
                self.solve(origin, low, high, reflected, mantle)
                for group in range((stop - first + LANES - 1) // LANES):
                    longest = 0
                    for lane in range(LANES):
                        k = min(first + group * LANES + lane, stop - 1)
                        links = self.link(ends[k], low, high)
                        field = RETURN_FIELD if waves[k] >= MANTLE else REFLECTED_FIELD if waves[k] == REFLECTED else DOWN_FIELD
                        node, wave[k] = self.earliest(field, links), min(waves[k], MANTLE)
                        if waves[k] == FIRST:
                            other = self.earliest(DOWN_FIELD, links)
                            if other.time <= node.time:
                                node, field, wave[k] = other, DOWN_FIELD, CRUSTAL
                        counts[lane] = self.follow(lane, ends[k], node, field, origin)
                        longest = max(longest, counts[lane])
                        (<double*> &dx)[lane] = self.layers[0].dx * stretch[k]
                    for lane in range(LANES):
                        self.pad(lane, counts[lane], longest, origin)
                    best = bend(&self.cells, self.ray, longest, dx, steps)
                    if keep:
                        measure(&self.cells, self.ray, longest, dx)
                    for lane in range(min(<Py_ssize_t> LANES, stop - first - group * LANES)):
                        k = first + group * LANES + lane
                        time[k] = (<double*> &best)[lane]
                        if keep:
                            self.describe(lane, counts[lane], out, used)
                            used += counts[lane]
                            start[k + 1] = used
                first = stop
        return times, found, starts, vertices[:, :used]


cdef inline bint is_beside(End end, Py_ssize_t column, Py_ssize_t row) noexcept nogil:
    return fabs(column - end.u) < 1 and fabs(row - end.w) < 1
