"""How the science offers its independent tasks, without knowing where they will run."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from tamia_messages import Notice

Mapper = Callable[[Callable[[Any], Any], Iterable[Any], Notice], Iterable[Any]]
"""Runs a task over items, under a label, and gives the outcomes in order.

Tasks, items and outcomes may cross between processes, so they must be picklable. Tasks may begin
with the call, so what is done between it and the first outcome runs beside them.
"""


def in_turn(task: Callable[[Any], Any], items: Iterable[Any], label: Notice) -> Iterator[Any]:
    return map(task, items)
