"""The length of each ray in each cell, as a sparse matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.ensembles.workers import in_order
from refrac_fast.kernels.tomography import _raypaths, eikonal
from refrac_fast.tomography.grid import Grid
from refrac_fast.tomography.times import Times

# Sources a batch: the widest vector.
BATCH = 8
# The time field has up to this many intervals a cell, as long as it stays under so many nodes.
MOST_REFINEMENT, FIELD_NODES = 3, 8_000
# Nodes more than this many rows above the ground are air, and this many times slower than it.
GROUND_ROWS, AIR_SLOWNESS = 2, 4.0


@dataclass(frozen=True)
class Rays:
    """`matrix` is (rays, cells) in km; `field_time_s` each ray's time in the eikonal field.

    `paths` is (rays, points, 2) of (z, x), padded with NaN.
    """

    matrix: Any
    field_time_s: FloatArray
    paths: FloatArray


def straight_rays(grid: Grid, times: Times) -> Any:
    rows = _raypaths.Rows(grid.nz, grid.nx, grid.dz_km, grid.dx_km)
    rows.add_straight(grid.local(times.sources), grid.local(times.receivers))
    return _sparse(grid, *rows.matrix())


def bent_rays(grid: Grid, times: Times, slowness: FloatArray, jobs: int = 1, path_points: int = 0) -> Rays:
    """Rays traced down the time fields of whichever ends are fewer: by reciprocity either will do."""
    origins, which, others = times.fans
    origins = grid.local(origins)
    order = np.argsort(which, kind="stable")
    targets = np.split(grid.local(others)[order], np.cumsum(np.bincount(which))[:-1])
    nodes, surface = _field_nodes(grid, slowness)
    batches = [
        (grid, nodes, surface, origins[k : k + BATCH], targets[k : k + BATCH], path_points)
        for k in range(0, len(origins), BATCH)
    ]
    parts = list(in_order(_trace_batch, batches, jobs if len(batches) > 1 else 1))
    lengths, cells, counts, field_time, paths = (np.concatenate(column) for column in zip(*parts, strict=True))
    del parts
    matrix, back = _sparse(grid, lengths, cells, counts), np.argsort(order)
    is_sorted = bool((np.diff(order) > 0).all())
    return Rays(matrix if is_sorted else matrix[back], field_time[back], paths[back] + [grid.top_km, grid.left_km])


def _trace_batch(
    grid: Grid, nodes: FloatArray, surface: FloatArray, origins: FloatArray, targets: list[FloatArray], path_points: int
) -> tuple[np.ndarray, ...]:
    dz, dx = grid.nz * grid.dz_km / (nodes.shape[0] - 1), grid.nx * grid.dx_km / (nodes.shape[1] - 1)
    # In units of a node's spacing and the fastest node, radar and crust are the same problem.
    unit = nodes.min()
    fields = unit * eikonal.solve(nodes / unit, 1.0, dx / dz, origins / dz, True)
    rows = _raypaths.Rows(grid.nz, grid.nx, grid.dz_km, grid.dx_km)
    traced = [
        rows.add_bent(tau, surface, origin, ends, path_points)
        for tau, origin, ends in zip(fields, origins, targets, strict=True)
    ]
    return (*rows.matrix(), *(np.concatenate(column) for column in zip(*traced, strict=True)))


def _field_nodes(grid: Grid, slowness: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each node's slowness, the mean of the cells around it, and the ground's depth in each column."""
    refinement = int(np.clip(np.sqrt(FIELD_NODES / slowness.size), 1, MOST_REFINEMENT))
    fine = np.pad(slowness.reshape(grid.shape).repeat(refinement, 0).repeat(refinement, 1), 1, "edge")
    nodes = (fine[1:, 1:] + fine[1:, :-1] + fine[:-1, 1:] + fine[:-1, :-1]) / 4
    surface = grid.ground_km(grid.left_km + np.arange(nodes.shape[1]) * grid.dx_km / refinement) - grid.top_km
    air = (np.arange(len(nodes))[:, None] + GROUND_ROWS) * grid.dz_km / refinement < surface
    return np.where(air, AIR_SLOWNESS * nodes, nodes), surface


def _sparse(grid: Grid, lengths: FloatArray, cells: NDArray[np.int32], counts: IntArray) -> Any:
    from scipy.sparse import csr_array

    starts = np.concatenate([[0], np.cumsum(counts)])
    starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts
    return csr_array((lengths, cells, starts), shape=(len(counts), grid.nz * grid.nx))
