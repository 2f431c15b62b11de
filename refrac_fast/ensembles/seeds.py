"""The one seed runner: thousands of seeded runs, with the same result however they are shared out.

Seeds come in blocks with a generator each, keyed by the block's number. So a run depends on its seed
number alone, and never on the jobs, the backend or the order of work.
"""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from refrac_fast.core.arrays import FloatArray
from refrac_fast.core.errors import InputError
from refrac_fast.ensembles.progress import tracked
from refrac_fast.ensembles.streams import keyed_generator
from refrac_fast.ensembles.workers import count_workers, in_order

MAX_SEEDS = 5_000_000
# Seeds in a block, for runs that take microseconds each.
BLOCK = 50
# Blocks go to the workers in batches: few enough to cost little, and enough to even out the load.
_BATCHES_PER_WORKER = 32
# A batch's results are held until it ends, so it has no more blocks than this.
_LARGEST_BATCH = 64
Block = TypeVar("Block")
# Each run's end point, and its misfit.
Runs = tuple[FloatArray, FloatArray]


def run_blocks(
    run: Callable[[np.random.Generator, int], Block],
    seeds: int,
    seed: int,
    jobs: int,
    *,
    block: int = BLOCK,
    stream: str = "seeds",
) -> Iterator[Block]:
    """`run(generator, count)` for each block of `seeds`, in order.

    `run` should release the GIL, and must pickle to reach a cluster. `stream` keeps the random
    numbers of different kinds of run apart.
    """
    if not 1 <= seeds <= MAX_SEEDS:
        raise InputError(f"the number of seeds is {seeds}; give 1 to {MAX_SEEDS}")
    counts = [min(block, seeds - first) for first in range(0, seeds, block)]
    size = min(-(-len(counts) // (_BATCHES_PER_WORKER * count_workers(jobs))), _LARGEST_BATCH)
    batches = [(run, seed, stream, first, counts[first : first + size]) for first in range(0, len(counts), size)]
    done = in_order(_run_batch, batches, jobs)
    for results in tracked(done, seeds, "seeds", [sum(batch[-1]) for batch in batches]):
        yield from results


def run_seeds(run: Callable[[np.random.Generator, int], Runs], seeds: int, seed: int, jobs: int) -> Runs:
    """The end points and misfits of an optimiser's runs, in the order of their seed numbers."""
    points, misfits = zip(*run_blocks(run, seeds, seed, jobs), strict=True)
    return np.concatenate(points), np.concatenate(misfits)


def _run_batch(
    run: Callable[[np.random.Generator, int], Block], seed: int, stream: str, first: int, counts: list[int]
) -> list[Block]:
    return [run(keyed_generator(seed, stream, number), count) for number, count in enumerate(counts, first)]
