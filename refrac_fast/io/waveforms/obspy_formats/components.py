"""Which of a station's channels to use: the vertical one, or else the hydrophone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from refrac_fast.io.waveforms.headers import Headers
from refrac_fast.io.waveforms.obspy_formats.values import header_number

if TYPE_CHECKING:
    from obspy import Trace

_VERTICAL, _PRESSURE, _HORIZONTAL, _UNKNOWN = range(4)
# A component within this many degrees of the vertical, or of the horizontal, counts as such.
_TILT_DEG = 20


def choose_components(headers: Headers, traces: Sequence[Trace]) -> None:
    kinds = np.array([_kind(trace) for trace in traces])
    if not np.isin(kinds, (_VERTICAL, _PRESSURE)).any():
        return
    stations = [_station(trace) for trace in traces]
    best: dict[str, str] = {}
    for row in sorted(np.flatnonzero(kinds == _VERTICAL).tolist(), key=lambda row: traces[row].stats.delta):
        best.setdefault(stations[row], traces[row].stats.channel)
    others = [
        best.get(station, trace.stats.channel) != trace.stats.channel
        for station, trace in zip(stations, traces, strict=True)
    ]
    unwanted = (kinds == _HORIZONTAL) | others
    if unwanted.any():
        headers.wanted = np.flatnonzero(~unwanted)
        headers.notes.append(f"components: the {'vertical one' if best else 'hydrophone'}")


def _station(trace: Trace) -> str:
    place = [header_number(trace.stats.get("sac", {}).get(key)) for key in ("stla", "stlo", "stdp", "dist")]
    return f"{trace.stats.network}.{trace.stats.station} {place}"


def _kind(trace: Trace) -> int:
    """A telling name comes before SAC's cmpinc, which many writers leave at 0."""
    name = (trace.stats.channel or trace.stats.get("seg2", {}).get("REGISTRATION_DIRECTION", "")).upper()
    incidence = header_number(trace.stats.get("sac", {}).get("cmpinc"))
    if name.endswith(("DH", "HYD")) or name in ("H", "P"):
        return _PRESSURE
    if name.endswith("Z"):
        return _VERTICAL
    if name.endswith(tuple("NERTXY")) or abs(incidence - 90) < _TILT_DEG:
        return _HORIZONTAL
    if name.endswith(("1", "2")) and np.isnan(incidence):
        return _HORIZONTAL
    return _VERTICAL if abs(incidence - 90) > 90 - _TILT_DEG or name in ("U", "UD", "V") else _UNKNOWN
