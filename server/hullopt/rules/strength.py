"""The yield stress and the stress limits of a material, once the study's tables have their say.

docs/rules.md gives the order of precedence.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bdf_tools.arrays import Floats, Ints, significant
from bdf_tools.scantlings import Scantlings
from hullopt.study.grades import ALUMINIUM, GRADES, LIMIT_KEYS, STEEL, stress_limits
from hullopt.study.materials import Limit, Material, materials_in_use
from hullopt.study.settings import ParameterSettings, Settings
from hullopt.study.study import Study

AT_YIELD = {"normal": 1.0, "shear": 3**-0.5, "von_mises": 1.0}  # over the yield stress
_SOURCES = {"study": "[[material]]", "deck": "ST on the MAT1", "assumed": "assumed"}
_ROUNDING = 1.01  # stresses within this ratio are taken as the same
_REMEDY = "Give the grade or the yield_stress in a [[material]] table."
_MOST_IDS = 8  # in one warning


class Strength(NamedTuple):
    """Of each member, in the deck's units. A limit that is left out is infinite."""

    yield_stress: Floats
    normal: Floats
    shear: Floats
    von_mises: Floats


@dataclass(frozen=True)
class Strengths:
    study: Study

    def of(self, material: Ints, parameter: Ints | int = -1) -> Strength:
        """Return the strength of members, by position of their material and parameter (-1: none).

        A member without a MAT1 is infinitely strong.
        """
        n_materials = len(self.study.materials) + 1
        pairs, pair = np.unique((parameter + 1) * n_materials + material + 1, return_inverse=True)
        rows = np.full((len(pairs), len(Strength._fields)), np.inf)
        for row, owner, index in zip(rows, *np.divmod(pairs, n_materials), strict=True):
            if index:
                values = self.table(index - 1, owner - 1).values()
                row[:] = [np.inf if value == "none" else value for value in values]
        return Strength(*rows.T[:, pair])

    def graded(self, shells: Strength, scantlings: Scantlings) -> Strength:
        """Give each shell that has a grade the strength of a [[material]] of that grade."""
        if scantlings.grade is None:
            return shells
        rows = np.full((len(scantlings.grades) + 1, len(Strength._fields)), np.inf)
        for row, grade in zip(rows, scantlings.grades, strict=False):
            metal = GRADES[grade.name].metal
            material = Material(0, metal, "study", grade.name, grade.yield_stress, {}, np.inf, 0)
            row[:] = [np.inf if v == "none" else v for v in self._table(material, -1).values()]
        return Strength(*np.where(scantlings.grade >= 0, rows.T[:, scantlings.grade], shells))

    def table(self, index: int, parameter: int = -1) -> dict[str, Limit]:
        """Return the yield stress and the three limits of one material within one parameter."""
        return self._table(self.study.materials[index], parameter)

    def _table(self, material: Material, parameter: int) -> dict[str, Limit]:
        settings = self.study.settings
        own = typed_strengths(settings.parameters[parameter]) if parameter >= 0 else {}
        common, highest_yield = typed_strengths(settings), self._highest_yield(material)
        yield_stress = own.get("yield_stress", material.yield_stress)
        limits = self.limits_at(material, yield_stress)
        for key in limits.keys() & common.keys():
            highest = min(highest_yield * AT_YIELD[key], _deck_limit(material, key))
            if material.source == "study":
                highest = limits[key]
            limits[key] = "none" if common[key] == "none" else min(common[key], highest)
        values = {"yield_stress": yield_stress} | limits | material.own_limits | own
        return {key: v if v == "none" else significant(v, 9) for key, v in values.items()}

    @cached_property
    def description(self) -> dict[str, dict[str, Any]]:
        """For each material in use: what it is taken for, and its strength outside parameters."""
        return {
            f"MAT1 {self.study.materials[index].id}": self._origin(index) | self.table(index)
            for index in materials_in_use(self.study.deck).tolist()
        }

    def _highest_yield(self, material: Material) -> float:
        """Return the yield stress beyond which the study's tables were meant for another metal."""
        beside_steel = material.metal is ALUMINIUM and STEEL in (m.metal for m in self.in_use)
        return material.yield_stress if material.source != "assumed" or beside_steel else math.inf

    def limits_at(self, material: Material, yield_stress: float) -> dict[str, Any]:
        """Return the limits that follow from a yield stress, which can lower but not raise them."""
        mpa = self.study.units.mpa
        limits = stress_limits(material.metal, min(yield_stress, material.yield_stress) / mpa)
        return {key: min(limits[key] * mpa, _deck_limit(material, key)) for key in limits}

    def _origin(self, index: int) -> dict[str, Any]:
        material = self.study.materials[index]
        source = _SOURCES[material.source]
        return {"metal": material.kind, "grade": material.grade, "source": source}

    @cached_property
    def in_use(self) -> list[Material]:
        return [self.study.materials[index] for index in materials_in_use(self.study.deck)]


def typed_strengths(settings: Settings | ParameterSettings) -> dict[str, Any]:
    """Return the strengths that the [buckling] and [yield] tables give."""
    values: dict[str, Any] = {}
    if isinstance(settings, ParameterSettings) and settings.buckling:
        values["yield_stress"] = settings.buckling.yield_stress
    values |= {key: settings.yield_ and getattr(settings.yield_, key) for key in LIMIT_KEYS}
    return {key: value for key, value in values.items() if value is not None}


def _deck_limit(material: Material, key: str) -> float:
    return material.shear_limit if key == "shear" else math.inf


@dataclass(frozen=True)
class _Use:
    """A material within one parameter, or outside all."""

    material: Material
    own: dict[str, Any]  # what the parameter's tables give
    typed: dict[str, Any]  # those, and what the study's tables give
    in_force: dict[str, Any]  # the strengths that some check uses


def strength_warnings(strengths: Strengths) -> list[str]:
    """Return each warning once, with the materials that it concerns."""
    study = strengths.study
    shells = np.column_stack([study.deck.shells.material, study.parameter_of_shell])
    beams = [(index, -1) for index in np.unique(study.deck.beams.material) if index >= 0]
    ids: dict[str, set[int]] = defaultdict(set)
    places = [*np.unique(shells[study.deck.shells.plain], axis=0)]
    places += [place for place in beams if place[0] not in shells[:, 0]]
    for index, parameter in places:
        if (use := _use(strengths, index, parameter)).in_force:
            for warning in (*_of_origin(strengths, use), *_of_limits(strengths, use)):
                ids[warning].add(use.material.id)
    return [f"MAT1 {_listed(sorted(own))}: {warning}" for warning, own in ids.items()]


def _use(strengths: Strengths, index: int, parameter: int) -> _Use:
    settings = strengths.study.settings
    own, rule = {}, settings.buckling.rule
    if parameter >= 0:
        tables = settings.parameters[parameter]
        own, rule = typed_strengths(tables), (tables.buckling and tables.buckling.rule) or rule
    table = strengths.table(index, parameter) | ({"yield_stress": "none"} if rule == "none" else {})
    in_force = {key: value for key, value in table.items() if value != "none"}
    return _Use(strengths.study.materials[index], own, typed_strengths(settings) | own, in_force)


def _of_origin(strengths: Strengths, use: _Use) -> Iterator[str]:
    material, units, several = use.material, strengths.study.units, len(strengths.in_use) > 1
    usual = GRADES[(material.metal or STEEL).usual_grade]
    relied_on = "yield_stress" not in use.typed and bool(use.in_force.keys() - use.typed.keys())
    if material.source == "study":
        if 0 < _ROUNDING * material.deck_stress < material.yield_stress:
            yield (
                f"[[material]] gives a yield stress of {material.yield_stress:g} {units.stress}, "
                f"above the {material.deck_stress:g} on the card. Correct one of them."
            )
    elif material.source == "deck":
        if relied_on and material.yield_stress > _ROUNDING * usual.yield_stress * units.mpa:
            yield (
                f"ST = {material.yield_stress:g} {units.stress} is taken as the yield stress, but "
                f"may be a tensile strength. {_REMEDY}"
            )
    elif relied_on and (several or material.metal is not STEEL or material.deck_stress):
        given = f"ST = {material.deck_stress:g} can be no yield stress"
        yield (
            f"{given if material.deck_stress else 'no strength is given'}. It is {material.kind}, "
            f"and is checked as {usual.name} ({usual.yield_stress:g} MPa). {_REMEDY}"
        )
    elif several and not use.own:
        yield f"the deck has several materials, and the study one set of limits. {_REMEDY}"


def _of_limits(strengths: Strengths, use: _Use) -> Iterator[str]:
    """Warn of the limits that the study's tables give."""
    material, in_force = use.material, use.in_force
    note = "assumed " if material.source == "assumed" and "yield_stress" not in use.own else ""
    is_free = material.source == "assumed" and material.metal is not ALUMINIUM
    yield_stress = in_force.get("yield_stress", material.yield_stress)
    yield_stress = yield_stress if is_free else min(yield_stress, material.yield_stress)
    strength = f"the {note}yield stress of {yield_stress:g} {strengths.study.units.stress}"
    # A material that the study names is meant to overrule the study's own tables.
    keys = [
        key for key in in_force if key in (use.own if material.source == "study" else use.typed)
    ]
    if held := [key for key in keys if _ROUNDING * in_force[key] < use.typed[key]]:
        yield f"the study's limits ({', '.join(held)}) are lowered to {strength}. {_REMEDY}"
    elif above := [k for k in keys if in_force[k] > _ROUNDING * yield_stress * AT_YIELD.get(k, 1)]:
        yield f"the study's limits ({', '.join(above)}) are above {strength}. {_REMEDY}"
    elif material.source == "deck" and not use.own:
        suited = strengths.limits_at(material, yield_stress)
        generous = any(in_force[key] > _ROUNDING * suited.get(key, math.inf) for key in keys)
        if generous and any(m.yield_stress > _ROUNDING * yield_stress for m in strengths.in_use):
            yield f"it is weaker than other materials, but has the same [yield]. {_REMEDY}"


def _listed(ids: list[int]) -> str:
    more = f" and {len(ids) - _MOST_IDS} more" if ids[_MOST_IDS:] else ""
    return ", ".join(map(str, ids[:_MOST_IDS])) + more
