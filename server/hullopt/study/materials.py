"""What is known of the strength of each MAT1, from the study, the deck or an assumption."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bdf_tools.arrays import Ints
from bdf_tools.model import Deck
from hullopt.errors import InputError
from hullopt.study.grades import (
    ALUMINIUM,
    GRADES,
    LIMIT_KEYS,
    STEEL,
    Metal,
    metal_with,
    stress_limits,
)
from hullopt.study.rule_settings import MaterialSettings
from hullopt.study.settings import Settings
from hullopt.study.units import Units

# No structural material yields at a strain outside this range.
YIELD_STRAINS = (1e-4, 0.05)

Limit = float | Literal["none"]


@dataclass(frozen=True)
class Material:
    """The strength of one MAT1, with stresses in the deck's units."""

    id: int
    metal: Metal | None  # None if its stiffness is that of neither steel nor aluminium
    source: Literal["study", "deck", "assumed"]  # of its yield stress
    grade: str | None
    yield_stress: float
    own_limits: dict[str, Limit]  # the keys of [yield] that its [[material]] gives
    shear_limit: float  # SS, unless the study names the material; infinite for none
    deck_stress: float  # the lower of ST and SC, believed or not; 0 if both are blank

    @property
    def kind(self) -> str:
        return self.metal.name if self.metal else "neither steel nor aluminium"


def read_materials(
    deck: Deck, units: Units, entries: Sequence[MaterialSettings] = ()
) -> list[Material]:
    """Return every MAT1, in the deck's order. An entry that cannot be meant is an InputError."""
    entry_of = {material_id: entry for entry in entries for material_id in entry.ids}
    if missing := sorted(entry_of.keys() - set(deck.materials.ids.tolist())):
        raise InputError(
            f"material.ids: {deck.path.name} has no MAT1 {missing[0]}. Correct the id."
        )
    return [
        _material(deck, units, index, entry_of.get(material_id))
        for index, material_id in enumerate(deck.materials.ids.tolist())
    ]


def migrated_entries(deck: Deck, units: Units, settings: Settings) -> list[MaterialSettings]:
    """Return the [[material]] tables, and those that a stored `buckling.yield_stress` stands for.

    That key held for every MAT1 without a table, but for one that is known to be weaker.
    """
    entries, given = list(settings.materials), settings.buckling.yield_stress
    if given is None:
        return entries
    materials = read_materials(deck, units, entries)
    has_steel = any(materials[index].metal is STEEL for index in materials_in_use(deck))
    limits = settings.yield_.model_dump(include={*LIMIT_KEYS}, exclude_none=True)
    for material in materials:
        is_known = material.source == "deck" or (has_steel and material.metal is ALUMINIUM)
        if material.source != "study" and not (is_known and material.yield_stress <= given):
            # [yield] can only lower the limits of a table, so higher ones go into it.
            usual = stress_limits(material.metal, given / units.mpa)
            own = {
                k: v
                for k, v in limits.items()
                if v != "none" and v > usual[k] * units.mpa and not is_known
            }
            entries.append(MaterialSettings(ids=(material.id,), yield_stress=given, **own))
    return entries


def materials_in_use(deck: Deck) -> Ints:
    """Return the positions of the materials that a check may need."""
    used = np.union1d(deck.shells.material[deck.shells.plain], deck.beams.material)
    return used[used >= 0]


def _material(deck: Deck, units: Units, index: int, entry: MaterialSettings | None) -> Material:
    material_id, young = int(deck.materials.ids[index]), float(deck.materials.young[index])
    metal = metal_with(young / units.mpa)
    *normal, shear = deck.materials.stress_limits[index].tolist()
    stated = min(filter(None, normal), default=0.0)
    if entry is not None:
        yield_stress = _named_stress(entry, material_id, metal, young, units)
        own = {key: limit for key in LIMIT_KEYS if (limit := getattr(entry, key)) is not None}
        metal = GRADES[entry.grade].metal if entry.grade else metal
        return Material(material_id, metal, "study", entry.grade, yield_stress, own, np.inf, stated)
    shear = shear if _is_credible(shear * 3**0.5, young) else np.inf
    if _is_credible(stated, young):
        return Material(material_id, metal, "deck", None, stated, {}, shear, stated)
    grade = GRADES[(metal or STEEL).usual_grade]
    yield_stress = grade.yield_stress * units.mpa
    return Material(material_id, metal, "assumed", grade.name, yield_stress, {}, shear, stated)


def _named_stress(
    entry: MaterialSettings, material_id: int, metal: Metal | None, young: float, units: Units
) -> float:
    if entry.grade is None:
        assert entry.yield_stress is not None
        return entry.yield_stress
    grade = GRADES[entry.grade]
    if metal not in (None, grade.metal):
        raise InputError(
            f"material.grade: {grade.name} is {grade.metal.name}, but MAT1 {material_id} has "
            f"E = {young:g} {units.stress}, which is not. Correct the grade, the id or the units."
        )
    return grade.yield_stress * units.mpa


def _is_credible(yield_stress: float, young: float) -> bool:
    return YIELD_STRAINS[0] * young < yield_stress < YIELD_STRAINS[1] * young
