"""The stiffened panel and its stiffeners, after IACS UR S35 (2023), Sec 5 [2.1] and [2.3]."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.model import ProfileType
from hullopt.rules.basis import Scope, are_stiffeners
from hullopt.rules.span_check import WALL_CHECKS, SpanCheck, wall_usages
from hullopt.rules.stiffened_plating import (
    BendingSection,
    Stiffener,
    bare_section,
    mean_compression,
    orthotropic_usages,
    shear_lag,
    with_shear,
)
from hullopt.structure.model import Layout, Spans

CHECKS = {
    "stiffened panel": "UR S35, Sec 5 [2.1]",
    "stiffener, failing at its top": "UR S35, Sec 5 [2.3.4], SI",
    "stiffener, failing at the plating": "UR S35, Sec 5 [2.3.4], PI",
    "stiffener, pressure alone": "UR S35, Sec 5 [2.3.4], M1",
} | dict.fromkeys(WALL_CHECKS, "UR S35, Sec 5 [2.2], cases 1 and 3")
MOMENT_DIVISORS = np.array([8, 14.2, 24])  # of p s l^2 at mid-span, by the number of fixed ends
BOW = 1e-3  # of the span
# The usage has no bound as the pressure alone nears yield. Past this, it goes with the pressure.
MAX_PRESSURE_SHARE = 0.99
_LEAST_WEB_SHARE = 0.05
_NEWTON_STEPS = 7
_TINY = 1e-30


class BeamColumn(NamedTuple):
    """The stiffener as the rule sees it."""

    effective_breadth: Floats
    section: BendingSection  # with that breadth of plating
    stiffener_area: Floats
    overall: Floats  # the elastic usage of the stiffened panel
    axial: Floats  # the stress on the effective section
    force: Floats


class UrS35Stiffeners(SpanCheck):
    title, family = "buckling of stiffeners", "buckling"
    position, member_kind = 60, "panel"
    by_side = True

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        return CHECKS if scope.rule == "ur-s35" and scope.buckling.stiffeners else {}

    def choose(self, spans: Spans, layout: Layout) -> Bools:
        return layout.holds & are_stiffeners(spans, layout)

    def usages(self, item: Stiffener) -> Sequence[Floats]:
        safety = self.scope.buckling.safety_factor
        walls = (safety * usage for usage in wall_usages(self, item))
        return [*stiffener_usages(item, self._plate_factor(item), safety), *walls]

    def capacities(self, item: Stiffener) -> dict[str, Floats]:
        column = _column(item, self._plate_factor(item))
        return {
            "effective breadth": column.effective_breadth,
            "effective inertia": column.section.inertia,
            "modulus at the top": column.section.top_modulus,
            "effective axial stress": column.axial,
            "elastic tripping stress": np.where(item.is_known, _tripping(item)[0], np.nan),
        }

    def _plate_factor(self, item: Stiffener) -> Floats:
        restraint = {"profile": item.profile, "web_thickness": item.web_thickness}
        shares = self.plate_shares(item, item.plating, stiffened=item.fixed_ends == 2, **restraint)
        return shares["x"]


def stiffener_usages(item: Stiffener, plate_factor: Floats, safety: float = 1.0) -> list[Floats]:
    """Return the first four CHECKS of a net stiffener. `plate_factor` is the plating's Cx."""
    column = _column(item, plate_factor)
    section, overall = column.section, column.overall
    mean = mean_compression(item, column.stiffener_area)
    equivalent = np.sqrt(mean**2 + item.sy**2 - mean * item.sy + 3 * item.tau**2)
    slenderness = (
        np.minimum(item.plate_yield, item.stiffener_yield) * overall / (equivalent + _TINY)
    )
    deformation = np.where(
        slenderness <= 1.56**2, 1 - slenderness**2 / 12, 3 / np.maximum(slenderness, 1) ** 2
    )
    bow = np.pi**2 * item.young * section.inertia / item.length * deformation * BOW
    sniped = np.where(item.fixed_ends < 2, 1.2 * section.centroid * column.force, 0)
    per_pressure = item.spacing * item.length**2 / MOMENT_DIVISORS[item.fixed_ends]
    elastic_tripping, twist = _tripping(item)
    tripping = np.where(item.is_known, np.maximum(column.axial, 0) / elastic_tripping, 0)

    def fibre(
        modulus: Floats, limit: Floats, adverse: Floats, relieving: Floats, at_top: bool
    ) -> tuple[Floats, Floats]:
        pressure = np.where(adverse > 0, adverse, -relieving)
        share = pressure * per_pressure / modulus / limit
        direct = column.axial + (-sniped if at_top else sniped) / modulus
        amplified = [(bow / modulus, overall), (twist, tripping)][: 1 + at_top]
        room = limit * (1 - np.minimum(share, MAX_PRESSURE_SHARE))
        usage = _inverse_multiplier(direct, amplified, room)
        return usage * np.maximum(share / MAX_PRESSURE_SHARE, 1), share

    on_plate, on_stiffener = np.asarray(item.on_plate_side), np.asarray(item.on_stiffener_side)
    plate_modulus = section.inertia / (section.centroid + item.plating / 2)
    top = fibre(section.top_modulus, item.stiffener_yield / safety, on_stiffener, on_plate, True)
    plate = fibre(plate_modulus, item.plate_yield / safety, on_plate, on_stiffener, False)
    return [overall, top[0], plate[0], np.maximum(np.maximum(top[1], plate[1]), 0)]


def _column(item: Stiffener, plate_factor: Floats) -> BeamColumn:
    s, t = item.spacing, item.plating
    working = np.where(item.sx > 0, plate_factor, 1)
    lost = 2 * np.pi**2 / 3 * (item.web_height / item.panel_breadth) ** 2 * (1 - working)
    bare = bare_section(item, np.where(item.is_flat, np.maximum(1 - lost, _LEAST_WEB_SHARE), 1))
    breadth = s * np.minimum(working, shear_lag(item))
    section = bare.with_plating(breadth, t)
    inertia = np.maximum(section.inertia, s * t**3 / 12)
    overall = with_shear(*orthotropic_usages(item, bare.area, inertia)[1:])
    both = (item.sx > 0) & (item.sy > 0)
    corrected = np.where(both, np.maximum(item.sx - item.poisson * item.sy, 0), item.sx)
    force = corrected * (s * t + bare.area)
    axial = force / (working * s * t + bare.area)
    return BeamColumn(breadth, section, bare.area, overall, axial, force)


def _tripping(item: Stiffener) -> tuple[Floats, Floats]:
    """Return the elastic tripping stress, and the warping stress of the initial twist."""
    hw, tw = (np.where(item.is_known, size, 1) for size in (item.web_height, item.web_thickness))
    bf, tf, t, s = item.flange_width, item.flange_thickness, item.plating, item.panel_breadth
    web, flange, lever = hw * tw, bf * tf, hw + tf / 2
    polar = web * hw**2 / 3 + flange * lever**2
    torsion = (tw**3 * np.maximum(hw - 0.63 * tw, 0) + tf**3 * np.maximum(bf - 0.63 * tf, 0)) / 3
    first, second = flange * bf + web * tw, flange * bf**2 + web * tw**2
    is_tee, is_flat = item.profile == ProfileType.TEE, item.is_flat | ~item.is_known
    angle = (flange**3 + web**3) / 36 + lever**2 * (second / 3 - first**2 / (4 * (web + flange)))
    warping = np.select([is_flat, is_tee], [web**3 / 36, bf**3 * tf * lever**2 / 12], angle)
    reach = np.select([is_flat, is_tee], [tw / 2, bf / 2], bf - first / (2 * (web + flange)))
    spring = 1 / (3 * s / t**3 + np.where(is_flat, 0, 2 * hw / tw**3))

    def stress(waves: Floats) -> Floats:
        square = (waves * np.pi / item.length) ** 2
        return item.young / polar * (square * warping + torsion / 2.6 + spring / square)

    fewer = np.maximum(np.floor(item.length / np.pi * (spring / warping) ** 0.25), 1)
    waves = np.where(stress(fewer) <= stress(fewer + 1), fewer, fewer + 1)
    initial_twist = 1e-4 * item.length / (waves * hw)
    twist = item.young * reach * lever * initial_twist * (waves * np.pi / item.length) ** 2
    return stress(waves), twist


def _inverse_multiplier(
    direct: Floats, amplified: Sequence[tuple[Floats, Floats]], room: Floats
) -> Floats:
    """Solve direct / u + sum(stress * elastic / (u - elastic)) = room for the usage u.

    Each amplified stress comes with the elastic usage at which it has no bound. Times u, the
    equation is convex and falling, so Newton's method converges from any usage below the root.
    """
    weights = [stress * elastic for stress, elastic in amplified]
    poles = [elastic for _, elastic in amplified]
    base = (direct + sum(weights)) / room
    # With only one of the terms, the equation is a quadratic whose root is such a usage.
    usage = np.zeros_like(base)
    for weight, pole in zip(weights, poles, strict=True):
        root = (base + pole + np.sqrt((base - pole) ** 2 + 4 * weight * pole / room)) / 2
        usage = np.maximum(usage, root)
    for _ in range(_NEWTON_STEPS if len(poles) > 1 else 0):
        gaps = [np.maximum(usage - pole, 1e-12 * pole + _TINY) for pole in poles]
        terms = [w * pole / (room * gap) for w, pole, gap in zip(weights, poles, gaps, strict=True)]
        slope = 1 + sum(term / gap for term, gap in zip(terms, gaps, strict=True))
        usage = usage + np.maximum(base + sum(terms) - usage, 0) / slope
    return usage
