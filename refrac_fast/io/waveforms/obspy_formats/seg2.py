"""The times and positions in SEG-2 strings."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.units import KM_PER_FOOT
from refrac_fast.io.waveforms.headers import Headers
from refrac_fast.io.waveforms.obspy_formats.values import header_number

if TYPE_CHECKING:
    from obspy import Trace

_SEG2_UNITS_KM = {"METER": 1e-3, "METERS": 1e-3, "FEET": KM_PER_FOOT, "CENTIMETERS": 1e-5, "INCHES": 2.54e-5}
_AUXILIARY = ("UPHOLE", "TEST_DATA", "TIME_BREAK", "AUX", "AUXILIARY", "SWEEP")
_CLOCK = re.compile(rb"ACQUISITION_DATE\s+([^\0]*)|ACQUISITION_TIME\s+([^\0]*)")
# A shot at a height of 0, this far under every receiver, has no height.
_UNSET_BELOW_M = 10.0
# No spread is this short in metres, and few are longer in degrees.
_SPREAD_DEG = 0.05


def without_odd_date(content: bytes) -> bytes:
    """Recorders write the date in their user's language, and ObsPy refuses the file if it cannot read it.

    Picking needs no date, so such a one is hidden under another keyword.
    """
    from obspy.io.seg2 import seg2

    date, time = (next((match[k] for match in _CLOCK.finditer(content, 0, 2**17) if match[k]), b"") for k in (1, 2))
    try:
        with warnings.catch_warnings(action="error"):
            seg2._parse_date_and_time(date.decode(), time.decode())
    except Exception:  # it raises anything
        return content.replace(b"ACQUISITION_DATE", b"UNREADABLE__DATE", 1)
    return content


def trace_type(strings: Any) -> str:
    return str(strings.get("TRACE_TYPE", "")).strip().upper()


def fill_seg2(headers: Headers, _: Sequence[Trace], strings: list[Any]) -> None:
    def location(name: str) -> FloatArray:
        """Rows of x, y and elevation."""
        places = np.tile([math.nan, 0, math.nan], (len(strings), 1))
        for place, each in zip(places, strings, strict=True):
            values = [_number(text) for text in str(each.get(name, "")).split()[:3]]
            place[: len(values)] = values
        return places

    first = strings[0]
    delay = np.nan_to_num([_number(s.get("DELAY")) for s in strings])
    summit = "UNIT_UNIQUE_ID" in first
    headers.start_s = -delay if summit else delay
    headers.notes.append("times: DELAY is a pre-trigger (Summit X One)" if summit else "times: from DELAY")
    shot = np.nan_to_num([header_number(s.get("SHOT_SEQUENCE_NUMBER", 1)) for s in strings], nan=1)
    headers.record = np.clip(shot, 0, 2**31).astype(np.int64)
    unit = str(first.get("UNITS", "")).strip().upper()
    source, receiver = location("SOURCE_LOCATION"), location("RECEIVER_LOCATION")
    unit_km = _SEG2_UNITS_KM.get(unit, 1e-3)
    if not source[:, 2].any() and receiver[:, 2].min() > max(np.ptp(receiver[:, 2]), _UNSET_BELOW_M):
        source[:, 2] = np.nan
    headers.source, headers.receiver = source[:, :2] * unit_km, receiver[:, :2] * unit_km
    headers.source_z_km, headers.receiver_z_km = 0 - source[:, 2] * unit_km, 0 - receiver[:, 2] * unit_km
    if unit not in _SEG2_UNITS_KM and _are_degrees(receiver[:, :2]):
        headers.source, headers.receiver, headers.geographic = source[:, :2], receiver[:, :2], True
        headers.source[~headers.source.any(axis=1)] = np.nan
        headers.doubt = "UNITS is not set, and the locations are taken as longitude and latitude"
    elif unit not in _SEG2_UNITS_KM:
        headers.doubt = "UNITS is not set, so the locations are taken as metres"
    elif len(receiver) > 1 and (np.abs(np.diff(receiver[:, 0])) == 1).all():
        headers.doubt = "the receiver locations step by exactly 1 and may be station numbers"
    data = [row for row in headers.rows() if trace_type(strings[row]) not in _AUXILIARY]
    if 0 < len(data) < len(headers.rows()):
        headers.wanted = np.array(data)
        headers.notes.append("auxiliary traces: left out (TRACE_TYPE)")
    if "UNREADABLE__DATE" in first:
        headers.clock_s = None


def _number(text: Any) -> float:
    """With a decimal point or a comma."""
    return header_number(str(text).replace(",", "."))


def _are_degrees(places: FloatArray) -> bool:
    return bool(places.all() and (np.abs(places) <= [360, 90]).all() and np.ptp(places, axis=0).max() < _SPREAD_DEG)
