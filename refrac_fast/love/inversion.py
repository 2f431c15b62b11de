"""The family of shear-velocity models that fit a Love-wave curve, by ACO_R from many seeds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, relative_weights
from refrac_fast.core.curve import DispersionCurve
from refrac_fast.core.errors import InputError
from refrac_fast.core.estimate import Estimate
from refrac_fast.core.model import LayeredModel, ShearBounds, check_scale, gardner_density, shear_model
from refrac_fast.core.units import Units, units_for
from refrac_fast.core.views import Gridded, Plottable, Tabular, summary
from refrac_fast.ensembles.acceptance import (
    MAX_LAYERS,
    accepted_runs,
    confidence_tolerance,
    region_axes,
    require_reachable,
)
from refrac_fast.ensembles.estimates import from_columns
from refrac_fast.ensembles.factors import Ambiguity, analyse_ambiguity, bound_warnings
from refrac_fast.ensembles.seeds import Runs, run_seeds
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.kernels.love import _love

# Default bounds. A layer's velocity lies between these shares of the slowest and the fastest observed
# one, and the half-space's above the fastest, since no Love wave outruns it.
SLOWEST_SHARE, FASTEST_SHARE, HALF_SPACE_SHARE, GROUP_HALF_SPACE_SHARE = 0.45, 1.15, 1.35, 1.6
# A curve that still climbs at its longest period has not felt the fastest rock yet. The upper bounds then
# reach as far as it would climb if the period grew by this many times itself.
RISE_REACH = 4.0
# A layer is between this share of the shortest wavelength and this share of the longest.
THINNEST_SHARE, THICKEST_SHARE = 0.02, 0.5
# No layer is this many times as fast as the curve, or as thick as its longest wavelength.
ABSURD = 20
BEST_RUNS, RESTARTS = 4, 5
_FEASIBLE_TRIALS = 2000


@dataclass(frozen=True, kw_only=True, repr=False)
class LoveEnsemble(Plottable, Tabular, Gridded):
    """The end points of the runs that met the tolerance: models that fit, and not a posterior.

    Attributes
    ----------
    seed_number, vs_km_s, thickness_km : ndarray
        One row a solution; layers run top down, and the half-space's velocity is last.
    rms_km_s : ndarray
        Each solution's misfit, weighted by the sigmas.
    best_vs_km_s, best_thickness_km, best_rms_km_s, best_chi2
        Of the least misfit found. Chi-squared is None without sigmas.
    tolerance_km_s : float
        The misfit at which a run was accepted.
    bounds : tuple of ShearBounds
        Those used, with the densities.
    ambiguity : object or None
        The factor analysis; its `summary` is a sentence.
    warnings : tuple of str
    """

    seed_number: IntArray
    vs_km_s: FloatArray
    thickness_km: FloatArray
    rms_km_s: FloatArray
    best_vs_km_s: FloatArray
    best_thickness_km: FloatArray
    best_rms_km_s: float
    best_chi2: float | None
    tolerance_km_s: float
    bounds: tuple[ShearBounds, ...]
    ambiguity: Ambiguity | None
    warnings: tuple[str, ...]
    _problem: "Problem" = field(repr=False)

    @property
    def _units(self) -> Units:
        return self._problem.units

    def __len__(self) -> int:
        return len(self.rms_km_s)

    def __repr__(self) -> str:
        fit = f"RMS {self._units.velocity.text(self.best_rms_km_s, 3)}"
        return summary(self, f"{len(self)} models", f"the best with {self.best._layers_text()}", fit)

    @property
    def best(self) -> LayeredModel:
        """The least misfit found. Love waves say nothing of the P velocities, which are a Poisson solid's."""
        return shear_model(self.best_thickness_km, self.best_vs_km_s, self._problem.density)

    def vs_estimates(self) -> list[Estimate]:
        """In km/s, for each layer and the half-space: the solutions' mean, spread and central 95 %."""
        return from_columns(self.vs_km_s)

    def thickness_estimates(self) -> list[Estimate]:
        """Likewise in km, for each layer."""
        return from_columns(self.thickness_km)


def invert_love(
    curve: DispersionCurve,
    *,
    layers: int | Sequence[ShearBounds] = 1,
    seeds: int = 200,
    seed: int = 0,
    tolerance_km_s: float | None = None,
    jobs: int = 1,
) -> LoveEnsemble:
    """Uniform layers over a half-space that fit the curve.

    Parameters
    ----------
    curve : DispersionCurve or path
    layers : int or sequence of ShearBounds
        Their number, or the bounds of each and of the half-space.
    seeds : int
        How many independent runs to make.
    seed : int
        Of the random numbers.
    tolerance_km_s : float, optional
        The RMS residual at which a run is accepted. By default, the edge of the 99 % confidence
        region around the best fit.
    jobs : int
        Threads; -1 for one a core. The result does not depend on it.

    Returns
    -------
    LoveEnsemble

    Examples
    --------
    >>> period_s = np.geomspace(5, 80, 20)
    >>> (velocity,) = rf.kernels.love_phase_velocity([35], [3.6, 4.6], [2.8, 3.3], period_s)
    >>> rf.invert_love(rf.DispersionCurve(period_s, velocity, 0.02), seeds=20).best_vs_km_s.round(1).tolist()
    [3.6, 4.6]
    """
    if tolerance_km_s is not None and tolerance_km_s > curve.velocity_km_s.max(initial=0):
        raise InputError(
            f"a tolerance of {tolerance_km_s:g} km/s is over every velocity; "
            f"if that is m/s, give {tolerance_km_s / 1000:g}"
        )
    problem = Problem.of(curve, layers)
    best, best_rms = problem.best_fit(seed)
    residuals, sigma = problem.residuals(best), problem.sigma_km_s
    if tolerance_km_s is None:
        # The part of the misfit that is smooth in period is the model's failing, not the data's noise.
        scatter = max(float(np.sqrt(np.mean(np.diff(residuals) ** 2) / 2)), 1e-5 * problem.data[1].max())
        tolerance_km_s = confidence_tolerance(best_rms, scatter, sigma, int((problem.high > problem.low).sum()))
    require_reachable(tolerance_km_s, best_rms, problem.units.velocity)
    axes = region_axes(problem.residuals, best, problem.low, problem.high, tolerance_km_s)
    points, rms = run_seeds(
        partial(problem.run, best, tolerance=tolerance_km_s, restarts=RESTARTS, axes=axes), seeds, seed, jobs
    )
    accepted, warnings = accepted_runs(rms, tolerance_km_s, problem.units.velocity)
    points, media = points[accepted], len(problem.density)
    names = parameter_names(media - 1)
    chi2 = float(np.nanmean((residuals / np.sqrt(problem.data[2]) / sigma) ** 2)) if np.isfinite(sigma).any() else None
    if chi2 is not None and chi2 > 2:
        warnings.append(f"the best model misses the stated errors (chi2 {chi2:.1f}); add a layer, or widen the bounds")
    on_bounds = bound_warnings(points, best, problem.low, problem.high, names, problem.units)
    return LoveEnsemble(
        seed_number=accepted,
        vs_km_s=points[:, :media],
        thickness_km=points[:, media:],
        rms_km_s=rms[accepted],
        best_vs_km_s=best[:media],
        best_thickness_km=best[media:],
        best_rms_km_s=best_rms,
        best_chi2=chi2,
        tolerance_km_s=tolerance_km_s,
        bounds=problem.bounds,
        ambiguity=analyse_ambiguity(points, names, [name[0] == "H" for name in names]),
        warnings=(*curve.warnings, *on_bounds, *warnings),
        _problem=problem,
    )


def parameter_names(layers: int) -> list[str]:
    return [f"Vs{k + 1}" for k in range(layers + 1)] + [f"H{k + 1}" for k in range(layers)]


@dataclass(frozen=True)
class Problem:
    """As the kernel takes it: `parts` has rows of counts, modes and group flags; `data` of periods,
    velocities and weights. A point is the velocities and then the thicknesses."""

    bounds: tuple[ShearBounds, ...]
    low: FloatArray
    high: FloatArray
    density: FloatArray
    parts: IntArray
    data: FloatArray
    sigma_km_s: FloatArray

    @staticmethod
    def of(curve: DispersionCurve, layers: int | Sequence[ShearBounds]) -> "Problem":
        count = layers if isinstance(layers, int) else len(layers) - 1
        if not 1 <= count <= MAX_LAYERS:
            raise InputError(
                f"a Love wave needs 1 to {MAX_LAYERS} layers over the half-space, not {count}; give that many"
            )
        if len(curve) <= 2 * count + 1:
            raise InputError(
                f"{len(curve)} points are too few for {2 * count + 1} parameters; give more periods or fewer layers"
            )
        bounds = _filled(curve, [ShearBounds()] * (count + 1) if isinstance(layers, int) else layers)
        low, high = np.array(
            [layer.vs_km_s for layer in bounds] + [layer.thickness_km for layer in bounds[:-1]]
        ).T.copy()
        if high[count] <= low[:count].min():
            raise InputError(
                "the bounds are impossible: a Love wave needs a layer slower than the half-space; widen them"
            )
        order = np.lexsort((curve.velocity_km_s, curve.period_s, curve.group, curve.mode))
        kinds, counts = np.unique([curve.mode, curve.group], axis=1, return_counts=True)
        data = np.array([curve.period_s, curve.velocity_km_s, relative_weights(curve.sigma_km_s)])[:, order]
        density = np.array([layer.density_g_cm3 for layer in bounds], float)
        parts = np.ascontiguousarray(np.vstack([counts, kinds]))
        return Problem(bounds, low, high, density, parts, np.ascontiguousarray(data), curve.sigma_km_s[order])

    @property
    def units(self) -> Units:
        """By the longest wavelength."""
        return units_for((self.data[0] * self.data[1]).max())

    def velocities(self, points: FloatArray) -> FloatArray:
        """(points, data), in the data's order."""
        media, periods = len(self.density), np.split(self.data[0], np.cumsum(self.parts[0])[:-1])
        model = points[:, media:].copy(), points[:, :media].copy(), np.tile(self.density, (len(points), 1))
        return np.hstack(
            [
                _love.velocities(*model, part, mode, group)
                for part, mode, group in zip(periods, *self.parts[1:], strict=True)
            ]
        )

    def residuals(self, point: FloatArray) -> FloatArray:
        return (self.data[1] - self.velocities(point[None])[0]) * np.sqrt(self.data[2])

    def run(
        self,
        start: FloatArray,
        rng: np.random.Generator,
        seeds: int,
        tolerance: float,
        restarts: int,
        axes: FloatArray | None = None,
    ) -> Runs:
        problem = self.low, self.high, self.density, self.parts, self.data
        return _love.invert(*problem, start, rng.bit_generator, seeds, tolerance, restarts, axes)

    def _polished(self, point: FloatArray) -> FloatArray:
        """A random search only creeps along a narrow valley; Gauss-Newton steps reach its lowest point."""
        from scipy.optimize import least_squares

        span = self.high - self.low

        def residuals(place: FloatArray) -> FloatArray:
            return np.nan_to_num(self.residuals(self.low + place * span), nan=self.data[1].max())

        start = np.clip((point - self.low) / (span + 1e-300), 1e-6, 1 - 1e-6)
        found = least_squares(residuals, start, bounds=(0, 1), diff_step=1e-4, ftol=1e-4, max_nfev=40).x
        return np.clip(self.low + found * span, self.low, self.high)

    def best_fit(self, seed: int) -> tuple[FloatArray, float]:
        rng = keyed_generator(seed, "best")
        for trials in np.split(rng.uniform(self.low, self.high, (_FEASIBLE_TRIALS, len(self.low))), 100):
            feasible = trials[np.isfinite(self.velocities(trials)).all(axis=1)]
            if len(feasible):
                points, rms = self.run(feasible[0], rng, BEST_RUNS, 1e-6 * self.data[1].max(), 0)
                points = np.vstack([points, *map(self._polished, points)])
                rms = np.nan_to_num([np.sqrt(np.mean(self.residuals(point) ** 2)) for point in points], nan=np.inf)
                return points[rms.argmin()], float(rms.min())
        raise InputError("no model within the bounds has the observed modes at these periods; widen the bounds")


def _filled(curve: DispersionCurve, given: Sequence[ShearBounds]) -> tuple[ShearBounds, ...]:
    """The user's bounds, and for the rest ones wide enough for any model that the curve can see."""
    if given[-1].thickness_km is not None:
        raise InputError("the last layer is the half-space and has no thickness; remove it, or add a layer below")
    slowest, fastest, layers = curve.velocity_km_s.min(), curve.velocity_km_s.max(), len(given) - 1
    wavelength = curve.velocity_km_s * curve.period_s
    thickness = _rounded(THINNEST_SHARE * wavelength.min(), THICKEST_SHARE * wavelength.max() / np.sqrt(layers))
    deep = GROUP_HALF_SPACE_SHARE if curve.group.all() else HALF_SPACE_SHARE
    reach = max(1 + RISE_REACH * _last_rise(curve) - deep, 0) * fastest
    filled = []
    for k, layer in enumerate(given):
        check_scale(f"layer {k + 1}: vs_km_s", layer.vs_km_s, ABSURD * fastest)
        check_scale(f"layer {k + 1}: thickness_km", layer.thickness_km, ABSURD * wavelength.max())
        usual = (0.95 * fastest, deep * fastest) if k == layers else (SLOWEST_SHARE * slowest, FASTEST_SHARE * fastest)
        vs = layer.vs_km_s or _rounded(usual[0], usual[1] + reach)
        density = layer.density_g_cm3 or round(_usual_density(sum(layer.vs_km_s or _rounded(*usual)) / 2), 2)
        filled.append(ShearBounds(vs, None if k == layers else layer.thickness_km or thickness, density))
    return tuple(filled)


def _last_rise(curve: DispersionCurve) -> float:
    """d ln(velocity) / d ln(period) over the last octave of the fundamental mode, at most 1."""
    rows = (curve.mode == curve.mode.min()) & (curve.group == curve.group.all())
    period, velocity = np.log(curve.period_s[rows]), np.log(curve.velocity_km_s[rows])
    last = period >= period.max(initial=-np.inf) - np.log(2)
    return min(float(np.polyfit(period[last], velocity[last], 1)[0]), 1) if len(np.unique(period[last])) > 1 else 0.0


def _rounded(low: float, high: float) -> tuple[float, float]:
    return float(f"{low:.3g}"), float(f"{high:.3g}")


def _usual_density(vs_km_s: float) -> float:
    """For a Poisson solid, and no lighter than soil."""
    return max(gardner_density(3**0.5 * vs_km_s), 1.7)
