"""Keeping linear algebra to one thread.

Cores go to tasks. Threads inside each would fight over them, and change a result's last digits.
"""

import importlib
import os
from contextlib import AbstractContextManager, nullcontext

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def one_thread_from_the_start() -> None:
    """For a process of tamia's own, before it loads NumPy: no thread is then even started."""
    for name in _VARIABLES:
        os.environ.setdefault(name, "1")


def one_thread() -> AbstractContextManager[object]:
    """For a process that others started, such as a notebook or a Dask worker."""
    if all(os.environ.get(name) == "1" for name in _VARIABLES):
        return nullcontext()
    from threadpoolctl import threadpool_limits

    importlib.import_module("scipy.linalg")  # Only a library that is loaded can be limited.
    return threadpool_limits(1)
