"""Record sections in any format, as a sequence of gathers that are read when asked for."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray, IntArray, frozen_column
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.views import summary
from refrac_fast.io.files import PathLike, distinct_names
from refrac_fast.io.waveforms.alignment import check_size
from refrac_fast.io.waveforms.formats import open_file, open_folder
from refrac_fast.io.waveforms.geometry_file import parse_time, read_geometry, set_shot_time
from refrac_fast.io.waveforms.headers import Headers, Samples, unknown
from refrac_fast.io.waveforms.obspy_formats.streams import stream_headers
from refrac_fast.io.waveforms.positions import Positions, group_traces, locate, map_points

if TYPE_CHECKING:
    from obspy import Stream

# No seismic wave is faster or slower than these, and no record starts this long before or after its waves.
_FASTEST_KM_S, _SLOWEST_KM_S, _LONGEST_LEAD_S = 20.0, 0.05, 10.0
# In a well, the steps of depth one way outnumber the others by this share of all: a string may be lowered again.
_ONE_WAY_SHARE = 0.8


def read_gathers(
    path: PathLike | Sequence[PathLike],
    *,
    geometry: PathLike | None = None,
    reduced_by_km_s: float | None = None,
    time_shift_s: float = 0.0,
    shot_time: str | None = None,
    dialect: str = "standard",
    header_fields: Mapping[str, str | int] | None = None,
) -> Section:
    """The gathers of a record section: a file, a folder of SAC files, or several of either.

    Headers are read and checked now, and each gather's samples when it is asked for. A file without
    geometry is read with offsets of 0 and a warning; it cannot be picked.

    Parameters
    ----------
    path : str, Path, or a sequence of them
    geometry : str or Path, optional
        A table of positions that overrides the headers.
    reduced_by_km_s : float, optional
        The velocity by which the stored traces were reduced; |offset| / v is added back.
    time_shift_s : float
        Added to every time.
    shot_time : str, optional
        ISO 8601, for formats that keep clock time only, such as miniSEED.
    dialect : {"standard", "passcal", "usgs"}
        Of SEG-Y.
    header_fields : dict, optional
        SEG-Y fields at other bytes, such as {"offset": "181:i4"}.

    Returns
    -------
    sequence of Gather

    Examples
    --------
    >>> rf.read_gathers("synthetic.sgy")
    <Section: 1 gather, 120 traces, from 'synthetic.sgy'>
    """
    check_time_corrections(reduced_by_km_s, time_shift_s)
    files = open_sections(path, geometry, shot_time, dialect.lower(), header_fields or {})
    shots = []
    for headers, positions, name in zip(
        files, locate(files), distinct_names([Path(each.path) for each in files]), strict=True
    ):
        positions = _fill_unknowns(headers, positions, "give the positions with --geometry")
        if reduced_by_km_s:
            headers.start_s = headers.start_s + np.abs(positions.offset_km) / reduced_by_km_s
            headers.notes.append(f"times: stored reduced at {reduced_by_km_s:g} km/s")
        if time_shift_s:
            _check_shift(headers, positions, time_shift_s)
            headers.start_s = headers.start_s + time_shift_s
            headers.notes.append(f"times: shifted by {time_shift_s:g} s")
        shots += [StoredShot.of(headers, positions, name, *group) for group in group_traces(headers)]
    return Section(shots)


def check_time_corrections(reduced_by_km_s: float | None, time_shift_s: float) -> None:
    if reduced_by_km_s is not None and not 0 < reduced_by_km_s < np.inf:
        raise InputError(f"the reduction velocity is {reduced_by_km_s}; give a positive number of km/s")
    if reduced_by_km_s is not None and reduced_by_km_s > _FASTEST_KM_S:
        raise InputError(
            f"the reduction velocity is {reduced_by_km_s:g} km/s, faster than any rock; "
            f"if that is m/s, give {reduced_by_km_s / 1000:g}"
        )
    if not np.isfinite(time_shift_s):
        raise InputError(f"the time shift is {time_shift_s}; give a number of seconds")


def _check_shift(headers: Headers, positions: Positions, shift_s: float) -> None:
    rows = headers.rows()
    nearest_km, reach_km = np.quantile(np.abs(positions.offset_km[rows]), [0, 1])
    before_s, after_s = (np.abs(headers.start_s[rows] + shift).min() for shift in (0, shift_s))
    # A long record may start well ahead of its shot, but none starts after the waves have gone by.
    early_s = _LONGEST_LEAD_S + reach_km / _SLOWEST_KM_S
    late_s = min(_LONGEST_LEAD_S, reach_km / _SLOWEST_KM_S) + nearest_km / _SLOWEST_KM_S
    if reach_km and after_s > before_s + (late_s if shift_s > 0 else early_s):
        raise InputError(
            f"{headers.path}: a time shift of {shift_s:g} s is absurd for offsets of up to {reach_km:.3g} km; "
            f"if that is ms, give {shift_s / 1000:g}"
        )


def open_sections(
    path: PathLike | Sequence[PathLike],
    geometry: PathLike | None,
    shot_time: str | None,
    dialect: str,
    header_fields: Mapping[str, str | int],
) -> list[Headers]:
    """The headers of each section, with the user's geometry and shot time applied."""
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(part) for part in path]
    table = None if geometry is None else read_geometry(Path(geometry))
    files = []
    stations: dict[Path, list[Path]] = {}
    for each in dict.fromkeys(paths):
        if each.is_dir():
            files += open_folder(each, sorted(each.iterdir(), key=_natural), dialect, header_fields)
        else:
            stations.setdefault(each.parent, []).append(each)
    for folder, members in stations.items():
        if len(members) == 1:
            files.append(open_file(members[0], dialect, header_fields))
        else:
            files += open_folder(folder, members, dialect, header_fields, named=True)
    for headers in files:
        if table:
            table.apply(headers)
        if shot_time:
            set_shot_time(headers, parse_time(shot_time))
        if (dialect != "standard" or header_fields) and not headers.format.startswith(("SEG-Y", "SU", "PASSCAL")):
            headers.warnings.append(f"--dialect and --header are for SEG-Y, and are not used for {headers.format}")
    return files


@dataclass(frozen=True)
class StoredShot:
    """One gather of a file, not read yet, and small enough to send to a worker.

    `arguments` are the Gather's. `problem` says why it cannot be picked, if it cannot.
    `map_points` tie its positions along the line to the map.
    """

    path: str
    traces: Samples
    size: int
    arguments: dict[str, Any]
    problem: str
    map_points: FloatArray

    @staticmethod
    def of(headers: Headers, positions: Positions, file: str, shot: str, rows: IntArray) -> StoredShot:
        samples = int(headers.samples[rows].max())
        check_size(headers.path, len(rows), samples)
        doubt = headers.doubt and f"{headers.doubt}; if that is wrong, give the positions with --geometry"

        def known(column: FloatArray | None) -> FloatArray:
            return unknown(len(rows)) if column is None else column[rows]

        arguments = {
            "offset_km": positions.offset_km[rows],
            "start_s": headers.start_s[rows],
            "source_x_km": positions.source_x_km[rows],
            "receiver_x_km": positions.receiver_x_km[rows],
            "source_z_km": 0.0 if headers.source_z_km is None else np.nan_to_num(headers.source_z_km[rows]),
            "receiver_z_km": 0.0 if headers.receiver_z_km is None else np.nan_to_num(headers.receiver_z_km[rows]),
            "source_surface_z_km": known(headers.source_surface_z_km),
            "receiver_surface_z_km": known(headers.receiver_surface_z_km),
            "trace": rows + 1,
            "file": file,
            "shot": shot,
            "notes": (f"format: {headers.format}", *headers.notes),
            "warnings": tuple(filter(None, (*headers.warnings, doubt, headers.problem))),
        }
        x_km = np.r_[arguments["source_x_km"], arguments["receiver_x_km"]]
        on_map = map_points(x_km, np.vstack([headers.source[rows], headers.receiver[rows]]), headers.geographic)
        traces = headers.traces.select(rows)
        return StoredShot(headers.path, traces, len(rows) * samples, arguments, headers.problem, on_map)

    def read(self) -> Gather:
        return Gather(*self.traces.load(), **self.arguments)


class Section(Sequence[Gather]):
    """Gathers that are read from their files each time they are asked for."""

    def __init__(self, shots: list[StoredShot]) -> None:
        self._shots = shots

    def __len__(self) -> int:
        return len(self._shots)

    def __repr__(self) -> str:
        files = list(dict.fromkeys(shot.arguments["file"] for shot in self._shots))
        traces = sum(len(shot.arguments["trace"]) for shot in self._shots)
        origin = f"from {files[0]!r}" if len(files) == 1 else f"from {len(files)} files"
        return summary(self, f"{len(self)} gather{'s' * (len(self) != 1)}", f"{traces} traces", origin)

    def __iter__(self) -> Iterator[Gather]:
        return (shot.read() for shot in self._shots)

    @overload
    def __getitem__(self, index: int) -> Gather: ...
    @overload
    def __getitem__(self, index: slice) -> Section: ...
    def __getitem__(self, index: int | slice) -> Gather | Section:
        return Section(self._shots[index]) if isinstance(index, slice) else self._shots[index].read()


def gather_from_stream(
    stream: Stream, offset_km: ArrayLike | None, source_x_km: float | None, shot_time: Any
) -> Gather:
    headers = stream_headers("the stream", stream)
    if offset_km is not None:
        headers.offset_km = frozen_column("offset_km", offset_km, len(headers), np.float64)
        headers.placed_by_user = True
        headers.source, headers.receiver, headers.doubt = (
            unknown(len(headers), 2),
            unknown(len(headers), 2),
            "",
        )
    if shot_time is not None:
        set_shot_time(headers, type(stream[0].stats.starttime)(shot_time).timestamp)
    elif np.isnan(headers.start_s).any():
        assert headers.clock_s is not None
        set_shot_time(headers, headers.clock_s.min())
        headers.warnings.append("no shot_time was given, so the earliest sample is taken for the shot's time")
    (positions,) = locate([headers])
    positions = _fill_unknowns(headers, positions, "pass offset_km")
    if headers.problem:
        raise InputError(f"the stream: {headers.problem}")
    if source_x_km is not None:
        source = np.full(len(headers), float(source_x_km))
        positions = Positions(source, source + positions.offset_km, positions.offset_km)
    groups = group_traces(headers)
    if len(groups) > 1:
        raise InputError(f"the stream holds {len(groups)} shots; select one, or read the file with read_gathers")
    return StoredShot.of(headers, positions, "", *groups[0]).read()


Gather._read_stream = gather_from_stream


def _fill_unknowns(headers: Headers, positions: Positions, remedy: str) -> Positions:
    """Lets a file without geometry or a shot time be looked at, and notes what stops it being picked."""
    rows = headers.rows()
    offset = positions.offset_km[rows]
    if not np.isfinite(headers.start_s[rows]).all():
        assert headers.clock_s is not None
        headers.start_s = headers.clock_s - headers.clock_s.min()
        headers.problem = (
            f"{headers.format} does not hold the shot's time; "
            "give it with --shot-time, or as a shot_time column of the geometry file"
        )
    if not np.nan_to_num(offset).any() and _in_a_well(headers):
        if not headers.placed_by_user:
            headers.doubt = "every offset is 0 or unset and the depths step one way, so this is taken for a well"
        x_km = np.nan_to_num(positions.source_x_km)
        return Positions(x_km, x_km, np.zeros(len(headers)))
    alike = _in_one_place(headers, positions)
    if alike or not np.nan_to_num(offset).any():
        cause = "every offset is 0 or unset and no coordinates give one"
        if alike and np.nan_to_num(offset).any():
            cause = "every trace has the same location, probably the recorder's"
        headers.problem, headers.doubt = f"{cause}; {remedy}", ""
        headers.notes[:] = [note for note in headers.notes if not note.startswith("offsets:")]
        headers.source = headers.receiver = unknown(len(headers), 2)
        return Positions(*np.zeros((3, len(headers))))
    if not np.isfinite(offset).all():
        row = rows[np.argmin(np.isfinite(offset))]
        trace = headers.members[row] if headers.members else f"trace {row + 1}"
        raise InputError(f"{headers.path}: {trace} has no offset and no coordinates; {remedy}")
    _fill_depths(headers, positions)
    return positions


def _in_a_well(headers: Headers) -> bool:
    """Whether traces without offsets lie along a hole under their source, and not on ground of uneven height."""
    ends = [np.zeros(len(headers)) if z is None else z for z in (headers.source_z_km, headers.receiver_z_km)]
    apart_km = (ends[1] - np.nan_to_num(ends[0]))[headers.rows()]
    steps = np.sign(np.diff(apart_km))
    if not np.isfinite(apart_km).all() or not steps.any():
        return False
    one_way = abs(steps.sum()) >= _ONE_WAY_SHARE * np.abs(steps).sum() and np.abs(steps).sum() > 1
    return headers.placed_by_user or bool(one_way and apart_km.min() * apart_km.max() >= 0)


def _in_one_place(headers: Headers, positions: Positions) -> bool:
    """Whether more traces than one sensor has components all have the same two ends."""
    depths = [z for z in (headers.source_z_km, headers.receiver_z_km) if z is not None]
    ends = np.column_stack([headers.receiver, headers.source, positions.offset_km, *depths])[headers.rows()]
    return len(ends) > 4 and bool(np.isfinite(ends[:, 0]).all()) and not np.ptp(np.nan_to_num(ends), axis=0).any()


def _fill_depths(headers: Headers, positions: Positions) -> None:
    """An end without a height, among others that have one, lies on the ground between them and not at the datum."""
    if headers.source_z_km is None or headers.receiver_z_km is None:
        return
    x = np.stack([positions.source_x_km, positions.receiver_x_km])
    z = np.stack([headers.source_z_km, headers.receiver_z_km])
    used = np.isin(np.arange(len(headers)), headers.rows())
    known, missing = used & np.isfinite(z), used & np.isnan(z)
    if missing.any() and z[known].any():
        order, ground = np.argsort(x[known]), z.copy()
        if (surface := headers.receiver_surface_z_km) is not None:
            np.copyto(ground[1], surface, where=np.isfinite(surface))
        z[missing] = np.interp(x[missing], x[known][order], ground[known][order])
        headers.source_z_km, headers.receiver_z_km = z
        ends = " and ".join(end for end, lacks in zip(("sources", "receivers"), missing, strict=True) if lacks.any())
        headers.warnings.append(f"{ends} without a height take that of their neighbours; give it with --geometry")


def _natural(path: Path) -> list[str | int]:
    """Sorts 2.sac before 10.sac."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", path.name))]
