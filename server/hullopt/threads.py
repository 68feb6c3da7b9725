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
    """The cores that this process may use, or NUMBA_NUM_THREADS."""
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
    n_helpers = min(thread_count(), len(tasks)) - 1
    if n_helpers < 1 or _in_task.get():
        return [work(task) for task in tasks]
    waiting = iter(list(enumerate(tasks)))
    outcomes: dict[int, Outcome] = {}
    errors: dict[int, Exception] = {}

    def drain() -> None:
        before = _in_task.set(True)
        try:
            for index, task in waiting:
                outcomes[index] = work(task)
        except Exception as error:
            errors[index] = error
        finally:
            _in_task.reset(before)
            list(waiting)  # after Ctrl-C or an error, the others start nothing more

    with ThreadPoolExecutor(n_helpers) as pool:
        for _ in range(n_helpers):
            pool.submit(drain)
        drain()
    if errors:
        raise errors[min(errors)]
    return [outcomes[index] for index in range(len(tasks))]
