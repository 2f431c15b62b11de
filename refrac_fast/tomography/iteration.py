"""Gauss-Newton on log slowness, which keeps velocities positive, with step control."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from refrac_fast.core.arrays import FloatArray, robust_spread
from refrac_fast.ensembles.progress import tracked
from refrac_fast.tomography.grid import Grid
from refrac_fast.tomography.rays import bent_rays, straight_rays
from refrac_fast.tomography.solvers import Aim, Jacobian, Roughness, Step, conjugate_gradients, truncated_svd
from refrac_fast.tomography.times import Times

# A step aims at no less than this share of the present squared misfit: beyond that the rays move.
BOLDEST_AIM = 0.35
# Nor does λ fall to less than this share of the last.
COOLING = 0.5
# ... unless that would leave more than this share of the squared misfit.
TIMIDEST_AIM = 0.8
# No cell's log slowness changes by more than this in a step, or strays further from the start.
LARGEST_STEP, LARGEST_DEPARTURE = 0.7, 2.5
STEP_SHARES = (1.0, 0.5, 0.25, 0.1)
# The loop ends when two steps in a row gain less than this share of the squared misfit.
LEAST_GAIN = 0.03
# Without stated errors, two that together gain less than this from their lower λ are at the corner of the L-curve.
CORNER_GAIN = 0.3
# Without stated errors, straight and bent rays are not fitted closer than these shares of the median
# time, unless that would leave over these shares of the start's misfit. Cells and rays are no more
# exact, and their errors, which neighbouring rays share, would pass cross-validation as signal.
CLOSEST_FIT, CLOSEST_OF_START = (0.005, 0.002), (0.3, 0.1)
# Huber's weights: a residual beyond this many robust standard deviations pulls no harder.
OUTLIER_SIGMAS = 3.0


@dataclass(frozen=True)
class Scheme:
    """How to invert. `damping`, `rank` and `condition` are None to be chosen."""

    bent: bool
    svd: bool
    roughness: Roughness
    damping: float | None
    rank: int | None
    condition: float | None
    most_iterations: int
    jobs: int

    @property
    def is_automatic(self) -> bool:
        return self.damping is None and self.rank is None and self.condition is None


@dataclass(frozen=True)
class Fit:
    """`history_s` is the RMS residual of the start and after each step."""

    start: FloatArray
    slowness: FloatArray
    lengths: Any
    step: Step
    history_s: list[float]


def ray_lengths(grid: Grid, times: Times, slowness: FloatArray, scheme: Scheme) -> Any:
    return bent_rays(grid, times, slowness, scheme.jobs).matrix if scheme.bent else straight_rays(grid, times)


def iterate(grid: Grid, times: Times, start: FloatArray, scheme: Scheme) -> Fit:
    """Each step solves for the whole departure from the start, so the smoothing acts on the model, not the step."""
    count, sigma, stated = len(times.time_s), times.scale_s, times.sigma_s is not None
    model, slowness = np.zeros(len(start)), start
    lengths = ray_lengths(grid, times, slowness, scheme)
    residual = times.time_s - lengths @ slowness
    step, history, idle = Step(model, float("inf"), scheme.damping), [_rms(residual)], 0
    closest_s = min(CLOSEST_FIT[scheme.bent] * np.median(times.time_s), CLOSEST_OF_START[scheme.bent] * history[0])
    goal = count * (1.0 if stated else float(closest_s / sigma[0]) ** 2)
    for _ in tracked(range(scheme.most_iterations), scheme.most_iterations, "iterations at most"):
        scaled = np.abs(residual / sigma)
        limit = OUTLIER_SIGMAS * max(robust_spread(scaled), np.sqrt(goal / count), 1e-9)
        weight = np.sqrt(limit / np.maximum(scaled, limit)) / sigma
        squares = float(np.sum((weight * residual) ** 2))
        if len(history) == 1 and squares <= goal and scheme.is_automatic and not scheme.svd:
            break
        # Rays move little while the model is smooth, so λ comes down a step at a time.
        least_damping = (step.damping or 0) * COOLING * scheme.bent
        aim = Aim(max(goal, BOLDEST_AIM * squares * scheme.bent), not stated, least_damping, TIMIDEST_AIM * squares)
        trial = _linear_step(Jacobian(lengths, weight, slowness), weight * residual, model, aim, scheme)
        change = np.clip(trial.model, -LARGEST_DEPARTURE, LARGEST_DEPARTURE) - model
        change = np.clip(change, -LARGEST_STEP, LARGEST_STEP)
        for share in STEP_SHARES:
            new_slowness = start * np.exp(model + share * change)
            if scheme.bent:
                lengths = None  # two matrices at once would double the memory
                lengths = ray_lengths(grid, times, new_slowness, scheme)
            new_residual = times.time_s - lengths @ new_slowness
            new_squares = float(np.sum((weight * new_residual) ** 2))
            if new_squares < max(squares, (1 + LEAST_GAIN) * goal):
                break
        else:
            lengths = ray_lengths(grid, times, slowness, scheme)
            step = trial if len(history) == 1 else step
            break
        model, slowness, residual, step = model + share * change, new_slowness, new_residual, trial
        history.append(_rms(residual))
        idle = idle + 1 if new_squares > (1 - LEAST_GAIN) * squares else 0
        at_corner = (
            not stated
            and scheme.damping is None
            and len(history) > 4
            and (history[-1] / history[-3]) ** 2 > 1 - CORNER_GAIN
        )
        if idle == 2 or at_corner or (new_squares <= (1 + LEAST_GAIN) * goal and scheme.is_automatic):
            break
    return Fit(start, slowness, lengths, step, history)


def _linear_step(jacobian: Jacobian, residual: FloatArray, model: FloatArray, aim: Aim, scheme: Scheme) -> Step:
    data = residual + jacobian.forward(model)
    if scheme.svd:
        return truncated_svd(jacobian, data, aim, scheme.rank, scheme.condition)
    return conjugate_gradients(jacobian, data, scheme.roughness, aim, scheme.damping)


def _rms(residual: FloatArray) -> float:
    return float(np.sqrt(np.mean(residual**2)))
