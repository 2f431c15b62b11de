"""A tomogram as model.csv, as model.nc, and as the content of result.json."""

from typing import Any

from refrac_fast.core.arrays import FloatArray
from refrac_fast.io.results.grids import IMAGE, Variables, grid_csv_bytes, netcdf_bytes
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


def tomogram_variables(tomogram: Tomogram) -> Variables:
    axes = {"z_km": (("z_km",), tomogram.z_km), "x_km": (("x_km",), tomogram.x_km)}
    return {**axes, **{name: (IMAGE, image) for name, image in _images(tomogram).items()}}


def model_csv_bytes(tomogram: Tomogram) -> bytes:
    return grid_csv_bytes(tomogram.x_km, tomogram.z_km, _images(tomogram))


def model_netcdf_bytes(tomogram: Tomogram) -> bytes:
    return netcdf_bytes(tomogram_variables(tomogram))


def tomogram_content(tomogram: Tomogram) -> dict[str, Any]:
    grid = tomogram._image.grid
    return {
        "rms_s": tomogram.rms_s,
        "chi2": tomogram.chi2,
        "lambda": tomogram.damping,
        "iterations": tomogram.iterations,
        "history_s": tomogram.history_s,
        "rays": len(tomogram._times.time_s),
        "grid": {name: getattr(grid, name) for name in ("left_km", "top_km", "dx_km", "dz_km", "nx", "nz")},
        "singular_values_kept": tomogram.kept,
        "singular_values": tomogram.singular_values,
        "warnings": tomogram.warnings,
    }
