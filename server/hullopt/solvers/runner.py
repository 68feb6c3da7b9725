"""What a run needs of any solver."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Protocol

from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe, Solution
from hullopt.errors import SolveError


@dataclass(frozen=True)
class Solver:
    """All about a solver that can change an answer."""

    name: str  # with the settings that matter
    edition: str  # of our part in the answer: the built-in solver, and the reading of the deck


class Runner(Protocol):
    description: str  # for people: "built-in (PARDISO)"

    def solve(
        self, designs: Sequence[Scantlings], probe: Probe | None
    ) -> Generator[tuple[int, Solution | SolveError], None, None]:
        """Solve each design, and yield its position and outcome when it ends.

        Closing the generator, or an interrupt inside it, stops the solves still running.
        """

    def close(self) -> None: ...
