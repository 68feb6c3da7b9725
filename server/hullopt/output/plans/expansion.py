"""Lay curved and folded plating flat, with as little stretching as will close its seams."""

import numpy as np
from scipy.sparse import coo_array, diags_array, identity
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import divided, lowest_item, summed
from hullopt.output.plans.surface import Surface, following
from hullopt.structure.flattening import Points, unfold

WITHIN_A_PLATE = 1e-3  # the cost of a step, over that of one from plate to plate
SLIT = 2.0  # in standard deviations of a sheet's breadth: a wider gap is left open
CLOSED = 1e-4  # a gap, in widths of its shells
RELAXATIONS = 8
MAX_STRETCH = 0.01  # the mean error in the area of a sheet's shells
MAX_OVERLAP = 0.002  # of a sheet's area


def expand(surface: Surface, joined: Bools, sheet: Ints, plate: Ints) -> tuple[Points, Bools]:
    """Return the corners (n, 4) in the plane of each sheet, and the seams that stay joined.

    A tube is slit open, between its plates if it has several.
    """
    reach = surface.xyz[surface.corners] - surface.centroid[:, None]
    own = np.einsum("nci,ni->nc", reach, surface.axes[:, 0] + 1j * surface.axes[:, 1])
    shell = np.arange(own.size) // 4
    sides = np.array([own.ravel(), np.roll(own, -1, axis=1).ravel()])
    parent = _hinges(surface, joined, sheet, plate)
    placement = unfold(shell, surface.corners.ravel(), sides, surface.seams[joined], parent)
    points = placement.place(shell, own.ravel())

    first, second = surface.meeting_corners(joined)
    gap, beside = np.abs(points[first] - points[second]).max(axis=0), first[0] // 4
    breadth = np.sqrt(principal_axes(sheet, surface.centroid, surface.area)[0][:, 1].clip(0))
    width = np.sqrt(surface.area[beside])
    stays = gap < np.maximum(SLIT * breadth[sheet[beside]], width / 2)
    kept = joined.copy()
    kept[joined] = stays
    if (gap > CLOSED * width)[stays].any():
        points = _relaxed(points, surface.vertices(kept).ravel(), surface.area)
    return points.reshape(-1, 4), kept


def is_undistorted(surface: Surface, sheet: Ints, points: Points) -> Bools:
    """Return for each sheet whether it has kept its areas, and lies nowhere on itself."""
    area, count, drawn = surface.area, int(sheet.max()) + 1, signed_area(points)
    middle, width = points.mean(axis=1), np.sqrt(area)
    places = np.column_stack([middle.real, middle.imag, sheet * 2 * width.max()])
    apart, nearest = (found[:, 1] for found in KDTree(places).query(places, 2))
    really_apart = np.linalg.norm(surface.centroid - surface.centroid[nearest], axis=1)
    overlaps = (apart < 0.7 * np.minimum(width, width[nearest])) & (really_apart > 3 * width)
    whole = summed(sheet, area, count)
    return (summed(sheet, np.abs(np.abs(drawn) - area), count) <= MAX_STRETCH * whole) & (
        summed(sheet, area * overlaps, count) <= MAX_OVERLAP * whole
    )


def signed_area(corners: Points) -> Floats:
    """Return the area within four corners (n, 4): positive if they run anticlockwise."""
    return (np.conj(corners[:, 2] - corners[:, 0]) * (corners[:, 3] - corners[:, 1])).imag / 2


def centres(group: Ints, places: Floats, area: Floats) -> Floats:
    """Return the centre by area of each group of `places` (n, k)."""
    return divided(summed(group, area[:, None] * places), summed(group, area)[:, None])


def principal_axes(group: Ints, places: Floats, area: Floats) -> tuple[Floats, Floats]:
    """Return each group's variances in rising order, and their directions as columns."""
    reach = places - centres(group, places, area)[group]
    spread = centres(group, np.einsum("ni,nj->nij", reach, reach).reshape(-1, 9), area)
    return np.linalg.eigh(spread.reshape(-1, 3, 3))


def _hinges(surface: Surface, joined: Bools, sheet: Ints, plate: Ints) -> Ints:
    """Return each shell's neighbour on the shortest way to the middle of its sheet."""
    first, second = surface.seams[joined].T // 4
    centroid, count = surface.centroid, len(sheet)
    off_centre = np.linalg.norm(centroid - centres(sheet, centroid, surface.area)[sheet], axis=1)
    roots = lowest_item(sheet, off_centre.astype(np.float32), int(sheet.max()) + 1)
    step = np.linalg.norm(centroid[first] - centroid[second], axis=1)
    cost = step * np.where(plate[first] == plate[second], WITHIN_A_PLATE, 1)
    graph = coo_array((cost, (first.astype(np.int32), second.astype(np.int32))), (count, count))
    found = dijkstra(graph.tocsr(), False, roots, return_predecessors=True, min_only=True)
    return found[1].astype(np.int64)


def _relaxed(corners: Points, vertex: Ints, area: Floats) -> Points:
    """Unite the corners at each vertex, and keep the shells as rigid as possible.

    In turn, the vertices are fitted to the shells' sides, and each shell is turned to its vertices.
    """
    side, count = np.arange(len(corners)), int(vertex.max()) + 1
    true = corners[following(side)] - corners
    weight = divided(np.repeat(area, 4), np.abs(true) ** 2).clip(0, 1e3)
    entries = np.repeat([1.0, -1.0], len(side))
    difference = coo_array((entries, (np.r_[side, side], np.r_[vertex[following(side)], vertex])))
    difference = difference.tocsr()
    # The faint springs only keep each sheet from drifting.
    stiffness = difference.T @ diags_array(weight) @ difference + 1e-9 * identity(count)
    factor = splu(stiffness.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    points = np.zeros(count, complex)
    points[vertex] = corners
    wanted = true
    for _ in range(RELAXATIONS):
        force = difference.T @ (weight * (wanted - difference @ points))
        points += factor.solve(np.column_stack([force.real, force.imag])) @ [1, 1j]
        turn = (weight * (difference @ points) * np.conj(true)).reshape(-1, 4).sum(axis=1)
        wanted = true * np.repeat(np.exp(1j * np.angle(turn)), 4)
    return points[vertex]
