"""The times and positions in SEG-2 strings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.io.tables.numbers import KM_PER_FOOT
from refrac_fast.io.waveforms.headers import Headers
from refrac_fast.io.waveforms.obspy_formats.values import header_number

if TYPE_CHECKING:
    from obspy import Trace

_SEG2_UNITS_KM = {"METER": 1e-3, "METERS": 1e-3, "FEET": KM_PER_FOOT, "CENTIMETERS": 1e-5, "INCHES": 2.54e-5}


def fill_seg2(headers: Headers, _: Sequence[Trace], strings: list[Any]) -> None:
    def location(name: str) -> FloatArray:
        return np.array(
            [
                [header_number(v) for v in [*str(s.get(name, "")).split(), 0, 0][:2]] if s.get(name) else [math.nan] * 2
                for s in strings
            ]
        )

    first = strings[0]
    delay = np.nan_to_num([header_number(s.get("DELAY")) for s in strings])
    summit = "UNIT_UNIQUE_ID" in first
    headers.start_s = -delay if summit else delay
    headers.notes.append("times: DELAY is a pre-trigger (Summit X One)" if summit else "times: from DELAY")
    shot = np.nan_to_num([header_number(s.get("SHOT_SEQUENCE_NUMBER", 1)) for s in strings], nan=1)
    headers.record = np.clip(shot, 0, 2**31).astype(np.int64)
    unit = str(first.get("UNITS", "")).strip().upper()
    source, receiver = location("SOURCE_LOCATION"), location("RECEIVER_LOCATION")
    headers.source, headers.receiver = (place * _SEG2_UNITS_KM.get(unit, 1e-3) for place in (source, receiver))
    if unit not in _SEG2_UNITS_KM:
        headers.doubt = "UNITS is not set, so the locations are taken as metres"
    elif len(receiver) > 1 and (np.abs(np.diff(receiver[:, 0])) == 1).all():
        headers.doubt = "the receiver locations step by exactly 1 and may be station numbers"
