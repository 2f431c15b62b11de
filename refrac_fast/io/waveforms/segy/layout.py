"""Where the traces of a SEG-Y, SU or PASSCAL file lie, and how their samples are stored."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import IntArray
from refrac_fast.core.errors import InputError
from refrac_fast.io.waveforms.segy.fields import DIALECTS, TRACE_HEADER_BYTES, Fields

TEXT_BYTES, FILE_HEADER_BYTES = 3200, 3600
IBM, IEEE = 1, 5
SAMPLE_TYPES = {
    IBM: "u4",
    2: "i4",
    3: "i2",
    IEEE: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
_OTHER_FORMATS = (4, 7, 15)
_END_TEXT = "((SEG: ENDTEXT))"


@dataclass(frozen=True)
class Layout:
    """`positions` is the byte at which each trace's header starts."""

    name: str
    order: str
    sample_format: int
    positions: IntArray
    samples: IntArray
    header_bytes: int = TRACE_HEADER_BYTES
    interval_us: float = 0.0
    revision: int = 0
    feet: bool = False
    warning: str = ""

    @property
    def sample_type(self) -> np.dtype:
        return np.dtype(self.order + SAMPLE_TYPES[self.sample_format])


@dataclass(frozen=True)
class _Bytes:
    """Numbers from a mapped file, in one byte order."""

    data: np.ndarray
    order: str

    def at(self, byte: int, kind: str) -> int:
        """The integer that starts at `byte`, counting from 1; 0 past the end."""
        raw = self.data[byte - 1 : byte - 1 + int(kind[1])]
        return int(raw.view(self.order + kind)[0]) if len(raw) == int(kind[1]) else 0

    def count(self, position: int, fields: Fields) -> int:
        """The sample count of the trace at `position`."""
        byte, kind = fields["samples"]
        count = self.at(position + byte, kind.replace("f", "i"))
        if "long_samples" in fields and count in (0, 32767):
            return self.at(position + fields["long_samples"][0], "i4") or count
        return count


def segy_layout(path: Path, data: np.ndarray, fields: Fields) -> Layout | None:
    """None if the file has no SEG-Y binary header."""
    for order in "><":
        file = _Bytes(data, order)
        code = file.at(3225, "u2")
        counted = file.at(3221, "u2") or file.at(3269, "i4") or file.count(FILE_HEADER_BYTES, fields)
        if (code in SAMPLE_TYPES or code in _OTHER_FORMATS) and counted:
            break
    else:
        return None
    if code in _OTHER_FORMATS:
        raise InputError(f"{path}: SEG-Y sample format {code} is not supported; export the traces as IEEE floats")
    # Revision 1 is the number 0x0100, which a little-endian writer may have swapped; 2 is one byte.
    revision = max(int(byte) for byte in data[3500:3502]) if len(data) > 3502 else 0
    revision = revision if revision <= 2 else 0
    stated, interval = file.at(3221, "u2"), float(file.at(3217, "u2"))
    header_bytes, end = TRACE_HEADER_BYTES, len(data)
    if revision == 2 and end >= FILE_HEADER_BYTES:
        stated = max(file.at(3269, "i4"), 0) or stated
        precise = float(data[3272:3280].view(order + "f8")[0])
        interval = precise if 1e-9 < precise < 1e12 else interval
        header_bytes *= 1 + _extra_trace_headers(file)
        end -= TEXT_BYTES * max(file.at(3529, "i4"), 0)
    width = int(SAMPLE_TYPES[code][1])
    # Before revision 1 the count of extended headers may be any junk, so also try without them.
    for start in dict.fromkeys([_first_trace(file), FILE_HEADER_BYTES]):
        found = _find_traces(file, fields, start, end, header_bytes, width, stated)
        if found is not None:
            positions, samples = found
            wrong = stated and stated not in samples
            warning = f"the binary header gives {stated} samples a trace, but the file's size fits {samples[0]}"
            return Layout(
                f"SEG-Y revision {revision}",
                order,
                code,
                positions,
                samples,
                header_bytes,
                interval,
                revision,
                file.at(3255, "u2") == 2,
                warning if wrong else "",
            )
    raise InputError(
        f"{path}: its {len(data)} bytes are not a whole number of SEG-Y traces of {counted} samples; "
        "the file is truncated or its headers are damaged, so copy or export it again"
    )


def headerless_layout(data: np.ndarray, fields: Fields) -> Layout | None:
    """SU (floats, any number of traces) or PASSCAL (integers, one trace); None for anything else."""
    fitting = []
    for order in "<>":
        file = _Bytes(data, order)
        count = file.count(0, fields | DIALECTS["passcal"])
        code = {0: 3, 1: 2}.get(file.at(205, "i2"))
        single = code and count > 0 and TRACE_HEADER_BYTES + count * int(SAMPLE_TYPES[code][1]) == len(data)
        if code and single:
            fitting.append(Layout("PASSCAL", order, code, np.zeros(1, np.int64), np.array([count])))
        elif found := _find_traces(file, fields, 0, len(data), TRACE_HEADER_BYTES, 4, 0):
            fitting.append(Layout("SU", order, IEEE, *found))
    # A count such as 0x0404 fits both orders; in the wrong one, small numbers read as huge.
    return min(
        fitting,
        key=lambda layout: sum(abs(_Bytes(data, layout.order).at(byte, "i4")) for byte in (1, 9, 13, 37)),
        default=None,
    )


def _extra_trace_headers(file: _Bytes) -> int:
    """Revision 2.0 counts them in four bytes; 2.1 gives the last two of those to the type of survey."""
    wide = file.at(3507, "i4")
    return min(wide if file.data[3501] == 0 and 0 <= wide < 2**16 else file.at(3507, "u2"), 255)


def _first_trace(file: _Bytes) -> int:
    extended = file.at(3505, "i2")
    if extended >= 0:
        return FILE_HEADER_BYTES + TEXT_BYTES * extended
    for start in range(FILE_HEADER_BYTES, min(len(file.data), TEXT_BYTES * 2**15), TEXT_BYTES):
        block = file.data[start : start + TEXT_BYTES].tobytes()
        if any(_END_TEXT in block.decode(code).upper() for code in ("latin-1", "cp037")):
            return start + TEXT_BYTES
    return FILE_HEADER_BYTES


def _find_traces(
    file: _Bytes, fields: Fields, start: int, end: int, header_bytes: int, width: int, stated: int
) -> tuple[IntArray, IntArray] | None:
    """Positions and sample counts that fill the file exactly. Where counts disagree, its size decides."""
    if end - start <= header_bytes:
        return None
    own = file.count(start, fields)
    candidates = [own, stated, file.count(start, fields | DIALECTS["passcal"]) if stated else 0]
    for count in candidates:
        stride = header_bytes + count * width
        if count > 0 and (end - start) % stride == 0:
            positions = np.arange(start, end, stride)
            probes = positions[np.linspace(0, len(positions) - 1, 16).astype(int)]
            if all(file.count(int(position), fields) in (own, 0) for position in probes):
                return positions, np.full(len(positions), count)
    walked, counts = [], []
    while start + header_bytes < end and (count := file.count(start, fields)) > 0:
        walked.append(start)
        counts.append(count)
        start += header_bytes + count * width
    return (np.array(walked), np.array(counts)) if walked and start == end else None
