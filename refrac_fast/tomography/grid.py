"""The cells of a tomography, the ground's surface, and the starting model: all chosen from the data."""

from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.tomography.times import Times

# (dx, dz), and (left, right, top, bottom), in km; None leaves them to the data.
Cell = tuple[float, float] | None
Extent = tuple[float, float, float, float] | None
FEWEST_CELLS, MAX_CELLS = 4, 4_000_000
# A grid this many times as large as the spread of its sensors was given in metres.
WIDEST_EXTENT = 50
# A sensor is on the surface if none lies above it at a steeper slope than this.
STEEPEST_GROUND = 1.5
# With these shares of the sensors on it, the surface is known; and the survey is a surface line.
KNOWN_SURFACE, SURFACE_LINE = 0.25, 0.7
# The most cells that an automatic grid has along a surface line, down under it, and between wells.
LINE_COLUMNS, LINE_ROWS, WELL_CELLS = 128, 40, 12_000
# A surface line's grid reaches this far under the start's deepest ray, within these shares of the longest offset.
DEPTH_MARGIN, DEPTH_SHARES = 1.3, (0.1, 0.4)


@dataclass(frozen=True)
class Grid:
    """nz × nx cells from the corner (top_km, left_km). `surface_km` has rows of (z, x) along the ground."""

    top_km: float
    left_km: float
    dz_km: float
    dx_km: float
    nz: int
    nx: int
    surface_km: FloatArray

    @property
    def shape(self) -> tuple[int, int]:
        return self.nz, self.nx

    @property
    def z_km(self) -> FloatArray:
        return self.top_km + (np.arange(self.nz) + 0.5) * self.dz_km

    @property
    def x_km(self) -> FloatArray:
        return self.left_km + (np.arange(self.nx) + 0.5) * self.dx_km

    def ground_km(self, x_km: FloatArray) -> FloatArray:
        return np.interp(x_km, self.surface_km[:, 1], self.surface_km[:, 0])

    @property
    def depth_km(self) -> FloatArray:
        """Of each cell's centre under the ground; negative above it."""
        return self.z_km[:, None] - self.ground_km(self.x_km)

    def local(self, points: FloatArray) -> FloatArray:
        """Rows of (z, x) from the grid's corner; rounding cannot put a sensor on the edge outside."""
        size = np.array([self.nz * self.dz_km, self.nx * self.dx_km]) * (1 - 1e-14)
        return np.clip(points - [self.top_km, self.left_km], 0, size)


@dataclass(frozen=True)
class Layout:
    """The surface through the sensors that are on it, and whether nearly all are."""

    surface_km: FloatArray | None
    is_line: bool

    @staticmethod
    def of(times: Times) -> "Layout":
        sensors = times.sensors
        sensors = sensors[np.lexsort((sensors[:, 0], sensors[:, 1]))]
        on_top = _on_top(sensors)
        known = on_top.sum() >= 3 and on_top.mean() >= KNOWN_SURFACE
        return Layout(sensors[on_top] if known else None, bool(known and on_top.mean() >= SURFACE_LINE))


def _on_top(sensors: FloatArray) -> BoolArray:
    z, x = sensors[:, 0], STEEPEST_GROUND * (sensors[:, 1] - sensors[0, 1])
    roof = np.minimum(np.minimum.accumulate(z - x) + x, np.minimum.accumulate((z + x)[::-1])[::-1] - x)
    return z <= roof + 1e-9 * (np.ptp(z) + x[-1])


def choose_grid(times: Times, layout: Layout, deepest_km: float, cell_km: Cell, extent_km: Extent) -> Grid:
    """The start's rays reach `deepest_km`."""
    sensors = times.sensors
    (top, left), (bottom, right) = sensors.min(axis=0), sensors.max(axis=0)
    spacing = _spacing(sensors)
    if layout.is_line:
        reach = times.distance_km.max()
        bottom += np.clip(DEPTH_MARGIN * deepest_km, DEPTH_SHARES[0] * reach, DEPTH_SHARES[1] * reach)
    elif right - left < spacing:  # one well alone
        left, right = left - spacing, right + spacing
    if extent_km is not None:
        left, right, top, bottom = extent_km
        _check_extent(sensors, extent_km)
    width, height = right - left, max(bottom - top, spacing)
    if cell_km is not None:
        if not all(0 < size < np.inf for size in cell_km):
            raise InputError(f"the cell size is {cell_km}; give two positive lengths in km")
        nx, nz = np.ceil(np.array([width, height]) / cell_km - 1e-6).clip(1, 2 * MAX_CELLS).astype(int).tolist()
        if nx * nz > MAX_CELLS:
            raise InputError(f"{nx} × {nz} cells are over the limit of {MAX_CELLS}; give larger cells, in km")
        dx, dz = cell_km
        if nx * nz < FEWEST_CELLS or dx > 2 * width or dz > 2 * height:
            raise InputError(
                f"cells of {dx:g} × {dz:g} km are absurd for an image of {width:.3g} × {height:.3g} km; "
                f"if those are metres, give {dx / 1000:g} {dz / 1000:g}"
            )
    else:
        if layout.is_line:
            nx = int(np.clip(2 * width / spacing, LINE_COLUMNS / 2, LINE_COLUMNS))
            nz = int(np.clip(1.5 * height * nx / width, LINE_ROWS / 2, LINE_ROWS))
        else:
            size = np.sqrt(width * height / np.clip(width * height / spacing**2, 900, WELL_CELLS))
            nx, nz = max(round(width / size), 2), max(round(height / size), 2)
        dx, dz = width / nx, height / nz
    surface = np.array([[top, left]]) if layout.surface_km is None else layout.surface_km
    return Grid(float(top), float(left), float(dz), float(dx), nz, nx, surface)


def _spacing(sensors: FloatArray) -> float:
    from scipy.spatial import KDTree

    return float(np.quantile(KDTree(sensors).query(sensors, 2)[0][:, 1], 0.6))


def _check_extent(sensors: FloatArray, extent_km: tuple[float, float, float, float]) -> None:
    left, right, top, bottom = extent_km
    if not (-np.inf < left < right < np.inf and -np.inf < top < bottom < np.inf):
        raise InputError(f"the extent is {extent_km}; give left, right, top and bottom in km, with z down")
    spread = np.ptp(sensors, axis=0).max()
    if max(right - left, bottom - top) > WIDEST_EXTENT * spread:
        raise InputError(
            f"an extent of {right - left:g} × {bottom - top:g} km is absurd for sensors within {spread:.3g} km; "
            f"if those are metres, give {' '.join(f'{edge / 1000:g}' for edge in extent_km)}"
        )
    slack = 1e-9 * (right - left)
    outside = ((sensors < np.array([top, left]) - slack) | (sensors > np.array([bottom, right]) + slack)).any(axis=1)
    if outside.any():
        z, x = sensors[outside][0]
        raise InputError(
            f"{outside.sum()} sensors lie outside the grid, one at x = {x:g}, z = {z:g} km; widen the extent"
        )
