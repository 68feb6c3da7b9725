"""Buckling of plating whose panels may be divided by flat bars, and of those bars.

It stands in for PlateBuckling where there may be bars. No other check knows of them, so the
stiffeners, and the plating under pressure, take no credit for a bar.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Floats
from bdf_tools.model import ProfileType
from hullopt.rules import bar_checks, dnv_sec13
from hullopt.rules.basis import Scope, Sizes
from hullopt.rules.limit_state import LimitState, take
from hullopt.rules.limit_states.plate_buckling import (
    CLAUSES,
    Plate,
    PlateBuckling,
    uniform_stresses,
)
from hullopt.rules.net_scantlings import net
from hullopt.rules.plate_fields import fitted_stresses, rounded_sides
from hullopt.rules.sparse_rows import first_columns, selection
from hullopt.rules.stiffened_plating import Stiffener
from hullopt.structure.model import Layout

BETWEEN_BARS = "plating between bars"
# A sniped flat bar holds the plating no better than this, whatever the study gives for stiffeners.
_MOST_RESTRAINT = {
    "edge_factor": 1.0,
    "support_factor": dnv_sec13.SUPPORT_FACTORS[ProfileType.FLAT_BAR],
}


class DividedPlates(LimitState[Plate]):
    title, family, item = PlateBuckling.title, "buckling", Plate
    position, member_kind = 40, "panel"

    def __init__(self, scope: Scope, layout: Layout) -> None:
        super().__init__(scope, layout)
        self.whole = whole = PlateBuckling(scope, layout)
        self._divided = whole.restrained_by_at_most(_MOST_RESTRAINT)
        self.members, self.demands = whole.members, whole.demands
        self.items_of_panel = csr_array(selection(whole.fields.panel, len(layout.panels.size)).T)
        if "tau_tilt" in self.demands:  # a shorter panel has no length to average its shear over
            peak = fitted_stresses(scope, whole.fields, shear_window=0)["tau_tilt"]
            self.demands = self.demands | {"tau_at_end": peak}
        self._shell = first_columns(whole.fields.shells)

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        own = {BETWEEN_BARS: CLAUSES.get(scope.rule, ""), **bar_checks.checks(scope)}
        return {**PlateBuckling.checks(scope), **own}

    @classmethod
    def applies(cls, scope: Scope) -> bool:
        return scope.has_bars

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        scope, fields = self.scope, self.whole.inputs(sizes) | {"lateral_pressure": 0.0}
        fields["corrosion"] = sizes.corrosion[self._shell]
        if scope.reads_pressure:
            mean = self.whole.fields.weights @ np.abs(scope.basis.pressure(sizes).on_shells).T
            fields["lateral_pressure"] = np.maximum(mean.T, scope.given_pressure)
        if (division := sizes.division) is None:
            return fields
        return fields | {
            "bars": division.count[self._shell],
            "bar_height": division.height[self._shell],
            "bar_thickness": division.thickness[self._shell],
        }

    def thickness_shares(self, sizes: Sizes) -> dict[str, csr_array]:
        return self.whole.thickness_shares(sizes)

    def usages(self, item: Plate) -> Sequence[Floats]:
        found = self._by_kind(
            item, self.whole.usages, lambda own: [self.between_bars(own), *self.of_bars(own)]
        )
        return found + [np.array(np.nan)] * (len(self.checks(self.scope)) - len(found))

    def for_sizing(self, item: Plate) -> Floats:
        def divided(own: Plate) -> list[Floats]:
            return [self._divided.for_sizing(_between_bars(own)), *self.of_bars(own)]

        usages = self._by_kind(item, lambda own: [self.whole.for_sizing(own)], divided)
        return np.asarray(np.fmax.reduce(usages))

    def capacities(self, item: Plate) -> dict[str, Floats]:
        if not np.any(item.bars):
            return self.whole.capacities(item)
        part, whole = _between_bars(item), self.whole.capacities(item)
        sides = {"long side between bars": part.long, "short side between bars": part.short}
        return {
            name: np.where(item.bars != 0, values, whole.get(name, np.nan))
            for name, values in (sides | self._divided.capacities(part)).items()
        }

    def between_bars(self, item: Plate) -> Floats:
        """Return the usage (n_cases, n) of the plating, where every item has bars."""
        return self._divided.worst(_between_bars(item))[0]

    def of_bars(self, item: Plate) -> list[Floats]:
        """Return the usages in the bars' own checks, where every item has bars."""
        return bar_checks.usages(self.scope, _bar(item))

    def _by_kind(
        self,
        item: Plate,
        of_whole: Callable[[Plate], Sequence[Floats]],
        of_divided: Callable[[Plate], Sequence[Floats]],
    ) -> list[Floats]:
        """List the usages of the whole panels, then any of the divided ones. Others have NaN."""
        if not np.any(item.bars):
            return list(of_whole(item))
        usages = []
        for rate, chosen in ((of_whole, item.bars == 0), (of_divided, item.bars != 0)):
            items = np.flatnonzero(chosen)
            for usage in rate(take(item, items)):
                usages.append(np.full(item.sx.shape, np.nan))
                usages[-1][:, items] = usage
        return usages


def _peak_stresses(item: Plate) -> tuple[Floats, Floats, Floats]:
    """A part of a panel may lie wholly where in-plane bending, or the shear, is greatest."""
    if item.sx_across is None:
        return item.sx, item.sy, item.tau
    edge = item.sx + np.abs(item.sx_across)
    return uniform_stresses(
        item._replace(sx=edge, sx_across=np.zeros_like(edge), tau_tilt=item.tau_at_end)
    )


def _between_bars(item: Plate) -> Plate:
    """Return one part of each divided panel, under uniform stresses."""
    sx, sy, tau = _peak_stresses(item)
    is_along, parts = item.bars > 0, np.abs(item.bars) + 1
    along = rounded_sides(item.long / np.where(is_along, 1, parts))
    across = rounded_sides(item.short / np.where(is_along, parts, 1))
    is_turned = across > along
    beside_bar = is_along | is_turned
    straight = np.full(len(parts), np.inf)
    return item._replace(
        long=np.maximum(along, across),
        short=np.minimum(along, across),
        long_radius=straight,
        short_radius=straight,
        profile=np.where(beside_bar, ProfileType.FLAT_BAR, item.profile),
        stiffened=np.where(beside_bar, 0, item.stiffened),
        sx=np.where(is_turned, sy, sx),
        sy=np.where(is_turned, sx, sy),
        tau=tau,
        sx_tilt=None,
    )


def _bar(item: Plate) -> Stiffener:
    """Return a panel's bar as a stiffener. The pressure may act on either side of the plating."""
    sx, sy, tau = _peak_stresses(item)
    is_along, none = item.bars > 0, np.zeros(len(item.long))
    spacing = np.where(is_along, item.short, item.long) / (np.abs(item.bars) + 1)
    height, thickness = none + item.bar_height, net(item.bar_thickness, item.corrosion)
    return Stiffener(
        length=np.where(is_along, item.long, item.short),
        spacing=spacing,
        panel_breadth=spacing,
        fixed_ends=none.astype(int),
        plating=item.thickness,
        profile=np.full(len(none), ProfileType.FLAT_BAR),
        web_height=height,
        web_thickness=thickness,
        flange_width=none,
        flange_thickness=none,
        area=height * thickness,
        inertia=height**3 * thickness / 12,
        eccentricity=(height + item.thickness) / 2,
        young=item.young,
        poisson=item.poisson,
        plate_yield=item.yield_stress,
        stiffener_yield=item.yield_stress,
        sx=np.where(is_along, sx, sy),
        sy=np.where(is_along, sy, sx),
        tau=tau,
        on_plate_side=item.lateral_pressure,
        on_stiffener_side=item.lateral_pressure,
    )
