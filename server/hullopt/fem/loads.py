"""Applied loads and inertia, as forces on the nodes' freedoms."""

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import beam_geometry
from bdf_tools.model import Deck, Nodes, Pressures, Subcase
from bdf_tools.scantlings import FlatBars
from hullopt.arrays import summed
from hullopt.fem.elements import cross_matrix, rigid_link
from hullopt.fem.facets import INTERIOR, corner_areas, surface_vectors


def to_node_axes(nodes: Nodes, vectors: Floats) -> Floats:
    """Turn forces or motions (n_nodes, 6) in the basic system into a column (n_freedoms,)."""
    return np.einsum("nij,nkj->nki", nodes.axes, vectors.reshape(-1, 2, 3)).ravel()


def applied_load(deck: Deck, subcase: Subcase) -> Floats:
    """Return the loads (n_freedoms,) on the nodes and the shells, without gravity."""
    basic = subcase.forces.astype(float)
    for k in (3, 4):
        basic[:, :3] += _pressure_forces(deck, subcase.pressures, k)
    return to_node_axes(deck.nodes, basic)


def _pressure_forces(deck: Deck, pressures: Pressures, k: int) -> Floats:
    """Return the forces (n_nodes, 3) from the pressures on shells with k corners."""
    nodes = deck.shells.nodes[pressures.shells]
    chosen = (nodes >= 0).sum(axis=1) == k
    nodes, direction = nodes[chosen, :k], pressures.direction[chosen, None]
    normals = surface_vectors(deck.nodes.xyz[nodes])
    directed = np.linalg.norm(normals, axis=2, keepdims=True) * direction
    areas = np.where(direction.any(axis=2, keepdims=True), directed, normals)
    values = INTERIOR[k].values
    forces = values.T @ ((pressures.corners[chosen, :k] @ values.T)[..., None] * areas)
    return summed(nodes.ravel(), forces.reshape(-1, 3), len(deck.nodes.ids))


class Mass:
    """The lumped mass matrix: shells at their nodes, and beams at their offset ends."""

    def __init__(self, deck: Deck) -> None:
        self._shells, self._factor = deck.shells, deck.mass_factor
        self._shell_areas = _node_areas(deck.nodes, deck.shells.nodes)
        panels = deck.shear_panels
        per_area = deck.materials.density[panels.material] * panels.thickness + panels.extra_mass
        self._panel_mass = _node_areas(deck.nodes, panels.nodes) @ per_area
        self._bodies = _body_matrix(deck)

    def at(self, thickness: Floats) -> sparse.csr_matrix:
        shells = self._shells
        per_area = shells.density * thickness + shells.extra_mass
        on_nodes = self._shell_areas @ per_area + self._panel_mass
        diagonal = np.outer(on_nodes, [1, 1, 1, 0, 0, 0]).ravel()
        return self._factor * (self._bodies + sparse.diags(diagonal, format="csr"))

    def plating(self, thickness: Floats) -> sparse.csc_matrix:
        """Return the structural mass (n_nodes, n_shells) that each shell puts on each node."""
        return self._shell_areas @ sparse.diags(self._factor * self._shells.density * thickness)


def bar_matrix(deck: Deck, bars: FlatBars) -> sparse.csr_matrix:
    """Return the bars' mass matrix. Each half follows the corners of a shell, as by an RBE3."""
    corners = deck.shells.nodes[bars.shells.ravel()]
    share = ((corners >= 0) / (corners >= 0).sum(axis=1, keepdims=True))[..., None]
    centre = (share * deck.nodes.xyz[corners]).sum(axis=1)
    arms = cross_matrix(deck.nodes.xyz[corners] - centre[:, None])
    # The rotation that fits the corners' translations best, by least squares.
    weighted = share[..., None] * arms
    rotation = np.linalg.solve(-(weighted @ arms).sum(axis=1, keepdims=True), weighted)
    lever = cross_matrix(bars.ends.reshape(-1, 3) - centre)[:, None]
    to_basic = deck.nodes.axes[corners].swapaxes(2, 3)
    follows = (share[..., None] * np.eye(3) - lever @ rotation) @ to_basic
    rows, columns = np.broadcast_arrays(
        np.arange(3 * len(corners)).reshape(-1, 1, 3, 1),
        6 * corners.clip(0)[..., None, None] + np.arange(3),
    )
    shape = 3 * len(corners), 6 * len(deck.nodes.ids)
    motion = sparse.csr_matrix((follows.ravel(), (rows.ravel(), columns.ravel())), shape)
    return deck.mass_factor * motion.T @ motion.multiply(np.repeat(bars.mass / 2, 6)[:, None])


def beam_inertia(deck: Deck, acceleration: Floats) -> Floats:
    """Return each beam's mass matrix times a field (n_freedoms,), as nodal forces (n, 12)."""
    mass, arms = _beam_ends(deck)
    nodes = deck.beams.nodes
    carried = rigid_link(arms, deck.nodes.axes[nodes], np.eye(3))[:, :, :3]
    forces = carried @ acceleration.reshape(-1, 6, 1)[nodes] * mass[..., None, None]
    return deck.mass_factor * (carried.swapaxes(2, 3) @ forces).reshape(-1, 12)


def _beam_ends(deck: Deck) -> tuple[Floats, Floats]:
    """Return the mass (n, 2) at each end of the beams, and its arm (n, 2, 3) from the node."""
    beams, (length, axes) = deck.beams, beam_geometry(deck)
    arms = beams.offsets + beams.neutral_axis[:, None] @ axes[:, 1:]
    return _end_shares(deck) * length[:, None], arms


def _node_areas(nodes: Nodes, corners: Ints) -> sparse.csc_matrix:
    """Return the area (n_nodes, n_elements) of each element that each node carries."""
    areas, used = np.zeros(corners.shape), corners >= 0
    for k in (3, 4):
        chosen = used.sum(axis=1) == k
        areas[chosen, :k] = corner_areas(nodes.xyz[corners[chosen, :k]])
    entries = (areas[used], (corners[used], np.nonzero(used)[0]))
    return sparse.csc_matrix(entries, shape=(len(nodes.ids), len(corners)))


def _body_matrix(deck: Deck) -> sparse.csr_matrix:
    """The mass matrix of the point masses and of the beams' halves."""
    beams, points, n_nodes = deck.beams, deck.point_masses, len(deck.nodes.ids)
    beam_mass, beam_arms = _beam_ends(deck)
    nodes = np.concatenate([beams.nodes.ravel(), points.nodes])
    mass = np.concatenate([beam_mass.ravel(), points.mass])
    arms = np.concatenate([beam_arms.reshape(-1, 3), points.offset])

    gather = sparse.csr_matrix((mass, (nodes, np.arange(len(nodes)))), (n_nodes, len(nodes)))
    second = (gather @ (arms[:, :, None] * arms[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
    basic = np.zeros((n_nodes, 6, 6))
    basic[:, :3, :3] = np.bincount(nodes, mass, n_nodes)[:, None, None] * np.eye(3)
    basic[:, 3:, :3] = cross_matrix(gather @ arms)
    basic[:, :3, 3:] = -basic[:, 3:, :3]
    basic[:, 3:, 3:] = np.einsum("nii->n", second)[:, None, None] * np.eye(3) - second
    np.add.at(basic[:, 3:, 3:], points.nodes, points.inertia)
    turn = rigid_link(np.zeros(3), deck.nodes.axes, np.eye(3))
    own = turn.swapaxes(1, 2) @ basic @ turn
    matrix = sparse.bsr_matrix((own, np.arange(n_nodes), np.arange(n_nodes + 1))).tocsr()
    matrix.eliminate_zeros()
    return matrix.copy()  # frees the storage of the zeros


def _end_shares(deck: Deck) -> Floats:
    """Return the mass (n_beams, 2) at each end, over the length. It keeps a taper's centroid."""
    beams, tapers = deck.beams, deck.beams.tapers
    density = deck.materials.density[beams.material]
    mean = density * beams.area + beams.extra_mass
    per_length = density[tapers.beams] * tapers.area + tapers.extra_mass
    (a, b), (start, end) = ((v[:-1], v[1:]) for v in (per_length, tapers.stations))
    moment = np.maximum(end - start, 0) * (a * (2 * start + end) + b * (start + 2 * end)) / 6
    at_b = mean / 2
    at_b[tapers.beams] = np.bincount(tapers.beams[1:], moment)[tapers.beams]
    return np.column_stack([mean - at_b, at_b])
