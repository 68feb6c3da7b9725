"""The geometric stiffness of a solved design."""

from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import beam_geometry, shell_geometry
from hullopt.fem.beams import BeamFamily
from hullopt.fem.elements import Elements
from hullopt.fem.geometric_beams import BeamGeometry
from hullopt.fem.geometric_shells import (
    HOURGLASS_MODES,
    Membranes,
    hourglass_shares,
    pressure_stiffness,
    shear_panel_membranes,
    shell_points,
)
from hullopt.fem.members import SizedElements
from hullopt.fem.responses import in_basic
from hullopt.fem.state import State

_N_FORCES = 5  # the most that `Membranes` have


class Work(NamedTuple):
    """Derivatives of a mode's geometric energy by the static responses, and by log thickness."""

    membrane: Floats  # (n_shells, 3)
    beam_forces: Floats  # (n_beams, 2, 6)
    translation: Floats  # (n_nodes, 3); the motion gives the forces of hourglasses and shear panels
    rotation: Floats  # (n_nodes, 3)
    log_thickness: Floats  # (n_shells,)


def _quadrilaterals(members: SizedElements) -> list[tuple[Ints, Elements]]:
    """Return the plain and the laminated quadrilaterals, each with their shell positions."""
    plain, laminates = members.shells[0], members.laminates[0]
    return [(plain.index, plain.at(members.thickness)), (laminates.index, laminates.elements)]


class _Geometry:
    """The part of the geometric stiffness that is independent of thickness."""

    def __init__(self, members: SizedElements) -> None:
        deck = members.deck
        shells, corners = deck.shells, (deck.shells.nodes >= 0).sum(axis=1)
        points, self.translation = shell_points(deck)
        self.shells = []
        for k in (3, 4):
            own = np.flatnonzero(corners == k)
            facets = shells.ids[own], shells.nodes[own, :k], shells.axes[own]
            self.shells.append((own, Membranes(deck, *facets, points[own, :k], bends=k == 4)))
        self.hourglasses = [hourglass_shares(deck, *family) for family in _quadrilaterals(members)]
        self.panels, self.panel_modes = shear_panel_membranes(deck, members.shear_panels)
        self.beams = BeamGeometry(deck)
        self.translation.resize(self.translation.shape[0], self.beams.size)
        self.pressure = cache(lambda case: pressure_stiffness(deck, deck.subcases[case].pressures))


# Designs with the same beams share one.
_GEOMETRIES: WeakKeyDictionary[BeamFamily, _Geometry] = WeakKeyDictionary()


class Prestress:
    """The geometric stiffness of a design, on the nodes' freedoms and the beams' inner ones."""

    def __init__(self, state: State) -> None:
        self._state, self._deck, beams = state, state.members.deck, state.members.beams
        if beams not in _GEOMETRIES:
            _GEOMETRIES[beams] = _Geometry(state.members)
        self._geometry = _GEOMETRIES[beams]
        self.size = self._geometry.beams.size
        families = _quadrilaterals(state.members)
        self._hourglasses = list(zip(families, self._geometry.hourglasses, strict=True))
        assert state.solution.beam_forces is not None
        self._beam_forces = state.solution.beam_forces

    def matrix(self, case: int) -> sparse.csr_matrix:
        """Return the geometric stiffness under one subcase. Tension stiffens."""
        forces, factors = self._shell_forces(case), self._state.cases.combinations[:, case]
        geometry, translation = self._geometry, self._geometry.translation
        n_points = translation.shape[0] // 3
        each = geometry.panels.matrix(self._panel_forces(case), n_points)
        for own, membranes in geometry.shells:
            each += membranes.matrix(forces[own, : membranes.n_forces], n_points)
        basic = sparse.kron(each, sparse.identity(3), format="csr")
        for source in np.flatnonzero(factors).tolist():
            pressure = float(factors[source]) * geometry.pressure(source)
            pressure.resize(basic.shape)
            basic += pressure
        beams = geometry.beams.matrix(self._beam_forces[case], factors)
        return (translation.T.tocsr() @ basic @ translation + beams).tocsr()

    def work(self, field: Floats, case: int) -> Work:
        """Return the derivatives of the matrix's quadratic form, under one subcase."""
        geometry, members = self._geometry, self._state.members
        translation = (geometry.translation @ field).reshape(-1, 3)
        on_shells = np.zeros((len(members.thickness), _N_FORCES))
        for own, membranes in geometry.shells:
            on_shells[own, : membranes.n_forces] = membranes.work(translation)
        on_panels = np.einsum("nmc,nc->nm", geometry.panel_modes, geometry.panels.work(translation))
        by_amplitudes = [(members.shear_panels, on_panels)]
        for (own, elements), shares in self._hourglasses:
            on_modes = np.zeros(elements.stiffness.shape)
            on_modes[:, HOURGLASS_MODES] = np.einsum("nmd,nd->nm", shares, on_shells[own, 3:])
            by_amplitudes.append((elements, on_modes * elements.stiffness))
        loads = np.zeros((len(self._state.motion), 1))
        for elements, on_modes in by_amplitudes:
            each = np.arange(len(on_modes))
            elements.spread(each, 0 * each, on_modes, loads)
        motion = in_basic(self._deck.nodes, loads)[0]
        return Work(
            membrane=on_shells[:, :3] * members.thickness[:, None],
            beam_forces=geometry.beams.work(field),
            translation=motion[:, :3],
            rotation=motion[:, 3:],
            log_thickness=(on_shells * self._shell_forces(case)).sum(axis=1),
        )

    def inner_energy(self, field: Floats) -> Floats:
        return self._geometry.beams.inner_energy(field)

    def strain(self, case: int) -> float:
        """Return the typical membrane and axial strain: a mean by strain energy. A beam's bending
        and torsion count as the strains that store as much."""
        members, motion = self._state.members, self._state.motion[:, case : case + 1]
        deck, shells, laminates = self._deck, self._deck.shells, self._deck.shells.laminates
        young = np.append(deck.materials.young, 0)
        rigidity = young[shells.material] * members.thickness
        rigidity[laminates.shells] = laminates.stiffness[:, [0, 1], [0, 1]].max(axis=1)
        squares = self._shell_forces(case) ** 2
        for own, membranes in self._geometry.shells:
            squares[own, : membranes.n_forces] *= membranes.flexibility
        beams, panels = deck.beams, deck.shear_panels
        # Each is twice the strain energy, and then the modulus times the volume.
        parts = [
            (
                squares.sum(axis=1) / np.where(rigidity > 0, rigidity, np.inf),
                rigidity * shells.area,
            ),
            (
                members.beams.elements.energies(motion[:, 0]).sum(axis=1),
                young[beams.material] * beams.area * beam_geometry(deck)[0],
            ),
            (
                members.shear_panels.energies(motion[:, 0]).sum(axis=1),
                young[panels.material]
                * panels.thickness
                * shell_geometry(deck.nodes.xyz, panels.nodes)[0],
            ),
        ]
        energy, capacity = (np.concatenate(column) for column in zip(*parts, strict=True))
        weighted = energy**2 / np.where(capacity > 0, capacity, np.inf)
        return float(np.sqrt(weighted.sum() / energy.sum())) if energy.any() else 0.0

    def _shell_forces(self, case: int) -> Floats:
        """Return the forces (n_shells, 5) of `Membranes`."""
        state = self._state
        forces = np.zeros((len(state.members.thickness), _N_FORCES))
        forces[:, :3] = state.solution.stress.membrane[case] * state.members.thickness[:, None]
        for (own, elements), shares in self._hourglasses:
            in_modes = elements.amplitudes(state.motion[:, [case]])[0] * elements.stiffness
            forces[own, 3:] = np.einsum("nm,nmd->nd", in_modes[:, HOURGLASS_MODES], shares)
        return forces

    def _panel_forces(self, case: int) -> Floats:
        amplitudes = self._state.members.shear_panels.amplitudes(self._state.motion[:, [case]])[0]
        return np.einsum("nm,nmc->nc", amplitudes, self._geometry.panel_modes)
