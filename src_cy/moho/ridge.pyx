"""The ridge of evidence that a later arrival leaves near a trial curve."""

from libc.stdint cimport int8_t, int64_t

import numpy as np

cdef enum:
    LONGEST_STEP = 2


def follow(const float[:, ::1] evidence not None, double step_cost):
    """The column in each row that maximises the summed evidence, less `step_cost` × step² from row to row.

    A step is of two columns at most, and NaN counts as 0. Viterbi's algorithm.
    """
    cdef Py_ssize_t rows = evidence.shape[0], columns = evidence.shape[1], row, column, step, end = 0
    if not (rows and columns):
        raise ValueError("the evidence needs a row and a column at least")
    result = np.empty(rows, np.int64)
    cdef int64_t[::1] path = result
    cdef int8_t[:, ::1] came = np.zeros((rows, columns), np.int8)
    cdef double[:, ::1] total = np.zeros((rows + 1, columns))
    cdef double best, worth
    with nogil:
        for row in range(rows):
            for column in range(columns):
                best = total[row, column]
                for step in range(max(-LONGEST_STEP, -column), min(<Py_ssize_t> LONGEST_STEP, columns - 1 - column) + 1):
                    worth = total[row, column + step] - step_cost * step * step
                    if worth > best:
                        best, came[row, column] = worth, <int8_t> step
                worth = evidence[row, column]
                total[row + 1, column] = best + (worth if worth == worth else 0)
        for column in range(columns):
            if total[rows, column] > total[rows, end]:
                end = column
        for row in range(rows - 1, -1, -1):
            path[row] = end
            end += came[row, end]
    return result
