"""What a surrogate adds to a run's result: a predicted front, and how far it can be trusted."""

from dataclasses import dataclass, field

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.problem.objectives import OBJECTIVES, Penalization
from hullopt.published.exploring import Explorer
from hullopt.published.front import Point, pareto_front
from hullopt.published.predictor import UnfittedSurrogate
from hullopt.published.surrogate.model import Surrogate
from hullopt.published.surrogate.validation import FOLDS, cross_validate
from hullopt.store.reasons import Reasons
from hullopt.store.result import BudgetEstimate, FrontPoint, Trust
from hullopt.wording import LABELS, number

_LARGE_ERROR = 0.1  # of a limit's scale


@dataclass
class Assessment:
    """What a run can tell beyond its best design. A part is empty if the run was too short."""

    surrogate: Surrogate | UnfittedSurrogate | None = None
    trust: Trust | None = None
    savings: dict[str, float] = field(default_factory=dict)  # by easing each limit alone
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
    """The designs of the last front that the final parameters express."""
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
