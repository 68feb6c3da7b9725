"""Lateral loads on plating, as equivalent pressures on shells, panels and spans."""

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
from hullopt.structure.attachments import find_attachments
from hullopt.structure.mesh import dot
from hullopt.structure.model import Layout, Panels
from hullopt.structure.plating_loads import Acceleration, PlatingLoads, SubcaseLoads
from hullopt.structure.recognition import Structure

# A point load P collapses a built-in strip of breadth b as the pressure 4 P / (pi b^2) does.
_POINT_FACTOR = 4 / np.pi
_PLATING, _SPAN, _WALL = range(3)  # the support of a node, weakest first
# By the number of continuous ends: q l^2 over the greatest moment of a uniform load q.
_UNIFORM = np.array([8, 8, 12])
# A continuous end is taken as fixed for its own moment. Only this share of that moment relieves the
# span, since the next span may be unloaded.
_RELIEF = 0.5


@dataclass(frozen=True)
class LateralPressure:
    """Equivalent lateral pressures. The first axis of each array runs over the subcases."""

    on_shells: Floats  # along each shell's normal
    of_points: Floats  # by panel; the size of the pressure that bends it as its point loads do
    # By span, positive on the plating's side. Without an eccentricity that side is not known.
    of_plating: Floats  # the mean of `on_shells`
    of_weight: Floats  # from the weight of the span and its plating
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
        self._support = np.full(len(joints.node), _PLATING)
        self._support[joints.ends[framing.span_of_side >= 0]] = _SPAN
        self._support[joints.ends[framing.walled]] = _WALL
        self._attachments = find_attachments(
            self._deck, joints, structure.links, structure.pillars, self._support.astype(float)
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
        """Mark the spans under a moment, or a force known only from a solve, as a pillar's is."""
        deck, structure = self._deck, self._structure
        spans, joints = structure.spans, structure.joints
        node, span = self._span_nodes
        on_girder = marked(node[spans.is_girder[span]], len(joints.node))
        loaded = self._attachments.is_loaded_elastically & (self._support != _WALL) & ~on_girder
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
        around = summed(node, area, len(self._support))[node]
        per_force = _POINT_FACTOR * divided(np.ones(count), panels.size[:, 1] ** 2)
        for pressure, own in zip(found, forces, strict=True):
            push = np.abs(dot(own[node], shells.axes[shell, 2]))
            # Many point loads act at most as their sum at one point, or as their peak everywhere.
            together = per_force * summed(panel, push * divided(area, around), count)
            spread = np.minimum(together, greatest(panel, divided(push, around), count))
            pressure[:] = np.maximum(per_force * greatest(panel, push, count), spread)
        return found

    def _corners(self, forces: Floats) -> tuple[Ints, Ints]:
        """Return pairs of a loaded node that stands on plating alone, and a shell there."""
        is_loaded = forces.any(axis=(0, 2)) & (self._support == _PLATING)
        nodes = self._deck.shells.nodes
        merged = self._structure.joints.node[nodes]
        shell, corner = np.nonzero(is_loaded[merged] & (nodes >= 0))
        return merged[shell, corner], shell

    def _on_spans(self, forces: Floats, layout: Layout) -> tuple[Ints, Floats, Floats]:
        """Return the point loads on spans: the span, the place along it, and the force in each
        subcase (n_subcases, n). One on a panel is shared by the spans beside it."""
        spans, xyz = self._structure.spans, self._deck.nodes.xyz
        node, span = self._span_nodes
        is_loaded = forces.any(axis=(0, 2))[node] & (self._support[node] == _SPAN)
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
        offset = framing.modelled.eccentricity
        side = np.where(offset != 0, offset, dot(normal, normal[first]))
        return normal * np.where(side < 0, -1, 1)[:, None]

    @cached_property
    def _toward(self) -> Floats:
        """The direction (n_spans, 3) from the plating to each span's stiffener."""
        count = len(self._structure.spans.role)
        return unit(summed(self._structure.framing.grillage.span, self.station_sides, count))

    @cached_property
    def plating_of_spans(self) -> csr_array:
        """The matrix from shell pressures to their mean on the plating side of each span."""
        joints, framing = self._structure.joints, self._structure.framing
        side = framing.stations.side
        sides = np.r_[side, np.where(joints.mate[side] >= 0, joints.mate[side], side)]
        shape = len(self._structure.spans.role), len(sides)
        span = np.tile(framing.grillage.span, 2)
        mean = means(span, np.arange(len(sides)), np.tile(joints.length[side], 2), shape)
        sense = np.sign(dot(joints.normal(sides), np.tile(self.station_sides, (2, 1))))
        at = np.arange(len(sides)), joints.shell[sides]
        return mean @ csr_array((sense, at), (len(sides), len(self._deck.shells.ids)))


def point_load_effects(
    span: Ints, place: Floats, force: Floats, continuous_ends: Ints
) -> tuple[Floats, Floats]:
    """Return the total uniform load with the same bending moment, and the greater end shear.

    `place` is a fraction of the length, and `force` is (n_subcases, n_loads). Both results are
    (n_subcases, n_spans). With one continuous end, the span is taken as simply supported, and
    either end as built in.
    """
    order = np.lexsort([place, span])
    span, x, count = span[order], place[order], len(continuous_ends)
    first, is_fixed = span.searchsorted(span), continuous_ends == 2
    load, shear = np.zeros((2, len(force), count))

    def before(values: Floats) -> Floats:
        """Sum over the earlier loads of the same span."""
        sums = np.r_[0, values.cumsum()]
        return sums[:-1] - sums[first]

    for case, push in enumerate(force[:, order]):
        left, right = summed(span, push * (1 - x), count), summed(span, push * x, count)
        # Moments are over the length.
        built_in = [summed(span, push * a * (1 - a) ** 2, count) for a in (x, 1 - x)]
        ends = np.where(is_fixed, built_in, np.add(built_in, built_in[::-1] / np.array(2)))
        ends *= continuous_ends > 0
        relief = _RELIEF * is_fixed[span] * (ends[0, span] * (1 - x) + ends[1, span] * x)
        moment = left[span] * x - x * before(push) + before(push * x) - relief
        up, down = (
            np.maximum(greatest(span, sign * moment, count), (sign * ends).max(axis=0))
            for sign in (1, -1)
        )
        load[case] = np.where(up >= down, up, -down) * _UNIFORM[continuous_ends]
        shear[case] = np.maximum(np.abs(left), np.abs(right))
    return load, shear
