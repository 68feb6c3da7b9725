"""The lines on each plan: stiffeners, added bars, the ends of pillars, and adjoining plating."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import lowest_item, marked, matches, number
from hullopt.output.plans.chains import successors, trace
from hullopt.output.plans.expansion import signed_area
from hullopt.output.plans.model import MemberLine, PlannedHull, Stroke
from hullopt.output.plans.surface import Surface, following
from hullopt.output.plans.views import ViewLayout
from hullopt.structure.flattening import Points
from hullopt.structure.grillage import IN_LINE
from hullopt.structure.mesh import dot

TO_SCALE = 0.1  # the error in its length with which a beam still lies in a plan
NEAREST_SHELLS = 8
_FORWARD = np.exp(0.7j)  # no usual line is square to it


class _Segments(NamedTuple):
    item: Ints
    plan: Ints
    ends: Points  # (n, 2)


def find_lines(
    hull: PlannedHull, surface: Surface, layout: ViewLayout, joined: Bools, vertex: Ints
) -> tuple[list[list[MemberLine]], dict[str, str]]:
    """Return the lines of each plan, and the profile that each tag stands for."""
    lines: list[list[MemberLine]] = [[] for _ in layout.views]
    grain = 1e-3 * np.sqrt(np.median(surface.area))

    def add(segments: _Segments, kind: Ints, styles: list[tuple[Stroke, str]]) -> None:
        first, chains = _chained(segments, kind, grain)
        places = zip(segments.plan[first].tolist(), kind[first].tolist(), chains, strict=True)
        for plan, index, points in places:
            lines[plan].append(MemberLine(points, *styles[index]))

    side = surface.seams[joined & surface.crossed, 0]
    ends = layout.points.flat[np.column_stack([side, following(side)])]
    add(_Segments(side, layout.plan[side // 4], ends), 0 * side, [(Stroke.ADJOINING, "")])

    beam_tags, bar_tags = _tags("S", hull.beam_profile.names), _tags("B", hull.bar_profile.names)
    changed = False if hull.beam_changed is None else hull.beam_changed
    kind = 2 * hull.beam_profile.index + changed
    styles = [(stroke, tag) for tag in beam_tags for stroke in (Stroke.STIFFENER, Stroke.CHANGED)]
    along, standing = _beams(hull, surface, layout, vertex)
    add(along, kind[along.item], styles)
    for beam, plan, point in zip(*standing, strict=True):
        lines[plan].append(MemberLine(point[:1], *styles[kind[beam]]))
    bars = _laid_on(surface, layout, hull.bar_ends, np.arange(len(hull.bar_ends)), np.inf)
    add(bars, hull.bar_profile.index[bars.item], [(Stroke.BAR, tag) for tag in bar_tags])
    names = hull.beam_profile.names + hull.bar_profile.names
    return lines, {tag: name for tag, name in zip(beam_tags + bar_tags, names, strict=True) if tag}


def _tags(letter: str, names: list[str]) -> list[str]:
    """Return a short tag for each profile's name. The first name is empty, and gets none."""
    return ["", *(f"{letter}{index}" for index in range(1, len(names)))]


def _beams(
    hull: PlannedHull, surface: Surface, layout: ViewLayout, vertex: Ints
) -> tuple[_Segments, _Segments]:
    """Return the beams that lie in a plan, and the points where the other beams meet plating."""
    nodes, count = hull.beam_nodes, len(hull.beam_nodes)
    corner = np.zeros(int(vertex.max()) + 1, int)
    corner[vertex.ravel()] = np.arange(vertex.size)
    shells_around = np.bincount(vertex.ravel())
    used = marked(nodes.ravel(), len(hull.xyz))[surface.corners.flat[corner]]
    corner, shells_around = corner[used], shells_around[used]
    node = surface.corners.flat[corner]
    plan, point = layout.plan[corner // 4], layout.points.flat[corner]

    beam, first = matches(nodes[:, 0], node)
    stride = len(layout.views)
    found, second = matches(nodes[beam, 1] * stride + plan[first], node * stride + plan)
    beam, ends = beam[found], np.column_stack([first[found], second])
    length = np.linalg.norm(np.diff(hull.xyz[nodes[beam]], axis=1)[:, 0], axis=1)
    fits = np.abs(np.abs(np.diff(point[ends])[:, 0]) - length) < TO_SCALE * length
    beam, ends = beam[fits], ends[fits]
    # On a junction, it belongs to the plating that runs on under it.
    best = lowest_item(beam, 1e-9 * plan[ends[:, 0]] - shells_around[ends].sum(axis=1), count)
    left, best = np.flatnonzero(best < 0), best[best >= 0]
    on_nodes = _Segments(beam[best], plan[ends[best, 0]], point[ends[best]])

    apart = ~np.isin(nodes[left], node).any(axis=1)
    tied = _laid_on(surface, layout, hull.xyz[nodes[left[apart]]], left[apart], 1.0)
    end, at = matches(nodes[left].ravel(), node)
    widest = lowest_item(end, -1.0 * shells_around[at], 2 * len(left))
    end, at = end[widest[widest >= 0]], at[widest[widest >= 0]]
    once = np.unique(at, return_index=True)[1]
    standing = _Segments(left[end[once] // 2], plan[at[once]], point[at[once], None])
    return _Segments._make(map(np.concatenate, zip(on_nodes, tied, strict=True))), standing


def _laid_on(
    surface: Surface, layout: ViewLayout, ends: Floats, item: Ints, reach: float
) -> _Segments:
    """Lay straight members (n, 2, 3) on the plating beside them, if it is within `reach` widths."""
    if not len(ends):
        return _Segments(item, item, np.zeros((0, 2), complex))
    tree = KDTree(surface.centroid, balanced_tree=False, compact_nodes=False)
    apart, near = tree.query(ends.mean(axis=1), range(1, min(NEAREST_SHELLS, tree.n) + 1))
    offsets = ends[:, None] - surface.centroid[near, None]
    height = np.einsum("nkei,nki->nke", offsets, surface.normal[near])
    best = np.arange(len(ends)), (np.abs(height).sum(axis=2) + 0.01 * apart).argmin(axis=1)
    shell, length = near[best], np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    beside = apart[best] <= reach * np.sqrt(surface.area[shell])
    beside &= np.ptp(height[best], axis=1) <= reach * TO_SCALE * length

    # The shell's first diagonal gives its place and its turn.
    plane = surface.axes[shell, 0] + 1j * surface.axes[shell, 1]
    plane = np.where(signed_area(layout.points[shell])[:, None] < 0, np.conj(plane), plane)
    start, opposite = surface.xyz[surface.corners[shell][:, [0, 2]].T]
    drawn = layout.points[shell]
    turn = np.exp(
        1j * np.angle((drawn[:, 2] - drawn[:, 0]) * np.conj(dot(opposite - start, plane)))
    )
    points = drawn[:, :1] + turn[:, None] * np.einsum("nei,ni->ne", ends - start[:, None], plane)
    return _Segments(item[beside], layout.plan[shell[beside]], points[beside])


def _chained(segments: _Segments, kind: Ints, grain: float) -> tuple[Ints, list[Points]]:
    """Join the segments of one kind that follow one another."""
    ends = segments.ends
    ends = np.where((np.diff(ends) / _FORWARD).real < 0, ends[:, ::-1], ends)
    heading = np.exp(1j * np.angle(ends[:, 1] - ends[:, 0]))
    # Lines that cross at a node are kept apart by their directions.
    sector = np.floor(np.angle(heading / _FORWARD) / (np.pi / 4)).astype(int) + 4
    cells = (np.rint(part.ravel() / grain) for part in (ends.real, ends.imag))
    across, up = (np.unique(cell, return_inverse=True)[1] for cell in cells)
    key = number(np.repeat(number(segments.plan, kind, sector), 2), across, up).reshape(-1, 2)
    successor = successors(key[:, 0], key[:, 1])
    successor[(heading[successor] / heading).real < IN_LINE] = -1
    return trace(ends[:, 0], ends[:, 1], successor)
