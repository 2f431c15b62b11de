"""SEG-Y files written byte by byte, independently of the package's own field table."""

import numpy as np

TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 16: "u1"}


def segy(samples, *, order=">", code=5, interval=10_000, binary=None, fields=None, extended=b"", file_header=True):
    """`binary` and `fields` map (byte, type) to a value, or in `fields` to one value a trace."""
    samples = np.asarray(samples)
    count, length = samples.shape
    head = np.zeros(3600, np.uint8)
    head[:3200] = 0x40
    for (byte, kind), value in (
        {(3217, "u2"): interval, (3221, "u2"): length % 65536, (3225, "u2"): code} | (binary or {})
    ).items():
        head[byte - 1 : byte - 1 + int(kind[1])] = np.array([value], order + kind).view(np.uint8)
    headers = np.zeros((count, 240), np.uint8)
    usual = {
        (9, "i4"): 1,
        (37, "i4"): 100 * np.arange(1, count + 1),
        (115, "u2"): length % 65536,
        (117, "u2"): interval,
    }
    for (byte, kind), values in (usual | (fields or {})).items():
        headers[:, byte - 1 : byte - 1 + int(kind[1])] = (
            np.full(count, values).astype(order + kind)[:, None].view(np.uint8)
        )
    body = np.hstack([headers, samples.astype(order + TYPES[code]).view(np.uint8)]).tobytes()
    return head.tobytes() + extended + body if file_header else body
