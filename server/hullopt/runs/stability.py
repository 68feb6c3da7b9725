"""The buckling factors that a study limits. The built-in solver finds them, whichever solves."""

from collections.abc import Callable

import numpy as np

from bdf_tools import DeckError
from bdf_tools.arrays import Bools
from bdf_tools.scantlings import Scantlings
from hullopt.errors import HulloptError, InputError, SolveError
from hullopt.problem.limits.buckling_factor import BucklingFactor, FrameBucklingFactor
from hullopt.problem.problem import Problem
from hullopt.solvers import steering_identity
from hullopt.solvers.builtin import BuiltinRunner
from hullopt.solvers.runner import Runner
from hullopt.store.modes import LowestMode, read_mode, write_mode
from hullopt.store.solves import Store, digest, solve_key

_TOLERANCE = 1e-3  # of the search, and so the most by which a factor among close ones is too high


class Stability:
    """It shares the factor of `runner`, if that is the built-in one."""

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
        kinds = BucklingFactor, FrameBucklingFactor
        self._declared = [kind.key for kind in kinds if getattr(limits, kind.key)]
        self.limited = [
            kind.key
            for kind in kinds
            if kind.key in self._declared or kind.has_share_of_no_worse(problem)
        ]
        if limits.no_worse and not self.limited:
            warn(
                "no_worse does not cover the buckling factor, since buckling.panel stands for "
                "stiffeners that the mesh lacks."
            )
        if self.limited and deck.unsolvable and self.runner is not runner:
            self._give_up(f"{deck.unsolvable[0]}.")

    def following(self, key: str) -> Bools | None:
        """Return the shells that have no modes of their own under a limit."""
        if key == BucklingFactor.key:
            return None
        checks = self._problem.checks
        ruled = [scope.holds_shell for scope in checks.scopes if scope.rule != "none"]
        return checks.counted & np.any(ruled, axis=0)

    def of_start(self, scantlings: Scantlings) -> dict[str, LowestMode]:
        """As `to_report`. A failure here means that no factor can be found for this deck."""
        try:
            return {key: self._find(key, scantlings) for key in self._reported}
        except (HulloptError, DeckError) as error:
            self._give_up(str(error))
            return {}

    def of_design(self, scantlings: Scantlings) -> dict[str, LowestMode]:
        """Return the lowest modes that are limited, by the limit's key."""
        return {key: self._find_or_condemn(key, scantlings) for key in self.limited}

    def to_report(self, scantlings: Scantlings) -> dict[str, LowestMode]:
        """Also return the lowest mode of all, where only that of the framing is limited."""
        return {key: self._find_or_condemn(key, scantlings) for key in self._reported}

    @property
    def _reported(self) -> list[str]:
        return list(dict.fromkeys([*self.limited, BucklingFactor.key])) if self.limited else []

    def _find(self, key: str, scantlings: Scantlings) -> LowestMode:
        deck = self._problem.study.deck
        following, identity = self.following(key), steering_identity(deck)
        scantlings = deck.as_solved(scantlings)
        name = digest(
            solve_key(identity, scantlings), b"" if following is None else following.tobytes()
        )
        if self._store and (stored := read_mode(self._store.folder, name)):
            return stored
        modes = self.runner.analyse(scantlings).buckling(1, following, tolerance=_TOLERANCE)
        factors = modes.factors[:, 0]
        found = LowestMode(factors, modes.shapes[factors.argmin(), 0, :, :3].astype(np.float16))
        if self._store:
            write_mode(self._store.folder, name, found)
        return found

    def _find_or_condemn(self, key: str, scantlings: Scantlings) -> LowestMode:
        if (key, scantlings.digest()) not in self._failed:
            try:
                return self._find(key, scantlings)
            except SolveError as error:
                self._failed.add((key, scantlings.digest()))
                self._warn(f"A design's buckling factor was not found, and counts as 0. {error}")
        return LowestMode(np.zeros(len(self._problem.study.deck.subcases)))

    def _give_up(self, reason: str) -> None:
        if self._declared:
            raise InputError(
                f"limits.{self._declared[0]} needs the built-in solver, which cannot find it for "
                f"this deck: {reason} Mend that, or remove the limit and check the result with "
                "SOL 105."
            ) from None
        self.limited = []
        self._warn(
            "no_worse does not cover the buckling factor, since the built-in solver cannot find "
            f"it for this deck: {reason} Check the result with SOL 105."
        )
