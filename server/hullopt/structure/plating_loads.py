"""The loads of each subcase on the plating: pressures on shells, and nodal forces.

They include the weight of what the plating carries but, as in the class rules, not its own. That
weight follows gravity, less the acceleration of a floating model.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from bdf_tools.arrays import Floats, Ints
from bdf_tools.beam_cuts import load_directions
from bdf_tools.geometry import beam_geometry
from bdf_tools.model import Beams, Deck, Subcase
from hullopt.arrays import divided, summed
from hullopt.fem.elements import cross_matrix
from hullopt.structure.attachments import Attachments
from hullopt.structure.mesh import corner_nodes, dot
from hullopt.structure.recognition import Structure

_PIECES = 8  # point loads that stand for one PLOAD1
_ROUND_OFF = 1e-4  # of a nodal force, in what is left of it beside a pressure


@dataclass(frozen=True)
class Acceleration:
    """A rigid-body acceleration field. It includes PARAM,WTMASS, so mass times it is a force."""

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
    """Return gravity, less the acceleration of a model that is `free` to move.

    `load` is the resultant of all loads but gravity, and `inertia` the model's `rigid_inertia`.
    """
    field = deck.mass_factor * np.r_[gravity, 0, 0, 0]
    unbalanced = free.T @ (load + inertia @ field)
    field -= free @ np.linalg.lstsq(free.T @ inertia @ free, unbalanced, rcond=1e-14)[0]
    return Acceleration(field[:3], field[3:])


@dataclass(frozen=True)
class SubcaseLoads:
    """The loads of one subcase. A SUBCOM's are a weighted sum of other subcases' loads."""

    pressure: Floats  # (n_shells,)
    forces: Floats  # (n_nodes, 3); on the plating, and not read as a pressure
    field: Floats  # (6,); an Acceleration


class PlatingLoads:
    """The loads on a design. Under inertia relief they depend on its mass."""

    def __init__(self, structure: Structure, attachments: Attachments) -> None:
        self._structure, self._deck, self._attachments = structure, structure.deck, attachments
        self._cases = [case for case in self._deck.subcases if not case.combination]
        self._pressure = [_pressure_cards(self._deck, case) for case in self._cases]
        # Of each solved subcase: the beams, points (n, 3) and forces (n, 3) that stand for PLOAD1.
        self.beam_loads = [_beam_loads(self._deck, case) for case in self._cases]

    def of(self, thickness: Floats, beams: Beams) -> list[SubcaseLoads]:
        return self._fixed if self._deck.inertia_relief == "none" else self._loads(thickness, beams)

    @cached_property
    def _fixed(self) -> list[SubcaseLoads]:
        return self._loads(self._deck.shells.thickness, self._deck.beams)

    def _loads(self, thickness: Floats, beams: Beams) -> list[SubcaseLoads]:
        """Return the loads of every subcase."""
        inertia = np.eye(6)
        if self._deck.inertia_relief != "none":
            inertia = _inertia(self._deck, thickness, beams)
        own = []
        for case, pressure, (free, load) in zip(
            self._cases, self._pressure, self._relief, strict=True
        ):
            field = acceleration(self._deck, case.gravity, free, inertia, load)
            own.append(self._loads_under(case, pressure, field))
        return [
            SubcaseLoads(
                *(np.tensordot(factors, parts, 1) for parts in zip(*map(_fields, own), strict=True))
            )
            if case.combination
            else own[int(factors.argmax())]
            for case, factors in zip(self._deck.subcases, self.factors, strict=True)
        ]

    def _loads_under(self, case: Subcase, pressure: Floats, field: Acceleration) -> SubcaseLoads:
        deck, joints = self._deck, self._structure.joints
        shells, masses, normal = deck.shells, deck.point_masses, deck.shells.axes[:, 2]
        weight = masses.mass[:, None] * field.at(deck.nodes.xyz[masses.nodes] + masses.offset)
        nodal = case.forces + summed(
            masses.nodes, np.c_[weight, np.cross(masses.offset, weight)], len(joints.node)
        )
        forces = self._attachments.transferred(deck.nodes.xyz, nodal)
        spread, left = _as_pressure(deck, forces)
        carried = shells.extra_mass * dot(normal, field.at(shells.centroid))
        # Shells that duplicate each other are one plate, and each has the pressure on them all.
        sense = np.where(dot(normal, normal[joints.original]) < 0, -1, 1)
        whole = summed(joints.original, sense * (pressure + spread + carried), len(sense))
        points = summed(joints.node, left, len(left)) if left.any() else left
        return SubcaseLoads(
            sense * whole[joints.original], points, np.r_[field.linear, field.angular]
        )

    @cached_property
    def _relief(self) -> list[tuple[Floats, Floats]]:
        """The free motions of each solved subcase, and the resultant of its loads."""
        deck, shells, found = self._deck, self._deck.shells, []
        for case, (_, points, forces) in zip(self._cases, self.beam_loads, strict=True):
            free, load = free_motions(deck, case), np.zeros(6)
            if free.size:
                loads = case.pressures
                along = np.where(
                    loads.direction.any(axis=1)[:, None],
                    loads.direction,
                    shells.axes[loads.shells, 2],
                )
                pushes = (_mean_intensity(deck, case) * shells.area[loads.shells])[:, None] * along
                load = resultant(
                    np.vstack([deck.nodes.xyz, shells.centroid[loads.shells], points]),
                    np.vstack([case.forces[:, :3], pushes, forces]),
                )
                load[3:] += case.forces[:, 3:].sum(axis=0)
            found.append((free, load))
        return found

    @cached_property
    def factors(self) -> Floats:
        """The share (n_subcases, n_solved) that each subcase has of the solved ones."""
        shares = [case.combination or {case.id: 1.0} for case in self._deck.subcases]
        factors = [[share.get(case.id, 0.0) for case in self._cases] for share in shares]
        return np.reshape(factors, (len(shares), len(self._cases)))


def _fields(loads: SubcaseLoads) -> tuple[Floats, ...]:
    return loads.pressure, loads.forces, loads.field


def _inertia(deck: Deck, thickness: Floats, beams: Beams) -> Floats:
    shells, masses, xyz = deck.shells, deck.point_masses, deck.nodes.xyz
    length = beam_geometry(replace(deck, beams=beams))[0]
    per_length = deck.materials.density[beams.material] * beams.area + beams.extra_mass
    points = (
        shells.centroid,
        (xyz[beams.nodes] + beams.offsets).mean(axis=1),
        xyz[masses.nodes] + masses.offset,
    )
    mass = (
        shells.area * (shells.density * thickness + shells.extra_mass),
        length * per_length,
        masses.mass,
    )
    inertia = rigid_inertia(np.vstack(points), np.concatenate(mass))
    inertia[3:, 3:] += masses.inertia.sum(axis=0)
    return inertia


def _mean_intensity(deck: Deck, case: Subcase) -> Floats:
    corners, triangle = case.pressures.corners, deck.shells.nodes[case.pressures.shells, 3] < 0
    return np.where(triangle, corners[:, :3].mean(axis=1), corners.mean(axis=1))


def _pressure_cards(deck: Deck, case: Subcase) -> Floats:
    """Return the pressure (n_shells,) of PLOAD2 and PLOAD4, along each shell's normal."""
    loads, normal = case.pressures, deck.shells.axes[:, 2]
    lateral = np.where(loads.direction.any(axis=1), dot(loads.direction, normal[loads.shells]), 1)
    return summed(loads.shells, _mean_intensity(deck, case) * lateral, len(normal))


def _beam_loads(deck: Deck, case: Subcase) -> tuple[Ints, Floats, Floats]:
    """Return the forces of PLOAD1 as point loads: their beams, points (n, 3) and forces (n, 3)."""
    loads, middles = case.beam_loads, (np.arange(_PIECES) + 0.5) / _PIECES
    length, direction = load_directions(deck, loads)
    along = np.einsum("nij,ni->nj", beam_geometry(deck, loads.beams)[1], direction[:, :3])
    station, value = (ends @ [1 - middles, middles] for ends in (loads.stations, loads.values))
    covered = np.diff(loads.stations)
    force = value * np.where(covered > 0, covered * length[:, None], 1) / _PIECES
    first, second = np.moveaxis(deck.nodes.xyz[deck.beams.nodes[loads.beams], None], 1, 0)
    points = first + station[..., None] * (second - first)
    forces = force[..., None] * along[:, None]
    return loads.beams.repeat(_PIECES), points.reshape(-1, 3), forces.reshape(-1, 3)


def _as_pressure(deck: Deck, forces: Floats) -> tuple[Floats, Floats]:
    """Read nodal forces as a pressure on each shell whose corners they all push the same way.

    Return it with the forces that are left.
    """
    shells, loaded = deck.shells, forces.any(axis=1)
    pressure, corners = np.zeros(len(shells.ids)), corner_nodes(shells.nodes)
    pushed = np.flatnonzero(loaded[corners].all(axis=1))
    if not len(pushed):
        return pressure, forces
    # The area that belongs to each node, as it is seen from each direction.
    shell, corner = np.nonzero((shells.nodes >= 0) & loaded[shells.nodes])
    share, normal = shells.area / (shells.nodes >= 0).sum(axis=1), shells.axes[:, 2]
    node, facing = shells.nodes[shell, corner], share[shell, None] * normal[shell]
    area = summed(node, facing[:, :, None] * normal[shell, None], len(forces))[corners[pushed]]
    seen = np.einsum("ni,nkij,nj->nk", normal[pushed], area, normal[pushed])
    at_corners = divided(np.einsum("nki,ni->nk", forces[corners[pushed]], normal[pushed]), seen)
    one_way = (at_corners > 0).all(axis=1) | (at_corners < 0).all(axis=1)
    # The median leaves out a point load on one corner.
    pressure[pushed] = one_way * np.median(at_corners, axis=1)
    left = forces - summed(node, pressure[shell, None] * facing, len(forces))
    return pressure, left * (np.abs(left) > _ROUND_OFF * np.abs(forces).max(axis=1)[:, None])
