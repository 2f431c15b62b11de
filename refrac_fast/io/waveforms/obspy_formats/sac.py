"""The times and positions in SAC headers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.io.waveforms.headers import Headers
from refrac_fast.io.waveforms.obspy_formats.values import header_number

if TYPE_CHECKING:
    from obspy import Trace

_HEADER_BYTES, _VERSION_WORD, _COUNT_WORD = 632, 76, 79
# Version 7 repeats 22 header values after the samples, as doubles. These are the places of those that matter here.
_FOOTER_VALUES, _FOOTER = 22, {"delta": 0, "b": 1, "o": 3, "evlo": 16, "evla": 17, "stlo": 18, "stla": 19}
# evdp was in metres and is now in km. No shot is this deep, so a larger value is metres, or an earthquake's.
_DEEPEST_SHOT_KM = 1.0
# A station this far under the sea is on its floor, and its shots are at the surface.
_SEA_FLOOR_KM = 0.05
# No mountain is higher, and no trench deeper.
_HIGHEST_M = 11_000
HEIGHT_WARNING = "the heights stel and evel are not used, since some cannot be metres; give them with --geometry"
DEPTH_WARNING = "evdp may be in m or in km, so the source's depth is not used; give it with --geometry"


def without_footer(content: bytes) -> tuple[bytes, dict[str, float]]:
    """A file of version 7 as one of version 6, which ObsPy reads, and its footer's values."""
    for order in "<>" if len(content) >= _HEADER_BYTES else "":
        words = np.frombuffer(content, order + "i4", _COUNT_WORD + 1).copy()
        end = _HEADER_BYTES + 4 * int(words[_COUNT_WORD])
        if words[_VERSION_WORD] == 7 and len(content) == end + 8 * _FOOTER_VALUES and end > _HEADER_BYTES:
            words[_VERSION_WORD] = 6
            doubles = np.frombuffer(content[end:], order + "f8")
            footer = {name: header_number(doubles[place]) for name, place in _FOOTER.items()}
            return words.tobytes() + content[words.nbytes : end], footer
    return content, {}


def apply_footer(trace: Trace, footer: dict[str, float]) -> None:
    """A double is taken only where it rounds to the header's value: an older program may have changed that alone."""
    sac = trace.stats.sac
    precise = {name: value for name, value in footer.items() if np.isclose(value, sac.get(name, np.nan), 1e-6, 0)}
    if "b" in precise:
        trace.stats.starttime += precise["b"] - float(sac["b"])
    trace.stats.delta = precise.get("delta", trace.stats.delta)
    sac.update(precise)


def fill_sac(headers: Headers, stream: Sequence[Trace], sacs: list[Any]) -> None:
    from obspy.io.sac.util import SacError, get_sac_reftime

    def column(*names: str) -> FloatArray:
        return np.array([[header_number(sac.get(name)) for name in names] for sac in sacs])

    begin, origin, headers.offset_km = column("b", "o", "dist").T
    for row, (trace, sac) in enumerate(zip(stream, sacs, strict=True)):
        try:  # trimming a trace moves its start time and leaves b as it was
            begin[row] = trace.stats.starttime - get_sac_reftime(sac)
        except (SacError, ValueError):
            continue
    headers.start_s = np.nan_to_num(begin) - np.nan_to_num(origin)
    headers.source, headers.receiver, headers.geographic = (
        column("evlo", "evla"),
        column("stlo", "stla"),
        True,
    )
    _fill_depths(headers, *column("stel", "stdp", "evel", "evdp").T)
    headers.notes.append("times: b - o")
    if np.isnan(origin).any():
        headers.warnings.append(
            "the SAC origin time o is unset, so the reference time is taken for the shot's; "
            "correct it with --time-shift if it is not"
        )


def _fill_depths(
    headers: Headers, stel_m: FloatArray, stdp_m: FloatArray, evel_m: FloatArray, evdp_km: FloatArray
) -> None:
    if (np.abs([stel_m, evel_m]) > _HIGHEST_M).any():
        headers.warnings.append(HEIGHT_WARNING)
        return
    ground, burial = 0 - stel_m / 1000, np.nan_to_num(stdp_m) / 1000
    headers.receiver_surface_z_km = ground
    headers.receiver_z_km = np.where(np.isnan(ground) & (burial > 0), 0, ground) + burial
    if (np.abs(evdp_km) >= _DEEPEST_SHOT_KM).any():
        headers.warnings.append(DEPTH_WARNING)
        evdp_km = np.zeros(len(evdp_km))
    at_sea = (ground > _SEA_FLOOR_KM).all()
    headers.source_surface_z_km = None if at_sea else 0 - evel_m / 1000
    unstated = 0 if at_sea or np.isnan(ground).all() else np.nan
    headers.source_z_km = np.where(np.isnan(evel_m), unstated, 0 - evel_m / 1000) + np.nan_to_num(evdp_km)
