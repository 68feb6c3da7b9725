"""Pillars and braces: the beams that are clear of plating, and their unsupported lengths."""

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.geometry import unit
from bdf_tools.model import Deck
from hullopt.arrays import (
    best_partners,
    components,
    greatest,
    lowest_item,
    marked,
    number,
    pairs_within,
    summed,
)
from hullopt.structure.beam_lines import BeamLines
from hullopt.structure.constraints import Restraints, RigidLinks
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import SMOOTH, dot
from hullopt.structure.model import Pillars

LEAST_BRACE = 0.02  # of a pillar's E A: a lighter member does not brace it


def find_pillars(
    deck: Deck, joints: Joints, lines: BeamLines, links: RigidLinks, restraints: Restraints
) -> Pillars:
    beams = np.flatnonzero(~lines.along_plating)
    vector = np.diff(deck.nodes.xyz[deck.beams.nodes[beams]] + deck.beams.offsets[beams], axis=1)
    length = np.linalg.norm(vector[:, 0], axis=1)
    # Arrays over the beams' ends.
    node = lines.node[deck.beams.nodes[beams]].ravel()
    away = (unit(vector) * [[1], [-1]]).reshape(-1, 3)
    stiffness = np.repeat(axial_stiffness(deck)[beams], 2)

    first, second = pairs_within(node)
    straightness = -dot(away[first], away[second])
    in_line = straightness > SMOOTH
    likeness = np.minimum(stiffness[first], stiffness[second])
    partner = best_partners(first[in_line], second[in_line], likeness[in_line], len(node))
    across = _across(away)
    held = np.isfinite(joints.node_width)[node] | _anchored(deck, joints, links, restraints)[node]
    held |= restraints.holds(node, across[:, 0]) & restraints.holds(node, across[:, 1])

    own, other = np.r_[first, second], np.r_[second, first]
    own, other = (ends[partner[own] != other] for ends in (own, other))
    lateral = np.einsum("nki,ni->nk", across[own], away[other])
    bracing = summed(own, np.einsum("n,ni,nj->nij", stiffness[other], lateral, lateral), len(node))
    weakest, strongest = np.linalg.eigvalsh(bracing).T
    # Braces in one plane do not hold a pillar out of that plane. Its end may rest on one beam.
    held |= np.where(partner >= 0, weakest, strongest) > LEAST_BRACE * stiffness
    held &= held[partner] | (partner < 0)

    through = np.flatnonzero((partner >= 0) & ~held)
    pillar = components(through // 2, partner[through] // 2, len(beams))
    count = int(pillar.max(initial=-1)) + 1
    of_beam = np.full(len(deck.beams.ids), -1)
    of_beam[beams] = pillar
    unsupported = summed(pillar, length, count)
    held_ends = summed(np.repeat(pillar, 2), held, count).astype(np.int64)
    return Pillars(of_beam, unsupported, held_ends, _rows(deck, beams, pillar, unsupported))


def axial_stiffness(deck: Deck) -> Floats:
    return deck.beams.area * np.append(deck.materials.young, 0)[deck.beams.material]


def _across(direction: Floats) -> Floats:
    """Return two directions (n, 2, 3) square to each direction and to each other."""
    first = unit(np.cross(direction, np.eye(3)[np.abs(direction).argmin(axis=1)]))
    return np.stack([first, np.cross(direction, first)], axis=1)


def _anchored(deck: Deck, joints: Joints, links: RigidLinks, restraints: Restraints) -> Bools:
    """Return the nodes that rigid elements or springs tie to plating or the ground."""
    count = len(deck.nodes.ids)
    body, node = links.body, links.node
    firm = np.isfinite(joints.node_width)[joints.node] | restraints.fixed[..., :3].all(axis=(0, 2))
    tying = links.freedoms[:, :3].all(axis=1) & marked(body[firm[node]], links.n_bodies)[body]
    averaged = [rbe.dependent_node for rbe in deck.rbe3 if firm[rbe.nodes].any()]
    bushes = deck.bushes.nodes[(deck.bushes.stiffness[:, :3] > 0).all(axis=1)]
    sprung = bushes[np.append(firm, True)[bushes[:, ::-1]] & (bushes >= 0)]
    return marked(np.r_[node[tying], np.array(averaged, np.int64), sprung], count)


def _rows(deck: Deck, beams: Ints, pillar: Ints, length: Floats) -> Ints:
    """Number the rows: pillars of one property side by side, as between two decks."""
    count = len(length)
    sample = beams[lowest_item(pillar, deck.beams.area[beams], count)]
    axis = np.abs(unit(np.diff(deck.nodes.xyz[deck.beams.nodes[sample]], axis=1)[:, 0]))
    reach = np.einsum("nki,ni->nk", deck.nodes.xyz[deck.beams.nodes[beams]], axis[pillar])
    top = greatest(pillar, reach.max(axis=1), count, -np.inf)
    alike = np.column_stack([10 * axis, 20 * np.log(length), 2 * top / length]).round()
    labels = (np.unique(column, return_inverse=True)[1] for column in alike.T)
    return number(deck.beams.property_ids[sample], *labels)
