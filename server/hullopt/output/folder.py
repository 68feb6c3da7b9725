"""Build the Result of a run from its solves, and write it and the other files of its folder."""

from dataclasses import replace
from pathlib import Path

from bdf_tools.scantlings import Scantlings
from bdf_tools.writing import Written, write_scantlings
from hullopt.files import Outputs, WrittenFiles, write_text
from hullopt.output.fields import mesh_fields
from hullopt.output.members import NamedMembers
from hullopt.output.refined_study import refined_study
from hullopt.output.report import GRID, PAGE, PLANS, draft_report
from hullopt.output.summary import bar_warnings, summarize
from hullopt.output.tables import (
    BILL,
    FRONT,
    OPTIONAL_TABLES,
    write_front,
    write_reason_tables,
    write_tables,
)
from hullopt.output.verdict import judge
from hullopt.problem.problem import Analysis
from hullopt.problem.quantities import Quantities
from hullopt.published.assessment import Assessment
from hullopt.published.predictor import predictor_path, save_predictor
from hullopt.runs.evaluator import Solved
from hullopt.runs.run import Run
from hullopt.solvers import low_fidelity_identity
from hullopt.store.fields import write_fields
from hullopt.store.result import HistoryEntry, Refinement, Result, write_result
from hullopt.store.solves import digest
from hullopt.study.sheet import PLATES
from hullopt.wording import counted, usage_text

DECK, STUDY = "optimized.bdf", "refined.toml"
OUTPUTS = (
    DECK,
    STUDY,
    PLATES,
    BILL,
    *OPTIONAL_TABLES,
    FRONT,
    "result.json",
    "fields.npz",
    PAGE,
    GRID,
    PLANS,
)
_FAR_OVER = 1.25  # a usage that local reinforcement is unlikely to cure


def write_outputs(
    run: Run, best: Solved, assessment: Assessment, stop_reason: str, out: Path
) -> Result:
    """Write a run's files into a draft folder, and then move them all to `out` together."""
    clock, problem = run.budget.clock, run.problem
    with Outputs(out / "result.json", run.reporter.warn) as outputs:
        draft = outputs.draft
        with clock.stage("writing"):
            _adopt_unrecorded_files(run, out)
            analysis = run.evaluator.analysis(best.key, to_report=True)
            written = _write_deck(run, analysis.scantlings, outputs)
            members, parameters = NamedMembers(problem, analysis), run.refinements.current
            result = _build_result(run, analysis, written, assessment, stop_reason)
            tables = write_tables(draft, problem, parameters, members, written, result.bill)
            result = result.model_copy(update={"tables": tables})
            write_front(draft, result)
            _write_study(run, result, written, outputs)
            start = problem.study.deck.shells.property_ids, run.evaluator.goal.start
            fields = mesh_fields(problem, parameters, [start, (written.property_ids, analysis)])
            if reasons := assessment.reasons:
                write_reason_tables(draft, problem, parameters, members, result, reasons)
                row = problem.space.rows.of_beam + 1 if problem.space.rows else None
                fields = replace(fields, reasons=reasons.packed(), beam_row=row)
            write_fields(draft, fields)
            _write_predictor(run, assessment, result, draft)
            for outdated in (predictor_path(out), *(out / name for name in OPTIONAL_TABLES)):
                outputs.discard(outdated)
            write_result(draft, result)
        with clock.stage("report"):
            draft_report(draft)
        warnings = [*result.warnings, *outputs.notices()]
        result = result.model_copy(update={"seconds": clock.seconds, "warnings": warnings})
        write_result(draft, result)
    return result


def _adopt_unrecorded_files(run: Run, out: Path) -> None:
    """Migrate a folder that has no record of written files.

    Its refined.toml counts as edited by the user, unless the store holds that text's digest.
    """
    record, study = WrittenFiles(out), out / STUDY
    if not record.allows(predictor_path(out)):
        record.adopt([predictor_path(out)])
    if study.is_file() and study not in record:
        if run.evaluator.store.recall(digest(study.read_bytes())) is None:
            record.add({study: "edited"})
        else:
            record.adopt([study])


def _write_study(run: Run, result: Result, written: Written, outputs: Outputs) -> None:
    study, patches, out = run.problem.study, run.problem.space.patch_of_shell, outputs.folder
    text = refined_study(study, result, run.refinements.current, patches, out, written)
    write_text(outputs.draft / STUDY, text)
    for source, name in study.settings.catalogue_copies.items():
        outputs.stage(out / name).write_bytes((study.path.parent / source).read_bytes())


def _write_deck(run: Run, scantlings: Scantlings, outputs: Outputs) -> Written:
    space, parameters = run.problem.space, run.refinements.current
    owner, path = space.parameter_of_shell(parameters), outputs.folder / DECK
    written = write_scantlings(space.deck, scantlings, path, owner, parameters.names, outputs)
    for note in written.notes:
        run.reporter.warn(note)
    return written


def _write_predictor(run: Run, assessment: Assessment, result: Result, draft: Path) -> None:
    best = {p.name: p.thickness for p in result.parameters if p.thickness is not None}
    has_bars = len(run.problem.study.deck.bars)  # a surrogate's counts leave them out
    if assessment.surrogate and not has_bars and len(best) == len(result.parameters):
        save_predictor(draft, assessment.surrogate, run.evaluator.goal, best)


def _build_result(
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
    steering = evaluator.store.of_solver(low_fidelity_identity(run.problem.study.deck))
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
