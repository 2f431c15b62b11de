"""Sampling importance resampling, tempered where the proposal is poor."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.kernels.moho import _resampling, _student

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
        self.mean, self.root, self.whitener = mean, (axes * spread).T.copy(), (axes / spread).copy()

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        chi2 = rng.chisquare(TAILS, count)
        return _student.draw(rng.standard_normal((count, len(self.mean))), chi2, self.mean, self.root, TAILS)

    def log_density(self, points: FloatArray) -> FloatArray:
        return _student.log_density(points, self.mean, self.whitener, TAILS)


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

    def evaluate(points: FloatArray) -> FloatArray:
        """(2, particles): the logarithm of the proposal, and of the posterior over it."""
        base = proposal.log_density(points)
        return np.array([base, np.fmax(log_posterior(points) - base, -np.inf)])

    points = proposal.draw(particles, rng)
    logs = evaluate(points)
    if not np.isfinite(logs[1]).any():
        return Draws(points, 0.0, 0)
    power = 0.0
    for stage in range(1, MOST_STAGES + 1):
        step = 1 - power if stage == MOST_STAGES else _largest_step(logs[1], 1 - power)
        weights, effective, _ = _resampling.normalise(step * logs[1])
        chosen = _resampling.systematic(weights, rng.random())
        points, logs = points.take(chosen, axis=0), logs.take(chosen, axis=1)
        done = step == 1 - power
        power += step
        if done and stage == 1:
            break
        fitted = _Student(points.mean(axis=0), np.cov(points.T) + 1e-6 * covariance)
        for move in range(MOVES):
            if move % 2:  # steps the size of the cloud's own differences follow a curved ridge
                one, other = (points.take(rng.permutation(particles), axis=0) for _ in range(2))
                trial = points + 0.5 / np.sqrt(len(mean)) * (one - other)
                reverse = np.zeros(particles)
            else:
                trial = fitted.draw(particles, rng)
                reverse = fitted.log_density(points) - fitted.log_density(trial)
            _student.accept(points, logs, trial, evaluate(trial), power, rng.exponential(size=particles) + reverse)
        if done:
            break
    return Draws(points, effective, stage)


def _largest_step(ratio: FloatArray, remaining: float) -> float:
    wanted = KEPT_SHARE * np.isfinite(ratio).sum()
    step = remaining
    while step > 1e-12 and _resampling.normalise(step * ratio)[1] < wanted:
        step *= 0.7
    return step
