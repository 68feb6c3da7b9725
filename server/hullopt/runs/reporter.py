"""Telling whoever watches a run how it goes."""

from dataclasses import dataclass, field

from hullopt.problem.quantities import Quantities
from hullopt.runs.budget import Budget
from hullopt.runs.events import EventKind, Listener, Progress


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
