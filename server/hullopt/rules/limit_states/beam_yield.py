"""Yield of beams and rods, at the extreme fibres of each place where the stress may peak.

A stiffener is checked for its axial force alone, as in CSR Pt 1 Ch 7 Sec 2 [5.2.2]. The moments of
its elements are mostly a curvature that the plating imposes. `StiffenerPressure` has its bending.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bdf_tools.arrays import Bools, Floats
from bdf_tools.beam_cuts import ROUND_SHAPES, beam_cuts
from bdf_tools.model import Beams, Tapers
from hullopt.rules.basis import Scope, Sizes
from hullopt.rules.limit_state import LimitState
from hullopt.rules.sparse_rows import selection
from hullopt.structure.model import Layout

CHECKS = ("beam, normal stress", "beam, shear stress", "beam, von Mises stress")
_FORCES = ("axial", "shear_1", "shear_2", "torque", "moment_1", "moment_2")
Sections = TypeVar("Sections", Beams, Tapers)

_ALIKE = 0.02  # relative
# The extreme fibre over the radius of gyration. Any section that is neither a rectangle nor round
# is taken as a T with half its area in the flange, which is worse than an I, a box or an angle.
_RECTANGLE, _OTHER = 3**0.5, 2.4
_CORNERS = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]] * 2)
_TURNS = np.arange(8) * np.pi / 4
_OCTAGON = np.c_[np.cos(_TURNS), np.sin(_TURNS)] / np.cos(np.pi / 8)  # around the unit circle


class Cut(NamedTuple):
    area: Floats
    shear_area_1: Floats
    shear_area_2: Floats
    per_torque: Floats  # the greatest shear stress of a unit torque
    per_moment: Floats  # (2, n_fibres, 1, n); the stress of a unit of each moment
    is_round: Bools
    normal_limit: Floats
    shear_limit: Floats
    von_mises_limit: Floats
    axial: Floats
    shear_1: Floats
    shear_2: Floats
    torque: Floats
    moment_1: Floats
    moment_2: Floats


class BeamYield(LimitState[Cut]):
    title, family, item, uses_panels = "yield of beams", "yield", Cut, False
    position, member_kind = 20, "yielding"
    of_beams_alone = True

    def __init__(self, scope: Scope, layout: Layout) -> None:
        super().__init__(scope, layout)
        deck, responses = scope.basis.deck, scope.basis.responses
        self._cuts = cuts = beam_cuts(deck)
        self.members = scope.basis.members(beams=selection(cuts.beams, responses.n_beams))
        self._bends = ~scope.basis.stiffener_beams[cuts.beams]
        self.demands = {}
        for index, name in enumerate(_FORCES):
            factors = np.tile(np.eye(len(_FORCES))[index], (len(cuts.beams), 1))
            factors[cuts.inner] = cuts.transfer[:, index]
            factors[~self._bends] *= name == "axial"
            end = (cuts.stations == 1).astype(int)
            self.demands[name] = responses.end_forces(cuts.beams, end, factors)
        self._sections: tuple[Any, dict[str, Any]] = (None, {})  # of the last beams seen

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        wanted = scope.is_general and scope.criteria.yield_.beams
        return dict.fromkeys(CHECKS, "the limits of the material") if wanted else {}

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        if self._sections[0] is not sizes.beams:
            self._sections = sizes.beams, self._section_fields(sizes)
        _, normal, shear, von_mises = (of[self._cuts.beams] for of in sizes.beam_strength)
        limits = {"normal_limit": normal, "shear_limit": shear, "von_mises_limit": von_mises}
        return limits | self._sections[1]

    def _section_fields(self, sizes: Sizes) -> dict[str, Any]:
        beams, deck = with_stress_points(sizes.beams), self.scope.basis.deck
        cuts, span_loads = replace(self._cuts, _sections=beams), {}
        if len(cuts.inner):
            if sizes.beams is not deck.beams:  # a profile may turn the axes that the loads are in
                cuts = beam_cuts(replace(deck, beams=beams))
            loads = np.zeros((len(_FORCES), len(cuts.loads), len(cuts.beams)))
            loads[..., cuts.inner] = cuts.loads.transpose(2, 0, 1)
            loads[1:] *= self._bends
            span_loads = dict(zip(_FORCES, loads, strict=True))
        area = cuts.section("area")
        area = np.where(area > 0, area, np.nan)
        factors = sizes.beams.shear_factors[cuts.beams].T
        shear_area = area * np.where(factors > 0, np.minimum(factors, 1), 1)
        unit_forces = np.broadcast_to(np.eye(len(_FORCES))[3:, None], (3, len(area), len(_FORCES)))
        per_moment = cuts.normal_stress(unit_forces[1:]).transpose(0, 2, 1)[:, :, None]
        return span_loads | {
            "area": area,
            "shear_area_1": shear_area[0],
            "shear_area_2": shear_area[1],
            "per_torque": cuts.torsion_stress(unit_forces[0]),
            "per_moment": np.ascontiguousarray(per_moment, np.float32),
            "is_round": np.isin(sizes.beams.shape, ROUND_SHAPES)[cuts.beams],
        }

    def usages(self, item: Cut) -> Sequence[Floats]:
        limits = item.normal_limit, item.shear_limit, item.von_mises_limit
        return [
            np.where(np.isfinite(limit), stress / limit, np.nan)
            for stress, limit in zip(self.capacities(item).values(), limits, strict=True)
        ]

    def capacities(self, item: Cut) -> dict[str, Floats]:
        # A rod's results hold no moment or shear. Only the axial force must be known.
        shear_1, shear_2, torque, first, second = (np.nan_to_num(force) for force in item[-5:])
        first = np.where(item.is_round, np.hypot(first, second), first).astype(np.float32)
        second = np.where(item.is_round, 0, second).astype(np.float32)
        bending = item.per_moment[0] * first + item.per_moment[1] * second
        mean = item.axial / item.area
        normal = np.maximum(np.abs(mean + bending.max(axis=0)), np.abs(mean + bending.min(axis=0)))
        twist = np.abs(torque) * item.per_torque
        shear = np.hypot(shear_1 / item.shear_area_1, shear_2 / item.shear_area_2) + twist
        shear = np.where(np.isnan(mean), np.nan, shear)
        # The shear of the forces is nil at the extreme fibres, and greatest at the neutral axis.
        von_mises = np.sqrt(np.maximum(normal**2 + 3 * twist**2, mean**2 + 3 * shear**2))
        return dict(zip(CHECKS, (normal, shear, von_mises), strict=True))

    def levers(self, item: Cut) -> dict[str, Floats]:
        return dict.fromkeys(_FORCES[3:], np.sqrt(np.nan_to_num(item.area, nan=1)))


def with_stress_points(beams: Beams) -> Beams:
    """Return the beams with stress points and a torsion arm wherever they have the stiffness."""
    return replace(_completed(beams), tapers=_completed(beams.tapers))


def _completed(sections: Sections) -> Sections:
    area = np.where(sections.area > 0, sections.area, np.inf)
    inertia, torsion = sections.inertia[:, :2], sections.torsion
    # Points that do not surround the centroid miss the extreme fibre on one side at least.
    surround = (sections.fibres.min(axis=1) < 0) & (sections.fibres.max(axis=1) > 0)
    lacking = np.flatnonzero(((inertia > 0) & ~surround).any(axis=1))
    # This is the wall of an open section, and more than the arm of a closed one.
    arm = np.where(sections.torsion_arm > 0, sections.torsion_arm, np.sqrt(3 * torsion / area))
    area, inertia, torsion = area[lacking, None], inertia[lacking], torsion[lacking, None]

    is_rectangle = np.isclose(12 * np.sqrt(inertia.prod(axis=1))[:, None], area**2, _ALIKE, 0)
    reach = np.where(is_rectangle, _RECTANGLE, _OTHER) * np.sqrt(inertia / area)
    given = np.abs(sections.fibres[lacking]).max(axis=1)
    box = np.where(surround[lacking], given, np.maximum(given, reach))[:, None] * _CORNERS
    is_round = np.isclose(2 * inertia, torsion, _ALIKE, 0).all(axis=1)
    radius = np.sqrt(2 * inertia[:, :1] / area + area / (2 * np.pi))  # of a ring or a disc
    fibres = sections.fibres.copy()
    fibres[lacking] = np.where(is_round[:, None, None], radius[:, None] * _OCTAGON, box)
    return replace(sections, fibres=fibres, torsion_arm=arm)
