"""When a run must stop: its solves or its time are spent, or it is asked to."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from hullopt.problem.quantities import Quantities
from hullopt.runs.events import EventKind, Listener, Progress
from hullopt.store.solves import Store
from hullopt.study.settings import SearchSettings

INTERRUPTED = "It was stopped on request."


class Clock:
    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._stages: dict[str, float] = defaultdict(float)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def seconds(self) -> dict[str, float]:
        stages = {"total": self.elapsed, "solves": 0.0} | self._stages
        return {name: round(seconds, 3) for name, seconds in stages.items()}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Charge the time to a stage, less what stages inside it take."""
        start, charged = time.perf_counter(), sum(self._stages.values())
        try:
            yield
        finally:
            inner = sum(self._stages.values()) - charged
            self._stages[name] += time.perf_counter() - start - inner


class Stop(Exception):
    """Ends a strategy early. The message says why."""


@dataclass(frozen=True)
class Budget:
    search: SearchSettings
    store: Store
    clock: Clock
    should_stop: Callable[[], bool]

    @property
    def solves(self) -> int:
        """The solves made in this folder, over all calls."""
        return sum(not entry.reused for entry in self.store.entries())

    @property
    def solves_left(self) -> int | None:
        most = self.search.max_solves
        return None if most is None else max(most - self.solves, 0)

    def stop_if_asked(self) -> None:
        if self.should_stop():
            raise Stop(INTERRUPTED)

    def stop_if_spent(self, *, needs_solve: bool = False) -> None:
        """Raise Stop if the run should end here."""
        self.stop_if_asked()
        minutes = self.search.max_minutes
        if minutes and self.clock.elapsed > 60 * minutes:
            raise Stop(f"The time budget of {minutes:g} minutes ran out.")
        if needs_solve and self.solves_left == 0:
            raise Stop(f"The budget of solves ({self.search.max_solves}) is spent.")


@dataclass
class Reporter:
    listener: Listener
    budget: Budget
    phase: str = "start"
    warnings: list[str] = field(default_factory=list)
    best: Quantities | None = None  # so far
    feasible: bool = False
    implausible: bool = False  # a warning puts the meaning of the whole result in doubt

    def enter(self, phase: str) -> None:
        self.phase = phase
        self.tell("phase", phase)

    def warn(self, message: str) -> None:
        """Tell a warning now, and keep it for the result."""
        self.warnings.append(message)
        self.tell("warning", message)

    def tell(self, kind: EventKind, message: str) -> None:
        solves = self.budget.solves, self.budget.search.max_solves
        self.listener(Progress(kind, message, self.phase, *solves, self.best, self.feasible))
