"""Fits that begin far from the best one, since its surroundings would never show a second minimum."""

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.ensembles.workers import in_order
from refrac_fast.tomography.hung.fit import Fit, fit_model
from refrac_fast.tomography.hung.noise import CAUCHY_SIGMAS

# The far starts have crusts this many times as thick as the best model's.
FAR_STARTS = (0.75, 1.3)
# A fit is a rival if it costs at most this many times the least. The first fit chose its own amplitudes, so it gives
# way only to one that costs less by the second factor.
RIVAL_COST, BETTER_COST = 1.1, 1.01


def rival_fits(best: Fit, jobs: int) -> list[Fit]:
    """The best fit and those from far starts that are about as good, with the best of all first."""
    if not best.problem.mesh.has_moho:
        return [best]
    fits = [best, *in_order(_from_far, [(best, factor) for factor in FAR_STARTS], jobs)]
    costs = np.array([_robust_cost(fit, best.error_s) for fit in fits])
    order = np.argsort(costs / [BETTER_COST, *[1] * len(FAR_STARTS)], kind="stable")
    return [fits[k] for k in order if costs[k] <= RIVAL_COST * costs.min()]


def _from_far(best: Fit, factor: float) -> Fit:
    prior, start = best.problem.prior, np.full(best.model.shape, np.nan)
    start[-1] = best.model[-1] + np.log(factor)
    return fit_model(best.problem, prior.weights_of(start, 0.03), known=best.amplitudes)


def _robust_cost(fit: Fit, error_s: FloatArray) -> float:
    """Cauchy's loss, with each bin counted once, and the prior's cost."""
    bins = fit.problem.bins
    loss = CAUCHY_SIGMAS**2 * np.log1p((fit.residual_s / (CAUCHY_SIGMAS * error_s)) ** 2)
    return float(np.sum(loss / bins.counts[bins.of_pick]) + np.sum((fit.unknowns / fit.linear.scale) ** 2))
