"""The ground or the sea floor along a line, as a table."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from refrac_fast.core.errors import InputError
from refrac_fast.io.tables.table import LENGTH, read_table
from refrac_fast.tomography.hung.surface import Surface

# The names that the vertical column may have, and the sign that makes it a depth.
_HEIGHTS = {"z": 1, "surface_z": 1, "depth": 1, "water_depth": 1, "elevation": -1, "height": -1}
_PLACES = ("x", "distance")


def read_surface(path: Path) -> Surface:
    """A table of x_km and z_km, or an elevation or a water depth in its place."""
    table = read_table(path, {*_PLACES, *_HEIGHTS}, "x_km,z_km")
    x = next((values for name in _PLACES if (values := table.numbers(name, LENGTH)) is not None), None)
    found = {name: values for name in _HEIGHTS if (values := table.numbers(name, LENGTH)) is not None}
    if x is None or len(found) != 1:
        raise InputError(
            f"{path}: give x_km, and one of z_km, elevation_m or water_depth_m (found {', '.join(found) or 'none'})"
        )
    ((name, values),) = found.items()
    known = np.isfinite(x + values)
    if not known.any():
        raise InputError(f"{path}: no row has both a position and a {name}; fill them in")
    if name == "water_depth" and (values[known] <= 0).all() and values[known].any():
        raise InputError(f"{path}: the water depths are negative; make them positive, or name the column elevation")
    # The other columns of a moho.csv, whose surface may be used again.
    table.ignore("moho_z_km", "low_km", "high_km", "constrained")
    warnings = list(table.warnings)
    if not known.all():
        first = table.lines[np.argmin(known)]
        warnings.append(f"rows with a gap are passed over: {(~known).sum()} of {len(known)}, from line {first}")
    surface = Surface.through(x[known], _HEIGHTS[name] * values[known])
    return replace(surface, warnings=tuple(f"{path.name}: {warning}" for warning in warnings))
