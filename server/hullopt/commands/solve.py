"""One analysis of a deck with the built-in solver."""

import os
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from bdf_tools import read_deck
from bdf_tools.reading import DeckSource
from bdf_tools.solution import Solution
from hullopt.errors import InputError
from hullopt.fem import StaticSolver
from hullopt.files import protect_inputs
from hullopt.store.npz import require_npz_writable, write_npz


def solve(deck: DeckSource, out: str | os.PathLike[str], *, buckling: bool = False) -> Solution:
    """Solve a deck as it stands, and write its displacements and stresses to the file `out`.

    With `buckling`, or for a deck with buckling subcases, the lowest elastic modes are added.
    """
    out = Path(out)
    if out.is_dir():
        raise InputError(f"{out} is a folder. Name a file, such as {out / 'results.npz'}.")
    model = read_deck(deck)
    protect_inputs([out], model.files)
    require_npz_writable(out)
    with closing(StaticSolver(model)) as solver:
        analysis = solver.analyse(model.scantlings)
        solution, modal = analysis.solution, {}
        if buckling or any(subcase.prestress for subcase in model.subcases):
            modes = analysis.buckling()
            solution = replace(solution, buckling_factor=modes.factors[:, 0])
            modal = {
                "buckling_factor": modes.factors[:, 0],
                "mode_factor": modes.factors,
                "mode_shape": modes.shapes,
                "mode_plate_share": modes.plate_share,
            }
    write_npz(
        out,
        model,
        solution.subcases,
        solution.displacement,
        solution.stress.membrane,
        beam_forces=solution.beam_forces,
        others=modal,
    )
    return solution
