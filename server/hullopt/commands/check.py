"""Check a study's deck as it stands, without optimizing it."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bdf_tools.solution import Solution
from hullopt.errors import InputError, SolveError
from hullopt.files import Outputs, protect_inputs, require_writable
from hullopt.output.fields import mesh_fields
from hullopt.output.report import write_page, write_vtu
from hullopt.output.summary import bar_warnings, study_warnings, summarize
from hullopt.output.verdict import judge
from hullopt.problem.eigenvalues import LowestMode
from hullopt.problem.goal import Goal
from hullopt.problem.plausibility import review_start, review_study
from hullopt.problem.problem import Problem
from hullopt.runs.eigenvalues import EigenSolver
from hullopt.solvers import open_runner
from hullopt.store.result import CheckResult
from hullopt.study.study import load_study

if TYPE_CHECKING:
    from bdf_tools.op2 import Op2Source


def check(
    study: str | os.PathLike[str],
    *,
    op2: "Op2Source | None" = None,
    report: str | os.PathLike[str] | None = None,
) -> CheckResult:
    """Solve the study's deck once, or read `op2`. `report` names a page to write, with a .vtu."""
    if report is not None:
        if Path(report).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{report}: the report is a web page. End its name with .html.")
        require_writable(Path(report), "a report of hullopt's", _is_report)
    loaded = load_study(Path(study))
    op2_paths = []
    if op2 is not None:
        from bdf_tools.op2 import op2_files, read_solution  # pyNastran's OP2 is slow to load

        op2_paths = op2_files(op2)
    if report is not None:
        pages = [Path(report), Path(report).with_suffix(".vtu")]
        protect_inputs(pages, [*loaded.files, *op2_paths])
    findings, problem = review_study(loaded), Problem.of_study(loaded)
    shells = problem.study.deck.shells
    warnings: list[str] = []
    if op2 is None:
        solution, solver, modes = _solve(problem, warnings.append)
    else:
        solution = read_solution(problem.study.deck, op2, problem.checks.counted)
        solver = f"results from {op2_paths[0].name if op2_paths else 'an OP2 object'}"
        # The user's own OP2 may lack the beams' forces. The coverage then says so.
        problem = replace(problem, checks=replace(problem.checks, requires_forces=False))
        modes = _modes(EigenSolver(problem, None, warnings.append), problem)
    analysis = problem.check(
        problem.study.deck.scantlings, solution.stress, solution.beam_forces, solution.displacement
    )
    analysis = replace(analysis, modes=modes)
    goal, parameters = Goal(problem, analysis), problem.space.parameters
    findings += review_start(goal)
    result = CheckResult(
        **dict(goal.quantities(analysis)),
        **summarize(goal, analysis, parameters, shells.property_ids),
        solver=solver,
        warnings=[
            *(finding.message for finding in findings),
            *study_warnings(problem),
            *bar_warnings(problem, analysis),
            *warnings,
        ],
    )
    result = result.model_copy(update={"verdict": judge(result, implausible=bool(findings))})
    if report is not None:
        fields = mesh_fields(problem, parameters, [(shells.property_ids, analysis)])
        with Outputs(Path(report)) as outputs:
            page = outputs.stage(Path(report))
            write_page(result, fields, page)
            write_vtu(result, fields, page.with_suffix(".vtu"))
    return result


def _is_report(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.search(rb"<title>.*: hullopt \w+</title>", file.read(4096)))


def _solve(
    problem: Problem, warn: Callable[[str], None]
) -> tuple[Solution, str, dict[str, LowestMode]]:
    study, scratch, outcome = problem.study, Path(tempfile.mkdtemp(prefix="hullopt-")), None
    try:
        with closing(
            open_runner(study.deck, study.settings.solver, study.path.parent, scratch)
        ) as runner:
            eigen_solver = EigenSolver(problem, runner, warn)
            [(_, outcome)] = runner.solve([study.deck.scantlings], None)
            if isinstance(outcome, SolveError):
                raise outcome
            return outcome, runner.description, _modes(eigen_solver, problem)
    finally:
        if not isinstance(outcome, SolveError):  # its message points to the files of the attempt
            shutil.rmtree(scratch, ignore_errors=True)


def _modes(eigen_solver: EigenSolver, problem: Problem) -> dict[str, LowestMode]:
    with closing(eigen_solver.runner):
        return eigen_solver.of_start(problem.study.deck.scantlings)
