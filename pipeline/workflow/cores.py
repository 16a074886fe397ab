"""Tasks on this machine's cores: in this process, and in others that it starts.

A run of seconds spends a quarter of them loading libraries. So this process never waits for the
others to start, and whichever has nothing to do loads what the next stages will need.
"""

import gc
import importlib
import multiprocessing
import operator
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from pipeline.workflow.tasks import Batches, Outcomes, Task, Workers, run_batch
from pipeline.workflow.threads import one_thread
from tamia_messages import InputError, notice

_LARGE_STUDY_BYTES, _PATIENCE_S = 2**20, 0.5
"""Unless workers are asked for, they start for inputs of this size, or after tasks this long."""
_QUEUED, _HELD = 3, 12
"""For each process: the batches that wait for it, and those whose outcomes may be in memory."""
_SWITCH_S = 2e-4
"""A pipe gives its bytes in pieces, and for each the thread that reads it must wait this long."""
_SHORT_WAIT_S = 0.08
_WORKER_BYTES = 2**30
_GRANTED_CORES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS")
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

_Awaited = Future[Outcomes | bytes]


def usable_workers() -> int:
    """The cores that a batch scheduler or a container grants, with 1 GB of memory for each."""
    import joblib
    import psutil

    granted = [int(text) for name in _GRANTED_CORES if (text := os.environ.get(name, "")).isdigit()]
    cores = min([joblib.cpu_count(), *granted[:1]])
    memory = [psutil.virtual_memory().available]
    for limit in map(Path, _MEMORY_LIMITS):
        with suppress(OSError, ValueError):
            memory.append(int(limit.read_bytes()))
    with suppress(KeyError, ValueError):
        memory.append(int(os.environ["SLURM_MEM_PER_NODE"]) * 2**20)
    with suppress(KeyError, ValueError):
        memory.append(int(os.environ["SLURM_MEM_PER_CPU"]) * 2**20 * cores)
    return max(1, min(cores, min(size for size in memory if size) // _WORKER_BYTES))


@dataclass(eq=False, repr=False)
class _Batch:
    """Only the main thread pickles and unpickles. Another could meet an object as it changes, or a
    module that is half loaded."""

    task: bytes
    items: bytes
    outcomes: _Awaited = field(default_factory=Future)


class Cores(Workers):
    """`count` processes, this one among them; None is as many as the machine allows."""

    def __init__(self, count: int | None) -> None:
        self._count, self._is_started = count, False
        self._processes: list[BaseProcess] = []
        self._n_ready, self._worked_s = 0, 0.0
        self._latest: dict[_Worker, _Awaited] = {}
        """Each worker's last batch of tasks."""
        self._queue: deque[_Batch] = deque()
        self._modules: Sequence[str] = ()
        self._own_modules: list[str] = []
        self._changed, self._is_closed = threading.Condition(), False
        self._usual_switch_s = sys.getswitchinterval()

    def expect(self, modules: Sequence[str], own: Sequence[str], sizes: Iterable[int]) -> None:
        with self._changed:
            self._modules, self._own_modules = modules, list(own)
            self._changed.notify_all()
        if self._count or any(total >= _LARGE_STUDY_BYTES for total in accumulate(sizes)):
            self._start()

    def map(self, task: Task, items: Iterable[Any]) -> Iterator[Any]:
        outcomes = self._outcomes(task, items)
        next(outcomes)
        return outcomes

    def meanwhile(self, work: Callable[[], object]) -> Iterator[object]:
        return self.map(operator.call, [work]) if self._n_ready else super().meanwhile(work)

    def _outcomes(self, task: Task, items: Iterable[Any]) -> Iterator[Any]:
        """It pauses once before the first outcome, when the first batches are on their way."""
        batches, pickled = Batches(items), _pickled(task)
        waiting: deque[_Awaited] = deque()
        sent: list[_Batch] = []
        try:
            while len(sent) < _QUEUED * self._n_ready and (batch := batches.take()):
                sent.append(self._send(_Batch(pickled, _pickled(batch))))
            waiting.extend(each.outcomes for each in sent)
            yield
            while True:
                has_room = len(waiting) < _HELD * (self._n_ready + 1)
                is_short = has_room and len(self._queue) < _QUEUED * self._n_ready
                if is_short and (batch := batches.take()):
                    sent = [each for each in sent if not each.outcomes.done()]
                    sent.append(self._send(_Batch(pickled, _pickled(batch))))
                    waiting.append(sent[-1].outcomes)
                elif waiting and waiting[0].done():
                    done = waiting.popleft().result()
                    yield from batches.unpack(
                        pickle.loads(done) if isinstance(done, bytes) else done
                    )
                elif has_room and (batch := batches.take()):
                    waiting.append(self._run_here(task, batch, Future()))
                elif waiting:
                    # A lone task is left to a free worker, which has loaded its libraries ahead.
                    is_left = batches.n_taken == 1 and self._has_free_worker()
                    self._pass_time(task, [] if is_left else sent, waiting[0])
                else:
                    return
        finally:
            for each in sent:
                self._withdraw(each)

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        # What they may still write is a draft, and unloading libraries would take half a second.
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.join()
        sys.setswitchinterval(self._usual_switch_s)

    def _has_free_worker(self) -> bool:
        with self._changed:
            return sum(not each.done() for each in self._latest.values()) < self._n_ready

    def _send(self, batch: _Batch) -> _Batch:
        with self._changed:
            self._queue.append(batch)
            self._changed.notify()
        return batch

    def _withdraw(self, batch: _Batch) -> bool:
        with self._changed, suppress(ValueError):
            self._queue.remove(batch)
            return True
        return False

    def _run_here(self, task: Task, items: list[Any], into: _Awaited) -> _Awaited:
        into.set_result(outcomes := run_batch(task, items))
        self._worked_s += outcomes.seconds
        if self._worked_s > _PATIENCE_S:
            self._start()
        return into

    def _pass_time(self, task: Task, sent: list[_Batch], next_due: _Awaited) -> None:
        """Take back a batch that no worker has begun. Else wait, and load a module if for long."""
        for batch in sent:
            if self._withdraw(batch):
                self._run_here(task, pickle.loads(batch.items), batch.outcomes)
                return
        self._own_modules = [name for name in self._own_modules if name not in sys.modules]
        if wait([next_due], _SHORT_WAIT_S if self._own_modules else None).not_done:
            _load(self._own_modules.pop(0))

    def _start(self) -> None:
        if self._is_started:
            return
        self._is_started, context = True, multiprocessing.get_context("spawn")
        for _ in range((self._count or usable_workers()) - 1):
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs,), daemon=True)
            process.start()
            self._processes.append(process)
            theirs.close()
            threading.Thread(target=self._feed, args=(ours,), daemon=True).start()
            sys.setswitchinterval(_SWITCH_S)

    def _feed(self, pipe: Connection) -> None:
        """Keep one worker busy. It takes no batch before it has loaded a first module."""
        worker = _Worker(pipe)
        with pipe:
            worker.run(first := worker.loading(self._modules[:1]))
            if first.outcomes.exception():  # It could not start, and the others will do without it.
                return
            with self._changed:
                self._n_ready += 1
            while batch := self._next_for(worker):
                worker.run(batch)

    def _next_for(self, worker: "_Worker") -> _Batch | None:
        with self._changed:
            while not self._is_closed:
                if self._queue:
                    self._latest[worker] = self._queue[0].outcomes
                    return self._queue.popleft()
                if modules := [name for name in self._modules if name not in worker.loaded]:
                    return worker.loading(modules[:1])
                self._changed.wait()
        return None


class _Worker:
    """Another process, as this one sees it. If it dies, every batch that comes its way says so."""

    def __init__(self, pipe: Connection) -> None:
        self.loaded: set[str] = set()
        self._pipe, self._task = pipe, b""

    def loading(self, modules: Sequence[str]) -> _Batch:
        self.loaded.update(modules)
        return _Batch(_pickled(_load), _pickled(modules))

    def run(self, batch: _Batch) -> None:
        try:
            self._pipe.send_bytes(b"" if batch.task is self._task else batch.task)
            self._pipe.send_bytes(batch.items)
            self._task = batch.task
            batch.outcomes.set_result(self._pipe.recv_bytes())
        except (EOFError, OSError):
            cause = notice("a worker process died, most likely for lack of memory")
            remedy = notice("Lower --workers, then run again: the stages that ended are kept")
            batch.outcomes.set_exception(InputError(cause, remedy))
        except Exception as error:  # Such as for lack of memory. Nothing may wait for ever.
            batch.outcomes.set_exception(error)


def _pickled(value: object) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def _load(module: str) -> None:
    with suppress(ImportError):  # The stage that needs it says so, once those before it have ended.
        importlib.import_module(module)


def _serve(pipe: Connection) -> None:
    """A worker's life. It keeps a task between batches, with whatever that task has cached."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    gc.set_threshold(50_000)
    with one_thread(), suppress(EOFError, OSError):
        while True:
            if pickled := pipe.recv_bytes():
                task = pickle.loads(pickled)
            pipe.send_bytes(_pickled(run_batch(task, pickle.loads(pipe.recv_bytes()))))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
