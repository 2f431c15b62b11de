"""Many shots through joblib: the one layer of parallelism."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

from refrac_fast.core.errors import InputError

Result = TypeVar("Result")
# Starting a worker process takes as long as this many shots do.
_SHOTS_PER_WORKER = 4


def count_jobs(jobs: int | None, tasks: int) -> int:
    """By default one worker a core, as far as there is work to make up for starting it."""
    from joblib import cpu_count

    if jobs is None:
        return max(min(cpu_count(), tasks // _SHOTS_PER_WORKER), 1)
    if jobs == 0 or jobs < -1:
        raise InputError(f"the number of jobs is {jobs}; give 1 or more, or -1 for one a core")
    return max(min(cpu_count() if jobs == -1 else jobs, tasks), 1)


def in_parallel(
    function: Callable[..., Result], tasks: Sequence[tuple[Any, ...]], sizes: Sequence[int], jobs: int
) -> Iterator[tuple[int, Result]]:
    """(index, function(*tasks[index])) as each is finished, the largest started first."""
    from joblib import Parallel, delayed

    order = sorted(range(len(tasks)), key=lambda index: -sizes[index])
    calls = (delayed(_numbered)(index, function, tasks[index]) for index in order)
    with _blas().limit(limits=1):
        yield from Parallel(jobs, return_as="generator_unordered", batch_size=1)(calls)


def _numbered(index: int, function: Callable[..., Result], arguments: tuple[Any, ...]) -> tuple[int, Result]:
    with _blas().limit(limits=1):
        return index, function(*arguments)


@cache
def _blas() -> Any:
    """The matrices here are small: BLAS threads would only contend with the workers."""
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
