"""The equivalent rectangle of a flat region of any shape, which is no stronger than the region.

Its width is that of the largest inscribed circle, since that is where a buckle forms. Its length
keeps the area, and is at least the region's own. Both are exact for a rectangle.

Shapely's `maximum_inscribed_circle` is not used: on the example ship it is no faster, and gives
every irregular panel another width. It also cannot leave a plane of symmetry out of the boundary.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import divided, greatest, least, lowest_item, marked, sharing, summed
from hullopt.structure.flattening import Points
from hullopt.structure.grillage import ENDLESS

RECTANGULAR = 0.98  # a region that fills this much of its bounding box is that box
ON_A_GRID = 0.3  # the least agreement of its sides on two directions at right angles
BENT = 1.15  # a strip this much longer than its bounding box goes round a corner
LARGE_HOLE = 3.0  # in widths of the plating around it: the region is then a ring with a free edge
SHORTEST_FREE_EDGE = 0.5  # of the width: a buckle does not fit into a shorter one
NEAREST_SIDES = 24
SEARCH_STEPS = 18


@dataclass(frozen=True)
class Outline:
    """The sides that bound the regions, each with its region on the left."""

    side: Ints  # among the joints
    region: Ints
    nodes: Ints  # (n, 2)
    start: Points
    end: Points
    free: Bools
    mirrored: Bools

    def __getitem__(self, chosen: Bools) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def turned(self, direction: Points) -> Self:
        """Turn each region so that its `direction` lies along x."""
        own = direction[self.region]
        return replace(self, start=self.start / own, end=self.end / own)

    @property
    def length(self) -> Floats:
        return np.abs(self.end - self.start)

    @property
    def swept_area(self) -> Floats:
        """The signed area of each side. A loop's sum is its area, which is negative for a hole."""
        return (np.conj(self.start) * self.end).imag / 2

    @property
    def chain(self) -> Ints:
        """Number the chains of sides that follow each other round a region."""
        count, corners = len(self.region), (self.region[:, None] << 32 | self.nodes).ravel()
        return sharing(np.repeat(np.arange(count), 2), corners, count)

    @cached_property
    def hole_perimeter(self) -> Floats:
        """The perimeter of the hole at each side; infinite on a region's outer boundary."""
        chain, count = self.chain, len(self.region)
        perimeter, area = (summed(chain, of, count) for of in (self.length, self.swept_area))
        # The rim of a tube is a loop in space, but not in the plane.
        is_loop = np.abs(summed_points(chain, self.end - self.start, count)) < 0.05 * perimeter
        return np.where(is_loop & (area < 0), perimeter, np.inf)[chain]

    @property
    def quarter(self) -> Ints:
        """The side of the rectangle that each faces: 0 and 2 lie along x, 1 and 3 along y."""
        # The small offset keeps round-off from deciding the quarter of a side at 45 degrees.
        return np.round(np.angle(self.end - self.start) / (np.pi / 2) + 1e-3).astype(np.int64) % 4


@dataclass(frozen=True)
class Rectangles:
    """The equivalent rectangle of each region. Pairs (n, 2) are for its x and y."""

    size: Floats
    extent: Floats  # of the region as it is modelled
    free: Ints  # how many of the two sides along each axis are free
    opening: Floats  # the extent of the holes
    on_hole: Bools  # (n_sides,); on the rim of a hole that is counted as filled in
    irregular: Bools
    bent: Bools  # a strip that goes round a corner, or a ring
    notched: Bools  # it has free edges too short to count
    x_axis: Points  # (n_shells,); in a bent strip it follows the strip
    breadth: Floats  # (n_shells,); of a bent strip at the shell, and otherwise infinite


def main_directions(outline: Outline, count: int) -> Points:
    """Return a direction along the sides of each region, or failing that along its length."""
    heading, length = np.exp(1j * np.angle(outline.end - outline.start)), outline.length
    # Four times the angle is the same for all four sides of a rectangle.
    grid, lengthwise = (
        summed_points(outline.region, length * heading**power, count) for power in (4, 2)
    )
    on_grid = np.abs(grid) > ON_A_GRID * summed(outline.region, length, count)
    return np.exp(1j * np.where(on_grid, np.angle(grid) / 4, np.angle(lengthwise) / 2))


def fit_rectangles(outline: Outline, region: Ints, centroid: Points, area: Floats) -> Rectangles:
    """Fit a rectangle to each region, along x. `region`, `centroid` and `area` are by shell."""
    plating = summed(region, area, int(region.max(initial=-1)) + 1)
    perimeter = summed(outline.region, outline.length, len(plating))
    around = divided(2 * plating, perimeter)[outline.region]
    small = outline.hole_perimeter < np.pi * LARGE_HOLE * around
    found = _fitted(outline, small, region, centroid, plating)
    # Plating that is no ring keeps its held sides, whatever the size of a hole with a free rim.
    on_hole = np.isfinite(outline.hole_perimeter)
    mistaken = marked(outline.region[on_hole & ~small & outline.free], len(plating)) & ~found.bent
    if not mistaken.any():
        return found
    return _fitted(outline, small | on_hole & mistaken[outline.region], region, centroid, plating)


def _fitted(
    outline: Outline, hole: Bools, region: Ints, centroid: Points, plating: Floats
) -> Rectangles:
    """Fit the rectangles, with the marked holes filled in. `plating` is each region's area."""
    count = len(plating)
    hole_area = -summed(outline.region[hole], outline.swept_area[hole], count)
    cut = outline[hole & outline.free]
    opening = _extent(np.tile(cut.region, 2), np.r_[cut.start, cut.end], count)
    outline, filled = outline[~hole], plating + hole_area
    points = np.r_[outline.start, outline.end, centroid]
    size = _extent(np.r_[outline.region, outline.region, region], points, count)
    closed = ~marked(outline.region, count)
    size[closed] = np.sqrt(plating[closed, None])
    irregular = ~closed & (filled < RECTANGULAR * size.prod(axis=1))

    mirrored = _by_quarter(outline, outline.mirrored, count) > _shortest(size)
    images = np.array([1, 2, ENDLESS])[mirrored.reshape(-1, 2, 2).sum(axis=1)][:, ::-1]
    extent = size
    size, opening, filled = size * images, opening * images, filled * images.prod(axis=1)
    x_axis, bent = np.ones(len(region), complex), np.zeros(count, bool)
    breadth = np.full(len(region), np.inf)
    irregular &= marked(outline.region[~outline.mirrored], count)
    if irregular.any():
        shells = np.flatnonzero(irregular[region])
        rims = _Rims(outline[irregular[outline.region]], size.max())
        width = rims.widest_circle(region[shells], centroid[shells], count)[irregular]
        box, long = size[irregular].max(axis=1), size[irregular].argmax(axis=1)
        width = np.minimum(width.clip(1e-6 * box), size[irregular].min(axis=1))
        length = np.maximum(box, filled[irregular] / width)
        bent[irregular] = length > BENT * box
        long[bent[irregular]] = 0
        size[irregular, long], size[irregular, 1 - long] = length, width
        shells = np.flatnonzero(bent[region])
        x_axis[shells] = rims.direction(region[shells], centroid[shells])
        across = 1j * x_axis[shells] * size[region[shells], 1]
        breadth[shells] = rims.chord(region[shells], centroid[shells], across)

    free_length = _by_quarter(outline, outline.free, count)
    free = free_length > _shortest(size / images)
    free |= np.roll(free, 2, axis=1) & mirrored
    free_sides = free.reshape(-1, 2, 2).sum(axis=1)
    # The sides of a bent strip face every way, so only their lengths tell how much of it is free.
    share = (free_length.sum(axis=1) * images.prod(axis=1))[bent, None] / size[bent]
    free_sides[bent, 0] = (share[:, 1] > SHORTEST_FREE_EDGE).astype(int) + (share[:, 0] > 1.25)
    free_sides[bent, 1] = 0
    notched = free_length.any(axis=1) & ~free_sides.any(axis=1)
    irregular |= closed
    return Rectangles(
        size, extent, free_sides, opening, hole, irregular, bent, notched, x_axis, breadth
    )


def summed_points(group: Ints, points: Points, count: int) -> Points:
    return summed(group, points.real, count) + 1j * summed(group, points.imag, count)


def _extent(region: Ints, points: Points, count: int) -> Floats:
    reach = [
        greatest(region, axis, count, -np.inf) - least(region, axis, count)
        for axis in (points.real, points.imag)
    ]
    return np.column_stack(reach).clip(0)


def _by_quarter(outline: Outline, chosen: Bools, count: int) -> Floats:
    """Return the length (n, 4) of the chosen sides that face each side of the rectangle."""
    part = outline[chosen]
    return summed(4 * part.region + part.quarter, part.length, 4 * count).reshape(-1, 4)


def _shortest(size: Floats) -> Floats:
    return 0.999 * SHORTEST_FREE_EDGE * size.min(axis=1, keepdims=True)


class _Rims:
    """Distances from points to the outlines of their own regions."""

    def __init__(self, outline: Outline, largest: float) -> None:
        self.outline, self.apart = outline, 10 * largest
        middle = (outline.start + outline.end) / 2
        self.tree = KDTree(self._lifted(outline.region, middle), balanced_tree=False)

    def widest_circle(self, region: Ints, centroid: Points, count: int) -> Floats:
        """Return the diameter of each region's largest inscribed circle, by a pattern search."""
        clear = self._distance(self._nearest(region, centroid), centroid[:, None])[:, 0]
        start = lowest_item(region, -clear, count)
        start = start[start >= 0]
        region, centre, radius = region[start], centroid[start], clear[start]
        near, stride = self._nearest(region, centre), radius / 2
        moves = np.r_[0, np.exp(0.25j * np.pi * np.arange(8))]
        for _ in range(SEARCH_STEPS):
            best = self._distance(near, centre[:, None] + stride[:, None] * moves).argmax(axis=1)
            centre, stride = centre + stride * moves[best], np.where(best, stride, stride / 3)
        found = self._distance(self._nearest(region, centre), centre[:, None])[:, 0]

        # A circle may also have its centre on a plane of symmetry, which does not bound it.
        cut = self.outline[self.outline.mirrored]
        points = np.column_stack([cut.start, (cut.start + cut.end) / 2, cut.end])
        on_cut = self._distance(self._nearest(cut.region, points[:, 1]), points, mirrors=False)
        radii = np.r_[np.maximum(radius, found), on_cut.max(axis=1)]
        return 2 * greatest(np.r_[region, cut.region], radii, count)

    def direction(self, region: Ints, points: Points) -> Points:
        """Return the direction in which the outline runs near each point."""
        near = self._nearest(region, points)
        start, end = self.outline.start[near], self.outline.end[near]
        gap = np.abs((start + end) / 2 - points[:, None])
        weight = np.abs(end - start) / (gap + gap[:, :1]) ** 2 * ~self.outline.mirrored[near]
        return np.exp(0.5j * np.angle((weight * np.exp(2j * np.angle(end - start))).sum(axis=1)))

    def chord(self, region: Ints, points: Points, reach: Points) -> Floats:
        """Return the length of the chord through each point along `reach`, or infinity.

        Only the outline within about `reach` is searched, so the result errs on the long side.
        """
        total = np.zeros(len(points))
        for ray in (reach, -reach):
            near = np.hstack([self._nearest(region, points + share * ray) for share in (0, 0.7)])
            start, end = (
                (corner[near] - points[:, None]) / ray[:, None]
                for corner in (self.outline.start, self.outline.end)
            )
            crosses = (start.imag <= 0) & (end.imag > 0) & ~self.outline.mirrored[near]
            hit = start.real - start.imag * divided((end - start).real, (end - start).imag)
            total += np.where(crosses & (hit > 0), hit, np.inf).min(axis=1)
        return total * np.abs(reach)

    def _lifted(self, region: Ints, points: Points) -> Floats:
        return np.column_stack([points.real, points.imag, region * self.apart])

    def _nearest(self, region: Ints, points: Points) -> Ints:
        """Return the nearest sides (n, k). A region with fewer repeats its nearest."""
        near = self.tree.query(
            self._lifted(region, points), NEAREST_SIDES, distance_upper_bound=self.apart / 2
        )[1]
        found = near < self.tree.n
        return np.where(found, near, near[:, :1])[:, : found.sum(axis=1).max(initial=1)]

    def _distance(self, near: Ints, points: Points, mirrors: bool = True) -> Floats:
        """Return how far points (n, m) are from the nearest of their sides (n, k)."""
        distance = np.full(points.shape, np.inf)
        for side in near.T:
            start = self.outline.start[side, None]
            vector, reach = self.outline.end[side, None] - start, points - start
            place = divided((reach * np.conj(vector)).real, np.abs(vector) ** 2).clip(0, 1)
            counts = mirrors | ~self.outline.mirrored[side, None]
            distance = np.minimum(
                distance, np.where(counts, np.abs(reach - place * vector), np.inf)
            )
        return distance
