"""The most probable model, by Gauss-Newton steps with a robust loss.

The errors start wide, so that the first steps find only the smooth part of the model, and narrow as the misfit falls.
Once they are the picks' own, the amplitudes of the prior and of the shared errors follow the marginal likelihood.
Besides the model, each origin has a clock error, and all reflections share a lag.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, robust_spread
from refrac_fast.ensembles.progress import tracked
from refrac_fast.tomography.hung.arrivals import Arrivals, Wave
from refrac_fast.tomography.hung.linear import Linearised, supported
from refrac_fast.tomography.hung.mesh import Mesh
from refrac_fast.tomography.hung.noise import Bins, Correlations, Noise, cauchy_weights, own_sigmas
from refrac_fast.tomography.hung.prior import Prior
from refrac_fast.tomography.hung.rays import Medium, Rays, jacobian
from refrac_fast.tomography.hung.statics import station_statics, wrong_clocks

MOST_ITERATIONS = 25
# The errors that neighbouring picks share fade over this many cells.
SHARED_CELLS = 5.0
# Expected sizes, against the median pick's sigma: of the shared errors, of a sound clock, and of the reflections' lag.
SHARED_SIGMAS, CLOCK_SIGMAS, LAG_SIGMAS = 0.4, 0.2, 0.4
# The errors start at this many times the misfit, and narrow by this factor at each step.
FIRST_WIDENING, NARROWING = 2.0, 2.5
STEP_SHARES = (1.0, 0.5, 0.2, 0.07)
# No entry of the model changes by more than this in a step.
LARGEST_STEP = 0.6
# A step that changes the times by less than so many sigmas changes a bin's as it does its middle's.
SMALL_STEP = 1.0
# The amplitudes have settled when none changes by more than this share.
SETTLED = 0.15
# Where the ground must explain the shots' and stations' delays too, no amplitude grows by more than this factor.
MOST_GROWTH = 2.5


@dataclass(frozen=True)
class Patience:
    """A fit has converged when a step gains less than `least_gain` of its cost, and the amplitudes have settled.

    They and the statics get `most_revisions`, lest one on the edge of significance come and go for ever.
    """

    least_gain: float = 0.005
    most_revisions: int = 6


@dataclass(frozen=True)
class Problem:
    """The unknowns are the prior's weights, then each origin's clock error, then the reflections' lag.

    With `adaptive` False the prior keeps its amplitudes. With `delays` False the ground must explain all: clocks
    and stations have no delays, and the errors that neighbouring picks share stay small.
    """

    mesh: Mesh
    prior: Prior
    arrivals: Arrivals
    adaptive: bool = True
    delays: bool = True
    patience: Patience = Patience()

    @cached_property
    def bins(self) -> Bins:
        return Bins.of(self.arrivals, self.mesh.dx_km)

    @cached_property
    def middles(self) -> Arrivals:
        return self.arrivals[self.bins.middle]

    @cached_property
    def correlations(self) -> Correlations:
        return Correlations.of(self.middles, SHARED_CELLS * self.mesh.dx_km)

    @property
    def clocks(self) -> slice:
        return slice(len(self.prior.field_of), -1)

    @cached_property
    def term_of(self) -> IntArray:
        """The amplitude of each unknown: one for each field, each clock, and the lag."""
        return np.r_[self.prior.field_of, len(self.prior.fields) + np.arange(len(self.arrivals.origins) + 1)]

    def model(self, unknowns: FloatArray) -> FloatArray:
        return self.prior.model(unknowns[..., : self.clocks.start])

    def delays_s(self, unknowns: FloatArray, arrivals: Arrivals) -> FloatArray:
        return unknowns[self.clocks][arrivals.origin] + unknowns[-1] * (arrivals.wave == Wave.REFLECTED)

    def linearised(self, model: FloatArray, rays: Rays, amplitudes: FloatArray, noise: Noise) -> Linearised:
        by_delays = np.zeros((len(self.middles), len(self.arrivals.origins) + 1), np.float32)
        by_delays[np.arange(len(by_delays)), self.middles.origin] = 1
        by_delays[:, -1] = self.middles.wave == Wave.REFLECTED
        design = noise.whitened(np.hstack([self.prior.by_weights(jacobian(self.mesh, model, rays)), by_delays]))
        design *= amplitudes[self.term_of]
        return Linearised(design, amplitudes[self.term_of], noise)


@dataclass(frozen=True)
class State:
    """A model and its rays. `middle_s` are the times of the bins' middle arrivals, with their delays."""

    unknowns: FloatArray
    medium: Medium
    rays: Rays
    middle_s: FloatArray

    @staticmethod
    def of(problem: Problem, unknowns: FloatArray) -> "State":
        medium = Medium(problem.mesh, problem.model(unknowns))
        rays = medium.rays(problem.middles)
        return State(unknowns, medium, rays, rays.time_s + problem.delays_s(unknowns, problem.middles))

    def all_times(self, problem: Problem) -> FloatArray:
        if len(problem.middles) == len(problem.arrivals):
            return self.middle_s
        return self.medium.times(problem.arrivals) + problem.delays_s(self.unknowns, problem.arrivals)


@dataclass(frozen=True)
class Amplitudes:
    """Standard deviations: of each term of the unknowns, and of the shared error of each wave."""

    terms: FloatArray
    shared_s: FloatArray


@dataclass(frozen=True)
class Fit:
    """For each arrival: its `predicted_s` with all delays, its station's `static_s`, and its `error_s`, own and shared.

    `target_s` is what the bins' middle arrivals should have, to fit the bins' means. `history_s` is the RMS residual
    of the start and after each step.
    """

    problem: Problem
    unknowns: FloatArray
    rays: Rays
    linear: Linearised
    amplitudes: Amplitudes
    target_s: FloatArray
    predicted_s: FloatArray
    static_s: FloatArray
    error_s: FloatArray
    history_s: tuple[float, ...]
    converged: bool

    @cached_property
    def model(self) -> FloatArray:
        return self.problem.model(self.unknowns)

    @property
    def residual_s(self) -> FloatArray:
        return self.problem.arrivals.time_s - self.predicted_s


@dataclass(frozen=True)
class Weighing:
    """The residuals as one step sees them: the bins' means and their `noise`, after the stations' statics."""

    mean_s: FloatArray
    noise: Noise
    static_s: FloatArray
    error_s: FloatArray
    sigma_s: float
    widening: float


def fit_model(
    problem: Problem, weights: FloatArray, most_iterations: int = MOST_ITERATIONS, known: Amplitudes | None = None
) -> Fit:
    """From the prior's `weights`. With `known` amplitudes those are kept, and only the model is fitted."""
    time_s = problem.arrivals.time_s
    state = State.of(problem, np.r_[weights, np.zeros(len(problem.arrivals.origins) + 1)])
    residual_s = time_s - state.all_times(problem)
    amplitudes = known or _first_amplitudes(problem, residual_s)
    seen = _weighed(problem, residual_s, amplitudes, None, statics=False)
    linear = problem.linearised(state.medium.model, state.rays, amplitudes.terms, seen.noise)
    history, revisions, converged = [_rms(residual_s)], 0, False
    for iteration in tracked(range(most_iterations), most_iterations, "iterations at most"):
        revisions += seen.widening == 1
        revising, before = revisions <= problem.patience.most_revisions, amplitudes
        if known is None and seen.widening < NARROWING and revising:
            amplitudes = _renewed(problem, linear, state.unknowns, seen, amplitudes)
        last_s = state.middle_s
        state, gain = _stepped(problem, state, linear, last_s + seen.mean_s)
        converged = (
            seen.widening == 1 and gain < problem.patience.least_gain and _is_settled(problem, before, amplitudes)
        )
        if converged or iteration + 1 == most_iterations or _rms(state.middle_s - last_s) > SMALL_STEP * seen.sigma_s:
            residual_s = time_s - state.all_times(problem)
        else:
            residual_s = residual_s - (state.middle_s - last_s)[problem.bins.of_pick]
        seen = _weighed(problem, residual_s, amplitudes, seen, statics=revising and problem.delays)
        linear = problem.linearised(state.medium.model, state.rays, amplitudes.terms, seen.noise)
        history.append(_rms(residual_s - seen.static_s))
        if converged:
            break
    return Fit(
        problem=problem,
        unknowns=state.unknowns,
        rays=state.rays,
        linear=linear,
        amplitudes=amplitudes,
        target_s=state.middle_s + seen.mean_s,
        predicted_s=time_s - residual_s + seen.static_s,
        static_s=seen.static_s,
        error_s=seen.error_s,
        history_s=tuple(history),
        converged=converged,
    )


def _weighed(
    problem: Problem, residual_s: FloatArray, amplitudes: Amplitudes, last: Weighing | None, statics: bool
) -> Weighing:
    """The errors are narrower than the `last`. Once they are the picks' own, `statics` are sought anew if asked for."""
    arrivals = problem.arrivals
    static_s = last.static_s if last else np.zeros(len(arrivals))
    sigma_s = own_sigmas(arrivals, residual_s - static_s)
    error_s = np.hypot(sigma_s, amplitudes.shared_s[arrivals.wave])
    # The tenth of the picks that fit worst may be blunders; the rest say how far the model still has to go.
    excess = float(np.quantile(np.abs(residual_s - static_s) / error_s, 0.9)) / 1.645
    widening = max(last.widening / NARROWING if last else FIRST_WIDENING * excess, 1.0)
    # Where the shared errors may not grow to the misfit, the misfit itself is the measure of a blunder.
    reach = np.clip(excess, 1, widening if problem.delays else np.inf)
    weight = cauchy_weights((residual_s - static_s) / (error_s * reach)) / sigma_s**2
    if statics and widening == 1:
        static_s = station_statics(arrivals, residual_s, weight, problem.mesh.dx_km)
    mean_s, variance = problem.bins.means(residual_s - static_s, weight)
    noise = Noise(variance * widening**2, amplitudes.shared_s[problem.middles.wave] * widening, problem.correlations)
    return Weighing(mean_s, noise, static_s, error_s, float(np.median(sigma_s)), widening)


def cost(linear: Linearised, unknowns: FloatArray, residual_s: FloatArray) -> float:
    """Twice the negative logarithm of the posterior, less a constant."""
    return float(np.sum(linear.noise.whitened(residual_s) ** 2) + np.sum((unknowns / linear.scale) ** 2))


def _stepped(problem: Problem, state: State, linear: Linearised, target_s: FloatArray) -> tuple[State, float]:
    """The state after the longest step that lowers the cost, and the share of the cost that it gained."""
    residual_s = target_s - state.middle_s
    step = linear.scale * linear.step(linear.noise.whitened(residual_s), state.unknowns / linear.scale)
    step /= max(np.abs(problem.model(step) - problem.prior.mean).max() / LARGEST_STEP, 1)
    before = cost(linear, state.unknowns, residual_s)
    for share in STEP_SHARES:
        trial = State.of(problem, state.unknowns + share * step)
        after = cost(linear, trial.unknowns, target_s - trial.middle_s)
        if after < before:
            return trial, 1 - after / before
    return state, 0.0


def _expected_amplitudes(problem: Problem, sigma_s: float) -> Amplitudes:
    clocks = np.full(len(problem.arrivals.origins), (CLOCK_SIGMAS if problem.delays else 1e-6) * sigma_s)
    terms = np.r_[problem.prior.amplitudes, clocks, LAG_SIGMAS * sigma_s]
    return Amplitudes(terms, np.full(len(Wave), SHARED_SIGMAS * sigma_s))


def _first_amplitudes(problem: Problem, residual_s: FloatArray) -> Amplitudes:
    """A tight prior would push a wrong clock into the ground under its shot, so clocks start free."""
    expected = _expected_amplitudes(problem, float(np.median(own_sigmas(problem.arrivals, residual_s))))
    terms = expected.terms.copy()
    if problem.delays:
        terms[len(problem.prior.fields) : -1] += 0.3 * robust_spread(residual_s)
    return replace(expected, terms=terms)


def _renewed(
    problem: Problem, linear: Linearised, unknowns: FloatArray, seen: Weighing, present: Amplitudes
) -> Amplitudes:
    expected = _expected_amplitudes(problem, seen.sigma_s)
    data = linear.noise.whitened(seen.mean_s) + linear.design @ (unknowns / linear.scale)
    used, usual = (
        np.r_[part, np.zeros(len(Wave))] for part in linear.usage(data, problem.term_of, problem.middles.wave)
    )
    fields, count = len(problem.prior.fields), len(present.terms)
    terms = supported(present.terms, expected.terms, used[:count], usual[:count])
    if not problem.adaptive:
        terms[:fields] = expected.terms[:fields]
    clocks, waves = slice(fields, count - 1), slice(count, count + len(Wave))
    terms[clocks] = expected.terms[clocks]
    if not problem.delays:
        return Amplitudes(np.minimum(terms, MOST_GROWTH * expected.terms), expected.shared_s)
    terms[clocks] += wrong_clocks(linear, linear.scale * linear.step(data, np.zeros(1)), problem.clocks, seen.sigma_s)
    return Amplitudes(terms, supported(present.shared_s, expected.shared_s, used[waves], usual[waves]))


def _is_settled(problem: Problem, old: Amplitudes, new: Amplitudes) -> bool:
    fields = slice(len(problem.prior.fields))
    ratios = np.r_[new.terms[fields] / old.terms[fields], new.shared_s / old.shared_s]
    return bool(np.abs(np.log(ratios)).max() < SETTLED)


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2)))
