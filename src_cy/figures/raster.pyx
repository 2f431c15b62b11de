"""Smooth lines, dots and wiggles on an image of palette indices.

Ink is a table (256, levels): ink[old, level] is the index that a pixel gets when so much of it is covered, from
none to all. Coordinates are in pixels from the image's top left corner, and whatever falls outside it is clipped.
"""

from libc.math cimport fabs, fmod, isfinite, sqrt

import numpy as np

ctypedef struct Pen:
    const unsigned char* table
    Py_ssize_t levels

ctypedef struct Range:
    Py_ssize_t start
    Py_ssize_t stop


cdef Pen pen_of(const unsigned char[:, ::1] ink) except *:
    if ink.shape[0] != 256 or ink.shape[1] < 2:
        raise ValueError("the ink must be (256, levels), with two levels or more")
    return Pen(&ink[0, 0], ink.shape[1])


cdef inline void mark(Pen pen, unsigned char* pixel, double cover) noexcept nogil:
    if cover > 0:
        pixel[0] = pen.table[pixel[0] * pen.levels + <Py_ssize_t> (min(cover, 1.0) * (pen.levels - 1) + 0.5)]


cdef inline Range touched(double low, double high, Py_ssize_t size) noexcept nogil:
    """The pixels that low to high reaches into; none for NaN."""
    if not (low <= high and low < size and high > 0):
        return Range(0, 0)
    return Range(<Py_ssize_t> max(low, 0.0), <Py_ssize_t> min(high + 1, <double> size))


cdef inline double overlap(double low, double high, Py_ssize_t pixel) noexcept nogil:
    return min(high, pixel + 1.0) - max(low, <double> pixel)


def paint(
    unsigned char[:, :] pixels not None, const unsigned char[:, ::1] ink not None,
    const unsigned char[:, :] cover not None, int left, int top,
):
    """Through a stencil, `cover`, which runs from 0 to 255 and has its corner at (left, top)."""
    cdef Pen pen = pen_of(ink)
    cdef Range rows = touched(top, top + cover.shape[0] - 0.5, pixels.shape[0])
    cdef Range columns = touched(left, left + cover.shape[1] - 0.5, pixels.shape[1])
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(rows.start, rows.stop):
            for j in range(columns.start, columns.stop):
                mark(pen, &pixels[i, j], cover[i - top, j - left] * (1 / 255.0))


def dots(
    unsigned char[:, :] pixels not None, const unsigned char[:, ::1] ink not None, const double[::1] x not None,
    const double[::1] y not None, double radius, double opacity,
):
    """A disc at each point."""
    cdef Pen pen = pen_of(ink)
    if x.shape[0] != y.shape[0]:
        raise ValueError("x and y must be equally long")
    cdef Py_ssize_t k, i, j
    cdef Range rows, columns
    cdef double dx, dy
    with nogil:
        for k in range(x.shape[0]):
            rows = touched(y[k] - radius, y[k] + radius, pixels.shape[0])
            columns = touched(x[k] - radius, x[k] + radius, pixels.shape[1])
            for i in range(rows.start, rows.stop):
                for j in range(columns.start, columns.stop):
                    dx, dy = j + 0.5 - x[k], i + 0.5 - y[k]
                    mark(pen, &pixels[i, j], opacity * min(radius + 0.5 - sqrt(dx * dx + dy * dy), 1.0))


def line(
    unsigned char[:, :] pixels not None, const unsigned char[:, ::1] ink not None, const double[::1] x not None,
    const double[::1] y not None, double width, double dash, double gap,
):
    """Through the points, broken at any that is not finite. It is dashed if `gap` is positive."""
    cdef Pen pen = pen_of(ink)
    if x.shape[0] != y.shape[0]:
        raise ValueError("x and y must be equally long")
    # Segments overlap at their joints, so their cover is gathered first, and laid on in a second round.
    cdef unsigned char[:, ::1] cover = np.zeros((pixels.shape[0], pixels.shape[1]), np.uint8)
    cdef Py_ssize_t k, i, j, laying
    cdef Range rows, columns
    cdef double reach = width / 2 + 0.5, run, length, ux, uy, dx, dy, along, share
    with nogil:
        for laying in range(2):
            run = 0
            for k in range(x.shape[0] - 1):
                ux, uy = x[k + 1] - x[k], y[k + 1] - y[k]
                length = sqrt(ux * ux + uy * uy)
                if not (length > 0 and isfinite(length)):
                    continue
                ux, uy = ux / length, uy / length
                rows = touched(min(y[k], y[k + 1]) - reach, max(y[k], y[k + 1]) + reach, pixels.shape[0])
                columns = touched(min(x[k], x[k + 1]) - reach, max(x[k], x[k + 1]) + reach, pixels.shape[1])
                for i in range(rows.start, rows.stop):
                    for j in range(columns.start, columns.stop):
                        if laying:
                            mark(pen, &pixels[i, j], cover[i, j] * (1 / 255.0))
                            cover[i, j] = 0
                            continue
                        dx, dy = j + 0.5 - x[k], i + 0.5 - y[k]
                        along = min(max(dx * ux + dy * uy, 0.0), length)
                        dx, dy = dx - along * ux, dy - along * uy
                        share = min(reach - sqrt(dx * dx + dy * dy), 1.0)
                        if share > 0 and gap > 0:
                            along = fmod(run + along + 0.5, dash + gap)
                            share *= min(along, dash + 1 - along, 1.0)
                        if 0 < share <= 1:
                            cover[i, j] = max(cover[i, j], <unsigned char> (255 * share))
                run += length


def spans(
    unsigned char[:, :] pixels not None, const unsigned char[:, ::1] ink not None, const double[::1] low not None,
    const double[::1] high not None, double opacity,
):
    """Each row of pixels from x = low to high."""
    cdef Pen pen = pen_of(ink)
    if not low.shape[0] == high.shape[0] == pixels.shape[0]:
        raise ValueError("low and high need one value a row of pixels")
    cdef Py_ssize_t i, j
    cdef Range columns
    with nogil:
        for i in range(pixels.shape[0]):
            columns = touched(low[i], high[i], pixels.shape[1])
            for j in range(columns.start, columns.stop):
                mark(pen, &pixels[i, j], opacity * overlap(low[i], high[i], j))


def wiggles(
    unsigned char[:, :] pixels not None, const unsigned char[:, ::1] ink not None, const double[::1] rest not None,
    const double[:, ::1] swing not None, double width, double fill,
):
    """Upright traces at x = rest + swing, whose lobes to the right are filled with the opacity `fill`.

    `swing` is (traces, 2 rows + 1): at the top and the middle of each row of pixels, and at the last one's bottom.
    """
    cdef Pen pen = pen_of(ink)
    if swing.shape[0] != rest.shape[0] or swing.shape[1] != 2 * pixels.shape[0] + 1:
        raise ValueError("swing must be (traces, 2 rows + 1), and rest one a trace")
    cdef Py_ssize_t k, i, j
    cdef Range columns
    cdef double above, middle, below, low, high, length
    with nogil:
        for k in range(rest.shape[0]):
            for i in range(pixels.shape[0]):
                above, middle, below = swing[k, 2 * i], swing[k, 2 * i + 1], swing[k, 2 * i + 2]
                high = rest[k] + (above + 2 * middle + below) / 4
                columns = touched(rest[k], high, pixels.shape[1])
                for j in range(columns.start, columns.stop):
                    mark(pen, &pixels[i, j], fill * overlap(rest[k], high, j))
                # The ink of the line's length in this row, spread evenly over the columns that it crosses.
                length = fabs(middle - above) + fabs(below - middle)
                low, high = rest[k] + min(above, middle, below) - 0.5, rest[k] + max(above, middle, below) + 0.5
                length = width * sqrt(1 + length * length) / (high - low)
                columns = touched(low, high, pixels.shape[1])
                for j in range(columns.start, columns.stop):
                    mark(pen, &pixels[i, j], length * overlap(low, high, j))
