"""How the stiffness and the mass change with design variables, at a fixed motion.

A field is one column (n_freedoms,), and a force's derivative is sparse (n_freedoms, n_variables).
"""

from typing import Protocol

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import beam_geometry
from hullopt.fem.elements import freedoms
from hullopt.fem.loads import beam_inertia
from hullopt.fem.responses import split
from hullopt.fem.state import State


class Variation(Protocol):
    count: int  # of the variables

    def stiffness(self, field: Floats) -> sparse.spmatrix:
        """The derivative of K times `field`."""

    def mass(self, field: Floats) -> sparse.spmatrix:
        """The derivative of M times `field`."""

    def explicit(self, weights: sparse.csr_matrix, case: int) -> sparse.spmatrix:
        """The derivative (n_functionals, n_variables) of a subcase's weighted responses."""


def by_group(groups: Ints, size: int) -> sparse.csr_matrix:
    """Return which variable (size, n_groups) each member follows. Group -1 follows none."""
    groups = np.asarray(groups)
    if groups.shape != (size,):
        raise ValueError(f"Expected {size} groups, not {groups.shape}.")
    members = np.flatnonzero(groups >= 0)
    entries = np.ones(len(members)), (members, groups[members])
    return sparse.csr_matrix(entries, shape=(size, groups.max(initial=-1) + 1))


class ThicknessVariation:
    """Thickness variables. `rates` (n_shells, n_variables) give each shell's log thickness."""

    def __init__(self, state: State, rates: sparse.csr_matrix) -> None:
        self._state, self._members, self.count = state, state.members, rates.shape[1]
        self.rates = sparse.diags(self._members.deck.shells.plain.astype(float)) @ rates
        self._families = [
            (family.rates_at(self._members.thickness), self.rates[family.index])
            for family in self._members.shells
        ]

    def stiffness(self, field: Floats) -> sparse.spmatrix:
        quads, triangles = (
            _on_nodes(family.nodes, family.nodal_forces(field), len(field)) @ rates
            for family, rates in self._families
        )
        return quads + triangles

    def mass(self, field: Floats) -> sparse.spmatrix:
        assert self._members.inertia
        on_nodes = self._members.inertia.plating(self._members.thickness) @ self.rates
        moving = np.flatnonzero(np.arange(len(field)) % 6 < 3)
        shape = (len(field), len(field) // 6)
        return sparse.csr_matrix((field[moving], (moving, moving // 6)), shape) @ on_nodes

    def explicit(self, weights: sparse.csr_matrix, case: int) -> sparse.spmatrix:
        # At a fixed curvature, the bending stress goes as the thickness.
        on_bending = split(self._members.deck, weights)[1]
        return _by_member(on_bending, self._state.solution.stress.bending[case]) @ self.rates


class ProfileVariation:
    """Profile variables: each beam group's log width, then its log depth at constant area.

    A wider beam is stiffer in every mode alike. A deeper one has more inertia and a longer offset.
    What that offset adds as the beam twists is left out.
    """

    def __init__(self, state: State, groups: sparse.csr_matrix) -> None:
        self._state, self._groups, self.count = state, groups, 2 * groups.shape[1]
        deck, self._family = state.members.deck, state.members.beams
        beams, materials, shapes = deck.beams, deck.materials, self._family.elements.shapes
        # Only its offset lets the turning of the nodes stretch a beam.
        self._lever = shapes[:, 0] * (np.arange(12) % 6 >= 3)
        bending = 12 * materials.young[beams.material] * beams.inertia[:, :2].max(axis=1)
        shear = materials.shear[beams.material] * beams.area * beams.shear_factors.max(axis=1)
        shear *= beam_geometry(deck)[0] ** 2
        sway = np.divide(shear, shear + bending, out=np.ones(len(shear)), where=shear > 0)
        self._by_depth = 2 * np.c_[np.tile([0, 0, 1, 1], (len(sway), 1)), sway, sway]
        steel = materials.density[beams.material] * beams.area
        self._steel_share = steel / np.where(steel > 0, steel + beams.extra_mass, 1)

    def stiffness(self, field: Floats) -> sparse.spmatrix:
        elements, (by_width, by_depth) = self._family.elements, self._amplitudes(field)
        wider, deeper = (np.einsum("nm,nmi->ni", a, elements.shapes) for a in (by_width, by_depth))
        return self._gathered(wider, deeper + by_width[:, :1] * self._lever)

    def mass(self, field: Floats) -> sparse.spmatrix:
        wider = beam_inertia(self._state.members.deck, field) * self._steel_share[:, None]
        return self._gathered(wider, np.zeros(wider.shape))

    def explicit(self, weights: sparse.csr_matrix, case: int) -> sparse.spmatrix:
        on_beams = split(self._state.members.deck, weights)[2]
        if not on_beams.nnz:
            return sparse.csr_matrix((weights.shape[0], self.count))
        forces = (
            np.einsum("nm,nmi->ni", amplitudes, self._family.mode_forces)
            for amplitudes in self._amplitudes(self._state.motion[:, case])
        )
        return sparse.hstack([_by_member(on_beams, each) @ self._groups for each in forces])

    def _amplitudes(self, field: Floats) -> tuple[Floats, Floats]:
        """Return the rates (n, 6) of the modes' forces, by width and by depth."""
        elements = self._family.elements
        by_width = elements.amplitudes(field[:, None])[0]
        by_depth = by_width * self._by_depth
        by_depth[:, 0] = np.einsum("ni,ni->n", self._lever, field[freedoms(elements.nodes)])
        return by_width, by_depth

    def _gathered(self, *forces: Floats) -> sparse.spmatrix:
        nodes, size = self._family.elements.nodes, len(self._state.motion)
        return sparse.hstack([_on_nodes(nodes, each, size) @ self._groups for each in forces])


class Joined:
    """The variables of several variations, one after the other."""

    def __init__(self, *parts: Variation) -> None:
        self._parts, self.count = parts, sum(part.count for part in parts)

    def stiffness(self, field: Floats) -> sparse.spmatrix:
        return sparse.hstack([part.stiffness(field) for part in self._parts], "csc")

    def mass(self, field: Floats) -> sparse.spmatrix:
        return sparse.hstack([part.mass(field) for part in self._parts], "csc")

    def explicit(self, weights: sparse.csr_matrix, case: int) -> sparse.spmatrix:
        return sparse.hstack([part.explicit(weights, case) for part in self._parts], "csr")


def with_profiles(variation: Variation, state: State, beam_groups: Ints | None) -> Variation:
    """Add the widths and depths of `beam_groups` (n_beams,), if there are any."""
    if beam_groups is None:
        return variation
    groups = by_group(beam_groups, len(state.members.deck.beams.ids))
    return Joined(variation, ProfileVariation(state, groups))


def _on_nodes(nodes: Ints, forces: Floats, n_freedoms: int) -> sparse.csc_matrix:
    """Return each element's nodal forces (n, 6 k) as a column."""
    starts = np.arange(0, forces.size + 1, forces.shape[1])
    entries = forces.ravel(), freedoms(nodes).ravel(), starts
    return sparse.csc_matrix(entries, shape=(n_freedoms, len(nodes)))


def _by_member(weights: sparse.csr_matrix, values: Floats) -> sparse.csr_matrix:
    """Return the sum (n_rows, n) of the weighted values (n, k) of each member."""
    terms = weights.tocoo()
    entries = terms.data * values.ravel()[terms.col], (terms.row, terms.col // values.shape[1])
    return sparse.csr_matrix(entries, shape=(weights.shape[0], len(values)))
