"""Divide the plating into sheets, each of which is flat or can be laid flat."""

from dataclasses import dataclass

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import greatest, least, marked, number, summed
from hullopt.output.plans.expansion import centres, expand, is_undistorted, principal_axes
from hullopt.output.plans.surface import Surface
from hullopt.structure.flattening import Points
from hullopt.structure.mesh import SMOOTH, dot, mean_normals

KNUCKLE = np.cos(np.radians(65))  # up to this turn, as in a hexagon, plating is unfolded
MAIN_KNUCKLE = 0.8  # of the length of the longest in its sheet
LEVEL = np.cos(np.radians(10))
# A sheet is drawn as it is seen if no shell leans more than this, and it loses so little area.
MAX_LEAN, MAX_LOSS = np.cos(np.radians(15)), 0.002


@dataclass(frozen=True)
class Axes:
    """The basic axes of a ship."""

    along: int
    across: int
    up: int


@dataclass(frozen=True)
class Sheets:
    of_shell: Ints
    normal: Floats  # (n_sheets, 3); zeros for one that is expanded
    points: Points  # (n_shells, 4); the corners of the expanded ones
    joined: Bools  # (n_seams,)


def find_axes(surface: Surface, vertical: int) -> Axes:
    along, across = (axis for axis in range(3) if axis != vertical)
    # A short section of a hull is wider than it is long, but has little plating that faces forward.
    facing = surface.area @ surface.normal**2
    turned = facing[along] > 2 * facing[across]
    return Axes(across, along, vertical) if turned else Axes(along, across, vertical)


def find_sheets(whole: Surface, plate: Ints, axes: Axes) -> Sheets:
    """Divide the plating until it lies flat: first at knuckles, then in halves between plates."""
    joined = (whole.straightness > SMOOTH) | _knuckles(whole, axes)
    of_shell, points = np.zeros(len(plate), int), np.zeros((len(plate), 4), complex)
    normals, count = [], 0
    surface, shells, seams = whole, np.arange(len(plate)), np.arange(len(joined))
    while len(shells):
        sheet = surface.regions(joined[seams])
        normal = _plane_normals(surface, sheet)
        of_shell[shells], count = count + sheet, count + len(normal)
        normals.append(normal)
        curved = ~normal.any(axis=1)[sheet]
        if not curved.any():
            break
        surface, kept = surface.part(curved)
        shells, seams, sheet = shells[curved], seams[kept], number(sheet[curved])
        points[shells], closed = expand(surface, joined[seams], sheet, plate[shells])
        failed = ~is_undistorted(surface, sheet, points[shells])[sheet]
        divided = joined[seams] & ~_cuts(surface, joined[seams], sheet, plate[shells])
        joined[seams] = np.where(failed[surface.seams[:, 0] // 4], divided, closed)
        surface, kept = surface.part(failed)
        shells, seams = shells[failed], seams[kept]
    used, of_shell = np.unique(of_shell, return_inverse=True)
    return Sheets(of_shell, np.vstack(normals)[used], points, joined)


def _knuckles(surface: Surface, axes: Axes) -> Bools:
    """Return the folds to unfold: a square bilge, and gentle folds except at a deck's edge."""
    fold = np.flatnonzero(surface.straightness <= SMOOTH)
    shells = surface.seams[fold] // 4
    ends = surface.seam_ends(fold)
    low, high = surface.centroid.min(axis=0), surface.centroid.max(axis=0)
    near = 1e-3 * (high - low).max()
    level = np.abs(surface.normal[shells, axes.up]) > LEVEL
    bottom = level & (surface.centroid[shells, axes.up] < low[axes.up] + near)
    gentle = (surface.straightness[fold] > KNUCKLE) & ~(level & ~bottom).any(axis=1)

    half_breadth = max(-low[axes.across], high[axes.across])
    outermost = (np.abs(ends[..., axes.across]) > half_breadth - near).all(axis=0)
    bilge = bottom.any(axis=1) & outermost
    # The flat side of a floater's column is too short to be the side of a ship.
    bilge &= np.ptp(ends[:, bilge, axes.along], axis=0).sum() > (high - low)[axes.along] / 2
    return marked(fold[gentle | bilge], len(surface.seams))


def _plane_normals(surface: Surface, sheet: Ints) -> Floats:
    """Return the normal of each sheet that is flat, and zeros for the others."""
    normal = mean_normals(sheet, surface.normal, surface.area)
    count = len(normal)
    facing = np.where(surface.area > 0, np.abs(dot(surface.normal, normal[sheet])), 1)
    lost, area = (summed(sheet, surface.area * share, count) for share in (1 - facing, 1))
    flat = (least(sheet, facing, count) > MAX_LEAN) & (lost <= MAX_LOSS * area)
    return normal * flat[:, None]


def _cuts(surface: Surface, joined: Bools, sheet: Ints, plate: Ints) -> Bools:
    """Return the seams that divide each sheet: some knuckles, or if it has none, a cut across."""
    count, beside = int(sheet.max()) + 1, sheet[surface.seams[:, 0] // 4]
    knuckle = joined & (surface.straightness <= SMOOTH)
    centroid, area = surface.centroid, surface.area
    lengthwise = principal_axes(sheet, centroid, area)[1][:, :, -1]
    place = dot(centroid - centres(sheet, centroid, area)[sheet], lengthwise[sheet])
    piece = number(sheet, plate)
    beyond = centres(piece, place[:, None], area)[piece, 0] > 0
    between_plates = greatest(sheet, beyond * 1.0, count) > least(sheet, beyond * 1.0, count)
    across = ~surface.alike(np.where(between_plates[sheet], beyond, place > 0))
    # Shells that lie on one another have no halves.
    across |= ~marked(beside[across & joined], count)[beside]
    return np.where(
        marked(beside[knuckle], count)[beside], _branch_knuckles(surface, joined, sheet), across
    )


def _branch_knuckles(surface: Surface, joined: Bools, sheet: Ints) -> Bools:
    """Return the knuckles at which side branches leave each sheet, or all where it has none."""
    smooth = joined & (surface.straightness > SMOOTH)
    fold, face = np.flatnonzero(joined & ~smooth), surface.regions(smooth)
    faces, owner = face[surface.seams[fold] // 4], sheet[surface.seams[fold, 0] // 4]
    knuckle = number(faces.min(axis=1), faces.max(axis=1))
    length = np.linalg.norm(np.subtract(*surface.seam_ends(fold)), axis=1)
    length = summed(knuckle, length, len(fold))[knuckle]
    is_main = length > MAIN_KNUCKLE * greatest(owner, length, len(sheet))[owner]
    branch = ~is_main & marked(faces[is_main].ravel(), len(face))[faces].any(axis=1)
    return marked(fold[branch | ~marked(owner[branch], len(sheet))[owner]], len(joined))
