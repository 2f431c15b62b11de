"""One-dimensional models as a table or as Herrmann's model96, and out as rayinvr's v.in."""

from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError, naming
from refrac_fast.core.model import LayeredModel
from refrac_fast.io.files import PathLike, write_atomically
from refrac_fast.io.models.model96 import is_model96, model96_bytes, model96_columns
from refrac_fast.io.models.rayinvr import v_bytes
from refrac_fast.io.tables.table import LENGTH, VELOCITY, Units, read_table, table_bytes
from refrac_fast.io.tables.text import read_lines

DENSITY: Units = {"g_cm3": 1.0, "g_cc": 1.0, "kg_m3": 1e-3}
_KNOWN = {"thickness", "velocity", "vp", "bottom_velocity", "vs", "density"}
# The default length of a v.in model, in depths of its half-space: enough to show its head wave.
LENGTH_DEPTHS = 10


def is_model(lines: list[str]) -> bool:
    return is_model96(lines) or any("thickness" in line.lower() and "time" not in line.lower() for line in lines[:200])


def read_model(path: PathLike) -> LayeredModel:
    """A model from a table or a model96 file. The last row is the half-space."""
    path = Path(path)
    lines = read_lines(path)
    columns = model96_columns(path, lines) if is_model96(lines) else _table_columns(path)
    thickness, velocity, bottom, vs, density = columns
    assert thickness is not None and velocity is not None
    bottom = None if bottom is None else np.where(np.isnan(bottom), velocity, bottom)[:-1]
    with naming(path):
        return LayeredModel(thickness[:-1], velocity, bottom, vs_km_s=vs, density_g_cm3=density)


def write_model(model: LayeredModel, path: PathLike, *, metres: bool = False, length_km: float | None = None) -> None:
    """Write atomically, as the name's ending says: .csv, .mod (model96) or .in (rayinvr).

    metres: a table in m and m/s. length_km: of the rayinvr model, which starts at x = 0.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix == ".csv":
        content = model_table_bytes(model, metres)
    elif suffix in (".mod", ".m96", ".model96"):
        content = model96_bytes(model)
    elif suffix == ".in":
        content = v_bytes(model, length_km or float(f"{LENGTH_DEPTHS * model.thickness_km.sum() or 1:.2g}"))
    else:
        raise InputError(f"{path}: the name does not say which format to write; end it in .csv, .mod or .in")
    write_atomically({path: content})


def model_table_bytes(model: LayeredModel, metres: bool = False) -> bytes:
    unit, scale = ("m", 1000) if metres else ("km", 1)
    columns = {
        f"thickness_{unit}": np.append(model.thickness_km, np.nan) * scale,
        f"velocity_{unit}_s": model.velocity_km_s * scale,
    }
    if (model.bottom_velocity_km_s != model.velocity_km_s[:-1]).any():
        columns[f"bottom_velocity_{unit}_s"] = np.append(model.bottom_velocity_km_s, np.nan) * scale
    if model.vs_km_s is not None:
        columns[f"vs_{unit}_s"] = model.vs_km_s * scale
    if model.density_g_cm3 is not None:
        columns["density_g_cm3"] = model.density_g_cm3
    return table_bytes(columns)


def _table_columns(path: Path) -> list[FloatArray | None]:
    table = read_table(path, _KNOWN, "thickness_km,velocity_km_s")
    thickness, velocity = table.required("thickness", LENGTH), table.numbers("vp", VELOCITY)
    if thickness[-1] > 0:
        raise table.error(-1, "the last row must be the half-space; leave its thickness empty, or add a row for it")
    return [
        thickness,
        table.required("velocity", VELOCITY) if velocity is None else velocity,
        table.numbers("bottom_velocity", VELOCITY),
        table.numbers("vs", VELOCITY),
        table.numbers("density", DENSITY),
    ]
