"""The picks file as rows of cells, so that what the editor does not understand is written back."""

import hashlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.io.picks.formats import read_picks
from refrac_fast.io.picks.table import KNOWN_COLUMNS
from refrac_fast.io.tables.header import column_name, quantity
from refrac_fast.io.tables.numbers import parse_number
from refrac_fast.io.tables.table import TIME, Table, read_table, table_bytes
from refrac_fast.io.tables.text import read_lines

# A row's cells by column, in km and s. None is an empty cell. A row is never changed, only replaced.
Row = dict[str, Any]

_POSITIONS = ("source_x_km", "receiver_x_km", "offset_km")
_DEPTHS = ("source_z_km", "receiver_z_km")
_COLUMNS = ("file", "shot", "trace", *_POSITIONS, "phase", "time_s", "sigma_s", "snr", "status", *_DEPTHS)
# What read_picks takes in, under any name and unit, and is written back as _COLUMNS. Positions on a map become
# positions along the line, so their y would be misread beside those.
_REWRITTEN = {quantity(name) for name in _COLUMNS} | {
    f"{end}_{part}" for end in ("source", "receiver") for part in ("y", "elevation")
}


@dataclass(frozen=True)
class Sheet:
    """`picks` and `rows` hold the same rows. `headings` has the user's own columns, as they spelt them.

    `plain` says that writing the rows back loses nothing: no title, comment, other unit or delimiter.
    A file without depths is given none, since its other rows would then seem to lie at the datum.
    """

    picks: Picks
    rows: list[Row]
    headings: dict[str, str]
    metres: bool = False
    plain: bool = True
    may_have_depths: bool = True

    def to_bytes(self, rows: Sequence[Row]) -> bytes:
        """Other rows, under this sheet's columns."""
        has_depths = self.may_have_depths and any(row[name] for row in rows for name in _DEPTHS)
        columns: dict[str, list[Any]] = {}
        for name in _COLUMNS:
            if name in _DEPTHS and not has_depths:
                continue
            if self.metres and name.endswith("_km"):
                columns[name.removesuffix("km") + "m"] = [1000 * row[name] for row in rows]
            else:
                columns[name] = [row[name] for row in rows]
        for name, heading in (self.headings | {"origin": "origin"}).items():
            columns[heading] = [row.get(name) for row in rows]
        return table_bytes(columns)


def rows_of(picks: Picks) -> list[Row]:
    columns = {name: getattr(picks, name).tolist() for name in _COLUMNS}
    columns["trace"] = [number or None for number in columns["trace"]]
    for name in ("time_s", "sigma_s", "snr"):
        columns[name] = [None if math.isnan(value) else value for value in columns[name]]
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def read_sheet(path: Path) -> Sheet:
    """Empty if there is no such file yet."""
    if not path.exists():
        return Sheet(Picks([], []), [], {})
    picks, table = read_picks(path), read_cells(path)
    rows = rows_of(picks)
    # Picks has no time where the status sets one aside, but the file must keep it.
    for name in ("time", "sigma"):
        values = table.numbers(name, TIME)
        for row, value in zip(rows, [] if values is None else values.tolist(), strict=False):
            if row[f"{name}_s"] is None and not math.isnan(value):
                row[f"{name}_s"] = value
    own = [name for name in table.columns if name != "origin" and quantity(name) not in _REWRITTEN]
    for name in (*own, "origin"):
        for row, cell in zip(rows, table.text(name) or [], strict=False):
            row[name] = _kept(cell, table)
    lines = [line for line in read_lines(path) if line.strip()]
    spelt = _spellings(lines[: table.lines[0] - 1])
    usual = {*_COLUMNS, *(name.replace("_km", "_m") for name in _COLUMNS), *own, "origin"}
    return Sheet(
        picks,
        rows,
        {name: spelt.get(name, name) for name in own},
        metres=any(name in table.columns for name in ("offset_m", "receiver_x_m")),
        plain=len(lines) == len(rows) + 1 and lines[0].split(",") == list(table.columns) and {*table.columns} <= usual,
        may_have_depths=any(table.depths(end) is not None for end in ("source", "receiver")),
    )


def read_cells(path: Path) -> Table:
    return read_table(path, KNOWN_COLUMNS, "offset_km,time_s")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def fingerprint(path: Path) -> str:
    """Changes whenever the file's content does. Empty if there is no file."""
    try:
        return digest(path.read_bytes())
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path and permissions") from None


def _kept(cell: str, table: Table) -> str | float | None:
    """A cell stays text, but for a signed number, which as text would be guarded like a formula."""
    if cell.startswith(("-", "+")):
        try:
            number = parse_number(cell, table.marks)
        except ValueError:
            return cell
        return None if math.isnan(number) else number
    return cell or None


def _spellings(lines: Sequence[str]) -> dict[str, str]:
    """'Picked by' for picked_by, from the lines above the first row."""
    cells = [cell.strip(' "') for line in lines for cell in re.split(r"[,;\t|]", line)]
    return {column_name(cell): cell for cell in cells if cell[:1].isalnum()}
