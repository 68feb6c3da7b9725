"""The radii of curvature of panels, from the angles between their shells."""

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from hullopt.arrays import divided, summed
from hullopt.structure.flattening import Placement, Points
from hullopt.structure.joints import Joints
from hullopt.structure.mesh import dot

FLAT = 0.02  # radians from side to side
# Plating is curved rather than knuckled if its folds are spread like those of an arc of three or
# more facets.
MAX_OFF_CENTRE = 0.1  # the folds' mean position, as a share of the panel's extent
MIN_SPREAD, MAX_SPREAD = 0.3, 1.1  # their variance, over that of an even spread


def find_radii(
    joints: Joints,
    seams: Ints,
    points: Points,
    flat: Placement,
    panel: Ints,
    area: Floats,
    extent: Floats,
) -> tuple[Floats, Bools]:
    """Return each panel's radius (n, 2) along x and y, and whether it has a knuckle instead.

    `seams` are the pairs of sides within panels, `area` is by shell and `extent` (n, 2) by panel.
    The folds at a panel's own edges do not count, so its radius errs on the large side.
    """
    count = len(extent)
    turn = np.arcsin(dot(joints.outward[seams[:, 1]], joints.normal(seams[:, 0])).clip(-1, 1))
    side, turn = seams[turn != 0, 0], turn[turn != 0]
    shell, plating = joints.shell[side], summed(panel, area, count)
    start, end = flat.place(shell, points[:, side])
    radius, knuckled = np.full((count, 2), np.inf), np.zeros(count, bool)
    for axis, direction in enumerate((1, 1j)):
        middle = divided(summed(panel, area * (flat.centroid / direction).real, count), plating)
        reach = ((start + end) / 2 / direction).real - middle[panel[shell]]
        place = divided(reach, extent[panel[shell], axis])
        vector = (end - start) / direction
        weight = turn * flat.sense[shell] * divided(vector.imag**2, np.abs(vector))
        bend, first, second = (summed(panel[shell], weight * place**k, count) for k in range(3))
        bent = np.abs(bend) * extent[:, axis] > FLAT * plating
        spread = 12 * divided(second, bend)
        arc = bent & (np.abs(first) <= MAX_OFF_CENTRE * np.abs(bend))
        arc &= (spread >= MIN_SPREAD) & (spread <= MAX_SPREAD)
        radius[arc, axis] = plating[arc] / np.abs(bend[arc])
        knuckled |= bent & ~arc
    return radius, knuckled
