"""The one reader and writer of tables: any delimiter, title rows, units in the column names."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray, TextArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.units import LENGTH, TIME, VELOCITY, Sizes
from refrac_fast.ensembles.progress import tracked
from refrac_fast.io.tables.cells import OTHER, BadCell, Codes, Column
from refrac_fast.io.tables.header import (
    ANY_UNIT,
    DEGREES,
    NO_UNIT,
    SPACES,
    Header,
    Known,
    column_name,
    find_header,
    quantity,
    usual_names,
)
from refrac_fast.io.tables.numbers import MISSING
from refrac_fast.io.tables.text import LEGACY_WARNING, LINE_END, first_lines, read_utf8
from refrac_fast.io.tables.workbook import is_workbook, read_sheets
from refrac_fast.kernels.io import _cells as kernel

__all__ = ["LENGTH", "TIME", "VELOCITY", "Sizes", "Table", "numeric_table_bytes", "read_table", "table_bytes"]

# A spreadsheet takes a cell that starts with one of these for a formula, and this reader # for a comment.
_FORMULA = re.compile(r"'*[=+\-@#\t\r]")
_SUMMARIES = ("total", "sum", "mean", "average")
# Every cell of a text column takes the room of its longest, so that has a limit.
MAX_CELL_CHARACTERS = 1000
# Tables are written so many rows at a time, since a cell takes ten times the room while it is a Python string.
_BLOCK_ROWS = 100_000


@dataclass(frozen=True)
class Table:
    """Cells by column, with the line of the file that each row came from.

    `unread` has the columns that hold something and have not been asked for, each with its name in the file.
    """

    path: Path
    columns: dict[str, Column]
    lines: Codes
    marks: set[str]
    notes: tuple[str, ...] = ()
    unread: dict[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Ask last: they name the columns that were not read."""
        names = ", ".join(name[:40] for name in self.unread.values())
        unused = f"the columns {names} are not used" if len(self.unread) > 1 else f"the column {names} is not used"
        return (*self.notes, unused) if self.unread else self.notes

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def ignore(self, *names: str) -> None:
        """Let columns that cannot change the answer go without a warning."""
        for name in names:
            self.unread.pop(name, None)

    def coded(self, name: str) -> tuple[list[str], Codes] | None:
        """A column's different texts, and each row's place among them."""
        if name not in self.columns:
            return None
        self.ignore(name)
        cells, codes = self.columns[name].distinct()
        for code, cell in enumerate(cells):
            if len(cell) > MAX_CELL_CHARACTERS:
                raise self.error(int(np.argmax(codes == code)), f"{name} is too long; check the quotes")
        # An accent may be stored apart from its letter, and a space as no-break; the first spelling stands for all.
        spellings: dict[str, str] = {}
        cells = [spellings.setdefault(unicodedata.normalize("NFC", cell).replace("\xa0", " "), cell) for cell in cells]
        return [cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell for cell in cells], codes

    def text(self, name: str) -> list[str] | None:
        coded = self.coded(name)
        return coded and [coded[0][code] for code in coded[1].tolist()]

    def labels(self, name: str, tidy: Callable[[str], str]) -> TextArray | str:
        """The column with `tidy` applied to each cell; one text if all are alike, or if there is no such column."""
        cells, codes = self.coded(name) or ([""], 0)
        return tidy(cells[0]) if len(cells) == 1 else np.array([tidy(cell) for cell in cells])[codes]

    def numbers(self, name: str, units: Sizes = NO_UNIT) -> FloatArray | None:
        """The column in km, s or km/s, NaN where a cell is empty. None if it is absent, or empty throughout."""
        values = self._numbers(name, units)
        return None if values is None or np.isnan(values).all() else values

    def required(self, name: str, units: Sizes = NO_UNIT) -> FloatArray:
        values = self._numbers(name, units)
        if values is None:
            wanted = f"{name}_{next(iter(units))}".rstrip("_")
            raise InputError(f"{self.path}: there is no column {wanted} (found {', '.join(self.columns)}); add it")
        return values

    def depths(self, end: str) -> FloatArray | None:
        """Of the source or the receiver, positive down, from its z or its elevation."""
        elevation = self.numbers(f"{end}_elevation", LENGTH)
        return self.numbers(f"{end}_z", LENGTH) if elevation is None else 0 - elevation

    def degrees(self, end: str) -> FloatArray:
        """Rows of longitude and latitude of the source or the receiver, NaN where they are not given."""
        place = np.full((len(self), 2), np.nan)
        for axis, (name, limit) in enumerate(((f"{end}_lon", 360), (f"{end}_lat", 90))):
            if (values := self.numbers(name, DEGREES)) is not None:
                if (np.abs(values) > limit).any():
                    raise self.error(int(np.argmax(np.abs(values) > limit)), f"{name} is out of range; give degrees")
                place[:, axis] = values
        return place

    def counts(self, name: str) -> IntArray | None:
        """A column of whole numbers, 0 where a cell is empty."""
        values = self.numbers(name)
        if values is None:
            return None
        values[np.isnan(values)] = 0
        wrong = np.flatnonzero((values != np.round(values)) | (values < 0) | (values > 2**53))
        if len(wrong):
            raise self.error(wrong[0], f"{name} is {values[wrong[0]]:g}; give a whole number, counting from 1")
        return values.astype(np.int64)

    def _numbers(self, name: str, units: Sizes) -> FloatArray | None:
        spellings = {f"{name}_{unit}".rstrip("_"): size for unit, size in units.items()}
        found = [key for key in spellings if key in self.columns]
        if not found and name in self.columns and not self.columns[name].is_empty():
            choices = " or ".join(list(spellings)[:3])
            raise InputError(f"{self.path}: the column '{name}' has no unit; rename it {choices}")
        if len(found) > 1:
            raise InputError(f"{self.path}: {' and '.join(found)} give the same thing; keep one")
        if not found:
            return None
        self.ignore(found[0])
        try:
            values = self.columns[found[0]].numbers(self.marks)
        except BadCell as error:
            raise self.error(error.args[0], f"{found[0]} {error.args[1]}") from None
        size = spellings[found[0]]
        if size < 1 and math.log10(size).is_integer():
            return np.divide(values, round(1 / size), out=values)
        return np.multiply(values, size, out=values)


def read_table(path: Path, known: Known | Iterable[str], example: str) -> Table:
    """The table under the first line that names two of the `known` columns (units aside), in text or a workbook.

    `example` is a header to suggest when there is none.
    """
    known = known if isinstance(known, Mapping) else dict.fromkeys(known, "")
    if is_workbook(path):
        sheets, guessed = read_sheets(path), False
    else:
        text, guessed = read_utf8(path)
        sheets = {"": text}
    headers = {name: header for name, text in sheets.items() if (header := find_header(path, first_lines(text), known))}
    if not headers:
        raise InputError(f"{path}: no line names the columns; start the table with a line like {example}")
    sheet, *others = headers
    names, cells, lines = _data_rows(path, sheets[sheet], headers[sheet])
    usual = usual_names(names, known)
    columns = {name: column for name, column in zip(usual, cells, strict=True) if name}
    used = [column for name, column in columns.items() if quantity(name) in known]
    notes = []
    if others:
        notes.append(f"the sheet '{sheet}' is read, and {', '.join(map(repr, others))} is not")
    if guessed and any(not cell.isascii() for column in used for cell in column[column.kinds() == OTHER].distinct()[0]):
        notes.append(LEGACY_WARNING)
    unread = {
        key or f"number {k + 1}": name or f"number {k + 1}"
        for k, (key, name) in enumerate(zip(usual, names, strict=True))
        if not cells[k].is_empty() and (name or k)  # a first column without a name counts the rows
    }
    return Table(path, columns, lines, _decimal_marks(used, headers[sheet].delimiter), tuple(notes), unread)


def table_bytes(columns: Mapping[str, Iterable[str | float | None]]) -> bytes:
    """CSV in UTF-8. NaN and None become empty cells, and text cannot become a formula."""
    whole = [values if isinstance(values, np.ndarray) else list(values) for values in columns.values()]
    count = max(map(len, whole), default=0)
    starts: Iterable[int] = range(0, count, _BLOCK_ROWS)
    if count > _BLOCK_ROWS:
        starts = tracked(starts, count, "rows", [min(_BLOCK_ROWS, count - start) for start in starts])
    blocks = (zip(*(_cells(values[start : start + _BLOCK_ROWS]) for values in whole), strict=True) for start in starts)
    return b"".join([_csv_lines([columns]), *map(_csv_lines, blocks)])


def _csv_lines(rows: Iterable[Iterable[str]]) -> bytes:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue().encode("utf-8", errors="replace")


def numeric_table_bytes(columns: Mapping[str, np.ndarray]) -> bytes:
    """As table_bytes for columns of numbers alone, and several times faster."""
    values = np.column_stack(list(columns.values()))
    row = ",".join(["%.10g"] * len(columns)) + "\n"
    blocks = np.split(values, range(4096, len(values), 4096))
    text = (((row * len(block)) % tuple(block.ravel().tolist())).replace("nan", "").encode() for block in blocks)
    return b"".join([",".join(columns).encode(), b"\n", *text])


def _cells(values: Iterable[str | float | None]) -> list[str]:
    """Most columns repeat a few values, so each is formatted once."""
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        numbers, codes = np.unique(values + 0, return_inverse=True)
        texts = (("%.10g," * len(numbers)) % tuple(numbers.tolist())).replace("nan", "").split(",")
        return np.array(texts, object)[codes].tolist()
    items = values.tolist() if isinstance(values, np.ndarray) else list(values)
    formatted = {value: _cell(value) for value in set(items)}
    return [formatted[value] for value in items]


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return "" if value is None or math.isnan(value) else f"{value + 0:.10g}"


def _data_rows(path: Path, text: bytes, header: Header) -> tuple[list[str], list[Column], Codes]:
    """The names, with any units from the row under them; the columns; and each row's line, from 1."""
    header_end = next(islice(LINE_END.finditer(text), header.line, None), None)
    body, names = memoryview(text)[header_end.end() if header_end else len(text) :], header.names
    most_rows = 1 + text.count(b"\n") + (text.count(b"\r") - text.count(b"\r\n") if b"\r" in text else 0)
    if most_rows * len(names) > 2 * len(text) + 2**24:
        raise InputError(f"{path}: it is mostly blank lines or absent cells; delete those, or the unused columns")
    spans, lines, counts, numeric = kernel.split(body, ord(header.delimiter), len(names), most_rows)
    lines += header.line + 2
    columns = [Column(body, each) for each in spans]
    names, kept = _without_wordy_rows(names, columns, ~numeric & (counts > 0) & (counts <= len(names)))

    def refuse(rows: BoolArray, problem: str) -> None:
        if (rows := rows & kept).any():
            raise InputError(f"{path}, line {lines[rows.argmax()]}: {problem.format(counts[rows.argmax()])}")

    refuse(counts < 0, "a quote is opened and never closed; check the quotes")
    refuse(_are_summaries(columns[0]), "this row looks like a summary, not data; delete it")
    # With spaces for a delimiter, nothing tells which cell of a short row is the absent one.
    refuse(
        counts != len(names) if header.delimiter == SPACES else counts > len(names),
        f"{{}} values under {len(names)} column names; "
        "write - for a missing value, and use semicolons between numbers with decimal commas",
    )
    if not kept.any():
        raise InputError(f"{path}: there are no rows under the column names; export the table again")
    rows = slice(None) if kept.all() else kept
    return names, [column[rows] for column in columns], lines[rows]


def _without_wordy_rows(names: list[str], columns: list[Column], wordy: BoolArray) -> tuple[list[str], BoolArray]:
    """Which rows are data. One without a number may be blank, give the units, or repeat the header."""
    kept, rows = np.full(len(wordy), True), np.flatnonzero(wordy)
    blank, repeat = np.full((2, len(rows)), True)
    for name, column in zip(names, columns, strict=True):
        cells, codes = column[rows].distinct()
        blank &= np.array([cell.lower() in MISSING for cell in cells], bool)[codes]
        repeat &= np.array([column_name(cell) == name for cell in cells], bool)[codes]
    kept[rows[blank | repeat]] = False
    if kept.any() and wordy[first := int(kept.argmax())]:
        units = [column_name(column.cell(first)) for column in columns]
        if any(ANY_UNIT.fullmatch(f"_{unit}") for unit in units) and not any(unit[:1].isdigit() for unit in units):
            kept[first] = False
            names = [
                column_name(f"{name} {unit}") if name == quantity(name) else name
                for name, unit in zip(names, units, strict=True)
            ]
    return names, kept


def _are_summaries(first: Column) -> BoolArray:
    rows = first.kinds() == OTHER
    cells, codes = first[rows].distinct()
    rows[rows] = np.array([column_name(cell) in _SUMMARIES for cell in cells], bool)[codes]
    return rows


def _decimal_marks(columns: list[Column], delimiter: str) -> set[str]:
    """Those that the cells show. If none does, a comma between semicolons is one."""
    found = [column.marks() for column in columns]
    commas = delimiter == ";" and any(has_comma for _, has_comma in found)
    return {mark for marks, _ in found for mark in marks} or {"," if commas else "."}
