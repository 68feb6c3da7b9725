"""The built-in solver behind the common interface."""

from collections.abc import Generator, Sequence

from bdf_tools.model import Deck
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe, Solution
from hullopt.errors import SolveError
from hullopt.fem import SolvedModel, StaticSolver, factorizer_name


class BuiltinRunner:
    def __init__(self, deck: Deck) -> None:
        self.description = f"built-in ({factorizer_name()})"
        self._deck = deck
        self._solver: StaticSolver | None = None  # a resumed run may need no solve at all
        self._factorization_of: dict[bytes, Scantlings] = {}
        self._latest: tuple[object, SolvedModel] | None = None

    def solve(
        self, designs: Sequence[Scantlings], probe: Probe | None
    ) -> Generator[tuple[int, Solution | SolveError], None, None]:
        for index, scantlings in enumerate(designs):
            try:
                yield index, self.analyse(scantlings, probe).solution
            except SolveError as error:
                yield index, error

    def analyse(self, scantlings: Scantlings, probe: Probe | None = None) -> SolvedModel:
        """Solve a design and keep its factorization. The latest one is cached."""
        factorization_of = self.factorization_of(scantlings)
        bars = self._deck.as_solved(scantlings).bars
        key = (
            scantlings.digest(),
            None if bars is None else bars.digest,
            probe,
            factorization_of.digest(),
        )
        if not self._latest or self._latest[0] != key:
            self._latest = None  # frees its memory first
            self._latest = key, self.solver.analyse(scantlings, probe, factorization_of)
        return self._latest[1]

    def factorization_of(self, scantlings: Scantlings) -> Scantlings:
        """Return the design whose factorization is used to solve this one: by default itself."""
        return self._factorization_of.get(scantlings.digest(), scantlings)

    def share_factor(self, scantlings: Scantlings, earlier: Scantlings) -> None:
        """From now on, solve a design with the factorization of an earlier one."""
        self._factorization_of[scantlings.digest()] = self.factorization_of(earlier)

    @property
    def solver(self) -> StaticSolver:
        self._solver = self._solver or StaticSolver(self._deck)
        return self._solver

    def close(self) -> None:
        if self._solver:
            self._solver.close()
        self._solver = self._latest = None
