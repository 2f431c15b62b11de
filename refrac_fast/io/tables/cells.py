"""A column of a table, left in the file's bytes until it is asked for as numbers or as text.

A kernel reads the cells that are plainly numbers. The rest go to numbers.py, each distinct one once.
"""

import csv
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import FloatArray
from refrac_fast.io.tables.numbers import decimal_marks, parse_number
from refrac_fast.kernels.io import _cells

# The kinds of cell. EITHER is 1.234 or 1,234: a decimal fraction, or a thousand and more.
EMPTY, WHOLE, POINT, COMMA, EITHER_POINT, EITHER_COMMA, OTHER = range(7)
# Full-width letters and digits, as East Asian keyboards type them.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
Codes = NDArray[np.int32]


class BadCell(ValueError):
    """The arguments are the row, and what is wrong there."""


@dataclass(frozen=True)
class Column:
    """`spans` has each cell's first and end byte in `data`."""

    data: memoryview
    spans: Codes

    def __getitem__(self, rows: np.ndarray | slice) -> "Column":
        return Column(self.data, self.spans[rows])

    def cell(self, row: int) -> str:
        return _decoded(bytes(self.data[slice(*self.spans[row])]))

    def is_empty(self) -> bool:
        return not self.spans[:, 1].any()

    def kinds(self) -> NDArray[np.uint8]:
        return _cells.numbers(self.data, self.spans, False)[0]

    def distinct(self) -> tuple[list[str], Codes]:
        """The different texts, and each cell's place among them."""
        cells, codes = _cells.distinct(self.data, self.spans)
        return [_decoded(cell) for cell in cells], codes

    def marks(self) -> tuple[set[str], bool]:
        """The marks that some cell can only be using as its decimal mark, and whether a number may hold a comma."""
        kinds = self.kinds()
        others = self[kinds == OTHER].distinct()[0]
        plain = {mark for mark, kind in ((".", POINT), (",", COMMA)) if (kinds == kind).any()}
        return plain | decimal_marks(others), (kinds == EITHER_COMMA).any() or any("," in cell for cell in others)

    def numbers(self, marks: set[str]) -> FloatArray:
        """NaN where a value is missing. `marks` are the decimal marks that the table uses."""
        kinds, values = _cells.numbers(self.data, self.spans, True)
        doubtful = kinds == OTHER
        for mark, kind in ((".", EITHER_POINT), (",", EITHER_COMMA)):
            if marks != {mark}:
                doubtful |= kinds == kind
        rows = np.flatnonzero(doubtful)
        cells, codes = self[rows].distinct()
        parsed = np.empty(len(cells))
        for code, cell in enumerate(cells):
            try:
                parsed[code] = parse_number(cell, marks)
            except ValueError as error:
                raise BadCell(rows[np.argmax(codes == code)], f"'{cell[:40]}' {error}") from None
        values[rows] = parsed[codes]
        return values


def _decoded(cell: bytes) -> str:
    text = cell.decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith('"') and len(text) < csv.field_size_limit():
        text = "\x1f".join(next(csv.reader([text], delimiter="\x1f")))
    return text.strip().translate(_NARROW)
