"""The parts of one run, opened together.

A run resumes by starting over. Solves and decisions that the store holds come back at once, and a
strategy sees only those that it has asked for so far, so it retraces its path exactly.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdf_tools.bar_writing import free_bar_ids
from bdf_tools.draft import Draft
from hullopt.errors import InputError
from hullopt.problem.design.design import Design
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.problem import Problem
from hullopt.runs.budget import Budget, Clock, Reporter
from hullopt.runs.evaluator import Evaluator, Solved
from hullopt.runs.events import Listener
from hullopt.solvers import open_runner, solver_identity
from hullopt.store.opening import open_store
from hullopt.store.solves import digest
from hullopt.study.study import Study
from hullopt.version import VERSION
from hullopt.wording import mass_and_cost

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
    """All that steers a run, but for its budgets and how its solves are carried out."""
    aside: dict[str, Any] = dict.fromkeys(("deck", "earlier_solves", "solver", "patches"), True)
    aside["search"] = {"max_solves", "max_minutes"}
    settings = problem.study.settings.model_dump_json(exclude=aside)
    shells = problem.space.patch_of_shell.tobytes(), problem.study.parameter_of_shell.tobytes()
    # A yard's catalogue may change while the study that names it does not.
    settings += "".join(repr(group.profiles) for group in problem.study.stiffeners)
    return digest(VERSION, settings, problem.study.settings.solver.steer, *shells)


class Refinements:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._own = evaluator, evaluator.problem.space.parameters
        self.current = self._own
        self._adopted: list[tuple[int, Parameterization]] = []  # after how many solves

    def adopt(self, parameterization: Parameterization) -> None:
        """Work with these parameters from the next solve on."""
        self._adopted.append((len(self._evaluator.solved), parameterization))
        self.current = parameterization

    def express(self, design: Design) -> None:
        """Split the study's parameters as a design needs, unless the present ones will do."""
        if not self.current.expresses(design):
            self.adopt(self._own.split(design))

    def settle_on(self, design: Design | None) -> None:
        """End on the fewest parameters that express a design: splits that gained nothing go."""
        if design is None:
            self.adopt(self._own)
            return
        self.express(design)
        tried = [self.current, self._own, *(adopted for _, adopted in self._adopted)]
        self.adopt(min((each for each in tried if each.expresses(design)), key=len))

    def expressed(self) -> list[tuple[Solved, Design]]:
        """The solves that the present parameters can express, from before a split too."""
        return [
            (solved, solved.design)
            for solved in self._evaluator.solved.values()
            if solved.design is not None and self.current.expresses(solved.design)
        ]

    def counts(self) -> dict[str, int]:
        """Return how many parameters the run had at each solve, by its key."""
        return {
            key: len([self._own, *(each for after, each in self._adopted if after <= index)][-1])
            for index, key in enumerate(self._evaluator.solved)
        }

    def changes(self) -> list[tuple[str, int]]:
        """Return each change in their number: the key of the solve before, and the new number."""
        keys, count, found = list(self._evaluator.solved), len(self._own), []
        for after, adopted in self._adopted:
            if len(adopted) != count:
                count = len(adopted)
                found.append((keys[after - 1], count))
        return found


@dataclass(frozen=True)
class Run:
    """A strategy gets its solves from `evaluator`, and takes its decisions through `journal`."""

    problem: Problem
    evaluator: Evaluator
    journal: Journal
    refinements: Refinements
    reporter: Reporter
    budget: Budget

    def begin(self) -> None:
        """Solve the deck as it stands."""
        self.reporter.enter("start")
        self.evaluator.begin(self.problem.study.deck.scantlings)

    def take_in_earlier(self) -> None:
        """Show the strategy the solves that came before this run."""
        entries = self.evaluator.store.entries()
        last = self.journal.decide("start", lambda _: np.array(entries[-1].number), for_solve=False)
        self.evaluator.take_in(e.key for e in entries if e.number <= last and not e.failure)

    def close_solvers(self) -> None:
        self.evaluator.runner.close()
        self.evaluator.eigen_solver.runner.close()

    def settle(self) -> Solved:
        """Take in every stored solve, and return the one to report."""
        evaluator = self.evaluator
        evaluator.take_in(entry.key for entry in evaluator.store.entries() if not entry.failure)
        best, initial = evaluator.best, evaluator.initial
        if best.design is None:
            self.reporter.warn(
                "No design from the catalogues was solved, so the deck is left as it stands."
            )
        elif initial.feasible and not best.feasible:
            best = initial
            self.reporter.warn(
                "No design that was solved is within the limits, so the deck is left as it stands. "
                "Allow more solves, thicker plates or more parameters."
            )
        elif initial.feasible and evaluator.rank(initial) < evaluator.rank(best):
            self.reporter.warn(
                "The deck as it stands is within the limits and better than this result, but the "
                "study does not allow it. Add its sizes to the catalogues, or raise "
                f"max_parameters{' or max_profiles' * bool(self.problem.space.rows)}."
            )
        self._warn_of_better(best)
        self.reporter.best, self.reporter.feasible = best.quantities, best.feasible
        self.refinements.settle_on(best.design)
        return best

    def _warn_of_better(self, best: Solved) -> None:
        """Name the best solve that meets the limits and would be the result, but for the study."""
        evaluator = self.evaluator
        ruled_out = [one for one in evaluator.solved.values() if one.feasible and one.objection]
        if (better := min([best, *ruled_out], key=evaluator.rank)) is not best:
            keys = [entry.key for entry in evaluator.store.entries()]
            self.reporter.warn(
                f"Solve {keys.index(better.key) + 1} ({mass_and_cost(better.quantities)}) is "
                f"within the limits and better than this result, but it has {better.objection}. "
                "Allow that in the study and give the same command, to make it the result."
            )


@contextmanager
def open_run(
    study: Study,
    out: Path,
    clock: Clock | None = None,
    listener: Listener = lambda _: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Iterator[Run]:
    clock = clock or Clock()
    with clock.stage("patches and panels"):
        problem = Problem.of_study(study)
    if not np.all(problem.space.weights.mass > 0):
        raise InputError(
            f"{study.deck.path.name}: some shells of the parameters have no mass, so there is "
            "nothing to minimize. Give their MAT1 a density."
        )
    if problem.bar_designer:  # now, and not when the result is written
        free_bar_ids(Draft(study.deck).bulk, 1, study.deck.shell_cards.taken_ids)
    solver, folder = study.settings.solver, out / "store"
    identity = solver_identity(solver, study.deck)
    with (
        closing(open_runner(study.deck, solver, study.path.parent, folder / "scratch")) as runner,
        open_store(folder, study.deck.fingerprint, identity) as store,
    ):
        budget = Budget(study.settings.search, store, clock, should_stop)
        reporter = Reporter(listener, budget)
        evaluator = Evaluator(problem, store, runner, budget, reporter)
        with closing(evaluator.eigen_solver.runner):
            yield Run(
                problem, evaluator, Journal(evaluator), Refinements(evaluator), reporter, budget
            )
