"""What `.to_dataframe()` and `.to_xarray()` give for each type. Columns are named as in the files."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.curve import DispersionCurve
from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.model import LayeredModel
from refrac_fast.core.picks import TRACE_COLUMNS, Picks
from refrac_fast.core.units import split_unit
from refrac_fast.io.curves import curve_columns
from refrac_fast.io.models.layered import model_columns
from refrac_fast.io.results.crusts import crust_variables, moho_columns, refractor_columns
from refrac_fast.io.results.ensembles import love_solutions_columns, solutions_columns
from refrac_fast.io.results.grids import IMAGE, Variables
from refrac_fast.io.results.result_json import plain
from refrac_fast.io.results.summary import summary_row
from refrac_fast.io.results.tomograms import tomogram_variables
from refrac_fast.layers.inversion import Ensemble
from refrac_fast.line.crust import Crust
from refrac_fast.love.inversion import LoveEnsemble
from refrac_fast.moho.results import ShotResult
from refrac_fast.notebook.stored import Result
from refrac_fast.tomography.tomogram import Tomogram

_OF_TRACES = (*TRACE_COLUMNS, "offset_km", "start_s")
_PICKS = (
    *("file", "shot", "trace", "source_x_km", "receiver_x_km", "offset_km", "phase"),
    *("time_s", "sigma_s", "snr", "status", "source_z_km", "receiver_z_km"),
)


def to_dataframe(value: Any) -> Any:
    return _optional("pandas").DataFrame(_table(value), copy=True)


def to_xarray(value: Any) -> Any:
    variables = {name: (axes, np.array(values), _attributes(name)) for name, (axes, values) in _arrays(value).items()}
    dataset = _optional("xarray").Dataset(variables, attrs={"warnings": " | ".join(value.warnings)})
    return dataset.set_coords(set(variables) - {"amplitude"}) if isinstance(value, Gather) else dataset


def _optional(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise ImportError(f"this needs {name}, which is optional; install it with pip install {name}") from None


def _attributes(name: str) -> dict[str, str]:
    units = {"units": parts[1].replace("_", "/")} if (parts := split_unit(name)) else {}
    return units | ({"positive": "down"} if name == "z_km" else {})


def _table(value: Any) -> Mapping[str, Any] | list[dict[str, Any]]:
    """Columns by name, or rows."""
    match value:
        case Picks():
            return {name: getattr(value, name) for name in _PICKS}
        case LayeredModel():
            return model_columns(value)
        case DispersionCurve():
            return curve_columns(value)
        case Ensemble():
            return solutions_columns(value)
        case LoveEnsemble():
            return love_solutions_columns(value)
        case Tomogram():
            return _cells(tomogram_variables(value))
        case Crust():
            return {"x_km": value.x_km, **(refractor_columns(value) or moho_columns(value))}
        case ShotResult():
            return _side_rows(plain(value.sides))
        case Result() if value.lines:
            return [row for name, line in value.lines.items() for row in _side_rows(line.get("shots", []), name)]
        case Result():
            return _side_rows(value["shots"]) if value.shots else next(iter(value.tables.values()), {})
    raise NotImplementedError(f"{type(value).__name__} has no table")


def _cells(variables: Variables) -> dict[str, np.ndarray]:
    """As model.csv: one row for each cell of the ground."""
    x_km, z_km = np.meshgrid(variables["x_km"][1], variables["z_km"][1])
    images = {name: values for name, (axes, values) in variables.items() if axes == IMAGE}
    ground = np.isfinite(images["velocity_km_s"])
    return {name: image[ground] for name, image in {"x_km": x_km, "z_km": z_km, **images}.items()}


def _side_rows(sides: Sequence[Mapping[str, Any]], line: str | None = None) -> list[dict[str, Any]]:
    """As in a survey's summary.csv, with NaN for what is undetermined."""
    rows = (summary_row(line or "", side) for side in sides)
    return [
        {name: np.nan if cell is None else cell for name, cell in row.items() if line or name != "line"} for row in rows
    ]


def _arrays(value: Any) -> Variables:
    match value:
        case Gather():
            after_start_s = value.dt_s * np.arange(value.traces.shape[1])
            of_traces: dict[str, Any] = {name: (("trace",), getattr(value, name)) for name in _OF_TRACES}
            return of_traces | {
                "amplitude": (("trace", "sample"), value.traces),
                "after_start_s": (("sample",), after_start_s),
            }
        case Ensemble():
            misfits = {"rms_s": value.rms_s, "reduced_chi2": value.reduced_chi2}
            return _members(value.seed_number, "velocity_km_s", value.velocity_km_s, value.thickness_km, misfits)
        case LoveEnsemble():
            return _members(
                value.seed_number, "vs_km_s", value.vs_km_s, value.thickness_km, {"rms_km_s": value.rms_km_s}
            )
        case Tomogram():
            return tomogram_variables(value)
        case Crust():
            return crust_variables(value)
        case Result() if value._grid:
            return value._grid
        case Result() if "solutions" in value.tables:
            table, name = value.tables["solutions"], "vs_km_s" if value["command"] == "love" else "velocity_km_s"
            misfits = {key: table[key] for key in ("rms_s", "reduced_chi2", "rms_km_s") if key in table}
            return _members(table["seed_number"].astype(np.int64), name, *value._solutions(), misfits)
        case Result():
            raise InputError(f"{value.folder}: it holds no grid or ensemble; use to_dataframe")
    raise NotImplementedError(f"{type(value).__name__} has no arrays")


def _members(
    seed_number: np.ndarray,
    name: str,
    velocity: FloatArray,
    thickness_km: FloatArray,
    misfits: Mapping[str, FloatArray],
) -> Variables:
    """An ensemble of layers. The last layer is the half-space, whose thickness is NaN."""
    axes = ("seed_number", "layer")
    return {
        "seed_number": (axes[:1], seed_number),
        "layer": (axes[1:], np.arange(1, velocity.shape[1] + 1)),
        name: (axes, velocity),
        "thickness_km": (axes, np.pad(thickness_km, ((0, 0), (0, 1)), constant_values=np.nan)),
        **{key: (axes[:1], values) for key, values in misfits.items()},
    }
