"""Optimize a study, and write the best design and its reports into a folder."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from bdf_tools.beam_writing import refuse_if_tied
from bdf_tools.draft import Draft
from hullopt.auto.assessment import assess_locally
from hullopt.auto.sequence import Sizer
from hullopt.auto.strategy import Auto
from hullopt.commands.inputs import protect_run_inputs
from hullopt.errors import HulloptError, InputError
from hullopt.output.folder import write_outputs
from hullopt.output.summary import study_warnings
from hullopt.problem.plausibility import Finding, refuse_meaningless, review_start, review_study
from hullopt.problem.problem import Problem
from hullopt.published.assessment import Assessment, assess_by_surrogate, pareto_front
from hullopt.published.pipeline import Published
from hullopt.runs.budget import INTERRUPTED, Stop
from hullopt.runs.clock import Clock
from hullopt.runs.evaluator import Solved
from hullopt.runs.events import Listener, Progress
from hullopt.runs.resources import require_room
from hullopt.runs.run import Run, open_run
from hullopt.sizing.local_model import Topology
from hullopt.store.opening import take_over
from hullopt.store.result import Result
from hullopt.study.reading import read_settings, validate_table
from hullopt.study.settings import SearchSettings, Settings, Strategy
from hullopt.study.study import load_study


def run(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    strategy: Strategy | None = None,
    max_solves: int | None = None,
    seed: int | None = None,
    max_minutes: float | None = None,
    stop_after_front: bool = False,
    settings: Settings | None = None,
    on_progress: Listener | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Result:
    """Optimize a study and write the results into the folder `out`. The same call resumes.

    Arguments that are given override the study's [search] table, and `settings` the whole file.
    Ctrl-C, or `should_stop` turning true, ends the run with the best design so far written out.
    """
    clock, path, folder = Clock(), Path(study), Path(out)
    settings = settings or read_settings(path)
    overrides = {
        "strategy": strategy,
        "max_solves": max_solves,
        "seed": seed,
        "max_minutes": max_minutes,
    }
    given = settings.search.model_dump(exclude_unset=True)
    given |= {key: value for key, value in overrides.items() if value is not None}
    search = validate_table(SearchSettings, given, "The options")
    settings = settings.model_copy(update={"search": search})
    _refuse_surrogates(path, settings)
    listener = on_progress or (lambda _: None)
    listener(Progress("phase", "reading", "reading", 0, search.max_solves, None, False))
    with clock.stage("reading"):
        loaded = load_study(path, settings)
    protect_run_inputs(loaded.files, path, settings, folder)
    refuse_meaningless(findings := review_study(loaded))
    with open_run(loaded, folder, clock, listener, should_stop or (lambda: False)) as opened:
        _warn_of(findings, opened)
        _prepare(opened)
        return _optimize(opened, folder, stop_after_front=stop_after_front)


def _prepare(run: Run) -> None:
    study, store, reporter = run.problem.study, run.evaluator.store, run.reporter
    if study.deck.tied_to_pshells:
        _refuse_splits(run.problem)
    if study.stiffeners:  # now, and not when the result is written
        sized = run.problem.space.rows.of_beam >= 0
        refuse_if_tied(Draft(study.deck), study.deck.beams.property_ids[sized])
    for warning in study_warnings(run.problem):
        reporter.warn(warning)
    if study.settings.earlier_solves is not None:
        _take_over(run, study.path.parent / study.settings.earlier_solves)
    if outdated := store.count_other_editions():
        reporter.warn(
            f"{outdated} stored solves are from a release that gives this deck another answer. "
            "They are kept, but not used."
        )
    if run.problem.checks.needs_beam_forces and (lacking := store.pass_over_forceless()):
        reporter.warn(
            f"{lacking} stored solves have no beam forces, which this study checks. "
            "They are kept, but not used."
        )
    if stored := len(store.entries()):
        reporter.tell("note", f"Going on from {stored} stored solves.")
    patches = int(run.problem.space.patch_of_shell.max()) + 1
    reporter.tell("note", require_room(study, store.folder, stored, patches))


def _take_over(run: Run, earlier: Path) -> None:
    if not (earlier / "store" / "index.sqlite").is_file():
        run.reporter.warn(f"earlier_solves: there are none in {earlier}, so none is reused.")
    elif (count := take_over(run.evaluator.store, earlier / "store")) is None:
        run.reporter.warn(
            f"earlier_solves: those in {earlier} are of another model or solver, so none is reused."
        )
    elif count:
        run.reporter.tell("note", f"Took over {count} solves from {earlier}.")


def _refuse_surrogates(path: Path, settings: Settings) -> None:
    search, keys = settings.search, settings.beyond_thickness
    if keys and (search.strategy == "published" or search.explore):
        asked = 'strategy "published"' if search.strategy == "published" else "search.explore"
        raise InputError(
            f"{path.name}: {asked} chooses thicknesses alone, for the least mass, "
            f"so it cannot take {' or '.join(keys)}. Remove {'them' if keys[1:] else 'that'}, or "
            'use strategy "auto" without explore.'
        )


def _refuse_splits(problem: Problem) -> None:
    """Refuse, before any solve, patches that would split a PSHELL to which other cards refer."""
    study = problem.study
    pairs = np.column_stack([study.deck.shells.property_ids, problem.space.patch_of_shell])
    if len(np.unique(pairs, axis=0)) > len(np.unique(pairs[:, 0])):
        tie = study.deck.tied_to_pshells[0]
        raise InputError(
            f"{tie.place}: {tie.card} selects shells by property id, so no PSHELL can be split. "
            'Make it list elements, or select whole PSHELLs and set [patches] by = "property".'
        )


def _optimize(run: Run, out: Path, *, stop_after_front: bool) -> Result:
    strategy = Published(run) if run.budget.search.strategy == "published" else Auto(run)
    try:
        run.begin()
    except (Stop, KeyboardInterrupt):
        raise HulloptError("It was stopped before the first solve ended.") from None
    _review_start(run)
    failure = None
    try:
        run.take_in_earlier()
        reason = strategy.search(stop_after_front=stop_after_front)
    except Stop as stop:
        reason = str(stop)
    except KeyboardInterrupt:
        reason = INTERRUPTED
    except Exception as error:  # raised again below, once the best design is safe
        reason, failure = f"It failed: {error}", error

    best = run.settle()
    assessment = Assessment(front=pareto_front(run, []))
    if reason != INTERRUPTED and not failure and best.design is not None:
        run.reporter.enter("assessment")
        try:
            _assess(run, strategy, best, assessment)
        except KeyboardInterrupt:
            reason = INTERRUPTED
        except (MemoryError, np.linalg.LinAlgError) as error:
            run.reporter.warn(f"The estimates could not be made: {error!r}. The design stands.")
    run.close_solvers()
    run.reporter.enter("writing")
    result = write_outputs(run, best, assessment, reason, out)
    if failure:
        raise failure
    return result


def _assess(run: Run, strategy: Auto | Published, best: Solved, assessment: Assessment) -> None:
    if isinstance(strategy, Auto):
        topology, find = strategy.topology, strategy.sensitivities
    else:
        topology = Topology(run.problem)
        find = Sizer(run, run.evaluator, topology).sensitivities
    assess_locally(run, best, topology, partial(find, best), assessment)
    if isinstance(strategy, Published) or strategy.has_explored:
        run.close_solvers()  # their memory is of more use to the surrogate
        assess_by_surrogate(strategy.explorer, assessment)


def _review_start(run: Run) -> None:
    goal = run.evaluator.goal
    refuse_meaningless(findings := review_start(goal))
    _warn_of(findings, run)
    if not goal.bounded:
        run.reporter.warn(
            "The study sets no [limits], so yielding plates are no obstacle to thinning."
        )


def _warn_of(findings: list[Finding], run: Run) -> None:
    for finding in findings:
        run.reporter.warn(finding.message)
        run.reporter.implausible = True
