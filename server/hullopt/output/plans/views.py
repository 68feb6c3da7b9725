"""Gather the sheets into plans, turn each the way it is usually drawn, and name it."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import unit
from hullopt.arrays import greatest, least, number
from hullopt.output.plans.expansion import centres, signed_area
from hullopt.output.plans.model import PlanKind, PlannedHull, View
from hullopt.output.plans.sheets import LEVEL, Axes, Sheets
from hullopt.output.plans.surface import Surface
from hullopt.structure.flattening import Points
from hullopt.structure.mesh import dot

ON_AXIS = np.cos(np.radians(2))  # a plane this near a basic one is drawn in that
COPLANAR = 0.02  # in widths of the usual shell
# Sheets further apart than this length, and this share of the model, get plans of their own.
FAR_APART_MM, FAR_APART = 15_000, 0.15
FULL = 0.6  # of its bounding box: plating that fills less is a frame, not a bulkhead
LOCAL = 0.25  # of the model's length or height: a smaller member is a frame or a floor
_FORWARD = np.sqrt([5, 3, 2])  # no usual plane is parallel to it


@dataclass(frozen=True)
class ViewLayout:
    views: list[View]
    plan: Ints  # (n_shells,); a position in `views`
    points: Points  # (n_shells, 4)


def lay_out(hull: PlannedHull, surface: Surface, sheets: Sheets, axes: Axes) -> ViewLayout:
    sheet = sheets.of_shell
    middle = centres(sheet, surface.centroid, surface.area)
    plane, frames = _planes(surface, sheets, middle, axes)
    flat = frames[sheet, 2].any(axis=1)
    seen = np.einsum(
        "nci,ni->nc", surface.xyz[surface.corners], (frames[:, 0] + 1j * frames[:, 1])[sheet]
    )
    points = np.where(flat[:, None], seen, sheets.points)
    gap = max(FAR_APART_MM * hull.units.mm, FAR_APART * np.ptp(surface.centroid, axis=0).max())
    whole_plane = plane
    for coordinate in (points.real, points.imag):
        start = least(sheet, coordinate.min(axis=1), len(plane))
        end = greatest(sheet, coordinate.max(axis=1), len(plane), -np.inf)
        plane = _clusters(plane, start, end + gap)

    is_part = np.bincount(whole_plane[np.unique(plane, return_index=True)[1]]) > 1

    namer, found = _Namer(hull, surface, axes), []
    order = np.argsort(plane[sheet], kind="stable")
    for shells in np.split(order, np.cumsum(np.bincount(plane[sheet]))[:-1]):
        if flat[shells[0]]:
            own = sheet[shells[0]]
            view = namer.flat(shells, points[shells], frames[own], is_part[whole_plane[own]])
        else:
            view, points[shells] = namer.expanded(shells, points[shells])
        # What is no basic coordinate is measured from the edge of the plan.
        right, up = (not name for name in view.axes)
        points[shells] -= complex(right * points[shells].real.min(), up * points[shells].imag.min())
        found.append(view)
    kind = np.array([list(PlanKind).index(view.kind) for view in found])
    # Flat plans are in order already, and the largest expansion comes first.
    size = np.bincount(plane[sheet], surface.area).astype(np.float32)
    order = np.lexsort([np.where(kind == 0, -size, 0), kind])
    return ViewLayout([found[index] for index in order], np.argsort(order)[plane[sheet]], points)


def _planes(surface: Surface, sheets: Sheets, middle: Floats, axes: Axes) -> tuple[Ints, Floats]:
    """Number the sheets' planes, and return for each sheet the rows right, up and normal."""
    normal = sheets.normal * np.sign(sheets.normal @ _FORWARD)[:, None]
    on_axis = np.abs(normal) > ON_AXIS
    normal = np.where(on_axis.any(axis=1, keepdims=True), on_axis, normal)
    own = np.where(normal.any(axis=1), -1, np.arange(len(normal)))
    facing = number(own, *(np.rint(100 * normal).astype(int) + 100).T)
    normal = unit(centres(facing, normal, np.bincount(sheets.of_shell, surface.area) + 1e-300))
    normal = normal[facing]
    offset = dot(middle, normal)
    plane = _clusters(facing, offset, offset + COPLANAR * np.sqrt(np.median(surface.area)))

    along, across, up = np.eye(3)[[axes.along, axes.across, axes.up]]
    level = (np.abs(normal @ up) > LEVEL)[:, None]
    right = np.where(level, along - (normal @ along)[:, None] * normal, np.cross(up, normal))
    right = unit(right) * np.sign(right @ (along + 1e-3 * across))[:, None]
    upward = np.cross(normal, right)
    upward *= np.sign(dot(upward, np.where(level, across, up)))[:, None]
    return plane, np.stack([right, upward, normal], axis=1)


def _clusters(group: Ints, start: Floats, end: Floats) -> Ints:
    """Divide each group where its intervals leave a gap. The parts are numbered in order."""
    shift = 2 * (end.max() - start.min() + 1) * group
    order = np.argsort(start + shift, kind="stable")
    reached = np.maximum.accumulate((end + shift)[order])
    cluster = np.empty(len(group), int)
    cluster[order] = np.cumsum(np.r_[0, (start + shift)[order][1:] > reached[:-1]])
    return cluster


class _Namer:
    def __init__(self, hull: PlannedHull, surface: Surface, axes: Axes) -> None:
        self._surface, self._axes = surface, axes
        self._unit, self._length = hull.measure
        self._low, self._high = surface.centroid.min(axis=0), surface.centroid.max(axis=0)
        self._size = float((self._high - self._low).max()) or self._length
        self._decimals = max(2, 4 - int(np.ceil(np.log10(self._size / self._length))))

    def flat(self, shells: Ints, points: Points, frame: Floats, is_part: bool) -> View:
        """Name a flat plan. `is_part` says that other plans lie in the same plane."""
        axes, area, (right, upward, normal) = self._axes, self._surface.area[shells], frame
        middle = np.average(self._surface.centroid[shells], axis=0, weights=area + 1e-300)
        wide, high, size = np.ptp(points.real), np.ptp(points.imag), self._high - self._low
        full, local = area.sum() > FULL * wide * high, wide < LOCAL * size[axes.along]
        names, square = (_axis_name(right), _axis_name(upward)), _axis_name(normal)
        if square == "xyz"[axes.up]:
            lowest = middle[axes.up] < self._low[axes.up] + 1e-3 * self._size
            kind = PlanKind.DECK
            noun = "Bottom" if lowest else "Level frame" if local and not full else "Deck"
        elif square == "xyz"[axes.across]:
            kind = PlanKind.LONGITUDINAL
            noun = "Frame" if local and not full else "Longitudinal section"
        elif square:
            kind = PlanKind.TRANSVERSE
            noun = "Bulkhead" if full and high > LOCAL * size[axes.up] else "Frame"
        else:
            kind, upright = PlanKind.OBLIQUE, names[1] == "xyz"[axes.up]
            noun = ("Wall" if full or not local else "Frame") if upright else "Sloping plating"
        given = ["xyz".index(square)] if square and not is_part else range(3)
        title = f"{noun} at {self._place(middle, given)}"
        return View(kind, title, self._edges(shells, points, names), names)

    def expanded(self, shells: Ints, points: Points) -> tuple[View, Points]:
        """Name an expansion, and turn it: walls upright, and other plating along the ship."""
        surface, axes = self._surface, self._axes
        area, centroid, normal = (
            a[shells] for a in (surface.area, surface.centroid, surface.normal)
        )
        middle = np.average(centroid, axis=0, weights=area)
        facing = np.average(normal**2, axis=0, weights=area)
        if (np.sign(signed_area(points)) * area) @ dot(normal, centroid - middle) < 0:
            points = np.conj(points)  # so as to be seen from outside
        upright = facing[axes.up] < 0.02
        axis, direction = (axes.up, 1j) if upright else (int(facing.argmin()), 1)
        points, true = _aligned(points, surface.xyz[surface.corners[shells], axis], direction)
        rising = np.cov(points.imag.mean(axis=1), centroid[:, axes.up], aweights=area, ddof=0)
        inside = not upright and rising[0, 1] < -0.5 * np.sqrt(rising[0, 0] * rising[1, 1])
        points = np.conj(points) if inside else points
        name = "xyz"[axis] * true
        names = ("", name) if upright else (name, "")
        bearing = f"Seen from {'inside' if inside else 'outside'}. "
        bearing += self._edges(shells, points, names)
        title = self._title_of_expansion(centroid, middle, facing, upright)
        return View(PlanKind.EXPANSION, title, bearing, names), points

    def _title_of_expansion(
        self, centroid: Floats, middle: Floats, facing: Floats, upright: bool
    ) -> str:
        up, level = self._axes.up, [self._axes.along, self._axes.across]
        low, high, near = centroid.min(axis=0), centroid.max(axis=0), 0.02 * self._size
        outermost = (low < self._low + near) | (high > self._high - near)
        is_long = (high - low)[level].max() > (self._high - self._low)[level].max() / 2
        if facing[up] > LEVEL**2 and low[up] > self._low[up] + near:
            return f"Deck near {self._place(middle, [up])}, expanded"
        if is_long and outermost[[up, self._axes.across]].all():
            side = np.sign(centroid[:, self._axes.across])
            name = f", {'+' if side[0] > 0 else '-'}{'xyz'[self._axes.across]} side"
            return "Shell expansion" + name * (not np.ptp(side))
        if upright and not is_long and facing[level].min() > 0.4:
            return f"Column at {self._place(middle, sorted(level))}, expanded"
        return f"{'Wall' if upright else 'Plating'} near {self._place(middle, range(3))}, expanded"

    def _edges(self, shells: Ints, points: Points, names: tuple[str, str]) -> str:
        """Say where the edges of a plan are, in a direction that is no basic axis."""
        nodes = self._surface.corners[shells].ravel()
        unnamed = [axis for axis in range(3) if "xyz"[axis] not in names]
        edges = (("Left", "right"), points.real), (("Lower edge", "upper"), points.imag)
        return " ".join(
            f"{first} at {self._place(self._surface.xyz[nodes[place.argmin()]], unnamed)}; "
            f"{last} at {self._place(self._surface.xyz[nodes[place.argmax()]], unnamed)}."
            for ((first, last), place), name in zip(edges, names, strict=True)
            if not name
        )

    def _place(self, point: Floats, axes: list[int] | range) -> str:
        numbers = (f"{point[axis] / self._length:z.{self._decimals}f}" for axis in axes)
        terms = (
            f"{'xyz'[a]} = {n.rstrip('0').rstrip('.')}" for a, n in zip(axes, numbers, strict=True)
        )
        return f"{', '.join(terms)} {self._unit}"


def _axis_name(direction: Floats) -> str:
    return "".join(name for name, part in zip("xyz", direction, strict=True) if part > 1 - 1e-6)


def _aligned(points: Points, coordinate: Floats, direction: complex) -> tuple[Points, bool]:
    """Place points so that a basic coordinate runs in a direction. Say if it is to scale."""
    terms = np.column_stack([points.real.ravel(), points.imag.ravel(), np.ones(points.size)])
    right, up, _ = np.linalg.lstsq(terms, coordinate.ravel(), rcond=None)[0]
    turned = points * np.exp(-1j * np.arctan2(up, right))
    error = coordinate - turned.real
    true = error.std() < 0.005 * np.ptp(coordinate)
    return (turned + np.median(error)) * direction, bool(true)
