"""The result of a run, gathered from its parts."""

from dataclasses import replace

from bdf_tools.writing import Written
from hullopt.output.summary import bar_warnings, summarize
from hullopt.output.verdict import judge
from hullopt.problem.problem import Analysis
from hullopt.problem.quantities import Quantities
from hullopt.published.assessment import Assessment
from hullopt.runs.run import Run
from hullopt.solvers import steering_identity
from hullopt.store.result import HistoryEntry, Refinement, Result
from hullopt.wording import counted, usage_text

_FAR_OVER = 1.25  # a usage that local reinforcement is unlikely to cure


def run_result(
    run: Run, best: Analysis, written: Written, assessment: Assessment, stop_reason: str
) -> Result:
    evaluator, search = run.evaluator, run.budget.search
    entries, counts = evaluator.store.entries(), run.refinements.counts()
    position = {entry.key: number for number, entry in enumerate(entries, start=1)}
    reported = evaluator.store.key(replace(best.scantlings, bars=None))
    shown = {
        key: solved if key == reported else evaluator.as_drawn(solved)
        for key, solved in evaluator.solved.items()
    }
    history = [
        HistoryEntry(
            **dict(solved.quantities),
            solve=position[entry.key],
            phase=entry.phase,
            parameters=counts[entry.key],
            feasible=solved.feasible and not solved.objection,
        )
        for entry in entries
        if (solved := shown.get(entry.key))
    ]
    steering = evaluator.store.of_solver(steering_identity(run.problem.study.deck))
    # The first solve may be of a design that the study allows, and then has its grades and bars.
    initial, quantities = map(evaluator.goal.quantities, (evaluator.goal.start, best))
    _warn_of_severity(run, initial, quantities)
    for warning in bar_warnings(run.problem, best):
        run.reporter.warn(warning)
    result = Result(
        **summarize(
            evaluator.goal, best, run.refinements.current, written.property_ids, assessment.savings
        ),
        solver=evaluator.runner.description,
        warnings=run.reporter.warnings,
        solves=run.budget.solves,
        failed_solves=sum(entry.failure is not None for entry in entries),
        reused_solves=len(entries) - run.budget.solves,
        strategy=search.strategy,
        seed=search.seed,
        stop_reason=stop_reason,
        initial=initial,
        initial_feasible=evaluator.goal.feasible(initial),
        best=quantities,
        ancestry=run.refinements.current.ancestry,
        history=history,
        refinements=[
            Refinement(after_solve=position[key], parameters=count)
            for key, count in run.refinements.changes()
        ],
        front=assessment.front,
        trust=assessment.trust,
        budget_estimates=assessment.budget_estimates,
        steering_solves=len(steering.entries()),
        relaxed_mass=None if run.problem.minimizes_cost else assessment.relaxed,
        relaxed_cost=assessment.relaxed if run.problem.minimizes_cost else None,
        thickness_only=written.is_same_model,
        seconds=run.budget.clock.seconds,
    )
    verdict = judge(result, implausible=run.reporter.implausible)
    return result.model_copy(update={"verdict": verdict})


def _warn_of_severity(run: Run, start: Quantities, best: Quantities) -> None:
    """Warn of high or rising usages, which a limit on the count of failures does not bound."""
    limits = run.problem.study.settings.limits
    if limits.usage or limits.no_worse:
        return
    before, after = start.worst_usage or 0, best.worst_usage or 0
    if after > max(before, 1) and usage_text(after) != usage_text(before):
        fault = f"The worst usage rose from {usage_text(before)} to {usage_text(after)}."
    elif after > _FAR_OVER:
        fault = f"The worst usage is {usage_text(after)}, far over 1."
    elif best.worsened:
        fault = f"The usage of {counted(best.worsened, 'member')} rose, and is over 1."
    else:
        return
    run.reporter.warn(
        f"{fault} The study does not limit how far a member may fail. "
        "Add no_worse = true or usage = 1 to [limits]."
    )
