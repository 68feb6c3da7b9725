"""The accuracy of a run's surrogate, and the Pareto front that the run reports."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.problem.design.design import Design
from hullopt.problem.objectives import OBJECTIVES, Penalization
from hullopt.problem.quantities import Quantities
from hullopt.published.multi_objective import non_dominated
from hullopt.published.predictor import UnfittedSurrogate
from hullopt.published.surrogate import FOLDS, Surrogate, cross_validate
from hullopt.published.surrogate_search import Explorer
from hullopt.runs.run import Run
from hullopt.store.reasons import Reasons
from hullopt.store.result import BudgetEstimate, FrontPoint, Trust
from hullopt.wording import LABELS, number

_LARGE_ERROR = 0.1  # of a limit's scale


class Point(NamedTuple):
    design: Design
    quantities: Quantities
    feasible: bool


@dataclass
class Assessment:
    """The results of a run besides its best design. A part is empty if the run was too short."""

    surrogate: Surrogate | UnfittedSurrogate | None = None
    trust: Trust | None = None
    savings: dict[str, float] = field(default_factory=dict)  # from relaxing each limit alone
    relaxed: float | None = None  # the objective, with every patch free to take any thickness
    budget_estimates: list[BudgetEstimate] = field(default_factory=list)
    front: list[FrontPoint] = field(default_factory=list)
    reasons: Reasons | None = None


def assess_by_surrogate(explorer: Explorer, assessment: Assessment) -> None:
    assessment.surrogate = surrogate = explorer.learner.surrogate()
    if predicted := _predicted_front(explorer, surrogate):
        assessment.front = pareto_front(explorer.run, predicted)
    if len(surrogate.solved) >= FOLDS:
        assessment.trust = _trust(explorer, surrogate)


def _predicted_front(explorer: Explorer, surrogate: Surrogate) -> list[Point]:
    """Return the designs of the last predicted front that the final parameters can represent."""
    if not explorer.front:
        return []
    searched, front = explorer.front
    parameters, goal = explorer.run.refinements.current, explorer.run.evaluator.goal
    designs = [*filter(parameters.expresses, map(searched.design, front))]
    if not designs:
        return []
    objectives = surrogate.predict(np.array([*map(parameters.values, designs)]))
    feasible = goal.penalization.feasible(objectives).tolist()
    return [
        Point(design, goal.with_gap(dict(zip(OBJECTIVES, own, strict=True))), within)
        for design, own, within in zip(designs, objectives.tolist(), feasible, strict=True)
    ]


def _trust(explorer: Explorer, surrogate: Surrogate) -> Trust:
    run, learner = explorer.run, explorer.learner

    def validate(rng: np.random.Generator) -> Floats:
        return cross_validate(learner.fitter(), learner.samples(), int(rng.integers(2**31)))

    errors = run.journal.recall_or("validation", validate)
    for warning in error_warnings(errors, run.evaluator.goal.penalization):
        run.reporter.warn(warning)
    subcases = run.problem.study.deck.subcases
    return Trust(
        solves=len(errors),
        rank=surrogate.rank,
        singular_values={
            f"subcase {subcase.id}, {name}": decay.tolist()
            for subcase, own in zip(subcases, surrogate.decay, strict=True)
            for name, decay in zip(surrogate.component_names, own, strict=True)
            if decay.any()
        },
        errors=dict(zip(OBJECTIVES, errors.T.tolist(), strict=True)),
    )


def error_warnings(errors: Floats, penalization: Penalization) -> list[str]:
    """Name the objectives whose cross-validation errors (n, 5) are large against their limits."""
    typical = np.median(np.abs(errors), axis=0)
    large = np.isfinite(penalization.limits) & (typical > _LARGE_ERROR * penalization.scales)
    return [
        f"{LABELS[OBJECTIVES[index]]}: the surrogate is typically off by "
        f"{number(typical[index], 3)}, against a limit of {number(penalization.limits[index])}. "
        "Treat its predictions as rough; the best design is solved, and is not affected."
        for index in np.flatnonzero(large)
    ]


def pareto_front(run: Run, predicted: list[Point]) -> list[FrontPoint]:
    """Return the solved points by mass, then the predicted ones.

    A prediction never pushes a solved design off the front.
    """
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
