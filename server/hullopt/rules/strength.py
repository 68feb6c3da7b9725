"""The yield stress and stress limits of a material, from the deck and the study's tables.

docs/rules.md gives the order of precedence.
"""

import math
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
