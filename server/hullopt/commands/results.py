"""Convert the OP2 file of a Nastran run into arrays in an .npz file."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bdf_tools import read_deck
from bdf_tools.op2 import Op2Source, op2_files, read_results
from bdf_tools.reading import DeckSource
from hullopt.errors import InputError
from hullopt.files import protect_inputs
from hullopt.store.npz import require_npz_writable, write_npz


@dataclass(frozen=True)
class Converted:
    """How much of the deck the OP2 has results for."""

    subcases: int
    nodes: int
    shells: int
    deck_subcases: int
    deck_nodes: int
    deck_shells: int
    beams: int = 0
    deck_beams: int = 0
    closed: bool = True  # false if the OP2 lacks its closing mark, and so may lack results
    passed_over: tuple[str, ...] = ()  # faults in what the results do not need of the deck


def convert_results(deck: DeckSource, op2: Op2Source, out: str | os.PathLike[str]) -> Converted:
    """Write what the OP2 holds of displacements, membrane stresses and beam forces."""
    out = Path(out)
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give --out a file name, such as results.npz.")
    model = read_deck(deck, purpose="results")
    protect_inputs([out], [*op2_files(op2), *model.files])
    require_npz_writable(out)
    results = read_results(model, op2)
    moved = np.isfinite(results.displacement).all(axis=2)
    stressed = np.isfinite(results.stress.membrane).all(axis=2)
    forces = results.beam_forces
    forced = np.isfinite(forces).all(axis=(2, 3)) if forces is not None else moved[:, :0]
    rows = moved.any(axis=1) | stressed.any(axis=1) | forced.any(axis=1)
    nodes, shells = moved.any(axis=0), stressed.any(axis=0)
    displacement = results.displacement[rows] if nodes.any() else None
    membrane, forces = results.stress.membrane[rows], None if forces is None else forces[rows]
    write_npz(out, model, results.subcases[rows], displacement, membrane, shells, forces)
    return Converted(
        subcases=int(rows.sum()),
        nodes=int(nodes.sum()),
        shells=int(shells.sum()),
        deck_subcases=len(rows),
        deck_nodes=len(nodes),
        deck_shells=len(shells),
        beams=int(forced.any(axis=0).sum()),
        deck_beams=len(model.beams.ids),
        closed=results.closed,
        passed_over=model.faults,
    )
