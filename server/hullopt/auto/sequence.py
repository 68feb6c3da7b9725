"""Sizing as a sequence of steps, each linear around the last solve."""

from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.scantlings import Scantlings
from hullopt.problem.design.design import Design
from hullopt.problem.problem import Analysis
from hullopt.runs.evaluator import Evaluator, Solved
from hullopt.runs.run import Run
from hullopt.sizing.exact import Exact, is_large
from hullopt.sizing.formulation import FIRST, ConstraintMargins, MoveLimits
from hullopt.sizing.local_model import Topology
from hullopt.sizing.sensitivities import Sensitivities
from hullopt.sizing.step import Step, Trial
from hullopt.sizing.stress_only import StressOnly
from hullopt.solvers.builtin import BuiltinRunner

_MAX_STEPS = 80
_ROWS_LIKE_A_SOLVE = 30  # derivatives, on another design's factorization
_ON_NO_GAIN = 0.6  # the factor on the move limits
_MEMORY = 12  # solves from which the guesses of stress-only derivatives are corrected


@dataclass(frozen=True)
class _Tuning:
    least_margin: float
    patience: int  # solves in a row that may bring no gain, once a design is feasible
    patience_while_infeasible: int


_EXACT = _Tuning(least_margin=1e-4, patience=4, patience_while_infeasible=6)
_STRESS_ONLY = _Tuning(least_margin=1e-3, patience=6, patience_while_infeasible=10)


class Sizer:
    """Sizes with the solves of `evaluator`: the run's own, or corrected built-in ones."""

    def __init__(self, run: Run, evaluator: Evaluator, topology: Topology) -> None:
        self._run, self._evaluator, self._topology = run, evaluator, topology
        self.is_exact = isinstance(evaluator.runner, BuiltinRunner)
        self.first_promise: float | None = None  # the mass that the first step predicted
        self.last: Solved | None = None  # the design whose factorization is at hand
        self._history: dict[str, tuple[Floats, Floats]] = {}

    def size(self, start: Solved, radius: float = FIRST) -> None:
        """Step from a solved design until no step promises a gain."""
        evaluator, space = self._evaluator, self._run.problem.space
        tuning = _EXACT if self.is_exact else _STRESS_ONLY
        current, limits = start, MoveLimits.of(space, radius)
        margins, fruitless = ConstraintMargins(tuning.least_margin), 0
        # With profiles, every second step of a large hull restores feasibility.
        planned_misses = int(self.is_exact and bool(space.rows) and is_large(self._run.problem))
        for _ in range(_MAX_STEPS):
            best, self.last = evaluator.best, current
            patience = tuning.patience if best.feasible else tuning.patience_while_infeasible
            trial = None if fruitless >= patience else self._decide(current, limits, margins)
            if trial is None:
                break
            self.first_promise = self.first_promise or trial.mass
            limits = limits.scaled(trial.shrinking)
            if evaluator is self._run.evaluator:
                self._run.refinements.express(trial.design)
            for solved in evaluator.solve([trial.design]):
                if not (planned_misses and fruitless):
                    move = np.log(self._thickness(solved) / self._thickness(current))
                    limits = limits.after(move)
                current, margins = solved, margins.after(evaluator.goal, solved.quantities)
            fruitless = 0 if evaluator.best is not best else fruitless + 1
            if fruitless > planned_misses:
                limits = limits.scaled(_ON_NO_GAIN)

    def sensitivities(self, solved: Solved, /) -> Sensitivities:
        evaluator = self._evaluator
        analysis, goal, timed = (
            self._with_strongest_options(solved),
            evaluator.goal,
            evaluator.budget.clock.stage,
        )
        factorize = partial(evaluator.eigen_solver.runner.analyse, analysis.scantlings)
        if isinstance(evaluator.runner, BuiltinRunner):
            with timed("solves"):
                return Exact(goal, analysis, factorize(), evaluator.check, timed)
        earlier = deque((s for s in evaluator.solved.values() if s is not solved), _MEMORY)
        self._history = {
            each.key: self._history.get(each.key)
            or (self._thickness(each), self._with_strongest_options(each).member_usage)
            for each in earlier
        }
        history, work = [*self._history.values()], partial(evaluator.work, solved)
        return StressOnly(goal, analysis, factorize, timed, self._topology, history, work)

    def _decide(
        self, current: Solved, limits: MoveLimits, margins: ConstraintMargins
    ) -> Trial | None:
        """Take the next step, or recall it from an earlier call."""
        evaluator, space = self._evaluator, self._run.problem.space
        layout: list[tuple[Any, ...]] = [
            ("mass", float),
            ("shrinking", float),
            ("shares_factor", bool),
        ]
        layout += [("choice", np.int64, space.counts.shape)]
        layout += [("profile", np.int64, space.rows.counts.shape)] * bool(space.rows)

        def decide(_: np.random.Generator) -> np.ndarray:
            gradients = self.sensitivities(current)
            trial = self._step(current, gradients).take(limits, margins)
            if trial is None:
                return np.array([], layout)
            design = trial.design
            shares_factor = self._factor_serves(gradients, space.scantlings(design))
            fields = trial.mass, trial.shrinking, shares_factor, design.choice, design.profile
            return np.array([fields[: len(layout)]], layout)

        for row in self._run.journal.decide("sizing", decide):
            design = Design(row["choice"], row["profile"] if space.rows else None)
            if row["shares_factor"] and isinstance(evaluator.runner, BuiltinRunner):
                earlier = evaluator.store.scantlings(current.key)
                evaluator.runner.share_factor(space.scantlings(design), earlier)
            return Trial(design, float(row["mass"]), None, float(row["shrinking"]))
        return None

    def _factor_serves(self, gradients: Sensitivities, scantlings: Scantlings) -> bool:
        """Tell whether a design is better solved on the factorization at hand than on its own."""
        runner = self._evaluator.runner
        if not isinstance(runner, BuiltinRunner) or self._evaluator.eigen_solver.limited:
            return False  # modes need a design's own factorization
        at_hand = runner.factorization_of(gradients.analysis.scantlings)
        n_solves = 1 + len(gradients.places) / _ROWS_LIKE_A_SOLVE
        return runner.solver.cheaper_factorization(scantlings, at_hand, n_solves) is at_hand

    def _step(self, current: Solved, gradients: Sensitivities) -> Step:
        goal, best, mass_to_beat = self._evaluator.goal, self._evaluator.best, np.inf
        if best.feasible and best.design is not None:
            worth = gradients.worth_a_solve * goal.problem.space.sized_mass(best.design)
            mass_to_beat = goal.objective(best.quantities) - worth
        stop = self._run.budget.stop_if_spent
        return Step(goal, self._topology, gradients, current, mass_to_beat, stop)

    def _with_strongest_options(self, solved: Solved) -> Analysis:
        analysis = self._evaluator.analysis(solved.key)
        return self._evaluator.goal.with_strongest_options(analysis, waiving_rows=True)

    def _thickness(self, solved: Solved) -> Floats:
        space = self._run.problem.space
        if solved.design is not None:
            return space.thickness(solved.design.choice)
        return space.mean(self._evaluator.store.scantlings(solved.key).thickness)
