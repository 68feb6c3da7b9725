"""An OP2's results in the order of the deck. Its loads and materials cannot be checked."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.beam_cuts import transfer_from_end_a
from bdf_tools.errors import DeckError
from bdf_tools.model import Deck
from bdf_tools.op2.decoding import (
    OP2,
    DisplacementBlock,
    ForceBlock,
    ResultMesh,
    StressBlock,
    content_of_file,
    content_of_object,
)
from bdf_tools.op2.tables import UNFINISHED, open_op2
from bdf_tools.solution import ShellStress, Solution

Op2Source: TypeAlias = str | os.PathLike[str] | OP2
# Relative to the largest value of its kind, and far above the rounding of an 8-column field.
_TOLERANCE = 1e-4
_THICKNESS_TOLERANCE = 2e-3


@dataclass(frozen=True)
class Results:
    """An OP2's results in the order of the deck, with NaN where it has none."""

    name: str  # of the OP2, for messages
    subcases: Ints
    displacement: Floats  # (n_subcases, n_nodes, 6), in the basic system
    stress: ShellStress
    closed: bool = True  # false if the file ends after a whole table, without its closing mark
    beam_forces: Floats | None = None  # as in Solution; None if it has none for the deck's beams


def op2_files(source: Op2Source) -> list[Path]:
    """Return the file of an OP2, or none for an object that was not read from one."""
    path = source.op2_filename if isinstance(source, OP2) else source
    return [Path(path)] if path else []


def read_results(
    deck: Deck, path: Op2Source, extra_subcases: Sequence[int] = (), *, span_loads: bool = True
) -> Results:
    """Read the deck's subcases, then `extra_subcases`. Refuse the OP2 of another model.

    `path` is a file or one of pyNastran's OP2 objects.
    Without `span_loads`, the solver got forces on the nodes in place of the deck's PLOAD1s.
    """
    if isinstance(path, OP2):
        op2 = content_of_object(path)
    else:
        with open_op2(Path(path)) as file:
            op2 = content_of_file(file)
    if not (op2.displacements or op2.stresses or op2.forces):
        raise _incomplete(
            op2.name,
            op2.closed,
            "holds no static displacements and no stresses of CQUAD4, CTRIA3, CQUADR or CTRIAR "
            "shells",
            "Run it with DISPLACEMENT(PLOT) = ALL and STRESS(PLOT) = ALL.",
        )
    subcases = [subcase.id for subcase in deck.subcases] + list(extra_subcases)
    matcher = Matcher(deck, op2.name, subcases)
    if op2.mesh:
        matcher.check_mesh(op2.mesh)
    results = Results(
        op2.name,
        np.array(subcases),
        _gather_displacements(deck, op2.displacements, matcher),
        _gather_stresses(deck, op2.stresses, matcher),
        op2.closed,
        _gather_forces(deck, op2.forces, matcher, span_loads),
    )
    _combine(deck, results)
    return results


def read_solution(deck: Deck, path: Op2Source, needed: Bools | None = None) -> Solution:
    """Read every subcase. Each must have displacements, and stresses of the `needed` shells.

    By default the plain shells are needed. Beam forces are passed on as far as it has them.
    """
    return require_complete(deck, read_results(deck, path), needed)


def require_complete(deck: Deck, results: Results, needed: Bools | None = None) -> Solution:
    """Refuse results that lack a node in use, or the stress of a `needed` plain shell."""
    shells = deck.shells
    needed = shells.plain if needed is None else needed & shells.plain
    # Some solvers leave out the nodes that no element uses.
    used = np.zeros(len(deck.nodes.ids), dtype=bool)
    used[shells.nodes[shells.nodes >= 0]] = used[deck.beams.nodes] = True
    for row, subcase in enumerate(results.subcases):
        no_stress = needed & ~np.isfinite(results.stress.membrane[row]).all(axis=1)
        no_displacement = used & ~np.isfinite(results.displacement[row]).all(axis=1)
        for ids, what, request in (
            (shells.ids[no_stress], "stresses of shell", "STRESS"),
            (deck.nodes.ids[no_displacement], "displacements of node", "DISPLACEMENT"),
        ):
            if len(ids):
                raise _incomplete(
                    results.name,
                    results.closed,
                    f"lacks the {what} {_some(ids)} in subcase {subcase}",
                    f"Run {deck.path.name} with {request}(PLOT) = ALL in every subcase.",
                )
    membrane, bending = (
        np.where(shells.plain[:, None], np.nan_to_num(part), np.float32(0))
        for part in (results.stress.membrane, results.stress.bending)
    )
    displacement = np.nan_to_num(results.displacement)
    stress = ShellStress(membrane, bending)
    return Solution(results.subcases, displacement, stress, beam_forces=results.beam_forces)


def _some(ids: Ints) -> str:
    return f"{ids[0]} and {len(ids) - 1} more" if len(ids) > 1 else str(ids[0])


@dataclass(frozen=True)
class Matcher:
    """Finds the deck's position for each id of the OP2, and refuses what contradicts the deck."""

    deck: Deck
    name: str  # of the OP2
    subcases: list[int]

    def row(self, subcase: int) -> int:
        """Return the position of a subcase id, and refuse one that the deck lacks."""
        if subcase not in self.subcases:
            raise self._foreign(f"it has subcase {subcase}, which the deck lacks")
        return self.subcases.index(subcase)

    def nodes(self, ids: Ints) -> Ints:
        return self._positions(self.deck.nodes.ids, ids, "node")

    def shells(self, ids: Ints) -> Ints:
        return self._positions(self.deck.shells.ids, ids, "shell")

    def check_mesh(self, mesh: ResultMesh) -> None:
        """Refuse an OP2 whose nodes or shells are not those of the deck."""
        nodes, shells = self.deck.nodes, self.deck.shells
        known = np.isin(mesh.node_ids, nodes.ids)  # a solver may add nodes of its own
        ids = mesh.node_ids[known]
        distance = np.linalg.norm(nodes.xyz[self.nodes(ids)] - mesh.xyz[known], axis=1)
        moved = distance > _TOLERANCE * np.abs(nodes.xyz).max()
        if moved.any():
            raise self._foreign(f"it has other positions for node {_some(ids[moved])}")
        corner_ids = nodes.ids[shells.nodes[self.shells(mesh.element_ids), :3]]
        changed = (corner_ids != mesh.corner_ids).any(axis=1)
        if changed.any():
            raise self._foreign(f"it has other nodes for shell {_some(mesh.element_ids[changed])}")

    def check_supports(self, row: int, nodes: Ints, translation: Floats) -> None:
        """Refuse a `translation` (n, 3), in output axes, of a freedom that the deck holds."""
        if row >= len(self.deck.subcases) or not len(nodes):
            return
        subcase = self.deck.subcases[row]
        if subcase.combination or subcase.enforced is not None:
            return
        size = np.abs(translation)
        moves = (subcase.fixed[nodes, :3] & (size > _TOLERANCE * size.max())).any(axis=1)
        if moves.any():
            ids = self.deck.nodes.ids[nodes[moves]]
            raise self._foreign(
                f"subcase {subcase.id} holds node {_some(ids)}, which it has moving"
            )

    def check_fibres(self, fibres: Floats) -> None:
        """Refuse fibre distances (n_subcases, n_shells, 2) that contradict the thicknesses."""
        shells = self.deck.shells
        low, high = fibres[..., 0], fibres[..., 1]
        one_fibre = shells.plain & (low == high) & (high != 0)
        if one_fibre.any():
            raise DeckError(
                f"{self.name} has the stresses of shell {_some(shells.ids[one_fibre.any(axis=0)])} "
                "at one fibre only, so bending cannot be told from membrane stress. Leave Z1 and "
                "Z2 blank on the PSHELL, and run again."
            )
        differs = np.abs(high - low - shells.thickness) > _THICKNESS_TOLERANCE * shells.thickness
        cards = self.deck.shell_cards
        with_fibres = cards.pshell_ids[np.isfinite(cards.pshell_fibres).any(axis=1)]
        on_faces = shells.plain & ~np.isin(shells.property_ids, with_fibres) & (high != low)
        if (on_faces & differs).any():
            row, shell = np.argwhere(on_faces & differs)[0]
            raise self._foreign(
                f"shell {shells.ids[shell]} is {(high - low)[row, shell]:.5g} thick in it, and "
                f"{shells.thickness[shell]:.5g} in the deck"
            )

    def _positions(self, known: Ints, ids: Ints, kind: str) -> Ints:
        unknown = ~np.isin(ids, known)
        if unknown.any():
            raise self._foreign(f"it has {kind} {_some(ids[unknown])}, which the deck lacks")
        return np.searchsorted(known, ids)

    def _foreign(self, evidence: str) -> DeckError:
        return DeckError(
            f"{self.name} does not belong to {self.deck.path.name}: {evidence}. "
            "Give the OP2 of a run of this very deck."
        )


def _incomplete(name: str, closed: bool, fault: str, remedy: str) -> DeckError:
    if closed:
        return DeckError(f"{name} {fault}. {remedy}")
    return DeckError(
        f"{name} is truncated, or is from Autodesk Nastran: it ends after a whole table, and "
        f"{fault}. {UNFINISHED} If the run did end: {remedy}"
    )


def _gather_displacements(deck: Deck, blocks: list[DisplacementBlock], matcher: Matcher) -> Floats:
    gathered = np.full((len(matcher.subcases), len(deck.nodes.ids), 6), np.nan)
    # Backwards, so that the first of several design cycles stays: it is the deck as it stands.
    for block in reversed(blocks):
        own = ~np.isin(block.node_ids, deck.bar_node_ids)
        row, nodes = matcher.row(block.subcase), matcher.nodes(block.node_ids[own])
        vectors, axes = block.values[own].reshape(-1, 2, 3), deck.nodes.axes[nodes]
        local = vectors @ axes.transpose(0, 2, 1) if block.in_basic else vectors
        matcher.check_supports(row, nodes, local[:, 0])
        gathered[row, nodes] = (vectors if block.in_basic else vectors @ axes).reshape(-1, 6)
    return gathered


def _gather_stresses(deck: Deck, blocks: list[StressBlock], matcher: Matcher) -> ShellStress:
    shape = (len(matcher.subcases), len(deck.shells.ids))
    fibres = np.full((*shape, 2), np.nan, dtype=np.float32)
    values = np.full((*shape, 2, 3), np.nan, dtype=np.float32)
    for block in reversed(blocks):
        where = matcher.row(block.subcase), matcher.shells(block.element_ids)
        fibres[where], values[where] = block.fibres, block.values
    matcher.check_fibres(fibres)
    # Stress is linear through the thickness, and the two fibres need not be the faces.
    spacing = fibres[..., 1:] - fibres[..., :1]
    slope = (values[..., 1, :] - values[..., 0, :]) / np.where(spacing == 0, np.inf, spacing)
    membrane = values.mean(axis=2) - slope * fibres.mean(axis=2, keepdims=True)
    bending = slope * deck.shells.thickness[:, None] / 2
    return ShellStress(membrane.astype(np.float32), bending.astype(np.float32))


def _gather_forces(
    deck: Deck, blocks: list[ForceBlock], matcher: Matcher, span_loads: bool
) -> Floats | None:
    ids = deck.beams.ids
    gathered = np.full((len(matcher.subcases), len(ids), 2, 6), np.nan, dtype=np.float32)
    loaded = np.zeros(gathered.shape[:2], dtype=bool)
    own = {subcase.id: subcase.beam_loads.beams for subcase in deck.subcases}
    for row, subcase in enumerate(deck.subcases):
        for source in subcase.combination or [subcase.id]:
            loaded[row, own[source]] = span_loads
    for block in reversed(blocks):
        # The deck leaves out of its beams those whose section it cannot read.
        row, known = matcher.row(block.subcase), np.isin(block.element_ids, ids)
        beams, values = np.searchsorted(ids, block.element_ids[known]), block.values[known]
        valid = block.with_span_loads | ~loaded[row, beams]
        gathered[row, beams[valid]] = values[valid]
    _carry_to_end_b(deck, gathered, span_loads)
    return None if len(ids) and np.isnan(gathered).all() else gathered


def _carry_to_end_b(deck: Deck, forces: Floats, span_loads: bool) -> None:
    """Where only end A has forces, fill in those of end B by the statics of the span."""
    lacking = np.isnan(forces[:, :, 1, 0]) & ~np.isnan(forces[:, :, 0, 0])
    if not (index := np.flatnonzero(lacking.any(axis=0))).size:
        return
    transfer, loads = transfer_from_end_a(deck, index, np.ones(len(index)))
    end_b = np.einsum("kij,skj->ski", transfer, forces[:, index, 0])
    end_b[: len(loads)] += span_loads * loads  # extra subcases load only nodes
    forces[:, index, 1] = np.where(lacking[:, index, None], end_b, forces[:, index, 1])


def _combine(deck: Deck, results: Results) -> None:
    """Fill in each SUBCOM that the solver left out, from the subcases that it combines."""
    rows = {subcase.id: row for row, subcase in enumerate(deck.subcases)}
    arrays = [results.displacement, results.stress.membrane, results.stress.bending]
    if results.beam_forces is not None:
        arrays.append(results.beam_forces)
    for row, subcase in enumerate(deck.subcases):
        if subcase.combination:
            terms = [(rows[id_], factor) for id_, factor in subcase.combination.items() if factor]
            for array in arrays:
                combined = sum(factor * array[term] for term, factor in terms)
                array[row] = np.where(np.isnan(array[row]), combined, array[row])
