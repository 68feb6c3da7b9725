"""Rigid elements, springs and free beams that are attached to the plating, and their loads.

Equipment is often a point mass on such an attachment. The local checks need the nodes at which its
load enters the plating, without a solve.
"""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Deck
from hullopt.arrays import components, distinct_pairs, greatest, marked, summed
from hullopt.structure.constraints import RigidLinks
from hullopt.structure.joints import Joints
from hullopt.structure.model import Pillars

_RIGID, _ELASTIC, _AVERAGING = range(3)  # kinds of link: RBE2 or MPC, spring or beam, and RBE3


@dataclass(frozen=True)
class Attachments:
    """The attachments of a deck. A *foot* is a plating node that takes a share of one's load."""

    of_node: Ints  # (n_nodes,); the attachment that takes the node's loads, or -1
    owner: Ints  # (n_feet,)
    foot: Ints
    weight: Floats  # (n_feet,); the weights of one attachment sum to 1
    # (n_nodes,); an attachment may load the node by a force that only a solve can give
    is_loaded_elastically: Bools

    def transferred(self, xyz: Floats, loads: Floats) -> Floats:
        """Return the forces (n_nodes, 3) on the plating from nodal `loads` (n_nodes, 6).

        The feet share the resultant as the bolts of a rigid bracket do.
        """
        node = np.flatnonzero(self.of_node >= 0)
        forces = np.where(self.of_node[:, None] < 0, loads[:, :3], 0)
        if not loads[node].any():
            return forces
        own, count, weight = self.of_node[node], self.of_node.max() + 1, self.weight[:, None]
        centre = summed(self.owner, weight * xyz[self.foot], count)
        force = summed(own, loads[node, :3], count)
        lever = xyz[node] - centre[own]
        moment = summed(own, loads[node, 3:] + np.cross(lever, loads[node, :3]), count)
        arm = xyz[self.foot] - centre[self.owner]
        spread = summed(self.owner, np.einsum("n,ni,nj->nij", self.weight, arm, arm), count)
        inertia = np.einsum("nii->n", spread)[:, None, None] * np.eye(3) - spread
        rotation = np.einsum("nij,nj->ni", np.linalg.pinv(inertia, 1e-6), moment)
        shares = weight * (force[self.owner] + np.cross(rotation[self.owner], arm))
        return forces + summed(self.foot, shares, len(xyz))


def find_attachments(
    deck: Deck, joints: Joints, links: RigidLinks, pillars: Pillars, support_rank: Floats
) -> Attachments:
    """Find the attachments. A rigid one bears only on its feet of highest `support_rank`."""
    ends, kind, weight = _links(deck, links, pillars)
    count = len(deck.nodes.ids) + 1  # the last node is the ground
    ends = np.append(joints.node, count - 1)[ends]
    on_plating = np.append(np.isfinite(joints.node_width), False)
    is_hub = ~on_plating | marked(ends[kind == _RIGID, 0], count)
    is_hub[-1] = False
    inner = is_hub[ends].all(axis=1)
    body = components(ends[inner, 0], ends[inner, 1], count)

    link, end = np.nonzero(is_hub[ends[:, ::-1]] & on_plating[ends])
    own = np.flatnonzero(is_hub & on_plating)
    owner = body[np.r_[ends[link, 1 - end], own]]
    foot, weight = np.r_[ends[link, end], own], np.r_[weight[link], np.ones(len(own))]

    held = np.logical_or.reduce([deck.nodes.fixed, *(case.fixed for case in deck.subcases)])
    anchors = np.r_[np.flatnonzero(held[:, :3].any(axis=1) & ~on_plating[:-1]), count - 1]
    grounded = marked(body[ends[np.isin(ends, anchors).any(axis=1)]].ravel(), count)
    is_stiff = marked(body[ends[kind != _AVERAGING]].ravel(), count)
    n_feet = np.bincount(distinct_pairs(owner, foot)[0], minlength=count)
    is_indeterminate = (grounded | (n_feet > 1)) & is_stiff
    direct = ends[~is_hub[ends].any(axis=1)].ravel()
    elastic = marked(np.r_[direct, foot[is_indeterminate[owner]]], count)[:-1]

    is_rigid = ~marked(body[ends[kind != _RIGID][is_hub[ends[kind != _RIGID]]]], count)
    highest = greatest(owner, support_rank[foot], count)
    bears = ~grounded[owner] & (~is_rigid[owner] | (support_rank[foot] == highest[owner]))
    owner, foot, weight = owner[bears], foot[bears], weight[bears]
    weight /= summed(owner, weight, count)[owner]
    # A grounded attachment has no feet: its load is taken to go into the ground.
    used, numbers = np.unique(np.r_[body[is_hub], owner], return_inverse=True)
    of_node = np.where(is_hub, used.searchsorted(body), -1)[:-1]
    return Attachments(of_node, numbers[is_hub.sum() :], foot, weight, elastic)


def _links(deck: Deck, links: RigidLinks, pillars: Pillars) -> tuple[Ints, Ints, Floats]:
    """Return pairs of nodes (n, 2), the independent one first, with their kinds and weights."""
    leader = links.node[np.cumsum(np.bincount(links.body)) - 1][links.body]
    rigid = np.column_stack([leader, links.node])[leader != links.node]
    free_beams = deck.beams.nodes[pillars.of_beam >= 0]
    elastic = np.vstack([deck.springs.nodes, deck.bushes.nodes, free_beams])
    averaging = [np.c_[np.full(len(one.nodes), one.dependent_node), one.nodes] for one in deck.rbe3]
    ends = np.vstack([rigid, elastic, *averaging])
    counts = len(rigid), len(elastic), sum(map(len, averaging))
    weights = [np.ones(len(rigid) + len(elastic)), *(one.weights.max(axis=1) for one in deck.rbe3)]
    return ends, np.repeat([_RIGID, _ELASTIC, _AVERAGING], counts), np.concatenate(weights)
