"""The files that a run leaves in its folder."""

from dataclasses import replace
from pathlib import Path

from bdf_tools.scantlings import Scantlings
from bdf_tools.writing import Written, write_scantlings
from hullopt.files import Outputs, WrittenFiles, write_csv, write_text
from hullopt.output.members import NamedMembers
from hullopt.output.reason_tables import REASON_TABLES, write_reason_tables
from hullopt.output.refined_study import refined_study
from hullopt.output.report import GRID, PAGE, PLANS, draft_report
from hullopt.output.result import run_result
from hullopt.output.summary import shell_fields
from hullopt.output.tables import OPTIONAL_TABLES, write_tables
from hullopt.published.assessment import Assessment
from hullopt.published.predictor import predictor_path, save_predictor
from hullopt.runs.evaluator import Solved
from hullopt.runs.run import Run
from hullopt.store.fields import write_fields
from hullopt.store.result import RESULT_FORMAT, THICKNESS_FORMAT, Result, write_result
from hullopt.store.solves import digest
from hullopt.study.sheet import PLATES

DECK, STUDY, FRONT = "optimized.bdf", "refined.toml", "pareto.csv"
OUTPUTS = (
    DECK,
    STUDY,
    PLATES,
    *OPTIONAL_TABLES,
    *REASON_TABLES,
    FRONT,
    "result.json",
    "fields.npz",
    PAGE,
    GRID,
    PLANS,
)

# The thicknesses follow these, so a new column would move them.
_FRONT_COLUMNS = ("mass", "gap_percent", "yielded", "buckled", "deflection", "vcg")


def write_outputs(
    run: Run, best: Solved, assessment: Assessment, stop_reason: str, out: Path
) -> Result:
    """Put all the files in place together. Whatever is written into `draft` is one of them."""
    clock, problem = run.budget.clock, run.problem
    with Outputs(out / "result.json", run.reporter.warn) as outputs:
        draft = outputs.draft
        with clock.stage("writing"):
            _record_own_files(run, out)
            analysis = run.evaluator.analysis(best.key, to_report=True)
            written = _write_deck(run, analysis.scantlings, outputs)
            members, property_ids = NamedMembers(problem, analysis), written.property_ids
            tables = write_tables(draft, problem, run.refinements.current, members, written)
            version = RESULT_FORMAT if members.beyond_thickness else THICKNESS_FORMAT
            result = run_result(run, analysis, property_ids, assessment, stop_reason)
            result = result.model_copy(update={"format": version, "tables": tables})
            _write_front(result, draft)
            _write_study(run, result, written, outputs)
            start = problem.study.deck.shells.property_ids, run.evaluator.goal.start
            states = start, (property_ids, analysis)
            fields = shell_fields(problem, run.refinements.current, states)
            if reasons := assessment.reasons:
                write_reason_tables(
                    draft, problem, run.refinements.current, members, result, reasons
                )
                row = problem.space.rows.of_beam + 1 if problem.space.rows else None
                fields = replace(fields, reasons=reasons.packed(), beam_row=row)
            write_fields(draft, fields)
            _write_predictor(run, assessment, result, draft)
            optional = (out / name for name in (*OPTIONAL_TABLES, *REASON_TABLES))
            for outdated in (predictor_path(out), *optional):
                outputs.discard(outdated)
            write_result(draft, result)
        with clock.stage("report"):
            draft_report(draft)
        warnings = [*result.warnings, *outputs.notices()]
        result = result.model_copy(update={"seconds": clock.seconds, "warnings": warnings})
        write_result(draft, result)
    return result


def _record_own_files(run: Run, out: Path) -> None:
    """Version 0.1.0 kept no record, but its store knows the refined study that it wrote."""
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


def _write_front(result: Result, draft: Path) -> None:
    rows = (
        [p.point, "solved" if p.solved else "predicted", str(p.feasible).lower()]
        + [getattr(p, name) for name in _FRONT_COLUMNS]
        + p.thicknesses
        for p in result.front
    )
    names = (parameter.name for parameter in result.parameters)
    write_csv(draft / FRONT, ("point", "source", "feasible", *_FRONT_COLUMNS, *names), rows)


def _write_predictor(run: Run, assessment: Assessment, result: Result, draft: Path) -> None:
    best = {p.name: p.thickness for p in result.parameters if p.thickness is not None}
    has_bars = len(run.problem.study.deck.bars)  # which a surrogate's counts know nothing of
    if assessment.surrogate and not has_bars and len(best) == len(result.parameters):
        save_predictor(draft, assessment.surrogate, run.evaluator.goal, best)
