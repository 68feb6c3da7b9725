"""The loads that push plating sideways, as pressures on shells, panels and spans."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.geometry import unit
from bdf_tools.model import Beams
from hullopt.arrays import (
    distinct_pairs,
    divided,
    greatest,
    lowest_item,
    marked,
    matches,
    means,
    summed,
)
from hullopt.structure.accelerations import Acceleration
from hullopt.structure.attachments import find_attachments
from hullopt.structure.mesh import dot
from hullopt.structure.model import Layout, Panels
from hullopt.structure.plating_loads import PlatingLoads, SubcaseLoads
from hullopt.structure.recognition import Structure
from hullopt.structure.span_statics import point_load_effects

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


class LateralLoads:
    def __init__(self, structure: Structure) -> None:
        self._structure, self._deck = structure, structure.deck
        joints, framing = structure.joints, structure.framing
        self._footing = np.full(len(joints.node), _PLATING)
        self._footing[joints.ends[framing.span_of_side >= 0]] = _SPAN
        self._footing[joints.ends[framing.walled]] = _WALL
        self._attachments = find_attachments(
            self._deck, joints, structure.links, structure.pillars, self._footing.astype(float)
        )
        self._loads = PlatingLoads(structure, self._attachments)

    def of(self, thickness: Floats, beams: Beams, layout: Layout) -> LateralPressure:
        loads = self._loads.of(thickness, beams)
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
        for case in deck.subcases:
            loaded[joints.node[case.forces[:, 3:].any(axis=1)]] = True
            twisted[case.beam_loads.beams[case.beam_loads.component > 2]] = True
        return marked(span[loaded[node]], len(spans.role)) | (spans.beams @ twisted > 0)

    def _own_weight(
        self, loads: list[SubcaseLoads], thickness: Floats, beams: Beams, layout: Layout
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
        for factors, (beam, at, force) in zip(
            self._loads.factors.T, self._loads.beam_loads, strict=True
        ):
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
        return unit(summed(self._structure.framing.grillage.span, self.station_sides, count))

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
