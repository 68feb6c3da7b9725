"""How shells meet, and the shape of the regions that they form."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import unit
from bdf_tools.model import Deck
from hullopt.arrays import pairs_within, summed

FOLD_DEGREES = 25  # a sharper turn between two shells is a fold; a gentler one is curvature
SMOOTH = np.cos(np.radians(FOLD_DEGREES))


@dataclass(frozen=True)
class Sides:
    """Every side of every shell. The sides that lie on one edge of the mesh are adjacent."""

    shell: Ints
    vector: Floats  # (n, 3); from one end to the other
    smooth: Ints  # (n_pairs, 2); sides across which the plating continues without a fold


def edge_keys(ends: Ints) -> Ints:
    """Return one number for each pair of nodes (n, 2), whichever way round it is."""
    return ends.min(axis=1).astype(np.int64) << 32 | ends.max(axis=1)


def corner_nodes(nodes: Ints) -> Ints:
    """Return four corners for each shell: a triangle ends with its first again."""
    return np.where(nodes < 0, nodes[:, :1], nodes)


def side_ends(nodes: Ints) -> Ints:
    """Return the ends (4 n, 2) of the sides of shells (n, 4). A triangle's last has no length."""
    corners = corner_nodes(nodes)
    return np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2)


def find_sides(deck: Deck) -> Sides:
    ends = side_ends(deck.shells.nodes)
    keys = edge_keys(ends)
    order = np.flatnonzero(ends[:, 0] != ends[:, 1])
    order = order[np.argsort(keys[order], kind="stable")]
    shell, edge = order // 4, keys[order]
    vector = deck.nodes.xyz[ends[order, 1]] - deck.nodes.xyz[ends[order, 0]]
    # Unlike the normal, this direction does not depend on the order of a shell's nodes.
    outward = unit(np.cross(vector, deck.shells.axes[shell, 2]))
    first, second = pairs_within(edge)
    is_smooth = -dot(outward[first], outward[second]) > SMOOTH
    return Sides(shell, vector, np.column_stack([first, second])[is_smooth])


def dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("ni,ni->n", first, second)


def mean_normals(region: Ints, normal: Floats, area: Floats) -> Floats:
    """Return each region's mean normal, of either sign, whichever way its shells face."""
    spread = summed(region, np.einsum("n,ni,nj->nij", area, normal, normal))
    return np.linalg.eigh(spread)[1][:, :, -1]


def project(normal: Floats, first_choice: int, fallback: int) -> Floats:
    """Return a basic axis projected on each plane, or another where the plane faces the first."""
    axis = np.eye(3)[np.where(np.abs(normal[:, first_choice]) < 0.9, first_choice, fallback)]
    return unit(axis - dot(axis, normal)[:, None] * normal)


def align_with_lines(
    along: Floats, normal: Floats, region: Ints, lines: Floats
) -> tuple[Floats, Floats]:
    """Turn each region's direction, by 45 degrees at most, onto the grid that its `lines` form.

    Also return how nearly they form one: from 0 to 1, for lines that all cross at right angles.
    """
    across = np.cross(normal, along)
    flat = dot(lines, along[region]) + 1j * dot(lines, across[region])
    # Four times the angle is the same for all four directions of a grid.
    length, angle = np.abs(flat), 4 * np.angle(flat)
    terms = length[:, None] * np.column_stack([np.cos(angle), np.sin(angle), np.ones(len(angle))])
    cosine, sine, weight = summed(region, terms, len(along)).T
    turn = np.arctan2(sine, cosine)[:, None] / 4
    agreement = np.hypot(cosine, sine) / np.where(weight > 0, weight, 1)
    return np.cos(turn) * along + np.sin(turn) * across, agreement
