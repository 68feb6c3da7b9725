"""Development of plating into a plane, in which points are complex numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from bdf_tools.arrays import Floats, Ints
from bdf_tools.model import Deck
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import dot

Points = NDArray[np.complexfloating[Any, Any]]


@dataclass(frozen=True)
class Placement:
    """Where each shell lies in the plane of its region."""

    centroid: Points
    x_axis: Points  # of unit length
    sense: Floats  # -1 for a shell that lies face down

    def place(self, shells: Ints, points: Points) -> Points:
        """Move points from the element axes of `shells` into the plane."""
        return self.centroid[shells] + self.x_axis[shells] * _faced(points, self.sense[shells])

    def turned(self, direction: Points) -> "Placement":
        """Turn the plane of each shell so that its `direction` lies along x."""
        return Placement(self.centroid / direction, self.x_axis / direction, self.sense)


def side_points(deck: Deck, joints: Joints) -> Points:
    """Return the ends (2, n_sides) of each side in its element's axes, from the centroid."""
    centroid, x, y = (
        deck.shells.centroid[joints.shell],
        *joints.axes[joints.shell, :2].swapaxes(0, 1),
    )
    reaches = (deck.nodes.xyz[nodes] - centroid for nodes in joints.ends.T)
    return np.array([dot(reach, x) + 1j * dot(reach, y) for reach in reaches])


def flatten(joints: Joints, points: Points, seams: Ints, roots: Ints) -> Placement:
    """Unfold each region about its shell in `roots`, along `seams`: pairs (n, 2) of sides.

    A closed tube is slit open. Plating that is curved both ways tears a little between its shells.
    """
    count = len(joints.axes)
    first, second = joints.shell[seams].T
    # One more vertex joins the roots, so that a single search reaches every region.
    links = np.r_[first, roots], np.r_[second, np.full(len(roots), count)]
    graph = coo_array((np.ones(len(links[0])), links), shape=(count + 1,) * 2).tocsr()
    parent = breadth_first_order(graph, count, directed=False)[1][:count].astype(np.int64)
    return unfold(
        joints.shell, joints.ends[:, 0], points, seams, np.where(parent < count, parent, -1)
    )


def unfold(shell: Ints, start_node: Ints, points: Points, seams: Ints, parent: Ints) -> Placement:
    """Unfold each shell about the edge that it shares with its `parent`, which is -1 for a root.

    `shell`, `start_node` and `points` are by side.
    """
    count = len(parent)
    parent = np.where(parent < 0, np.arange(count), parent)
    first, second = shell[seams].T
    own, other = np.vstack([seams[parent[first] == second], seams[parent[second] == first, ::-1]]).T

    # Each shell in the axes of its parent. Two that face the same way run opposite ways round.
    child = shell[own]
    same_way = start_node[own] == start_node[other]
    sense, x_axis, centroid = np.ones(count), np.ones(count, complex), np.zeros(count, complex)
    sense[child] = np.where(same_way, -1, 1)
    start, end = _faced(points[:, own], sense[child])
    target = np.diff(points[:, other], axis=0)[0] * np.where(same_way, 1, -1)
    x_axis[child] = np.exp(1j * np.angle(target * np.conj(end - start)))
    centroid[child] = points[:, other].mean(axis=0) - x_axis[child] * (start + end) / 2

    # Each pass halves the number of steps from a shell to its root.
    while (far := np.flatnonzero(parent != parent[parent])).size:
        above = parent[far]
        centroid[far], x_axis[far], sense[far], parent[far] = (
            centroid[above] + x_axis[above] * _faced(centroid[far], sense[above]),
            x_axis[above] * _faced(x_axis[far], sense[above]),
            sense[above] * sense[far],
            parent[above],
        )
    return Placement(centroid, x_axis, sense)


def _faced(points: Points, sense: Floats) -> Points:
    return np.where(sense > 0, points, np.conj(points))
