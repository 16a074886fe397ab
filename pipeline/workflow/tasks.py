"""Independent tasks, and the batches in which they go to other processes."""

import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

Task = Callable[[Any], Any]

_BATCH_S = 0.04
"""Sending a batch takes about a millisecond, and one gauge of a large network may take less."""
_MOST_IN_A_BATCH = 64


class Workers:
    """Where tasks run. Here, one after another; `Cores` and `Cluster` spread them."""

    def map(self, task: Task, items: Iterable[Any]) -> Iterator[Any]:
        """The outcomes in order. An error is raised in its turn, so workers never change which.

        The first tasks may begin at once, while the caller does something else.
        """
        return map(task, items)

    def meanwhile(self, work: Callable[[], object]) -> Iterator[object]:
        """Do `work` on this machine, perhaps while the caller goes on. The outcome waits for it."""
        return iter([work()])

    def expect(self, modules: Sequence[str], own: Sequence[str], sizes: Iterable[int]) -> None:
        """Hear of work to come: what tasks and this process will load, and each input's bytes."""

    def close(self) -> None: ...


class Outcomes(NamedTuple):
    """Of a batch, up to its first error."""

    values: list[Any]
    error: Exception | None
    seconds: float


def run_batch(task: Task, items: Sequence[Any]) -> Outcomes:
    values, began = list[Any](), time.perf_counter()
    try:
        values.extend(map(task, items))
    except Exception as error:
        # A traceback does not cross between processes, and a note does.
        error.add_note("".join(traceback.format_tb(error.__traceback__)))
        return Outcomes(values, error, 0.0)
    return Outcomes(values, None, time.perf_counter() - began)


class Batches:
    """Items cut into batches, which grow where tasks prove quick."""

    def __init__(self, items: Iterable[Any]) -> None:
        self._items = iter(items)
        self.n_taken, self._n_done, self._seconds = 0, 0, 0.0

    def take(self) -> list[Any]:
        """The next batch, which is empty at the end."""
        quick = round(_BATCH_S * self._n_done / max(self._seconds, 1e-9))
        # A few quick tasks say little about the rest.
        size = min(quick, self._n_done // 4, _MOST_IN_A_BATCH)
        batch = list(islice(self._items, max(size, 1)))
        self.n_taken += len(batch)
        return batch

    def unpack(self, outcomes: Outcomes) -> Iterator[Any]:
        self._n_done += len(outcomes.values)
        self._seconds += outcomes.seconds
        yield from outcomes.values
        if outcomes.error:
            raise outcomes.error
