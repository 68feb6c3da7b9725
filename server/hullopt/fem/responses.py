"""The responses to a motion, and the adjoint loads of weighted responses.

The two are transposes of each other. Both are linear, so they leave out the PLOAD1s' own share of
the beam forces.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from bdf_tools.model import Deck, Nodes
from bdf_tools.solution import ShellStress
from hullopt.fem.elements import Elements
from hullopt.fem.members import SizedElements


@dataclass(frozen=True)
class Functionals:
    """Linear functions of a Solution, one in each row.

    A matrix has a column for each entry of the ravelled array that it weighs, so a row may take in
    any subcases and SUBCOMs. The matrices have equally many rows, and their terms add up.
    """

    membrane: sparse.spmatrix | None = None  # (n_subcases, n_shells, 3)
    bending: sparse.spmatrix | None = None  # (n_subcases, n_shells, 3)
    beam_forces: sparse.spmatrix | None = None  # (n_subcases, n_beams, 2, 6)
    translation: sparse.spmatrix | None = None  # (n_subcases, n_nodes, 3)
    rotation: sparse.spmatrix | None = None  # (n_subcases, n_nodes, 3)

    def by_subcase(self, deck: Deck) -> list[sparse.csr_matrix]:
        """Return the weights on each subcase, with the columns of `flattened`."""
        matrices = [getattr(self, field.name) for field in fields(self)]
        count = max((matrix.shape[0] for matrix in matrices if matrix is not None), default=0)
        n_subcases, columns = len(deck.subcases), []
        for field, matrix, size in zip(fields(self), matrices, _sizes(deck), strict=True):
            shape = (count, n_subcases * size)
            if matrix is not None and matrix.shape != shape:
                raise ValueError(f"Expected {field.name} of shape {shape}, not {matrix.shape}.")
            whole = sparse.csr_matrix(shape if matrix is None else matrix, dtype=float)
            columns.append(
                [whole[:, case * size : (case + 1) * size] for case in range(n_subcases)]
            )
        return [sparse.hstack(parts, format="csr") for parts in zip(*columns, strict=True)]


def shell_stress(members: SizedElements, motion: Floats) -> ShellStress:
    shape = (2, motion.shape[1], len(members.thickness), 3)
    membrane, bending = np.zeros(shape, np.float32)
    for family in members.shells:
        stress = family.stress(members.thickness, motion)
        membrane[:, family.index], bending[:, family.index] = stress
    for fixed in members.laminates:
        both = np.einsum("nij,cnj->cni", fixed.mode_stress, fixed.elements.amplitudes(motion, 6))
        membrane[:, fixed.index], bending[:, fixed.index] = both[..., :3], both[..., 3:]
    return ShellStress(membrane, bending)


def in_basic(nodes: Nodes, columns: Floats) -> Floats:
    """Turn a field (n_freedoms, n_columns) into vectors (n_columns, n_nodes, 6)."""
    turned = np.flatnonzero((nodes.axes != np.eye(3)).any(axis=(1, 2)))
    vectors = np.array(columns.T, order="C").reshape(columns.shape[1], len(nodes.ids), 2, 3)
    vectors[:, turned] = vectors[:, turned] @ nodes.axes[turned]
    return vectors.reshape(len(vectors), len(nodes.ids), 6)


def flattened(members: SizedElements, motion: Floats) -> Floats:
    """Return all the responses (n_responses, n_columns), in the order of Functionals."""
    stress, of_nodes = shell_stress(members, motion), in_basic(members.deck.nodes, motion)
    parts = (stress.membrane, stress.bending, members.beams.forces(motion), *np.dsplit(of_nodes, 2))
    return np.vstack([part.reshape(motion.shape[1], -1).T for part in parts])


def weighted_loads(members: SizedElements, weights: sparse.csr_matrix) -> sparse.csc_matrix:
    """Return the loads (n_freedoms, n_rows) whose work is `weights @ flattened(motion)`."""
    deck = members.deck
    shape = 6 * len(deck.nodes.ids), weights.shape[0]
    *on_shells, on_beams, translation, rotation = (part.tocoo() for part in split(deck, weights))
    loads = []
    for first, terms in ((0, translation), (3, rotation)):
        node, axis = np.divmod(terms.col, 3)
        forces = terms.data[:, None] * deck.nodes.axes[node, :, axis]
        places = (6 * node[:, None] + first + np.arange(3)).ravel(), terms.row.repeat(3)
        loads.append(sparse.csc_matrix((forces.ravel(), places), shape))

    def add(elements: Elements, chosen: Ints, rows: Ints, terms: Floats, modes: Floats) -> None:
        if len(chosen):
            loads.append(elements.sparse_loads(chosen, rows, terms[:, None] * modes, shape))

    for first, terms in zip((0, 3), on_shells, strict=True):
        shell, component = terms.col // 3, first + terms.col % 3
        for family in members.shells:
            own, element = _among(family.index, shell)
            modes = family.mode_stress(members.thickness, element, component[own])
            add(family.unit, element, terms.row[own], terms.data[own], modes)
        for fixed in members.laminates:
            own, element = _among(fixed.index, shell)
            modes = fixed.mode_stress[element, component[own]]
            add(fixed.elements, element, terms.row[own], terms.data[own], modes)
    beam, component = np.divmod(on_beams.col, 12)
    modes = members.beams.mode_forces[beam, :, component]
    add(members.beams.elements, beam, on_beams.row, on_beams.data, modes)
    return sum(loads[1:], loads[0])


def split(deck: Deck, weights: sparse.csr_matrix) -> list[sparse.csr_matrix]:
    """Return one subcase's weights on each field of Functionals."""
    ends = np.cumsum(_sizes(deck))
    return [weights[:, end - size : end] for end, size in zip(ends, _sizes(deck), strict=True)]


def _sizes(deck: Deck) -> tuple[int, ...]:
    stress, motion = 3 * len(deck.shells.ids), 3 * len(deck.nodes.ids)
    return stress, stress, 12 * len(deck.beams.ids), motion, motion


def _among(index: Ints, shells: Ints) -> tuple[Ints, Ints]:
    """Return which of `shells` a family has, and their positions in it."""
    own = np.flatnonzero(np.isin(shells, index))
    return own, index.searchsorted(shells[own])
