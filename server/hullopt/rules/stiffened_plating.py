"""A stiffener with its plating: the item of every check on spans, and its section."""

from typing import NamedTuple

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import ProfileType

OVERALL_BREADTH = 6  # stiffener spacings; the breadth of the stiffened panel in UR S35


class Stiffener(NamedTuple):
    """x lies along the stiffener, and compression is positive."""

    length: Floats
    spacing: Floats  # the breadth of its own plating
    panel_breadth: Floats  # twice that, if the plating is on one side only
    fixed_ends: Ints  # how many are continuous or built in; the others are sniped
    plating: Floats
    profile: Ints
    web_height: Floats
    web_thickness: Floats
    flange_width: Floats
    flange_thickness: Floats
    # Without plating; these three serve where the profile is not known:
    area: Floats
    inertia: Floats
    eccentricity: Floats
    young: Floats
    poisson: Floats
    plate_yield: Floats
    stiffener_yield: Floats
    sx: Floats
    sy: Floats
    tau: Floats
    # Lateral pressures, at least 0. If both are given, they are alternatives.
    on_plate_side: Floats | float = 0.0
    on_stiffener_side: Floats | float = 0.0
    end_shear: Floats | float = 0.0  # where it has point loads, that of all its loads
    is_upright: Bools | bool = False
    cross_rigidity: Floats | float = 0.0  # E I / s of the stiffeners that it carries

    @property
    def is_known(self) -> Bools:
        return np.asarray(self.profile != ProfileType.UNKNOWN)

    @property
    def is_flat(self) -> Bools:
        return np.asarray(self.profile == ProfileType.FLAT_BAR)

    @property
    def plate_rigidity(self) -> Floats:
        return self.young * self.plating**3 / (12 * (1 - self.poisson**2))


class BendingSection(NamedTuple):
    """Heights count from the middle of the plating."""

    area: Floats
    centroid: Floats
    inertia: Floats  # about the centroid
    top: Floats

    def with_plating(self, breadth: Floats, thickness: Floats) -> "BendingSection":
        plate = breadth * thickness
        area = self.area + plate
        inertia = self.inertia + plate * (thickness**2 / 12 + self.area * self.centroid**2 / area)
        return BendingSection(area, self.area * self.centroid / area, inertia, self.top)

    @property
    def top_modulus(self) -> Floats:
        return self.inertia / (self.top - self.centroid)


def bare_section(item: Stiffener, web_share: Floats | float = 1.0) -> BendingSection:
    """Return the stiffener without plating, with a share of its web's thickness.

    One of unknown profile is taken to be as deep as the flat bar of its area and inertia. A flange
    would bring the top nearer the centroid.
    """
    hw, tf, foot = item.web_height, item.flange_thickness, item.plating / 2
    web, flange = hw * item.web_thickness * web_share, item.flange_width * tf
    area = np.where(item.is_known, web + flange, item.area)
    centroid = foot + (web * hw / 2 + flange * (hw + tf / 2)) / area
    inertia = (web * hw**2 + flange * tf**2) / 12 + web * flange / area * (hw + tf) ** 2 / 4
    top = np.maximum(item.eccentricity + np.sqrt(3 * item.inertia / area), foot)
    return BendingSection(
        area,
        np.where(item.is_known, centroid, item.eccentricity),
        np.where(item.is_known, inertia, item.inertia),
        np.where(item.is_known, foot + hw + tf, top),
    )


def shear_lag(item: Stiffener) -> Floats:
    """Return the share of the plating that bends with the stiffener (UR S35, Sec 5 [2.3.5])."""
    ratio = item.length * np.array([1, 0.75, 3**-0.5])[item.fixed_ends] / item.spacing
    return np.where(ratio >= 1, np.minimum(1, 1.12 / (1 + 1.75 / ratio**1.6)), 0.407 * ratio)


def mean_compression(item: Stiffener, stiffener_area: Floats) -> Floats:
    """Return the mean sx of plating and stiffener. The stiffener takes none of Poisson's share."""
    share = stiffener_area / (stiffener_area + item.spacing * item.plating)
    corrected = np.maximum(item.sx - item.poisson * item.sy * share, 0)
    return np.where((item.sx > 0) & (item.sy > 0), corrected, item.sx)


def orthotropic_usages(
    item: Stiffener, stiffener_area: Floats, inertia: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the load along the stiffeners, and the elastic usages in compression and in shear.

    The stiffened panel is an orthotropic plate (UR S35, Sec 5 [2.1]).
    """
    s, span, t = item.spacing, item.length, item.plating
    along = np.maximum(mean_compression(item, stiffener_area), 0) * (t + stiffener_area / s)
    twist, lengthwise = item.plate_rigidity, item.young * inertia / s
    crosswise = twist + item.cross_rigidity
    # With m = (half waves across)^2, the usage is (a + b m) / (c + d m + e m^2).
    breadth = OVERALL_BREADTH * item.panel_breadth
    a, b = along / span**2, np.maximum(item.sy, 0) * t / breadth**2
    c, d, e = lengthwise / span**4, 2 * twist / (span * breadth) ** 2, crosswise / breadth**4
    gain = np.maximum(b * c - a * d, 0)
    worst_m = gain / np.maximum(a * e + np.sqrt((a * e) ** 2 + b * e * gain), np.finfo(float).tiny)
    fewer = np.maximum(np.floor(np.sqrt(worst_m)), 1)
    compression = np.maximum(
        *((a + b * m) / (np.pi**2 * (c + d * m + e * m**2)) for m in (fewer**2, (fewer + 1) ** 2))
    )
    theta = np.minimum(twist / np.sqrt(lengthwise * crosswise), 1)
    critical = (lengthwise**3 * crosswise) ** 0.25 * (8.125 + 5.64 * theta - 0.6 * theta**2)
    return along, compression, np.abs(item.tau) * t * (span / 2) ** 2 / critical


def with_shear(compression: Floats, shear: Floats) -> Floats:
    """Return the u for which compression / u + (shear / u)^2 = 1."""
    return (compression + np.sqrt(compression**2 + 4 * shear**2)) / 2
