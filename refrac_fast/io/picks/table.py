"""picks.csv: one row a trace and phase."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray, TextArray, frozen
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import OK, Picks, phase_name
from refrac_fast.io.picks.map_positions import on_line
from refrac_fast.io.tables.header import SIGMA_NAMES, end_columns, quantity
from refrac_fast.io.tables.numbers import MISSING
from refrac_fast.io.tables.table import LENGTH, TIME, Table, read_table, table_bytes
from refrac_fast.io.waveforms.positions import map_points

_ENDS = ("source", "receiver")
KNOWN_COLUMNS = end_columns() | {
    "file": "filename file_name",
    "shot": "shot_number shot_no shot_id ffid",
    "trace": "trace_number trace_no",
    "offset": "distance dist range",
    "phase": "phase_name",
    "time": "t tt traveltime travel_time arrival_time pick pick_time first_break first_arrival",
    "sigma": f"{SIGMA_NAMES} time_error pick_error",
    "snr": "",
    "status": "",
}
# What the editor and refrac line add to a row.
_OUR_NOTES = ("origin", "predicted_s", "residual_s", "static_s", "outlier")
# An offset contradicts its two positions if it is off by more than this share, and more than a rounding.
_AGREEMENT, _ROUNDING_KM = 0.05, 1e-3


def read_csv(path: Path) -> Picks:
    columns, warnings = _columns(read_table(path, KNOWN_COLUMNS, "offset_km,time_s"))
    arrays = {name: frozen(value) for name, value in columns.items() if isinstance(value, np.ndarray)}
    return Picks(**columns | arrays, warnings=warnings)


def _columns(table: Table) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The arguments of Picks. They are made apart from it, so that the file's text is freed first."""
    time, sigma = table.required("time", TIME), table.numbers("sigma", TIME)
    source, receiver, offset, warnings = _positions(table)
    if sigma is not None:
        if (sigma < 0).any():
            raise table.error(int(np.argmax(sigma < 0)), "sigma is negative; correct it, or leave the cell empty")
        sigma[sigma == 0] = np.nan
    status = table.labels("status", lambda cell: cell.lower().rstrip(".") or OK)
    # The picker leaves the time empty with these, so a time beside one was typed in afterwards.
    if (typed := np.isfinite(time) & ((status == "dead") | (status == "no_arrival"))).any():
        status = np.where(typed, OK, status)
    if set_aside := (np.isfinite(time) & (status != OK)).sum():
        warnings.append(f"{set_aside} times are left out, since their status is not ok")
    file, shot = (_filled_down(table, name) for name in ("file", "shot"))
    warnings += _near_namesakes(table)
    columns = {
        "offset_km": offset,
        "time_s": time,
        "sigma_s": sigma,
        "phase": table.labels("phase", lambda cell: "P" if cell.lower() in MISSING else phase_name(cell)),
        "status": status,
        "snr": table.numbers("snr"),
        "file": table.path.name if file is None else file,
        "shot": number_shots(source, receiver) if shot is None else shot,
        "trace": table.counts("trace"),
        "source_x_km": source,
        "receiver_x_km": receiver,
        "source_z_km": _depths(table, "source"),
        "receiver_z_km": _depths(table, "receiver"),
    }
    table.ignore(*_OUR_NOTES)
    return {name: value for name, value in columns.items() if value is not None}, (*table.warnings, *warnings)


def csv_bytes(
    picks: Picks, metres: bool = False, depths: bool | None = None, more: Mapping[str, FloatArray] | None = None
) -> bytes:
    """The columns of depth are added where any is known, unless `depths` decides. `more` columns follow them."""
    unit, scale = ("m", 1000) if metres else ("km", 1)
    columns: dict[str, Iterable[str | float | None]] = {
        "file": picks.file,
        "shot": picks.shot,
        "trace": np.where(picks.trace == 0, np.nan, picks.trace),
        f"source_x_{unit}": picks.source_x_km * scale,
        f"receiver_x_{unit}": picks.receiver_x_km * scale,
        f"offset_{unit}": picks.offset_km * scale,
        "phase": picks.phase,
        "time_s": picks.time_s,
        "sigma_s": picks.sigma_s,
        "snr": picks.snr,
        "status": picks.status,
    }
    if has_depths(picks) if depths is None else depths:
        columns |= {f"source_z_{unit}": picks.source_z_km * scale, f"receiver_z_{unit}": picks.receiver_z_km * scale}
    return table_bytes({**columns, **(more or {})})


def has_depths(picks: Picks) -> bool:
    return bool(picks.source_z_km.any() or picks.receiver_z_km.any())


def number_shots(source_x_km: FloatArray, receiver_x_km: FloatArray) -> TextArray | str:
    """1, 2, ... for each source position along the line; one receiver's picks stay together."""
    if np.ptp(receiver_x_km) == 0 or np.ptp(source_x_km) == 0:
        return "1"
    places = np.unique(source_x_km)
    return np.array([str(k + 1) for k in range(len(places))])[np.searchsorted(places, source_x_km)]


def _filled_down(table: Table, name: str) -> TextArray | str | None:
    """An empty cell repeats the one above it, as in a row added by hand."""
    coded = table.coded(name)
    if coded is None or not any(coded[0]):
        return None
    cells, codes = coded
    if not all(cells):
        codes = codes[_last_where(np.array(cells, bool)[codes])]
    return cells[0] if len(cells) == 1 else np.array(cells)[codes]


def _near_namesakes(table: Table) -> list[str]:
    first: dict[str, str] = {}
    for name in (table.coded("shot") or [[]])[0]:
        if (other := first.setdefault(name.casefold().rstrip("."), name)) != name:
            return [f"'{other}' and '{name}' are taken as two shots; spell them alike if they are one"]
    return []


def _last_where(chosen: BoolArray) -> IntArray:
    """For each row, the last chosen one up to it; 0 if there is none."""
    return np.maximum.accumulate(np.where(chosen, np.arange(len(chosen)), 0))


def _depths(table: Table, end: str) -> FloatArray | None:
    depths = table.depths(end)
    if depths is not None and (missing := np.isnan(depths)).any():
        if "trace" not in table.columns:
            raise table.error(int(missing.argmax()), f"the {end}'s depth is missing; fill it in")
        depths[missing] = 0
    return depths


def _positions(table: Table) -> tuple[FloatArray, FloatArray, FloatArray, list[str]]:
    """Source, receiver and offset, each filled in from the other two where it is absent; and warnings."""
    source, receiver, apart, warnings = _ends(table)
    offset = table.numbers("offset", LENGTH)
    if offset is None and apart is None:
        if not any(quantity(name) == "offset" for name in table.columns):
            raise InputError(f"{table.path}: there are no distances; add offset_km, or source_x_km and receiver_x_km")
        offset = np.full(len(table), np.nan)
    if offset is None:
        offset = apart
    elif apart is not None:
        warnings += _contradictions(table, offset, apart)
        np.copyto(offset, apart, where=np.isnan(offset))
    assert offset is not None
    if np.isnan(offset).any():
        raise table.error(int(np.argmax(np.isnan(offset))), "the offset is missing; fill it in, or delete the row")
    if source is None:
        source = np.zeros(len(table)) if receiver is None else receiver - offset
    elif receiver is not None and np.isnan(source).any():
        np.copyto(source, receiver - offset, where=np.isnan(source))
    if not (known := np.isfinite(source)).all():
        # A row added by hand may give an offset alone: it belongs to the shot of the row above.
        source = source[np.maximum(_last_where(known), known.argmax())]
    source.round(9, out=source)
    if receiver is None:
        receiver = source + offset
    elif np.isnan(receiver).any():
        np.copyto(receiver, source + offset, where=np.isnan(receiver))
    return source, receiver, offset, warnings


def _ends(table: Table) -> tuple[FloatArray | None, FloatArray | None, FloatArray | None, list[str]]:
    """Source and receiver along the line, and the signed distance between them, as far as the table gives them."""
    if on_map := _on_map(table):
        found, warnings = on_line(*on_map)
        return found.source_x_km, found.receiver_x_km, found.offset_km, warnings
    source, receiver = (table.numbers(f"{end}_x", LENGTH) for end in _ENDS)
    return source, receiver, None if source is None or receiver is None else receiver - source, []


def _on_map(table: Table) -> tuple[FloatArray, FloatArray, bool] | None:
    """The sources' and the receivers' two coordinates, and whether they are degrees; None without such columns."""
    named = {quantity(name) for name in table.columns}
    if {"source_y", "receiver_y"} <= named:
        columns = [table.numbers(f"{end}_{axis}", LENGTH) for end in _ENDS for axis in "xy"]
        if len(given := [column for column in columns if column is not None]) == len(columns):
            return np.column_stack(given[:2]), np.column_stack(given[2:]), False
    in_degrees = {f"{end}_{part}" for end in _ENDS for part in ("lat", "lon")} <= named
    if in_degrees and any(table.numbers(f"{end}_x", LENGTH) is None for end in _ENDS):
        return table.degrees("source"), table.degrees("receiver"), True
    return None


def read_map_points(path: Path) -> FloatArray:
    """As `map_points` gives them; none if the file is no table with positions on a map."""
    try:
        on_map = _on_map(read_table(path, KNOWN_COLUMNS, "offset_km,time_s"))
    except InputError:
        on_map = None
    if not on_map:
        return np.empty((0, 4))
    found = on_line(*on_map)[0]
    return map_points(np.r_[found.source_x_km, found.receiver_x_km], np.vstack(on_map[:2]), on_map[2])


def _contradictions(table: Table, offset: FloatArray, apart: FloatArray) -> list[str]:
    distance = np.abs(offset)
    wrong = np.abs(distance - np.abs(apart)) > _AGREEMENT * distance + _ROUNDING_KM
    if wrong.any():
        row = wrong.argmax()
        return [
            f"on {wrong.sum()} rows the offset contradicts the positions (line {table.lines[row]}: {offset[row]:g} km "
            f"against {apart[row]:g}); layers and the Moho are fitted to the offsets, and images to the positions"
        ]
    if (reversed_ := (offset * apart < 0) & (distance > _ROUNDING_KM)).any():
        return [f"on {reversed_.sum()} rows the offset's sign is not that of receiver less source; it sets the side"]
    return []
