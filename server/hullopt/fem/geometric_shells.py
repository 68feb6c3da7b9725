"""The geometric stiffness of shells and shear panels, and the follower stiffness of pressure.

Matrices act on translations in the basic system.
"""

import numpy as np
from scipy import sparse

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import shell_geometry
from bdf_tools.model import Deck, Pressures
from hullopt.fem.elements import Elements, blocks, cross_matrix
from hullopt.fem.facets import CORNERS, INTERIOR, Facets
from hullopt.fem.shell_modes import HOURGLASS, linear_stresses

HOURGLASS_MODES = slice(-4, None)  # among the modes of a quadrilateral


class Membranes:
    """Facets whose forces in their plane work on the slopes of all three translations.

    The forces (n, 3) are per length and uniform: xx, yy and xy in element axes. A quadrilateral
    that `bends` in its plane has two more, those of its hourglass modes.
    """

    def __init__(
        self, deck: Deck, ids: Ints, nodes: Ints, axes: Floats, points: Ints, bends: bool = False
    ) -> None:
        """`points` (n, k) number the corners' translations, as `shell_points` gives them."""
        self._points = points
        n, k = nodes.shape
        self.n_forces = 3 + 2 * bends
        self._unit = np.empty((n, self.n_forces, k, k))
        # Twice the strain energy of each unit force, for a unit modulus and thickness.
        self.flexibility = np.empty((n, self.n_forces))
        for block in blocks(n):
            facets = Facets(ids[block], deck.nodes.xyz[nodes[block]], axes[block])
            slopes = facets.inverse @ INTERIOR[k].slopes * np.sqrt(facets.weights)[..., None, None]
            x, y = slopes[:, :, 0], slopes[:, :, 1]
            xx, yy, xy = (a.swapaxes(1, 2) @ b for a, b in ((x, x), (y, y), (x, y)))
            self._unit[block, :3] = np.stack([xx, yy, xy + xy.swapaxes(1, 2)], axis=1)
            self.flexibility[block, :3] = facets.area[:, None]
            if bends:
                stress, self.flexibility[block, 3:] = linear_stresses(facets)
                along = (facets.tangents[:, None] @ slopes).swapaxes(1, 2)  # (n, 2, n_points, k)
                self._unit[block, 3:] = (
                    along.swapaxes(2, 3) * stress.swapaxes(1, 2)[:, :, None]
                ) @ along

    def matrix(self, forces: Floats, n_points: int) -> sparse.csr_matrix:
        """Return the matrix (n_points, n_points) that each of the translations has."""
        return assembled(np.einsum("nc,ncij->nij", forces, self._unit), self._points, n_points)

    def work(self, translation: Floats) -> Floats:
        """Return the matrix's quadratic form (n, n_forces) for each unit force."""
        corners = translation[self._points]
        return np.einsum("ncij,nij->nc", self._unit, corners @ corners.swapaxes(1, 2))


def shell_points(deck: Deck) -> tuple[Ints, sparse.csr_matrix]:
    """Return the point (n_shells, 4) at each corner, and the points' translations by the freedoms.

    The nodes come first. Each corner of an offset shell is a further point, on a rigid arm.
    """
    shells, n_nodes = deck.shells, len(deck.nodes.ids)
    shell, corner = np.nonzero((shells.offset != 0)[:, None] & (shells.nodes >= 0))
    points, node = shells.nodes.copy(), np.r_[np.arange(n_nodes), shells.nodes[shell, corner]]
    points[shell, corner] = n_nodes + np.arange(len(shell))
    arm = np.vstack([np.zeros((n_nodes, 3)), shells.offset[shell, None] * shells.axes[shell, 2]])
    to_basic = deck.nodes.axes[node].swapaxes(1, 2)
    links = np.concatenate([to_basic, -cross_matrix(arm) @ to_basic], axis=2)
    shape = 3 * len(node), 6 * n_nodes
    translation = sparse.bsr_matrix((links, node, np.arange(len(node) + 1)), shape).tocsr()
    translation.eliminate_zeros()
    return points, translation


def hourglass_shares(deck: Deck, shells: Ints, elements: Elements) -> Floats:
    """Return how much (n, 4, 2) of the two hourglass forces in its plane each of a quadrilateral's
    last four modes carries. A laminate mixes them with the two of bending."""
    plane, corners = deck.shells.axes[shells, :2], deck.nodes.xyz[elements.nodes]
    tangents = CORNERS.T @ corners @ plane.swapaxes(1, 2) / 4
    # Translations with a unit amplitude in one hourglass mode, and none in the other.
    directions = plane.swapaxes(1, 2) @ np.linalg.inv(tangents)
    motion = HOURGLASS[:, None, None] * (deck.nodes.axes[elements.nodes] @ directions[:, None])
    shapes = elements.shapes[:, HOURGLASS_MODES].reshape(-1, 4, 4, 6)[..., :3]
    return np.einsum("nmki,nkid->nmd", shapes, motion)


def shear_panel_membranes(deck: Deck, elements: Elements) -> tuple[Membranes, Floats]:
    """Return the membranes, and the forces per length (n, n_modes, 3) of each unit mode."""
    panels = deck.shear_panels
    area, centroid, axes = shell_geometry(deck.nodes.xyz, panels.nodes)
    arms = (deck.nodes.xyz[panels.nodes] - centroid[:, None]) @ axes[:, :2].swapaxes(1, 2)
    nodal = elements.shapes.reshape(*elements.stiffness.shape, 4, 6)[..., :3]
    in_plane = np.einsum("nmki,nkij,ndj->nmkd", nodal, deck.nodes.axes[panels.nodes], axes[:, :2])
    mean = np.einsum("nka,nmkb->nmab", arms, in_plane)[..., [0, 1, 0], [0, 1, 1]]
    per_amplitude = mean * (elements.stiffness / area[:, None])[..., None]
    return Membranes(deck, panels.ids, panels.nodes, axes, panels.nodes), per_amplitude


def pressure_stiffness(deck: Deck, pressures: Pressures) -> sparse.csr_matrix:
    """Pressure along the normal turns with the shell. As in Nastran, only the symmetric part of
    its stiffness is kept, which is all of it on a closed surface."""
    size = 3 * len(deck.nodes.ids)
    matrix, nodes = sparse.csr_matrix((size, size)), deck.shells.nodes[pressures.shells]
    for k, rule in INTERIOR.items():
        chosen = ((nodes >= 0).sum(axis=1) == k) & ~pressures.direction.any(axis=1)
        corners = nodes[chosen, :k]
        intensity = pressures.corners[chosen, :k] @ rule.values.T * rule.weight
        # The area's vector is the cross product of the tangents along xi and eta.
        turning = np.einsum("pak,pbj,ab->pkj", rule.slopes, rule.slopes, [[0, 1], [-1, 0]])
        shares = np.einsum("pi,pkj->pijk", rule.values, turning)
        arms = np.tensordot(intensity, shares, 1) @ deck.nodes.xyz[corners][:, None]
        each = -cross_matrix(arms).swapaxes(2, 3).reshape(-1, 3 * k, 3 * k)
        places = (3 * corners[..., None] + np.arange(3)).reshape(-1, 3 * k)
        matrix += assembled((each + each.swapaxes(1, 2)) / 2, places, size)
    return matrix


def assembled(matrices: Floats, places: Ints, size: int) -> sparse.csr_matrix:
    """Add up element matrices (n, m, m) whose rows and columns belong at `places` (n, m)."""
    places = places.astype(np.int32)
    rows, columns = (a.ravel() for a in np.broadcast_arrays(places[..., None], places[:, None]))
    return sparse.csr_matrix((matrices.ravel(), (rows, columns)), shape=(size, size))
