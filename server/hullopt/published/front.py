"""The Pareto front that a run reports: its solves, and predictions where they add to them."""

from typing import NamedTuple

import numpy as np

from hullopt.problem.design.design import Design
from hullopt.problem.objectives import OBJECTIVES
from hullopt.problem.quantities import Quantities
from hullopt.runs.run import Run
from hullopt.store.result import FrontPoint


class Point(NamedTuple):
    design: Design
    quantities: Quantities
    feasible: bool


def pareto_front(run: Run, predicted: list[Point]) -> list[FrontPoint]:
    """Return the solved points by mass, then the predicted ones.

    A prediction never pushes a solved design off the front.
    """
    from hullopt.published.search.pareto import non_dominated

    solves = [Point(design, s.quantities, s.feasible) for s, design in run.refinements.expressed()]
    # A point is given by its thicknesses, so it must have the profiles of the reported design.
    if (best := run.evaluator.best.design) and best.profile is not None:
        solves, predicted = (
            [point for point in points if np.all(point.design.profile == best.profile)]
            for points in (solves, predicted)
        )
    if not solves:
        return []
    known = {point.design.choice.tobytes() for point in solves}
    unsolved = {point.design.choice.tobytes(): point for point in predicted}
    points = solves + [point for key, point in unsolved.items() if key not in known]
    objectives = np.array([[getattr(p.quantities, name) for name in OBJECTIVES] for p in points])
    kept = np.union1d(non_dominated(objectives[: len(solves)]), non_dominated(objectives)).tolist()
    kept.sort(key=lambda index: (index >= len(solves), points[index].quantities.mass))
    return [
        FrontPoint(
            **dict(points[index].quantities),
            point=number,
            solved=index < len(solves),
            feasible=points[index].feasible,
            thicknesses=run.refinements.current.values(points[index].design).tolist(),
        )
        for number, index in enumerate(kept, start=1)
    ]
