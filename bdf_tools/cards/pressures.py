"""PLOAD, PLOAD2 and PLOAD4."""

from itertools import combinations

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.cards.bulk import Cards, members
from bdf_tools.cards.materials import pick
from bdf_tools.cards.nodes import Systems, node_columns
from bdf_tools.geometry import unit
from bdf_tools.model import Nodes, Shells
from bdf_tools.vocabulary.cards import CARDS, OTHER_ELEMENTS

ShellLoads = tuple[Ints, Ints, Floats, Floats]  # set ids, then the fields of Pressures
NodalLoads = tuple[Ints, Ints, Floats]  # set ids, nodes, and forces and moments (n, 6)

_LAST_FIELD = 14  # of a PLOAD4


def shell_pressures(cards: Cards, shells: Shells, systems: Systems) -> ShellLoads:
    """Read PLOAD2 and PLOAD4, which name their elements."""
    uniform, low, high = cards[cards.are("PLOAD2")].ranges(3)
    general = cards[cards.are("PLOAD4")].ending_by(_LAST_FIELD)
    thru = general.words(7) == "THRU"
    first = general.ints(2)
    last = np.where(thru, general.ints(8, 0), first)
    edge = ~np.isin(general.words(13), ["", "SURF"])
    general[edge].omit("loads on an edge (SORL = LINE) are not supported")
    listed = Cards(cards.bulk, np.r_[uniform.index, general.index])
    low, high = np.r_[low, first], np.r_[high, last]
    item, shell = members(low, high, shells.ids)
    _check_targets(listed, low, high, np.bincount(item, minlength=len(listed)))

    peak = general.reals(3)
    varying = np.column_stack([peak, *(general.reals(at, peak) for at in (4, 5, 6))])
    corners = np.vstack([np.tile(uniform.reals(2)[:, None], 4), varying])[item]
    vector = np.vstack([np.zeros((len(uniform), 3)), general.vectors(10)])[item]
    system = np.r_[np.zeros(len(uniform), int), general.ints(9, 0)][item]
    direction = unit(systems.vectors(listed[item], system, vector, shells.centroid[shell]))
    return listed.ints(1)[item], shell, corners, direction


def _check_targets(cards: Cards, low: Ints, high: Ints, shell_count: Ints) -> None:
    """Refuse a pressure on no element, and record one on any but a shell as unsolvable."""
    bulk = cards.bulk
    others = bulk.cards("CSHEAR", *(name for name in bulk.names if CARDS[name] is OTHER_ELEMENTS))
    item, _ = members(low, high, np.sort(others.ints(1)))
    cards[item].omit("pressure is supported on shells only")
    missing = (shell_count == 0) & ~np.isin(np.arange(len(cards)), item)
    cards.refuse(missing, "loads element {}, which is not a shell of the deck. Correct it.", low)


def facet_pressures(cards: Cards, nodes: Nodes, shells: Shells) -> tuple[ShellLoads, NodalLoads]:
    """Read PLOAD, which names three or four nodes and acts by the right-hand rule.

    Where they go round a shell it becomes a pressure on that shell, which the checks can then see.
    The forces on the nodes are the same either way.
    """
    fourth = cards.find(cards.ints(6, 0), nodes.ids, "GRID", optional=True)
    corners = np.column_stack([node_columns(cards, nodes, 3, 4, 5), fourth])
    set_ids, pressure = cards.ints(1), cards.reals(2)
    shell, sense = _shell_with(corners, shells)
    on_shell = sense != 0
    intensity = np.tile((sense * pressure)[on_shell, None], 4)
    pressures = set_ids[on_shell], shell[on_shell], intensity, np.zeros((len(intensity), 3))

    row, corner = np.nonzero((corners >= 0) & ~on_shell[:, None])
    forces = pressure[row, None] * _corner_areas(nodes.xyz, corners)[row, corner]
    return pressures, (set_ids[row], corners[row, corner], np.hstack([forces, 0 * forces]))


def _corner_areas(xyz: Floats, corners: Ints) -> Floats:
    """Return the vector area (n, 4, 3) that each corner takes: a third of each of its triangles.

    A quadrilateral counts as the four triangles that its diagonals cut off, each at half weight.
    """
    points, is_quad = xyz[corners], corners[:, 3] >= 0
    areas = np.zeros(points.shape)
    for triangle in combinations(range(4), 3):
        a, b, c = points[:, triangle].transpose(1, 0, 2)
        weight = np.where(is_quad, 0.5, 3 not in triangle)
        areas[:, triangle] += (weight[:, None] * np.cross(b - a, c - a) / 6)[:, None]
    return areas


def _shell_with(corners: Ints, shells: Shells) -> tuple[Ints, Ints]:
    """Return the shell with those corners, and 1 or -1 as they go round with it or against it.

    The second is 0 where there is no such shell.
    """
    near = np.flatnonzero(np.isin(shells.nodes[:, 0], corners))
    keys = np.sort(np.vstack([shells.nodes[near], corners]), axis=1)
    _, first, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    found = first[same.ravel()[len(near) :]]
    shell = pick(near, np.where(found < len(near), found, -1), -1)
    place = (corners[:, :, None] == pick(shells.nodes, shell)[:, None]).argmax(axis=2)
    count = (corners >= 0).sum(axis=1, keepdims=True)
    steps = np.diff(place[:, :3], axis=1) % count
    sense = (steps == 1).all(axis=1).astype(int) - (steps == count - 1).all(axis=1)
    return shell, np.where(shell < 0, 0, sense)
