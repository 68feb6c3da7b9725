"""What the checks on spans share: their items, loads and members."""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Bools, Floats
from hullopt.rules.basis import Scope, Sizes
from hullopt.rules.limit_state import LimitState
from hullopt.rules.plate_rules import panel_records, plate_capacities
from hullopt.rules.sparse_rows import as_means, first_columns, lowest, row_of_entries, with_entries
from hullopt.rules.stiffened_plating import Stiffener
from hullopt.rules.usage import BUCKLING
from hullopt.structure import mesh
from hullopt.structure.model import Layout, Role, Spans

_UPRIGHT = np.cos(np.radians(45))
_WIDEST = 1.05  # a stiffener's spacing over its length; a wider one is on its panels' short sides


class SpanCheck(LimitState[Stiffener]):
    """The stresses of a span are the means over the panels beside it."""

    item = Stiffener

    def __init__(self, scope: Scope, layout: Layout) -> None:
        super().__init__(scope, layout)
        basis, spans = scope.basis, scope.basis.structure.spans
        beside = layout.adjacent @ layout.panels.mean
        has_plating = np.diff(beside.indptr) > 0
        self.spans = np.flatnonzero(scope.holds_span & has_plating & self.choose(spans, layout))
        self._beside = beside = as_means(csr_array(beside[self.spans]))
        parts = basis.members(spans.web + spans.flange, spans.beams)
        self.members = self._parts = parts[self.spans]
        if self.family == BUCKLING:  # the panels fail with the stiffener that holds them
            is_checked = scope.basis.deck.shells.plain[beside.indices]
            self.members = self.members + basis.members(with_entries(beside, 1.0 * is_checked))

        chord = np.diff(spans.ends[self.spans], axis=1)[:, 0]
        row, axes = row_of_entries(beside), basis.deck.shells.axes[beside.indices]
        angle = np.arctan2(mesh.dot(axes[:, 1], chord[row]), mesh.dot(axes[:, 0], chord[row]))
        length = np.linalg.norm(chord, axis=1)
        angle = np.where(length[row] > 0, angle, layout.panels.angle[beside.indices])
        first = first_columns(beside)
        sense = np.where(mesh.dot(axes[:, 2], basis.deck.shells.axes[first, 2][row]) < 0, -1, 1)
        stresses = basis.responses.compression(beside, angle, sense)
        self.demands = dict(zip(("sx", "sy", "tau"), stresses, strict=True))
        self._fixed: dict[str, Any] = {
            "fixed_ends": spans.continuous[self.spans].sum(axis=1),
            "poisson": basis.deck.materials.poisson[basis.deck.shells.material[first]],
            "is_upright": np.abs(chord[:, basis.vertical_axis]) > _UPRIGHT * length,
            "on_plate_side": scope.given_pressure,
            "on_stiffener_side": scope.given_pressure,
        }
        if scope.reads_pressure:
            pressure = basis.span_pressure[:, self.spans]
            # Without an offset, the deck does not tell on which side the stiffener stands.
            either = np.abs(pressure) * (layout.sections.eccentricity[self.spans] == 0)
            self._fixed["on_plate_side"] = np.maximum(pressure, either)
            self._fixed["on_stiffener_side"] = np.maximum(-pressure, either)

    @property
    def subjects(self) -> csr_array:
        return self._parts

    @abstractmethod
    def choose(self, spans: Spans, layout: Layout) -> Bools:
        """Return which spans are checked."""

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        layout, chosen = sizes.layout, self.spans
        sections, spacing = layout.sections, layout.spacing[chosen]
        names = "web_height", "web_thickness", "flange_width", "flange_thickness"
        return self._fixed | {
            **dict(zip(names, sections.dimensions[chosen].T.copy(), strict=True)),
            "length": layout.length[chosen],
            "spacing": spacing,
            "panel_breadth": spacing * (1 + self.scope.basis.structure.spans.on_edge[chosen]),
            "plating": layout.plating[chosen],
            "profile": sections.profile[chosen],
            "area": sections.area[chosen],
            "inertia": sections.inertia[chosen],
            "eccentricity": sections.eccentricity[chosen],
            "young": sections.young[chosen],
            "plate_yield": lowest(self._beside, sizes.shell_strength.yield_stress),
            "stiffener_yield": sizes.span_yield[chosen],
        }

    def thickness_shares(self, sizes: Sizes) -> dict[str, csr_array]:
        spans = self.scope.basis.structure.spans
        web, flange = spans.web[self.spans], spans.flange[self.spans]
        section = as_means(web + flange)
        shares = {"web_thickness": web, "flange_thickness": flange}
        return shares | {"plating": spans.plating[self.spans], "area": section, "inertia": section}

    def net(self, item: Stiffener) -> Stiffener:
        """Deduct corrosion, and raise the stresses for it if the study says so."""
        net, table = self.scope.net, self.scope.tables["buckling"]
        if not table["corrosion"]:
            return item
        plating = net(item.plating)
        scale = item.plating / plating if table["net_stress"] else 1.0
        # An unknown profile corrodes as the flat bar of its area and inertia does.
        wall = np.sqrt(item.area**3 / np.maximum(12 * item.inertia, item.area**2))
        left = net(wall) / wall
        return item._replace(
            plating=plating,
            area=left * item.area,
            inertia=left * item.inertia,
            web_thickness=net(item.web_thickness),
            flange_thickness=net(item.flange_thickness),
            sx=scale * item.sx,
            sy=scale * item.sy,
            tau=scale * item.tau,
        )

    def plate_shares(self, item: Stiffener, thickness: Floats, **panel: Any) -> dict[str, Floats]:
        """Return the rule's resistances "x" and "y" of a net plate, over the yield stress.

        By default it is the plating beside the stiffener. "coupling" is as in CAPACITY.
        """
        criteria = self.scope.criteria_with(corrosion=0)
        plating = {
            "long": np.maximum(item.length, item.panel_breadth),
            "short": item.panel_breadth,
            "young": item.young,
            "poisson": item.poisson,
            "yield_stress": item.plate_yield,
        }
        found = plate_capacities(criteria, panel_records(**plating | panel), thickness)
        return found | {name: found["tension"] / found[name] for name in ("x", "y")}


def are_stiffeners(spans: Spans, layout: Layout) -> Bools:
    """Return the spans that the rules' formulas for stiffeners are meant for."""
    return (spans.role == Role.STIFFENER) & (layout.spacing <= _WIDEST * layout.length)
