"""Surrogate-assisted optimization: sample, trace the Pareto front, and minimize the mass."""

from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Self

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.objectives import MASS, VCG, Penalization
from hullopt.published.bayesian import bayesian_search
from hullopt.published.multi_objective import pareto_set, pick_infill
from hullopt.published.principal_dimensions import principal_search
from hullopt.published.search_space import BatchFunction, Space, is_among, max_min_samples
from hullopt.published.training import Learner
from hullopt.runs.evaluator import Solved
from hullopt.runs.run import Run
from hullopt.study.settings import SearchSettings

FRONT_READY = "It stopped after the Pareto front, as asked. Set the limits, then run it again."
_CONVERGED = 0.1  # the converged change in the infill criterion, over its largest value


@dataclass(frozen=True)
class Effort:
    """The sizes and iteration counts of the searches."""

    samples: int
    population: int
    generations: int
    infill: int
    front_rounds: int  # at most
    bayesian_iterations: int
    candidates: int  # solved after each search for the least mass
    patience: int  # searches in a row that may fail to improve the best design
    min_promise: float = 0.0  # the least predicted gain of a candidate, in percentage points
    load_margin: float = 0.0  # raises the loads in the search, after each search that fails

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
        """Return the search space of the run's current parameters."""
        parameters = self.run.refinements.current
        limits = self.run.evaluator.goal.penalization.limits
        weights = self.run.problem.space.weights.merged(parameters.of_patch)
        return Space(parameters.catalogues, weights, limits[VCG])

    def sample(self, space: Space) -> None:
        self.run.reporter.enter("sampling")
        draw = partial(max_min_samples, space, self._solved()[0], self.effort.samples)
        self._solve(self.run.journal.decide("search", draw))

    def trace_front(self, space: Space) -> None:
        """Predict the Pareto front and solve its infill designs, until the criterion converges."""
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
            if abs(criteria[-1] - criteria[-2]) <= _CONVERGED * max(criteria[1:]):
                return

    def minimize_mass(self, space: Space) -> None:
        """Search the surrogate and solve its best candidates, until nothing improves."""
        run, effort = self.run, self.effort
        run.reporter.enter("mass search")
        failed_searches = 0
        while failed_searches < effort.patience:
            before = run.evaluator.best
            search = partial(self._candidates, space, 1 + effort.load_margin * failed_searches)
            candidates = run.journal.decide("search", search)
            if not len(candidates):
                return
            self._solve(candidates)
            failed_searches = 0 if run.evaluator.gain(before) > 0 else failed_searches + 1

    def _infill(self, front: Floats, _: np.random.Generator) -> Floats:
        """Return one row for each design to solve: its infill criterion, then its thicknesses."""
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
        """Return the thicknesses and objectives of the solves that the parameters can represent."""
        solves, parameters = self.run.refinements.expressed(), self.run.refinements.current
        values = np.array([parameters.values(design) for _, design in solves])
        objectives = np.array([self._as_searched(solved) for solved, _ in solves])
        return values.reshape(-1, len(parameters)), objectives

    def _as_searched(self, solved: Solved) -> Floats:
        """Return the objectives of a solve, as the search is to see them.

        A design that violates only limits outside the five objectives must not guide the search, so
        it is given a mass above that of any feasible design.
        """
        objectives = solved.objectives
        if not solved.feasible and self.run.evaluator.goal.penalization.feasible(objectives):
            space = self.run.problem.space
            objectives[MASS] += space.weights.total(space.thickness(space.counts - 1))
        return objectives

    def _solve(self, values: Floats) -> None:
        self.run.evaluator.solve(map(self.run.refinements.current.design, values))


def find_candidates(
    space: Space,
    predict: BatchFunction,
    penalization: Penalization,
    solved: tuple[Floats, Floats],
    iterations: int,
    min_promise: float,
    rng: np.random.Generator,
) -> Floats:
    """Return unsolved designs, the best first, that are predicted to beat the best solved one.

    `solved` holds the thicknesses and objectives of the solves so far. `min_promise` is the least
    gain, in percentage points of the gap.
    """
    values, objectives = solved
    cache = _Predictions(predict, penalization)
    masses, incumbent = penalization.penalized(objectives), penalization.ranking(objectives)[0]
    found = bayesian_search(space, cache.penalized, values, masses, iterations, rng)
    principal_search(space, cache.penalized, found)
    # The least penalized design tends to violate a limit slightly, but the result must not.
    for start in np.unique([cache.ranked()[0][0], values[incumbent]], axis=0):
        principal_search(space, cache.mass_if_feasible, start, trade=True)

    trials, predicted = cache.ranked()
    gains = penalization.points(masses[incumbent] - penalization.penalized(predicted)) > min_promise
    feasible = penalization.feasible(predicted)
    promising = (
        gains & feasible if penalization.feasible(objectives[incumbent]) else gains | feasible
    )
    return trials[promising & ~is_among(trials, values)]


class _Predictions:
    """The two cost functions of the searches, with a cache of all predictions."""

    def __init__(self, predict: BatchFunction, penalization: Penalization) -> None:
        self._predict, self._penalization = predict, penalization
        self._seen: dict[bytes, Floats] = {}

    def penalized(self, trials: Floats) -> Floats:
        return self._penalization.penalized(self._objectives(trials))

    def mass_if_feasible(self, trials: Floats) -> Floats:
        objectives = self._objectives(trials)
        return np.where(self._penalization.feasible(objectives), objectives[:, MASS], np.inf)

    def ranked(self) -> tuple[Floats, Floats]:
        objectives = np.array(list(self._seen.values()))
        trials = np.frombuffer(b"".join(self._seen)).reshape(len(objectives), -1)
        order = self._penalization.ranking(objectives)
        return trials[order], objectives[order]

    def _objectives(self, trials: Floats) -> Floats:
        keys = [row.tobytes() for row in trials]
        if new := [index for index, key in enumerate(keys) if key not in self._seen]:
            self._seen.update(zip((keys[i] for i in new), self._predict(trials[new]), strict=True))
        return np.array([self._seen[key] for key in keys])
