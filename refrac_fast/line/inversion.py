"""Joint tomography of Pg, Pn and PmP (Zelt & Smith 1992; Korenaga et al. 2000), with nothing to tune.

The unknowns are a smooth crust, a Moho at which the velocity jumps, and the mantle under it. Their smoothing is a
Gaussian prior whose amplitudes the data choose, so the trade-off of depth against velocity is the posterior's.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.model import LayeredModel
from refrac_fast.core.picks import Picks
from refrac_fast.ensembles.workers import one_blas_thread
from refrac_fast.line import phases
from refrac_fast.line.crust import Crust
from refrac_fast.line.prior import crustal_prior
from refrac_fast.line.rivals import rival_fits
from refrac_fast.line.section import CrossSection
from refrac_fast.line.start import first_thickness
from refrac_fast.line.summary import summarise, with_checkerboard
from refrac_fast.tomography.hung.arrivals import Arrivals, Wave
from refrac_fast.tomography.hung.fit import Fit, Problem, fit_model
from refrac_fast.tomography.hung.members import draw_members
from refrac_fast.tomography.hung.mesh import Mesh
from refrac_fast.tomography.hung.start import checked_rows, columns_over, first_arrival_setup
from refrac_fast.tomography.hung.surface import Surface, as_surface, is_marine, settle_surface

MOST_MEMBERS = 20_000
CRUST_ROWS = 20
# A cell is about half a Fresnel zone on the Moho, √(wavelength × thickness) / 2, for this wavelength in km.
WAVELENGTH_KM = 1.2
# But a line has no fewer and no more cells than this.
USUAL_CELLS = (30, 250)
# The start is matched to about this share of its velocities and thickness.
START_TOLERANCE = 0.02


@dataclass(frozen=True)
class Choices:
    """What the user may override; None leaves it to the picks."""

    start: CrossSection | None = None
    cell_km: float | None = None
    rows: int | None = None
    smoothing: float | None = None

    def __post_init__(self) -> None:
        if self.smoothing is not None and not 0.1 <= self.smoothing <= 20:
            raise InputError(f"the smoothing is {self.smoothing}; give 0.1 to 20, where 1 is the usual")


@dataclass(frozen=True)
class Wanted:
    """What is wanted besides the best model."""

    seeds: int = 200
    checkerboard: bool = False
    refractor_km_s: float | None = None
    seed: int = 0
    jobs: int = 1

    def __post_init__(self) -> None:
        if not 0 <= self.seeds <= MOST_MEMBERS:
            raise InputError(f"the number of seeds is {self.seeds}; give 0 to {MOST_MEMBERS}")
        if self.refractor_km_s is not None and not 0.05 <= self.refractor_km_s <= 9:
            raise InputError(
                f"no ground has {self.refractor_km_s:g} km/s; if that is m/s, give {self.refractor_km_s:g}m/s"
            )


def invert_line(
    picks: Picks,
    surface: Surface | ArrayLike | None = None,
    seeds: int = 200,
    *,
    start: Crust | LayeredModel | None = None,
    cell_km: float | None = None,
    rows: int | None = None,
    smoothing: float | None = None,
    checkerboard: bool = False,
    refractor_km_s: float | None = None,
    seed: int = 0,
    jobs: int = 1,
) -> Crust:
    """A two-dimensional crust and its Moho, from the picks of one line.

    Parameters
    ----------
    picks : Picks or path
        Of Pg, Pn and PmP. `P` is fitted as whichever wave comes first. Positions are along the line.
    surface : array_like or path, optional
        The ground or sea floor, as rows of x and z in km, with z down. By default it runs through the sensors.
    seeds : int
        Members of the ensemble. 0 gives the best model alone, with linearised intervals.
    start : Crust, LayeredModel or path, optional
        Where the search begins; it is no part of the prior. A path may be a v.in or a tomo2d mesh.
    cell_km, rows : float, int, optional
        The mesh: its spacing along the line in km, and its rows from the surface to the Moho.
    smoothing : float, optional
        Multiplies the prior's lengths along the line, and stops the data from revising its amplitudes.
    checkerboard : bool
        Add the resolution test.
    refractor_km_s : float, optional
        Give the depth to this velocity. On a short spread the default is the middle of the largest step.
    seed, jobs : int
        Of the random numbers, and the threads (-1 for one a core). The result does not depend on `jobs`.

    Returns
    -------
    Crust
        In km, s and km/s.

    Examples
    --------
    >>> crust = rf.invert_line("line-result/picks.csv", seeds=0)
    >>> crust.converged, bool(crust.constrained.any())
    (True, True)
    """
    choices = Choices(as_section(start), cell_km, rows, smoothing)
    wanted = Wanted(seeds, checkerboard, refractor_km_s, seed, jobs)
    with one_blas_thread():
        return crust_of_picks(picks, None if surface is None else as_surface(surface), choices, wanted)


def crust_of_picks(picks: Picks, surface: Surface | None, choices: Choices, wanted: Wanted) -> Crust:
    picks, surface, assumed = settle_surface(picks, surface)
    fit, left_out = best_fit(picks, surface, choices)
    return appraised(fit, picks, wanted, assumed + left_out)


def as_section(start: Crust | LayeredModel | CrossSection | None) -> CrossSection | None:
    if isinstance(start, Crust):
        return CrossSection.of_image(start.x_km, start.z_km, start.velocity_km_s, start.moho_z_km)
    return CrossSection.of_layers(start) if isinstance(start, LayeredModel) else start


def best_fit(picks: Picks, surface: Surface, choices: Choices) -> tuple[Fit, list[str]]:
    """The most probable model, and what had to be done to the picks."""
    marine = is_marine(picks, surface)
    arrivals, warnings = phases.line_arrivals(picks, surface, marine)
    guessed, smooth = arrivals, None
    if not phases.reaches_moho(arrivals.wave):
        smooth = fit_model(*_without_moho(picks, arrivals, surface, marine, choices))
        guessed = phases.named_by_depth(smooth)
    if phases.reaches_moho(guessed.wave):
        fit = _renamed(fit_model(*_with_moho(arrivals, guessed, surface, marine, choices)), picks)
        if phases.reaches_moho(np.repeat(fit.rays.wave, fit.problem.bins.counts)):
            return fit if (arrivals.wave == Wave.REFLECTED).any() else rival_fits(fit, 1)[0], warnings
    if reflections := int((arrivals.wave == Wave.REFLECTED).sum()):
        warnings.append(f"the {reflections} PmP picks are too few for a Moho, and are not used")
    return smooth or fit_model(*_without_moho(picks, arrivals, surface, marine, choices)), warnings


def refitted(fit: Fit, picks: Picks) -> Fit:
    """Other picks of the same line, from the fit's model."""
    mesh = fit.problem.mesh
    return _renamed(_continued(fit, phases.line_arrivals(picks, mesh.surface, mesh.marine)[0]), picks)


def _renamed(fit: Fit, picks: Picks) -> Fit:
    """Fitted again, if some picks of Pg or Pn fit only as the other."""
    misnamed, wave = phases.misnamed(fit), fit.problem.arrivals.wave.copy()
    wave[misnamed] = Wave.FIRST
    enough = len(misnamed) >= phases.FEWEST_DEEP
    return _continued(fit, Arrivals.of(picks, fit.problem.arrivals.row, wave)) if enough else fit


def _continued(fit: Fit, arrivals: Arrivals) -> Fit:
    return fit_model(replace(fit.problem, arrivals=arrivals), fit.unknowns[: fit.problem.clocks.start])


def appraised(fit: Fit, picks: Picks, wanted: Wanted, warnings: list[str]) -> Crust:
    """The fit with its ensemble and its tests."""
    members = None
    if wanted.seeds:
        fits = rival_fits(fit, wanted.jobs)
        fit, members = fits[0], draw_members(fits, wanted.seeds, wanted.seed, wanted.jobs)
    crust = summarise(fit, picks, members, wanted.refractor_km_s, wanted.seed, warnings)
    return with_checkerboard(crust, wanted.seed) if wanted.checkerboard else crust


def _with_moho(
    arrivals: Arrivals, guessed: Arrivals, surface: Surface, marine: bool, choices: Choices
) -> tuple[Problem, FloatArray]:
    ends = np.r_[arrivals.x_km, arrivals.origins[:, 0]]
    along = np.linspace(ends.min(), ends.max(), USUAL_CELLS[0] * 2)
    guess = choices.start.thickness_km(along) if choices.start else None
    guess = first_thickness(guessed, surface, marine, along) if guess is None else guess
    typical_km = float(np.exp(np.log(guess).mean()))
    cell_km = np.clip(np.sqrt(WAVELENGTH_KM * typical_km) / 2, *np.ptp(ends) / np.array(USUAL_CELLS[::-1]))
    x_km = columns_over(arrivals, cell_km if choices.cell_km is None else choices.cell_km)
    mesh = Mesh(x_km, checked_rows(choices.rows or CRUST_ROWS), surface, marine, typical_km, True)
    thickness_km = np.interp(x_km, along, guess)
    prior = crustal_prior(mesh, thickness_km, choices.smoothing or 1.0)
    start = choices.start.on(mesh, thickness_km) if choices.start else np.full(mesh.shape, np.nan)
    start[mesh.thickness] = np.log(thickness_km)
    return Problem(mesh, prior, arrivals, choices.smoothing is None), prior.weights_of(start, START_TOLERANCE)


def _without_moho(
    picks: Picks, arrivals: Arrivals, surface: Surface, marine: bool, choices: Choices
) -> tuple[Problem, FloatArray]:
    rows = arrivals.row[arrivals.wave != Wave.REFLECTED]
    arrivals = Arrivals.of(picks, rows, np.full(len(rows), int(Wave.FIRST)))
    mesh, prior = first_arrival_setup(
        arrivals, surface, marine, choices.cell_km, choices.rows, choices.smoothing or 1.0
    )
    weights = np.zeros(len(prior.field_of))
    if choices.start:
        weights = prior.weights_of(choices.start.on(mesh, np.full(len(mesh.x_km), mesh.thickness_km)), START_TOLERANCE)
    return Problem(mesh, prior, arrivals, choices.smoothing is None), weights
