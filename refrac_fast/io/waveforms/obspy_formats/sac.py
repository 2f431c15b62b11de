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
    headers.notes.append("times: b - o")
    if np.isnan(origin).any():
        headers.warnings.append(
            "the SAC origin time o is unset, so the reference time is taken for the shot's; "
            "correct it with --time-shift if it is not"
        )
