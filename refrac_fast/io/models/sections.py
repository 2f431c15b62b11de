"""A two-dimensional model to start from, in whichever format the file has."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from refrac_fast.core.errors import InputError, naming
from refrac_fast.io.files import read_head
from refrac_fast.io.models.layered import is_model, read_model
from refrac_fast.io.models.rayinvr import is_v_in, read_v_in
from refrac_fast.io.models.tomo2d import is_mesh, read_mesh, read_reflector
from refrac_fast.io.tables.text import head_lines
from refrac_fast.line.section import CrossSection


def read_section(path: Path, reflector: Path | None = None) -> CrossSection:
    """From a result's folder or its model.nc, a v.in, a tomo2d mesh, or layers. A tomo2d `reflector` is its Moho."""
    section = _read_any(path)
    if reflector is None:
        return section
    return replace(section, moho_z_km=read_reflector(reflector)(section.x_km))


def model_file(path: Path) -> Path:
    """The file that holds the model, where the path is a result's folder or its model.csv."""
    if path.name == "model.csv" and path.with_suffix(".nc").is_file():
        return path.with_suffix(".nc")
    return path / "model.nc" if path.is_dir() else path


def _read_any(path: Path) -> CrossSection:
    path = model_file(path)
    if read_head(path, 3) == b"CDF":
        return _read_netcdf(path)
    lines = head_lines(path)
    if is_v_in(lines):
        return read_v_in(path)
    if is_mesh(lines):
        return read_mesh(path)
    if is_model(lines):
        return CrossSection.of_layers(read_model(path))
    raise InputError(
        f"{path}: this is no starting model; give an earlier result, a v.in, a tomo2d mesh or a table of layers"
    )


def _read_netcdf(path: Path) -> CrossSection:
    from scipy.io import netcdf_file

    try:
        with netcdf_file(path, mmap=False) as file:
            stored = {name: np.array(variable.data, float) for name, variable in file.variables.items()}
        x, z, image = stored["x_km"], stored["z_km"], stored["velocity_km_s"]
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError(f"{path}: this is not a whole model.nc of refrac line or refrac tomo; give one") from None
    with naming(path):
        return CrossSection.of_image(x, z, image, stored.get("moho_z_km"))
