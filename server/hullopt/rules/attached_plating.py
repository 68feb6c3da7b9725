"""The plating that a check takes with a span: that of both sides together, or of each side."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Floats, Ints
from hullopt.arrays import components, divided, lowest_item, means, pairs_within, summed
from hullopt.rules.basis import CheckedModel
from hullopt.rules.stretches import long_sides
from hullopt.structure.mesh import dot
from hullopt.structure.model import Layout


@dataclass(frozen=True)
class AttachedPlating:
    """Each row is a span with some plating. The matrices take means along the span."""

    span: Ints
    panels: csr_array  # (n, n_panels)
    shells: csr_array  # (n, n_shells); those that the span stands on
    breadth: Floats  # over the span's mean spacing
    # (n, n_shells); from the shells' pressures to that on this plating, from the plating's side
    pressure: csr_array


def both_sides(basis: CheckedModel, layout: Layout) -> AttachedPlating:
    count, shells = len(layout.length), basis.structure.spans.plating
    pressure = basis.lateral_loads.plating_of_spans
    return AttachedPlating(np.arange(count), layout.adjacent, shells, np.ones(count), pressure)


def each_side(basis: CheckedModel, layout: Layout) -> AttachedPlating:
    """Each side has its own thickness, breadth, pressure and stresses (UR S35, Sec 4 [2.6.3])."""
    framing, joints, panels = basis.structure.framing, basis.structure.joints, layout.panels
    # The edges of the shells that the spans stand on, each with its station.
    first = framing.stations.side
    edge = np.r_[first, joints.mate[first]]
    station, edge = np.tile(np.arange(len(first)), 2)[edge >= 0], edge[edge >= 0]
    span, shell, length = framing.grillage.span[station], joints.shell[edge], joints.length[edge]
    panel = panels.of_shell[shell]

    # Two edges of a span that meet are on one side of it if their shells lie the same way from it.
    meeting = (span[:, None] * len(joints.node) + joints.ends[edge]).ravel()
    a, b = (end // 2 for end in pairs_within(meeting))
    same = dot(joints.outward[edge[a]], joints.outward[edge[b]]) > 0
    side = components(a[same], b[same], len(edge))
    count = int(side.max(initial=-1)) + 1
    own_span = span[lowest_item(side, length, count)]
    along_side = means(side, np.arange(len(edge)), length, (count, len(edge)))

    lengthwise = dot(long_sides(basis.deck.shells, panels)[shell], joints.along[edge]) ** 2 > 0.5
    breadth = panels.size[panel, lengthwise.astype(int)]
    mean_breadth = divided(*(summed(span, length * of, len(layout.length)) for of in (breadth, 1)))
    up = basis.lateral_loads.station_sides[station]
    sense = np.sign(dot(joints.normal(edge), up)) * panels.sense[shell]
    of_edges = csr_array((sense, (np.arange(len(edge)), panel)), (len(edge), len(panels.size)))
    return AttachedPlating(
        span=own_span,
        panels=means(side, panel, length, (count, len(panels.size))),
        shells=means(side, shell, length, (count, len(panels.of_shell))),
        breadth=along_side @ breadth / mean_breadth[own_span],
        pressure=csr_array(along_side @ of_edges @ (panels.mean * panels.sense)),
    )
