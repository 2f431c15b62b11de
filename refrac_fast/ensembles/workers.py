"""joblib as the one layer of parallelism, for shots and for seeds: on threads, processes or a Dask cluster."""

import signal
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, TypeVar

from refrac_fast.core.errors import InputError

Key = TypeVar("Key")
Result = TypeVar("Result")
# Starting a worker process takes as long as this many shots do.
_SHOTS_PER_WORKER = 6
# How long, in s, a scheduler may take to answer, and its first worker to join.
_CONNECT_S, _WORKER_S = 3, 15


def count_jobs(jobs: int | None, tasks: int) -> int:
    """By default one worker a core, as far as there is work to make up for starting it."""
    if jobs == 1:
        return 1
    from joblib import cpu_count

    if jobs is None:
        return max(min(cpu_count(), tasks // _SHOTS_PER_WORKER), 1)
    if jobs == 0 or jobs < -1:
        raise InputError(f"the number of jobs is {jobs}; give 1 or more, or -1 for one a core")
    return max(min(cpu_count() if jobs == -1 else jobs, tasks), 1)


@contextmanager
def backend(scheduler: str | None = None, threads: bool | None = None) -> Iterator[None]:
    """Where joblib's work goes inside the block: a cluster, threads, processes, or with None its own choice."""
    if scheduler is None and threads is None:
        yield
        return
    from joblib import parallel_config

    if scheduler is not None:
        with _client(scheduler), parallel_config(backend="dask"):
            yield
    else:
        # Ctrl-C reaches the workers too; the main process alone answers it.
        quiet = {"backend": "loky", "initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
        with parallel_config(**({"backend": "threading"} if threads else quiet)):
            yield


def in_parallel(
    function: Callable[..., Result], tasks: Iterable[tuple[Key, tuple[Any, ...]]], jobs: int
) -> Iterator[tuple[Key, Result]]:
    """(key, function(*arguments)) for each (key, arguments), as they finish. Tasks are taken as needed."""
    from joblib import Parallel, delayed

    calls = (delayed(_keyed)(key, function, arguments) for key, arguments in tasks)
    with one_blas_thread(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r".*tasks .*(cancelled|not used)", module="joblib")
        yield from Parallel(jobs, return_as="generator_unordered", batch_size=1)(calls)


def in_order(function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], jobs: int) -> Iterator[Result]:
    """function(*arguments) for each task, in their order. It is for kernels, so threads are preferred."""
    if jobs == 1:
        return (function(*arguments) for arguments in tasks)
    from joblib import Parallel, delayed

    return Parallel(jobs, prefer="threads", return_as="generator")(delayed(function)(*each) for each in tasks)


def count_workers(jobs: int) -> int:
    """How many workers `jobs` stands for on the backend in use."""
    if jobs == 1:
        return 1
    from joblib import effective_n_jobs

    return effective_n_jobs(jobs)


def _keyed(key: Key, function: Callable[..., Result], arguments: tuple[Any, ...]) -> tuple[Key, Result]:
    with one_blas_thread():
        return key, function(*arguments)


def one_blas_thread() -> AbstractContextManager[Any]:
    """The matrices here are small: BLAS threads would only contend with the workers."""
    return _blas().limit(limits=1)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401 (it brings a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _client(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; install the extra with pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError):
        raise InputError(
            f"{address}: no Dask scheduler answers; start one with dask scheduler, and check the address"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_S)
        except TimeoutError:
            raise InputError(
                f"{address}: the scheduler has no workers; start them with dask worker {address}"
            ) from None
        yield
