"""picks.csv: one row a trace and phase."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import OK, Picks, phase_name
from refrac_fast.io.tables.numbers import MISSING
from refrac_fast.io.tables.table import LENGTH, TIME, Table, read_table, table_bytes

_KNOWN = {
    "file",
    "shot",
    "trace",
    "source_x",
    "receiver_x",
    "offset",
    "phase",
    "time",
    "sigma",
    "snr",
    "status",
    "source_z",
    "receiver_z",
}


def read_csv(path: Path) -> Picks:
    table = read_table(path, _KNOWN, "offset_km,time_s")
    time, sigma = table.required("time", TIME), table.numbers("sigma", TIME)
    source, receiver, offset = _positions(table)
    if sigma is not None and (sigma < 0).any():
        raise table.error(int(np.argmax(sigma < 0)), "sigma is negative; correct it, or leave the cell empty")
    snr, trace = table.numbers("snr"), table.counts("trace")
    phases = table.text("phase") or [""] * len(table)
    status = np.array(
        [cell.lower().rstrip(".") or OK for cell in table.text("status") or [OK] * len(table)], dtype=object
    )
    # The picker leaves the time empty with these, so a time beside one was typed in afterwards.
    status[np.isin(status, ["dead", "no_arrival"]) & np.isfinite(time)] = OK
    set_aside = np.isfinite(time) & (status != OK)
    warning = f"{set_aside.sum()} times are left out, since their status is not ok"
    return Picks(
        offset,
        time,
        sigma_s=np.nan if sigma is None else np.where(sigma > 0, sigma, np.nan),
        phase=["P" if cell.lower() in MISSING else phase_name(cell) for cell in phases],
        status=status,
        snr=np.nan if snr is None else snr,
        file=_filled_down(table.text("file")) or path.name,
        shot=_filled_down(table.text("shot")) or number_shots(source, receiver),
        trace=0 if trace is None else trace,
        source_x_km=source,
        receiver_x_km=receiver,
        source_z_km=_depths(table, "source"),
        receiver_z_km=_depths(table, "receiver"),
        warnings=table.warnings + (warning,) * bool(set_aside.any()),
    )


def csv_bytes(picks: Picks, metres: bool = False, depths: bool | None = None) -> bytes:
    """The columns of depth are added where any is known, unless `depths` decides."""
    unit, scale = ("m", 1000) if metres else ("km", 1)
    columns: dict[str, Iterable[str | float | None]] = {
        "file": picks.file,
        "shot": picks.shot,
        "trace": [number or None for number in picks.trace.tolist()],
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
    return table_bytes(columns)


def has_depths(picks: Picks) -> bool:
    return bool(picks.source_z_km.any() or picks.receiver_z_km.any())


def number_shots(source_x_km: FloatArray, receiver_x_km: FloatArray) -> list[str]:
    """1, 2, ... for each source position along the line; one receiver's picks stay together."""
    if np.ptp(receiver_x_km) == 0:
        return ["1"] * len(source_x_km)
    return [str(index + 1) for index in np.unique(source_x_km, return_inverse=True)[1]]


def _filled_down(cells: list[str] | None) -> list[str] | None:
    """An empty cell repeats the one above it, as in a row added by hand."""
    if not cells or not any(cells):
        return None
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(cell or filled[-1])
    return filled


def _depths(table: Table, end: str) -> FloatArray | float:
    depths = table.depths(end)
    if depths is not None and np.isnan(depths).any() and table.text("trace") is None:
        raise table.error(int(np.isnan(depths).argmax()), f"the {end}'s depth is missing; fill it in")
    return 0.0 if depths is None else np.nan_to_num(depths)


def _positions(table: Table) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Source, receiver and offset, each filled in from the other two where it is absent."""
    given = [table.numbers(name, LENGTH) for name in ("source_x", "receiver_x", "offset")]
    if given[2] is None and (given[0] is None or given[1] is None):
        raise InputError(f"{table.path}: there are no distances; add offset_km, or source_x_km and receiver_x_km")
    source, receiver, offset = (np.full(len(table), np.nan) if column is None else column for column in given)
    offset = np.where(np.isnan(offset), receiver - source, offset)
    if np.isnan(offset).any():
        raise table.error(int(np.argmax(np.isnan(offset))), "the offset is missing; fill it in, or delete the row")
    source = np.where(np.isnan(source), receiver - offset, source).round(9)
    # A row added by hand may give an offset alone: it belongs to the shot of the row above.
    known = np.flatnonzero(np.isfinite(source))
    above = np.maximum(np.searchsorted(known, np.arange(len(source)), side="right") - 1, 0)
    source = source[known[above]] if len(known) else np.zeros(len(source))
    return source, np.where(np.isnan(receiver), source + offset, receiver), offset
