"""Stiffeners after DNV-RP-C201 (October 2010), section 7, without tension field action."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import ProfileType
from hullopt.rules.basis import Scope, Sizes, are_stiffeners
from hullopt.rules.limit_state import take
from hullopt.rules.span_check import WALL_CHECKS, SpanCheck, wall_usages
from hullopt.rules.stiffened_plating import BendingSection, Stiffener, bare_section
from hullopt.structure.model import Layout, Spans

CHECKS = {
    "stiffener, compression and bending": "DNV-RP-C201, 7.7",
    "stiffener, shear force": "DNV-RP-C201, 7.8",
} | dict.fromkeys(WALL_CHECKS, "DNV-RP-C201, 6.2, and UR S35 for an outstand")
_LEAST = 0.01  # of the plating and of the web, once other stresses have taken the rest
_LOADS = ("sx", "sy", "tau", "on_plate_side", "on_stiffener_side")
_MAX_STEPS = 60
_TOLERANCE = 1e-7


class EffectivePlating(NamedTuple):
    """The plating's resistances over its yield stress, and ci, by section 6."""

    x: Floats
    y: Floats
    coupling: Floats


class RpC201Stiffeners(SpanCheck):
    title, family = "buckling of stiffeners", "buckling"
    position, member_kind = 70, "panel"
    by_side = True
    other_loads = ("on_plate_side", "on_stiffener_side")

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        return CHECKS if scope.rule == "rp-c201" and scope.buckling.stiffeners else {}

    def choose(self, spans: Spans, layout: Layout) -> Bools:
        return layout.holds & are_stiffeners(spans, layout)

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        fields, least = super().inputs(sizes), self.scope.buckling.pressure
        return fields | {
            side: np.maximum(fields.get(side, 0.0), least) for side in self.other_loads
        }

    def usages(self, item: Stiffener) -> Sequence[Floats]:
        item, plating = self._loaded(item)
        factor = self.scope.buckling.material_factor
        sums = np.maximum(*interaction_sums(item, plating, factor))
        # The sums mean nothing past 1, and change their sign past the Euler load.
        cases, failing = np.nonzero(sums > 1)
        loads = {name: getattr(item, name)[cases, failing] for name in _LOADS}
        resistances = EffectivePlating(
            *(np.broadcast_to(of, sums.shape)[cases, failing] for of in plating)
        )
        overloaded = take(item, failing)

        def sum_at(share: Floats, at: Ints) -> Floats:
            scaled = take(overloaded, at)._replace(**{k: share * v[at] for k, v in loads.items()})
            return np.asarray(np.maximum(*interaction_sums(scaled, take(resistances, at), factor)))

        sums[cases, failing] = load_ratio(sum_at, np.ones(len(failing)))
        walls = (factor * usage for usage in wall_usages(self, item))
        return [sums, shear_force_usage(item, factor), *walls]

    def capacities(self, item: Stiffener) -> dict[str, Floats]:
        item, plating = self._loaded(item)
        breadth = _effective_breadth(item, plating)
        section = bare_section(item).with_plating(breadth, item.plating)
        return {
            "effective breadth": breadth,
            "effective inertia": section.inertia,
            "modulus at the top": section.top_modulus,
            "tripping strength": _tripping_strengths(item)[0],
        }

    def _loaded(self, item: Stiffener) -> tuple[Stiffener, EffectivePlating]:
        """Return the stiffener with loads (n_cases, n), and its plating's resistances."""
        loads = {name: getattr(item, name) + np.zeros_like(item.sx) for name in _LOADS}
        by_case = [
            self.plate_shares(item, item.plating, pressure=pressure)
            for pressure in np.maximum(loads["on_plate_side"], loads["on_stiffener_side"])
        ]
        plating = EffectivePlating(
            *(np.array([of[name] for of in by_case]) for name in EffectivePlating._fields)
        )
        return item._replace(**loads), plating


def shear_force_usage(item: Stiffener, material_factor: float) -> Floats:
    """Return the end shear force over the web's resistance, or NaN for an unknown profile."""
    web = np.where(
        item.is_known, (item.web_height + item.flange_thickness) * item.web_thickness, np.nan
    )
    force = np.maximum(item.on_plate_side, item.on_stiffener_side) * item.spacing * item.length / 2
    return np.asarray(force * material_factor * np.sqrt(3) / (web * item.stiffener_yield))


def interaction_sums(
    item: Stiffener, plating: EffectivePlating, material_factor: float
) -> tuple[Floats, Floats]:
    """Return the largest sum of 7.7 with the load on the plate's side, and on the stiffener's.

    A sum is infinite past the Euler load. The lower of the two yield stresses serves for both.
    """
    s, span, t, young = item.spacing, item.length, item.plating, item.young
    fy = np.minimum(item.plate_yield, item.stiffener_yield)
    design = fy / material_factor
    overloaded = np.maximum(2 * np.nan_to_num(shear_force_usage(item, material_factor)) - 1, 0)
    bare = bare_section(item, np.maximum(1 - overloaded**2, _LEAST))
    section = bare.with_plating(_effective_breadth(item, plating), t)
    to_plate = np.maximum(section.centroid, t / 2)
    to_top = section.top - section.centroid
    plate_modulus, top_modulus = section.inertia / to_plate, section.top_modulus
    full_inertia = bare.with_plating(s, t).inertia

    is_continuous = item.fixed_ends == 2
    force = item.sx * (bare.area + s * t)
    compression = np.maximum(force, 0)
    kc = 2 * (1 + np.sqrt(1 + 10.9 * full_inertia / (t**3 * s)))
    per_sy = top_modulus * fy * np.where(is_continuous, 13.3, 8.9) / (kc * young * t**2 * s)
    equivalent = np.maximum(item.sy, 0) * per_sy  # p0, the pressure that stands for sy
    pressure = np.maximum(item.on_plate_side, item.on_stiffener_side)
    collapse = 12 * np.minimum(top_modulus, plate_modulus) * design / (span**2 * s)
    buckling_length = span * np.where(is_continuous, 1 - np.minimum(pressure / collapse, 1) / 2, 1)
    euler = np.pi**2 * young * section.inertia / section.area / buckling_length**2
    stress = compression / section.area
    margin = np.maximum(1 - stress / euler, 1e-12)

    whole, at_support, in_field = _tripping_strengths(item._replace(stiffener_yield=fy))
    ns = stress * material_factor / _column_strength(whole, euler, to_top, section)
    np_ = stress * material_factor / _column_strength(fy, euler, to_plate, section)
    # Tension counts against the yield stress, at the fibres that the moment stretches.
    pull = np.maximum(-force, 0) / (section.area * design)
    relief = 2 * stress / design - pull
    top, plate = margin * top_modulus / material_factor, margin * plate_modulus * design
    shear = (item.tau * material_factor / _shear_strength(item, fy, full_inertia)) ** 2
    lowest, highest = item.flange_thickness / 2 - to_top, to_plate  # the working point's range

    def side(own: Floats | float, other: Floats | float, is_plate_side: bool) -> Floats:
        # sy may push either way, unless a greater pressure on the other side holds against it.
        line_load = (own + np.where((own == 0) & (other >= equivalent), 0, equivalent)) * s
        end, field = line_load * span**2 / 12, line_load * span**2 / 24
        if is_plate_side:
            falling = (ns, end, top * at_support), (np_ - relief, end, plate)
            rising = (ns - relief, field, top * fy), (np_, field, plate)
        else:
            rising = (ns - relief, end, top * fy), (np_, end, plate)
            falling = (ns, field, top * in_field), (np_ - relief, field, plate)
        continuous = _least_largest(rising, falling, compression, lowest, highest)
        moment = 3 * field * (1 if is_plate_side else -1) + force * to_plate
        towards_plate = np.maximum(ns - relief + moment / (top * fy), np_ + moment / plate)
        towards_top = np.maximum(ns - moment / (top * in_field), np_ - relief - moment / plate)
        sniped = np.where(moment > 0, towards_plate, towards_top)
        sums = np.where(is_continuous, continuous, sniped) + shear
        return np.where(stress < euler, sums, np.inf)

    on_plate, on_stiffener = item.on_plate_side, item.on_stiffener_side
    return side(on_plate, on_stiffener, True), side(on_stiffener, on_plate, False)


_Sum = tuple[Floats, Floats, Floats]  # an axial term, a moment, and the resistance to it


def _least_largest(
    rising: Sequence[_Sum], falling: Sequence[_Sum], force: Floats, lowest: Floats, highest: Floats
) -> Floats:
    """Return the largest sum at the best working point z, which adds or takes force * z."""
    candidates = [axial + (moment + force * lowest) / limit for axial, moment, limit in rising]
    candidates += [axial + (moment - force * highest) / limit for axial, moment, limit in falling]
    for axial, moment, limit in rising:
        for other_axial, other_moment, other_limit in falling:
            total = axial * limit + moment + other_axial * other_limit + other_moment
            candidates.append(total / (limit + other_limit))
    return np.asarray(np.max(candidates, axis=0))


def _effective_breadth(item: Stiffener, plating: EffectivePlating) -> Floats:
    x, y = item.sx / (plating.x * item.plate_yield), item.sy / item.plate_yield
    across = y / plating.y
    compressed = 1 - across**2 + plating.coupling * np.maximum(x, 0) * across
    stretched = (np.sqrt(np.maximum(4 - 3 * y**2, 0)) + y) / 2
    share = np.where(y >= 0, np.sqrt(np.maximum(compressed, 0)), np.minimum(stretched, 1))
    return item.spacing * plating.x * np.maximum(share, _LEAST)


def _reduction(slenderness: Floats, imperfection: Floats) -> Floats:
    """Return the Perry-Robertson factor."""
    y = 1 + imperfection + slenderness**2
    return 2 / (y + np.sqrt(np.maximum(y**2 - 4 * slenderness**2, 0)))


def _column_strength(
    strength: Floats, euler: Floats, reach: Floats, section: BendingSection
) -> Floats:
    slenderness = np.sqrt(strength / euler)
    per_slenderness = 0.34 + 0.08 * reach / np.sqrt(section.inertia / section.area)
    return strength * _reduction(slenderness, per_slenderness * np.maximum(slenderness - 0.2, 0))


def _tripping_strengths(item: Stiffener) -> list[Floats]:
    """Return fT over the span, at a support and in the field (7.5.2)."""
    hw, tw = (np.where(item.is_known, size, 1) for size in (item.web_height, item.web_thickness))
    bf, tf, fy, young = item.flange_width, item.flange_thickness, item.stiffener_yield, item.young
    web, flange = hw * tw, bf * tf
    lever = np.where(item.is_flat, hw / 2, hw + tf / 2)
    offset = np.where(
        np.isin(item.profile, (ProfileType.ANGLE, ProfileType.BULB)), (bf - tw) / 2, 0
    )  # of the flange's centre
    own = (web * tw**2 + flange * bf**2) / 12
    sideways = own + offset**2 * web * flange / (web + flange)
    polar = web * hw**2 / 3 + flange * (tf**2 / 12 + (hw + tf / 2) ** 2 + offset**2) + own
    torsion = (hw * tw**3 + bf * tf**3) / 3
    restraint = hw / item.panel_breadth * (item.plating / tw) ** 3 * np.sqrt(1 - _plate_usage(item))
    twisting = (3 * restraint + 0.2) / (restraint + 0.2) * young / 2.6 * torsion / polar
    warping = np.pi**2 * young * lever**2 * sideways / (polar * item.length**2)
    strengths = []
    for share in (1, 0.4, 0.8):
        slenderness = np.sqrt(fy / (twisting + warping / share**2))
        reduction = _reduction(slenderness, 0.35 * np.maximum(slenderness - 0.6, 0))
        strengths.append(fy * np.where(item.is_known, reduction, 1))
    return strengths


def _plate_usage(item: Stiffener) -> Floats:
    """Return how near the plating is to buckling, at most 1: it then holds no stiffener upright."""
    sx, sy, tau = np.maximum(item.sx, 0), np.maximum(item.sy, 0), np.abs(item.tau)
    power = 2 - np.minimum(item.panel_breadth / item.length, 1)
    unit = item.young * (item.plating / item.panel_breadth) ** 2
    ratios = sx / (3.62 * unit), sy / (0.9 * unit), tau / (5 * unit)
    elastic = sum(ratio**power for ratio in ratios) ** (1 / power)
    plastic = np.sqrt(sx**2 + sy**2 - sx * sy + 3 * tau**2) / item.plate_yield
    return np.minimum(np.hypot(plastic, elastic), 1)


def _shear_strength(item: Stiffener, fy: Floats, inertia: Floats) -> Floats:
    s, span, t = item.panel_breadth, item.length, item.plating
    plate = 0.904 * (5.34 + 4 * np.minimum(s / span, 1) ** 2) * item.young * (t / s) ** 2
    panel = 36 * item.young * (t**3 * s * inertia**3 / 10.9) ** 0.25 / (s * t * span**2)
    return np.minimum(fy / np.sqrt(3), np.minimum(plate, panel))


def load_ratio(sum_at: Callable[[Floats, Ints], Floats], failing: Floats) -> Floats:
    """Return, for each item, 1 over the share of its load at which its sum reaches 1.

    `sum_at(shares, items)` gives the sums of some items under shares of their loads. They are 0
    without load, may be infinite, and are at least 1 at the shares `failing`.
    """

    def excess(shares: Floats, items: Ints) -> Floats:
        return 1 - 2 / (1 + np.maximum(sum_at(shares, items), 0))  # from -1 to 1

    # The Illinois method: false position, which halves the value at an end that stays.
    items = np.arange(len(failing))
    found = failing.astype(float)
    old, at_old = np.zeros(len(items)), -np.ones(len(items))
    new, at_new = found.copy(), excess(found, items)
    for _ in range(_MAX_STEPS):
        trial = (old * at_new - new * at_old) / (at_new - at_old)
        found[items], at_trial = trial, excess(trial, items)
        crossed = at_trial * at_new < 0
        old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
        going = (np.abs(at_trial) > _TOLERANCE) & (np.abs(trial - old) > _TOLERANCE * trial)
        if not going.any():
            break
        items, old, at_old, new, at_new = (a[going] for a in (items, old, at_old, trial, at_trial))
    return 1 / found
