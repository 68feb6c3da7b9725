"""The strips of plating beside holes and notches, after UR S35, Sec 5 [2.4.1] and Table 6.

Each opening has up to four. A strip is as long as the opening, and reaches from its rim to the
next support, free edge or opening. It is measured in axes of its own: x runs along the rim, and y
away from the opening.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import Deck
from hullopt.arrays import divided, greatest, least, lowest_item, matches, summed
from hullopt.structure.flattening import Placement, Points
from hullopt.structure.framing import Framing
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import corner_nodes
from hullopt.structure.model import Strips
from hullopt.structure.rectangles import Outline, summed_points

# Beside an opening that takes this share of the way between two supports, a second strip runs
# from one to the other, as in the rule's figure.
WIDE_OPENING = 0.3
_SLIGHT = 0.01  # of a length: the rounding of a mesh
_SAMPLES = np.linspace(0.1, 0.9, 5)  # of a strip's length; its breadth is the median at these
_PAIRS_AT_ONCE = 2_000_000  # of a ray and a side


class _Boxes(NamedTuple):
    """Rectangles in the planes of the panels. The corners are in their own axes."""

    panel: Ints
    x_axis: Points
    low: Points
    high: Points
    images: Floats  # (n, 2); 2 where a plane of symmetry halves its length, or its breadth
    free: Ints  # how many of the two sides along x are free

    def take(self, chosen: Bools) -> "_Boxes":
        return _Boxes._make(values[chosen] for values in self)


@dataclass(frozen=True)
class FlatPanels:
    """The shells of all panels, laid flat."""

    panel: Ints  # (n_shells,)
    area: Floats  # (n_shells,); 0 for a duplicate
    flat: Placement
    x_axis: Points  # (n_shells,); along a side of the panel, which may be bent
    outline: Outline
    size: Floats  # (n_panels, 2); the long and the short side


def find_strips(deck: Deck, joints: Joints, framing: Framing, panels: FlatPanels) -> Strips:
    rims = _rims(joints, framing, panels.outline)
    outline = panels.outline[np.isin(panels.outline.region, rims.region)]
    boxes = _beside(rims, outline, panels.x_axis[joints.shell[rims.side]])
    covered = _covered_areas(deck, joints, panels, boxes)
    span, area = boxes.high - boxes.low, covered.sum(axis=1)
    kept = area > span.real * span.imag / 2  # or the box lies beside the plating
    boxes, span, mean = boxes.take(kept), span[kept], covered[np.flatnonzero(kept)]
    strip = np.repeat(np.arange(len(span)), np.diff(mean.indptr))
    mean.data /= area[kept][strip]

    sides = np.column_stack([span.real, span.imag]) * boxes.images
    along_rim = sides[:, 0] >= sides[:, 1]
    flat, shell = panels.flat, mean.indices
    return Strips(
        panel=boxes.panel,
        mean=mean,
        angle=flat.sense[shell] * np.angle(boxes.x_axis[strip] / flat.x_axis[shell]),
        # Where a beam stands for several stiffeners, the real panel is narrower than the mesh.
        size=np.minimum(np.sort(sides, axis=1)[:, ::-1], panels.size[boxes.panel]),
        free=boxes.free[:, None] * np.column_stack([along_rim, ~along_rim]),
        along_rim=along_rim,
    )


def breadth_behind(rims: Outline, outline: Outline) -> Floats:
    """Return the breadth of the plating behind each of `rims`, square to it."""
    inward: Points = 1j * _SLIGHT * (rims.end - rims.start)
    origins: Points = (rims.start + rims.end) / 2 + inward
    gaps = _cast(outline, rims.region, origins[:, None], inward / np.abs(inward))[0]
    return gaps[:, 0] + np.abs(inward)


def _rims(joints: Joints, framing: Framing, outline: Outline) -> Outline:
    """Return the sides round holes, and those of notches that no wall supports."""
    region, count = outline.region, int(outline.region.max(initial=-1)) + 1
    outermost = np.zeros(len(region), bool)
    for quarter in 1j ** np.arange(4):
        start, end = (outline.start * quarter).real, (outline.end * quarter).real
        furthest = greatest(region, np.maximum(start, end), count, -np.inf)[region]
        outermost |= furthest - np.minimum(start, end) < _SLIGHT * outline.length
    in_notch = ~outermost & ~outline.mirrored & ~framing.walled[outline.side]
    at_edge = joints.mate[outline.side] < 0
    return outline[at_edge & (np.isfinite(outline.hole_perimeter) | in_notch)]


def _beside(rims: Outline, outline: Outline, x_axis: Points) -> _Boxes:
    """Return the strips of the openings that `rims` go round. `x_axis` is the panel's at each."""
    opening = rims.chain
    count = int(opening.max(initial=-1)) + 1
    grid = np.angle(summed_points(opening, rims.length * x_axis**4, count)) / 4
    axis = (np.exp(1j * grid)[:, None] * 1j ** np.arange(4)).ravel()
    panel = rims.region[lowest_item(opening, rims.length, count)].repeat(4)

    box = (4 * opening[:, None] + np.arange(4)).ravel()
    start, end = (points.repeat(4) / axis[box] for points in (rims.start, rims.end))
    left = least(box, np.minimum(start.real, end.real), len(axis))
    right = greatest(box, np.maximum(start.real, end.real), len(axis), -np.inf)
    foot = greatest(box, np.maximum(start.imag, end.imag), len(axis), -np.inf)
    facing, length = (end - start).real.clip(0), right - left
    rim, free_rim = (summed(box, facing * of, len(axis)) for of in (1, rims.free.repeat(4)))

    # Rays start just clear of the rim.
    origins = (left + 1j * foot)[:, None] + length[:, None] * (_SAMPLES + 1j * _SLIGHT)
    gaps, sides = _cast(outline, panel, origins * axis[:, None], 1j * axis)
    median = np.arange(len(axis)), np.argsort(gaps, axis=1)[:, len(_SAMPLES) // 2]
    found = np.isfinite(gaps[median]) & (rim > length / 2)
    breadth, far = np.where(found, gaps[median], 0) + _SLIGHT * length, sides[median]
    is_open = outline.free[far] | outline.mirrored[far]  # past a mirror is the opening's image
    low, high = left + 1j * foot, right + 1j * (foot + breadth)

    middle = (axis * (low + high) / 2)[:, None]
    ends = [_cast(outline, panel, middle, way * axis) for way in (-1, 1)]
    reach, end_side = (np.hstack(parts) for parts in zip(*ends, strict=True))
    beyond, mirrored = reach - length[:, None] / 2, outline.mirrored[end_side]
    halved = (mirrored & (beyond < _SLIGHT * length[:, None])).any(axis=1)
    images = 1.0 + np.column_stack([halved, outline.mirrored[far]])
    free = (free_rim > rim / 2).astype(np.int64) + is_open
    own = _Boxes(panel, axis, low, high, images, free)

    share = divided(length, reach.sum(axis=1))
    is_wide = found & ~is_open & ~outline.free[end_side].any(axis=1)
    is_wide &= (share >= WIDE_OPENING) & (share < 1 - _SLIGHT)
    whole = own._replace(
        low=low - beyond[:, 0],
        high=high + beyond[:, 1],
        images=np.column_stack([1.0 + mirrored.any(axis=1), images[:, 1]]),
    )
    return _Boxes._make(map(np.concatenate, zip(own.take(found), whole.take(is_wide), strict=True)))


def _cast(outline: Outline, panel: Ints, origins: Points, direction: Points) -> tuple[Floats, Ints]:
    """Return the distance that rays run in the plating, or infinity, and the sides that they hit.

    Each row of `origins` (n, k) has one panel and one direction.
    """
    distance, crossed = np.full(origins.shape, np.inf), np.zeros(origins.shape, np.int64)
    n_pairs = np.bincount(outline.region)[panel].sum()
    for some in np.array_split(np.arange(len(panel)), 1 + n_pairs // _PAIRS_AT_ONCE):
        ray, side = matches(panel[some], outline.region)
        for column, origin in enumerate(origins.T):
            start, end = (
                (points[side] - origin[some][ray]) / direction[some][ray]
                for points in (outline.start, outline.end)
            )
            hit = start.real - start.imag * divided((end - start).real, (end - start).imag)
            hits = np.flatnonzero((start.imag <= 0) & (end.imag > 0) & (hit > 0))
            first = lowest_item(ray[hits], hit[hits], len(some))
            rays, first = some[first >= 0], hits[first[first >= 0]]
            distance[rays, column], crossed[rays, column] = hit[first], side[first]
    return distance, crossed


def _covered_areas(deck: Deck, joints: Joints, panels: FlatPanels, boxes: _Boxes) -> csr_array:
    """Return the area (n, n_shells) of each shell in each box, by how their extents overlap."""
    shells = np.flatnonzero(np.isin(panels.panel, boxes.panel) & (panels.area > 0))
    arms = deck.nodes.xyz[corner_nodes(deck.shells.nodes[shells])]
    arms = (arms - deck.shells.centroid[shells, None]) @ joints.axes[shells, :2].swapaxes(1, 2)
    corners = panels.flat.place(shells[:, None], arms @ [1, 1j])

    centroid, middle = panels.flat.centroid[shells], boxes.x_axis * (boxes.low + boxes.high) / 2
    largest = greatest(panels.panel[shells], np.abs(arms @ [1, 1j]).max(axis=1), len(panels.size))
    radius = np.abs(boxes.high - boxes.low) / 2 + 2 * largest[boxes.panel]
    apart = 2 * radius.max(initial=0)  # keeps the panels from each other
    tree = KDTree(np.column_stack([centroid.real, centroid.imag, apart * panels.panel[shells]]))
    near = tree.query_ball_point(np.c_[middle.real, middle.imag, apart * boxes.panel], radius)
    box = np.repeat(np.arange(len(near)), np.array([len(own) for own in near], int))
    shell = np.concatenate([[], *near]).astype(np.int64)

    area, corners = panels.area[shells[shell]], corners[shell] / boxes.x_axis[box, None]
    for part in (np.real, np.imag):
        first, last = part(corners).min(axis=1), part(corners).max(axis=1)
        inside = np.minimum(last, part(boxes.high)[box]) - np.maximum(first, part(boxes.low)[box])
        extent = np.minimum(last - first, part(boxes.high - boxes.low)[box])
        area = area * divided(inside, last - first) * (inside > _SLIGHT * extent)
    entries = area[area > 0], (box[area > 0], shells[shell[area > 0]])
    return csr_array(entries, shape=(len(near), len(panels.panel)))
