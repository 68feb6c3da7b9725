"""The mesh edges along which beams run, whether by shared nodes, rigid links or springs."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Deck
from hullopt.arrays import lowest_item, marked, matches, sharing, summed
from hullopt.structure import equivalencing
from hullopt.structure.constraints import RigidLinks
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import edge_keys

STRAIGHT = 1.02  # the most that a run is longer than its chord


@dataclass(frozen=True)
class BeamLines:
    """Beams on plating. A *run* is the beams between two joints with it: usually one beam."""

    node: Ints  # (n_nodes,); the node of the plating that each is joined to, or itself
    run: Ints  # (n_beams,)
    along_plating: Bools  # (n_beams,)
    # Each edge with beams on it, with the stiffest run there and that run's weakest beam.
    edge: Ints  # ascending keys
    edge_run: Ints
    edge_beam: Ints
    skips_nodes: Bools  # the run passes nodes of the plating that it is not joined to

    def on(self, edges: Ints) -> Ints:
        """Return the position of each of `edges` in `edge`, or -1."""
        place = self.edge.searchsorted(edges)
        return np.where(np.append(self.edge, -1)[place] == edges, place, -1)


def find_beam_lines(deck: Deck, joints: Joints, links: RigidLinks) -> BeamLines:
    beams, xyz = deck.beams, deck.nodes.xyz
    on_plating = np.isfinite(joints.node_width)
    node = joints.node[_linked_nodes(deck, links, on_plating[joints.node])]
    ends, count = node[beams.nodes].ravel(), len(beams.ids)
    beam = np.repeat(np.arange(count), 2)
    passing = ~on_plating[ends] & (np.bincount(ends)[ends] == 2)
    run = sharing(beam[passing], ends[passing], count)

    terminals = np.flatnonzero(~passing)
    terminals = terminals[np.argsort(run[beam[terminals]], kind="stable")].reshape(-1, 2)
    runs, chords = run[beam[terminals[:, 0]]], ends[terminals]
    length = summed(run, _lengths(xyz, beams.nodes), count)[runs]
    straight = length < STRAIGHT * _lengths(xyz, beams.nodes.ravel()[terminals])
    joined = on_plating[chords].all(axis=1) & straight
    direct = joined & joints.has_edge(edge_keys(chords))
    others = np.flatnonzero(joined & ~direct)
    line, pieces = equivalencing.split_at_nodes(xyz, joints.node_width, chords[others])
    traced = ~marked(line[~joints.has_edge(edge_keys(pieces))], len(others))[line]
    edge_run = np.r_[runs[direct], runs[others[line[traced]]]]
    keys = edge_keys(np.vstack([chords[direct], pieces[traced]]))

    offset_squared = (beams.offsets**2).sum(axis=2).min(axis=1)
    size = beams.inertia[:, :2].sum(axis=1) + beams.area * offset_squared
    edge_beam = lowest_item(run, size, count)[edge_run]
    edges, edge = np.unique(keys, return_inverse=True)
    best = lowest_item(edge, -size[edge_beam], len(edges))
    along_plating = marked(edge_run, count)[run]
    return BeamLines(
        node, run, along_plating, edges, edge_run[best], edge_beam[best], best >= direct.sum()
    )


def _lengths(xyz: Floats, ends: Ints) -> Floats:
    return np.linalg.norm(xyz[ends[:, 1]] - xyz[ends[:, 0]], axis=1)


def _linked_nodes(deck: Deck, rigid: RigidLinks, on_plating: Bools) -> Ints:
    """Return the nearest node of the plating that a rigid link or a CBUSH ties each node to."""
    element, node = (array[rigid.freedoms[:, :3].all(axis=1)] for array in (rigid.body, rigid.node))
    bushes = deck.bushes
    stiff = bushes.nodes[
        (bushes.nodes >= 0).all(axis=1) & (bushes.stiffness[:, :3] > 0).all(axis=1)
    ]
    element = np.r_[element, rigid.n_bodies + np.repeat(np.arange(len(stiff)), 2)]
    node = np.r_[node, stiff.ravel()]
    # A rigid spider over many plating nodes does not stand for a weld.
    loose = ~on_plating[node] & marked(deck.beams.nodes.ravel(), len(on_plating))[node]
    fixed = on_plating[node] & (np.bincount(element, on_plating[node])[element] == 1)
    first, second = matches(element[loose], element[fixed])
    links = np.column_stack([node[loose][first], node[fixed][second]])
    nearest = lowest_item(links[:, 0], _lengths(deck.nodes.xyz, links), len(on_plating))
    return np.where(nearest >= 0, np.append(links[:, 1], -1)[nearest], np.arange(len(nearest)))
