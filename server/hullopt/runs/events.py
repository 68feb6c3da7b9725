"""What a run tells whoever watches it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from hullopt.problem.quantities import Quantities

EventKind = Literal["phase", "solve", "note", "warning"]


@dataclass(frozen=True)
class Progress:
    kind: EventKind
    message: str
    phase: str
    solves: int
    max_solves: int | None
    best: Quantities | None
    feasible: bool


Listener = Callable[[Progress], None]
