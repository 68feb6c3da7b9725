"""Solving one design of a run's Pareto front, and writing its deck."""

import os
from pathlib import Path

import numpy as np

from bdf_tools.scantlings import Scantlings
from bdf_tools.writing import write_scantlings
from hullopt.errors import InputError
from hullopt.files import Outputs
from hullopt.output.folder import STUDY
from hullopt.output.members import NamedMembers
from hullopt.output.summary import limit_results
from hullopt.output.tables import FRONT, write_bars
from hullopt.output.verdict import judge_design, verdict_of
from hullopt.runs.run import open_run
from hullopt.store.fields import read_fields
from hullopt.store.result import Picked, read_result
from hullopt.study.sheet import BARS
from hullopt.study.study import load_study


def pick(
    folder: str | os.PathLike[str], point: int, out: str | os.PathLike[str] | None = None
) -> Picked:
    """Solve a point of the run's pareto.csv, unless it has been, and write its deck to `out`.

    It has the profiles of the best design, and its own grades and bars.
    """
    folder = Path(folder)
    result, fields = read_result(folder), read_fields(folder)
    if not 1 <= point <= len(result.front):
        raise InputError(f"{folder / FRONT} has no point {point}. Give one from its first column.")
    if out is not None and Path(out).exists():
        raise InputError(f"{out} exists, and is not overwritten. Give --out a new name.")
    values = np.array(result.front[point - 1].thicknesses)
    study = load_study(folder / STUDY)
    owner = fields.parameter
    scantlings = Scantlings(np.where(owner >= 0, values[owner], study.deck.shells.thickness))
    # The store holds the run's own start, which limits such as no_worse refer to. A deck with new
    # profiles or grades is another model, so it has its own store, and is its own start.
    same_model = result.thickness_only or study.settings.earlier_solves is not None
    first = Scantlings(fields.thickness[0]) if same_model else study.deck.scantlings
    with open_run(study, folder if same_model else folder / "store" / "picks") as run:
        run.reporter.enter("pick")
        start = run.evaluator.begin(first)
        solved = run.evaluator.solve_or_raise(scantlings)
        members = NamedMembers(run.problem, run.evaluator.analysis(solved.key))
    verdict = judge_design(
        solved.quantities,
        start.quantities if same_model else result.initial,
        limit_results(run.evaluator.goal, solved.quantities, {}),
        result.model.mass_unit,
        implausible=verdict_of(result).implausible,
    )
    deck = Path(out or folder / f"point-{point}.bdf")
    bars = deck.with_name(f"{deck.stem}-{BARS}") if len(members.bars) else None
    with Outputs(deck) as outputs:
        write_scantlings(study.deck, members.scantlings, deck, among=outputs)
        if bars:
            write_bars(outputs.stage(bars), run.problem, members)
    return Picked(
        **dict(solved.quantities), feasible=solved.feasible, deck=deck, verdict=verdict, bars=bars
    )
