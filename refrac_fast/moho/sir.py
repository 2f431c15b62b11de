"""Sampling importance resampling, tempered where the proposal is poor."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.kernels.moho import _resampling

LogDensity = Callable[[FloatArray], FloatArray]
# The proposal is Student's t with these degrees of freedom, and this much wider than the Gaussian given.
TAILS, WIDENING = 6.0, 1.1
# Each stage of tempering keeps the effective sample size at this share of the particles.
KEPT_SHARE = 0.4
MOVES, MOST_STAGES = 3, 30


@dataclass(frozen=True)
class Draws:
    """Equally weighted draws (particles, parameters), and the effective size of the last weighting.

    A size of 0 means that every draw was impossible, so they stand for nothing.
    """

    points: FloatArray
    effective_size: float
    stages: int


class _Student:
    def __init__(self, mean: FloatArray, covariance: FloatArray) -> None:
        variances, axes = np.linalg.eigh(covariance)
        spread = WIDENING * np.sqrt(np.maximum(variances, 1e-14 * variances.max() + 1e-300))
        self.mean, self.root, self.whitener = mean, (axes * spread).T, axes / spread

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        stretch = np.sqrt(TAILS / rng.chisquare(TAILS, (count, 1)))
        return self.mean + stretch * rng.standard_normal((count, len(self.mean))) @ self.root

    def log_density(self, points: FloatArray) -> FloatArray:
        white = (points - self.mean) @ self.whitener
        return -0.5 * (TAILS + len(self.mean)) * np.log1p(np.vecdot(white, white) / TAILS)


def tempered_sir(
    log_posterior: LogDensity,
    mean: FloatArray,
    covariance: FloatArray,
    particles: int,
    rng: np.random.Generator,
) -> Draws:
    """Draws from the posterior, starting from a Gaussian guess at it.

    The weights are posterior over proposal. If they leave too few effective particles, they are
    applied in stages, with Metropolis moves between to spread the copies (Del Moral et al. 2006).
    """
    proposal = _Student(mean, covariance)

    def evaluate(points: FloatArray) -> tuple[FloatArray, FloatArray]:
        base = proposal.log_density(points)
        return base, np.nan_to_num(log_posterior(points) - base, nan=-np.inf, neginf=-np.inf)

    points = proposal.draw(particles, rng)
    base, ratio = evaluate(points)
    if not np.isfinite(ratio).any():
        return Draws(points, 0.0, 0)
    power = 0.0
    for stage in range(1, MOST_STAGES + 1):
        step = 1 - power if stage == MOST_STAGES else _largest_step(ratio, 1 - power)
        weights, effective, _ = _resampling.normalise(step * ratio)
        chosen = _resampling.systematic(weights, rng.random())
        points, base, ratio = points[chosen], base[chosen], ratio[chosen]
        done = step == 1 - power
        power += step
        if done and stage == 1:
            break
        fitted = _Student(points.mean(axis=0), np.cov(points.T) + 1e-6 * covariance)
        for move in range(MOVES):
            if move % 2:  # steps the size of the cloud's own differences follow a curved ridge
                trial = points + 0.5 / np.sqrt(len(mean)) * (rng.permutation(points) - rng.permutation(points))
                reverse = np.zeros(particles)
            else:
                trial = fitted.draw(particles, rng)
                reverse = fitted.log_density(points) - fitted.log_density(trial)
            new_base, new_ratio = evaluate(trial)
            taken = -rng.exponential(size=particles) < new_base - base + power * (new_ratio - ratio) + reverse
            points[taken], base[taken], ratio[taken] = trial[taken], new_base[taken], new_ratio[taken]
        if done:
            break
    return Draws(points, effective, stage)


def _largest_step(ratio: FloatArray, remaining: float) -> float:
    wanted = KEPT_SHARE * np.isfinite(ratio).sum()
    step = remaining
    while step > 1e-12 and _resampling.normalise(step * ratio)[1] < wanted:
        step *= 0.7
    return step
