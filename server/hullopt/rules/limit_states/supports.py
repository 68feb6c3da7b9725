"""Buckling of a line that bounds panels, judged from its area and inertia alone.

It serves the spans that a rule's own formulas for stiffeners do not cover.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bdf_tools.arrays import Bools, Floats
from hullopt.rules.basis import Scope, Sizes, are_stiffeners
from hullopt.rules.span_check import SpanCheck
from hullopt.rules.stiffened_plating import (
    Stiffener,
    bare_section,
    orthotropic_usages,
    shear_lag,
    with_shear,
)
from hullopt.structure.model import Layout, Role, Spans

CHECKS = {
    "support, buckling with its panels": "orthotropic plate theory, as in UR S35, Sec 5 [2.1]"
}
# A span with more than this `support_ratio` barely is a support. It is checked even if the study
# leaves stiffeners out, since it would otherwise make its panels look smaller than they are.
SLIGHT = 0.25


class SupportBuckling(SpanCheck):
    title, family = "stiffness of supports", "buckling"
    position, member_kind = 80, "panel"
    is_partial = True

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        return {} if scope.rule == "none" else CHECKS

    def choose(self, spans: Spans, layout: Layout) -> Bools:
        has_own_check = are_stiffeners(spans, layout) & self._completes_stiffeners
        return layout.holds & (spans.role != Role.FLANGE) & ~has_own_check

    @property
    def _completes_stiffeners(self) -> bool:
        """The modes of dnv-sec13 know of no sy or shear, and only `girders` adds to them."""
        return self.scope.rule != "dnv-sec13" and self.scope.buckling.stiffeners

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        spans, layout = self.scope.basis.structure.spans, sizes.layout
        table, is_girder = self.scope.buckling, spans.role == Role.PRIMARY
        with_stiffeners = self._completes_stiffeners or (table.stiffeners and table.girders)
        wanted = np.where(is_girder, table.girders, with_stiffeners)
        wanted |= layout.support_ratio > SLIGHT
        fields = super().inputs(sizes)
        return fields | {
            "young": np.where(wanted[self.spans], fields["young"], np.nan),
            "cross_rigidity": _carried_rigidity(spans, layout)[self.spans],
        }

    def usages(self, item: Stiffener) -> Sequence[Floats]:
        table = self.scope.buckling
        has_column_check = self.scope.rule == "dnv-sec13" and table.stiffeners
        return [support_usage(item, not has_column_check)]

    def capacities(self, item: Stiffener) -> dict[str, Floats]:
        section = bare_section(item).with_plating(item.spacing * shear_lag(item), item.plating)
        return {"effective inertia": section.inertia}


def support_usage(item: Stiffener, as_column: bool = True) -> Floats:
    """Return the load over the load at which a net span buckles with the plating beside it."""
    s, span, t = item.spacing, item.length, item.plating
    bare = bare_section(item)
    inertia = np.maximum(bare.with_plating(s * shear_lag(item), t).inertia, s * t**3 / 12)
    along, compression, shear = orthotropic_usages(item, bare.area, inertia)
    # Waves shorter than two spacings do not move the supports. Rigid strips, hinged at each
    # support, carry less than any plating: they give a second, safe, estimate.
    euler = np.pi**2 * item.young * inertia / (s * span**2)
    hinged = np.pi**2 * euler * item.panel_breadth**2 / (4 * span**2)
    compression = np.minimum(compression, along / euler + np.maximum(item.sy, 0) * t / hinged)
    # The rule's panel is held at its sides. A wide one is not, and buckles as a column.
    return with_shear(np.maximum(compression, as_column * along / euler), shear)


def _carried_rigidity(spans: Spans, layout: Layout) -> Floats:
    """Return E I / s of the stiffeners that run on past each span, as their mean."""
    sections = layout.sections
    plate = layout.spacing * layout.plating
    offset = sections.eccentricity**2 * sections.area * plate / (sections.area + plate)
    rigidity = sections.young * (sections.inertia + offset)
    carried, end = np.nonzero(spans.continuous & (spans.carrier >= 0) & layout.holds[:, None])
    carrier, n = spans.carrier[carried, end], len(spans.role)
    total = np.bincount(carrier, (rigidity * spans.lumped)[carried], n)
    breadth = np.bincount(carrier, (layout.spacing * spans.lumped)[carried], n)
    return total / np.maximum(breadth, spans.length)
