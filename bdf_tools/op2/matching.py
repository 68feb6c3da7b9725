"""Checks that an OP2 belongs to a deck. It shows no loads or materials, so those go unchecked."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.errors import DeckError
from bdf_tools.model import Deck
from bdf_tools.op2.decoding import ResultMesh

# Relative to the largest value of its kind, and far above the rounding of an 8-column field.
_TOLERANCE = 1e-4
_THICKNESS_TOLERANCE = 2e-3


def some(ids: Ints) -> str:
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
            raise self._foreign(f"it has other positions for node {some(ids[moved])}")
        corner_ids = nodes.ids[shells.nodes[self.shells(mesh.element_ids), :3]]
        changed = (corner_ids != mesh.corner_ids).any(axis=1)
        if changed.any():
            raise self._foreign(f"it has other nodes for shell {some(mesh.element_ids[changed])}")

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
            raise self._foreign(f"subcase {subcase.id} holds node {some(ids)}, which it has moving")

    def check_fibres(self, fibres: Floats) -> None:
        """Refuse fibre distances (n_subcases, n_shells, 2) that contradict the thicknesses."""
        shells = self.deck.shells
        low, high = fibres[..., 0], fibres[..., 1]
        one_fibre = shells.plain & (low == high) & (high != 0)
        if one_fibre.any():
            raise DeckError(
                f"{self.name} has the stresses of shell {some(shells.ids[one_fibre.any(axis=0)])} "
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
            raise self._foreign(f"it has {kind} {some(ids[unknown])}, which the deck lacks")
        return np.searchsorted(known, ids)

    def _foreign(self, evidence: str) -> DeckError:
        return DeckError(
            f"{self.name} does not belong to {self.deck.path.name}: {evidence}. "
            "Give the OP2 of a run of this very deck."
        )
