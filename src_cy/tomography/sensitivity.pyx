# Built once for each instruction set.
"""Values along rays, shared out among the nodes of a grid: the rows of a Jacobian."""

from libc.stdint cimport int64_t

from bending cimport whole_part
from lanes cimport LANES, choose, lanes, less, load_some, splat

import numpy as np


def share_out(
    const int64_t[::1] starts not None, const double[::1] row not None, const double[::1] column not None,
    const double[::1] value not None, Py_ssize_t rows, Py_ssize_t columns,
):
    """(rays, rows, columns) in float32: each vertex's value, added bilinearly to the four nodes around it.

    Ray k has the vertices starts[k] to starts[k + 1]. `row` and `column` are their places, in nodes.
    """
    cdef Py_ssize_t count = starts.shape[0] - 1, k, part, first, left, lane
    if count < 0 or not (2 <= rows < 2**15 and 2 <= columns < 2**15):
        raise ValueError("the grid needs 2 to 32767 rows and columns, and the rays a start")
    if row.shape[0] != value.shape[0] or column.shape[0] != value.shape[0]:
        raise ValueError("each value needs a row and a column")
    for k in range(count):
        if not 0 <= starts[k] <= starts[k + 1] <= value.shape[0]:
            raise ValueError("the starts must ascend, within the vertices")
    result = np.zeros((count, rows, columns), np.float32)
    cdef float[:, :, ::1] out = result
    cdef float* node
    cdef lanes zero = splat(0), u, w, j, i, index, upper, lower
    cdef lanes share[4]
    with nogil:
        for k in range(count):
            for part in range((starts[k + 1] - starts[k] + LANES - 1) // LANES):
                first = starts[k] + part * LANES
                left = starts[k + 1] - first
                u, w, upper = load_some(&column[first], left), load_some(&row[first], left), load_some(&value[first], left)
                j, i = whole_part(u, zero, splat(columns - 2)), whole_part(w, zero, splat(rows - 2))
                index = i * splat(columns) + j
                index = choose(less(zero, index), index, zero)
                lower = upper * (w - i)
                upper = upper - lower
                share[1], share[3] = upper * (u - j), lower * (u - j)
                share[0], share[2] = upper - share[1], lower - share[3]
                for lane in range(min(<Py_ssize_t> LANES, left)):
                    node = &out[k, 0, 0] + <Py_ssize_t> (<double*> &index)[lane]
                    node[0] += <float> (<double*> &share[0])[lane]
                    node[1] += <float> (<double*> &share[1])[lane]
                    node[columns] += <float> (<double*> &share[2])[lane]
                    node[columns + 1] += <float> (<double*> &share[3])[lane]
    return result


def project(const float[:, :, ::1] matrices not None, const float[:, ::1] down not None, const float[:, ::1] along not None):
    """(matrices, terms) in float32: Σ matrix[i, j] × down[i, term] × along[j, term], over the rows i and columns j.

    A ray touches few nodes, so the zeros are passed over.
    """
    cdef Py_ssize_t rows = down.shape[0], columns = along.shape[0], terms = down.shape[1], k, i, j, term
    if matrices.shape[1] != rows or matrices.shape[2] != columns or along.shape[1] != terms or not terms:
        raise ValueError("down must be (rows, terms) and along (columns, terms), with one term or more")
    result = np.zeros((matrices.shape[0], terms), np.float32)
    cdef float[:, ::1] out = result
    cdef float[::1] column = np.zeros(terms, np.float32)
    cdef float value
    cdef bint touched
    with nogil:
        for k in range(matrices.shape[0]):
            for j in range(columns):
                touched = False
                for i in range(rows):
                    value = matrices[k, i, j]
                    if value != 0:
                        touched = True
                        for term in range(terms):
                            column[term] += value * down[i, term]
                if touched:
                    for term in range(terms):
                        out[k, term] += column[term] * along[j, term]
                        column[term] = 0
    return result
