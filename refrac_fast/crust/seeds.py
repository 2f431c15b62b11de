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


def _run_blocks(runner: Runner, blocks: range, seeds: int, seed: int) -> tuple[FloatArray, FloatArray]:
    return _joined([runner(keyed_generator(seed, "seeds", k).bit_generator, min(BLOCK, seeds - k * BLOCK)) for k in blocks])


def _joined(parts: list[tuple[FloatArray, FloatArray]]) -> tuple[FloatArray, FloatArray]:
    return np.concatenate([points for points, _ in parts]), np.concatenate([misfits for _, misfits in parts])
