"""Plain SEG-Y revision 1 out, for synthetic sections."""

from collections.abc import Sequence

import numpy as np

from refrac_fast.core.gather import Gather
from refrac_fast.io.waveforms.segy.fields import STANDARD, record_type
from refrac_fast.io.waveforms.segy.layout import FILE_HEADER_BYTES, IEEE, TEXT_BYTES


def segy_bytes(gathers: Sequence[Gather], title: str) -> bytes:
    """Gathers of one length and interval, as field records 1, 2, ...; positions to 1 cm, start times to 1 ms."""
    samples, interval_us = gathers[0].traces.shape[1], round(gathers[0].dt_s * 1e6)
    head = bytearray(f"C 1 {title}".upper().ljust(TEXT_BYTES).encode("cp037") + bytes(FILE_HEADER_BYTES - TEXT_BYTES))
    for byte, value in ((3217, interval_us), (3221, samples), (3225, IEEE), (3255, 1), (3501, 0x0100)):
        head[byte - 1 : byte + 1] = value.to_bytes(2)
    parts = [bytes(head)]
    for number, gather in enumerate(gathers, 1):
        traces = np.zeros(len(gather), [("header", record_type(STANDARD, ">")), ("samples", ">f4", samples)])
        values = {
            "record": number,
            "kind": 1,
            "offset": np.rint(gather.offset_km * 1e3),
            "coordinate_scalar": -100,
            "source_x": np.rint(gather.source_x_km * 1e5),
            "receiver_x": np.rint(gather.receiver_x_km * 1e5),
            "elevation_scalar": -100,
            "source_elevation": np.rint(gather.source_z_km * -1e5),
            "receiver_elevation": np.rint(gather.receiver_z_km * -1e5),
            "coordinate_units": 1,
            "delay": np.rint(gather.start_s * 1e3),
            "samples": samples,
            "interval": interval_us,
        }
        for name, column in values.items():
            traces["header"][name] = column
        traces["samples"] = gather.traces
        parts.append(traces.tobytes())
    return b"".join(parts)
