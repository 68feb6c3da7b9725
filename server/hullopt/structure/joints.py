"""How the shells meet after node equivalencing: continuous plating, crossings and butt welds."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.geometry import unit
from bdf_tools.model import Deck
from hullopt.arrays import (
    best_partners,
    components,
    distinct_pairs,
    divided,
    marked,
    pairs_within,
    summed,
)
from hullopt.structure import equivalencing
from hullopt.structure.mesh import SMOOTH, corner_nodes, dot, edge_keys, side_ends

# A sliver is a shell whose normal is set by round-off. These limit its width over its length, and
# over its thickness.
SLIVER_SHAPE, SLIVER_WIDTH = 0.05, 0.25
# The greatest fold between two facets of a coarse curve, as in an octagon, and at its end.
BETWEEN_FACETS, BESIDE_A_FACET = np.cos(np.radians([46, 37]))
LEAST_CROSSING = 0.01  # of the plating's E t: a softer crossing shell gives no support


@dataclass(frozen=True)
class Joints:
    """The sides of the shells, split at hanging nodes. A duplicate shell has none."""

    shell: Ints
    corner: Ints  # where the side starts, from 0 to 3
    ends: Ints  # (n, 2); nodes, in the order of the shell's
    edge: Ints  # a key from `edge_keys`; they ascend
    length: Floats
    along: Floats  # (n, 3); from the first end to the second
    outward: Floats  # (n, 3); in the plane of the shell
    mate: Ints  # the side with which the plating continues, or -1
    smooth: Ints  # (n_pairs, 2); all sides that meet without a fold, also where plating forks
    crossings: Ints  # (n_pairs, 2); a side, and another on its edge that stands out of its plane
    axes: Floats  # (n_shells, 3, 3); as the deck's, but a shell without area has some too
    sheet: Ints  # (n_shells,); numbers the plating that is continuous without a fold
    original: Ints  # (n_shells,); itself, or the shell that it duplicates
    node: Ints  # (n_nodes,); itself, or the node that it is merged with
    node_width: Floats  # (n_nodes,); of the narrowest shell there, infinite if there is none
    equivalenced: Bools  # (n_shells,); it meets a neighbour only after equivalencing
    faceted: Bools  # (n_shells,); it is a facet of a coarsely meshed curve

    def normal(self, sides: Ints) -> Floats:
        return self.axes[self.shell[sides], 2]

    def vertices(self, sides: Ints) -> Ints:
        """Return a key (n, 2) for each end of `sides`, unique to its node and its sheet."""
        return self.sheet[self.shell[sides], None] * len(self.node) + self.ends[sides]

    def has_edge(self, keys: Ints) -> Bools:
        return np.append(self.edge, -1)[self.edge.searchsorted(keys)] == keys


def shell_moduli(deck: Deck) -> Floats:
    """Return each shell's E: for a laminate, the lesser along its axes; 0 if it is not known."""
    shells, laminates = deck.shells, deck.shells.laminates
    young = np.append(deck.materials.young, 0)[shells.material]
    membrane = laminates.stiffness[:, [0, 1], [0, 1]].min(axis=1)
    young[laminates.shells] = divided(membrane, shells.thickness[laminates.shells])
    return young


def find_joints(deck: Deck) -> Joints:
    xyz, n_shells = deck.nodes.xyz, len(deck.shells.ids)
    corners = corner_nodes(deck.shells.nodes)
    axes, width, sliver = _shapes(deck, corners)
    # A sliver does not make the mesh around it any finer.
    node_width = equivalencing.node_widths(
        corners, np.where(sliver, deck.shells.thickness, width), len(xyz)
    )
    stiffness = deck.shells.thickness * shell_moduli(deck)
    original = equivalencing.find_duplicates(deck.shells.nodes, stiffness)
    ends = side_ends(deck.shells.nodes)
    slot = np.flatnonzero(
        np.repeat(original == np.arange(n_shells), 4) & (ends[:, 0] != ends[:, 1])
    )

    def adjacency(slot: Ints, ends: Ints) -> _Adjacency:
        return _adjacency(xyz, axes[:, 2], sliver, slot, ends)

    found = adjacency(slot, ends[slot])
    rim = ~marked(found.smooth.ravel(), len(slot))
    node = equivalencing.merge_nodes(
        xyz, node_width, *(marked(found.ends[of].ravel(), len(xyz)) for of in (rim, found.alone))
    )
    node_width[node != np.arange(len(xyz))] = np.inf
    alone, ends = found.alone, node[found.ends]
    line, pieces = equivalencing.split_at_nodes(xyz, node_width, ends[alone])
    was_alone = marked(found.slot[alone], 4 * n_shells)
    if len(line) > alone.sum() or (ends != found.ends).any():
        slot = np.r_[found.slot[~alone], found.slot[alone][line]]
        ends = np.vstack([ends[~alone], pieces])
        found = adjacency(*(array[ends[:, 0] != ends[:, 1]] for array in (slot, ends)))

    shell = found.slot // 4
    curved = _on_coarse_curves(found, n_shells)
    smooth = np.vstack([found.smooth, found.crossings[curved & np.less(*found.crossings.T)]])
    own, crossing = stiffness[shell[found.crossings]].T
    first, second = smooth.T
    straightness = -dot(found.outward[first], found.outward[second])
    return Joints(
        shell=shell,
        corner=found.slot % 4,
        ends=found.ends,
        edge=found.edge,
        length=found.length,
        along=found.along,
        outward=found.outward,
        mate=best_partners(first, second, straightness, len(shell)),
        smooth=smooth,
        crossings=found.crossings[~curved & (crossing >= LEAST_CROSSING * own)],
        axes=axes,
        sheet=components(shell[first], shell[second], n_shells)[original],
        original=original,
        node=node,
        node_width=node_width,
        equivalenced=marked(shell[was_alone[found.slot] & ~found.alone], n_shells),
        faceted=marked(shell[found.crossings[curved, 0]], n_shells),
    )


@dataclass(frozen=True)
class _Adjacency:
    slot: Ints  # 4 times the shell, plus the corner
    ends: Ints
    edge: Ints
    length: Floats
    along: Floats
    outward: Floats
    alone: Bools  # no other shell has this edge
    smooth: Ints
    crossings: Ints


def _adjacency(xyz: Floats, normal: Floats, sliver: Bools, slot: Ints, ends: Ints) -> _Adjacency:
    edge = edge_keys(ends)
    order = np.argsort(edge, kind="stable")
    slot, ends, edge = slot[order], ends[order], edge[order]
    vector = xyz[ends[:, 1]] - xyz[ends[:, 0]]
    along = unit(vector)
    outward = unit(np.cross(along, normal[slot // 4]))
    first, second = pairs_within(edge)
    cosine = -dot(outward[first], outward[second])
    on_sliver = sliver[slot[first] // 4] | sliver[slot[second] // 4]
    partners = np.bincount(np.r_[first, second], minlength=len(slot))
    smooth = (cosine > SMOOTH) | (on_sliver & (partners[first] == 1))
    crossing = (np.abs(cosine) <= SMOOTH) & ~on_sliver
    pairs = np.column_stack([first, second])
    crossings = np.vstack([pairs[crossing], pairs[crossing, ::-1]])
    length = dot(vector, along)
    return _Adjacency(
        slot, ends, edge, length, along, outward, partners == 0, pairs[smooth], crossings
    )


def _on_coarse_curves(found: _Adjacency, n_shells: int) -> Bools:
    """Return the crossings that bound facets: strips one shell wide that turn one way."""
    shell = found.slot // 4
    first, second = found.crossings.T
    cosine = -dot(found.outward[first], found.outward[second])
    gentle = cosine > BETWEEN_FACETS
    if not gentle.any():
        return gentle
    strip = components(shell[found.smooth[:, 0]], shell[found.smooth[:, 1]], n_shells)[shell]
    first, second = first[gentle], second[gentle]
    vertices = strip[:, None] << 32 | found.ends
    is_wider = marked(strip[~np.isin(vertices, vertices[first]).all(axis=1)], n_shells)
    # This points to the outside of the fold. On the web of a corrugation, it cancels out.
    bulge = unit(found.outward[first] + found.outward[second]) * found.length[first, None]
    one_way = np.linalg.norm(summed(strip[first], bulge, n_shells), axis=1)
    is_facet = ~is_wider & (
        one_way > 0.8 * np.bincount(strip[first], found.length[first], n_shells)
    )
    facets = is_facet[strip[found.crossings]].sum(axis=1)
    return (gentle & (facets == 2)) | ((cosine > BESIDE_A_FACET) & (facets == 1))


def _shapes(deck: Deck, corners: Ints) -> tuple[Floats, Floats, Bools]:
    """Return the axes and the width of each shell, and whether it is a sliver."""
    shells, points = deck.shells, deck.nodes.xyz[corners]
    sides = np.roll(points, -1, axis=1) - points
    lengths = np.sqrt(np.einsum("nci,nci->nc", sides, sides))
    length = lengths.max(axis=1)
    width = divided(shells.area, length)
    sliver = width <= np.minimum(SLIVER_SHAPE * length, SLIVER_WIDTH * shells.thickness)

    axes, bare = shells.axes.copy(), np.flatnonzero(shells.area == 0)
    x = unit(sides[bare, lengths[bare].argmax(axis=1)])
    y = unit(np.cross(x, np.eye(3)[np.abs(x).argmin(axis=1)]))
    axes[bare] = np.stack([x, y, np.cross(x, y)], axis=1)
    return axes, width, sliver


def butt_welds(joints: Joints, plate: Ints) -> Ints:
    """Return the pairs (n, 2) of plates that meet edge to edge in one surface, under walls too.

    `plate` (n_shells,) numbers the plates. Shells with -1 are left out, so give those that keep
    their thickness numbers too if their welds matter. Plates that meet in a fold or a T are
    fillet-welded, and are no pair.
    """
    lower, higher = np.sort(plate[joints.shell[joints.smooth]], axis=1).T
    welded = (lower != higher) & (lower >= 0)
    return np.column_stack(distinct_pairs(lower[welded], higher[welded]))
