"""Geometry files: positions, and shot times, that override the waveform files' headers."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PureWindowsPath

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.io.tables.header import end_columns
from refrac_fast.io.tables.table import LENGTH, Table, read_table
from refrac_fast.io.waveforms.compressed import plain_name
from refrac_fast.io.waveforms.headers import Headers, unknown

_ENDS = ("source", "receiver")
_KNOWN = dict.fromkeys(("file", "trace", "station", "shot", "shot_time"), "") | {"offset": "distance"} | end_columns()


@dataclass(frozen=True)
class Geometry:
    """`rows` finds a table row by (file, trace, station); a part that the row leaves open is empty."""

    path: Path
    rows: dict[tuple[str, int, str], int]
    source: FloatArray
    receiver: FloatArray
    geographic: bool
    offset_km: FloatArray
    source_z_km: FloatArray | None
    receiver_z_km: FloatArray | None
    shot_time_s: FloatArray
    warnings: tuple[str, ...]

    def apply(self, headers: Headers) -> None:
        """Replace the headers' positions with this file's."""
        found = np.array([self._find(headers, row) for row in range(len(headers))])
        used = headers.rows()
        if (found[used] < 0).any():
            absent = used[found[used] < 0]
            station = headers.stations and headers.stations[absent[0]]
            raise InputError(
                f"{self.path}: no row matches trace {absent[0] + 1}{f' (station {station})' if station else ''} "
                f"of {headers.path}, and {len(absent) - 1} more are missing; add a row for every trace"
            )
        if np.isfinite(self.receiver).any() or np.isfinite(self.offset_km).any():
            headers.source, headers.receiver = self.source[found], self.receiver[found]
            headers.geographic, headers.offset_km, headers.doubt = self.geographic, self.offset_km[found], ""
            headers.placed_by_user = True
            headers.notes.append(f"positions: from {self.path.name}")
        headers.warnings += [f"{self.path.name}: {warning}" for warning in self.warnings]
        if self.source_z_km is not None:
            headers.source_z_km, headers.source_surface_z_km = self.source_z_km[found], None
        if self.receiver_z_km is not None:
            headers.receiver_z_km, headers.receiver_surface_z_km = self.receiver_z_km[found], None
        timed = np.isfinite(self.shot_time_s[found[used]])
        if timed.all():
            set_shot_time(headers, self.shot_time_s[found])
        elif timed.any():
            headers.warnings.append(f"{self.path.name}: shot_time is not used, since {(~timed).sum()} traces have none")

    def _find(self, headers: Headers, row: int) -> int:
        station = headers.stations[row].lower() if headers.stations else ""
        name = Path(headers.path).name.lower()
        places = [(name, row + 1), (plain_name(name), row + 1), ("", row + 1)]
        if headers.members:
            member = headers.members[row]
            places.insert(0, (member.lower(), row + 1 - headers.members.index(member)))
        for file, trace in places:
            for key in ((file, trace, station), (file, trace, ""), (file, 0, station), (file, 0, "")):
                if key in self.rows:
                    return self.rows[key]
        return -1


def set_shot_time(headers: Headers, shot_time_s: FloatArray | float) -> None:
    if headers.clock_s is None:
        hint = " (a SEG-Y file's is read with --dialect usgs or passcal)" * headers.format.startswith("SEG-Y")
        headers.warnings.append(f"the shot time is not used, since the traces have no clock time{hint}")
        return
    headers.start_s = (headers.clock_s - shot_time_s).round(6)
    headers.notes[:] = [note for note in headers.notes if not note.startswith("times:")]
    headers.notes.append("times: each trace's start less the given shot time")
    headers.warnings[:] = [warning for warning in headers.warnings if "origin time" not in warning]


def read_geometry(path: Path) -> Geometry:
    table = read_table(path, _KNOWN, "file,trace,source_x_km,receiver_x_km")
    offset = table.numbers("offset", LENGTH)
    degrees = [table.degrees(end) for end in _ENDS]
    geographic = any(np.isfinite(place).any() for place in degrees)
    source, receiver = degrees if geographic else (_planar(table, end) for end in _ENDS)
    placed = np.isfinite(np.hstack([source, receiver])).all(axis=1)
    if offset is not None:
        placed |= np.isfinite(offset)
    times = _shot_times(table)
    if not placed.all() and (placed.any() or np.isfinite(receiver).any() or not np.isfinite(times).all()):
        raise table.error(
            int(np.argmin(placed)),
            "the position is incomplete; give source_x_km and receiver_x_km, or offset_km, "
            "or source_lat, source_lon, receiver_lat and receiver_lon",
        )
    depths = [table.depths(end) for end in _ENDS]
    offset = unknown(len(table)) if offset is None else offset
    rows = _index(table)
    table.ignore("shot")
    return Geometry(path, rows, source, receiver, geographic, offset, depths[0], depths[1], times, table.warnings)


def _index(table: Table) -> dict[tuple[str, int, str], int]:
    files, traces, stations = table.text("file"), table.counts("trace"), table.text("station")
    if files is None and traces is None and stations is None:
        raise InputError(f"{table.path}: nothing says which trace a row is for; add file and trace, or station")
    rows: dict[tuple[str, int, str], int] = {}
    for row in range(len(table)):
        key = (
            PureWindowsPath(files[row]).name.lower() if files else "",
            0 if traces is None else int(traces[row]),
            stations[row].lower() if stations and (traces is None or not traces[row]) else "",
        )
        earlier = rows.setdefault(key, row)
        if earlier != row and any(column.cell(earlier) != column.cell(row) for column in table.columns.values()):
            raise table.error(row, f"line {table.lines[earlier]} is for the same trace; keep one of them")
    return rows


def _planar(table: Table, end: str) -> FloatArray:
    x, y = table.numbers(f"{end}_x", LENGTH), table.numbers(f"{end}_y", LENGTH)
    return unknown(len(table), 2) if x is None else np.column_stack([x, np.zeros(len(x)) if y is None else y])


def _shot_times(table: Table) -> FloatArray:
    times = unknown(len(table))
    for row, cell in enumerate(table.text("shot_time") or []):
        if cell:
            try:
                times[row] = parse_time(cell)
            except InputError as error:
                raise table.error(row, str(error)) from None
    return times


def parse_time(text: str) -> float:
    """An ISO 8601 time, in UTC unless it says otherwise, as POSIX seconds."""
    try:
        moment = datetime.fromisoformat(text.replace("/", "-"))
    except ValueError:
        raise InputError(f"the shot time '{text}' is not ISO 8601; write it like 2024-05-17T03:00:00.25") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
