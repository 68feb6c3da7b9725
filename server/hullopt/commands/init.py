"""A first study for a deck, with limits taken from one solve of it."""

import os
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bdf_tools import DeckError, read_deck
from bdf_tools.model import Deck
from bdf_tools.reading import DeckSource
from bdf_tools.solution import Solution
from bdf_tools.working_copy import require_statics
from hullopt.errors import HulloptError, InputError
from hullopt.fem import StaticSolver
from hullopt.files import Outputs, write_text
from hullopt.problem.design.rows import sizable_beams
from hullopt.problem.goal import Goal
from hullopt.problem.plausibility.loads import find_other_axis, response_findings, unloaded_findings
from hullopt.problem.plausibility.numbers import unit_findings
from hullopt.problem.problem import Problem
from hullopt.structure.recognition import recognize_deck
from hullopt.study.drafting.guesses import Guesses, Vertical, draft_study
from hullopt.study.drafting.stiffeners import ProposedStiffeners, propose_stiffeners
from hullopt.study.drafting.text import Baseline, study_text
from hullopt.study.lumping import stiffeners_per_beam
from hullopt.study.outfit import separate_outfit
from hullopt.study.reading import parse_settings
from hullopt.study.study import Study

# Under loads in the plane of a flat model, a vertical deflection of this share is rounding error.
_IN_PLANE = 1e-3


@dataclass(frozen=True)
class Drafted:
    path: Path
    units: str
    parameters: tuple[str, ...]
    warnings: tuple[str, ...]
    stiffeners: tuple[str, ...] = ()  # the names of the groups


def init_study(
    deck: DeckSource, out: str | os.PathLike[str] | None = None, *, solve: bool = True
) -> Drafted:
    """Write a commented study to `out`, by default study.toml beside the deck.

    With `solve`, the limits ask for a design no worse than the deck as it stands.

    A study names a file, so a BDF object is saved beside it, as study.bdf for study.toml. The
    default folder is then the working one.
    """
    path = Path(deck) if isinstance(deck, str | os.PathLike) else None
    out = Path(path.parent if path else "", "study.toml") if out is None else Path(out)
    saved = [] if path else [out.with_name(f"{out.name.removesuffix('.toml')}.bdf")]
    for taken in filter(Path.exists, [out, *saved]):
        raise InputError(f"{taken} already exists. Give --out the name of a new file.")
    model = replace(read_deck(deck), path=path or saved[0])
    require_statics(model)  # no solver could run the study
    draft = draft_study(model, out)  # first, as it refuses a deck with nothing to size
    solution, failures = _solve(model) if solve and not model.unsolvable else (None, [])
    translation = solution.displacement[..., :3] if solution else None
    other = find_other_axis(model, "xyz".index(draft.vertical.name), translation)
    if other and other.may_be_up:
        draft = draft_study(model, out, Vertical(other.name, other.evidence))
    draft = replace(draft, stiffeners=_propose_stiffeners(draft))
    findings, baseline = list(unloaded_findings(model)), None
    if solution:
        try:
            goal = _goal(draft, solution)
            findings += response_findings(model, draft.units, goal.start)
            baseline = _baseline(goal)
        except HulloptError as error:
            failures.append(f"The deck could not be checked: {error}")
    if draft.units_are_sure:  # otherwise it has a warning on them
        findings += unit_findings(model, draft.units)
    warnings = [*draft.warnings, *failures, *(finding.message for finding in findings)]
    with Outputs(out, recorded=False) as outputs:
        for copy in saved:
            outputs.stage(copy).write_bytes(model.text.files[0].data)
        write_text(outputs.stage(out), study_text(draft, baseline))
    names = tuple(group.name for group in draft.groups)
    groups = tuple(group.name for group in draft.stiffeners)
    return Drafted(out, draft.units.name, names, tuple(warnings), groups)


def _propose_stiffeners(draft: Guesses) -> tuple[ProposedStiffeners, ...]:
    """Propose groups of beams to size, except beams that lump an unknown number of stiffeners."""
    deck, lumps = draft.deck, draft.lumps
    if not len(deck.beams.ids):
        return ()
    per_beam = stiffeners_per_beam(deck, {str(p.property_id): p.count for p in lumps if p.named})
    structure = recognize_deck(deck, "xyz".index(draft.vertical.name), per_beam)
    stiffeners, pillars, lumped = sizable_beams(structure)
    stiffeners &= ~np.isin(deck.beams.property_ids, [p.property_id for p in lumps if not p.named])
    return tuple(propose_stiffeners(deck, draft.units, stiffeners, pillars, lumped))


def _solve(deck: Deck) -> tuple[Solution | None, list[str]]:
    """Return the solution, or the warning that there is none."""
    try:
        with closing(StaticSolver(deck)) as solver:
            return solver.solve(deck.scantlings), []
    except (HulloptError, DeckError) as error:
        return None, [f"The deck did not solve: {error}"]


def _goal(draft: Guesses, solution: Solution) -> Goal:
    settings = parse_settings(study_text(draft), draft.path.name)
    owner = np.select([group.shells for group in draft.groups], range(len(draft.groups)), -1)
    deck = separate_outfit(draft.deck, draft.units)
    problem = Problem.of_study(Study(draft.path, settings, deck, draft.units, owner))
    analysis = problem.check(
        draft.deck.scantlings, solution.stress, solution.beam_forces, solution.displacement
    )
    return Goal(problem, analysis)


def _baseline(goal: Goal) -> Baseline:
    found = goal.quantities(goal.start)
    moves = found.deflection > _IN_PLANE * np.abs(goal.start.translation).max()
    return Baseline(found.yielded, found.buckled, found.deflection if moves else 0)
