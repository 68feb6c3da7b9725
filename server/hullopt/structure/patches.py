"""Patches: the sets of shells that get one thickness, as if cut from one steel plate."""

import math

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.geometry import unit
from bdf_tools.model import Shells
from hullopt.arrays import components, extent, lowest_item, number, summed
from hullopt.errors import InputError
from hullopt.structure import mesh
from hullopt.study.idlist import select_ids
from hullopt.study.settings import PLATE_MM
from hullopt.study.study import Study

MAX_TILT_DEGREES = 40  # of a shell from the plane in which its plating is marked out
SLIVER_AREA, SLIVER_WIDTH = 0.2, 0.35  # fractions of a plate's
MAX_MERGED_AREA = 2.0  # plates
_SIZE_BOUNDS = np.array([1e-9, 1e9])  # times the size of the model
_SKEW_DIRECTION = (1, math.e, math.pi)  # no likely plating is parallel to it


def cut_patches(study: Study) -> Ints:
    """Return the patch (n_shells,) of each shell, from 0, or -1 outside every parameter."""
    by, parameter = study.settings.patches.by, study.parameter_of_shell
    if by == "property":
        key = study.deck.shells.property_ids
    elif by == "plate":
        key = _cut_plates(study, parameter)
    else:
        key = _listed(study)
        if (unlisted := (key < 0) & (parameter >= 0)).any():
            plates = _cut_plates(study, np.where(unlisted, parameter, -1))
            key = np.where(unlisted, key.max() + 1 + plates, key)
    patch = np.full(len(parameter), -1)
    inside = parameter >= 0
    patch[inside] = number(key[inside], parameter[inside])
    return patch


def _listed(study: Study) -> Ints:
    ids = study.deck.shells.ids
    key = np.full(len(ids), -1)
    for index, text in enumerate(study.settings.patches.elements):
        place = f"{study.path.name}, patches.elements[{index + 1}]"
        try:
            members = select_ids(text, ids)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if (taken := members[key[members] >= 0]).size:
            raise InputError(
                f"{place}: element {ids[taken[0]]} is also in patch {key[taken[0]] + 1} of the "
                "list. Give each shell one patch."
            )
        key[members] = index
    return key


def _cut_plates(study: Study, parameter: Ints) -> Ints:
    """Cut smooth plating into strakes, and those into plates, as a yard would."""
    shells, settings = study.deck.shells, study.settings
    size = settings.patches.size or [side * study.units.mm for side in PLATE_MM]
    # Sizes beyond these bounds give the same patches, and would overflow.
    size = np.clip(size, *(np.ptp(study.deck.nodes.xyz, axis=0).max() * _SIZE_BOUNDS)).tolist()
    length, width = max(size), min(size)
    sides = mesh.find_sides(study.deck)
    plating = number(parameter, shells.material)
    if settings.patches.keep_seams:
        plating = number(plating, np.unique(shells.thickness, return_inverse=True)[1])
    joints = sides.shell[sides.smooth]
    inner = (plating[joints[:, 0]] == plating[joints[:, 1]]) & (parameter[joints[:, 0]] >= 0)
    joints, joint_length = joints[inner], np.linalg.norm(sides.vector[sides.smooth[inner, 0]], 2, 1)

    sheet = _flat_sheets(shells, joints, _regions(joints, plating))
    along, across = _mark_out(study, sides, sheet, width)
    strake = _regions(joints, number(sheet, _divide(sheet, across, width)))
    plate = _regions(joints, number(strake, _divide(strake, along, length)))
    while True:
        area = summed(plate, shells.area) / (length * width)
        reach = extent(plate, along)[1]
        # A narrow plate gains nothing from a neighbour at its end.
        least_seam = np.where(area * length < SLIVER_WIDTH * reach, reach / 3, np.inf)
        least_seam[area < SLIVER_AREA] = 0
        merges = _choose_merges(plate[joints], joint_length, area, least_seam)
        if not len(merges):
            return plate
        plate = components(merges[:, 0], merges[:, 1], len(area))[plate]


def _regions(joints: Ints, label: Ints) -> Ints:
    """Number the connected regions of equal label. `joints` (n, 2) are adjacent shells."""
    first, second = joints[label[joints[:, 0]] == label[joints[:, 1]]].T
    return components(first, second, len(label))


def _flat_sheets(shells: Shells, joints: Ints, sheet: Ints) -> Ints:
    """Split curved plating until each piece lies near a plane."""
    normal = shells.axes[:, 2]
    while True:
        mean = mesh.mean_normals(sheet, normal, shells.area)
        nearness = np.abs(mesh.dot(normal, mean[sheet]))
        # A shell's own normal, since on a dome or a tube none may lie near the mean.
        seed = normal[lowest_item(sheet, -nearness.round(9), len(mean))]
        tilted = np.abs(mesh.dot(normal, seed[sheet])) < np.cos(np.radians(MAX_TILT_DEGREES))
        split = _regions(joints, 2 * sheet + tilted)
        if split.max() == sheet.max():
            return sheet
        sheet = split


def _mark_out(study: Study, sides: mesh.Sides, sheet: Ints, width: float) -> tuple[Floats, Floats]:
    """Return the places (n_shells, 4) of the corners along and across each sheet's strakes."""
    shells = study.deck.shells
    corners = study.deck.nodes.xyz[mesh.corner_nodes(shells.nodes)]
    lengthwise, athwart = (axis for axis in range(3) if axis != study.settings.vertical_axis)
    if np.ptp(corners[..., athwart]) > 2 * np.ptp(corners[..., lengthwise]):
        lengthwise, athwart = athwart, lengthwise
    normal = mesh.mean_normals(sheet, shells.axes[:, 2], shells.area)
    normal *= np.sign(normal @ _SKEW_DIRECTION)[:, None]  # LAPACK leaves the sign open
    of_quad = shells.nodes[sides.shell, 3] >= 0
    lines = sheet[sides.shell[of_quad]], sides.vector[of_quad]
    nominal = mesh.project(normal, lengthwise, athwart)
    aligned, agreement = mesh.align_with_lines(nominal, normal, *lines)
    direction = np.where(agreement[:, None] > 0.5, aligned, nominal)
    # Seams and butts each follow their own lines of the mesh, which is skewed in a swept wing.
    seams, butts = (_mean_line(axis, *lines) for axis in (direction, np.cross(normal, direction)))
    along = np.einsum("nci,ni->nc", corners, np.cross(butts, normal)[sheet])
    across = np.einsum("nci,ni->nc", corners, np.cross(normal, seams)[sheet])
    # A strip that runs the other way, such as a web frame, is cut along its own length.
    reach = extent(sheet, along)[1]
    turned = ((reach < 1.5 * width) & (extent(sheet, across)[1] > 1.01 * reach))[sheet, None]
    return np.where(turned, across, along), np.where(turned, along, across)


def _mean_line(direction: Floats, sheet: Ints, lines: Floats) -> Floats:
    """Return the mean of each sheet's lines that run within 40 degrees of its direction."""
    cosine = mesh.dot(unit(lines), direction[sheet])
    sense = np.sign(cosine) * (np.abs(cosine) > np.cos(np.radians(40)))
    mean = summed(sheet, sense[:, None] * lines, len(direction))
    return np.where(mean.any(axis=1, keepdims=True), unit(mean), direction)


def _divide(region: Ints, corners: Floats, size: float) -> Ints:
    """Divide each region into equal parts of about `size`, and return the part of each shell."""
    start, reach = extent(region, corners)
    # The small offsets keep round-off from deciding a tie, which would give a ragged seam.
    parts = np.maximum(1, np.round(reach / size + 1e-3))
    middle = (corners.min(axis=1) + corners.max(axis=1)) / 2 - start[region]
    place = middle * (parts / np.maximum(reach, 1e-9 * size))[region] + 1.3e-3
    return np.minimum(place, parts[region] - 1).astype(np.int64)


def _choose_merges(joints: Ints, joint_length: Floats, area: Floats, least_seam: Floats) -> Ints:
    """Pair slivers with the plates that they share the longest seams with, if long enough."""
    seam = joints[:, 0] != joints[:, 1]
    pairs, pair = np.unique(mesh.edge_keys(joints[seam]), return_inverse=True)
    pairs = np.column_stack(np.divmod(pairs, 2**32))
    # Single precision, so that rounding does not decide between equals.
    seam_length = np.bincount(pair, joint_length[seam]).astype(np.float32)
    merged_area = area[pairs].sum(axis=1).astype(np.float32)
    wanted = (seam_length >= least_seam[pairs].min(axis=1)) & (merged_area <= MAX_MERGED_AREA)
    order = np.lexsort([merged_area, -seam_length])
    taken: set[int] = set()
    merges = []
    for first, second in pairs[order[wanted[order]]].tolist():
        if first not in taken and second not in taken:
            taken |= {first, second}
            merges.append((first, second))
    return np.array(merges)
