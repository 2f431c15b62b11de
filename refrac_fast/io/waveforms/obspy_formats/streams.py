"""SAC, SEG-2, miniSEED and whatever else ObsPy reads: the headers of a stream."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.io.waveforms.alignment import common_grid
from refrac_fast.io.waveforms.headers import Headers, unknown
from refrac_fast.io.waveforms.obspy_formats.components import choose_components
from refrac_fast.io.waveforms.obspy_formats.sac import apply_footer, fill_sac, without_footer
from refrac_fast.io.waveforms.obspy_formats.seg2 import fill_seg2, trace_type, without_odd_date
from refrac_fast.io.waveforms.obspy_formats.values import header_number
from refrac_fast.io.waveforms.segy.fields import DEAD, interpret

if TYPE_CHECKING:
    from obspy import Stream, Trace

_OBSPY_SEGY_NAMES = {
    "record": "original_field_record_number",
    "kind": "trace_identification_code",
    "offset": "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group",
    "receiver_elevation": "receiver_group_elevation",
    "source_elevation": "surface_elevation_at_source",
    "source_depth": "source_depth_below_surface",
    "source_water_depth": "water_depth_at_source",
    "receiver_water_depth": "water_depth_at_group",
    "elevation_scalar": "scalar_to_be_applied_to_all_elevations_and_depths",
    "coordinate_scalar": "scalar_to_be_applied_to_all_coordinates",
    "source_x": "source_coordinate_x",
    "source_y": "source_coordinate_y",
    "receiver_x": "group_coordinate_x",
    "receiver_y": "group_coordinate_y",
    "coordinate_units": "coordinate_units",
    "delay": "delay_recording_time",
    "time_scalar": "scalar_to_be_applied_to_times",
}
# These are parsed here, not by ObsPy. Unpickling runs code, so a pickle is never opened.
_NOT_THROUGH_OBSPY = {"SEGY", "SU", "PICKLE"}


def obspy_format(path: Path, content: bytes | None = None) -> str | None:
    """The name of the file's format, if ObsPy knows it."""
    from obspy.core.util.base import ENTRY_POINTS, buffered_load_entry_point

    for name, entry in ENTRY_POINTS["waveform"].items():
        if name not in _NOT_THROUGH_OBSPY:
            # Before ObsPy 1.5 these are pkg_resources' entries, whose distributions have a key and no name.
            owner = getattr(entry.dist, "name", None) or entry.dist.key
            is_format = buffered_load_entry_point(owner, f"obspy.plugin.waveform.{name}", "isFormat")
            try:
                with warnings.catch_warnings(action="ignore"):
                    if is_format(str(path) if content is None else io.BytesIO(content)):
                        return str(name)
            except Exception:  # ObsPy's probes raise anything at a file that is not theirs
                continue
    return None


def read_stream(path: Path, format_name: str, content: bytes | None = None) -> Stream:
    """`content` stands in for the file's own bytes, where those are compressed."""
    import obspy

    footer: dict[str, float] = {}
    if format_name == "SAC":
        content, footer = without_footer(content or path.read_bytes())
    elif format_name == "SEG2":
        content = without_odd_date(content or path.read_bytes())
    try:
        # Given a name, ObsPy would expand wildcards in it and fetch what looks like an address.
        with warnings.catch_warnings(record=True, action="always") as caught, path.open("rb") as file:
            stream = obspy.read(file if content is None else io.BytesIO(content), format=format_name)
        if footer:
            apply_footer(stream[0], footer)
    except Exception as error:  # its readers raise anything, bare Exception included
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise _damaged(path, format_name, cause) from None
    for warning in caught:
        if "end of file" in str(warning.message).lower():
            raise _damaged(path, format_name, "it ends inside a record")
    if format_name == "SEG2" and len({len(trace) for trace in stream[:-1]}) == 1 and len(stream[-1]) < len(stream[0]):
        raise _damaged(path, format_name, "its last trace is cut short")
    if not len(stream):
        raise _damaged(path, format_name, "it has no traces")
    return stream


def samples_of(trace: Trace) -> np.ndarray:
    """NaN if the trace is marked as dead."""
    return np.full(len(trace), np.nan, np.float32) if trace_type(trace.stats.get("seg2", {})) == "DEAD" else trace.data


def _damaged(path: Path, format_name: str, cause: str) -> InputError:
    return InputError(f"{path}: this {format_name} file is truncated or damaged ({cause}); copy or export it again")


def stream_headers(place: str, stream: Sequence[Trace], members: list[str] | None = None) -> Headers:
    """`members` names each trace's own file, where the stream came from several."""
    traces = list(stream)
    if not traces:
        raise InputError(f"{place}: there are no traces; export the section again")
    count, first = len(traces), traces[0].stats
    loader = _Loader(place, [samples_of(trace) for trace in traces], np.array([trace.stats.delta for trace in traces]))
    headers = Headers(
        place,
        first.get("_format", "stream"),
        loader,
        samples=np.array([len(trace) for trace in traces]),
        start_s=unknown(count),
        record=np.ones(count, np.int64),
        offset_km=np.array([header_number(trace.stats.get("distance")) / 1000 for trace in traces]),
        source=unknown(count, 2),
        receiver=unknown(count, 2),
        stations=[trace.stats.station for trace in traces],
        members=members,
        clock_s=np.array([trace.stats.starttime.timestamp for trace in traces]),
    )
    choose_components(headers, traces)
    stated = headers.offset_km.copy()
    for key, fill in (("sac", fill_sac), ("seg2", fill_seg2), ("segy", _fill_segy), ("su", _fill_segy)):
        if all(key in trace.stats for trace in traces):
            fill(headers, stream, [trace.stats[key] for trace in traces])
            break
    headers.offset_km = np.where(np.isfinite(stated), stated, headers.offset_km)
    return headers


@dataclass(frozen=True)
class _Loader:
    place: str
    traces: list[np.ndarray]
    dt_s: FloatArray

    def select(self, rows: IntArray) -> _Loader:
        return _Loader(self.place, [self.traces[row] for row in rows], self.dt_s[rows])

    def load(self) -> tuple[NDArray[np.floating], float]:
        return common_grid(self.place, self.traces, self.dt_s)


def _fill_segy(headers: Headers, stream: Any, wrappers: list[Any]) -> None:
    def field(name: str) -> FloatArray:
        return np.array([getattr(w.trace_header, _OBSPY_SEGY_NAMES[name], 0) for w in wrappers], dtype=float)

    binary = getattr(getattr(stream, "stats", None), "binary_file_header", None)
    feet = getattr(binary, "measurement_system", 1) == 2
    revised = getattr(binary, "seg_y_format_revision_number", 0) > 0
    for name, value in interpret(field, feet, revised, headers.notes).items():
        setattr(headers, name, value)
    assert isinstance(headers.traces, _Loader)
    for row in np.flatnonzero(field("kind") == DEAD):
        headers.traces.traces[row] = np.full(headers.samples[row], np.nan, np.float32)
