"""SeisImager's first arrivals, .vs: in metres and milliseconds.

Two header lines, the second with the number of shots. Then for each shot its x, its number of picks and 0,
and for each pick the receiver's x, the time and a layer number.
"""

import math
from pathlib import Path

import numpy as np

from refrac_fast.core.errors import InputError
from refrac_fast.core.picks import Picks
from refrac_fast.io.tables.text import read_lines


def is_vs(lines: list[str]) -> bool:
    first = next((line.split() for line in lines if line.strip()), [])
    return len(first) == 3 and first[0] == "1996"


def read_vs(path: Path) -> Picks:
    lines = ((number, line.split()) for number, line in enumerate(read_lines(path), 1) if line.strip())

    def values(expected: str) -> list[float]:
        number, cells = next(lines, (0, []))
        if not number:
            raise InputError(f"{path}: it ends short of its counts; copy or export it again")
        try:
            row = [float(cell.replace(",", ".")) for cell in cells]
        except ValueError:
            row = []
        if not 2 <= len(row) <= 3 or not all(map(math.isfinite, row)):
            raise InputError(f"{path}, line {number}: expected {expected}; correct the line or the count above it")
        return row

    values("the first header line")
    rows = []
    for shot in range(1, int(values("0, the number of shots and the spacing")[1]) + 1):
        source_m, count = values("a shot's x, its number of picks and 0")[:2]
        rows += [(shot, source_m, *[*values("x, the time and a layer"), 1][:3]) for _ in range(int(count))]
    if not rows:
        raise InputError(f"{path}: there are no picks; export the file again")
    shots, source, receiver, time_ms, layer = np.array(rows).T
    warnings = []
    if np.ptp(layer):
        warnings.append("the layer numbers are not used: every pick is read as a first arrival")
    if any(cell.strip("0.,") for _, cells in lines for cell in cells):
        warnings.append("what follows the last shot that the header counts is not used")
    return Picks(
        (receiver - source) / 1000,
        # A trace without a pick has a negative time, or 0 away from the shot.
        np.where((time_ms < 0) | ((time_ms == 0) & (receiver != source)), np.nan, time_ms / 1000),
        file=path.name,
        shot=shots.astype(int),
        source_x_km=source / 1000,
        receiver_x_km=receiver / 1000,
        warnings=tuple(warnings),
    )
