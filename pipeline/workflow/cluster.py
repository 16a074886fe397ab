"""Tasks on a Dask cluster."""

import logging
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from pipeline.version import code_version
from pipeline.workflow.tasks import Batches, Outcomes, Task, Workers, run_batch
from pipeline.workflow.threads import one_thread
from tamia_messages import InputError, notice


class Cluster(Workers):
    """The workers of the scheduler at an address."""

    def __init__(self, scheduler: str) -> None:
        self._scheduler, self._client = scheduler, _connect(scheduler)
        # Dask logs tracebacks of its own when it loses its scheduler.
        self._log = logging.getLogger("distributed")
        self._log_level = self._log.level
        self._log.setLevel(logging.CRITICAL + 1)

    def map(self, task: Task, items: Iterable[Any]) -> Iterator[Any]:
        batches, waiting = Batches(items), deque[Any]()
        with self._explained():
            while batch := batches.take():
                same_code = _SameCode(code_version(), task, batch)
                waiting.append(self._client.submit(same_code, key=f"tamia-{uuid4().hex}"))
                # Asked each time, since a batch system starts its workers one by one.
                if len(waiting) >= 2 * max(4, sum(self._client.nthreads().values())):
                    yield from batches.unpack(waiting.popleft().result())
            while waiting:
                yield from batches.unpack(waiting.popleft().result())

    def close(self) -> None:
        with suppress(OSError, CancelledError):
            self._client.close(timeout=5)
        self._log.setLevel(self._log_level)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except Exception as error:
            address = self._scheduler
            if not _answers(self._client):
                cause = notice("the Dask scheduler at {address} has gone away", address=address)
            elif isinstance(error, KilledWorker | CancelledError):
                cause = notice("the cluster at {address} lost a task", address=address)
            else:
                raise
            remedy = notice(
                "Check its logs and its memory, then run again, with or without --scheduler: "
                "the stages that ended are kept"
            )
            raise InputError(cause, remedy) from None


def _answers(client: Any) -> bool:
    try:
        return (
            client.status == "running"
            and client.sync(client.scheduler.identity, callback_timeout=10) is not None
        )
    except Exception:  # Dask has many errors for a lost connection.
        return False


_ONE_AT_A_TIME = threading.Lock()


@dataclass
class _SameCode:
    """A batch for another machine, whose tamia must be the same as ours."""

    version: str
    task: Task
    items: list[Any]

    def __call__(self) -> Outcomes:
        if code_version() != self.version:
            cause = notice(
                "a worker has tamia {code_version}, and this machine {version}",
                code_version=code_version(),
                version=self.version,
            )
            raise InputError(cause, notice("Install the same tamia on every machine"))
        # netCDF4 and matplotlib are not safe in threads, and Dask workers may have several.
        with _ONE_AT_A_TIME, one_thread():
            return run_batch(self.task, self.items)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        remedy = notice('In the tamia folder, run: pip install ".[cluster]"')
        raise InputError(notice("--scheduler needs Dask, which is not installed"), remedy) from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = notice("Start one with `dask scheduler` and give the address that it prints")
        raise InputError(
            notice("no Dask scheduler answers at {scheduler}", scheduler=scheduler), remedy
        ) from error
