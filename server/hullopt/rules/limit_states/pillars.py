"""Pillars and braces as columns: the lowest elastic stress, corrected for plasticity."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.model import Beams
from bdf_tools.solution import AXIAL
from hullopt.rules.basis import Scope, Sizes
from hullopt.rules.limit_state import LimitState
from hullopt.rules.responses import FORCES_PER_END
from hullopt.rules.sparse_rows import selection
from hullopt.structure.model import Layout

CHECKS = {
    "pillar, flexural buckling": "UR S35, Sec 5 [3.1.2]",
    "pillar, torsional buckling": "UR S35, Sec 5 [3.1.3] and [3.1.4]",
}
CANTILEVER = 0.25  # of the Euler load with both ends pinned
# By Nastran's shape: the warping constant over the least inertia times the square of the depth
# between flanges. It is exact for an I, and on the low side for the others.
_WARPING = dict.fromkeys(("I", "I1", "H"), 1 / 4) | dict.fromkeys(
    ("L", "T", "T1", "T2", "CROSS"), 0
)
_WARPING |= dict.fromkeys(("CHAN", "CHAN1", "CHAN2", "Z"), 1 / 7)
_FLANGE_SPACING = 0.9  # of the whole depth


class Pillar(NamedTuple):
    """One element of a pillar, whose whole length has the least inertia of any of them."""

    length: Floats
    end_factor: Floats
    area: Floats
    inertia: Floats  # NaN for a rod
    young: Floats
    yield_stress: Floats
    force_a: Floats  # compression is positive
    force_b: Floats
    # Of an open section:
    torsional_rigidity: Floats | float = np.nan
    warping: Floats | float = 0.0
    polar_inertia: Floats | float = 1.0  # about the centroid
    shear_centre: Floats | float = 0.0  # its distance from the centroid


class PillarBuckling(LimitState[Pillar]):
    title, family, item, uses_panels = "buckling of pillars", "buckling", Pillar, False
    position, member_kind = 90, "pillar"
    of_beams_alone = True

    def __init__(self, scope: Scope, layout: Layout) -> None:
        super().__init__(scope, layout)
        basis = scope.basis
        self._pillars = basis.structure.pillars
        self._beams = np.flatnonzero(
            (self._pillars.of_beam >= 0) & (basis.deck.beams.material >= 0)
        )
        self.members = basis.members(beams=selection(self._beams, basis.responses.n_beams))
        factors = np.tile(-np.eye(FORCES_PER_END)[AXIAL], (len(self._beams), 1))
        self.demands = {
            name: basis.responses.end_forces(self._beams, end, factors)
            for end, name in enumerate(("force_a", "force_b"))
        }

    @classmethod
    def checks(cls, scope: Scope) -> Mapping[str, str]:
        return CHECKS if scope.is_general and scope.buckling.pillars else {}

    def inputs(self, sizes: Sizes) -> dict[str, Any]:
        beams, chosen, materials = sizes.beams, self._beams, self.scope.basis.deck.materials
        pillar, material = self._pillars.of_beam[chosen], beams.material[chosen]
        first, second, product = beams.inertia[chosen].T
        own = (first + second) / 2 - np.hypot((first - second) / 2, product)
        rigidity = np.full(len(self._pillars.length), np.inf)
        np.minimum.at(rigidity, pillar, materials.young[material] * own)
        least = rigidity[pillar] / materials.young[material]
        warping = np.full(len(chosen), np.nan)
        for shape, factor in _WARPING.items():
            warping[beams.shape[chosen] == shape] = factor
        extent = np.ptp(beams.fibres[chosen], axis=1)
        depth = _FLANGE_SPACING * np.where(first >= second, extent[:, 0], extent[:, 1])
        return {
            "length": self._pillars.length[pillar],
            "end_factor": np.where(self._pillars.held_ends[pillar] == 2, 1, CANTILEVER),
            "area": beams.area[chosen],
            "inertia": np.where((least > 0) & (beams.area[chosen] > 0), least, np.nan),
            "young": materials.young[material],
            "yield_stress": sizes.beam_strength.yield_stress[chosen],
            "torsional_rigidity": materials.shear[material] * beams.torsion[chosen],
            "warping": warping * own * depth**2,
            "polar_inertia": first + second,
            "shear_centre": _shear_centre(beams, chosen),
        }

    def usages(self, item: Pillar) -> Sequence[Floats]:
        return pillar_usages(item)

    def capacities(self, item: Pillar) -> dict[str, Floats]:
        names = "critical flexural stress", "critical torsional stress"
        critical = dict(zip(names, _critical_stresses(item), strict=True))
        return {"axial stress": np.maximum(item.force_a, item.force_b) / item.area} | critical


def pillar_usages(item: Pillar) -> list[Floats]:
    """Return the usage of each of CHECKS."""
    force = np.maximum(np.maximum(item.force_a, item.force_b), 0)
    return [force / (item.area * critical) for critical in _critical_stresses(item)]


def _critical_stresses(item: Pillar) -> list[Floats]:
    wave = np.pi**2 * item.young * item.end_factor / item.length**2
    flexural = wave * item.inertia / item.area
    polar = np.where(
        item.inertia > 0, item.polar_inertia + item.area * item.shear_centre**2, np.nan
    )
    torsional = (item.torsional_rigidity + wave * item.warping) / polar
    # The two modes are coupled where the shear centre is off the centroid.
    total, product = flexural + torsional, flexural * torsional
    root = np.sqrt(np.maximum(total**2 - 4 * item.polar_inertia / polar * product, 0))
    coupled = np.where(item.shear_centre > 0, 2 * product / (total + root), torsional)
    coupled = np.where(coupled > 0, coupled, np.nan)
    return [_corrected_for_plasticity(stress, item.yield_stress) for stress in (flexural, coupled)]


def _shear_centre(beams: Beams, chosen: Ints) -> Floats:
    """Return its distance from the centroid. That of a T or an angle is where the legs meet."""
    (hw, tw, bf, tf), shape = beams.dimensions[chosen].T, beams.shape[chosen]
    area = np.where(hw > 0, hw * tw + bf * tf, np.inf)
    along_flange = np.where(shape == "L", bf * tf * (bf - tw) / 2, 0)
    of_legs = np.hypot(hw * tw * (hw + tf) / 2, along_flange) / area
    has_legs = np.isin(shape, ("L", "T", "T1", "T2"))
    # A channel's lies about as far behind the web as its centroid lies before it, and more.
    of_channel = np.char.startswith(shape, "CHAN") * np.ptp(beams.fibres[chosen], axis=1).min(
        axis=1
    )
    return np.where(has_legs, of_legs, 0.75 * of_channel)


def _corrected_for_plasticity(elastic: Floats, yield_stress: Floats) -> Floats:
    """Return the critical stress of Johnson and Ostenfeld."""
    plastic = yield_stress * (1 - yield_stress / (4 * np.maximum(elastic, yield_stress / 2)))
    return np.minimum(elastic, plastic)
