"""The plates of each plan: their outlines, thicknesses, grades and changes."""

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import (
    components,
    divided,
    extent,
    greatest,
    least,
    lowest_item,
    marked,
    number,
    summed,
)
from hullopt.output.plans.chains import successors, trace
from hullopt.output.plans.expansion import centres, signed_area
from hullopt.output.plans.model import DrawnPlate, Names, PlannedHull
from hullopt.output.plans.surface import Surface, following
from hullopt.output.plans.views import ViewLayout
from hullopt.structure.flattening import Points

SAME = 1e-4  # thicknesses that differ by a smaller share are not told apart


def plate_kinds(hull: PlannedHull) -> Ints:
    """Return a number that the shells of one plate share."""
    gauge = np.unique(np.round(np.log(hull.thickness.clip(1e-30)) / SAME), return_inverse=True)[1]
    return number(hull.patch, gauge, *([hull.grade.index] if hull.grade else []))


def find_plates(
    hull: PlannedHull, surface: Surface, layout: ViewLayout, joined: Bools, kind: Ints, vertex: Ints
) -> list[list[DrawnPlate]]:
    """Return the plates of each plan. Every shell that has an area lies in one."""
    inner = joined & surface.alike(kind)
    plate, area = surface.regions(inner), surface.area
    count = int(plate.max()) + 1
    loops, perimeter = _outlines(surface, layout.points, plate, inner, vertex)
    shell, middle = _middles(layout.points, plate, area)
    plating = summed(plate, area, count)
    length = perimeter / 4 + np.sqrt((perimeter**2 / 16 - plating).clip(0))
    size = np.column_stack([length, np.minimum(divided(plating, length), length)])
    wide, high = (extent(plate, part)[1] for part in (layout.points.real, layout.points.imag))

    gauge = _thickness_text(hull, hull.thickness[shell])
    was, change = _changes(hull, plate, area, gauge)
    grade = hull.grade.at(shell) if hull.grade else [""] * count
    regraded = marked(plate[:0] if hull.regraded is None else plate[hull.regraded], count)
    first, second = plate[surface.seams[joined & ~inner].T // 4]
    text = number(*(Names.of(texts).index for texts in (gauge, was, grade)), regraded)
    alike = text[first] == text[second]

    columns = (
        loops,
        hull.patch[shell].tolist(),
        hull.part.at(shell),
        hull.thickness[shell].tolist(),
        gauge,
        was,
        change.tolist(),
        grade,
        regraded.tolist(),
        summed(plate, hull.mass, count).tolist(),
        components(first[alike], second[alike], count).tolist(),
        middle.tolist(),
        map(tuple, size.tolist()),
        (high > 1.2 * wide).tolist(),
    )
    plates: list[list[DrawnPlate]] = [[] for _ in layout.views]
    for plan, row in zip(layout.plan[shell].tolist(), zip(*columns, strict=True), strict=True):
        if (found := DrawnPlate._make(row)).size[1] > 0 and found.loops:
            plates[plan].append(found)
    return plates


def _changes(
    hull: PlannedHull, plate: Ints, area: Floats, gauge: list[str]
) -> tuple[list[str], Ints]:
    """Return the thicknesses that each plate had at the start, and the sign of its change."""
    count, start = len(gauge), hull.start_thickness
    changed = marked(plate[np.abs(hull.thickness - start) > SAME * start], count)
    extremes = least(plate, start, count), greatest(plate, start, count)
    thinnest, thickest = (_thickness_text(hull, end) for end in extremes)
    was = np.array([a if a == b else f"{a}-{b}" for a, b in zip(thinnest, thickest, strict=True)])
    changed &= was != gauge
    heavier = summed(plate, area * (hull.thickness - start), count) > 0
    return np.where(changed, was, "").tolist(), np.where(heavier, 1, -1) * changed


def _thickness_text(hull: PlannedHull, thickness: Floats) -> list[str]:
    return [f"{value:.4g}" for value in (thickness / hull.gauge[1]).tolist()]


def _outlines(
    surface: Surface, points: Points, plate: Ints, inner: Bools, vertex: Ints
) -> tuple[list[list[Points]], Floats]:
    """Return the loops of each plate, and its perimeter."""
    count = int(plate.max()) + 1
    clockwise = np.repeat(signed_area(points) < 0, 4)
    sides = surface.seams[inner]
    # A shell that is folded over its neighbour runs the same way along their seam, and keeps it.
    opposed = np.not_equal(*vertex.flat[np.where(clockwise[sides], following(sides), sides).T])
    side = np.flatnonzero(~marked(sides[opposed].ravel(), points.size))
    side = side[vertex.flat[side] != vertex.flat[following(side)]]
    ends = np.array([side, following(side)])
    ends, owner = np.where(clockwise[side], ends[::-1], ends), plate[side // 4]
    start, end = points.flat[ends]
    first, chains = trace(start, end, successors(*(owner * points.size + vertex.flat[ends])))
    loops: list[list[Points]] = [[] for _ in range(count)]
    for index, chain in zip(owner[first].tolist(), chains, strict=True):
        loops[index].append(chain[:-1])
    for own in loops:
        if len(own) > 1:
            own.sort(key=lambda loop: -np.vdot(loop, np.roll(loop, -1)).imag)
    return loops, summed(owner, np.abs(end - start), count)


def _middles(points: Points, plate: Ints, area: Floats) -> tuple[Ints, Points]:
    """Return a shell near the centre of each plate, and a point that is on the plate."""
    middle = points.mean(axis=1)
    centre = centres(plate, np.column_stack([middle.real, middle.imag]), area) @ [1, 1j]
    apart = np.abs(middle - centre[plate])
    shell = lowest_item(plate, apart.astype(np.float32), len(centre))
    corners = points[shell]
    turns = (np.conj(np.roll(corners, -1, axis=1) - corners) * (centre[:, None] - corners)).imag
    within = (turns * np.sign(signed_area(corners))[:, None] >= -1e-6 * area[shell, None]).all(
        axis=1
    )
    return shell, np.where(within, centre, middle[shell])
