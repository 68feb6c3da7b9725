"""The support that constraints, rigid elements and equivalent MPCs give to the plating."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Deck, Rbe2
from hullopt.arrays import greatest, marked, summed
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import FOLD_DEGREES, SMOOTH, corner_nodes, dot

HELD = np.cos(np.radians(45))  # the share of a direction that must lie along held freedoms
# Plating that leans further than this on a plane of symmetry meets its image in a fold.
_FOLD_WITH_IMAGE = np.sin(np.radians(FOLD_DEGREES / 2))
_TRANSLATIONS, _ROTATIONS = slice(0, 3), slice(3, 6)


@dataclass(frozen=True)
class RigidLinks:
    """The rigid bodies of a deck, with an entry for each node, the independent one too."""

    body: Ints
    node: Ints
    freedoms: Bools  # (n, 6); those that the body ties
    n_bodies: int


def find_rigid_links(deck: Deck) -> RigidLinks:
    bodies = [*deck.rbe2, *_from_equations(deck)]
    nodes = [np.append(body.dependent_nodes, body.independent_node) for body in bodies]
    body = np.repeat(np.arange(len(nodes)), [len(own) for own in nodes])
    freedoms = np.array([body.freedoms for body in bodies], bool).reshape(-1, 6)
    return RigidLinks(body, np.concatenate([body[:0], *nodes]), freedoms[body], len(bodies))


def _from_equations(deck: Deck) -> list[Rbe2]:
    """Read as RBE2s the MPCs with one independent node, if every subcase selects them."""
    selected = {
        id(case.equations): case.equations for case in deck.subcases if not case.combination
    }
    if len(selected) != 1:
        return []
    dependents: dict[int, dict[int, Bools]] = {}
    for equation in next(iter(selected.values())):
        dependent, *others = equation.nodes.tolist()
        if len(set(others)) == 1:
            tied = dependents.setdefault(others[0], {}).setdefault(dependent, np.zeros(6, bool))
            tied[equation.freedoms[0]] = True
    return [
        Rbe2(0, independent, np.array([*tied]), np.all([*tied.values()], axis=0))
        for independent, tied in dependents.items()
    ]


@dataclass(frozen=True)
class Restraints:
    """The constrained degrees of freedom, in each node's own axes."""

    axes: Floats  # (n_nodes, 3, 3)
    fixed: Bools  # (n_sets, n_nodes, 6); for each set of constraints that some subcase selects
    tied: Bools  # (n_nodes, 6); by a rigid body that is itself held, as at the cut end of a hull

    def holds(self, nodes: Ints, direction: Floats) -> Bools:
        """Return whether nodes are kept from moving along directions, in every subcase."""
        return self._is_held(nodes, direction, _TRANSLATIONS)

    def clamps(self, nodes: Ints, direction: Floats) -> Bools:
        """Return whether nodes are kept from turning about directions, in every subcase."""
        return self._is_held(nodes, direction, _ROTATIONS)

    def share(self, nodes: Ints, direction: Floats, freedoms: slice, tied: bool = True) -> Floats:
        """Return how much (n_sets, n) of each direction lies along the held freedoms."""
        parts = np.einsum("nij,nj->ni", self.axes[nodes], direction)
        held = self.fixed[:, nodes, freedoms] | (self.tied[nodes, freedoms] & tied)
        return np.sqrt((held * parts**2).sum(axis=2))

    def _is_held(self, nodes: Ints, direction: Floats, freedoms: slice) -> Bools:
        return (self.share(nodes, direction, freedoms) > HELD).all(axis=0)


def find_restraints(deck: Deck, joints: Joints, links: RigidLinks) -> Restraints:
    selected = {id(case.fixed): case.fixed for case in deck.subcases if not case.combination}
    fixed = np.array([*selected.values()] or [deck.nodes.fixed]) | deck.nodes.fixed
    return Restraints(deck.nodes.axes, fixed, _tied(joints, links, fixed.all(axis=0)))


def held_sides(deck: Deck, joints: Joints, restraints: Restraints) -> tuple[Bools, Bools]:
    """Return which sides constraints support, and across which the plating has a mirror image."""
    supported, mirrored = np.zeros((2, len(joints.shell)), bool)
    touched = restraints.fixed.any(axis=(0, 2)) | restraints.tied.any(axis=1)
    sides = np.flatnonzero(touched[joints.ends].all(axis=1))
    normal, mate = joints.normal(sides), joints.mate[sides]

    def at_ends(direction: Floats, freedoms: slice, tied: bool = True) -> Floats:
        first, second = joints.ends[sides].T
        return np.minimum(
            *(restraints.share(at, direction, freedoms, tied) for at in (first, second))
        )

    def at_corners(shells: Ints, axis: int, freedoms: slice) -> Bools:
        corners = corner_nodes(deck.shells.nodes[shells])
        shares = [restraints.share(at, joints.axes[shells, axis], freedoms) for at in corners.T]
        return (np.min(shares, axis=0) > HELD).all(axis=0)

    shell, along, outward = joints.shell[sides], joints.along[sides], joints.outward[sides]
    lateral = at_ends(normal, _TRANSLATIONS)
    clamped = at_ends(along, _ROTATIONS) > HELD
    clamped &= at_ends(outward, _TRANSLATIONS) > _FOLD_WITH_IMAGE
    held = (lateral > HELD) | (clamped & (lateral > _FOLD_WITH_IMAGE))
    # Under an antisymmetric load the real plate can still buckle across the plane.
    antisymmetric = (
        held & (at_ends(along, _TRANSLATIONS) > HELD) & (at_ends(outward, _ROTATIONS) > HELD)
    )
    antisymmetric &= (at_ends(outward, _TRANSLATIONS) < HELD) & (at_ends(along, _ROTATIONS) < HELD)
    held &= ~antisymmetric
    # Plating that is held all over is a membrane model, or lies in a plane of symmetry. Neither
    # keeps the real plate from buckling.
    all_over = at_corners(shell, 2, _TRANSLATIONS)
    in_mirror = all_over & at_corners(shell, 0, _ROTATIONS) & at_corners(shell, 1, _ROTATIONS)
    in_mirror &= (
        np.minimum(at_ends(along, _TRANSLATIONS), at_ends(outward, _TRANSLATIONS)) < HELD
    ).any(axis=0)
    at_rim = (mate < 0) & (held | clamped | antisymmetric).all(axis=0) & ~in_mirror
    within = (mate >= 0) & (at_ends(normal, _TRANSLATIONS, tied=False) > HELD).all(axis=0)
    # A triangle where two held lines meet is held all over too. Its shorter sides lie on them.
    is_leg = joints.length < greatest(joints.shell, joints.length, len(joints.axes))[joints.shell]
    is_leg &= deck.shells.nodes[joints.shell, 3] < 0
    beside = at_corners(joints.shell[mate], 2, _TRANSLATIONS)
    within &= np.where(all_over, is_leg[sides] & ~beside, is_leg[mate] | ~beside)
    supported[sides] = within | (at_rim & held.all(axis=0))
    mirrored[sides] = at_rim & ~held.all(axis=0)
    return supported, mirrored


def _tied(joints: Joints, links: RigidLinks, fixed: Bools) -> Bools:
    """Return the freedoms tied by rigid bodies that are constrained or reach crossing plating."""
    body, node, freedoms, count = links.body, links.node, links.freedoms, links.n_bodies
    shell = np.full(len(fixed), -1)
    shell[joints.ends[:, 0]] = joints.shell
    on_shell = shell[joints.node[node]] >= 0
    owner, normal = body[on_shell], joints.axes[shell[joints.node[node[on_shell]]], 2]
    sample = np.zeros((count, 3))
    sample[owner] = normal
    bracing = marked(owner[np.abs(dot(normal, sample[owner])) < SMOOTH], count)
    bracing &= summed(owner, np.ones(len(owner)), count) > 2
    grounded = np.column_stack([greatest(body, flags, count) > 0 for flags in fixed[node].T])
    tied = np.zeros(fixed.shape, bool)
    tied[node] = freedoms & (grounded | bracing[:, None])[body]
    return tied
