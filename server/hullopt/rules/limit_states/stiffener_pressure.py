"""Stiffeners under the lateral loads on their own span, after DNV Pt.3 Ch.6 Sec.5."""

from collections.abc import Mapping, Sequence

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.model import ProfileType
from hullopt.rules.basis import Scope, are_stiffeners
from hullopt.rules.local_criteria import ALLOWED, Allowed
from hullopt.rules.span_check import SpanCheck
from hullopt.rules.stiffened_plating import Stiffener, bare_section
from hullopt.structure.model import Layout, Spans

CHECKS = {
    "stiffener under pressure, bending": "DNV Pt.3 Ch.6 Sec.5 [1.1.2]",
    "stiffener under pressure, shear": "DNV Pt.3 Ch.6 Sec.5 [1.1.1]",
}
# By Profile: an unsymmetrical one bends sideways too.
SIDEWAYS_BENDING = np.array(
    [{ProfileType.ANGLE: 1.15, ProfileType.BULB: 1.03}.get(p, 1) for p in ProfileType]
)
_FLANGE_SHARE = 0.2  # of the span; the most plating that counts


class StiffenerPressure(SpanCheck):
    title, family = "stiffeners under pressure", "local"
    position = 120

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        return CHECKS if scope.reads_pressure or scope.criteria.yield_.beams else {}

    @property
    def is_pressed(self) -> bool:
        """The yield check of beams leaves a stiffener's bending to this one."""
        return True

    def choose(self, spans: Spans, layout: Layout) -> Bools:
        scope, lateral = self.scope, self.scope.basis.drawn_pressure
        is_loaded = (lateral.on_spans() != 0).any(axis=0) | bool(scope.given_pressure)
        is_stiffener = scope.basis.stiffener_spans | (
            are_stiffeners(spans, layout) & scope.reads_pressure
        )
        return layout.holds & is_stiffener & is_loaded

    def usages(self, item: Stiffener) -> Sequence[Floats]:
        allowed = ALLOWED[self.scope.local.loads]
        modulus = _modulus(item) / SIDEWAYS_BENDING[item.profile.astype(int)]
        depth = item.web_height + item.flange_thickness + item.plating
        web = np.where(item.is_known, depth * item.web_thickness, np.nan)
        return [bending_usage(item, modulus, allowed), shear_usage(item, web, allowed)]

    def capacities(self, item: Stiffener) -> dict[str, Floats]:
        return {"net modulus": _modulus(item)}


def bending_usage(item: Stiffener, modulus: Floats, allowed: Allowed) -> Floats:
    """Return a usage in proportion to the loads, which is 1 at the rule's net modulus."""
    is_fixed, is_simple = item.fixed_ends == 2, item.fixed_ends == 0
    divisor = np.where(is_fixed, np.where(item.is_upright, 10, 12), 8)
    per_pressure = item.spacing * item.length**2 / (divisor * modulus * item.stiffener_yield)
    axial = np.abs(item.sx) / item.stiffener_yield
    usages = []
    for pressure, sign in ((item.on_plate_side, 1), (item.on_stiffener_side, -1)):
        # Pressure on the plating compresses the top at a fixed end, and stretches it at mid-span.
        adds = np.where(sign * item.sx > 0, ~is_simple, ~is_fixed)
        bending = pressure * per_pressure
        combined = np.where(adds, bending, bending / allowed.relieved_bending) + axial
        combined = np.where(adds | is_fixed, combined / allowed.stiffener_with_axial, 0)
        usage = np.maximum(bending / allowed.stiffener, combined)
        usages.append(np.where(bending > 0, usage, np.nan))
    return np.asarray(np.fmax(*usages))


def shear_usage(item: Stiffener, web_area: Floats, allowed: Allowed) -> Floats:
    pressure = np.maximum(item.on_plate_side, item.on_stiffener_side)
    share = np.select(
        [item.is_upright & (item.fixed_ends > 0), item.fixed_ends == 1], [0.7, 0.625], 0.5
    )
    force = share * pressure * item.spacing * (item.length - item.spacing / 2)
    usage = (
        np.maximum(force, item.end_shear)
        * np.sqrt(3)
        / (web_area * allowed.web_shear * item.stiffener_yield)
    )
    return np.where(pressure > 0, usage, np.nan)


def _modulus(item: Stiffener) -> Floats:
    breadth = np.minimum(item.spacing, _FLANGE_SHARE * item.length)
    return bare_section(item).with_plating(breadth, item.plating).top_modulus
