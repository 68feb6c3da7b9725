"""What the sensitivities add to a run's result: estimates, a predicted front and reasons."""

from collections.abc import Callable
from functools import cache
from itertools import zip_longest

import numpy as np
from pydantic import BaseModel

from hullopt.arrays import summed
from hullopt.problem.design.design import Design
from hullopt.problem.objectives import OBJECTIVES
from hullopt.published.assessment import Assessment, Point, pareto_front
from hullopt.published.predictor import UnfittedSurrogate
from hullopt.published.training import PowerLawLearner
from hullopt.runs.evaluator import Solved
from hullopt.runs.run import Run
from hullopt.sizing.estimates import Estimator, predict_front
from hullopt.sizing.formulation import MoveLimits
from hullopt.sizing.local_model import Approximation, Topology
from hullopt.sizing.reasons.finding import find_reasons
from hullopt.sizing.sensitivities import Sensitivities
from hullopt.store.reasons import Reasons
from hullopt.store.result import BudgetEstimate

_RADIUS = np.log(1.3)  # within which the local model is believed
_RECENT = 8  # solves from which the power of thickness is learnt


class _Findings(BaseModel):
    """The estimates around the best design, stored so that a repeated run needs no solve."""

    relaxed: float | None = None
    savings: dict[str, float] = {}
    by_budget: dict[int, float] = {}
    choices: list[list[int]]
    objectives: list[list[float]]
    within_rows: list[bool]
    costs: list[float] = []  # where cost is minimized
    flexibility: list[list[float]]


def assess_locally(
    run: Run,
    best: Solved,
    topology: Topology,
    sensitivities: Callable[[], Sensitivities],
    assessment: Assessment,
) -> None:
    """`sensitivities` gives those of the best design, or of one near it."""
    sensitivities = cache(sensitivities)

    def find(rng: np.random.Generator) -> np.ndarray:
        return np.array(_find(run, best, topology, sensitivities(), rng).model_dump_json().encode())

    found = _Findings.model_validate_json(run.journal.recall_or("estimates", find).item())
    goal, parameters = run.evaluator.goal, run.refinements.current
    present, name = goal.objective(best.quantities), run.budget.search.objective
    assessment.savings = {key: goal.in_own_unit(saving) for key, saving in found.savings.items()}
    if found.relaxed is not None:
        assessment.relaxed = goal.in_own_unit(present + found.relaxed)
    assessment.budget_estimates = [
        BudgetEstimate(
            parameters=count, **{f"estimated_{name}": goal.in_own_unit(present + change)}
        )
        for count, change in found.by_budget.items()
    ]
    points, profile = [], best.design.profile if best.design else None
    predictions = zip_longest(found.choices, found.objectives, found.within_rows, found.costs)
    for choice, own, within, cost in predictions:
        quantities = goal.with_gap(dict(zip(OBJECTIVES, own, strict=True), cost=cost))
        design = Design(np.array(choice)[parameters.of_patch], profile)
        points.append(Point(design, quantities, within and goal.feasible(quantities)))
    assessment.front = pareto_front(run, points)
    if not run.problem.study.settings.beyond_thickness:
        assessment.surrogate = _unfitted(run, np.array(found.flexibility))

    def explain(_: np.random.Generator) -> np.ndarray:
        assert best.design
        analysis = run.evaluator.analysis(best.key)
        return find_reasons(goal, topology, sensitivities(), analysis, best.design).packed()

    assessment.reasons = Reasons.unpacked(run.journal.recall_or("reasons", explain))


def _find(
    run: Run, best: Solved, topology: Topology, gradients: Sensitivities, rng: np.random.Generator
) -> _Findings:
    space, goal, parameters = run.problem.space, run.evaluator.goal, run.refinements.current
    analysis = goal.with_strongest_options(run.evaluator.analysis(best.key))
    thickness = space.mean(analysis.scantlings.thickness)
    window = MoveLimits.of(space, _RADIUS).window(space, thickness, len(space.parameters))
    model = Approximation(topology, gradients, analysis, window, goal.grading)
    estimator = Estimator(model, goal.bounded)
    node = run.problem.deflection_node(goal.start, analysis)
    front = predict_front(estimator.formulation, parameters, node, best.objectives, rng)

    # At the probe, a deflection of f / t has the derivative -f / t by log t.
    cases, probed = (
        np.arange(len(analysis.vertical)),
        run.problem.deflection_node(goal.start, goal.start),
    )
    slopes = gradients.of_deflection(cases, np.full(len(cases), probed))
    flexibility = [
        summed(parameters.of_patch, -own[: len(thickness)] * gradients.thickness).tolist()
        for own in slopes
    ]
    return _Findings(
        relaxed=estimator.relaxed if best.feasible else None,
        savings=estimator.savings() if best.feasible else {},
        by_budget=estimator.by_budget(len(parameters)) if best.feasible else {},
        choices=front.choices.tolist(),
        objectives=front.objectives.tolist(),
        within_rows=front.within_rows.tolist(),
        costs=[
            goal.in_own_unit(goal.objective(best.quantities) + estimator.formulation.mass_change(d))
            for d in (Design(choice[parameters.of_patch]) for choice in front.choices)
            if run.problem.minimizes_cost
        ],
        flexibility=flexibility,
    )


def _unfitted(run: Run, flexibility: np.ndarray) -> UnfittedSurrogate:
    learner, solves = PowerLawLearner(run), run.refinements.expressed()
    stems = {entry.key: entry.stem for entry in run.evaluator.store.entries()}
    return UnfittedSurrogate(
        structure=learner.basis(),
        values=np.array([run.refinements.current.values(design) for _, design in solves]),
        deflections=np.array([solved.deflections for solved, _ in solves]),
        objectives=np.array([solved.objectives for solved, _ in solves]),
        stems=np.array([stems[solved.key] for solved, _ in solves]),
        recent_stems=np.array([stems[key] for key in run.evaluator.solved][-_RECENT:]),
        flexibility=flexibility,
    )
