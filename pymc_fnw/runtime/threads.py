"""Threads over a batch of parameter values, with BLAS held to one thread so they do not fight."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from pymc_fnw.runtime.progress import pulse

T = TypeVar("T")
_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)
_limit: ContextVar[int | None] = ContextVar("limit", default=None)


def available_cores() -> int:
    """Count the cores that this process, or this worker, may use."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _limit.get() or own or 1


class _OneBlasThread:
    """The limit is the whole process's, so the last thread to leave lifts it."""

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0

    @cached_property
    def controller(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self.lock:
            self.users += 1
            if self.users == 1:
                self.limit = self.controller.limit(limits=1)

    def __exit__(self, *error: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.limit.restore_original_limits()


_ONE_BLAS_THREAD = _OneBlasThread()


@contextmanager
def limited(cores: int | None) -> Iterator[None]:
    """Hold BLAS to one thread, and all work inside to so many cores."""
    token = _limit.set(cores or _limit.get())
    try:
        with _ONE_BLAS_THREAD:
            yield
    finally:
        _limit.reset(token)


@contextmanager
def threaded() -> Iterator[None]:
    """Let `map_chunks` use threads. They end with the block, so forking after it is safe."""
    if _pool.get() is not None or available_cores() == 1:
        with limited(None):
            yield
        return
    with limited(None), ThreadPoolExecutor(available_cores()) as pool:
        token = _pool.set(pool)
        try:
            yield
        finally:
            _pool.reset(token)
            pool.shutdown(cancel_futures=True)  # after Ctrl-C, do not work through the queue


def map_chunks(
    function: Callable[[slice], T],
    size: int,
    chunk: int,
    update: Callable[[float], None] | None = None,
) -> list[T]:
    """Apply a function to runs of a range. The runs, and so the results, ignore the core count."""
    runs = [slice(lo, min(lo + chunk, size)) for lo in range(0, size, chunk)]
    pool, results = _pool.get(), []
    for result in (
        map(function, runs) if pool is None or len(runs) < 2 else pool.map(function, runs)
    ):
        results.append(result)
        if update:
            update(len(results) / len(runs))
        pulse()
    return results
