"""The eigenvalues that a study limits. The built-in solver finds them, under any solver."""

from collections.abc import Callable

import numpy as np

from bdf_tools import DeckError
from bdf_tools.scantlings import Scantlings
from hullopt.errors import HulloptError, InputError, SolveError
from hullopt.fem import MODES_EDITION
from hullopt.problem.eigenvalues import LowestMode
from hullopt.problem.limits import KINDS
from hullopt.problem.limits.eigenvalues import EigenLimit
from hullopt.problem.problem import Problem
from hullopt.solvers import low_fidelity_identity
from hullopt.solvers.builtin import BuiltinRunner
from hullopt.solvers.runner import Runner
from hullopt.store.modes import read_mode, write_mode
from hullopt.store.solves import Store, digest, solve_key

_TOLERANCE = 1e-3  # of the search, and so the most by which a value among close ones is too high


class EigenSolver:
    """Finds each design's lowest modes, by the key of their limit, and keeps them in the store.

    It shares the factorization of `runner`, if that is the built-in one.
    """

    def __init__(
        self,
        problem: Problem,
        runner: Runner | None,
        warn: Callable[[str], None],
        store: Store | None = None,
    ) -> None:
        self._problem, self._warn, self._store = problem, warn, store
        deck, limits = problem.study.deck, problem.study.settings.limits
        self.runner = runner if isinstance(runner, BuiltinRunner) else BuiltinRunner(deck)
        self._failed: set[tuple[str, bytes]] = set()
        self._kinds = {kind.key: kind for kind in KINDS if issubclass(kind, EigenLimit)}
        self._declared = [key for key in self._kinds if getattr(limits, key)]
        self.limited = [
            key
            for key, kind in self._kinds.items()
            if key in self._declared or kind.is_implied(problem)
        ]
        for kind in self._kinds.values():
            if not self.limited and (omission := kind.omission(problem)):
                warn(omission)
        if self.limited and deck.unsolvable and self.runner is not runner:
            self._give_up(f"{deck.unsolvable[0]}.")

    def of_start(self, scantlings: Scantlings) -> dict[str, LowestMode]:
        """Return the modes of the start. If that fails, refuse a declared limit, or warn."""
        try:
            return {key: self._find(key, scantlings) for key in self._reported}
        except (HulloptError, DeckError) as error:
            self._give_up(str(error))
            return {}

    def of_design(self, scantlings: Scantlings) -> dict[str, LowestMode]:
        """Return the lowest modes that are limited."""
        return {key: self._find_or_zero(key, scantlings) for key in self.limited}

    def to_report(self, scantlings: Scantlings) -> dict[str, LowestMode]:
        """Return the limited modes, and the others that a report shows beside them."""
        return {key: self._find_or_zero(key, scantlings) for key in self._reported}

    @property
    def _reported(self) -> list[str]:
        beside = [other for key in self.limited for other in self._kinds[key].reported_with]
        return list(dict.fromkeys([*self.limited, *beside]))

    def _find(self, key: str, scantlings: Scantlings) -> LowestMode:
        response = self._kinds[key].response_of(self._problem)
        solve = solve_key(low_fidelity_identity(self._problem.study.deck), scantlings)
        name = digest(solve, response.identity, b"%d" % MODES_EDITION)
        if self._store and (stored := read_mode(self._store.folder, name)):
            return stored
        modes = response.modes(self.runner.analyse(scantlings), 1, None, _TOLERANCE)
        values = modes.factors[:, 0]
        found = LowestMode(values, modes.shapes[values.argmin(), 0, :, :3].astype(np.float16))
        if self._store:
            write_mode(self._store.folder, name, found)
        return found

    def _find_or_zero(self, key: str, scantlings: Scantlings) -> LowestMode:
        if (key, scantlings.digest()) not in self._failed:
            try:
                return self._find(key, scantlings)
            except SolveError as error:
                self._failed.add((key, scantlings.digest()))
                name = self._kinds[key].response_of(self._problem).name
                self._warn(f"A design's {name} was not found, and counts as 0. {error}")
        return LowestMode(np.zeros(len(self._problem.study.deck.subcases)))

    def _give_up(self, reason: str) -> None:
        key = [*self._declared, *self.limited][0]
        response = self._kinds[key].response_of(self._problem)
        if self._declared:
            raise InputError(
                f"limits.{key} needs the built-in solver, which cannot find it for this deck: "
                f"{reason} Correct that, or remove the limit and check the result with "
                f"{response.solution}."
            ) from None
        self.limited = []
        self._warn(
            f"no_worse does not cover the {response.name}, since the built-in solver cannot find "
            f"it for this deck: {reason} Check the result with {response.solution}."
        )
