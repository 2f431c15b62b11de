"""From first arrivals to a two-dimensional velocity image."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.model import LayeredModel
from refrac_fast.core.picks import Picks
from refrac_fast.core.units import Units, units_for
from refrac_fast.core.views import Gridded, Plottable, Tabular, summary
from refrac_fast.core.waves import of_wave
from refrac_fast.ensembles.workers import one_blas_thread
from refrac_fast.tomography.cells import image_in_cells
from refrac_fast.tomography.grid import Layout, choose_grid
from refrac_fast.tomography.hung.surface import Surface, as_surface, is_marine, settle_surface
from refrac_fast.tomography.image import Appraisal, Image
from refrac_fast.tomography.iteration import Scheme
from refrac_fast.tomography.smooth import smooth_image
from refrac_fast.tomography.solvers import LINE_WEIGHT_Z, WELL_WEIGHT_Z, Roughness, check_svd_size
from refrac_fast.tomography.start import layered_profile, line_profile, well_profile
from refrac_fast.tomography.times import Times, first_arrivals

POOR_CHI2 = 2.0
# A standard deviation from this many inversions is good to 1 %.
MAX_BOOTSTRAP, MAX_ITERATIONS = 5000, 1000


@dataclass(frozen=True, kw_only=True, repr=False)
class Tomogram(Plottable, Tabular, Gridded):
    """A velocity image, and how it fits the first arrivals.

    Attributes
    ----------
    x_km, z_km : ndarray
        The cells' centres, with z down. Images are (len(z_km), len(x_km)).
    velocity_km_s, coverage_km : ndarray
        NaN in the air; and the length of ray in each cell. Where that is 0 the velocity is the smoothing's.
    rms_s, chi2 : float
        The RMS residual, and its mean square over the stated errors; None without those.
    damping : float or None
        λ, for CG. For a surface line's default image, the λ that would be as smooth.
    iterations, history_s : int, tuple
        The steps taken, and the RMS residual of the start and after each.
    singular_values, kept, resolution
        Of the SVD: its spectrum, how many it kept, and the diagonal of the resolution matrix.
    sigma_km_s : ndarray or None
        One standard deviation, if a bootstrap was asked for.
    checkerboard : pair of ndarray, or None
        The relative pattern that was put in, and what came back.
    warnings : tuple of str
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
    _image: Image = field(repr=False)
    _times: Times = field(repr=False)
    _is_line: bool = field(repr=False)

    @property
    def _units(self) -> Units:
        return units_for(self._times.distance_km.max(), self._times.time_s.max())

    def __repr__(self) -> str:
        seen, units = self.velocity_km_s[self.coverage_km > 0], self._units
        velocities = f"{units.velocity.span(seen.min(), seen.max(), 3)} {units.velocity.name}"
        return summary(
            self, f"{len(self.x_km)} × {len(self.z_km)} cells", velocities, f"RMS {units.time.text(self.rms_s, 3)}"
        )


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
    surface: Surface | ArrayLike | None = None,
    seed: int = 0,
    jobs: int = 1,
) -> Tomogram:
    """A velocity image from the first arrivals; sensors lie at the picks' x and z.

    A surface line is fitted on a mesh that hangs from the ground, with a smoothing that the data choose. Wells, and
    any line for which the rays, the solver or its smoothing are set, are fitted in the grid's cells.

    Parameters
    ----------
    picks : Picks or path
    rays, solver : str
        "bent" or "straight"; "cg" (conjugate gradients) or "svd" (truncated).
    order, damping, weights
        For "cg": the Tikhonov order (0 to 2), λ, and the weights of (x, z). λ is chosen to fit the stated errors.
    rank, condition
        For "svd": how many singular values to keep, or their largest ratio.
    cell_km, extent_km : tuple of float
        The grid, in km: (dx, dz), and (left, right, top, bottom).
    start : LayeredModel or path
        Layers under the ground, from which the image departs.
    iterations : int
        The most steps to take.
    checkerboard, bootstrap : bool, int
        Add the resolution test; and sigma_km_s, from so many inversions with redrawn noise.
    wave : str
        "S" uses the picks named S, Sg, Sn, S1, ..., and gives shear velocities.
    surface : array_like or path
        The ground or sea floor, as rows of x and z in km, with z down. By default it runs through the sensors.
    seed, jobs : int
        Of the random numbers, and the threads. The result does not depend on `jobs`.

    Returns
    -------
    Tomogram

    Examples
    --------
    >>> shot, geophone = np.meshgrid(np.arange(0, 49, 12) / 1000, np.arange(1, 48, 2) / 1000)
    >>> offset = (geophone - shot).ravel()
    >>> picks = rf.Picks(offset, np.arcsinh(100 * abs(offset)) / 50, sigma_s=2e-4, source_x_km=shot.ravel())
    >>> rf.invert_tomography(picks).chi2 < 1
    True
    """
    _check(rays, solver, order, (damping, *(weights or ())), (rank, condition), iterations, bootstrap)
    picks, ground, notes = settle_surface(of_wave(picks, wave), None if surface is None else as_surface(surface))
    times, marine = first_arrivals(picks), is_marine(picks, ground)
    layout, wanted = Layout.of(times), Appraisal(checkerboard, bootstrap, seed, jobs)
    profile = layered_profile(start) if start else None
    if layout.is_line and rays == "straight":
        raise InputError("straight rays along a surface line never go down; use bent rays")
    if layout.is_line and (solver, order, damping, weights) == ("cg", 1, None, None):
        with one_blas_thread():
            image = smooth_image(times, ground, marine, cell_km, extent_km, profile, iterations, wanted)
        return _tomogram(image, times, layout, notes)
    if surface is not None and not marine:
        layout = replace(layout, surface_km=np.column_stack([ground.z_km, ground.x_km]))
    own = line_profile(times) if layout.is_line else None
    grid = choose_grid(times, layout, own[0][-1] if own else 0.0, cell_km, extent_km)
    profile = profile or own or well_profile(times, grid.ground_km((times.sources + times.receivers)[:, 1] / 2))
    if solver == "svd":
        check_svd_size(len(times.time_s), grid.nz * grid.nx)
    roughness = Roughness(grid, order, *(weights or (1.0, LINE_WEIGHT_Z if layout.is_line else WELL_WEIGHT_Z)))
    scheme = Scheme(rays == "bent", solver == "svd", roughness, damping, rank, condition, iterations, jobs)
    if layout.is_line and marine:
        notes = ["in cells the water is imaged as if it were ground; leave out the solver's options to hold it fixed"]
    return _tomogram(image_in_cells(times, grid, profile, scheme, wanted), times, layout, notes * layout.is_line)


def _tomogram(image: Image, times: Times, layout: Layout, notes: list[str]) -> Tomogram:
    chi2 = None if times.sigma_s is None else float(np.mean((image.residual_s / times.sigma_s) ** 2))
    warnings = [*times.warnings, *notes]
    if chi2 is not None and chi2 > POOR_CHI2:
        warnings.append(
            f"the fit stays above the stated errors (chi2 {chi2:.1f}): they are too small, or some picks are wrong"
        )
    if layout.is_line and image.reaches_base:
        warnings.append("many rays run along the grid's base; give a deeper extent")
    return Tomogram(
        x_km=image.grid.x_km,
        z_km=image.grid.z_km,
        velocity_km_s=image.velocity_km_s,
        coverage_km=image.coverage_km,
        rms_s=image.history_s[-1],
        chi2=chi2,
        damping=image.step.damping,
        iterations=len(image.history_s) - 1,
        history_s=image.history_s,
        singular_values=image.step.spectrum,
        kept=image.step.kept,
        resolution=image.resolution,
        sigma_km_s=image.sigma_km_s,
        checkerboard=image.checkerboard,
        warnings=tuple(warnings),
        _image=image,
        _times=times,
        _is_line=layout.is_line,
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
