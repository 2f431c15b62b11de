"""Thousands of seeded runs of a kernel, in joblib batches, with the same result however they are shared out."""

from collections.abc import Callable, Sequence

import numpy as np

from refrac_fast.core.arrays import FloatArray, IntArray, relative_weights
from refrac_fast.core.errors import InputError
from refrac_fast.core.seeding import keyed_generator

# Seeds come in blocks with a generator each, so a result depends on its seed number alone.
BLOCK = 50
MAX_SEEDS = 5_000_000
_BATCHES_PER_JOB = 32
# The default tolerance admits the models within this joint confidence region of the best one.
CONFIDENCE = 0.99
Runs = tuple[FloatArray, FloatArray]
Runner = Callable[[Sequence[np.random.BitGenerator], Sequence[int]], list[Runs]]


def run_seeds(runner: Runner, seeds: int, seed: int, jobs: int) -> Runs:
    """Each run's end point and misfit. `runner` does so many runs from each generator, without the GIL."""
    if not 1 <= seeds <= MAX_SEEDS:
        raise InputError(f"the number of seeds is {seeds}; give 1 to {MAX_SEEDS}")
    blocks = range(-(-seeds // BLOCK))
    if jobs == 1:
        return _run_blocks(runner, blocks, seeds, seed)
    from joblib import Parallel, delayed, effective_n_jobs

    size = -(-len(blocks) // (_BATCHES_PER_JOB * effective_n_jobs(jobs)))
    batches = [blocks[first : first + size] for first in range(0, len(blocks), size)]
    parts = Parallel(jobs, prefer="threads")(delayed(_run_blocks)(runner, batch, seeds, seed) for batch in batches)
    return _joined(parts)


def region_axes(
    residuals: Callable[[FloatArray], FloatArray],
    best: FloatArray,
    low: FloatArray,
    high: FloatArray,
    tolerance: float,
) -> FloatArray:
    """The axes, as rows, of the ellipsoid in which the RMS residual meets the tolerance, cut to the bounds' size."""
    span, at_best = high - low, residuals(best)
    steps = 1e-6 * np.diag(span)
    jacobian = np.nan_to_num([(residuals(best + step) - at_best) / 1e-6 for step in steps])
    room = max(len(at_best) * tolerance**2 - at_best @ at_best, 1e-6 * tolerance**2)
    curvature, axes = np.linalg.eigh(jacobian @ jacobian.T / room + 4 * np.eye(len(best)))
    return np.ascontiguousarray(2 * axes.T / np.sqrt(np.maximum(curvature, 4))[:, None] * span)


def _run_blocks(runner: Runner, blocks: range, seeds: int, seed: int) -> Runs:
    generators = [keyed_generator(seed, "seeds", k).bit_generator for k in blocks]
    return _joined(runner(generators, [min(BLOCK, seeds - k * BLOCK) for k in blocks]))


def _joined(parts: list[Runs]) -> Runs:
    return np.concatenate([points for points, _ in parts]), np.concatenate([misfits for _, misfits in parts])


def confidence_tolerance(best: float, scatter: float, sigma: FloatArray, free: int) -> float:
    """The RMS misfit on the edge of the joint confidence region of `free` parameters around the `best` fit.

    The noise is the larger of what `sigma` states and the `scatter` that the residuals show.
    """
    from scipy.special import chdtri

    variance = max(scatter**2, float(np.nan_to_num(unit_variance(sigma))))
    return float(f"{1.0005 * np.sqrt(best**2 + variance * chdtri(max(free, 1), 1 - CONFIDENCE) / len(sigma)):.4g}")


def unit_variance(sigma: FloatArray) -> float:
    """The stated variance of a datum whose relative weight is 1; NaN without sigmas."""
    return float(np.nanmean(sigma**2 * relative_weights(sigma))) if np.isfinite(sigma).any() else np.nan


def require_reachable(tolerance: float, best: float, unit: str) -> None:
    if not best <= tolerance < np.inf:
        raise InputError(
            f"no model meets the tolerance of {tolerance:.4g} {unit}: the best misfit reached is {best:.4g} {unit}; "
            "raise the tolerance, widen the bounds, or add a layer"
        )


def accepted_runs(misfits: FloatArray, tolerance: float, unit: str) -> tuple[IntArray, list[str]]:
    """The seed numbers that met the tolerance, and a warning if they are few."""
    require_reachable(tolerance, float(misfits.min()), unit)
    accepted = np.flatnonzero(misfits <= tolerance)
    few = f"only {len(accepted)} of {len(misfits)} runs met the tolerance, so the ensemble may be one-sided"
    return accepted, [few] * (2 * len(accepted) < len(misfits))
