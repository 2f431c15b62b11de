"""The family of flat-layered models that fit the picks, by COMPLEX from many seeds (Cruz 1990)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, known_sigma
from refrac_fast.core.errors import InputError
from refrac_fast.core.estimate import Estimate
from refrac_fast.core.model import LayerBounds, LayeredModel
from refrac_fast.core.picks import Picks
from refrac_fast.core.units import Units
from refrac_fast.core.views import Gridded, Plottable, Tabular, summary
from refrac_fast.core.waves import of_wave
from refrac_fast.ensembles.acceptance import (
    accepted_runs,
    confidence_tolerance,
    region_axes,
    require_reachable,
    unit_variance,
)
from refrac_fast.ensembles.estimates import from_columns
from refrac_fast.ensembles.factors import Ambiguity, analyse_ambiguity, bound_warnings
from refrac_fast.ensembles.seeds import Runs, run_seeds
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.kernels.layers import _inversion, traveltimes
from refrac_fast.kernels.layers.waves import Wave
from refrac_fast.layers.bounds import SearchSpace, search_space
from refrac_fast.layers.branches import Branches, assign_branches
from refrac_fast.phases.lines import TIME_RESOLUTION, correlation_inflation

# In the order in which src_cy/layers/inversion.pyx numbers them.
METHODS = ("pooled", "branches", "aco")
RESTARTS = {"pooled": 10, "branches": 20, "aco": 10}
# A layer that only PmP can see is added if it lowers the misfit to this share.
HIDDEN_LAYER_GAIN = 0.8
# Flat layers do not fit if the best of them leaves residuals of twice the stated errors, which is this chi-squared.
POOR_CHI2 = 4.0
# Residuals under this share of the latest time are rounding, whatever the errors.
NEGLIGIBLE_SHARE = 1e-3
_FEASIBLE_TRIALS = 20_000


@dataclass(frozen=True, kw_only=True, repr=False)
class Ensemble(Plottable, Tabular, Gridded):
    """The end points of the runs that met the tolerance: models that fit, and not a posterior.

    Attributes
    ----------
    seed_number, velocity_km_s, thickness_km, critical_distance_km : ndarray
        One row a solution; layers run top down, and the half-space's velocity is last.
    rms_s, reduced_chi2 : ndarray
        Each solution's misfit, weighted by the sigmas. Chi-squared is NaN without them.
    branches : tuple of str
        The phases that were fitted, and the columns of the next two.
    branch_rms_s, branch_chi2 : ndarray
    best, best_rms_s : LayeredModel, float
        The least misfit found.
    tolerance_s : float
        The misfit at which a run was accepted.
    bounds : tuple of LayerBounds
        Those used, given or chosen.
    ambiguity : object or None
        The factor analysis; its `summary` is a sentence.
    warnings : tuple of str
        If flat layers do not fit the picks, the first says so.
    """

    seed_number: IntArray
    velocity_km_s: FloatArray
    thickness_km: FloatArray
    critical_distance_km: FloatArray
    rms_s: FloatArray
    reduced_chi2: FloatArray
    branches: tuple[str, ...]
    branch_rms_s: FloatArray
    branch_chi2: FloatArray
    best: LayeredModel
    best_rms_s: float
    tolerance_s: float
    bounds: tuple[LayerBounds, ...]
    ambiguity: Ambiguity | None
    warnings: tuple[str, ...]
    _data: Branches = field(repr=False)
    _fitted_s: FloatArray = field(repr=False)
    _source_depth_km: float = field(default=0.0, repr=False)
    _fits: bool = field(default=True, repr=False)

    @property
    def _units(self) -> Units:
        return self._data.units

    def __len__(self) -> int:
        return len(self.rms_s)

    def __repr__(self) -> str:
        fit = f"RMS {self._units.time.text(self.best_rms_s, 3)}" + ("" if self._fits else " (no fit)")
        return summary(self, f"{len(self)} models", f"the best with {self.best._layers_text()}", fit)

    def model(self, index: int) -> LayeredModel:
        """The solution in that row."""
        return LayeredModel(self.thickness_km[index], self.velocity_km_s[index])

    def velocity_estimates(self) -> list[Estimate]:
        """In km/s, for each layer and the half-space: the solutions' mean, spread and central 95 %."""
        return from_columns(self.velocity_km_s)

    def thickness_estimates(self) -> list[Estimate]:
        """Likewise in km, for each layer."""
        return from_columns(self.thickness_km)


def invert_layers(
    picks: Picks,
    *,
    layers: int | Sequence[LayerBounds] | None = None,
    seeds: int = 1000,
    seed: int = 0,
    tolerance_s: float | None = None,
    source_depth_km: float = 0.0,
    method: Literal["pooled", "branches", "aco"] = "pooled",
    wave: str = "P",
    jobs: int = 1,
) -> Ensemble:
    """Uniform flat layers that fit the picks; all shots and sides are taken together.

    Parameters
    ----------
    picks : Picks or path
    layers : int or sequence of LayerBounds, optional
        Their number over the half-space, or the bounds of each and of the half-space. By default,
        as many as the phases or the segmentation show.
    seeds : int
        How many independent runs to make.
    seed : int
        Of the random numbers.
    tolerance_s : float, optional
        The RMS residual at which a run is accepted. By default, the edge of the 99 % confidence
        region around the best fit.
    source_depth_km : float
        Within the top layer.
    method : {"pooled", "branches", "aco"}
        COMPLEX on one misfit; its published form, a complex a branch; or ACO_R on one misfit.
    wave : {"P", "S"}
        "S" uses the picks named S, Sg, Sn, SmS, S1, ..., and gives shear velocities.
    jobs : int
        Threads; -1 for one a core. The result does not depend on it.

    Returns
    -------
    Ensemble

    Examples
    --------
    >>> offset_km = np.arange(5, 300, 5)
    >>> time_s = rf.travel_times(rf.LayeredModel([35], [6.3, 8.1]), offset_km)
    >>> rf.invert_layers(rf.Picks(offset_km, time_s, sigma_s=0.05), seeds=50).best
    <LayeredModel: thickness 35 km, velocity 6.3, 8.1 km/s>
    """
    if method not in METHODS:
        raise InputError(f"there is no method '{method}'; choose {', '.join(METHODS)}")
    if (tolerance_s is not None and not 0 < tolerance_s < np.inf) or not 0 <= source_depth_km < np.inf:
        raise InputError("the tolerance must be positive, and the source depth 0 or more")
    picks = of_wave(picks, wave)
    given = None if layers is None or isinstance(layers, int) else layers
    count = layers if layers is None or isinstance(layers, int) else len(layers) - 1
    problem = Problem.of(assign_branches(picks, count), given, source_depth_km)
    best, best_rms = problem.best_fit(seed)
    if layers is None and (picks.ok & (picks.phase == "PmP")).any() and len(problem.data.time_s) > len(best) + 2:
        deeper = Problem.of(assign_branches(picks, None, hidden_layer=True), None, source_depth_km)
        point, deeper_rms = deeper.best_fit(seed)
        if deeper_rms < HIDDEN_LAYER_GAIN * best_rms:
            problem, best, best_rms = deeper, point, deeper_rms
    problem = replace(problem, data=replace(problem.data, wave=wave.upper()))
    low, high = problem.space.low, problem.space.high
    if tolerance_s is not None and tolerance_s > problem.data.time_s.max():
        raise InputError(
            f"a tolerance of {tolerance_s:g} s is absurd for times of up to {problem.data.time_s.max():.3g} s; "
            f"if that is ms, give {tolerance_s / 1000:g}"
        )
    if tolerance_s is None:
        # Structure that flat layers lack delays neighbouring picks alike, so they count as fewer.
        residuals, free = problem.residuals(best), int((high > low).sum())
        scatter = np.sqrt(residuals @ residuals / (len(residuals) - len(best)) * correlation_inflation(residuals))
        floor = 10 * TIME_RESOLUTION * problem.data.time_s.max()
        tolerance_s = confidence_tolerance(best_rms, float(max(scatter, floor)), problem.data.sigma_s, free)
    require_reachable(tolerance_s, best_rms, problem.data.units.time)
    axes = region_axes(problem.residuals, best, low, high, tolerance_s)
    runs = run_seeds(partial(problem.search, best, axes, tolerance_s, method), seeds, seed, jobs)
    return _ensemble(problem, runs, best, best_rms, tolerance_s)


@dataclass(frozen=True)
class Problem:
    data: Branches
    space: SearchSpace
    source_depth_km: float

    @staticmethod
    def of(data: Branches, given: Sequence[LayerBounds] | None, source_depth_km: float) -> "Problem":
        return Problem(data, search_space(data, given, source_depth_km), source_depth_km)

    @cached_property
    def kernel(self) -> _inversion.Inversion:
        data, space = self.data, self.space
        picks = data.counts, data.distance_km, data.time_s, data.weight
        return _inversion.Inversion(space.low, space.high, space.limits_km, *picks, self.source_depth_km)

    def model(self, point: FloatArray) -> LayeredModel:
        return LayeredModel(point[self.data.layers + 1 :], point[: self.data.layers + 1])

    def times(self, point: FloatArray) -> FloatArray:
        """Each pick's time in the model; a head wave's line goes on short of its critical distance."""
        data, count = self.data, self.data.layers + 1
        wave = np.select([data.branch == 0, data.branch < count], [Wave.REFRACTED, Wave.HEAD_LINE], Wave.REFLECTED)
        layers, flat = (
            (point[None, count:], point[None, :count], point[None, : count - 1]),
            (np.zeros(1), 0 * data.time_s),
        )
        return traveltimes.times(*layers, data.distance_km, wave, data.branch % count, self.source_depth_km, *flat)[0]

    def residuals(self, point: FloatArray) -> FloatArray:
        return (self.data.time_s - self.times(point)) * np.sqrt(self.data.weight)

    def search(
        self, start: FloatArray, axes: FloatArray, tolerance_s: float, method: str, rng: np.random.Generator, count: int
    ) -> Runs:
        """`count` runs, each from its own random points around `start`."""
        number = METHODS.index(method)
        return self.kernel.run(start, rng.bit_generator, count, tolerance_s, RESTARTS[method], number, axes)

    def best_fit(self, seed: int) -> tuple[FloatArray, float]:
        """The least misfit that a few long runs reach, from the slopes and intercepts or the nearest feasible model."""
        kernel, space, rng = self.kernel, self.space, keyed_generator(seed, "best")
        trials = space.start[None]
        if not np.isfinite(kernel.squares(trials)).all():
            trials = self._feasible(kernel, rng)
        start = trials[kernel.squares(trials).sum(axis=1).argmin()]
        points, _ = kernel.run(
            start, rng.bit_generator, 3, TIME_RESOLUTION * self.data.time_s.max(), 5, METHODS.index("pooled")
        )
        points = np.vstack([points, start])
        rms = np.sqrt(kernel.squares(points).sum(axis=1) / len(self.data.time_s))
        return points[rms.argmin()], float(rms.min())

    def _feasible(self, kernel: _inversion.Inversion, rng: np.random.Generator) -> FloatArray:
        space, count = self.space, self.data.layers + 1
        trials = rng.uniform(space.low, space.high, (_FEASIBLE_TRIALS, len(space.low)))
        # Rising velocities over thin layers are the likeliest to meet every limit.
        half = trials[::2]
        half[:, :count] = np.clip(np.sort(half[:, :count]), space.low[:count], space.high[:count])
        half[:, count:] = space.low[count:] + (half - space.low)[:, count:] * rng.random((len(half), 1)) ** 2
        for batch in np.split(trials, 40):
            feasible = batch[np.isfinite(kernel.squares(batch)).all(axis=1)]
            if len(feasible):
                return feasible
        raise InputError(
            "the bounds and the limits contradict each other: no model within the bounds has every head wave "
            "inside its critical-distance limit; raise max_critical_distance_km, or allow thinner layers"
        )


def parameter_names(layers: int) -> list[str]:
    return [f"V{k + 1}" for k in range(layers + 1)] + [f"H{k + 1}" for k in range(layers)]


def _ensemble(problem: Problem, runs: Runs, best: FloatArray, best_rms: float, tolerance_s: float) -> Ensemble:
    numbers, few = accepted_runs(runs[1], tolerance_s, problem.data.units.time)
    points = runs[0][numbers]
    data, space = problem.data, problem.space
    count, picked = data.layers + 1, np.flatnonzero(data.counts)
    velocity, thickness = points[:, :count].copy(), points[:, count:].copy()
    squares = problem.kernel.squares(points)[:, picked]
    names = parameter_names(data.layers)
    on_bounds = bound_warnings(points, best, space.low, space.high, names, data.units)
    warnings = [*data.warnings, *space.warnings, *on_bounds, *few]
    misfit = _misfit_warning(data, data.time_s - problem.times(best), len(best))
    chi2 = squares / unit_variance(data.sigma_s)
    freedom = len(data.time_s) - len(best)
    return Ensemble(
        seed_number=numbers,
        velocity_km_s=velocity,
        thickness_km=thickness,
        critical_distance_km=traveltimes.head_waves(
            thickness, velocity, velocity[:, :-1].copy(), problem.source_depth_km
        )[1][:, 1:],
        rms_s=np.sqrt(squares.sum(axis=1) / len(data.time_s)),
        reduced_chi2=chi2.sum(axis=1) / freedom,
        branches=tuple(data.names[k] for k in picked),
        branch_rms_s=np.sqrt(squares / np.bincount(data.branch, data.weight)[picked]),
        # The parameters are shared between branches, so each gives up its share of the freedom.
        branch_chi2=chi2 / (data.counts[picked] * freedom / len(data.time_s)),
        best=problem.model(best),
        best_rms_s=best_rms,
        tolerance_s=tolerance_s,
        bounds=space.layer_bounds(),
        ambiguity=analyse_ambiguity(points, names, [name[0] == "H" for name in names]),
        warnings=(*misfit, *warnings),
        _data=data,
        _fitted_s=problem.times(best),
        _source_depth_km=problem.source_depth_km,
        _fits=not misfit,
    )


def _misfit_warning(data: Branches, residual_s: FloatArray, parameters: int) -> list[str]:
    """Says so if the best model misses the stated errors or, without any, the picks' own scatter."""
    stated = known_sigma(data.sigma_s)
    sigma_s = data.scatter_s if stated is None else stated
    chi2 = float(np.sum((residual_s / sigma_s) ** 2)) / (len(residual_s) - parameters)
    if not chi2 > POOR_CHI2 or np.abs(residual_s).max() < NEGLIGIBLE_SHARE * data.time_s.max():
        return []
    measure = "the scatter between neighbouring picks" if stated is None else "the stated errors"
    return [
        f"flat layers do not fit these picks: chi2 is {chi2:.3g} against {measure}, so the ranges are too narrow. "
        "If the ground changes along the line, use refrac line or refrac tomo; else check the picks, their sigmas "
        "and the number of layers"
    ]
