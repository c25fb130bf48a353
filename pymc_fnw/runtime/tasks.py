"""Run independent jobs here, or on any executor or Dask cluster, with the same results."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any, TypeVar

import cloudpickle

from pymc_fnw.exceptions import DataError
from pymc_fnw.runtime.arguments import generator
from pymc_fnw.runtime.interrupts import whole_fits_only
from pymc_fnw.runtime.progress import progress
from pymc_fnw.runtime.threads import available_cores, limited

T = TypeVar("T")


class _Threads(ThreadPoolExecutor):
    """Our own threads, whose jobs share their data and need no pickling."""


def seeds(random_seed: Any, count: int) -> list[int]:
    """Give each job its own seed, which does not depend on who runs it or when."""
    return generator(random_seed).integers(2**31, size=count).tolist()


def check_executor(executor: Any) -> Any:
    """Return what a user gave as an executor, which must be one."""
    if not hasattr(executor, "submit"):
        raise DataError("executor must be a concurrent.futures.Executor or a Dask Client.")
    return executor


def as_finished(
    jobs: Sequence[Callable[[], T]], executor: Any
) -> Iterator[tuple[int, T | Exception]]:
    """Yield each job's place, and its result or what it raised.

    Without an executor the jobs run in turn, and each may use all cores. On one, each uses one.
    """
    if executor is None:
        for place, job in enumerate(jobs):
            try:
                with whole_fits_only():
                    result: T | Exception = job()
            except Exception as error:
                result = error
            yield place, result
        return
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    check_executor(executor)
    is_here = isinstance(executor, _Threads)
    futures = {
        executor.submit(*((_alone, job) if is_here else (_run, cloudpickle.dumps(job)))): k
        for k, job in enumerate(jobs)
    }
    # An executor that shuts down cancels its jobs, which calls back but never wakes as_completed.
    done: SimpleQueue[Future] = SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    try:
        for _ in futures:
            future = done.get()
            cancelled = future.cancelled()
            failure = RuntimeError("The job was cancelled.") if cancelled else future.exception()
            if failure is not None and not isinstance(failure, Exception):
                raise failure
            yield (
                futures[future],
                failure or (future.result() if is_here else pickle.loads(future.result())),
            )
    finally:
        for future in futures:
            future.cancel()


def run_all(
    jobs: Sequence[Callable[[], T]], executor: Any, title: str, show: bool, light: bool = False
) -> list[T]:
    """Return the jobs' results in order. The first failure is raised.

    `light` jobs start no processes, so without an executor they share this machine by threads.
    """
    if light and executor is None and min(available_cores(), len(jobs)) > 1:
        with _Threads(available_cores()) as pool:
            return run_all(jobs, pool, title, show)
    results: dict[int, T] = {}
    with progress(title, show) as update:
        for place, result in as_finished(jobs, executor):
            if isinstance(result, Exception):
                raise result
            results[place] = result
            update(len(results) / len(jobs))
    return [results[place] for place in range(len(jobs))]


def _run(job: bytes) -> bytes:
    # By cloudpickle both ways, so that classes defined in a notebook travel too.
    return cloudpickle.dumps(_alone(pickle.loads(job)))


def _alone(job: Callable[[], T]) -> T:
    with limited(1), progress("", show=False), whole_fits_only():
        return job()
