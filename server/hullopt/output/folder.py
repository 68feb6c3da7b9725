"""The files that a run leaves in its folder."""

from dataclasses import replace
from pathlib import Path

from bdf_tools.scantlings import Scantlings
from bdf_tools.writing import Written, write_scantlings
from hullopt.files import Outputs, WrittenFiles, write_text
from hullopt.output.fields import mesh_fields
from hullopt.output.members import NamedMembers
from hullopt.output.refined_study import refined_study
from hullopt.output.report import GRID, PAGE, PLANS, draft_report
from hullopt.output.result import run_result
from hullopt.output.tables import (
    BILL,
    FRONT,
    OPTIONAL_TABLES,
    write_front,
    write_reason_tables,
    write_tables,
)
from hullopt.published.assessment import Assessment
from hullopt.published.predictor import predictor_path, save_predictor
from hullopt.runs.evaluator import Solved
from hullopt.runs.run import Run
from hullopt.store.fields import write_fields
from hullopt.store.result import Result, write_result
from hullopt.store.solves import digest
from hullopt.study.sheet import PLATES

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
            result = run_result(run, analysis, written, assessment, stop_reason)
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
    """Migrate a folder that has no record of written files. Its store knows its refined study."""
    record, study = WrittenFiles(out), out / STUDY
    if not record.allows(predictor_path(out)):
        record.adopt([predictor_path(out)])
    if study.is_file() and study not in record:
        if run.evaluator.store.recall(digest(study.read_bytes())) is None:
            record.add({study: "edited"})
        else:
            record.adopt([study])


def _write_study(run: Run, result: Result, written: Written, outputs: Outputs) -> None:
    problem, properties = run.problem, [p.properties for p in result.parameters]
    node, out = result.model.deflection_node, outputs.folder
    patches = problem.space.patch_of_shell
    text = refined_study(
        problem.study, run.refinements.current, properties, patches, node, out, written
    )
    write_text(outputs.draft / STUDY, text)
    for source, name in problem.study.settings.catalogue_copies.items():
        outputs.stage(out / name).write_bytes((problem.study.path.parent / source).read_bytes())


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
