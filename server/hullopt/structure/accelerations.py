"""The acceleration that acts on the masses: gravity, less the motion of a floating model."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from bdf_tools.arrays import Floats
from bdf_tools.model import Deck, Subcase
from hullopt.fem.elements import cross_matrix


@dataclass(frozen=True)
class Acceleration:
    """A rigid field. Times a mass of the deck it gives a force, so it includes PARAM,WTMASS."""

    linear: Floats  # (3,); at the origin
    angular: Floats

    def at(self, points: Floats) -> Floats:
        return self.linear + np.cross(self.angular, points)


def rigid_inertia(points: Floats, mass: Floats) -> Floats:
    """Return the mass matrix (6, 6) about the origin of masses at `points` (n, 3)."""
    first, second = cross_matrix(mass @ points), (mass * points.T) @ points
    return np.block(
        [[mass.sum() * np.eye(3), -first], [first, np.trace(second) * np.eye(3) - second]]
    )


def resultant(points: Floats, forces: Floats) -> Floats:
    """Return the force, and the moment about the origin (6,), of `forces` at `points` (n, 3)."""
    return np.r_[forces.sum(axis=0), np.cross(points, forces).sum(axis=0)]


def free_motions(deck: Deck, case: Subcase) -> Floats:
    """Return the rigid motions (6, r) that inertia relief gives the model in a subcase."""
    if deck.inertia_relief == "none":
        return np.zeros((6, 0))
    node, axis = np.nonzero((deck.nodes.fixed | case.fixed)[:, :3])
    welded = np.isin(node, deck.shells.nodes) | np.isin(node, deck.beams.nodes)
    node, axis = node[welded], axis[welded]
    size = np.abs(deck.nodes.xyz).max() or 1.0
    direction = deck.nodes.axes[node, axis]
    held = np.c_[direction, np.cross(deck.nodes.xyz[node] / size, direction)]
    return null_space(held.T @ held, 1e-10) / np.repeat([1, size], 3)[:, None]


def acceleration(
    deck: Deck, gravity: Floats, free: Floats, inertia: Floats, load: Floats
) -> Acceleration:
    """`load` is the resultant of all but gravity, and `inertia` the model's `rigid_inertia`."""
    field = deck.mass_factor * np.r_[gravity, 0, 0, 0]
    unbalanced = free.T @ (load + inertia @ field)
    field -= free @ np.linalg.lstsq(free.T @ inertia @ free, unbalanced, rcond=1e-14)[0]
    return Acceleration(field[:3], field[3:])
