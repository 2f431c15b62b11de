"""An image in rectangular cells under Tikhonov's smoothing or a truncated SVD, for any geometry (Silva 2013)."""

from dataclasses import replace
from functools import partial

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.tomography import appraisal
from refrac_fast.tomography.grid import Grid
from refrac_fast.tomography.hung.appraisal import BASE_SHARE
from refrac_fast.tomography.image import Appraisal, Image
from refrac_fast.tomography.iteration import Scheme, iterate
from refrac_fast.tomography.rays import bent_rays
from refrac_fast.tomography.start import DepthProfile, cell_slowness
from refrac_fast.tomography.times import Times

PATH_POINTS = 1500


def image_in_cells(times: Times, grid: Grid, start: DepthProfile, scheme: Scheme, wanted: Appraisal) -> Image:
    fit = iterate(grid, times, cell_slowness(start, grid.depth_km, grid.dz_km).ravel(), scheme)
    coverage = (fit.lengths.T @ np.ones(len(times.time_s))).reshape(grid.shape)
    air = (grid.depth_km < -grid.dz_km / 2) & (coverage == 0)

    def image(values: FloatArray) -> FloatArray:
        return np.where(air, np.nan, values.reshape(grid.shape))

    board = appraisal.checkerboard(grid, times, fit, scheme, wanted.seed) if wanted.checkerboard else None
    sigma = appraisal.bootstrap(grid, times, fit, scheme, wanted.bootstrap, wanted.seed) if wanted.bootstrap else None
    return Image(
        grid=grid,
        velocity_km_s=image(1 / fit.slowness),
        coverage_km=coverage,
        residual_s=times.time_s - fit.lengths @ fit.slowness,
        history_s=tuple(fit.history_s),
        step=fit.step,
        resolution=None if fit.step.resolution is None else image(fit.step.resolution),
        sigma_km_s=None if sigma is None else image(sigma),
        checkerboard=(image(board[0]), image(board[1])) if board else None,
        paths=partial(_paths, grid, times, fit.slowness if scheme.bent else None),
        reaches_base=bool(coverage[-1].sum() > BASE_SHARE * coverage.sum()),
    )


def _paths(grid: Grid, times: Times, slowness: FloatArray | None, rows: IntArray) -> list[FloatArray]:
    """Straight without a `slowness`."""
    some = replace(times, sources=times.sources[rows], receivers=times.receivers[rows])
    paths = np.stack([some.sources, some.receivers], axis=1)
    if slowness is not None:
        paths = bent_rays(grid, some, slowness, path_points=PATH_POINTS).paths
    return [path[np.isfinite(path[:, 0]), ::-1] for path in paths]
