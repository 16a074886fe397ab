"""Where independent tasks run: in this process, on this machine's cores, or on a Dask cluster."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from pipeline.errors import InputError

TaskMap = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


@contextmanager
def task_map(workers: int, scheduler: str | None) -> Iterator[TaskMap]:
    """A function like `map` that uses the workers."""
    if scheduler:
        with _connect(scheduler) as client:
            slots = max(sum(client.nthreads().values()), 8)
            yield _ordered(client.get_executor(pure=False), 2 * slots)
    elif workers > 1:
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
        try:
            yield _ordered(pool, 2 * workers)
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield map


def _ordered(executor: Executor, most_in_flight: int) -> TaskMap:
    """Unlike `Executor.map`, hold only a few tasks at once, so that memory stays bounded."""

    def run(task: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        waiting: deque[Future[Any]] = deque()
        for item in items:
            waiting.append(executor.submit(task, item))
            if len(waiting) >= most_in_flight:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    return run


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        remedy = 'In the tamia folder, run: pip install ".[cluster]"'
        raise InputError("--scheduler needs Dask, which is not installed", remedy) from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Start one with `dask scheduler` and give the address that it prints"
        raise InputError(f"no Dask scheduler answers at {scheduler}", remedy) from error
