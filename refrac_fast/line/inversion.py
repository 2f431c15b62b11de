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
    seed: int = 0,
    jobs: int = 1,
) -> Crust:
    """A two-dimensional crust and its Moho, from the picks of one line.

    Parameters
    ----------
    picks
        Of Pg, Pn and PmP. `P` is fitted as whichever wave comes first. Positions are along the line.
    surface
        The ground or sea floor, as rows of x and z in km, with z down. By default it runs through the sensors.
    seeds
        Members of the ensemble. 0 gives the best model alone, with linearised intervals.
    start
        An earlier result, or layers. It is where the search begins, and no part of the prior.
    cell_km, rows
        The mesh: its spacing along the line, and its rows from the surface to the Moho.
    smoothing
        Multiplies the prior's lengths along the line, and stops the data from revising its amplitudes.
    checkerboard
        Add the resolution test.
    seed, jobs
        Of the random numbers, and the threads (-1 for one a core). The result does not depend on `jobs`.

    Returns
    -------
    Crust

    Examples
    --------
    >>> crust = invert_line(read_picks("picks.csv"))  # doctest: +SKIP
    >>> crust.moho_z_km[crust.constrained]  # doctest: +SKIP
    """
    check_seeds(seeds)
    choices = Choices(as_section(start), cell_km, rows, smoothing)
    with one_blas_thread():
        picks, ground, warnings = settle_surface(picks, None if surface is None else as_surface(surface))
        fit, notes = best_fit(picks, ground, choices)
        return appraised(fit, picks, seeds, checkerboard, seed, jobs, warnings + notes)


def check_seeds(seeds: int) -> None:
    if not 0 <= seeds <= MOST_MEMBERS:
        raise InputError(f"the number of seeds is {seeds}; give 0 to {MOST_MEMBERS}")


def as_section(start: Crust | LayeredModel | CrossSection | None) -> CrossSection | None:
    if isinstance(start, Crust):
        return CrossSection.of_image(start.x_km, start.z_km, start.velocity_km_s, start.moho_z_km)
    return CrossSection.of_layers(start) if isinstance(start, LayeredModel) else start


def best_fit(picks: Picks, surface: Surface, choices: Choices) -> tuple[Fit, list[str]]:
    """The most probable model, and what had to be done to the picks."""
    arrivals, warnings = phases.line_arrivals(picks)
    marine = is_marine(picks, surface)
    arrivals = Arrivals.of(picks, arrivals.row, phases.doubting_fast_pg(arrivals, surface, marine))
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


def _renamed(fit: Fit, picks: Picks) -> Fit:
    """Fitted again, if some picks of Pg or Pn fit only as the other."""
    misnamed, wave = phases.misnamed(fit), fit.problem.arrivals.wave.copy()
    wave[misnamed] = Wave.FIRST
    enough = len(misnamed) >= phases.FEWEST_DEEP
    return refitted(fit, Arrivals.of(picks, fit.problem.arrivals.row, wave)) if enough else fit


def refitted(fit: Fit, arrivals: Arrivals) -> Fit:
    """Other arrivals on the same mesh, from the fit's model."""
    return fit_model(replace(fit.problem, arrivals=arrivals), fit.unknowns[: fit.problem.clocks.start])


def appraised(
    fit: Fit, picks: Picks, seeds: int, checkerboard: bool, seed: int, jobs: int, warnings: list[str]
) -> Crust:
    """The fit with its ensemble and its tests."""
    members = None
    if seeds:
        fits = rival_fits(fit, jobs)
        fit, members = fits[0], draw_members(fits, seeds, seed, jobs)
    crust = summarise(fit, picks, members, seed, warnings)
    return with_checkerboard(crust, seed) if checkerboard else crust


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
