"""Linear static analysis of one deck, for any number of designs."""

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.model import Deck
from bdf_tools.resizing import beam_areas
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Probe, Solution
from hullopt.fem.analysis import SolvedModel
from hullopt.fem.cases import Cases
from hullopt.fem.equilibrium import RESIDUAL
from hullopt.fem.members import SizedElements
from hullopt.fem.refusals import refuse_unsolvable
from hullopt.fem.state import solve_state

# A factorization costs this times sqrt(n_unknowns) steps of the iteration.
_STEPS_PER_ROOT = 0.017


class StaticSolver:
    """The solver of one deck. All that is independent of the scantlings is set up once.

    A deck that cannot be solved raises InputError, and a design that cannot raises SolveError.
    """

    def __init__(self, deck: Deck) -> None:
        refuse_unsolvable(deck)
        self._open: Cases | None = Cases(SizedElements.of(deck))

    def solve(self, scantlings: Scantlings, probe: Probe | None = None) -> Solution:
        """Solve every subcase."""
        return self.analyse(scantlings, probe).solution

    def analyse(
        self,
        scantlings: Scantlings,
        probe: Probe | None = None,
        factorization_of: Scantlings | None = None,
    ) -> SolvedModel:
        """Solve every subcase, and keep what derivatives and buckling need.

        A large model is solved iteratively on the factorization of the design `factorization_of`,
        which is free if that was the last one. The result depends on the arguments alone. With
        either factorization, the error in the energy norm is about RESIDUAL or less.
        """
        members = self._cases.members.resized(scantlings)
        factorized = self._cases.members.resized(factorization_of) if factorization_of else members
        return SolvedModel(solve_state(self._cases, members, factorized, probe, RESIDUAL))

    def cheaper_factorization(
        self, scantlings: Scantlings, present: Scantlings, n_solves: float = 1
    ) -> Scantlings:
        """Return the design to factorize: `scantlings`, or `present`, which already is.

        `n_solves` is how often the factorization will be used, such as once for the loads and once
        for adjoints. The choice uses no timing, so it is the same on every machine.
        """
        groups = self._cases.groups
        if len(groups) > 1 or not groups[0].system.is_large:
            return scantlings
        deck = self._cases.members.deck
        new, old = (np.r_[own.thickness, beam_areas(deck, own), 1] for own in (scantlings, present))
        ratio = np.divide(new, old, out=np.ones(len(new)), where=old > 0)
        spread = ratio.max() / ratio.min()  # about the root of the condition number
        steps = np.log(RESIDUAL / 2) / np.log(max((spread - 1) / (spread + 1), RESIDUAL))
        affordable = _STEPS_PER_ROOT * np.sqrt(groups[0].system.expand.shape[1])
        return present if n_solves * steps < affordable else scantlings

    def reactions(self, scantlings: Scantlings) -> Floats:
        """Solve, and return the reactions (n_subcases, n_nodes, 6) in the basic system."""
        return self.analyse(scantlings).reactions()

    def close(self) -> None:
        """Free the factorizations. The solver cannot be used afterwards."""
        if self._open:
            self._open.close()
        self._open = None

    @property
    def _cases(self) -> Cases:
        if self._open is None:
            raise ValueError("The solver is closed.")
        return self._open
