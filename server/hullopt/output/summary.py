"""The summary of a design, for a check or a run: parameters, limits, coverage, bill, warnings."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.cards.materials import pick
from bdf_tools.geometry import beam_geometry
from hullopt.output.members import NamedMembers
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.goal import Goal
from hullopt.problem.problem import Analysis, Problem
from hullopt.problem.quantities import Quantities
from hullopt.store.result import (
    AssumptionEntry,
    CheckedMembers,
    Coverage,
    Gap,
    LimitResult,
    MemberCount,
    ModelSummary,
    ParameterResult,
)
from hullopt.study.study import Study
from hullopt.version import VERSION
from hullopt.wording import counted, number

_NEAR = 0.05  # of a limit's scale
_NEGLIGIBLE = 0.001  # a saving, in points of gap
_EXAMPLES = 5


def summarize(
    goal: Goal,
    analysis: Analysis,
    parameterization: Parameterization,
    property_ids: Ints,
    savings: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """Return the fields of a Summary, except its solver, warnings and verdict."""
    problem, thickness = goal.problem, analysis.scantlings.thickness
    quantities = goal.quantities(analysis)
    node = problem.study.deck.nodes.ids[problem.deflection_node(goal.start, analysis)]
    lists: dict[str, Any] = {"patches": {"elements"}, "parameters": {"__all__": {"elements"}}}
    return {
        "version": VERSION,
        "feasible": goal.feasible(quantities),
        "parameters": _parameters(problem, parameterization, thickness, property_ids),
        "limits": limit_results(goal, quantities, savings or {}, analysis),
        "model": _model(problem, node),
        "bill": NamedMembers(problem, analysis).bill(),
        "coverage": _coverage(problem, analysis),
        "objective": problem.study.settings.search.objective,
        "prices": problem.cost_model.description if problem.has_prices else None,
        "rules": problem.checks.description,
        "settings": problem.study.settings.model_dump(
            mode="json", by_alias=True, exclude_none=True, exclude=lists
        ),
    }


def study_warnings(problem: Problem) -> list[str]:
    warnings = [
        f"{omission.count} {omission.card} ({omission.place}): {omission.reason}"
        for omission in problem.study.deck.unchecked
    ]
    warnings += [*problem.checks.warnings, *problem.space.rows.warnings]
    warnings += [*_unchecked_profiles(problem), *_outfit_note(problem.study)]
    if not problem.space.least_mass:
        warnings.append("The parameters have no mass. Give their MAT1 a density.")
    return warnings


def _unchecked_profiles(problem: Problem) -> Iterator[str]:
    rows, (general, *_) = problem.space.rows, problem.checks.scopes
    unchecked = [s.holds_shell for s in problem.checks.scopes if not s.buckling.stiffeners]
    is_off = {
        "yield.beams": not general.criteria.yield_.beams,
        "buckling.pillars": (rows.role < 0) & (not general.buckling.pillars),
        "buckling.stiffeners": rows.plating @ np.any(unchecked, axis=0) > 0
        if rows and unchecked
        else False,
    }
    for index, group in enumerate(rows.groups):
        if keys := " and ".join(
            key for key, off in is_off.items() if (off & (rows.group == index)).any()
        ):
            yield f'Stiffeners "{group.name}" are sized without {keys}. Turn those checks on.'


def _outfit_note(study: Study) -> list[str]:
    """Warn where a density includes outfit, so that the steel is less than the model's mass."""
    deck, materials = study.deck, study.deck.materials
    if materials.outfit is None:
        return []
    volume = np.r_[
        deck.shells.area * deck.shells.thickness, beam_geometry(deck)[0] * deck.beams.area
    ]
    material = np.r_[deck.shells.material, deck.beams.material]
    mass = volume * pick(materials.outfit, material)
    if not (used := np.unique(material[mass > 0])).size:
        return []
    most = (1 + materials.outfit[used] / materials.density[used]).max()
    return [
        f"MAT1 {', '.join(map(str, materials.ids[used]))}: the density is up to {most:.3g} times "
        f"that of the metal. The excess, {number(mass.sum())} {study.units.mass}, is taken as "
        "outfit: it stays whatever the sizes, and does not count as steel."
    ]


def bar_warnings(problem: Problem, analysis: Analysis) -> list[str]:
    idle = analysis.bars.shell[~analysis.bars.credited]
    if not len(idle):
        return []
    return [
        f"No panel takes credit for {counted(len(idle), 'bar')}, such as the one on element "
        f"{problem.study.deck.shells.ids[idle[0]]}. A bar must cross the flat, rectangular panel "
        "that it is tied to, parallel to a side, and be as strong as the plating."
    ]


def _coverage(problem: Problem, analysis: Analysis) -> Coverage:
    """Count the members that got each check, lack one, or rest on a modelling assumption."""
    families, deck = problem.checks.families, problem.study.deck
    found = problem.checks.coverage(analysis.scantlings, analysis.stress, analysis.beam_forces)
    ids, n_shells = np.append(deck.shells.ids, deck.beams.ids), len(deck.shells.ids)

    def count(members: Ints) -> dict[str, Any]:
        shells, examples = np.count_nonzero(members < n_shells), ids[members[:_EXAMPLES]].tolist()
        return {"shells": shells, "beams": len(members) - shells, "examples": examples}

    checks = []
    for title, check in found.checks.items():
        members = np.flatnonzero(check.members)
        checks.append(
            CheckedMembers(
                **count(members[np.argsort(-check.usage[members], kind="stable")]),
                check=title,
                family=families[check.family],
                failing=np.count_nonzero(check.usage > 1),
                worst_usage=check.usage.max(),
            )
        )
    gaps = []
    for index, reason in enumerate(found.reasons):
        family, members = np.nonzero(found.gaps == index)
        gaps.append(Gap(**count(members), family=families[family[0]], reason=reason))
    return Coverage(
        checks=checks,
        gaps=gaps,
        unchecked=MemberCount(**count(np.flatnonzero(found.has_none))),
        doubts=[
            AssumptionEntry(
                **count(np.append(each.shells, n_shells + each.beams)), reason=each.reason
            )
            for each in problem.checks.structure.assumptions
        ],
    )


def _parameters(
    problem: Problem, parameterization: Parameterization, thickness: Floats, property_ids: Ints
) -> list[ParameterResult]:
    owner = problem.space.parameter_of_shell(parameterization)
    results = []
    for index, name in enumerate(parameterization.names):
        own = owner == index
        root = problem.study.settings.parameters[parameterization.roots[index]]
        results.append(
            ParameterResult(
                name=name,
                parent=root.parent if name == root.name else root.name,
                thickness=None if np.ptp(thickness[own]) else thickness[own][0],
                properties=np.unique(property_ids[own]).tolist(),
                patches=np.count_nonzero(parameterization.of_patch == index),
                elements=np.count_nonzero(own),
                mass=problem.space.shell_weights.mass[own] @ thickness[own],
            )
        )
    return results


def limit_results(
    goal: Goal,
    quantities: Quantities,
    savings: Mapping[str, float],
    analysis: Analysis | None = None,
) -> list[LimitResult]:
    """Compare a design with each limit. `savings` come from relaxing one limit at a time."""
    results = []
    for limit, bound in goal.bounded.items():
        if (value := getattr(quantities, limit.quantity)) is None:
            continue
        excess, saving = limit.excess(value), savings.get(limit.key)
        if saving is not None and goal.points(saving / goal.in_own_unit(1)) <= _NEGLIGIBLE:
            saving = 0.0
        # A run that was cut short may still be far from a limit that would bind in the end.
        near = excess > -_NEAR * limit.scale(bound)
        results.append(
            LimitResult(
                name=limit.key,
                limit=bound,
                value=value,
                met=excess <= 0,
                binding=excess > 0 or (near and saving != 0),
                relaxed_to=None if saving is None else limit.eased(bound),
                estimated_saving=saving,
                where=limit.where(analysis) if analysis and excess > 0 else None,
            )
        )
    return results


def _model(problem: Problem, deflection_node: int) -> ModelSummary:
    study, deck = problem.study, problem.study.deck
    panel, _ = problem.checks.panels(deck.scantlings)
    return ModelSummary(
        deck=deck.path.name,
        units=study.units.name,
        length_unit=study.units.length,
        mass_unit=study.units.mass,
        stress_unit=study.units.stress,
        currency=problem.cost_model.table["currency"] if problem.has_prices else "",
        vertical=study.settings.vertical,
        shells=len(deck.shells.ids),
        beams=len(deck.beams.ids),
        patches=len(problem.space.parameters.of_patch),
        panels=len(np.unique(panel[panel >= 0])),
        subcases={subcase.id: subcase.label for subcase in deck.subcases},
        deflection_node=deflection_node,
        property_names=deck.property_names,
        unchecked=[f"{omission.count} {omission.card}" for omission in deck.unchecked],
    )
