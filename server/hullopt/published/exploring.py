"""The steps that both strategies take on a surrogate: sample, trace the front, minimize mass."""

from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Self

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.objectives import MASS, VCG
from hullopt.published.learning import Learner
from hullopt.published.search.candidates import find_candidates
from hullopt.published.search.infill import pick_infill
from hullopt.published.search.pareto import pareto_set
from hullopt.published.search.sampling import max_min_samples
from hullopt.published.search.space import Space, is_among
from hullopt.runs.evaluator import Solved
from hullopt.runs.run import Run
from hullopt.study.settings import SearchSettings

FRONT_READY = "It stopped after the Pareto front, as asked. Set the limits, then run it again."
_LEVELLED_OFF = 0.1  # the change in the infill criterion, as a share of its largest value


@dataclass(frozen=True)
class Effort:
    samples: int
    population: int
    generations: int
    infill: int
    front_rounds: int  # at most
    bayesian_iterations: int
    candidates: int  # solved after each search for the least mass
    patience: int  # such rounds in a row that may bring nothing
    min_promise: float = 0.0  # the points of gap that a candidate must promise
    load_margin: float = 0.0  # added to the loads in the search, for each fruitless round

    def overridden(self, search: SearchSettings) -> Self:
        given = {name: getattr(search, name, None) or own for name, own in vars(self).items()}
        return type(self)(**given)


@dataclass
class Explorer:
    run: Run
    learner: Learner
    effort: Effort
    front: tuple[Parameterization, Floats] | None = None  # the values last predicted to be on it

    def space(self) -> Space:
        """The catalogues of the run's present parameters."""
        parameters, limits = (
            self.run.refinements.current,
            self.run.evaluator.goal.penalization.limits,
        )
        weights = self.run.problem.space.weights.merged(parameters.of_patch)
        return Space(parameters.catalogues, weights, limits[VCG])

    def sample(self, space: Space) -> None:
        self.run.reporter.enter("sampling")
        draw = partial(max_min_samples, space, self._solved()[0], self.effort.samples)
        self._solve(self.run.journal.decide("search", draw))

    def trace_front(self, space: Space) -> None:
        """Predict the Pareto front and solve its most telling designs, until that levels off."""
        run, effort = self.run, self.effort
        run.reporter.enter("Pareto front")
        criteria = [np.nan]
        for _ in range(effort.front_rounds):
            sizes = effort.population, effort.generations
            evolve = partial(pareto_set, space, self._predict, self._solved()[0], *sizes)
            self.front = run.refinements.current, run.journal.decide("search", evolve)
            picked = run.journal.decide("search", partial(self._infill, self.front[1]))
            if not len(picked):
                return
            self._solve(picked[:, 1:])
            criteria.append(picked[0, 0])
            if abs(criteria[-1] - criteria[-2]) <= _LEVELLED_OFF * max(criteria[1:]):
                return

    def minimize_mass(self, space: Space) -> None:
        """Search the surrogate and solve its best candidates, again until nothing improves."""
        run, effort = self.run, self.effort
        run.reporter.enter("mass search")
        fruitless = 0
        while fruitless < effort.patience:
            before = run.evaluator.best
            search = partial(self._candidates, space, 1 + effort.load_margin * fruitless)
            candidates = run.journal.decide("search", search)
            if not len(candidates):
                return
            self._solve(candidates)
            fruitless = 0 if run.evaluator.gain(before) > 0 else fruitless + 1

    def _infill(self, front: Floats, _: np.random.Generator) -> Floats:
        """Return rows of the criterion, then the values to solve."""
        solved = self._solved()[0]
        unsolved = front[~is_among(front, solved)]
        if not len(unsolved):
            return unsolved
        covariance = self.learner.surrogate().covariance
        among, with_solved = covariance(unsolved, unsolved), covariance(unsolved, solved)
        picks, gains = pick_infill(among, with_solved, self.effort.infill)
        return np.column_stack([gains, unsolved[picks]])

    def _candidates(self, space: Space, load: float, rng: np.random.Generator) -> Floats:
        evaluator, effort = self.run.evaluator, self.effort
        found = find_candidates(
            space,
            partial(self._predict, load=load),
            evaluator.goal.penalization,
            self._solved(),
            effort.bayesian_iterations,
            effort.min_promise,
            rng,
        )
        design = self.run.refinements.current.design
        untried = (values for values in found if not evaluator.has_failed(design(values)))
        return np.array([*islice(untried, effort.candidates)])

    def _predict(self, values: Floats, load: float = 1.0) -> Floats:
        self.run.budget.stop_if_spent()
        return self.learner.surrogate().predict(values, load)

    def _solved(self) -> tuple[Floats, Floats]:
        """The values and objectives of the solves that the parameters express."""
        solves, parameters = self.run.refinements.expressed(), self.run.refinements.current
        values = np.array([parameters.values(design) for _, design in solves])
        objectives = np.array([self._as_searched(solved) for solved, _ in solves])
        return values.reshape(-1, len(parameters)), objectives

    def _as_searched(self, solved: Solved) -> Floats:
        """A design that breaks only limits beyond the five objectives must not lead the search.

        It is shown as heavier than any that is within them all.
        """
        objectives = solved.objectives
        if not solved.feasible and self.run.evaluator.goal.penalization.feasible(objectives):
            space = self.run.problem.space
            objectives[MASS] += space.weights.total(space.thickness(space.counts - 1))
        return objectives

    def _solve(self, values: Floats) -> None:
        self.run.evaluator.solve(map(self.run.refinements.current.design, values))
