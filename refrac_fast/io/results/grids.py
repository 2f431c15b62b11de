"""Images of the ground as model.csv and as model.nc."""

import io
from collections.abc import Mapping

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.io.results.result_json import FORMAT_VERSION
from refrac_fast.io.tables.table import numeric_table_bytes

# By name, the dimensions and the values.
Variables = Mapping[str, tuple[tuple[str, ...], np.ndarray]]
IMAGE = ("z_km", "x_km")


def grid_csv_bytes(x_km: FloatArray, z_km: FloatArray, images: Mapping[str, FloatArray]) -> bytes:
    """One row for each cell of the ground, which is where the first image is not NaN."""
    ground = np.isfinite(next(iter(images.values())))
    x, z = np.meshgrid(x_km, z_km)
    return numeric_table_bytes({name: image[ground] for name, image in {"x_km": x, "z_km": z, **images}.items()})


def netcdf_bytes(variables: Variables) -> bytes:
    """NetCDF classic, which GMT, xarray and ParaView open."""
    from scipy.io import netcdf_file

    buffer = io.BytesIO()
    with netcdf_file(buffer, "w", version=2) as file:
        file.format_version = FORMAT_VERSION
        for name, (dimensions, values) in variables.items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, "d", dimensions)
            variable[:] = values
            variable.units = "km/s" if name.endswith("_km_s") else "km" if name.endswith("_km") else "1"
        file.variables["z_km"].positive = "down"
        file.flush()
        return buffer.getvalue()
