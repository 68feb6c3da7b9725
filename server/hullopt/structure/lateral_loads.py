"""The loads that push plating sideways, as pressures on shells, panels and spans.

They are the pressure cards, forces on nodes and beams, and the weight of what the plating carries.
As in the class rules, a plate's own weight does not count against it. That of a stiffener and its
plating counts against the stiffener.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.beam_cuts import load_directions
from bdf_tools.geometry import beam_geometry, unit
from bdf_tools.model import Beams, Deck, Subcase
from hullopt.structure import accelerations
from hullopt.structure.accelerations import Acceleration
from hullopt.structure.attachments import find_attachments
from hullopt.structure.grouping import (
    distinct_pairs,
    divided,
    greatest,
    lowest_item,
    marked,
    matches,
    means,
    summed,
)
from hullopt.structure.mesh import corner_nodes, dot, total
from hullopt.structure.model import Layout, Panels
from hullopt.structure.recognition import Structure
from hullopt.structure.span_statics import point_load_effects

_PIECES = 8  # point loads that stand for one PLOAD1
_ROUND_OFF = 1e-4  # of a nodal force, in what is left of it beside a pressure
# A point load P collapses a built-in strip of breadth b as the pressure 4 P / (pi b^2) does.
_POINT_FACTOR = 4 / np.pi
_PLATING, _SPAN, _WALL = range(3)  # what a node stands on


@dataclass(frozen=True)
class LateralPressure:
    """The first axis of each array runs over the subcases."""

    on_shells: Floats  # along each shell's normal
    of_points: Floats  # by panel; the size of the pressure that bends it as its point loads do
    # By span, positive on the plating's side. Without an eccentricity that side is not known.
    of_plating: Floats  # the mean of `on_shells`
    of_weight: Floats  # that of the span and its plating
    of_forces: Floats  # the uniform pressure that bends it as its point loads do
    end_shear: Floats  # by span; the size of what point loads add to one stiffener's

    def on_panels(self, panels: Panels) -> Floats:
        """Return the mean of `on_shells` along each panel's normal."""
        return (panels.mean @ (self.on_shells * panels.sense).T).T

    def on_spans(
        self, spans: Ints | slice = slice(None), plating: csr_array | None = None
    ) -> Floats:
        """Return the uniform pressure that bends each span as all its loads do.

        `plating` takes another mean of `on_shells`, such as that on one side.
        """
        uniform = self.of_plating[:, spans] if plating is None else (plating @ self.on_shells.T).T
        uniform, points = uniform + self.of_weight[:, spans], self.of_forces[:, spans]
        larger = np.where(np.abs(uniform) > np.abs(points), uniform, points)
        return np.where(uniform * points > 0, uniform + points, larger)


@dataclass(frozen=True)
class _Loads:
    """Those of one subcase. A SUBCOM's are a sum of others'."""

    pressure: Floats  # (n_shells,)
    forces: Floats  # (n_nodes, 3); on the plating, and not read as a pressure
    field: Floats  # (6,); an Acceleration


class LateralLoads:
    """Under inertia relief the acceleration follows the design's mass, and so do the pressures."""

    def __init__(self, structure: Structure) -> None:
        self._structure, self._deck = structure, structure.deck
        joints, framing = structure.joints, structure.framing
        self._footing = np.full(len(joints.node), _PLATING)
        self._footing[joints.ends[framing.span_of_side >= 0]] = _SPAN
        self._footing[joints.ends[framing.walled]] = _WALL
        self._attachments = find_attachments(
            self._deck, joints, structure.links, structure.pillars, self._footing.astype(float)
        )
        self._cases = [case for case in self._deck.subcases if not case.combination]
        self._pressure = [_pressure_cards(self._deck, case) for case in self._cases]
        self._beam_loads = [_beam_loads(self._deck, case) for case in self._cases]

    def of(self, thickness: Floats, beams: Beams, layout: Layout) -> LateralPressure:
        loads = self._fixed
        if self._deck.inertia_relief != "none":
            loads = self._loads(thickness, beams)
        on_shells = np.array([own.pressure for own in loads]).reshape(len(loads), len(thickness))
        forces = np.array([own.forces for own in loads]).reshape(len(loads), -1, 3)
        span, place, push = self._on_spans(forces, layout)
        spans = self._structure.spans
        breadth = layout.spacing * spans.lumped
        bending, shear = point_load_effects(span, place, push, spans.continuous.sum(axis=1))
        return LateralPressure(
            on_shells=on_shells,
            of_points=self._on_panels(forces, layout.panels),
            of_plating=(self.plating_of_spans @ on_shells.T).T,
            of_weight=divided(self._own_weight(loads, thickness, beams, layout), breadth),
            of_forces=divided(bending, breadth * layout.length),
            end_shear=shear / spans.lumped,
        )

    @cached_property
    def has_unknown_loads(self) -> Bools:
        """Mark the spans that carry a moment, or a force that only the solve knows, such as that
        of a pillar or a spring which no wall or girder takes."""
        deck, structure = self._deck, self._structure
        spans, joints = structure.spans, structure.joints
        node, span = self._span_nodes
        on_girder = marked(node[spans.is_girder[span]], len(joints.node))
        loaded = self._attachments.is_loaded_elastically & (self._footing != _WALL) & ~on_girder
        twisted = np.zeros(len(deck.beams.ids), bool)
        for case in self._cases:
            loaded[joints.node[case.forces[:, 3:].any(axis=1)]] = True
            twisted[case.beam_loads.beams[case.beam_loads.component > 2]] = True
        return marked(span[loaded[node]], len(spans.role)) | (spans.beams @ twisted > 0)

    @cached_property
    def _fixed(self) -> list[_Loads]:
        return self._loads(self._deck.shells.thickness, self._deck.beams)

    def _loads(self, thickness: Floats, beams: Beams) -> list[_Loads]:
        """Return those of every subcase."""
        inertia = np.eye(6)
        if self._deck.inertia_relief != "none":
            inertia = _inertia(self._deck, thickness, beams)
        own = []
        for case, pressure, (free, load) in zip(
            self._cases, self._pressure, self._relief, strict=True
        ):
            field = accelerations.acceleration(self._deck, case.gravity, free, inertia, load)
            own.append(self._loads_under(case, pressure, field))
        return [
            _Loads(
                *(np.tensordot(factors, parts, 1) for parts in zip(*map(_fields, own), strict=True))
            )
            if case.combination
            else own[int(factors.argmax())]
            for case, factors in zip(self._deck.subcases, self._factors, strict=True)
        ]

    def _loads_under(self, case: Subcase, pressure: Floats, field: Acceleration) -> _Loads:
        deck, joints = self._deck, self._structure.joints
        shells, masses, normal = deck.shells, deck.point_masses, deck.shells.axes[:, 2]
        weight = masses.mass[:, None] * field.at(deck.nodes.xyz[masses.nodes] + masses.offset)
        nodal = case.forces + total(
            masses.nodes, np.c_[weight, np.cross(masses.offset, weight)], len(joints.node)
        )
        forces = self._attachments.transferred(deck.nodes.xyz, nodal)
        spread, left = _as_pressure(deck, forces)
        carried = shells.extra_mass * dot(normal, field.at(shells.centroid))
        # Shells that duplicate each other are one plate, and each has the pressure on them all.
        sense = np.where(dot(normal, normal[joints.twin]) < 0, -1, 1)
        whole = summed(joints.twin, sense * (pressure + spread + carried), len(sense))
        points = total(joints.node, left, len(left)) if left.any() else left
        return _Loads(sense * whole[joints.twin], points, np.r_[field.linear, field.angular])

    @cached_property
    def _relief(self) -> list[tuple[Floats, Floats]]:
        """The free motions of each solved subcase, and the resultant of its loads."""
        deck, shells, found = self._deck, self._deck.shells, []
        for case, (_, points, forces) in zip(self._cases, self._beam_loads, strict=True):
            free, load = accelerations.free_motions(deck, case), np.zeros(6)
            if free.size:
                loads = case.pressures
                along = np.where(
                    loads.direction.any(axis=1)[:, None],
                    loads.direction,
                    shells.axes[loads.shells, 2],
                )
                pushes = (_mean_intensity(deck, case) * shells.area[loads.shells])[:, None] * along
                load = accelerations.resultant(
                    np.vstack([deck.nodes.xyz, shells.centroid[loads.shells], points]),
                    np.vstack([case.forces[:, :3], pushes, forces]),
                )
                load[3:] += case.forces[:, 3:].sum(axis=0)
            found.append((free, load))
        return found

    @cached_property
    def _factors(self) -> Floats:
        """The share (n_subcases, n_solved) that each subcase has of the solved ones."""
        shares = [case.combination or {case.id: 1.0} for case in self._deck.subcases]
        factors = [[share.get(case.id, 0.0) for case in self._cases] for share in shares]
        return np.reshape(factors, (len(shares), len(self._cases)))

    def _own_weight(
        self, loads: list[_Loads], thickness: Floats, beams: Beams, layout: Layout
    ) -> Floats:
        """Return the load per length (n_subcases, n_spans) of each span and its plating."""
        deck, spans = self._deck, self._structure.spans
        density = np.append(deck.materials.density, 0)[spans.material]
        plating = layout.spacing * (spans.plating @ (deck.shells.density * thickness))
        mass = spans.lumped * (density * layout.sections.area + plating)
        mass += spans.beams @ beams.extra_mass
        middle = spans.ends.mean(axis=1)
        fields = [Acceleration(*np.split(own.field, 2)).at(middle) for own in loads]
        return mass * np.reshape(
            [dot(own, self._toward) for own in fields], (len(loads), len(mass))
        )

    def _on_panels(self, forces: Floats, panels: Panels) -> Floats:
        """Return the pressures that stand for the point loads between the supports."""
        node, shell = self._corners(forces)
        count, panel = len(panels.size), panels.of_shell[shell]
        shells, found = self._deck.shells, np.zeros((len(forces), count))
        area = shells.area[shell] / (shells.nodes[shell] >= 0).sum(axis=1)
        around = summed(node, area, len(self._footing))[node]
        per_force = _POINT_FACTOR * divided(np.ones(count), panels.size[:, 1] ** 2)
        for row, own in zip(found, forces, strict=True):
            push = np.abs(dot(own[node], shells.axes[shell, 2]))
            # Many loads do no more than if they stood together, or than their peak everywhere.
            together = per_force * summed(panel, push * divided(area, around), count)
            spread = np.minimum(together, greatest(panel, divided(push, around), count))
            row[:] = np.maximum(per_force * greatest(panel, push, count), spread)
        return found

    def _corners(self, forces: Floats) -> tuple[Ints, Ints]:
        """Return pairs of a loaded node that stands on plating alone, and a shell there."""
        is_loaded = forces.any(axis=(0, 2)) & (self._footing == _PLATING)
        nodes = self._deck.shells.nodes
        merged = self._structure.joints.node[nodes]
        shell, corner = np.nonzero(is_loaded[merged] & (nodes >= 0))
        return merged[shell, corner], shell

    def _on_spans(self, forces: Floats, layout: Layout) -> tuple[Ints, Floats, Floats]:
        """Return the point loads on spans: the span, the place along it, and the force in each
        subcase (n_subcases, n). One on a panel is shared by the spans beside it."""
        spans, xyz = self._structure.spans, self._deck.nodes.xyz
        node, span = self._span_nodes
        is_loaded = forces.any(axis=(0, 2))[node] & (self._footing[node] == _SPAN)
        inner, shell = self._corners(forces)
        inner, panel = distinct_pairs(inner, layout.panels.of_shell[shell])
        beside = layout.adjacent.tocoo()
        pair, entry = matches(panel, beside.col)
        node, span = np.r_[node[is_loaded], inner[pair]], np.r_[span[is_loaded], beside.row[entry]]
        reach = np.r_[np.full(is_loaded.sum(), np.inf), layout.panels.size[panel[pair], 1]]
        points, pushes = xyz[node], forces[:, node]
        of_beams = spans.beams.tocoo()
        for factors, (beam, at, force) in zip(self._factors.T, self._beam_loads, strict=True):
            load, entry = matches(beam, of_beams.col)
            span, reach = np.r_[span, of_beams.row[entry]], np.r_[reach, np.full(len(load), np.inf)]
            points = np.vstack([points, at[load]])
            pushes = np.concatenate([pushes, np.multiply.outer(factors, force[load])], axis=1)

        start, chord = spans.ends[span, 0], np.diff(spans.ends[span], axis=1)[:, 0]
        place = divided(dot(points - start, chord), dot(chord, chord))
        distance = np.linalg.norm(points - start - place[:, None] * chord, axis=1)
        push = np.einsum("sni,ni->sn", pushes, self._toward[span]) * (1 - distance / reach).clip(0)
        # A span that a plane of symmetry cuts is twice as long, and has each load's image too.
        halved = spans.length[span] > 1.5 * np.linalg.norm(chord, axis=1)
        place = np.where(
            halved, np.where(self._starts_at_mirror[span], 1 - place, place) / 2, place
        )
        span, place = np.r_[span, span[halved]], np.r_[place, 1 - place[halved]]
        within = (place > 1e-6) & (place < 1 - 1e-6)
        return span[within], place[within], np.c_[push, push[:, halved]][:, within]

    @cached_property
    def _span_nodes(self) -> tuple[Ints, ...]:
        """Pairs of a node and a span that it lies on."""
        joints, of_side = self._structure.joints, self._structure.framing.span_of_side
        return distinct_pairs(joints.ends[of_side >= 0].ravel(), of_side[of_side >= 0].repeat(2))

    @cached_property
    def _starts_at_mirror(self) -> Bools:
        joints, framing = self._structure.joints, self._structure.framing
        return np.isin(framing.end_nodes[:, 0], joints.ends[framing.mirrored])

    @cached_property
    def station_sides(self) -> Floats:
        """The direction (n_stations, 3) from the plating to each station's stiffener."""
        joints, framing = self._structure.joints, self._structure.framing
        normal, span = joints.normal(framing.stations.side), framing.grillage.span
        first = lowest_item(span, np.zeros(len(span)), len(self._structure.spans.role))[span]
        side = framing.modelled.eccentricity
        return (
            normal
            * np.where(np.where(side != 0, side, dot(normal, normal[first])) < 0, -1, 1)[:, None]
        )

    @cached_property
    def _toward(self) -> Floats:
        """The same for each span."""
        count = len(self._structure.spans.role)
        return unit(total(self._structure.framing.grillage.span, self.station_sides, count))

    @cached_property
    def plating_of_spans(self) -> csr_array:
        """The map from the shells' pressures to their mean on the plating side of each span."""
        joints, framing = self._structure.joints, self._structure.framing
        side = framing.stations.side
        sides = np.r_[side, np.where(joints.mate[side] >= 0, joints.mate[side], side)]
        shape = len(self._structure.spans.role), len(sides)
        span = np.tile(framing.grillage.span, 2)
        mean = means(span, np.arange(len(sides)), np.tile(joints.length[side], 2), shape)
        sense = np.sign(dot(joints.normal(sides), np.tile(self.station_sides, (2, 1))))
        at = np.arange(len(sides)), joints.shell[sides]
        return mean @ csr_array((sense, at), (len(sides), len(self._deck.shells.ids)))


def _fields(loads: _Loads) -> tuple[Floats, ...]:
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
    inertia = accelerations.rigid_inertia(np.vstack(points), np.concatenate(mass))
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
    area = total(node, facing[:, :, None] * normal[shell, None], len(forces))[corners[pushed]]
    seen = np.einsum("ni,nkij,nj->nk", normal[pushed], area, normal[pushed])
    at_corners = divided(np.einsum("nki,ni->nk", forces[corners[pushed]], normal[pushed]), seen)
    one_way = (at_corners > 0).all(axis=1) | (at_corners < 0).all(axis=1)
    # The median leaves out a point load on one corner.
    pressure[pushed] = one_way * np.median(at_corners, axis=1)
    left = forces - total(node, pressure[shell, None] * facing, len(forces))
    return pressure, left * (np.abs(left) > _ROUND_OFF * np.abs(forces).max(axis=1)[:, None])
