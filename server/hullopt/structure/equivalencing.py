"""Node equivalencing for recognition: merge coincident nodes, and split sides at hanging nodes."""

from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import components, divided, least, marked
from hullopt.structure.mesh import dot

COINCIDENT = 0.01  # nodes closer than this share of their shells' width are coincident
MAX_SAG = 0.05  # of a node from a line that it lies on, as a share of the line's length
MAX_SAG_IN_WIDTHS = 0.2  # the same, as a share of the width of the shells at that node


def node_widths(corners: Ints, width: Floats, n_nodes: int) -> Floats:
    """Return the width of the narrowest shell at each node: infinite where there is none."""
    return least(corners.ravel(), np.repeat(width, 4), n_nodes)


def merge_nodes(xyz: Floats, width: Floats, on_rim: Bools, on_free_edge: Bools) -> Ints:
    """Return the node that replaces each: one for all that coincide along an unmerged seam.

    Only the boundaries of plating are joined. A web that shares no nodes with the deck under it
    stays unconnected, and so supports nothing.
    """
    nodes = np.flatnonzero(on_rim)
    free_nodes = np.flatnonzero(on_free_edge)
    free_node, found = _within(xyz[nodes], xyz[free_nodes], COINCIDENT * width[free_nodes])
    group = components(free_nodes[free_node], nodes[found], len(xyz))
    return np.unique(group, return_index=True)[1][group]


def split_at_nodes(xyz: Floats, width: Floats, lines: Ints) -> tuple[Ints, Ints]:
    """Split lines (n, 2) at the shells' nodes that lie on them.

    Return the line that each piece comes from and its ends (m, 2), in the line's direction.
    """
    start, vector = xyz[lines[:, 0]], xyz[lines[:, 1]] - xyz[lines[:, 0]]
    length = np.linalg.norm(vector, axis=1)
    nodes = np.flatnonzero(np.isfinite(width))
    line, found = _within(xyz[nodes], start + vector / 2, length / 2)
    node = nodes[found]
    reach = xyz[node] - start[line]
    place = divided(dot(reach, vector[line]), length[line] ** 2)
    sag = np.linalg.norm(reach - place[:, None] * vector[line], axis=1)
    from_ends = np.minimum(place, 1 - place) * length[line]
    on_line = sag <= np.minimum(2 * MAX_SAG * from_ends, MAX_SAG_IN_WIDTHS * width[node])
    on_line &= from_ends > COINCIDENT * width[node]

    every = np.arange(len(lines))
    line, node = np.r_[every, line[on_line], every], np.r_[lines[:, 0], node[on_line], lines[:, 1]]
    order = np.lexsort([np.r_[0 * length, place[on_line], 0 * length + 1], line])
    line, node = line[order], node[order]
    piece = np.flatnonzero(line[1:] == line[:-1])
    return line[piece], np.column_stack([node[piece], node[piece + 1]])


def find_duplicates(corners: Ints, stiffness: Floats) -> Ints:
    """Return for each shell the stiffest shell with the same nodes: usually itself."""
    nodes = np.sort(corners, axis=1)
    order = np.lexsort([-stiffness, *nodes.T])
    is_first = marked(np.flatnonzero(np.diff(nodes[order], axis=0).any(axis=1)) + 1, len(order))
    original = np.empty(len(order), np.int64)
    original[order] = order[np.maximum.accumulate(np.arange(len(order)) * is_first)]
    return original


def _within(points: Floats, centres: Floats, radii: Floats) -> tuple[Ints, Ints]:
    """Return the positions of each centre and point that are within the centre's radius."""
    if not len(points) or not len(centres):
        return np.empty(0, np.int64), np.empty(0, np.int64)
    found = KDTree(points, balanced_tree=False).query_ball_point(centres, radii)
    counts = np.fromiter(map(len, found), np.int64)
    return np.repeat(np.arange(len(centres)), counts), np.fromiter(chain(*found), np.int64)
