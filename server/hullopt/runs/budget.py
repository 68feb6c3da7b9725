"""When a run must stop: its solves or its time are spent, or it is asked to."""

from collections.abc import Callable
from dataclasses import dataclass

from hullopt.runs.clock import Clock
from hullopt.store.solves import Store
from hullopt.study.settings import SearchSettings

INTERRUPTED = "It was stopped on request."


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
