"""From first arrivals to a two-dimensional velocity image."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.model import LayeredModel
from refrac_fast.core.picks import Picks
from refrac_fast.core.waves import of_wave
from refrac_fast.tomography import appraisal
from refrac_fast.tomography.grid import Grid, Layout, choose_grid
from refrac_fast.tomography.iteration import Scheme, iterate
from refrac_fast.tomography.solvers import Roughness, check_svd_size
from refrac_fast.tomography.start import cell_slowness, layered_profile, line_profile, well_profile
from refrac_fast.tomography.times import Times, first_arrivals

# The ground changes faster downwards than sideways, so z is smoothed less. Between wells more so,
# since rays that all cross from side to side hardly see a change from one side to the other.
LINE_WEIGHT_Z, WELL_WEIGHT_Z = 0.6, 0.15
POOR_CHI2 = 2.0
# A standard deviation from this many inversions is good to 1 %.
MAX_BOOTSTRAP, MAX_ITERATIONS = 5000, 1000


@dataclass(frozen=True, kw_only=True)
class Tomogram:
    """Images are (len(z_km), len(x_km)), at the cells' centres, with z down.

    velocity_km_s: NaN in the air. coverage_km: the length of ray in each cell; where it is 0 the
    velocity is the smoothing's, not the data's. chi2: the mean squared residual over the stated
    errors, None without them. damping: λ, for CG. history_s: the RMS residual at each iteration.
    The SVD adds singular_values, how many it `kept`, and the diagonal of the `resolution` matrix.
    sigma_km_s comes from the bootstrap; checkerboard is the relative pattern put in and got back.
    """

    x_km: FloatArray
    z_km: FloatArray
    velocity_km_s: FloatArray
    coverage_km: FloatArray
    rms_s: float
    chi2: float | None
    damping: float | None
    iterations: int
    history_s: tuple[float, ...]
    singular_values: FloatArray | None
    kept: int | None
    resolution: FloatArray | None
    sigma_km_s: FloatArray | None
    checkerboard: tuple[FloatArray, FloatArray] | None
    warnings: tuple[str, ...]
    _grid: Grid = field(repr=False)
    _times: Times = field(repr=False)
    _slowness: FloatArray = field(repr=False)
    _residual_s: FloatArray = field(repr=False)
    _bent: bool = field(repr=False)


def invert_tomography(
    picks: Picks,
    *,
    rays: Literal["bent", "straight"] = "bent",
    solver: Literal["cg", "svd"] = "cg",
    order: int = 1,
    damping: float | None = None,
    weights: tuple[float, float] | None = None,
    rank: int | None = None,
    condition: float | None = None,
    cell_km: tuple[float, float] | None = None,
    extent_km: tuple[float, float, float, float] | None = None,
    start: LayeredModel | None = None,
    iterations: int = 20,
    checkerboard: bool = False,
    bootstrap: int = 0,
    wave: str = "P",
    seed: int = 0,
    jobs: int = 1,
) -> Tomogram:
    """A velocity image from the first arrivals; sensors lie at the picks' x and z.

    order, damping, weights: for "cg", the Tikhonov order (0 to 2), λ, and the weights of (x, z).
    rank, condition: for "svd", how many singular values to keep, or their largest ratio.
    cell_km: (dx, dz). extent_km: (left, right, top, bottom). start: layers under the ground.
    bootstrap: how many resampled inversions give sigma_km_s.
    wave: "S" uses the picks named S, Sg, Sn, S1, ..., and gives shear velocities.
    What is left out is chosen from the data: λ or the truncation so as to fit the stated errors,
    or by cross-validation without them.
    """
    _check(rays, solver, order, (damping, *(weights or ())), (rank, condition), iterations, bootstrap)
    times = first_arrivals(of_wave(picks, wave))
    layout = Layout.of(times)
    profile = line_profile(times) if layout.is_line else None
    grid = choose_grid(times, layout, profile[0][-1] if profile else 0.0, cell_km, extent_km)
    profile = profile or well_profile(times, grid.ground_km((times.sources + times.receivers)[:, 1] / 2))
    if solver == "svd":
        check_svd_size(len(times.time_s), grid.nz * grid.nx)
    if layout.is_line and rays == "straight":
        raise InputError("straight rays along a surface line never go down; use bent rays")
    roughness = Roughness(grid, order, *(weights or (1.0, LINE_WEIGHT_Z if layout.is_line else WELL_WEIGHT_Z)))
    scheme = Scheme(rays == "bent", solver == "svd", roughness, damping, rank, condition, iterations, jobs)
    fit = iterate(
        grid,
        times,
        cell_slowness(layered_profile(start) if start else profile, grid.depth_km, grid.dz_km).ravel(),
        scheme,
    )

    coverage = (fit.lengths.T @ np.ones(len(times.time_s))).reshape(grid.shape)
    air = (grid.depth_km < -grid.dz_km / 2) & (coverage == 0)
    residual = times.time_s - fit.lengths @ fit.slowness
    chi2 = None if times.sigma_s is None else float(np.mean((residual / times.sigma_s) ** 2))

    def image(values: FloatArray) -> FloatArray:
        return np.where(air, np.nan, values.reshape(grid.shape))

    warnings = list(times.warnings)
    if chi2 is not None and chi2 > POOR_CHI2:
        warnings.append(
            f"the fit stays above the stated errors (chi2 {chi2:.1f}): they are too small, or some picks are wrong"
        )
    if layout.is_line and coverage[-1].sum() > 0.02 * coverage.sum():
        warnings.append("many rays run along the grid's base; give a deeper extent")
    board = appraisal.checkerboard(grid, times, fit, scheme, seed) if checkerboard else None
    return Tomogram(
        x_km=grid.x_km,
        z_km=grid.z_km,
        velocity_km_s=image(1 / fit.slowness),
        coverage_km=coverage,
        rms_s=fit.history_s[-1],
        chi2=chi2,
        damping=fit.step.damping,
        iterations=len(fit.history_s) - 1,
        history_s=tuple(fit.history_s),
        singular_values=fit.step.spectrum,
        kept=fit.step.kept,
        resolution=None if fit.step.resolution is None else image(fit.step.resolution),
        sigma_km_s=image(appraisal.bootstrap(grid, times, fit, scheme, bootstrap, seed)) if bootstrap else None,
        checkerboard=(image(board[0]), image(board[1])) if board else None,
        warnings=tuple(warnings),
        _grid=grid,
        _times=times,
        _slowness=fit.slowness,
        _residual_s=residual,
        _bent=scheme.bent,
    )


def _check(
    rays: str,
    solver: str,
    order: int,
    positive: tuple[float | None, ...],
    truncation: tuple[float | None, ...],
    iterations: int,
    bootstrap: int,
) -> None:
    for name, value, choices in (
        ("kind of ray", rays, ("bent", "straight")),
        ("solver", solver, ("cg", "svd")),
        ("order", order, (0, 1, 2)),
    ):
        if value not in choices:
            raise InputError(f"there is no {name} '{value}'; choose {' or '.join(map(str, choices))}")
    if any(value is not None for value in (positive if solver == "svd" else truncation)):
        raise InputError(
            "λ and the weights belong to the solver cg, and the rank and the condition to svd; leave some out"
        )
    if not all(value is None or 0 < value < np.inf for value in positive) or any(
        value is not None and not value >= 1 for value in truncation
    ):
        raise InputError("λ and the weights must be positive, and the rank and the condition 1 or more")
    if not 1 <= iterations <= MAX_ITERATIONS:
        raise InputError(f"the number of iterations is {iterations}; give 1 to {MAX_ITERATIONS}")
    if bootstrap and not 2 <= bootstrap <= MAX_BOOTSTRAP:
        raise InputError(f"the number of bootstrap inversions is {bootstrap}; give 2 to {MAX_BOOTSTRAP}, or none")
