"""The framing of a deck: the spans of its beams and webs, and the support of each shell side."""

from dataclasses import dataclass, replace

import numpy as np

from bdf_tools import geometry
from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Deck
from hullopt.arrays import divided, greatest, marked, matches, sharing, summed
from hullopt.structure import grillage
from hullopt.structure.beam_lines import BeamLines
from hullopt.structure.constraints import HELD, Restraints, held_sides
from hullopt.structure.grillage import IN_LINE, Grillage, Lines, bridge_gaps
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import SMOOTH, dot, edge_keys, side_ends
from hullopt.structure.model import Pillars, Sections
from hullopt.structure.pillars import axial_stiffness
from hullopt.structure.stations import Stations, find_stations
from hullopt.structure.webs import Webs, find_webs

WALL_DEPTH = 0.5  # of its length: a deeper web is a wall
SHORTEST_WALL = 1.5  # in depths of a member: a shorter wall, such as a bracket, does not carry it
LEAST_PILLAR = 0.05  # of a member's E A: a lighter one does not carry it


@dataclass(frozen=True)
class Framing:
    # By side:
    walled: Bools  # held by a wall, a fold or a constraint, whatever the scantlings
    mirrored: Bools  # on a plane of symmetry
    span_of_side: Ints
    # By station:
    stations: Stations
    modelled: Sections  # as built
    on_web: Bools  # the station lies on the far edge of another member's web
    stiffened_web: Bools
    grillage: Grillage
    # By span:
    end_nodes: Ints  # (n_spans, 2)
    continuous: Bools  # (n_spans, 2)


def find_framing(
    deck: Deck, joints: Joints, beams: BeamLines, restraints: Restraints, pillars: Pillars
) -> Framing:
    supported, mirrored = held_sides(deck, joints, restraints)
    beam = beams.on(joints.edge)
    bending = np.append(deck.beams.inertia.any(axis=1)[beams.edge_beam], False)[beam]
    # Where plating is continuous across an edge, the first of its two sides stands for both.
    leading = (joints.mate < 0) | (np.arange(len(beam)) < joints.mate)
    first = np.where(leading, np.arange(len(beam)), joints.mate)
    webs = _with_deep_webs_as_walls(joints, find_webs(deck, joints, bending, mirrored), leading)
    walled = (webs.walled | supported | _under_shear_panels(deck, joints))[first]
    has_member = ~walled & (webs.webbed | (beam >= 0))

    members, walls = np.flatnonzero(leading & has_member), np.flatnonzero(leading & walled)
    stations = find_stations(deck, joints, beams, webs, members)
    thickness = deck.shells.thickness
    modelled = stations.sections(thickness, deck.beams, thickness[joints.shell[members]])
    depth = np.where(
        stations.beam < 0, stations.depth, np.sqrt(12 * divided(modelled.inertia, modelled.area))
    )
    # A line of members continues over a gap, and along a short wall, as where flanges cross.
    bare = leading & ~walled & ~has_member & (joints.mate >= 0)
    gaps = bridge_gaps(joints, _join(joints, members), depth, bare, joints.vertices(walls).ravel())
    short = _is_short(joints, walls, members, depth) & ~supported[walls]
    sides = np.r_[members, gaps, walls[short]]
    lines = _join(joints, sides)

    def by_station(values: Floats) -> Floats:
        own = np.arange(len(sides)) < len(members)
        values = np.r_[values, np.zeros(len(sides) - len(members))]
        return np.where(own, values, grillage.mean_by_line(lines, values, own))

    # Arrays over the ends of the stations.
    node, normal = joints.ends[sides].ravel(), np.repeat(joints.normal(sides), 2, axis=0)
    last = lines.partner < 0
    at_wall = np.isin(lines.vertex, joints.vertices(walls[~short]))
    at_mirror = last & _at_mirror(joints, lines, np.flatnonzero(mirrored))
    axial = np.repeat(by_station(modelled.young * modelled.area), 2)
    end_supported = at_wall | _on_pillars(deck, beams, pillars, node, normal, axial)
    end_supported[last & ~at_mirror] |= restraints.holds(
        node[last & ~at_mirror], normal[last & ~at_mirror]
    )
    # A member that meets another at a wall is bracketed to it.
    built_in = (
        at_wall & (np.bincount(joints.ends[members].ravel(), minlength=len(joints.node)) > 1)[node]
    )
    built_in[last] |= restraints.clamps(node[last], np.cross(lines.away[last], normal[last]))
    sniped = np.r_[
        _hinged(deck, beams, stations, joints.ends[members]).ravel(),
        np.arange(2 * (len(sides) - len(members))) < 2 * len(gaps),
    ]
    found = grillage.find_grillage(
        lines, by_station(modelled.stiffness), end_supported, at_mirror, built_in
    )
    found = _without_hinged_spans(found, sniped[: 2 * len(members)])
    found = _without_wall_spans(found, len(members))

    span_of_side = np.full(len(beam), -1)
    span_of_side[np.r_[members, gaps]] = found.span[: len(members) + len(gaps)]
    held, root = joints.crossings[(leading & has_member)[joints.crossings[:, 0]]].T
    return Framing(
        walled=walled,
        mirrored=mirrored,
        span_of_side=span_of_side[first],
        stations=stations,
        modelled=modelled,
        on_web=np.isin(members, webs.rays.end[root[joints.mate[root] < 0]]),
        stiffened_web=np.isin(members, held[webs.rays.lines[root] > 0]),
        grillage=replace(found, span=found.span[: len(members)]),
        end_nodes=node[found.ends],
        continuous=((~last | built_in | at_mirror) & ~sniped)[found.ends],
    )


def _join(joints: Joints, sides: Ints) -> Lines:
    return grillage.join_lines(joints.vertices(sides), joints.along[sides], joints.length[sides])


def _with_deep_webs_as_walls(joints: Joints, webs: Webs, leading: Bools) -> Webs:
    sides = np.flatnonzero(leading & webs.webbed)
    held, holder = joints.crossings.T
    depth = greatest(held, webs.rays.depth[holder], len(leading))[sides]
    lines = _join(joints, sides)
    line = lines.whole()
    length, area = np.bincount(line, lines.length), np.bincount(line, lines.length * depth)
    deep = marked(sides[(area > WALL_DEPTH * length**2)[line]], len(leading))
    return replace(webs, walled=webs.walled | deep, webbed=webs.webbed & ~deep)


def _under_shear_panels(deck: Deck, joints: Joints) -> Bools:
    nodes = deck.shear_panels.nodes
    normal = geometry.shell_geometry(deck.nodes.xyz, nodes)[2][:, 2]
    edge, side = matches(edge_keys(side_ends(joints.node[nodes])), joints.edge)
    upright = np.abs(dot(normal[edge // 4], joints.normal(side))) <= SMOOTH
    return marked(side[upright], len(joints.edge))


def _is_short(joints: Joints, walls: Ints, members: Ints, depth: Floats) -> Bools:
    vertices = joints.vertices(walls).ravel()
    wall = sharing(np.repeat(np.arange(len(walls)), 2), vertices, len(walls))
    end, touching = matches(vertices, joints.vertices(members).ravel())
    deepest = greatest(wall[end // 2], depth[touching // 2], len(walls))
    return (summed(wall, joints.length[walls], len(walls)) < SHORTEST_WALL * deepest)[wall]


def _on_pillars(
    deck: Deck, beams: BeamLines, pillars: Pillars, node: Ints, normal: Floats, axial: Floats
) -> Bools:
    standing = np.flatnonzero(np.append(pillars.held_ends, 0)[pillars.of_beam] == 2)
    ends = deck.beams.nodes[standing]
    axis = geometry.unit(np.diff(deck.nodes.xyz[ends], axis=1)[:, 0])
    foot, end = matches(beams.node[ends].ravel(), node)
    steep = dot(axis[foot // 2], normal[end]) ** 2 > 1 - IN_LINE**2
    stout = axial_stiffness(deck)[standing[foot // 2]] >= LEAST_PILLAR * axial[end]
    return marked(end[steep & stout], len(node))


def _at_mirror(joints: Joints, lines: Lines, mirrored: Ints) -> Bools:
    corner, end = matches(joints.vertices(mirrored).ravel(), lines.vertex)
    leaving = -dot(lines.away[end], joints.outward[mirrored[corner // 2]]) > HELD
    return marked(end[leaving], len(lines.vertex))


def _hinged(deck: Deck, beams: BeamLines, stations: Stations, nodes: Ints) -> Bools:
    """Return which ends (n, 2) of the stations have their bending released."""
    hinged, of = np.zeros(nodes.shape, bool), np.flatnonzero(stations.beam >= 0)
    beam = stations.beam[of]
    pinned = np.where(
        deck.beams.pins[beam, :, 4:].any(axis=2), beams.node[deck.beams.nodes[beam]], -1
    )
    hinged[of] = (nodes[of, :, None] == pinned[:, None]).any(axis=2)
    return hinged


def _without_hinged_spans(found: Grillage, hinged: Bools) -> Grillage:
    """Mark as unstable each span that a hinge between its supports makes a mechanism."""
    within = np.setdiff1d(np.flatnonzero(hinged), found.ends)
    return replace(found, stable=found.stable & ~marked(found.span[within // 2], len(found.stable)))


def _without_wall_spans(found: Grillage, n_members: int) -> Grillage:
    """Leave out the spans that lie on short walls alone."""
    kept = marked(found.span[:n_members], len(found.length))
    place = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
    return Grillage(
        span=place[found.span],
        length=found.length[kept],
        stable=found.stable[kept],
        ends=found.ends[kept],
        carrier=place[found.carrier[kept]],
        beyond=place[found.beyond[kept]],
    )
