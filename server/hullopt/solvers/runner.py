"""The interface that every solver offers to a run."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Protocol

from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe, Solution
from hullopt.errors import SolveError


@dataclass(frozen=True)
class Solver:
    """A solver's identity, by which its stored solves are keyed."""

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
