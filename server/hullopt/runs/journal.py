"""The decisions of a run, kept so that it can resume.

A run resumes by starting over. Solves and decisions that the store holds come back at once, and a
strategy sees only those that it has asked for so far, so it retraces its path exactly.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hullopt.problem.problem import Problem
from hullopt.runs.evaluator import Evaluator
from hullopt.store.solves import digest
from hullopt.version import VERSION

Computation = Callable[[np.random.Generator], NDArray[Any]]


class Journal:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._identity = evaluator, _identity(evaluator.problem)
        self._turn = 0

    def decide(self, stage: str, compute: Computation, *, for_solve: bool = True) -> NDArray[Any]:
        """Take the strategy's next decision, or recall it. Each has random numbers of its own."""
        self._turn += 1

        def within_budget(rng: np.random.Generator) -> NDArray[Any]:
            self._evaluator.budget.stop_if_spent(needs_solve=for_solve)
            return compute(rng)

        return self.recall_or(stage, within_budget, self._turn)

    def recall_or(self, stage: str, compute: Computation, turn: int = 0) -> NDArray[Any]:
        """Return what `compute` gives for the solves so far, from the store if it is there."""
        evaluator, budget = self._evaluator, self._evaluator.budget
        reused = [entry.key for entry in evaluator.store.entries() if entry.reused]
        place = evaluator.reporter.phase, stage, str(turn)
        key = digest(self._identity, *reused, *place, *evaluator.solved)
        value = evaluator.store.recall(key)
        if value is None:
            with budget.clock.stage(stage):
                value = compute(np.random.default_rng([budget.search.seed, turn]))
            evaluator.store.remember(key, value)
        return value


def _identity(problem: Problem) -> str:
    """Hash the settings that decide a run's path. Budgets and the solver are left out."""
    aside: dict[str, Any] = dict.fromkeys(("deck", "earlier_solves", "solver", "patches"), True)
    aside["search"] = {"max_solves", "max_minutes"}
    settings = problem.study.settings.model_dump_json(exclude=aside)
    shells = problem.space.patch_of_shell.tobytes(), problem.study.parameter_of_shell.tobytes()
    # A yard's catalogue may change while the study that names it does not.
    settings += "".join(repr(group.profiles) for group in problem.study.stiffeners)
    return digest(VERSION, settings, problem.study.settings.solver.steer, *shells)
