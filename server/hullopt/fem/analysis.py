"""A solved design: its solution, derivatives, buckling modes and reanalysis of nearby designs."""

from dataclasses import replace

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import Solution
from hullopt.fem.buckling import Modes
from hullopt.fem.responses import Functionals
from hullopt.fem.sensitivity import Derivatives
from hullopt.fem.state import State, advance_state
from hullopt.fem.variations import ThicknessVariation, by_group, with_profiles

_DERIVATIVES = 1e-4  # the residual of the solves for derivatives
_MODES = 5e-3  # the residual of the modes; a distinct eigenvalue errs by its square


class SolvedModel:
    """A solved design, which stays valid while its solver is open.

    If the solver has factorized another design since, the next call factorizes this one again. A
    `residual` is the tolerance of the iteration, which double precision seldom needs.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self._derivatives: dict[tuple[bytes, ...], Derivatives] = {}  # by the last groups

    @property
    def solution(self) -> Solution:
        return self._state.solution

    def reactions(self) -> Floats:
        """Return the reactions (n_subcases, n_nodes, 6) in the basic system."""
        return self._state.reactions()

    def gradients(
        self,
        functionals: Functionals,
        groups: Ints,
        residual: float = _DERIVATIVES,
        beam_groups: Ints | None = None,
    ) -> Floats:
        """Return the total derivatives (n_functionals, n_groups) by log thickness.

        `groups` (n_shells,) numbers the shells that change together, with -1 for none. A subcase
        costs as many back-substitutions as it has functionals, or as there are groups if those are
        fewer.

        `beam_groups` (n_beams,) add columns: by the log width of each group's sections, and then by
        their log depth at a constant area.
        """
        state, key = self._state, tuple(np.array(g).tobytes() for g in (groups, beam_groups))
        if key not in self._derivatives:
            by_shell = ThicknessVariation(state, by_group(groups, len(state.members.thickness)))
            variation = with_profiles(by_shell, state, beam_groups)
            self._derivatives = {key: Derivatives(state, variation)}
        return self._derivatives[key].of(functionals, residual)

    def buckling(
        self,
        n_modes: int = 4,
        following: Bools | None = None,
        subcases: Bools | None = None,
        tolerance: float = _MODES,
    ) -> Modes:
        """Find the lowest modes of elastic buckling in each subcase, or in those marked.

        The shells marked as `following` move statically with their beams, folds and free edges.
        They have no plate modes, which leaves the modes of stiffeners, frames and pillars.
        """
        return Modes(self._state, n_modes, following, subcases, tolerance)

    def reanalyse(
        self, scantlings: Scantlings, steps: int, start: "SolvedModel | None" = None
    ) -> "SolvedModel":
        """Approximate another design by at most `steps` iterations on this one's factorization.

        They start from this design's displacements, or from those of `start`. Unless the scantlings
        have bars, the mass of this design's bars is used.
        """
        if scantlings.bars is None:
            scantlings = replace(scantlings, bars=self._state.members.bars)
        members = self._state.cases.members.resized(scantlings)
        return SolvedModel(
            advance_state(self._state, members, (start or self)._state.motion, steps)
        )
