"""An earthquake's transverse record at one station, rotated from two horizontals if need be."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from refrac_fast.core.errors import InputError
from refrac_fast.core.record import Record
from refrac_fast.io.files import PathLike
from refrac_fast.io.tables.text import is_table
from refrac_fast.io.waveforms.formats import open_stream
from refrac_fast.io.waveforms.geometry_file import Geometry, read_geometry
from refrac_fast.io.waveforms.obspy_formats.sac import DEPTH_WARNING, HEIGHT_WARNING
from refrac_fast.io.waveforms.obspy_formats.streams import stream_headers
from refrac_fast.io.waveforms.obspy_formats.values import header_number

_AZIMUTHS = {"N": 0.0, "E": 90.0}
# A component within this many degrees of the transverse direction needs no partner.
_ALIGNED_DEG = 5.0


@dataclass(frozen=True)
class _Component:
    trace: Any
    start_s: float
    azimuth_deg: float


def read_records(paths: PathLike | Sequence[PathLike], *, geometry: PathLike | None = None) -> list[Record]:
    """A transverse record for each station in the files, in their order.

    Parameters
    ----------
    paths : str, Path, or a sequence of them
        Files, or folders of them: transverse records, or north and east ones, which are rotated.
    geometry : str or Path, optional
        A table of positions and the origin time, for files without SAC's headers.

    Returns
    -------
    list of Record

    Examples
    --------
    >>> [record.distance_km for record in rf.read_records(["near.sac", "far.sac"])]
    [2000.0, 2300.0]
    """
    table = None if geometry is None else read_geometry(Path(geometry))
    stations: dict[object, list[tuple[Path, Any]]] = {}
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else map(Path, paths)
    for path in (file for each in given for file in _files(each)):
        for trace in open_stream(path):
            place = [header_number(trace.stats.get("sac", {}).get(key)) for key in ("stla", "stlo", "dist")]
            key = (trace.stats.network, trace.stats.station, str(place[:2] if np.isfinite(place[0]) else place))
            stations.setdefault(key, []).append((path, trace))
    return [_record(members, table) for members in stations.values()]


def _files(path: Path) -> list[Path]:
    """The file, or those of a folder that are neither text nor figures."""
    if not path.is_dir():
        return [path]
    files = (each for each in sorted(path.iterdir()) if each.is_file() and not each.name.startswith("."))
    return [each for each in files if each.suffix.lower() != ".png" and not is_table(each)]


def _record(members: list[tuple[Path, Any]], geometry: Geometry | None) -> Record:
    from obspy.geodetics import gps2dist_azimuth

    name, traces = str(members[0][0]), [trace for _, trace in members]
    headers = stream_headers(name, traces, [path.name for path, _ in members])
    headers.wanted = None
    if geometry:
        geometry.apply(headers)
    sac = traces[0].stats.get("sac", {})
    distance, azimuth, back = abs(headers.offset_km[0]), header_number(sac.get("az")), header_number(sac.get("baz"))
    if headers.geographic and np.isfinite([headers.source[0], headers.receiver[0]]).all():
        metres, azimuth, back = gps2dist_azimuth(*headers.source[0, ::-1], *headers.receiver[0, ::-1])
        distance = metres / 1000
    if not (distance > 0 and np.isfinite(headers.start_s).all()):
        raise InputError(f"{name}: the distance or the origin time is not in the headers; give them with --geometry")
    # Transverse is a quarter turn clockwise from the way that the wave travels.
    transverse = back + 270
    components = []
    for trace, start_s in zip(traces, headers.start_s, strict=True):
        letter, header = trace.stats.channel[-1:].upper(), trace.stats.get("sac", {})
        if letter != "Z" and header_number(header.get("cmpinc")) not in (0, 180):
            azimuth_deg = _azimuth(letter, header_number(header.get("cmpaz")), transverse)
            components.append(_Component(trace, start_s, azimuth_deg))
    samples, dt_s, start = _transverse(name, components, transverse)
    known = float(azimuth) if np.isfinite(azimuth) else None
    return Record(
        samples,
        dt_s,
        float(distance),
        start_s=float(start),
        azimuth_deg=known,
        name=name,
        warnings=tuple(warning for warning in headers.warnings if warning not in (DEPTH_WARNING, HEIGHT_WARNING)),
    )


def _azimuth(letter: str, stated_deg: float, transverse_deg: float) -> float:
    """ObsPy's rotation renames a channel and leaves its cmpaz, so the names R and T come first."""
    if letter == "R":
        return transverse_deg - 90
    if letter == "T":
        reversed_ = np.cos(np.radians(stated_deg - transverse_deg)) < -np.cos(np.radians(_ALIGNED_DEG))
        return transverse_deg + 180 * (reversed_ and stated_deg not in _AZIMUTHS.values())
    return _AZIMUTHS.get(letter, np.nan if letter else transverse_deg) if np.isnan(stated_deg) else stated_deg


def _transverse(name: str, components: list[_Component], transverse_deg: float) -> tuple[np.ndarray, float, float]:
    for one in components:
        along = np.cos(np.radians(one.azimuth_deg - transverse_deg))
        # With no directions to go by, a component that is named T, or not named, is taken as it is.
        if abs(along) > np.cos(np.radians(_ALIGNED_DEG)) or (
            np.isnan(along) and one.trace.stats.channel[-1:].upper() in "T"
        ):
            return (
                np.ma.filled(one.trace.data.astype(float), np.nan) * (-1 if along < 0 else 1),
                one.trace.stats.delta,
                one.start_s,
            )
    angles = np.radians([one.azimuth_deg - transverse_deg for one in components])
    if len(components) != 2 or not abs(np.sin(angles[1] - angles[0])) > 0.5:
        raise InputError(f"{name}: there is no transverse component; give it, or both horizontals with the positions")
    dt_s = max(one.trace.stats.delta for one in components)
    time = np.arange(
        max(one.start_s for one in components), min(one.start_s + one.trace.times()[-1] for one in components), dt_s
    )
    first, second = (
        np.interp(
            time,
            one.start_s + np.arange(len(one.trace)) * one.trace.stats.delta,
            np.ma.filled(one.trace.data.astype(float), np.nan),
        )
        for one in components
    )
    return (
        (first * np.sin(angles[1]) - second * np.sin(angles[0])) / np.sin(angles[1] - angles[0]),
        dt_s,
        time[0] if len(time) else 0.0,
    )
