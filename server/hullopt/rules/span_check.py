"""What the checks on spans share: their loads, attached plating and wall slenderness."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Bools, Floats, Ints
from bdf_tools.model import ProfileType
from hullopt.arrays import components, divided, lowest_item, means, pairs_within, summed
from hullopt.rules.basis import CheckedModel, Scope, Sizes
from hullopt.rules.buckling import panel_records, plate_capacities
from hullopt.rules.limit_state import LimitState
from hullopt.rules.plate_fields import long_sides
from hullopt.rules.sparse_rows import as_means, first_columns, lowest, row_of_entries, with_entries
from hullopt.rules.stiffened_plating import Stiffener
from hullopt.structure import mesh
from hullopt.structure.mesh import dot
from hullopt.structure.model import Layout, Spans

_UPRIGHT = np.cos(np.radians(45))
WALL_CHECKS = ("stiffener, web buckling", "stiffener, flange buckling")


@dataclass(frozen=True)
class AttachedPlating:
    """Each row is a span with some plating. The matrices take means along the span."""

    span: Ints
    panels: csr_array  # (n, n_panels)
    shells: csr_array  # (n, n_shells); those that the span stands on
    breadth: Floats  # over the span's mean spacing
    # (n, n_shells); from the shells' pressures to that on this plating, from the plating's side
    pressure: csr_array


def both_sides(basis: CheckedModel, layout: Layout) -> AttachedPlating:
    count, shells = len(layout.length), basis.structure.spans.plating
    pressure = basis.lateral_loads.plating_of_spans
    return AttachedPlating(np.arange(count), layout.adjacent, shells, np.ones(count), pressure)


def each_side(basis: CheckedModel, layout: Layout) -> AttachedPlating:
    """Each side has its own thickness, breadth, pressure and stresses (UR S35, Sec 4 [2.6.3])."""
    framing, joints, panels = basis.structure.framing, basis.structure.joints, layout.panels
    # The edges of the shells that the spans stand on, each with its station.
    first = framing.stations.side
    edge = np.r_[first, joints.mate[first]]
    station, edge = np.tile(np.arange(len(first)), 2)[edge >= 0], edge[edge >= 0]
    span, shell, length = framing.grillage.span[station], joints.shell[edge], joints.length[edge]
    panel = panels.of_shell[shell]

    # Two edges of a span that meet are on one side of it if their shells lie the same way from it.
    meeting = (span[:, None] * len(joints.node) + joints.ends[edge]).ravel()
    a, b = (end // 2 for end in pairs_within(meeting))
    same = dot(joints.outward[edge[a]], joints.outward[edge[b]]) > 0
    side = components(a[same], b[same], len(edge))
    count = int(side.max(initial=-1)) + 1
    own_span = span[lowest_item(side, length, count)]
    along_side = means(side, np.arange(len(edge)), length, (count, len(edge)))

    lengthwise = dot(long_sides(basis.deck.shells, panels)[shell], joints.along[edge]) ** 2 > 0.5
    breadth = panels.size[panel, lengthwise.astype(int)]
    mean_breadth = divided(*(summed(span, length * of, len(layout.length)) for of in (breadth, 1)))
    up = basis.lateral_loads.station_sides[station]
    sense = np.sign(dot(joints.normal(edge), up)) * panels.sense[shell]
    of_edges = csr_array((sense, (np.arange(len(edge)), panel)), (len(edge), len(panels.size)))
    return AttachedPlating(
        span=own_span,
        panels=means(side, panel, length, (count, len(panels.size))),
        shells=means(side, shell, length, (count, len(panels.of_shell))),
        breadth=along_side @ breadth / mean_breadth[own_span],
        pressure=csr_array(along_side @ of_edges @ (panels.mean * panels.sense)),
    )


class SpanCheck(LimitState[Stiffener]):
    """An item is a span with its attached plating, under the mean stresses of those panels."""

    item = Stiffener
    by_side: ClassVar[bool] = False  # each side of a span is an item

    def __init__(self, scope: Scope, layout: Layout) -> None:
        super().__init__(scope, layout)
        basis, spans = scope.basis, scope.basis.structure.spans
        attached = (each_side if self.by_side else both_sides)(basis, layout)
        beside = attached.panels @ layout.panels.mean
        is_chosen = (scope.holds_span & self.choose(spans, layout))[attached.span]
        chosen = np.flatnonzero(is_chosen & (np.diff(beside.indptr) > 0))
        self.spans = attached.span[chosen]
        self._plating, self._breadth = attached.shells[chosen], attached.breadth[chosen]
        self._beside = beside = as_means(csr_array(beside[chosen]))
        parts = basis.members(spans.web + spans.flange, spans.beams)
        self.members = self._parts = parts[self.spans]
        if self.family == "buckling":  # the panels fail with the stiffener that holds them
            held = layout.adjacent[self.spans] @ layout.panels.mean
            is_checked = basis.deck.shells.plain[held.indices]
            self.members = self.members + basis.members(with_entries(held, 1.0 * is_checked))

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
        }
        self._pressure = attached.pressure[chosen]

    @property
    def subjects(self) -> csr_array:
        return self._parts

    @abstractmethod
    def choose(self, spans: Spans, layout: Layout) -> Bools:
        """Return which spans are checked."""

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        layout, chosen = sizes.layout, self.spans
        sections, mean = layout.sections, layout.spacing[chosen]
        # The formulas for stiffeners end at square panels.
        spacing = np.minimum(mean * self._breadth, np.maximum(mean, layout.length[chosen]))
        names = "web_height", "web_thickness", "flange_width", "flange_thickness"
        return (
            self._fixed
            | self._lateral_loads(sizes)
            | {
                **dict(zip(names, sections.dimensions[chosen].T.copy(), strict=True)),
                "length": layout.length[chosen],
                "spacing": spacing,
                "panel_breadth": spacing * (1 + self.scope.basis.structure.spans.on_edge[chosen]),
                "plating": self._plating @ sizes.thickness,
                "profile": sections.profile[chosen],
                "area": sections.area[chosen],
                "inertia": sections.inertia[chosen],
                "eccentricity": sections.eccentricity[chosen],
                "young": sections.young[chosen],
                "plate_yield": lowest(self._beside, sizes.shell_strength.yield_stress),
                "stiffener_yield": sizes.span_yield[chosen],
            }
        )

    @property
    def is_pressed(self) -> bool:
        return self.scope.reads_pressure

    def _lateral_loads(self, sizes: Sizes) -> dict[str, Floats]:
        if not self.is_pressed:
            return {}
        lateral = self.scope.basis.pressure(sizes)
        pressure = lateral.on_spans(self.spans, self._pressure)
        # Without an offset, the deck does not tell on which side the stiffener stands.
        either = np.abs(pressure) * (sizes.layout.sections.eccentricity[self.spans] == 0)
        either = np.maximum(either, self.scope.given_pressure)
        uniform = np.abs(lateral.of_plating + lateral.of_weight) * sizes.layout.spacing
        shear = lateral.end_shear + uniform * sizes.layout.length / 2 * (lateral.end_shear > 0)
        return {
            "on_plate_side": np.maximum(pressure, either),
            "on_stiffener_side": np.maximum(-pressure, either),
            "end_shear": shear[:, self.spans],
        }

    def thickness_shares(self, sizes: Sizes) -> dict[str, csr_array]:
        spans = self.scope.basis.structure.spans
        web, flange = spans.web[self.spans], spans.flange[self.spans]
        section = as_means(web + flange)
        shares = {"web_thickness": web, "flange_thickness": flange}
        return shares | {"plating": self._plating, "area": section, "inertia": section}

    def plate_shares(self, item: Stiffener, thickness: Floats, **panel: Any) -> dict[str, Floats]:
        """Return the rule's resistances "x" and "y" of a net plate, over the yield stress.

        By default it is the plating beside the stiffener. "coupling" is as in CAPACITY.
        """
        criteria = self.scope.criteria.record()
        plating = {
            "long": np.maximum(item.length, item.panel_breadth),
            "short": item.panel_breadth,
            "young": item.young,
            "poisson": item.poisson,
            "yield_stress": item.plate_yield,
        }
        found = plate_capacities(criteria, panel_records(**plating | panel), thickness)
        return found | {name: found["tension"] / found[name] for name in ("x", "y")}


def wall_usages(check: SpanCheck, item: Stiffener) -> list[Floats]:
    """Return sx over the resistance of the web and of the flange, before any safety factor."""
    outstand = item.flange_width / np.where(item.profile == ProfileType.TEE, 2, 1)
    walls = (
        (item.web_height, item.web_thickness, item.is_flat),
        (outstand, item.flange_thickness, 1),
    )
    usages = []
    for breadth, thickness, free_long in walls:
        exists = item.is_known & (breadth * thickness > 0)
        breadth, thickness = (np.where(exists, size, item.plating) for size in (breadth, thickness))
        share = check.plate_shares(
            item,
            thickness,
            long=np.maximum(item.length, breadth),
            short=breadth,
            free_long=free_long,
            yield_stress=item.stiffener_yield,
        )["x"]
        usage = np.maximum(item.sx, 0) / (share * item.stiffener_yield)
        usages.append(np.where(exists, usage, np.nan))
    return usages
