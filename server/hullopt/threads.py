"""Running numerical work on all cores.

Kernels release the GIL and run on plain threads. numba's own threading layer stays unused: it
would share the process with MKL's OpenMP, and its fallback aborts when two threads call it.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from itertools import pairwise
from typing import TypeVar

import numba

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_in_task = ContextVar("in_task", default=False)


def thread_count() -> int:
    """Return the number of cores that this process may use, or NUMBA_NUM_THREADS."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def shares(count: int, least: int) -> list[slice]:
    """Divide `count` items among the cores. Fewer than `least` are not worth a thread."""
    parts = max(min(thread_count(), count // least), 1)
    return [slice(*ends) for ends in pairwise(count * part // parts for part in range(parts + 1))]


def run_all(work: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
    """Do the tasks on all cores, and return their outcomes in order.

    If several fail, the error is that of the first. Tasks that a task starts stay on its thread,
    since the other cores are busy.
    """
    n_threads = min(thread_count(), len(tasks))
    if n_threads < 2 or _in_task.get():
        return [work(task) for task in tasks]
    with ThreadPoolExecutor(n_threads, initializer=_in_task.set, initargs=(True,)) as pool:
        return list(pool.map(work, tasks))
