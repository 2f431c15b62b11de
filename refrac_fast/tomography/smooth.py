"""The default image of a surface line: fitted on the hung mesh under its Gaussian prior, and sampled on the grid."""

from functools import partial

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray
from refrac_fast.core.picks import Picks
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.tomography.appraisal import CHECKER_AMPLITUDE
from refrac_fast.tomography.grid import DEPTH_MARGIN, Cell, Extent, Grid, Layout, choose_grid
from refrac_fast.tomography.hung import appraisal
from refrac_fast.tomography.hung.arrivals import Arrivals, Wave
from refrac_fast.tomography.hung.fit import Fit, Patience, Problem, fit_model
from refrac_fast.tomography.hung.images import Raster
from refrac_fast.tomography.hung.members import draw_members
from refrac_fast.tomography.hung.rays import Medium, paths_km
from refrac_fast.tomography.hung.start import FEWEST_CELLS, MOST_CELLS, first_arrival_setup
from refrac_fast.tomography.hung.surface import WATER_KM_S, Surface
from refrac_fast.tomography.image import Appraisal, Image
from refrac_fast.tomography.solvers import LINE_WEIGHT_Z, Roughness, Step
from refrac_fast.tomography.start import DepthProfile
from refrac_fast.tomography.times import Times

# An image stops changing to the eye sooner than a Moho's band does.
PATIENCE = Patience(least_gain=0.04, most_revisions=3)


def smooth_image(
    times: Times,
    surface: Surface,
    marine: bool,
    cell_km: Cell,
    extent_km: Extent,
    start: DepthProfile | None,
    iterations: int,
    wanted: Appraisal,
) -> Image:
    problem = _problem(times, surface, marine, cell_km, extent_km, start)
    layout = Layout(np.column_stack([surface.z_km, surface.x_km]), True)
    grid = choose_grid(times, layout, problem.mesh.thickness_km / DEPTH_MARGIN, cell_km, extent_km)
    fit = fit_model(problem, np.zeros(len(problem.prior.field_of)), iterations)
    raster = Raster(problem.mesh, grid.x_km, grid.z_km)
    above = grid.depth_km < -grid.dz_km / 2
    afloat = above & (grid.z_km[:, None] > 0) & marine

    def image(values: FloatArray, in_water: float = 0.0) -> FloatArray:
        return np.where(afloat, in_water, np.where(above, np.nan, values))

    sigma = board = None
    if wanted.bootstrap:
        members = draw_members([fit], wanted.bootstrap, wanted.seed, wanted.jobs)
        sigma = image(raster.velocity_sigma(problem, members.unknowns))
    if wanted.checkerboard:
        both = appraisal.checkerboard(fit, CHECKER_AMPLITUDE, keyed_generator(wanted.seed, "checkerboard"))
        pattern, recovered = (image(np.expm1(raster.sampled(change, fit.model))) for change in both)
        board = pattern, recovered
    order = np.argsort(problem.arrivals.row)
    return Image(
        grid=grid,
        velocity_km_s=image(raster.velocity_km_s(fit.model), WATER_KM_S),
        coverage_km=np.where(above, 0, raster.coverage_km(fit.rays, problem.bins.counts)),
        residual_s=fit.residual_s[order],
        history_s=fit.history_s,
        step=Step(fit.unknowns, np.nan, _equivalent_damping(fit, raster, grid, times)),
        resolution=None,
        sigma_km_s=sigma,
        checkerboard=board,
        paths=partial(_paths, problem, fit.model, order),
        reaches_base=appraisal.reaches_base(fit),
        marine=marine,
    )


def _problem(
    times: Times, surface: Surface, marine: bool, cell_km: Cell, extent_km: Extent, start: DepthProfile | None
) -> Problem:
    """The mesh follows the grid that was asked for, as far as it can. choose_grid refuses an absurd one."""
    (source_z, source_x), (receiver_z, receiver_x) = times.sources.T, times.receivers.T
    ends = {"source_x_km": source_x, "source_z_km": source_z, "receiver_x_km": receiver_x, "receiver_z_km": receiver_z}
    picks = Picks(
        receiver_x - source_x, times.time_s, sigma_s=np.nan if times.sigma_s is None else times.sigma_s
    ).replace(**ends)
    arrivals = Arrivals.of(picks, np.arange(len(picks)), np.full(len(picks), int(Wave.FIRST)))
    length_km = float(np.ptp(times.sensors[:, 1]))
    spacing_km = depth_km = None
    if cell_km and cell_km[0] > 0:
        spacing_km = float(np.clip(cell_km[0], 2 * length_km / MOST_CELLS, length_km / (FEWEST_CELLS + 1)))
    if extent_km and np.isfinite(extent_km).all():
        depth_km = float(np.clip(extent_km[3] - surface(receiver_x).mean(), 0.02 * length_km, length_km))
    mesh, prior = first_arrival_setup(arrivals, surface, marine, spacing_km, depth_km=depth_km, profile=start)
    return Problem(mesh, prior, arrivals, delays=False, patience=PATIENCE)


def _equivalent_damping(fit: Fit, raster: Raster, grid: Grid, times: Times) -> float:
    """The λ at which cells would be as rough as this image: λ² |L m|² is the number of resolved parameters."""
    departure = raster.sampled(fit.model - fit.problem.prior.mean, fit.model)
    roughness = Roughness(grid, 1, 1.0, LINE_WEIGHT_Z).of(departure)
    chi2 = np.mean((fit.residual_s / times.scale_s[fit.problem.arrivals.row]) ** 2)
    return float(np.sqrt(fit.linear.resolved * chi2 / max(roughness, 1e-12)))


def _paths(problem: Problem, model: FloatArray, order: IntArray, rows: IntArray) -> list[FloatArray]:
    return paths_km(problem.mesh, Medium(problem.mesh, model).rays(problem.arrivals[np.sort(order[rows])]))
