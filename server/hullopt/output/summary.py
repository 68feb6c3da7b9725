"""What a check and a run both say of a design: its parameters, limits and values by shell."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bdf_tools.arrays import Floats, Ints
from bdf_tools.cards.materials import pick
from bdf_tools.geometry import beam_geometry
from hullopt.output.coverage import count_coverage
from hullopt.output.members import NamedMembers, member_fields
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.goal import Goal
from hullopt.problem.problem import Analysis, Problem
from hullopt.problem.quantities import Quantities
from hullopt.rules.usage import BUCKLING, LOCAL, YIELD
from hullopt.store.fields import ShellFields
from hullopt.store.result import LimitResult, ModelSummary, ParameterResult
from hullopt.study.study import Study
from hullopt.version import VERSION
from hullopt.wording import counted, number

_NEAR = 0.05  # of a limit's scale
_WORTH_NAMING = 0.001  # points of gap


def summarize(
    goal: Goal,
    analysis: Analysis,
    parameterization: Parameterization,
    property_ids: Ints,
    savings: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """Return the fields of a Summary, but for its solver, warnings and verdict."""
    problem, quantities, thickness = (
        goal.problem,
        goal.quantities(analysis),
        analysis.scantlings.thickness,
    )
    node = problem.study.deck.nodes.ids[problem.deflection_node(goal.start, analysis)]
    members = NamedMembers(problem, analysis)
    lists: dict[str, Any] = {"patches": {"elements"}, "parameters": {"__all__": {"elements"}}}
    return {
        "version": VERSION,
        "bars_in_deck": True,
        "feasible": goal.feasible(quantities),
        "parameters": _parameters(problem, parameterization, thickness, property_ids),
        "limits": limit_results(goal, quantities, savings or {}, analysis),
        "model": _model(problem, node),
        "bill": members.bill() if members.beyond_thickness else [],
        "coverage": count_coverage(problem, analysis),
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
    warnings += _outfit_note(problem.study)
    if not problem.space.least_mass:
        warnings.append("The parameters have no mass. Give their MAT1 a density.")
    return warnings


def _outfit_note(study: Study) -> list[str]:
    """The steel is less than the mass that a pre-processor shows, which needs saying."""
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


def shell_fields(
    problem: Problem,
    parameterization: Parameterization,
    states: Sequence[tuple[Ints, Analysis]],
) -> ShellFields:
    """Each state is the shells' property ids, and a design."""
    deck, checks = problem.study.deck, problem.checks
    usages = [analysis.usage for _, analysis in states]
    subcases = np.array([subcase.id for subcase in deck.subcases])
    panel, panel_size = checks.panels(states[-1][1].scantlings)
    value, check, case = (
        np.array([getattr(usage, name) for usage in usages]) for name in ("value", "check", "case")
    )
    shells, beams, last = slice(len(panel)), slice(len(panel), None), states[-1][1]
    coverage = checks.coverage(last.scantlings, last.stress, last.beam_forces)
    return ShellFields(
        xyz=deck.nodes.xyz,
        nodes=deck.shells.nodes,
        element_ids=deck.shells.ids,
        mass_per_thickness=problem.space.shell_weights.mass,
        counted=checks.counted,
        patch=problem.space.patch_of_shell + 1,
        parameter=problem.space.parameter_of_shell(parameterization),
        panel=panel,
        panel_size=panel_size,
        yield_checks=np.array(checks.names[YIELD], str),
        buckling_checks=np.array(checks.names[BUCKLING], str),
        property_ids=np.array([property_ids for property_ids, _ in states]),
        thickness=np.array([analysis.scantlings.thickness for _, analysis in states]),
        yield_usage=np.array([usage.yield_usage for usage in usages]),
        yield_check=check[:, YIELD, shells],
        yield_subcase=subcases[case[:, YIELD, shells]],
        buckling_usage=np.array([usage.buckling_usage for usage in usages]),
        buckling_check=check[:, BUCKLING, shells],
        buckling_subcase=subcases[case[:, BUCKLING, shells]],
        local_checks=np.array(checks.names[LOCAL], str),
        local_usage=value[:, LOCAL, shells],
        local_check=check[:, LOCAL, shells],
        local_subcase=subcases[case[:, LOCAL, shells]],
        gap_reasons=np.array(coverage.reasons, str),
        gaps=coverage.gaps,
        beam_ids=deck.beams.ids,
        beam_nodes=deck.beams.nodes,
        beam_property_ids=deck.beams.property_ids,
        beam_counted=checks.counted_members[beams],
        beam_usage=value[..., beams],
        beam_check=check[..., beams],
        beam_subcase=subcases[case[..., beams]],
        **member_fields(problem, [analysis for _, analysis in states]),
        **_mode_fields([analysis for _, analysis in states], subcases),
    )


def _mode_fields(states: Sequence[Analysis], subcases: Ints) -> dict[str, Any]:
    """Of the buckling factors that were found, the first is one that the study limits."""
    key = next(iter(states[0].modes), "")
    modes = [state.modes[key] for state in states if key]
    if not modes or any(mode.shape is None for mode in modes):
        return {}
    return {
        "mode_quantity": np.array(key),
        "mode_shape": np.array([mode.shape for mode in modes], np.float32),
        "mode_factor": np.array([mode.value for mode in modes]),
        "mode_subcase": subcases[[mode.values.argmin() for mode in modes]],
    }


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
    """Hold a design against each bound. `savings` are gained by easing each alone."""
    results = []
    for limit, bound in goal.bounded.items():
        if (value := getattr(quantities, limit.quantity)) is None:
            continue
        excess, saving = limit.excess(value), savings.get(limit.key)
        if saving is not None and goal.points(saving / goal.in_own_unit(1)) <= _WORTH_NAMING:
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
