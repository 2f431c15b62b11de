"""SEG-Y, SU and PASSCAL files, read through a memory map."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from refrac_fast.core.arrays import BoolArray, FloatArray, IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.io.waveforms.alignment import common_grid
from refrac_fast.io.waveforms.compressed import unpacked
from refrac_fast.io.waveforms.headers import Headers
from refrac_fast.io.waveforms.segy.fields import (
    DEAD,
    DIALECTS,
    TRACE_HEADER_BYTES,
    Fields,
    choose_fields,
    interpret,
    record_type,
)
from refrac_fast.io.waveforms.segy.layout import IBM, Layout, headerless_layout, segy_layout
from refrac_fast.io.waveforms.segy.timing import apply_dialect_times, unread_clock
from refrac_fast.kernels.io import ibm

# The file is mapped this much at a time, so that memory does not grow with its size.
_WINDOW_BYTES = 16 * 2**20


def open_segy(path: Path, dialect: str, overrides: Mapping[str, str | int], headerless: bool) -> Headers | None:
    """The file's headers, or None if it is not SEG-Y (with `headerless`: not SU or PASSCAL)."""
    fields = choose_fields(dialect, overrides)
    data = _mapped(path)
    layout = headerless_layout(data, fields) if headerless else segy_layout(path, data, fields)
    if layout is None:
        return None
    if layout.name == "PASSCAL":
        dialect, fields = "passcal", choose_fields("passcal", overrides)
    values = _read_fields(path, layout, fields)
    notes = [
        f"samples: {'IBM float' if layout.sample_format == IBM else layout.sample_type.name}, "
        f"{'big' if layout.order == '>' else 'little'}-endian"
    ]
    # Dialects, and files from before revision 1, keep other things in bytes 215-216.
    scale_times = "time_scalar" in overrides or (layout.revision > 0 and dialect == "standard")
    meaning = interpret(values.__getitem__, layout.feet, scale_times, notes)
    dt_s = _intervals_s(layout, values)
    problem = "" if dt_s.all() else "no header gives the sample interval; say where it is with --header interval=BYTE"
    loader = _Loader(path.absolute(), layout, dt_s if dt_s.all() else np.ones(len(dt_s)), values["kind"] == DEAD)
    headers = Headers(str(path), layout.name, loader, layout.samples, **meaning, problem=problem, notes=notes)
    if layout.warning:
        headers.warnings.append(layout.warning)
    apply_dialect_times(headers, dialect, values)
    if dialect == "standard" and not headers.start_s.any():
        ends = replace(layout, positions=layout.positions[[0, -1]])
        headers.warnings += [
            f"no delay is set, but the headers hold {name.upper()} clock times; give --dialect {name} to use them"
            for name in ("usgs", "passcal")
            if unread_clock(name, _read_fields(path, ends, DIALECTS[name]))
        ]
    return headers


def _mapped(path: Path, first: int = 0, length: int | None = None) -> NDArray[np.uint8]:
    if (content := unpacked(path)) is not None:
        return np.frombuffer(content, np.uint8, length or -1, first)
    return np.memmap(path, np.uint8, "r", first, length).view(np.ndarray)


def _read_fields(path: Path, layout: Layout, fields: Fields) -> dict[str, FloatArray]:
    record = record_type(fields, layout.order)
    values = {name: np.empty(len(layout.positions)) for name in fields}
    windows = np.flatnonzero(np.diff(layout.positions // _WINDOW_BYTES, prepend=-1, append=-1))
    for first, stop in pairwise(windows):
        headers = _bytes_at(path, layout.positions[first:stop], TRACE_HEADER_BYTES).view(record)[:, 0]
        for name, column in values.items():
            column[first:stop] = np.nan_to_num(headers[name], posinf=0, neginf=0)
    return values


def _bytes_at(path: Path, positions: IntArray, length: int) -> NDArray[np.uint8]:
    """`length` bytes from each position -> (positions, length); a view of the map if evenly spaced."""
    first = int(positions.min())
    try:
        data = _mapped(path, first, int(positions.max()) + length - first)
    except (OSError, ValueError):
        raise InputError(f"{path}: the file changed or vanished while it was being read; run again") from None
    rows = sliding_window_view(data, length)
    steps = np.diff(positions)
    if len(steps) and steps[0] > 0 and (steps == steps[0]).all():
        return rows[:: steps[0]]
    return rows[positions - first]


def _intervals_s(layout: Layout, values: dict[str, FloatArray]) -> FloatArray:
    interval = values["interval"]
    if "long_interval" in values:
        interval = np.where(interval == 1, values["long_interval"], interval)
    # Revision 2 keeps intervals that two bytes of whole microseconds cannot hold.
    if layout.interval_us > 0xFFFF or layout.interval_us % 1:
        interval = np.zeros_like(interval)
    stated = interval[interval > 0]
    interval = np.where(interval > 0, interval, layout.interval_us or (stated[0] if len(stated) else 0))
    return interval / 1e6


@dataclass(frozen=True)
class _Loader:
    path: Path
    layout: Layout
    dt_s: FloatArray
    dead: BoolArray

    def select(self, rows: IntArray) -> "_Loader":
        layout = replace(self.layout, positions=self.layout.positions[rows], samples=self.layout.samples[rows])
        return _Loader(self.path, layout, self.dt_s[rows], self.dead[rows])

    def load(self) -> tuple[NDArray[np.floating], float]:
        rows = np.arange(len(self.dt_s))
        if np.ptp(self.layout.samples) == 0 and np.ptp(self.dt_s) == 0:
            traces, dt = self._read(rows), float(self.dt_s[0])
        else:
            traces, dt = common_grid(str(self.path), [self._read(np.array([row]))[0] for row in rows], self.dt_s)
        traces[self.dead] = np.nan
        return traces, dt

    def _read(self, rows: IntArray) -> NDArray[np.floating]:
        stored = self.layout.sample_type
        length = int(self.layout.samples[rows[0]]) * stored.itemsize
        raw = _bytes_at(self.path, self.layout.positions[rows] + self.layout.header_bytes, length)
        if self.layout.sample_format == IBM:
            return ibm.to_ieee(raw, self.layout.order == ">")
        return raw.view(stored).astype(np.float32 if np.can_cast(stored, np.float32) else np.float64, order="C")
