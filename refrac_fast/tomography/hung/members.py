"""An ensemble, by randomise-then-optimise (Oliver et al. 1996; Bardsley et al. 2014).

Each member draws a model from the prior and noise for the data, and is fitted to both. Members lie near the best model,
so its factorised Hessian gives their steps, while their times come from rays traced in their own models.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from refrac_fast.core.arrays import BoolArray, FloatArray
from refrac_fast.ensembles.seeds import run_blocks
from refrac_fast.tomography.hung.fit import Fit
from refrac_fast.tomography.hung.rays import Medium

BLOCK = 5
# Where there are several good fits, all but the best together seed this share of the members.
RIVAL_SHARE = 0.3
# A member is traced at most so many times. It is finished when its squared misfit is within this many times what
# linear theory gives it, and it fits when that is within the second.
MOST_TRACINGS, FINISHED, FITS = 4, 1.05, 1.4


@dataclass(frozen=True)
class Members:
    """`unknowns` is (seeds, unknowns); `fits` says which members fit the picks."""

    unknowns: FloatArray
    fits: BoolArray


def draw_members(fits: list[Fit], seeds: int, seed: int, jobs: int) -> Members:
    """Around the first of the `fits`, and some around the others."""
    blocks = run_blocks(partial(_block, fits), seeds, seed, jobs, block=BLOCK, stream="line")
    unknowns, fitting = zip(*(member for block in blocks for member in block), strict=True)
    return Members(np.array(unknowns), np.array(fitting))


def _block(fits: list[Fit], rng: np.random.Generator, count: int) -> list[tuple[FloatArray, bool]]:
    members = []
    for _ in range(count):
        is_rival = rng.random() < RIVAL_SHARE and len(fits) > 1
        members.append(_member(fits[rng.integers(1, len(fits))] if is_rival else fits[0], rng))
    return members


def _member(fit: Fit, rng: np.random.Generator) -> tuple[FloatArray, bool]:
    problem, linear = fit.problem, fit.linear
    noise, prior = rng.standard_normal(len(linear.design)), rng.standard_normal(len(linear.scale))
    at_best = linear.noise.whitened(fit.target_s - fit.rays.time_s - problem.delays_s(fit.unknowns, problem.middles))
    shift = linear.repeated_step(noise, -prior)
    expected = np.sum((at_best - linear.design @ shift) ** 2)
    best_shift, step, least_cost, misfit = shift, 0 * shift, np.inf, np.inf
    for _ in range(MOST_TRACINGS):
        shift = best_shift + step
        unknowns = fit.unknowns + linear.scale * shift
        time_s = Medium(problem.mesh, problem.model(unknowns)).times(problem.middles)
        residual = linear.noise.whitened(fit.target_s - time_s - problem.delays_s(unknowns, problem.middles))
        # Counted from the best model's own residual, so that a member with no noise would stay there.
        change = residual - at_best + noise
        cost = float(change @ change + np.sum((shift - prior) ** 2))
        if cost >= least_cost:
            step /= 2
            continue
        best_shift, least_cost, misfit = shift, cost, float(residual @ residual)
        if misfit <= FINISHED * expected:
            break
        step = linear.repeated_step(change, shift - prior)
    return fit.unknowns + linear.scale * best_shift, bool(misfit <= FITS * expected)
