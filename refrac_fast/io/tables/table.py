"""The one reader and writer of tables: any delimiter, title rows, units in the column names."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.io.tables.numbers import KM_PER_FOOT, MISSING, decimal_marks, parse_number
from refrac_fast.io.tables.text import is_legacy, read_lines

# Each unit as a column name spells it, and its size in km, s or km/s.
Units = Mapping[str, float]
LENGTH: Units = {"km": 1.0, "m": 1e-3, "ft": KM_PER_FOOT}
TIME: Units = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
VELOCITY: Units = {"km_s": 1.0, "m_s": 1e-3}
NO_UNIT: Units = {"": 1.0}
_ANY_UNIT = re.compile(rf"_({'|'.join([*VELOCITY, *LENGTH, *TIME, 'g_cm3', 'g_cc', 'kg_m3', 'deg'])})$")
# A spreadsheet takes a cell that starts with one of these for a formula, and this reader # for a comment.
_FORMULA = re.compile(r"'*[=+\-@#\t\r]")
# A spreadsheet's error value at the start of a row is a cell, not a comment.
_COMMENT = re.compile(r"\s*#(?!N/[AD]|[A-Z/0]+[!?])")
_MAX_TITLE_LINES = 200
# Full-width letters and digits, as East Asian keyboards type them.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SPACES = " "
_LEGACY_WARNING = "the text is not UTF-8 and is read as Windows-1252; save it as UTF-8 if names look wrong"


@dataclass(frozen=True)
class Table:
    """Cells by column, with the line of the file that each row came from."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    marks: set[str]
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def text(self, name: str) -> list[str] | None:
        cells = self.columns.get(name)
        if cells is None:
            return None
        return [cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell for cell in cells]

    def numbers(self, name: str, units: Units = NO_UNIT) -> FloatArray | None:
        """The column in km, s or km/s, NaN where a cell is empty. None if there is no such column."""
        spellings = {f"{name}_{unit}".rstrip("_"): size for unit, size in units.items()}
        found = [key for key in spellings if key in self.columns]
        if not found and name in self.columns:
            choices = " or ".join(list(spellings)[:3])
            raise InputError(f"{self.path}: the column '{name}' has no unit; rename it {choices}")
        if len(found) > 1:
            raise InputError(f"{self.path}: {' and '.join(found)} give the same thing; keep one")
        if not found:
            return None
        values = np.empty(len(self))
        for row, cell in enumerate(self.columns[found[0]]):
            try:
                values[row] = parse_number(cell, self.marks)
            except ValueError as error:
                raise self.error(row, f"{found[0]} '{cell[:40]}' {error}") from None
        size = spellings[found[0]]
        return values / round(1 / size) if math.log10(size).is_integer() else values * size

    def required(self, name: str, units: Units = NO_UNIT) -> FloatArray:
        values = self.numbers(name, units)
        if values is None:
            wanted = f"{name}_{next(iter(units))}".rstrip("_")
            raise InputError(f"{self.path}: there is no column {wanted} (found {', '.join(self.columns)}); add it")
        return values

    def depths(self, end: str) -> FloatArray | None:
        """Of the source or the receiver, positive down, from its z or its elevation."""
        elevation = self.numbers(f"{end}_elevation", LENGTH)
        return self.numbers(f"{end}_z", LENGTH) if elevation is None else 0 - elevation

    def counts(self, name: str) -> IntArray | None:
        """A column of whole numbers, 0 where a cell is empty."""
        values = self.numbers(name)
        if values is None:
            return None
        values = np.nan_to_num(values)
        wrong = np.flatnonzero((values != np.round(values)) | (values < 0) | (values > 2**53))
        if len(wrong):
            raise self.error(wrong[0], f"{name} is {values[wrong[0]]:g}; give a whole number, counting from 1")
        return values.astype(np.int64)


def read_table(path: Path, known: Collection[str], example: str) -> Table:
    """The table under the first line that names two of the `known` columns (units aside).

    `example` is a header to suggest when there is none.
    """
    lines = read_lines(path)
    start, delimiter, names = _find_header(path, lines, known, example)
    rows: list[list[str]] = []
    numbers = []
    for number, cells in _rows(path, lines, start + 1, delimiter):
        if not any(cell.lower() not in MISSING for cell in cells) or _is_repeat(cells, names):
            continue
        if not rows and _are_units(cells, names):
            names = [
                _name(f"{name} {unit}") if name == _quantity(name) else name
                for name, unit in zip_longest(names, cells, fillvalue="")
            ]
            continue
        if _name(cells[0]) in ("total", "sum", "mean", "average"):
            raise InputError(f"{path}, line {number}: this row looks like a summary, not data; delete it")
        # With spaces for a delimiter, nothing tells which cell of a short row is the absent one.
        if any(cells[len(names) :]) or (len(cells) < len(names) and delimiter == _SPACES):
            raise InputError(
                f"{path}, line {number}: {len(cells)} values under {len(names)} column names; "
                "write - for a missing value, and use semicolons between numbers with decimal commas"
            )
        rows.append(cells + [""] * (len(names) - len(cells)))
        numbers.append(number)
    if not rows:
        raise InputError(f"{path}: there are no rows under the column names; export the table again")
    columns = {name: [row[k] for row in rows] for k, name in enumerate(names) if name}
    used = [cells for name, cells in columns.items() if _quantity(name) in known]
    marks = decimal_marks(cell for cells in used for cell in cells)
    if not marks:
        commas = delimiter == ";" and any("," in cell for cells in used for cell in cells)
        marks = {"," if commas else "."}
    guessed = any(not cell.isascii() for cells in used for cell in cells) and is_legacy(path)
    return Table(path, columns, numbers, marks, (_LEGACY_WARNING,) * guessed)


def table_bytes(columns: Mapping[str, Iterable[str | float | None]]) -> bytes:
    """CSV in UTF-8. NaN and None become empty cells, and text cannot become a formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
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
    items = values.tolist() if isinstance(values, np.ndarray) else list(values)
    formatted = {value: _cell(value) for value in set(items)}
    return [formatted[value] for value in items]


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return "" if value is None or math.isnan(value) else f"{value + 0:.10g}"


def _name(cell: str) -> str:
    """'Offset (km)' -> 'offset_km'."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("μ", "u")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def _quantity(name: str) -> str:
    return _ANY_UNIT.sub("", name)


def _are_units(cells: list[str], names: list[str]) -> bool:
    """Whether a row under the names holds their units, and no numbers."""
    units = [_name(cell) for cell in cells[: len(names)]]
    return any(_ANY_UNIT.fullmatch(f"_{unit}") for unit in units) and not any(unit[:1].isdigit() for unit in units)


def _is_repeat(cells: list[str], names: list[str]) -> bool:
    """Whether a row repeats the header, as where two files were joined."""
    return cells[0][:1].isalpha() and _name(cells[0]) == names[0] and [_name(c) for c in cells] == names


def _find_header(path: Path, lines: list[str], known: Collection[str], example: str) -> tuple[int, str, list[str]]:
    fallback = None
    for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
        text = line.strip(" ").lstrip("#%")[:10_000]
        for delimiter in (",", ";", "\t", "|", _SPACES):
            if delimiter == _SPACES:
                cells = re.sub(r"\s+(?=[(\[])", "", text).split()
            else:
                cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
            names = [_name(cell) for cell in cells]
            if sum(_quantity(name) in known for name in names) < 2:
                continue
            twice = [name for name in names if _quantity(name) in known and names.count(name) > 1]
            if twice:
                raise InputError(f"{path}, line {index + 1}: the column {twice[0]} appears twice; keep one")
            if any(_ANY_UNIT.search(name) for name in names):
                return index, delimiter, names
            # A title such as "offset and time" names columns too: prefer a later line with units.
            fallback = fallback or (index, delimiter, names)
    if fallback is None:
        raise InputError(f"{path}: no line names the columns; start the table with a line like {example}")
    return fallback


def _rows(path: Path, lines: Sequence[str], start: int, delimiter: str) -> Iterable[tuple[int, list[str]]]:
    body = ["" if _COMMENT.match(line) else line for line in lines[start:]]
    if delimiter == _SPACES:
        body = [line.replace("\t", " ").strip() for line in body]
    reader = csv.reader((line + "\n" for line in body), delimiter=delimiter, skipinitialspace=True, strict=False)
    try:
        for cells in reader:
            yield start + reader.line_num, [cell.strip().translate(_NARROW) for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {start + reader.line_num}: {error}; check the quotes") from None
