"""A tomogram as model.csv, as model.nc, and as the content of result.json."""

import io
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.io.results.result_json import FORMAT_VERSION
from refrac_fast.io.tables.table import numeric_table_bytes
from refrac_fast.tomography.tomogram import Tomogram


def _images(tomogram: Tomogram) -> dict[str, FloatArray]:
    pattern, recovered = tomogram.checkerboard or (None, None)
    images = {
        "velocity_km_s": tomogram.velocity_km_s,
        "coverage_km": tomogram.coverage_km,
        "sigma_km_s": tomogram.sigma_km_s,
        "resolution": tomogram.resolution,
        "checkerboard": pattern,
        "checkerboard_recovered": recovered,
    }
    return {name: image for name, image in images.items() if image is not None}


def model_csv_bytes(tomogram: Tomogram) -> bytes:
    """One row a cell of the ground."""
    ground = np.isfinite(tomogram.velocity_km_s)
    x, z = np.meshgrid(tomogram.x_km, tomogram.z_km)
    return numeric_table_bytes(
        {name: image[ground] for name, image in {"x_km": x, "z_km": z, **_images(tomogram)}.items()}
    )


def model_netcdf_bytes(tomogram: Tomogram) -> bytes:
    """NetCDF classic, which GMT, xarray and ParaView open."""
    from scipy.io import netcdf_file

    buffer = io.BytesIO()
    with netcdf_file(buffer, "w", version=2) as file:
        file.format_version = FORMAT_VERSION
        axes = {"z_km": tomogram.z_km, "x_km": tomogram.x_km}
        for name, values in axes.items():
            file.createDimension(name, len(values))
        for name, values in (axes | _images(tomogram)).items():
            variable = file.createVariable(name, "d", (name,) if name in axes else tuple(axes))
            variable[:] = values
            variable.units = "km/s" if name.endswith("_km_s") else "km" if name.endswith("_km") else "1"
        file.variables["z_km"].positive = "down"
        file.flush()
        return buffer.getvalue()


def tomogram_content(tomogram: Tomogram) -> dict[str, Any]:
    grid = tomogram._grid
    return {
        "rms_s": tomogram.rms_s,
        "chi2": tomogram.chi2,
        "lambda": tomogram.damping,
        "iterations": tomogram.iterations,
        "history_s": tomogram.history_s,
        "rays": len(tomogram._residual_s),
        "grid": {name: getattr(grid, name) for name in ("left_km", "top_km", "dx_km", "dz_km", "nx", "nz")},
        "singular_values_kept": tomogram.kept,
        "singular_values": tomogram.singular_values,
        "warnings": tomogram.warnings,
    }
