"""The models of Zelt's rayinvr: v.in.

Each layer has three records: its top, its upper velocity and its lower one. A last record is the model's bottom. A
record is a line of x, a line of values and a line of inversion flags, with ten nodes to a line. The line of values
begins with 1 if three more lines follow. An upper velocity of 0 means no jump, and a lower one of 0 no gradient.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import FloatArray, evenly_spread
from refrac_fast.core.errors import InputError, naming
from refrac_fast.core.model import LayeredModel
from refrac_fast.io.tables.fortran import fixed_width
from refrac_fast.io.tables.text import read_lines
from refrac_fast.line.section import CrossSection
from refrac_fast.tomography.hung.surface import WATER_KM_S

# The x of a record's nodes, and their values.
Record = tuple[FloatArray, FloatArray]
NODES_A_LINE, WIDTH = 10, 7
# A section is written with no more nodes along x, and layers in its crust, than rayinvr is usually compiled for.
MOST_NODES, CRUST_LAYERS = 60, 8
# A section that is read has at least this many columns, besides those at its nodes.
_COLUMNS = 100


def is_v_in(lines: list[str]) -> bool:
    first, second, third, *_ = *(line for line in lines[:20] if line.strip()), "", "", ""
    numbers = r"(\s*-?\d*\.\d*)+\s*"
    return bool(
        re.fullmatch(r"\s*1\s" + numbers, first)
        and re.fullmatch(r"\s*[01]\s" + numbers, second)
        and re.fullmatch(r"(\s+-?[01])+\s*", " " + third)
    )


def read_v_in(path: Path) -> CrossSection:
    records = list(_records(path))
    if len(records) < 4 or len(records) % 3 != 1:
        raise InputError(
            f"{path}: there are {len(records)} records, not three for each layer and one for the bottom; "
            "it may be cut short"
        )
    nodes = np.concatenate([x for x, _ in records])
    x = np.unique(np.r_[nodes, np.linspace(nodes.min(), nodes.max(), _COLUMNS)])
    values = np.array([np.interp(x, *record) for record in records])
    tops = np.maximum.accumulate(values[::3])
    velocity: list[FloatArray] = []
    for upper, lower in zip(values[1::3], values[2::3], strict=True):
        velocity.append(upper if upper.any() or not velocity else velocity[-1])
        velocity.append(lower if lower.any() else velocity[-1])
    with naming(path):
        return CrossSection(x, tops.repeat(2, axis=0)[1:-1].T, np.array(velocity).T)


def _records(path: Path) -> Iterator[Record]:
    lines = [(number, line) for number, line in enumerate(read_lines(path), 1) if line.strip()]
    x: list[float] = []
    values: list[float] = []
    for first in range(0, len(lines) - 1, 3):
        places, (more, *own) = _fields(path, *lines[first])[1:], _fields(path, *lines[first + 1])
        x, values = x + places, values + own
        if len(x) != len(values) or not x or (np.diff(x) < 0).any():
            raise InputError(f"{path}, line {lines[first][0]}: each x, in ascending order, needs one value; correct it")
        if not more:
            yield np.array(x), np.array(values)
            x, values = [], []
    if x:
        raise InputError(f"{path}: its last record says that more follows, so it is cut short; export it again")


def _fields(path: Path, number: int, line: str) -> list[float]:
    """Split at the spaces, or by the fixed columns where numbers touch."""
    fixed = [line[:2], *(line[k : k + WIDTH] for k in range(3, len(line.rstrip()), WIDTH))]
    for cells in (line.split(), fixed):
        try:
            return [float(cell) for cell in cells]
        except ValueError:
            continue
    raise InputError(f"{path}, line {number}: expected the numbers of a v.in, in columns of {WIDTH}; correct it")


def v_bytes(model: LayeredModel, length_km: float) -> bytes:
    """Flat layers from x = 0 to `length_km`; the half-space is as thick as all the layers together."""
    depth = np.concatenate([[0], np.cumsum(model.thickness_km)])
    bottom = [*model.bottom_velocity_km_s, model.velocity_km_s[-1]]
    values = [*np.column_stack([depth, model.velocity_km_s, bottom]).ravel(), 2 * depth[-1] or 1.0]
    return _file_bytes([(np.array([length_km]), np.array([value])) for value in values])


def section_v_bytes(section: CrossSection, marine: bool) -> bytes:
    """A fitted crust as layers with no jump between them, under the water and over the mantle where it has those."""
    columns = evenly_spread(len(section.x_km), MOST_NODES)
    x, z, velocity = section.x_km[columns], section.z_km[columns].T, section.velocity_km_s[columns].T
    crust_rows = len(z) if section.moho_z_km is None else int((np.diff(z[:, 0]) == 0).argmax()) + 1
    # More of the layers are near the top, where velocity changes fastest.
    rows = np.unique(np.rint((crust_rows - 1) * np.linspace(0, 1, CRUST_LAYERS + 1) ** 1.3).astype(int))
    layers = list(pairwise(rows))
    if crust_rows < len(z):
        layers.append((crust_rows, len(z) - 1))
    water = (x[-1:], np.array([WATER_KM_S]))
    records = [(x, np.minimum(z[0], 0)), water, water] if marine else []
    for top, bottom in layers:
        records += [(x, z[top]), (x, velocity[top]), (x, velocity[bottom])]
    return _file_bytes([*records, (x[-1:], z[-1:].max(axis=1))])


def _file_bytes(records: Sequence[Record]) -> bytes:
    lines = []
    for number, (x, values) in enumerate(records):
        for first in range(0, len(x), NODES_A_LINE):
            part, more = slice(first, first + NODES_A_LINE), first + NODES_A_LINE < len(x)
            lines += [_line(number // 3 + 1, x[part]), _line(int(more), values[part])]
            lines.append("   " + f"{0:{WIDTH}d}" * len(x[part]))
    # The bottom has no flags.
    return "\n".join([*lines[:-1], ""]).encode()


def _line(label: int, values: FloatArray) -> str:
    return f"{label:2d} " + "".join(fixed_width(value, WIDTH, 2) for value in values.tolist())
