"""The buckling modes that one step of sizing knows of, each linear in its variables.

Thinning wakes modes that were not among the lowest. So on all but large models, each design that
the step tries is searched too, and its modes join those of the solve.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.scantlings import Scantlings
from hullopt import fem
from hullopt.errors import SolveError
from hullopt.problem.eigenvalues import LowestMode
from hullopt.problem.goal import Goal
from hullopt.problem.limits.eigenvalues import EigenLimit
from hullopt.problem.problem import Analysis
from hullopt.sizing.variables import Variables

_MODES_TIMES_NODES = 1e5  # of one search, over all its subcases
_FEWEST_MODES, _MOST_MODES = 6, 12  # of a subcase
_TOLERANCE = 0.05  # of the last mode of a search; the first are far better by then
_MOST_NODES_TO_TRY = 20_000
_NEAR = 2  # a subcase within this ratio of the bound, or of the lowest, gets rows
_WATCHED = 5  # a factor further above its bound is left to the next solve
_OUT_OF_REACH = 30  # a ratio to the bound that the longest step does not close

Timer = Callable[[str], AbstractContextManager[object]]  # charges some work to a stage of the run


class ModeRows:
    def __init__(
        self,
        goal: Goal,
        analysis: Analysis,
        variables: Variables,
        factorize: Callable[[], fem.SolvedModel],
        timed: Timer,
    ) -> None:
        self._analysis, self._variables = analysis, variables
        self._factorize, self._timed = factorize, timed
        self._limits = {each.key: each for each in goal.bounded if isinstance(each, EigenLimit)}
        self._n_nodes = len(variables.space.deck.nodes.ids)
        # By limit: the log factors where the variables are zero, and their slopes.
        self._rows: dict[str, tuple[Floats, Floats]] = {}

    def at(self, key: str, scantlings: Scantlings) -> tuple[Floats, Floats]:
        """Return the log factors (n,) that the modes would have in a design, and their slopes."""
        values = self._variables.of(scantlings)
        if key not in self._rows:
            self._rows[key] = np.zeros(0), np.zeros((0, len(values)))
            solved, lowest = self._analysis.scantlings, self._analysis.modes[key]
            if self._is_watched(key):
                near = lowest.values < _NEAR * max(self._bound(key), lowest.value)
                self._add(key, self._factorize(), solved, near)
        offsets, slopes = self._rows[key]
        return offsets + slopes @ values, slopes

    def estimate(
        self, scantlings: Scantlings, reanalysed: fem.SolvedModel
    ) -> dict[str, LowestMode]:
        """Return the lowest factors of a design that has not been solved."""
        move = self._variables.of(scantlings) - self._variables.of(self._analysis.scantlings)
        found = {}
        for key, limit in self._limits.items():
            worst_fall = np.exp(limit.response.power * move.min(initial=0) - move.max(initial=0))
            factors = np.exp([self.at(key, scantlings)[0].min(initial=np.inf)])
            at_risk = worst_fall * self._analysis.modes[key].values < self._bound(key)
            if self._is_watched(key) and at_risk.any() and self._n_nodes <= _MOST_NODES_TO_TRY:
                factors = self._add(key, reanalysed, scantlings, at_risk)
            found[key] = LowestMode(factors)
        return found

    def _add(
        self, key: str, solve: fem.SolvedModel, scantlings: Scantlings, cases: Bools
    ) -> Floats:
        """Add the rows of some subcases, and return their lowest factors; 0 if the search fails."""
        affordable = _MODES_TIMES_NODES / (self._n_nodes * cases.sum())
        count, variables = int(np.clip(affordable, _FEWEST_MODES, _MOST_MODES)), self._variables
        with suppress(SolveError), self._timed("buckling"):
            modes = self._limits[key].response.modes(solve, count, cases, _TOLERANCE)
            wanted = modes.factors < _OUT_OF_REACH * self._bound(key)
            rates = modes.gradients(variables.space.patch_of_shell, wanted, variables.beam_groups)
            slopes = variables.converted(rates[wanted], scantlings)
            offsets = np.log(modes.factors[wanted]) - slopes @ variables.of(scantlings)
            known = self._rows[key]
            self._rows[key] = np.r_[known[0], offsets], np.vstack([known[1], slopes])
            return modes.factors[:, 0]
        return np.zeros(1)

    def _is_watched(self, key: str) -> bool:
        return 0 < self._analysis.modes[key].value < _WATCHED * self._bound(key)

    def _bound(self, key: str) -> float:
        return self._limits[key].bound or 0
