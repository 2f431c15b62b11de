"""The models of Korenaga's tomo2d: a sheared mesh of velocities, and a reflector.

A mesh is `nx nz v_water v_air`; the x of its columns; the surface's z at each; the depths of its rows below the
surface; and then nz velocities for each column. A reflector is rows of x and z. All is in km and km/s, with z down.
"""

from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError, naming
from refrac_fast.io.tables.text import read_lines
from refrac_fast.line.section import CrossSection
from refrac_fast.tomography.hung.surface import WATER_KM_S, Surface

AIR_KM_S = 0.33
ROWS = 121


def is_mesh(lines: list[str]) -> bool:
    head = next((cells for line in lines if (cells := line.split())), [])
    return len(head) == 4 and all(cell.isdecimal() and int(cell) > 1 for cell in head[:2]) and "." in head[2] + head[3]


def read_mesh(path: Path) -> CrossSection:
    values = _numbers(path, "a tomo2d mesh")
    nx, nz = int(values[0]), int(values[1])
    if len(values) != 4 + 2 * nx + nz + nx * nz:
        raise InputError(
            f"{path}: a mesh of {nx} × {nz} nodes has {4 + 2 * nx + nz + nx * nz} numbers, and this has "
            f"{len(values)}; export it again"
        )
    x, surface, depth, velocity = np.split(values[4:], [nx, 2 * nx, 2 * nx + nz])
    with naming(path):
        return CrossSection(x, surface[:, None] + depth, velocity.reshape(nx, nz))


def read_reflector(path: Path) -> Surface:
    values = _numbers(path, "a tomo2d reflector")
    if len(values) % 2 or any(len(line.split()) not in (0, 2) for line in read_lines(path)):
        raise InputError(f"{path}: a tomo2d reflector has two numbers on each line, x and z in km; correct it")
    with naming(path):
        return Surface.through(*values.reshape(-1, 2).T)


def _numbers(path: Path, kind: str) -> FloatArray:
    try:
        return np.array(" ".join(read_lines(path)).split(), float)
    except ValueError as error:
        raise InputError(f"{path}: {kind} holds only numbers ({error}); correct it") from None


def mesh_bytes(section: CrossSection) -> bytes:
    """Rows thicken downwards, as tomo2d's users make them. It has no jump, so the Moho is spread over one row."""
    surface, even = section.z_km[:, 0], np.linspace(0, 1, ROWS)
    depth = (section.z_km[:, -1] - surface).max() * even * (0.3 + 0.7 * even)
    columns = [np.interp(z[0] + depth, z, v) for z, v in zip(section.z_km, section.velocity_km_s, strict=True)]
    head = f"{len(surface)} {ROWS} {WATER_KM_S} {AIR_KM_S}\n"
    return (head + "".join(map(_line, [section.x_km, surface, depth, *columns]))).encode()


def reflector_bytes(x_km: FloatArray, z_km: FloatArray) -> bytes:
    return "".join(map(_line, np.column_stack([x_km, z_km]))).encode()


def _line(values: FloatArray) -> str:
    return " ".join(["%.7g"] * len(values)) % tuple(values.tolist()) + "\n"
