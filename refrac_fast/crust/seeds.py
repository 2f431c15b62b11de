"""Thousands of seeded runs of a kernel, in joblib batches, with the same result however they are shared out."""

from collections.abc import Callable

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.core.seeding import keyed_generator

# Seeds come in blocks with a generator each, so a result depends on its seed number alone.
BLOCK = 50
MAX_SEEDS = 5_000_000
_BATCHES_PER_JOB = 8
Runner = Callable[[np.random.BitGenerator, int], tuple[FloatArray, FloatArray]]


def run_seeds(runner: Runner, seeds: int, seed: int, jobs: int) -> tuple[FloatArray, FloatArray]:
    """Each run's end point and misfit. `runner` does a number of runs from one generator, without the GIL."""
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
    residuals: Callable[[FloatArray], FloatArray], best: FloatArray, low: FloatArray, high: FloatArray, tolerance: float
) -> FloatArray:
    """The axes, as rows, of the ellipsoid in which the RMS residual meets the tolerance, cut to the bounds' size."""
    span, at_best = high - low, residuals(best)
    steps = 1e-6 * np.diag(span)
    jacobian = np.nan_to_num([(residuals(best + step) - at_best) / 1e-6 for step in steps])
    room = max(len(at_best) * tolerance**2 - at_best @ at_best, 1e-6 * tolerance**2)
    curvature, axes = np.linalg.eigh(jacobian @ jacobian.T / room + 4 * np.eye(len(best)))
    return np.ascontiguousarray(2 * axes.T / np.sqrt(np.maximum(curvature, 4))[:, None] * span)


def _run_blocks(runner: Runner, blocks: range, seeds: int, seed: int) -> tuple[FloatArray, FloatArray]:
    return _joined([runner(keyed_generator(seed, "seeds", k).bit_generator, min(BLOCK, seeds - k * BLOCK)) for k in blocks])


def _joined(parts: list[tuple[FloatArray, FloatArray]]) -> tuple[FloatArray, FloatArray]:
    return np.concatenate([points for points, _ in parts]), np.concatenate([misfits for _, misfits in parts])
