"""Warnings of a strength that is only assumed, or on which the study and the deck disagree."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hullopt.rules.strength import AT_YIELD, Strengths, typed_strengths
from hullopt.study.grades import ALUMINIUM, GRADES, STEEL
from hullopt.study.materials import Material

_ROUNDING = 1.01  # stresses within this ratio are taken as the same
_REMEDY = "Give the grade or the yield_stress in a [[material]] table."
_MOST_IDS = 8  # in one warning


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
