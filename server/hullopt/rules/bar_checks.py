"""The checks of a flat bar that divides a panel: those of any sniped stiffener under the rule."""

from typing import Any, TypeVar

import numpy as np

from bdf_tools.arrays import Floats
from hullopt.rules import stiffeners
from hullopt.rules.basis import Scope
from hullopt.rules.buckling import panel_records, plate_usages
from hullopt.rules.limit_states.rp_c201_stiffeners import RpC201Stiffeners
from hullopt.rules.limit_states.stiffener_pressure import StiffenerPressure
from hullopt.rules.limit_states.supports import SupportBuckling
from hullopt.rules.limit_states.ur_s35_stiffeners import UrS35Stiffeners
from hullopt.rules.span_check import SpanCheck
from hullopt.rules.stiffened_plating import Stiffener, bare_section

Check = TypeVar("Check", bound=SpanCheck)

_CLAUSES = {
    "dnv-sec13": "UR S11.5",
    "rp-c201": "DNV-RP-C201, 7.7 and 7.8, sniped",
    "ur-s35": "UR S35, Sec 5 [2.1] and [2.3], sniped",
}
_BUCKLING: dict[str, type[SpanCheck]] = {"rp-c201": RpC201Stiffeners, "ur-s35": UrS35Stiffeners}


def checks(scope: Scope) -> dict[str, str]:
    found = {
        "bar, as a support": "orthotropic plate theory and least inertia, as in UR S35, Sec 5",
        "bar, buckling": _CLAUSES.get(scope.rule, ""),
    }
    if StiffenerPressure.checks(scope):
        found["bar, under pressure"] = "DNV Pt.3 Ch.6 Sec.5 [1.1], simply supported"
    return found


def usages(scope: Scope, bar: Stiffener) -> list[Floats]:
    """Return the usages (n_cases, n) in `checks`."""
    supports = _formulas(SupportBuckling, scope)
    inertia = bare_section(bar).with_plating(bar.spacing, bar.plating).inertia
    plating = bar.spacing * bar.plating**3 / 12
    found = [np.maximum(supports.usages(bar)[0], plating / (inertia - plating))]
    # The formulas end at square panels. Plating further off than that leans on other members.
    spacing = np.minimum(bar.spacing, bar.length)
    bar = bar._replace(spacing=spacing, panel_breadth=spacing)
    kind = _BUCKLING.get(scope.rule)
    found.append(_worst(_formulas(kind, scope).usages(bar) if kind else _dnv_modes(scope, bar)))
    if StiffenerPressure.checks(scope):
        found.append(_worst(_formulas(StiffenerPressure, scope).usages(bar)))
    return found


def _formulas(kind: type[Check], scope: Scope) -> Check:
    """Return a check without spans of its own, which can rate any Stiffener."""
    check = kind.__new__(kind)
    check.scope = scope
    return check


def _dnv_modes(scope: Scope, bar: Stiffener) -> Floats:
    criteria = scope.criteria.record(stiffeners=True)
    shared = "young", "poisson", "profile", "web_height", "web_thickness", "stiffener_yield"
    panels = panel_records(
        **{name: getattr(bar, name) for name in shared},
        long=bar.length,
        span=bar.length,
        short=bar.spacing,
        yield_stress=bar.plate_yield,
    )
    none = np.zeros_like(bar.sx)
    return plate_usages(criteria, panels, bar.plating, bar.sx, none, none)[
        -len(stiffeners.CHECKS) :
    ]


def _worst(usages: Any) -> Floats:
    return np.asarray(np.fmax.reduce(np.broadcast_arrays(*usages)))
