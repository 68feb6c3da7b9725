"""Buckling of the plating between supports, under the study's rule set."""

from collections.abc import Mapping, Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from bdf_tools.arrays import Floats
from bdf_tools.model import ProfileType
from hullopt.rules import buckling, curved_plates, stiffeners
from hullopt.rules.basis import Scope, Sizes
from hullopt.rules.buckling import PANEL_FIELDS, panel_records, plate_capacities, plate_usages
from hullopt.rules.limit_state import LimitState
from hullopt.rules.plate_fields import PlateFields, fitted_stresses, plate_fields
from hullopt.rules.records import Record
from hullopt.rules.sparse_rows import as_means, first_columns, lowest, with_entries
from hullopt.structure.model import Layout, Role

# A panel of several thicknesses takes the mean of this power of them. The rule's plain mean would
# let a thick strake hide a thin one.
THICKNESS_POWER = -2.0
_SAME_LENGTH = 1.02  # a span no longer than this many long sides is as long as its panel
_OVERLOAD = 2.0**14
CLAUSES = {
    "dnv-sec13": "DNV Pt.3 Ch.1 Sec.13",
    "rp-c201": "DNV-RP-C201, 6.2 to 6.5",
    "ur-s35": "UR S35, Sec 5 [2.2]",
}


class Plate(NamedTuple):
    """Sizes are net. x lies along the long side, and compression is positive."""

    thickness: Floats
    long: Floats
    short: Floats
    free_long: Floats
    free_short: Floats
    shear_loss: Floats
    long_radius: Floats
    short_radius: Floats
    young: Floats
    poisson: Floats
    yield_stress: Floats
    pressure: Floats
    # The stiffener on the long sides, as in PANEL_KIND:
    profile: Floats
    stiffened: Floats
    span: Floats
    web_height: Floats
    web_thickness: Floats
    flange_width: Floats
    flange_thickness: Floats
    area: Floats
    inertia: Floats
    eccentricity: Floats
    stiffener_yield: Floats
    # In the middle of the panel, and then how much more at one end or edge:
    sx: Floats
    sy: Floats
    tau: Floats
    sx_tilt: Floats | None = None
    sx_bow: Floats | None = None  # at both ends
    sx_across: Floats | None = None
    sy_tilt: Floats | None = None
    tau_tilt: Floats | None = None
    # Where the study designs bars, as in a Division:
    bars: Any = None
    bar_height: Any = None
    bar_thickness: Any = None  # gross
    corrosion: Any = None
    lateral_pressure: Any = None
    tau_at_end: Floats | None = None


class PlateBuckling(LimitState[Plate]):
    title, family, item = "buckling of plates", "buckling", Plate
    position, member_kind = 30, "panel"
    checks_stiffener = False
    outstands_follow_method = False  # otherwise a free edge always takes method B

    def __init__(self, scope: Scope, layout: Layout, by_shell: bool = False) -> None:
        super().__init__(scope, layout)
        self.fields, self.demands = self._items(layout, by_shell)
        self.members = scope.basis.members(self.fields.shells)
        self._criteria = scope.criteria.record(stiffeners=self.checks_stiffener)
        self._shape = self._shape_fields()

    def _items(self, layout: Layout, by_shell: bool) -> tuple[PlateFields, dict[str, csr_array]]:
        """Return the items, and the maps to their stresses."""
        scope = self.scope
        averaged = scope.buckling.average and not by_shell
        fields = plate_fields(scope, layout.panels, averaged)
        if averaged:
            return fields, fitted_stresses(scope, fields)
        return fields, dict(zip(("sx", "sy", "tau"), fields.stresses(scope), strict=True))

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        names = [name for name in buckling.CHECKS[scope.rule] if name not in stiffeners.CHECKS]
        checks = dict.fromkeys(names, CLAUSES.get(scope.rule, ""))
        if scope.buckling.curved:
            checks[curved_plates.CHECK] = "UR S35, Sec 5 [2.2.6]"
        return checks

    @classmethod
    def applies(cls, scope: Scope) -> bool:
        return super().applies(scope) and (cls.checks_stiffener or not scope.has_bars)

    def restrained_by_at_most(self, factors: Mapping[str, float]) -> Self:
        """Return the check for uniform stresses, with a cap on some of the study's factors."""
        capped = copy(self)
        capped.demands = {name: self.demands[name] for name in ("sx", "sy", "tau")}
        caps = {name: min(self._criteria[name], most) for name, most in factors.items()}
        capped._criteria = self.scope.criteria.record(stiffeners=self.checks_stiffener, **caps)
        return capped

    def _shape_fields(self) -> dict[str, Any]:
        scope, fields = self.scope, self.fields
        deck = scope.basis.deck
        material = deck.shells.material[first_columns(fields.shells)]
        names = "long short free_long free_short long_radius short_radius".split()  # noqa: SIM905
        columns = np.hstack([fields.size, fields.free, fields.radius]).T.copy()
        return dict(zip(names, columns, strict=True)) | {
            "shear_loss": fields.shear_loss,
            "young": deck.materials.young[material],
            "poisson": deck.materials.poisson[material],
        }

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        weights = self.fields.weights
        thickness = sizes.thickness[weights.indices]
        if weights.nnz > self.n_items:
            powers = with_entries(weights, weights.data * thickness**THICKNESS_POWER)
            thickness = powers.sum(axis=1) ** (1 / THICKNESS_POWER)
        yield_stress = lowest(weights, sizes.shell_strength.yield_stress)
        plate = {
            "thickness": thickness,
            "yield_stress": yield_stress,
            "pressure": self._pressure(sizes),
        }
        return self._shape | plate | self._stiffener_fields(sizes, yield_stress)

    def _pressure(self, sizes: Sizes) -> Floats | float:
        scope, fields = self.scope, self.fields
        given: float = max(scope.buckling.pressure, scope.given_pressure)
        if not (scope.reads_pressure and scope.rule == "rp-c201"):
            return given
        mean = fields.weights @ (scope.basis.pressure(sizes).on_shells * fields.sense).T
        return np.maximum(np.abs(mean.T), given)

    def _stiffener_fields(self, sizes: Sizes, plate_yield: Floats) -> dict[str, Floats]:
        fields, spans = self.fields, self.scope.basis.structure.spans
        sections, span = sizes.layout.sections, fields.stiffener
        # A web of shells that carries stiffeners is checked as panels, and is no profile.
        is_girder = spans.role == Role.PRIMARY
        is_known = (sections.profile != ProfileType.UNKNOWN) & ~(
            is_girder & (spans.web.sum(axis=1) > 0)
        )
        is_bare = ~is_known & ~is_girder
        restrains = is_known
        if self.scope.rule == "ur-s35" and self.scope.buckling.stiffeners:
            restrains = is_known & spans.continuous.all(axis=1)
        by_span = {
            "profile": sections.profile * is_known,
            "stiffened": restrains,
            "span": sizes.layout.length * (~is_girder & (not fields.is_given)),
            "area": sections.area * is_bare,
            "inertia": sections.inertia * is_bare,
            "eccentricity": sections.eccentricity * is_bare,
            "stiffener_yield": sizes.span_yield,
        }
        names = "web_height", "web_thickness", "flange_width", "flange_thickness"
        by_span |= zip(names, sections.dimensions.T * is_known, strict=True)
        found = {name: np.append(values, 0.0)[span] for name, values in by_span.items()}
        long = self._shape["long"]
        return found | {
            "stiffened": found["stiffened"] * fields.stiffened,
            "span": np.where(found["span"] > _SAME_LENGTH * long, found["span"], long),
            "stiffener_yield": np.minimum(found["stiffener_yield"], plate_yield),
        }

    def thickness_shares(self, sizes: Sizes) -> dict[str, csr_array]:
        weights, spans = self.fields.weights, self.scope.basis.structure.spans
        powers = weights.data * sizes.thickness[weights.indices] ** THICKNESS_POWER
        span = self.fields.stiffener
        entries = np.ones(np.count_nonzero(span >= 0)), (np.flatnonzero(span >= 0), span[span >= 0])
        of_span = csr_array(entries, (self.n_items, len(spans.role)))
        section = of_span @ as_means(spans.web + spans.flange)
        return {
            "thickness": as_means(with_entries(weights, powers)),
            "web_thickness": of_span @ spans.web,
            "flange_thickness": of_span @ spans.flange,
            "area": section,
            "inertia": section,
        }

    def usages(self, item: Plate) -> Sequence[Floats]:
        stress = uniform_stresses(item)
        flat = self._rule_usages(item, stress)[: len(self.checks(self.scope))]
        if not self.scope.buckling.curved:
            return list(flat)
        curved = curved_plates.usage(self._as_cylinder(item, stress))
        is_stronger = curved < flat.max(axis=0)
        return [*np.where(is_stronger, np.nan, flat), np.where(is_stronger, curved, np.nan)]

    def for_sizing(self, item: Plate) -> Floats:
        if self.scope.rule != "dnv-sec13":
            return super().for_sizing(item)
        # The usage of a plate that fails is in proportion to its load.
        overloaded = {name: _OVERLOAD * getattr(item, name) for name in self.demands}
        return self.worst(item._replace(**overloaded))[0] / _OVERLOAD

    def _rule_usages(self, item: Plate, stress: tuple[Floats, ...]) -> Floats:
        rate = partial(plate_usages, self._criteria, by_method=self.outstands_follow_method)
        if np.ndim(item.pressure) < 2:
            return rate(panel_kinds(item), item.thickness, *stress)
        by_case = [
            rate(
                panel_kinds(item._replace(pressure=pressure)),
                item.thickness,
                *(component[case, None] for component in stress),
            )
            for case, pressure in enumerate(item.pressure)
        ]
        return np.concatenate(by_case, axis=1)

    def _as_cylinder(self, item: Plate, stress: tuple[Floats, ...]) -> curved_plates.Cylinder:
        sx, sy, tau = (self.scope.buckling.safety_factor * component for component in stress)
        is_ring = item.long_radius < item.short_radius  # the long side runs round the axis
        radius, other = np.sort([item.long_radius, item.short_radius], axis=0)
        is_whole = (item.free_long + item.free_short + item.shear_loss) == 0
        return curved_plates.Cylinder(
            radius=np.where(is_whole & (other >= curved_plates.ONE_WAY * radius), radius, np.inf),
            length=np.where(is_ring, item.short, item.long),
            thickness=item.thickness,
            young=item.young,
            poisson=item.poisson,
            yield_stress=item.yield_stress,
            axial=np.where(is_ring, sy, sx),
            hoop=np.where(is_ring, sx, sy),
            shear=tau,
        )

    def capacities(self, item: Plate) -> dict[str, Floats]:
        item = item._replace(pressure=np.ravel(item.pressure))
        per_unit = plate_capacities(
            self._criteria, panel_kinds(item), item.thickness, self.outstands_follow_method
        )
        acting = zip(("acting sx", "acting sy", "acting tau"), uniform_stresses(item), strict=True)
        names = {"x": "allowed sx", "y": "allowed sy", "shear": "allowed tau"}
        allowed = {label: per_unit[name] for name, label in names.items()}
        if self.checks_stiffener:
            labels = (f"allowed sx ({name})" for name in stiffeners.CHECKS)
            allowed = dict(zip(labels, per_unit["stiffener"], strict=True))
        return dict(acting) | {
            label: 1 / np.where(values > 0, values, np.nan) for label, values in allowed.items()
        }


def panel_kinds(item: Plate) -> Record:
    return panel_records(**{name: getattr(item, name) for name in PANEL_FIELDS})


def uniform_stresses(item: Plate) -> tuple[Floats, Floats, Floats]:
    """Return the uniform sx, sy and tau that stand for the stresses of a panel."""
    if item.sx_tilt is None:
        return item.sx, item.sy, item.tau
    changes = item.sx_tilt, item.sx_bow, item.sx_across, item.sy_tilt, item.tau_tilt
    tilt, bow, across, sy_tilt, tau_tilt = map(np.asarray, changes)
    tilt, across = np.abs(tilt), np.abs(across)
    has_crest = tilt < -2 * bow
    sx = item.sx + np.where(has_crest, -(tilt**2) / np.where(has_crest, 4 * bow, 1), tilt + bow)
    # In-plane bending counts by the buckling factor of UR S35, case 1. An outstand takes the peak.
    peak = sx + across
    psi = (sx - across) / np.where(peak > 0, peak, np.inf)
    factor = np.where(psi > -1, 7.63 - psi * (6.26 - 10 * psi), 5.975 * (1 - psi) ** 2)
    factor = np.where(psi >= 0, 8.4 / (np.abs(psi) + 1.1), factor)
    sx = np.where(peak > 0, np.where(item.free_long > 0, peak, peak * 4 / factor), sx)
    return sx, item.sy + np.abs(sy_tilt), np.abs(item.tau) + np.abs(tau_tilt)
