"""One-dimensional models as a table or as Herrmann's model96, and out as rayinvr's v.in."""

import re
from pathlib import Path

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError, naming
from refrac_fast.core.model import ASSUMED_VP, POISSON_VP_VS, LayeredModel
from refrac_fast.io.files import PathLike, write_atomically
from refrac_fast.io.models.model96 import is_model96, model96_bytes, model96_columns, model96_losses
from refrac_fast.io.models.rayinvr import v_bytes
from refrac_fast.io.tables.header import quantity
from refrac_fast.io.tables.table import LENGTH, VELOCITY, Sizes, read_table, table_bytes
from refrac_fast.io.tables.text import head_lines, read_lines

DENSITY: Sizes = {"g_cm3": 1.0, "g_cc": 1.0, "kg_m3": 1e-3}
_KNOWN = {
    "thickness": "h thick",
    "velocity": "v vel",
    "vp": "p_velocity",
    "bottom_velocity": "",
    "vs": "s_velocity",
    "density": "rho",
}
# A v.in of more than so many times its depth has its length in the wrong unit.
_MOST_DEPTHS = 2000
# The default length of a v.in model, in depths of its half-space: enough to show its head wave.
LENGTH_DEPTHS = 10
_THINNEST_V_IN_KM, _SHORTEST_V_IN_KM = 0.005, 0.001


def is_model(lines: list[str]) -> bool:
    names = (re.search(r"thick|\bh[ _(\[]+k?m\b", line) and "time" not in line for line in map(str.lower, lines[:200]))
    return is_model96(lines) or any(names)


def read_model(path: PathLike) -> LayeredModel:
    """A model from a table or a model96 file. The last row is the half-space.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    LayeredModel
        In km and km/s, whatever the file's units.

    Examples
    --------
    >>> _ = rf.write_model(rf.LayeredModel([35], [6.3, 8.1]), "crust.csv", metres=True)
    >>> rf.read_model("crust.csv")
    <LayeredModel: thickness 35 km, velocity 6.3, 8.1 km/s>
    """
    path = Path(path)
    columns, warnings = (
        model96_columns(path, read_lines(path)) if is_model96(head_lines(path)) else _table_columns(path)
    )
    thickness, velocity, bottom, vs, density = columns
    assert thickness is not None and velocity is not None
    bottom = None if bottom is None else np.where(np.isnan(bottom), velocity, bottom)[:-1]
    with naming(path):
        return LayeredModel(
            thickness[:-1], velocity, bottom, vs_km_s=vs, density_g_cm3=density, warnings=tuple(warnings)
        )


def write_model(
    model: LayeredModel, path: PathLike, *, metres: bool = False, length_km: float | None = None
) -> tuple[str, ...]:
    """Write atomically, as the name's ending says: .csv, .mod (model96) or .in (rayinvr).

    Parameters
    ----------
    model : LayeredModel or path
    path : str or Path
    metres : bool
        Write a table in m and m/s.
    length_km : float, optional
        Of the rayinvr model, which starts at x = 0.

    Returns
    -------
    tuple of str
        A warning for each thing that the format drops or makes up.

    Examples
    --------
    >>> rf.write_model(rf.LayeredModel([35], [6.3, 8.1]), "crust.mod")[0]
    'the model has no S velocities, so VS is VP / 1.73'
    """
    content, losses = model_bytes(model, Path(path), metres, length_km)
    write_atomically({Path(path): content})
    return tuple(losses)


def model_bytes(model: LayeredModel, path: Path, metres: bool, length_km: float | None) -> tuple[bytes, list[str]]:
    """The content for a file of that name, and what it drops or makes up."""
    suffix = path.suffix.lower()
    if suffix == ".csv":
        return model_table_bytes(model, metres), []
    if suffix in (".mod", ".m96", ".model96"):
        return model96_bytes(model), model96_losses(model)
    if suffix != ".in":
        raise InputError(f"{path}: the name does not say which format to write; end it in .csv, .mod or .in")
    if length_km is not None and not _SHORTEST_V_IN_KM <= length_km < np.inf:
        raise InputError(f"{path}: a model {length_km:g} km long cannot be written; give 1m or more")
    if length_km is not None and length_km > _MOST_DEPTHS * (model.thickness_km.sum() or np.inf):
        raise InputError(
            f"{path}: a length of {length_km:g} km is absurd for layers {model.thickness_km.sum():g} km deep; "
            f"if that is metres, give {length_km:g}m"
        )
    losses = []
    if model.vs_km_s is not None or model.density_g_cm3 is not None:
        losses.append("v.in holds no S velocities or densities, so they are dropped")
    if (model.thickness_km < _THINNEST_V_IN_KM).any():
        losses.append("v.in holds depths to 0.1 m at best, which changes the thinnest layers by over 1 %")
    return v_bytes(model, length_km or float(f"{LENGTH_DEPTHS * model.thickness_km.sum() or 1:.2g}")), losses


def model_table_bytes(model: LayeredModel, metres: bool = False) -> bytes:
    return table_bytes(model_columns(model, metres))


def model_columns(model: LayeredModel, metres: bool = False) -> dict[str, FloatArray]:
    """A row for each layer and the half-space. P velocities that were only assumed are left out."""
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
    if ASSUMED_VP in model.warnings:
        del columns[f"velocity_{unit}_s"]
    return columns


def _table_columns(path: Path) -> tuple[list[FloatArray | None], list[str]]:
    table = read_table(path, _KNOWN, "thickness_km,velocity_km_s")
    thickness, velocity = table.required("thickness", LENGTH), table.numbers("vp", VELOCITY)
    if thickness[-1] > 0:
        raise table.error(-1, "the last row must be the half-space; leave its thickness empty, or add a row for it")
    if np.isnan(thickness[:-1]).any():
        raise table.error(int(np.isnan(thickness).argmax()), "the thickness is missing; only the half-space has none")
    vs, assumed = table.numbers("vs", VELOCITY), []
    if velocity is None and vs is not None and "velocity" not in map(quantity, table.columns):
        velocity, assumed = POISSON_VP_VS * vs, [ASSUMED_VP]
    columns = [
        thickness,
        table.required("velocity", VELOCITY) if velocity is None else velocity,
        table.numbers("bottom_velocity", VELOCITY),
        vs,
        table.numbers("density", DENSITY),
    ]
    return columns, [*table.warnings, *assumed]
