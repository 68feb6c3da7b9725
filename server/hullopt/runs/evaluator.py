"""The solves of one run: making them or finding them in the store, and knowing the best."""

from collections.abc import Iterable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from bdf_tools.arrays import Floats
from bdf_tools.scantlings import Scantlings
from bdf_tools.solution import ShellStress, Solution
from hullopt.errors import HulloptError, SolveError
from hullopt.problem.design.design import Design
from hullopt.problem.goal import Evaluation, Goal
from hullopt.problem.objectives import OBJECTIVES
from hullopt.problem.problem import Analysis, Problem
from hullopt.runs.budget import Budget
from hullopt.runs.eigenvalues import EigenSolver
from hullopt.runs.reporter import Reporter
from hullopt.solvers.runner import Runner
from hullopt.solvers.virtual_work import virtual_work, work_without_probe
from hullopt.store.solves import Store
from hullopt.wording import mass_and_cost, usage_text

_MAX_FAILURES_IN_A_ROW = 5
_NEARER_DIGITS = 2
_BAR_ROUNDS = 4  # of choosing bars and solving with their weight; two are nearly always enough


@dataclass(frozen=True, eq=False)
class Solved(Evaluation):
    """What is kept in memory of a solve. Its fields stay in the store."""

    key: str
    design: Design | None  # None where the study does not allow these scantlings
    deflections: Floats  # (n_subcases,); signed, at the probe
    objection: str = ""  # why the study rules out a solve other than the first

    @property
    def objectives(self) -> Floats:
        return np.array([getattr(self.quantities, name) for name in OBJECTIVES], float)


class Evaluator:
    """Solves and checks designs, or finds them in the store, and ranks them."""

    def __init__(
        self,
        problem: Problem,
        store: Store,
        runner: Runner,
        budget: Budget,
        reporter: Reporter,
        eigen_solver: EigenSolver | None = None,
    ) -> None:
        self.problem, self.store, self.runner = problem, store, runner
        self.budget, self.reporter = budget, reporter
        self.eigen_solver = eigen_solver or EigenSolver(problem, runner, reporter.warn, store)
        self.solved: dict[str, Solved] = {}  # in the order in which they were asked for
        self.probe = problem.probe(None)
        self.with_probe = True  # whether new solves get the unit force
        self._goal: Goal | None = None
        self._evaluated: dict[str, Solved] = {}
        self._last_checked: dict[str, Analysis] = {}  # settling grades and bars takes long
        self._failures_in_a_row = 0
        self._as_it_stands: Solved | None = None  # the deck, with its own grades and bars
        self._unsettled: str | None = None  # the start's key, if it is reported as it stands

    def begin(self, start: Scantlings) -> Solved:
        """Make the first solve, which has to succeed, and which later designs are compared with."""
        self.store.forget_last_failures()
        return self.solve_or_raise(start)

    def solve_or_raise(self, scantlings: Scantlings) -> Solved:
        for solved in self._solve([scantlings]):
            return solved
        key = self.store.key(scantlings)
        [failure] = (entry.failure for entry in self.store.entries() if entry.key == key)
        raise HulloptError(f"The deck could not be solved. {failure}")

    def solve(self, designs: Iterable[Design]) -> list[Solved]:
        """Return the solves of some designs. Those that fail are left out."""
        return self._solve([self.problem.space.scantlings(design) for design in designs])

    def take_in(self, keys: Iterable[str]) -> None:
        """Evaluate stored solves, and add them to `solved`."""
        for key in keys:
            self.solved.setdefault(key, self._evaluate(key))

    def analysis(self, key: str, *, to_report: bool = False) -> Analysis:
        checked, eigen_solver = self._last_checked.get(key) or self._checked(key), self.eigen_solver
        self._last_checked = {key: checked}
        find = eigen_solver.to_report if to_report else eigen_solver.of_design
        with self.budget.clock.stage("buckling") if eigen_solver.limited else nullcontext():
            modes = (find if self._goal else eigen_solver.of_start)(checked.scantlings)
        return replace(checked, modes=modes)

    def check(
        self, scantlings: Scantlings, stress: ShellStress, forces: Floats | None, motion: Floats
    ) -> Analysis:
        """Check what this evaluator's solver gave for a design."""
        return self.goal.analyse(scantlings, stress, forces, motion)

    def work(self, solved: Solved) -> Floats:
        """Return each shell's share (n_subcases, n_shells) of the deflection at the probe."""
        assert self.probe
        work = self.store.work(solved.key, self.probe)
        if work is not None:
            return work
        thickness = self.store.scantlings(solved.key).thickness
        stress = self.store.stress(solved.key)
        return work_without_probe(self.problem.study.deck, thickness, stress, solved.deflections)

    @property
    def goal(self) -> Goal:
        assert self._goal, "the limits refer to the first solve"
        return self._goal

    @property
    def initial(self) -> Solved:
        return next(iter(self.solved.values()))

    @property
    def best(self) -> Solved:
        return self.best_of(self.solved.values())

    def as_drawn(self, solved: Solved) -> Solved:
        """Return the start with the deck's own grades and bars, and any other solve as it is."""
        stands = self._as_it_stands
        return stands if stands and stands.key == solved.key else solved

    def best_of(self, solves: Iterable[Solved]) -> Solved:
        """Return the best solve that the study allows, or failing any the deck as it stands."""
        allowed = [solved for solved in solves if solved.design is not None] or [self.initial]
        return min(allowed, key=self.rank)

    def rank(self, solved: Solved) -> tuple[bool, float, float]:
        """Return a sort key: feasible designs first, then the least constraint violation.

        The paper's method ranks infeasible designs by their penalized mass alone.
        """
        is_infeasible, gap = self.goal.rank(solved.quantities)
        by_penalties = self.budget.search.strategy == "published"
        return is_infeasible, 0 if by_penalties else round(solved.overshoot, _NEARER_DIGITS), gap

    def best_design(self) -> Design:
        """Return the best design. Raise if every solve since the start has failed."""
        if self.best.design is None:
            failure = self.store.entries()[-1].failure
            raise HulloptError(f"No design from the catalogues could be solved. {failure}")
        return self.best.design

    def gain(self, before: Solved) -> float:
        """The points of gap gained since `before` was the best; infinite on becoming feasible."""
        best = self.best
        if best.feasible > before.feasible or before.design is None:
            return np.inf
        return before.quantities.gap_percent - best.quantities.gap_percent

    def has_failed(self, design: Design) -> bool:
        return self._stored().get(self.store.key(self.problem.space.scantlings(design))) is False

    def _solve(self, designs: Sequence[Scantlings]) -> list[Solved]:
        wanted = {self.store.key(scantlings): scantlings for scantlings in designs}
        while missing := sorted(wanted.keys() - self._stored().keys(), key=list(wanted).index):
            if self.solved:
                self.budget.stop_if_spent(needs_solve=True)
            else:  # no budget is too small for the start
                self.budget.stop_if_asked()
            self._run([wanted[key] for key in missing[: self.budget.solves_left or None]])
        stored = self._stored()
        succeeded = [key for key in wanted if stored[key]]
        self.take_in(succeeded)
        return [self.solved[key] for key in succeeded]

    def _stored(self) -> dict[str, bool]:
        return {entry.key: entry.failure is None for entry in self.store.entries()}

    def _run(self, designs: list[Scantlings]) -> None:
        probe = self.probe if self.with_probe else None
        with closing(self.runner.solve(designs, probe)) as outcomes:
            for done in range(1, len(designs) + 1):
                with self.budget.clock.stage("solves"):
                    index, outcome = next(outcomes)
                if isinstance(outcome, SolveError):
                    self._keep_failure(designs[index], outcome)
                else:
                    self._tell(self._keep(designs[index], outcome))
                if done < len(designs):
                    self.budget.stop_if_spent()

    def _tell(self, solved: Solved) -> None:
        shown = self.as_drawn(solved)
        self.reporter.tell("solve", _summary(shown, self.goal))
        if shown.quantities != solved.quantities:
            chosen = _summary(solved, self.goal)
            self.reporter.tell("note", f"  with its grades and bars chosen: {chosen}")

    def _keep(self, scantlings: Scantlings, solution: Solution) -> Solved:
        self._failures_in_a_row = 0
        with self.budget.clock.stage("store"):
            deck, unit = self.problem.study.deck, solution.probe_stress
            work = virtual_work(deck, scantlings.thickness, solution.stress, unit) if unit else None
            self.store.add(scantlings, solution, work, self.reporter.phase)
        return self._evaluate(self.store.key(scantlings))

    def _keep_failure(self, scantlings: Scantlings, error: SolveError) -> None:
        self.store.add_failure(scantlings, str(error), self.reporter.phase)
        self._failures_in_a_row += 1
        if self.solved:
            self.reporter.warn(f"Solve {self.budget.solves} failed and is left out. {error}")
        if self._failures_in_a_row >= _MAX_FAILURES_IN_A_ROW:
            raise HulloptError(
                f"{_MAX_FAILURES_IN_A_ROW} solves in a row failed. Fix the cause, then give the "
                f"same command to resume. The last: {error}"
            )

    def _checked(self, key: str) -> Analysis:
        """Check a solve. Bars are chosen from its stresses, and then solved with their weight."""
        scantlings, responses = self.store.scantlings(key), self.store.responses(key)
        if key == self._unsettled:
            return self.problem.check(scantlings, *responses)
        deck, solved = self.problem.study.deck, key
        for _ in range(_BAR_ROUNDS):
            chosen = checked = self.check(scantlings, *responses)
            design = deck.as_solved(chosen.scantlings)
            store = self.store if design.bars is None else self._store_with_bars
            if (weighed := key if design.bars is None else store.key(design)) == solved:
                break
            if store is not self.store and not self._solve_with_bars(design):
                return self.check(replace(scantlings, bars=deck.bars), *self.store.responses(key))
            responses, solved = store.responses(weighed), weighed
            checked = self.check(chosen.scantlings, *responses)
            if not self.goal.fails_anew(chosen, checked):
                break
        return checked

    @property
    def _store_with_bars(self) -> Store:
        """The store of solves with the bars' weight. They reuse a factorization, uncounted."""
        solver = self.store.solver
        return self.store.of_solver(replace(solver, name=f"{solver.name}, with bars"))

    def _solve_with_bars(self, design: Scantlings) -> bool:
        store = self._store_with_bars
        if store.key(design) not in {entry.key for entry in store.entries()}:
            with self.budget.clock.stage("solves"):
                [(_, outcome)] = self.runner.solve([design], None)
            if isinstance(outcome, SolveError):
                self.reporter.warn(f"A solve with bars failed, so its design has none. {outcome}")
                return False
            store.add(design, outcome, None, self.reporter.phase)
        return True

    def _evaluate(self, key: str) -> Solved:
        if key in self._evaluated:
            return self._evaluated[key]
        with self.budget.clock.stage("checks"):
            self._evaluated[key] = self._solved(key) if self._goal else self._start(key)
        solves = list(self._evaluated.values())
        best = self.best_of(solves) if self.solved else solves[0]
        self.reporter.best, self.reporter.feasible = best.quantities, best.feasible
        return self._evaluated[key]

    def _start(self, key: str) -> Solved:
        """Judge the deck as it stands. If its sizes are a design of the study, that one takes its
        place, with its grades and bars chosen, unless the deck is feasible and better."""
        problem, self._unsettled = self.problem, key
        analysis = self.analysis(key)
        self._goal, self.probe = Goal(problem, analysis), problem.probe(analysis)
        stands = self._as_it_stands = self._solved(key, analysis)
        if stands.design is None or not (problem.grades or problem.bar_designer):
            return stands
        self._unsettled, self._last_checked = None, {}
        settled = self._solved(key)
        # The deck's own steel may not be among the study's grades.
        is_better = not problem.grades and self.rank(stands) <= self.rank(settled)
        if stands.feasible and (is_better or not settled.feasible):
            self._unsettled, self._last_checked = key, {}
            return stands
        return settled

    def _solved(self, key: str, analysis: Analysis | None = None) -> Solved:
        analysis, goal, space = analysis or self.analysis(key), self.goal, self.problem.space
        quantities = goal.quantities(analysis)
        node = self.problem.deflection_node(goal.start, goal.start)
        return Solved(
            key=key,
            design=space.design_of(analysis.scantlings),
            quantities=quantities,
            feasible=goal.feasible(quantities),
            overshoot=goal.overshoot(analysis),
            deflections=analysis.vertical[:, node].astype(float),
            objection=space.objection(analysis.scantlings) if self._evaluated else "",
        )


def _summary(solved: Solved, goal: Goal) -> str:
    found = solved.quantities
    factor = f", buckling factor {found.buckling_factor:.4g}" if found.buckling_factor else ""
    if found.frame_buckling_factor:
        factor = f", framing's buckling factor {found.frame_buckling_factor:.4g}"
    labels = [limit.label for limit in goal.broken(found)]
    broken = ", ".join(filter(None, [*labels, solved.objection]))
    return (
        f"{mass_and_cost(found)}, yielded {found.yielded}, buckled {found.buckled}, "
        f"worst usage {usage_text(found.worst_usage or 0)}, deflection {found.deflection:.5g}, "
        f"VCG {found.vcg:.6g}{factor}: {f'infeasible ({broken})' if broken else 'feasible'}"
    )
