"""The cost model: the building cost of a design's steel, welds and bars."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bdf_tools.arrays import Bools, Floats, Ints, significant
from bdf_tools.geometry import beam_geometry, shell_geometry
from bdf_tools.resizing import beam_areas
from bdf_tools.scantlings import FlatBars, Scantlings
from hullopt.arrays import summed
from hullopt.errors import InputError
from hullopt.structure.model import Role
from hullopt.structure.recognition import Structure
from hullopt.study.grades import ALUMINIUM, GRADES, STEEL, Metal
from hullopt.study.materials import materials_in_use
from hullopt.study.study import Study

# Examples, in the euros of a European yard of 2001. docs/grades.md says where each comes from.
EXAMPLES: dict[str, Any] = {
    "steel_per_tonne": {"A": 550, "AH32": 590, "AH36": 610, "AH40": 630, "EH47": 660},
    "weld_per_metre": 23,
    "weld_rise_per_mm": 0.04,
    "bar_per_piece": 21,
}
_ALUMINIUM_EXAMPLE = 3000
_EXAMPLE_CURRENCY = "EUR"
_PRICED_BUTT_MM = 10  # the plate whose butt weld costs `weld_per_metre`


@dataclass(frozen=True, eq=False)
class CostModel:
    """Costs of a study. Prices are in the deck's units of mass and length, except in `table`."""

    study: Study
    structure: Structure
    patch_of_shell: Ints

    @cached_property
    def table(self) -> dict[str, Any]:
        """The keys of [cost], with an example for each that is left out."""
        cost = self.study.settings.cost
        given = {key: value for key, value in cost or () if value is not None}
        return {"currency": "" if given else _EXAMPLE_CURRENCY} | EXAMPLES | given

    @cached_property
    def description(self) -> dict[str, Any]:
        """The fields of a PriceList."""
        study, used = self.study, materials_in_use(self.study.deck)
        own = [study.materials[index] for index in used]
        names = [material.grade or f"MAT1 {material.id}" for material in own]
        steel = dict(zip(names, self.of_material[used].tolist(), strict=True))
        steel |= {name: self.of_grade(name) for p in study.settings.parameters for name in p.grades}
        examples = [key for key in EXAMPLES if getattr(study.settings.cost, key, None) is None]
        metals = {material.metal or STEEL for material in own}
        if "steel_per_tonne" not in examples:
            unpriced = (metal for metal in metals if self._listed(metal) is None)
            examples += sorted(f"steel_per_tonne of {metal.name}" for metal in unpriced)
        per_tonne = {name: significant(v * study.units.tonne, 9) for name, v in steel.items()}
        return self.table | {"steel_per_tonne": per_tonne, "examples": examples}

    def of_grade(self, name: str) -> float:
        given = getattr(self.study.settings.cost, "steel_per_tonne", None)
        if isinstance(given, dict) and name not in given:
            raise InputError(
                f"{self.study.path.name}, cost.steel_per_tonne: {name} is among the grades, but "
                "has no price. Add one."
            )
        return self._of_steel(GRADES[name].metal, name, GRADES[name].yield_stress)

    @cached_property
    def of_material(self) -> Floats:
        """The price of each MAT1 by position, and last a price of 0 for elements without one."""
        mpa = self.study.units.mpa
        prices = [
            self._of_steel(material.metal or STEEL, material.grade, material.yield_stress / mpa)
            for material in self.study.materials
        ]
        return np.array([*prices, 0.0])

    def of_shells(self, scantlings: Scantlings) -> Floats:
        """Return the price of each shell's steel."""
        prices = self.of_material[self.study.deck.shells.material]
        if scantlings.grade is None:
            return prices
        graded = np.array([*(self.of_grade(grade.name) for grade in scantlings.grades), 0.0])
        return np.where(scantlings.grade >= 0, graded[scantlings.grade], prices)

    @cached_property
    def of_beams(self) -> Floats:
        """The cost of each beam for a unit of its section area."""
        deck, material = self.study.deck, self.study.deck.beams.material
        return (
            beam_geometry(deck)[0] * deck.materials.density[material] * self.of_material[material]
        )

    @cached_property
    def typical(self) -> float:
        """The price of the cheapest steel on offer or, without grades, of the commonest."""
        shells = self.study.deck.shells
        offered = [self.of_grade(n) for p in self.study.settings.parameters for n in p.grades]
        plates = self.of_material[shells.material[shells.plain]]
        return min(offered, default=float(np.quantile(plates, 0.5, method="lower")))

    @property
    def weld(self) -> float:
        return float(self.table["weld_per_metre"] / (1000 * self.study.units.mm))

    @property
    def bar(self) -> float:
        return float(self.table["bar_per_piece"])

    def steel_cost(self, scantlings: Scantlings) -> float:
        deck = self.study.deck
        shells, panels = deck.shells, deck.shear_panels
        per_volume = deck.materials.density * self.of_material[:-1]
        area = shell_geometry(deck.nodes.xyz, panels.nodes)[0]
        return float(
            (shells.area * shells.density * scantlings.thickness) @ self.of_shells(scantlings)
            + beam_areas(deck, scantlings) @ self.of_beams
            + (area * panels.thickness) @ per_volume[panels.material]
        )

    def weld_cost(self, thickness: Floats) -> float:
        """Return the cost of the butt welds around the patches, and of the stiffeners' fillets."""
        spans, rise = self.structure.spans, self.table["weld_rise_per_mm"]
        fillets = spans.length @ (spans.lumped * (spans.role != Role.FLANGE))
        thinnest = self._butts.sum() * (1 - rise * _PRICED_BUTT_MM)
        return float(self.weld * (fillets + thinnest) + self.butts_by_thickness @ thickness)

    @cached_property
    def butts_by_thickness(self) -> Floats:
        """The cost of welding that a unit of each shell's thickness adds."""
        return np.asarray(
            self._butts * self.weld * self.table["weld_rise_per_mm"] / self.study.units.mm
        )

    def bar_costs(self, scantlings: Scantlings, bars: FlatBars) -> Floats:
        steel = self.of_shells(scantlings)[bars.shell]
        return steel * bars.mass + self.weld * bars.length + self.bar

    def notional_bar_costs(self, scantlings: Scantlings, bar_mass: Floats) -> Floats:
        """Return the cost of the notional bar that each shell needs if it buckles."""
        return self.of_shells(scantlings) * bar_mass + self.bar * (bar_mass > 0)

    @cached_property
    def _butts(self) -> Floats:
        """The length of butt weld (n_shells,), of which the shells on either side get half."""
        joints = self.structure.joints
        sides = joints.smooth
        is_butt: Bools = np.not_equal(*self.patch_of_shell[joints.shell[sides]].T)
        sides = sides[is_butt].ravel()
        return summed(joints.shell[sides], joints.length[sides] / 2, len(self.patch_of_shell))

    def _of_steel(self, metal: Metal, name: str | None, yield_mpa: float) -> float:
        """Return a steel's price. An unlisted grade costs as the next stronger, if any."""
        listed = self._listed(metal)
        if listed is None:
            listed = _ALUMINIUM_EXAMPLE if metal is ALUMINIUM else EXAMPLES["steel_per_tonne"]
        if isinstance(listed, dict):
            order = sorted(listed, key=lambda each: GRADES[each].yield_stress)
            strong = (each for each in order if GRADES[each].yield_stress >= round(yield_mpa))
            listed = listed[name if name in listed else next(strong, order[-1])]
        return float(listed / self.study.units.tonne)

    def _listed(self, metal: Metal) -> Any:
        """Return the study's price or prices for a metal, if it has any."""
        given = getattr(self.study.settings.cost, "steel_per_tonne", None)
        if isinstance(given, dict):
            return {name: v for name, v in given.items() if GRADES[name].metal is metal} or None
        return given
