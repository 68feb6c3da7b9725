"""The capacity of cylindrical plating, after UR S35, Sec 5 [2.2.6] and Table 4."""

from typing import NamedTuple

import numpy as np

from bdf_tools.arrays import Floats, Ints
from hullopt.rules.limit_states.rp_c201_stiffeners import load_ratio

CHECK = "curved plating"
MAX_SLENDERNESS = 2500  # radius over thickness; flatter plating is flat
ONE_WAY = 10  # plating is cylindrical if its other radius is at least this many times larger


class Cylinder(NamedTuple):
    """The thickness is net, and compression is positive."""

    radius: Floats
    length: Floats  # along the axis
    thickness: Floats
    young: Floats
    poisson: Floats
    yield_stress: Floats
    axial: Floats  # (n_cases, n), as are the other two stresses
    hoop: Floats
    shear: Floats


def usage(plate: Cylinder) -> Floats:
    """Return 1 over the load multiplier, or NaN where the plating counts as flat."""
    found = np.full(plate.axial.shape, np.nan)
    curved = np.flatnonzero(plate.radius <= MAX_SLENDERNESS * plate.thickness)
    plate = Cylinder(*(values[..., curved] for values in plate))
    stresses = np.maximum(plate.axial, 0), np.maximum(plate.hoop, 0), np.abs(plate.shear)
    x, y, z = ((s / limit).ravel() for s, limit in zip(stresses, capacities(plate), strict=True))
    largest = np.maximum(np.maximum(x, y), z)
    loaded = np.flatnonzero(largest > 0)
    x, y, z = (ratio[loaded] / largest[loaded] for ratio in (x, y, z))

    def interaction(share: Floats, at: Ints) -> Floats:
        axial, hoop = share * x[at], share * y[at]
        return axial**1.25 - axial * hoop / 2 + hoop**1.25 + (share * z[at]) ** 2

    # The sum can be under 1 with one stress at its capacity, which is then the limit.
    mixed = np.flatnonzero(interaction(np.ones(len(x)), np.arange(len(x))) > 1)
    x, y, z = x[mixed], y[mixed], z[mixed]
    largest[loaded[mixed]] *= load_ratio(interaction, np.ones(len(mixed)))
    found[:, curved] = largest.reshape(len(found), -1)
    return found


def capacities(plate: Cylinder) -> tuple[Floats, Floats, Floats]:
    """Return the axial, the hoop and the shear stress that the plating can take alone."""
    r, d, t, fy = plate.radius, plate.length, plate.thickness, plate.yield_stress
    reference = np.pi**2 * plate.young / (12 * (1 - plate.poisson**2)) * (t / d) ** 2
    z = d**2 / (r * t)
    reach = d / r / np.sqrt(r / t)
    axial = np.where(reach <= 0.5, 1 + 2 / 3 * z, z * np.maximum(0.267 * (3 - reach), 0.4))
    hoop = np.where(
        reach <= 1.63, z**0.5 + 3 / z**0.175, 0.3 * (d / r) ** 2 + 2.25 * (r**2 / (d * t)) ** 2
    )
    shear = np.where(reach <= 8.7, np.sqrt(28.3 + 0.67 * z**1.5), 0.28 * z * np.sqrt(t / r))
    slender = np.sqrt(fy / (axial * reference))
    knocked_down = np.where(slender <= 1.5, 0.3 / slender**3, 0.2 / slender**2)
    return (
        fy * np.where(slender <= 1, np.minimum(1, 1.233 - 0.933 * slender), knocked_down),
        fy * _reduction(np.sqrt(fy / (hoop * reference))),
        fy * _reduction(np.sqrt(fy / (np.sqrt(3) * shear * reference))) / np.sqrt(3),
    )


def _reduction(slender: Floats) -> Floats:
    return np.where(slender <= 1.2, np.minimum(1, 1.274 - 0.686 * slender), 0.65 / slender**2)
