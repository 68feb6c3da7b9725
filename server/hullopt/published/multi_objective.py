"""Multi-objective optimization by NSGA-III, and the infill criterion for the designs to solve."""

import math
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.optimize import minimize
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.ref_dirs import get_reference_directions

from bdf_tools.arrays import Floats, Ints
from hullopt.problem.objectives import OBJECTIVES
from hullopt.published.search_space import BatchFunction, Space

Config.warnings["not_compiled"] = False

# Wide distributions, since a small step is lost when it is rounded to the catalogue.
_SPREAD = 3.0


def non_dominated(objectives: Floats) -> Ints:
    """Return the non-dominated rows of (n, n_objectives). Lower is better."""
    return NonDominatedSorting().do(objectives, only_non_dominated_front=True)


def pareto_set(
    space: Space,
    predict: BatchFunction,
    solved: Floats,
    population: int,
    generations: int,
    rng: np.random.Generator,
) -> Floats:
    """Return the non-dominated designs of the last generation. The first includes `solved`."""
    if space.count <= 2 * population:
        values = space.everything()
        return values[non_dominated(predict(values))]
    start = space.indices(np.vstack([solved, space.random(population, rng)])[:population])
    algorithm = NSGA3(
        _directions(population),
        pop_size=population,
        sampling=start,
        crossover=SBX(eta=_SPREAD, vtype=float, repair=RoundingRepair()),
        mutation=PM(eta=_SPREAD, vtype=float, repair=RoundingRepair()),
    )
    with np.errstate(all="ignore"):  # a quantity that never varies has no scale
        ending = minimize(
            _CatalogueProblem(space, predict),
            algorithm,
            ("n_gen", generations),
            seed=int(rng.integers(2**31)),
            copy_algorithm=False,
        )
    indices, objectives = ending.pop.get("X", "F")
    return space.values(indices[non_dominated(objectives)].astype(int))


def _directions(population: int) -> Floats:
    """The finest even lattice of reference directions that the population can fill."""
    partitions = 1
    while math.comb(partitions + len(OBJECTIVES), len(OBJECTIVES) - 1) <= population:
        partitions += 1
    return get_reference_directions("das-dennis", len(OBJECTIVES), n_partitions=partitions)


class _CatalogueProblem(Problem):
    def __init__(self, space: Space, predict: BatchFunction) -> None:
        sizes = space.sizes
        super().__init__(n_var=len(sizes), n_obj=len(OBJECTIVES), xl=0, xu=sizes - 1, vtype=int)
        self._space, self._predict = space, predict

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self._predict(self._space.values(x.astype(int)))


def infill_gains(among: Floats, covered: Floats) -> Floats:
    """Return the paper's Delta: how much solving each design would tell about the others.

    `among` (n, n) is the covariance between the unsolved designs, and `covered` (n,) the largest
    that each has with a solved one.
    """
    increase = np.maximum(among - covered, 0)
    np.fill_diagonal(increase, 0)
    return increase.sum(axis=1) / np.maximum(covered.sum() - covered, 1e-12 * among.max() + 1e-300)


def pick_infill(among: Floats, with_solved: Floats, count: int) -> tuple[Ints, Floats]:
    """Pick designs one by one, each then counting as solved. Return them and their gains."""
    left = np.arange(len(among))
    covered = with_solved.max(axis=1)
    picks, gains = [], []
    for _ in range(min(count, len(among))):
        delta = infill_gains(among[np.ix_(left, left)], covered[left])
        pick = left[delta.argmax()]
        picks.append(pick)
        gains.append(delta.max())
        covered = np.maximum(covered, among[pick])
        left = left[left != pick]
    return np.array(picks, int), np.array(gains)
