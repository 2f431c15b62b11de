"""Tells a waveform file's format from its content, and joins files of single stations."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.io.files import read_head
from refrac_fast.io.tables.text import is_text
from refrac_fast.io.waveforms.alignment import common_grid
from refrac_fast.io.waveforms.compressed import plain_name, unpacked
from refrac_fast.io.waveforms.headers import Headers, Samples
from refrac_fast.io.waveforms.obspy_formats.streams import obspy_format, read_stream, samples_of, stream_headers
from refrac_fast.io.waveforms.segy.reader import open_segy

_SAC_HEADER_BYTES = 632
_WAVEFORM_SUFFIXES = {".sac", ".sgy", ".segy", ".su", ".seg2", ".sg2", ".mseed", ".miniseed"}
# A file in one of these formats holds whole gathers; any other may hold one station of many.
_GATHER_FORMATS = {"SEG2"}


class _Foreign(InputError):
    """The file is in no waveform format at all."""


def open_file(path: Path, dialect: str, overrides: Mapping[str, str | int]) -> Headers:
    opened = _open(path, dialect, overrides)
    return opened if isinstance(opened, Headers) else _stored_headers(path, {path: opened})


def open_stream(path: Path) -> Any:
    """The ObsPy stream of a file that holds stations' records."""
    opened = _open(path, "standard", {})
    if isinstance(opened, Headers):
        raise InputError(f"{path}: {opened.format} holds gathers, not a station's record; give SAC or miniSEED")
    return opened


def open_folder(
    folder: Path, paths: Sequence[Path], dialect: str, overrides: Mapping[str, str | int], named: bool = False
) -> list[Headers]:
    """The sections among `paths`: files of single stations together, and every other file alone.

    Files that hold no waveforms are passed over, unless the user `named` them.
    """
    sections: list[Headers] = []
    passcal: list[Headers] = []
    streams: dict[Path, Any] = {}
    for path in paths:
        optional = not named and _suffix(path) not in _WAVEFORM_SUFFIXES
        if not named and (path.name.startswith(".") or not path.is_file()):
            continue
        if optional and (path.stat().st_size == 0 or is_text(path)):
            continue
        try:
            opened = _open(path, dialect, overrides)
        except _Foreign:
            if optional:
                continue
            raise
        if isinstance(opened, Headers):
            (passcal if opened.format == "PASSCAL" else sections).append(opened)
        elif len({trace.stats.station for trace in opened}) > 1:
            sections.append(_stored_headers(path, {path: opened}))
        else:
            streams[path] = opened
    if streams:
        sections.append(_stored_headers(folder, streams))
    if passcal:
        sections.append(_join_passcal(folder, passcal))
    if not sections:
        raise InputError(f"{folder}: the folder holds no waveform files; give the folder that has the traces")
    return sections


def _stored_headers(place: Path, streams: dict[Path, Any]) -> Headers:
    """Headers that keep none of the samples, and read them from the files again when asked."""
    sources = [
        (path.absolute(), stream[0].stats._format, k) for path, stream in streams.items() for k in range(len(stream))
    ]
    members = None if place in streams else [path.name for path, _, _ in sources]
    headers = stream_headers(str(place), [trace for stream in streams.values() for trace in stream], members)
    headers.traces = _StreamLoader(str(place), sources)
    return headers


@dataclass(frozen=True)
class _StreamLoader:
    """`sources` holds each trace's file, that file's format, and the trace's place in it."""

    place: str
    sources: list[tuple[Path, str, int]]

    def select(self, rows: IntArray) -> "_StreamLoader":
        return _StreamLoader(self.place, [self.sources[row] for row in rows])

    def load(self) -> tuple[NDArray[np.floating], float]:
        streams = {path: _read(path, name) for path, name in {source[:2] for source in self.sources}}
        if any(k >= len(streams[path]) for path, _, k in self.sources):
            raise InputError(f"{self.place}: the file changed while it was being read; run again")
        traces = [streams[path][k] for path, _, k in self.sources]
        return common_grid(
            self.place, [samples_of(trace) for trace in traces], np.array([trace.stats.delta for trace in traces])
        )


def _read(path: Path, name: str) -> Any:
    return _joined(read_stream(path, name, unpacked(path)))


def _open(path: Path, dialect: str, overrides: Mapping[str, str | int]) -> Headers | Any:
    """Headers of a file that holds whole gathers, or else its ObsPy stream."""
    content = unpacked(path)
    name = _by_signature(content[:_SAC_HEADER_BYTES] if content else read_head(path, _SAC_HEADER_BYTES))
    if name is None:
        # Samples can look like a SEG-Y binary header, so that verdict is final only if SU fails too.
        damage = None
        for headerless in (True, False) if _suffix(path) == ".su" else (False, True):
            try:
                if headers := open_segy(path, dialect, overrides, headerless):
                    return headers
            except InputError as error:
                damage = damage or error
        name = obspy_format(path, content)
        if name != "MSEED":
            # ObsPy's probes for its rarer formats also claim files that its readers then refuse.
            with suppress(InputError):
                if name is not None:
                    return _read(path, name)
            raise damage or _Foreign(
                f"{path}: this is not SEG-Y, SU, SEG-2, SAC, miniSEED or another waveform format, "
                "or it is truncated; check the file, and unpack it if it is an archive"
            )
    stream = _read(path, name)
    return _stored_headers(path, {path: stream}) if name in _GATHER_FORMATS else stream


def _suffix(path: Path) -> str:
    return Path(plain_name(path.name)).suffix.lower()


def _by_signature(head: bytes) -> str | None:
    if head[:2] in (b"\x55\x3a", b"\x3a\x55") and head[2:4] in (b"\x01\x00", b"\x00\x01"):
        return "SEG2"
    # SAC: header version 6 or 7 at word 76, and "time series" at word 85.
    for order in "<>":
        words = np.frombuffer(head[: len(head) // 4 * 4], order + "i4")
        if len(words) > 85 and words[76] in (6, 7) and words[85] == 1:
            return "SAC"
    return None


def _joined(stream: Any) -> Any:
    """The stream with each channel's pieces joined across their gaps."""
    names = [trace.id for trace in stream]
    if len(set(names)) < len(names) and all(trace.stats.station for trace in stream):
        span = max(trace.stats.endtime for trace in stream) - min(trace.stats.starttime for trace in stream)
        rates = {(trace.id, trace.stats.sampling_rate, trace.data.dtype) for trace in stream}
        recorded = sum(trace.stats.npts * trace.stats.delta for trace in stream)
        if len(rates) == len(set(names)) and span * len(rates) <= 2 * recorded:
            stream.merge(method=1)
            stream.traces.sort(key=lambda trace: names.index(trace.id))
    return stream


def _join_passcal(folder: Path, parts: list[Headers]) -> Headers:
    arrays = (
        "samples",
        "start_s",
        "record",
        "offset_km",
        "source",
        "receiver",
        "source_z_km",
        "receiver_z_km",
        "source_surface_z_km",
        "receiver_surface_z_km",
    )
    columns: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays}
    clocks = [part.clock_s for part in parts if part.clock_s is not None]
    return Headers(
        str(folder),
        "PASSCAL",
        _PasscalLoader(str(folder), [part.traces for part in parts]),
        **columns,
        geographic=any(part.geographic for part in parts),
        members=[Path(part.path).name for part in parts],
        clock_s=np.concatenate(clocks) if len(clocks) == len(parts) else None,
        notes=parts[0].notes,
        warnings=list(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )


@dataclass(frozen=True)
class _PasscalLoader:
    place: str
    parts: list[Samples]

    def select(self, rows: IntArray) -> "_PasscalLoader":
        return _PasscalLoader(self.place, [self.parts[row] for row in rows])

    def load(self) -> tuple[NDArray[np.floating], float]:
        loaded = [part.load() for part in self.parts]
        return common_grid(self.place, [traces[0] for traces, _ in loaded], np.array([dt for _, dt in loaded]))
