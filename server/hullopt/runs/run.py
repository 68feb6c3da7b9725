"""The parts of one run, opened together."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bdf_tools.bar_writing import free_bar_ids
from bdf_tools.draft import Draft
from hullopt.errors import InputError
from hullopt.problem.problem import Problem
from hullopt.runs.budget import Budget
from hullopt.runs.clock import Clock
from hullopt.runs.evaluator import Evaluator, Solved
from hullopt.runs.events import Listener
from hullopt.runs.journal import Journal
from hullopt.runs.refinement import Refinements
from hullopt.runs.reporter import Reporter
from hullopt.solvers import open_runner, solver_identity
from hullopt.store.opening import open_store
from hullopt.study.study import Study
from hullopt.wording import mass_and_cost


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
