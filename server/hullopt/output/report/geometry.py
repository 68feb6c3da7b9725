"""The decks, outlines and straight strips of a mesh, for the 3D view."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.geometry import unit
from hullopt.structure.mesh import corner_nodes, edge_keys, side_ends

_LEVEL = 0.98  # the cosine of the steepest slope that still belongs to a deck: camber and sheer
_DECK_GAP = 0.01  # of the model's height; less than any double bottom
_SMALLEST_DECK = 0.02  # of the largest deck's area; drops brackets and the turn of the bilge
_FORWARD = np.sqrt([5, 3, 2])  # tells forward from backward: no usual edge is square to it


@dataclass(frozen=True)
class Decks:
    heights: Floats  # (n_decks,), ascending
    of_shell: Ints  # -1 for none


@dataclass(frozen=True)
class MeshOutline:
    """Shell edges in order along straight lines, so that a viewer can draw a run of them as one."""

    ends: Ints  # (n_edges, 2) nodes
    shell: Ints
    line: Ints


@dataclass(frozen=True)
class MeshStrips:
    """Shells in order along straight strips. A ship drawn strip by strip needs few triangles."""

    order: Ints
    nodes: Ints  # (n_shells, 4) in that order; sides 0-1 and 3-2 run forward along the strip
    joined: Bools  # continues the shell before it


def find_decks(area: Floats, height: Floats, upward: Floats) -> Decks:
    """Group the level shells by height. `upward` is the vertical part of each shell's normal."""
    of_shell = np.full(len(area), -1)
    level = np.flatnonzero(np.abs(upward) > _LEVEL)
    if not level.size:
        return Decks(np.empty(0), of_shell)
    level = level[np.argsort(height[level])]
    steps = np.diff(height[level], prepend=height[level[0]])
    group = np.cumsum(steps > _DECK_GAP * np.ptp(height))
    areas = np.bincount(group, area[level])
    kept = areas >= _SMALLEST_DECK * areas.max()
    of_shell[level] = np.where(kept, np.cumsum(kept) - 1, -1)[group]
    # The median by area, which a sliver of bilge or a cambered edge does not move.
    middles = np.searchsorted(np.cumsum(area[level]), np.cumsum(areas) - areas / 2)
    return Decks(height[level[middles[kept]]], of_shell)


def find_outline(xyz: Floats, nodes: Ints, region: Ints) -> MeshOutline:
    """Return the edges that are not shared by exactly two shells of the same region."""
    ends = side_ends(nodes)
    key, edge = edge_keys(ends), np.flatnonzero(ends[:, 0] != ends[:, 1])
    edge = edge[np.argsort(key[edge], kind="stable")]
    first = np.flatnonzero(np.diff(key[edge], prepend=-1))
    sharing = np.diff(first, append=len(edge))
    regions = region[edge // 4]
    inner = (sharing == 2) & (regions[first] == regions[first + sharing - 1])
    edge = edge[np.repeat(~inner, sharing)]
    ends = _pointing_forward(xyz, ends[edge])
    order, line = _sort_along_lines(xyz, ends)
    return MeshOutline(ends[order], edge[order] // 4, line)


def find_strips(xyz: Floats, nodes: Ints) -> MeshStrips:
    quad = (nodes[:, 3] >= 0)[:, None]
    along, across = (np.abs(unit(xyz[nodes[:, k]] - xyz[nodes[:, 0]]) @ _FORWARD) for k in (1, 3))
    nodes = np.where(quad & (across > along)[:, None], nodes[:, [0, 3, 2, 1]], nodes)
    for side, mirrored in (([0, 1], [1, 0, 3, 2]), ([0, 3], [3, 2, 1, 0])):
        backward = _advance(xyz, nodes[:, side])[:, None] < 0
        nodes = np.where(quad & backward, nodes[:, mirrored], nodes)
    order, line = _sort_along_lines(xyz, nodes[:, :2], nodes[:, [3, 2]])
    nodes = nodes[order]
    joined = (np.diff(line) == 0) & (nodes[1:, [0, 3]] == nodes[:-1, [1, 2]]).all(axis=1)
    return MeshStrips(order, nodes, np.append(False, joined & (nodes[:-1, 3] >= 0)))


def along_lines(xyz: Floats, ends: Ints) -> tuple[Ints, Ints]:
    """Order beams (n, 2) so that each points forward, and follows the one that it continues.

    Return their ends in that order, and the order.
    """
    ends = _pointing_forward(xyz, ends)
    order, _ = _sort_along_lines(xyz, ends)
    return ends[order], order


def shells_along(xyz: Floats, nodes: Ints, ends: Ints) -> Ints:
    """Return a shell that has both `ends` (n, 2) of each beam as corners, or else the nearest."""
    wanted = edge_keys(ends)
    distinct, first = np.unique(edge_keys(side_ends(nodes)), return_index=True)
    found = np.minimum(distinct.searchsorted(wanted), len(distinct) - 1)
    shell, free = first[found] // 4, distinct[found] != wanted
    if free.any():
        centres = xyz[corner_nodes(nodes)].mean(axis=1)
        shell[free] = KDTree(centres).query(xyz[ends[free]].mean(axis=1))[1]
    return shell


def _pointing_forward(xyz: Floats, ends: Ints) -> Ints:
    return np.where(_advance(xyz, ends)[:, None] < 0, ends[:, ::-1], ends)


def _advance(xyz: Floats, ends: Ints) -> Floats:
    return (xyz[ends[:, 1]] - xyz[ends[:, 0]]) @ _FORWARD


def _sort_along_lines(xyz: Floats, *sides: Ints) -> tuple[Ints, Ints]:
    """Order edges or shells by the lines on which their `sides` (n, 2) lie, and then forward.

    Return the order and, in that order, a number that is the same for the same lines.
    """
    points = (xyz - xyz.min(axis=0)) / np.ptp(xyz, axis=0).max()
    keys = []
    for ends in sides:
        start = points[ends[:, 0]]
        direction = unit(points[ends[:, 1]] - start)
        keys += [direction, np.cross(start, direction)]  # together they fix a line
    lines = np.rint(1e4 * np.hstack(keys)).astype(np.int16)
    order = np.lexsort((points[sides[0][:, 0]] @ _FORWARD, *lines.T))
    lines = lines[order]
    return order, np.cumsum(np.diff(lines, axis=0, prepend=lines[:1]).any(axis=1))
