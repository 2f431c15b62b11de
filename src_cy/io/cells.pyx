"""The cells of a table in UTF-8: where each lies, its number if it is plainly one, and its distinct texts."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport NAN
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcmp

import numpy as np

# As refrac_fast/io/tables/cells.py names them. EITHER is 1.234 or 1,234, which may also be a thousand and more.
cdef enum:
    EMPTY, WHOLE, POINT, COMMA, EITHER_POINT, EITHER_COMMA, OTHER

cdef enum:
    LONGEST_NUMBER = 63

# Up to here the powers of ten are exact, so one product or quotient with 15 digits is rounded correctly.
cdef double[23] POWERS
POWERS[:] = [float(f"1e{k}") for k in range(23)]


cdef inline bint is_digit(uint8_t c) noexcept nogil:
    return c'0' <= c <= c'9'


cdef inline bint is_blank(uint8_t c) noexcept nogil:
    return c == c' ' or c == c'\t'


cdef inline bint ends_line(uint8_t c) noexcept nogil:
    return c == c'\n' or c == c'\r'


cdef inline bint ends_cell(uint8_t c, uint8_t delimiter) noexcept nogil:
    return c == delimiter or ends_line(c) or (delimiter == c' ' and c == c'\t')


cdef bint is_comment(const uint8_t* text, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
    """A line that starts with #, unless that is a spreadsheet's error value, like #N/A or #DIV/0!."""
    while at < end and is_blank(text[at]):
        at += 1
    if at == end or text[at] != c'#':
        return False
    if at + 4 <= end and (memcmp(text + at, b"#N/A", 4) == 0 or memcmp(text + at, b"#N/D", 4) == 0):
        return False
    cdef Py_ssize_t k = at + 1
    while k < end and (c'A' <= text[k] <= c'Z' or text[k] == c'/' or text[k] == c'0'):
        k += 1
    return not (at + 1 < k < end and (text[k] == c'!' or text[k] == c'?'))


def split(const uint8_t[::1] data not None, uint8_t delimiter, Py_ssize_t width, Py_ssize_t most_rows):
    """The rows that are neither blank nor comments, as RFC 4180 splits them. A space stands for any run of blanks.

    Returns the trimmed cells' first and end bytes (width, rows, 2); each row's line, from 0; its number of
    cells up to the last that is filled, or -1 if a quote is left open; and whether a cell starts with a digit.
    A quoted cell keeps its quotes only if there is more to undo than those two.
    """
    cdef Py_ssize_t end = data.shape[0], at = 0, row = 0, column, first, last, closed
    if end >= 2**31 or width < 1 or most_rows < 0:
        raise ValueError("the text must be under 2 GiB, with one column or more")
    results = np.zeros((width, most_rows, 2), np.int32), *np.zeros((2, most_rows), np.int32), np.zeros(most_rows, np.uint8)
    cdef int32_t[:, :, ::1] spans = results[0]
    cdef int32_t[::1] lines = results[1], counts = results[2]
    cdef uint8_t[::1] numeric = results[3]
    cdef const uint8_t* text = &data[0] if end else NULL
    cdef int32_t line = 0
    cdef bint simple
    with nogil:
        while at < end and row < most_rows:
            column, lines[row] = 0, line
            if is_comment(text, at, end):
                while at < end and not ends_line(text[at]):
                    at += 1
            while at < end and not ends_line(text[at]):
                while at < end and is_blank(text[at]) and (text[at] != delimiter or delimiter == c' '):
                    at += 1
                first, closed, simple = at, -1, True
                if at < end and text[at] == c'"':
                    at += 1
                    while at < end and closed < 0:
                        if text[at] != c'"':
                            line += text[at] == c'\n' or (text[at] == c'\r' and at + 1 < end and text[at + 1] != c'\n')
                        elif at + 1 < end and text[at + 1] == c'"':
                            at, simple = at + 1, False
                        else:
                            closed = at
                        at += 1
                    if closed < 0:
                        counts[row] = -1
                        break
                while at < end and not ends_cell(text[at], delimiter):
                    at += 1
                last = at
                while last > first and is_blank(text[last - 1]):
                    last -= 1
                if last > first or delimiter != c' ':
                    if delimiter == c' ':  # here an empty pair of quotes is a cell
                        counts[row] = column + 1
                    if simple and closed == last - 1 and closed > first:
                        first, last = first + 1, last - 1
                    if last > first:
                        counts[row] = column + 1
                        numeric[row] |= is_digit(text[first]) or (text[first] == c'-' and last > first + 1 and is_digit(text[first + 1]))
                        if column < width:
                            spans[column, row, 0], spans[column, row, 1] = first, last
                    column += 1
                at += at < end and not ends_line(text[at])
            at += 1 + (at + 1 < end and text[at] == c'\r' and text[at + 1] == c'\n')
            line += 1
            row += counts[row] != 0
    return results[0][:, :row], results[1][:row], results[2][:row], results[3][:row].view(bool)


cdef uint8_t parse(const uint8_t* text, Py_ssize_t length, double* value) except 255:
    """The cell's kind. Its number goes to `value`, unless that is NULL."""
    if length == 0 or length > LONGEST_NUMBER:
        return OTHER if length else EMPTY
    cdef Py_ssize_t signs = text[0] == c'-' or text[0] == c'+', at = signs, mark = -1, digits = 0, decimals, power = 0
    cdef uint64_t mantissa = 0
    while at < length:
        if is_digit(text[at]):
            mantissa, digits = 10 * mantissa + (text[at] - c'0'), digits + 1
        elif mark < 0 and (text[at] == c'.' or text[at] == c','):
            mark = at
        else:
            break
        at += 1
    if digits == 0:
        return OTHER
    decimals = at - mark - 1 if mark >= 0 else 0
    cdef uint8_t kind = WHOLE if mark < 0 else POINT if text[mark] == c'.' else COMMA
    cdef bint downward
    if at < length:
        if (text[at] != c'e' and text[at] != c'E') or at + 1 == length:
            return OTHER
        downward = text[at + 1] == c'-'
        at += 1 + (downward or text[at + 1] == c'+')
        if not 1 <= length - at <= 2:
            return OTHER
        while at < length:
            if not is_digit(text[at]):
                return OTHER
            power, at = 10 * power + (text[at] - c'0'), at + 1
        power = -power if downward else power
    elif decimals == 3 and 1 <= mark - signs <= 3 and text[signs] != c'0':
        kind += EITHER_POINT - POINT
    if value == NULL:
        return kind
    power -= decimals
    cdef char[LONGEST_NUMBER + 1] copy
    if digits <= 15 and -22 <= power <= 22:
        value[0] = mantissa * POWERS[power] if power >= 0 else mantissa / POWERS[-power]
        value[0] = -value[0] if text[0] == c'-' else value[0]
    else:
        for at in range(length):
            copy[at] = c'.' if at == mark else text[at]
        copy[length] = 0
        value[0] = PyOS_string_to_double(copy, NULL, NULL)
    return kind


cdef const uint8_t* checked(const uint8_t[::1] data, const int32_t[:, :] spans) except NULL:
    cdef Py_ssize_t row
    if spans.shape[1] != 2:
        raise ValueError("a span is a first byte and an end")
    for row in range(spans.shape[0]):
        if not 0 <= spans[row, 0] <= spans[row, 1] <= data.shape[0]:
            raise ValueError("a span lies outside the text")
    return &data[0] if data.shape[0] else <const uint8_t*> b""


def numbers(const uint8_t[::1] data not None, const int32_t[:, :] spans not None, bint convert):
    """Each cell's kind, and with `convert` its number: NaN if it is empty, or not plainly a number."""
    cdef const uint8_t* text = checked(data, spans)
    results = np.empty(spans.shape[0], np.uint8), np.full(spans.shape[0] if convert else 0, NAN)
    cdef uint8_t[::1] kinds = results[0]
    cdef double[::1] values = results[1]
    cdef Py_ssize_t row
    for row in range(spans.shape[0]):
        kinds[row] = parse(text + spans[row, 0], spans[row, 1] - spans[row, 0], &values[row] if convert else NULL)
    return results


def distinct(const uint8_t[::1] data not None, const int32_t[:, :] spans not None):
    """The different cells as bytes, in order of first appearance, and each cell's place among them."""
    cdef const uint8_t* text = checked(data, spans)
    result = np.empty(spans.shape[0], np.int32)
    cdef int32_t[::1] codes = result
    cdef dict places = {}
    cdef Py_ssize_t row, length, before = -1
    for row in range(spans.shape[0]):
        length = spans[row, 1] - spans[row, 0]
        if length == before and memcmp(text + spans[row, 0], text + spans[row - 1, 0], length) == 0:
            codes[row] = codes[row - 1]
        else:
            codes[row] = places.setdefault(PyBytes_FromStringAndSize(<const char*> text + spans[row, 0], length), len(places))
        before = length
    return list(places), result
