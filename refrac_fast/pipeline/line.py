"""A whole line: record sections -> first breaks -> a crust -> PmP -> a better crust, until the picks settle.

Gathers are read one at a time, and again for each round, so memory does not grow with their samples.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from refrac_fast.core.errors import InputError
from refrac_fast.core.gather import Gather
from refrac_fast.core.model import LayeredModel
from refrac_fast.core.picks import Picks
from refrac_fast.ensembles.workers import one_blas_thread
from refrac_fast.line import phases
from refrac_fast.line.crust import Crust
from refrac_fast.line.inversion import Choices, Wanted, appraised, as_section, best_fit, refitted
from refrac_fast.moho.ground import recorded_surface
from refrac_fast.phases.labels import NEAREST_PN_KM
from refrac_fast.pipeline.line_gathers import LineGathers, picked_line
from refrac_fast.pipeline.line_reflections import line_reflections
from refrac_fast.pipeline.shot import process_shot
from refrac_fast.tomography.hung.fit import Fit
from refrac_fast.tomography.hung.surface import Surface, as_surface, settle_surface

MOST_ROUNDS = 4
# The picks have settled when no more than this share of PmP comes or goes in a round.
SETTLED_SHARE = 0.08


def process_line(
    gathers: Sequence[Gather],
    seeds: int = 200,
    *,
    picks: Picks | None = None,
    surface: Surface | ArrayLike | None = None,
    start: Crust | LayeredModel | None = None,
    cell_km: float | None = None,
    rows: int | None = None,
    smoothing: float | None = None,
    checkerboard: bool = False,
    refractor_km_s: float | None = None,
    seed: int = 0,
    jobs: int = 1,
) -> Crust:
    """A two-dimensional crust and its Moho, from the record sections of one line.

    Parameters
    ----------
    gathers : sequence of Gather, or paths
        Shot gathers or receiver gathers, with their positions along the line. They may be lazy, as from `read_gathers`.
    seeds : int
        Members of the ensemble. 0 gives the best model alone, with linearised intervals.
    picks : Picks or path, optional
        Your own, which are kept as they are; the rest are filled in. They go with the gather of their file and shot.
    surface : array_like or path, optional
        The ground or sea floor, as rows of x and z in km. By default it comes from the headers and the sensors.
    start, cell_km, rows, smoothing, checkerboard, refractor_km_s, seed, jobs
        As for `invert_line`.

    Returns
    -------
    Crust
        In km, s and km/s. Its `picks` are named Pg, Pn and PmP.

    Examples
    --------
    >>> crust = rf.process_line("line", seeds=0)
    >>> sorted(crust.phases)
    ['Pg', 'PmP', 'Pn']
    """
    if isinstance(gathers, Gather):
        raise InputError("process_line takes a sequence of gathers; for one gather, call process_shot")
    choices = Choices(as_section(start), cell_km, rows, smoothing)
    wanted = Wanted(seeds, checkerboard, refractor_km_s, seed, jobs)
    with one_blas_thread():
        line = picked_line(gathers if hasattr(gathers, "__getitem__") else list(gathers), picks, jobs)
        return crust_of_line(line, None if surface is None else as_surface(surface), choices, wanted)


def crust_of_line(line: LineGathers, surface: Surface | None, choices: Choices, wanted: Wanted) -> Crust:
    """From the first breaks on."""
    surface, warnings = _settled_surface(line, surface)
    found = _Round.of(line, [], surface, choices)
    if np.abs(found.picks.offset_km).max() > NEAREST_PN_KM:
        found = _with_reflections(line, found, surface, choices, wanted.seed)
    picks = line.with_first_arrivals_named(found.picks, phases.first_arrival_names(found.fit, found.picks))
    return appraised(found.fit, picks, wanted, [*warnings, *found.warnings])


@dataclass(frozen=True)
class _Round:
    """Each gather's PmP, all the picks, and the fit to them."""

    reflections: list[Picks]
    picks: Picks
    fit: Fit
    warnings: list[str]

    @staticmethod
    def of(line: LineGathers, reflections: list[Picks], surface: Surface, choices: Choices) -> "_Round":
        picks = settle_surface(line.picks(reflections), surface)[0]
        return _Round(reflections, picks, *best_fit(picks, surface, choices))

    def next(self, line: LineGathers, reflections: list[Picks]) -> "_Round":
        """From this round's model."""
        picks = settle_surface(line.picks(reflections), self.fit.problem.mesh.surface)[0]
        return replace(self, reflections=reflections, picks=picks, fit=refitted(self.fit, picks))

    def search(self, line: LineGathers, seed: int) -> list[Picks]:
        """Nothing without a Moho."""
        mesh = self.fit.problem.mesh
        return line_reflections(self.fit, line.traces(mesh.surface), line.read, seed) if mesh.has_moho else []


def _settled_surface(line: LineGathers, given: Surface | None) -> tuple[Surface, list[str]]:
    picks = line.picks([])
    if given is None and line.has_soundings:
        given = recorded_surface(picks, *line.headers)
    _, surface, warnings = settle_surface(picks, given)
    return surface, warnings


def _with_reflections(line: LineGathers, first: _Round, surface: Surface, choices: Choices, seed: int) -> _Round:
    """The round at which PmP settles; the `first`, if the traces show none."""
    own = cache(lambda k: _own_reflections(line, k, surface, seed))
    found, reflections = first, first.search(line, seed)
    if not _are_enough(reflections):
        # First arrivals may not reach the Moho, or may mislead. Then each gather's own search makes the first guess.
        guesses = [own(k) for k in range(len(line.headers))]
        if not _are_enough(guesses):
            return first
        found = _Round.of(line, guesses, surface, choices)
        reflections = found.search(line, seed)
    settled = _settled(line, found, reflections, seed)
    return _extended(line, settled, own, seed) if settled else first


def _extended(line: LineGathers, found: _Round, own: Callable[[int], Picks], seed: int) -> _Round:
    """Under gathers without PmP the model may be too wrong to lead to it, so their `own` search is given a try."""
    guesses = [each if len(each) else own(k) for k, each in enumerate(found.reflections)]
    if _count(guesses) == _count(found.reflections):
        return found
    tried = found.next(line, guesses)
    settled = _settled(line, tried, tried.search(line, seed), seed)
    return settled if settled and _count(settled.reflections) > _count(found.reflections) else found


def _settled(line: LineGathers, found: _Round, reflections: list[Picks], seed: int) -> _Round | None:
    """Fit and search in turn, from the `reflections` that this round's search gave. None if they dwindle away."""
    for _ in range(MOST_ROUNDS):
        if not _are_enough(reflections):
            return None
        found = found.next(line, reflections)
        reflections = found.search(line, seed)
        if _changed_share(found.reflections, reflections) <= SETTLED_SHARE:
            break
    return found


def _own_reflections(line: LineGathers, k: int, surface: Surface, seed: int) -> Picks:
    picks = process_shot(line.read(k), seed, picks=line.first[k], surface=surface).picks
    return picks[picks.phase == "PmP"]


def _are_enough(reflections: list[Picks]) -> bool:
    """One gather's word is not taken where there are others to bear it out."""
    return sum(len(each) >= phases.FEWEST_DEEP for each in reflections) >= max(min(len(reflections) - 1, 2), 1)


def _changed_share(old: list[Picks], new: list[Picks]) -> float:
    changed = sum(len(np.setxor1d(before.trace, after.trace)) for before, after in zip(old, new, strict=True))
    return changed / _count(old)


def _count(reflections: list[Picks]) -> int:
    return sum(map(len, reflections))
