"""The values by member of solved designs, gathered for fields.npz and the report."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bdf_tools.arrays import Ints
from hullopt.output.members import NamedMembers
from hullopt.problem.design.parameterization import Parameterization
from hullopt.problem.problem import Analysis, Problem
from hullopt.store.fields import MeshFields, padded
from hullopt.wording import QUANTITY_OF_LIMIT


def mesh_fields(
    problem: Problem, parameterization: Parameterization, states: Sequence[tuple[Ints, Analysis]]
) -> MeshFields:
    """Gather the fields of some states, each given by its shells' property ids and its analysis."""
    deck, checks = problem.study.deck, problem.checks
    property_ids, analyses = zip(*states, strict=True)
    last = analyses[-1]
    panel, panel_size = checks.panels(last.scantlings)
    coverage = checks.coverage(last.scantlings, last.stress, last.beam_forces)
    return MeshFields(
        xyz=deck.nodes.xyz,
        nodes=deck.shells.nodes,
        element_ids=deck.shells.ids,
        mass_per_thickness=problem.space.shell_weights.mass,
        counted=checks.counted,
        patch=problem.space.patch_of_shell + 1,
        parameter=problem.space.parameter_of_shell(parameterization),
        panel=panel,
        panel_size=panel_size,
        property_ids=np.array(property_ids),
        thickness=np.array([each.scantlings.thickness for each in analyses]),
        families=np.array(checks.families),
        check_names=padded(checks.names, ""),
        subcase_ids=padded([case.subcase_ids for case in checks.load_cases], 0, 2),
        usage=np.array([each.usage.value for each in analyses]),
        check=np.array([each.usage.check for each in analyses]),
        load_case=np.array([each.usage.case for each in analyses]),
        gaps=coverage.gaps,
        gap_reasons=np.array(coverage.reasons, str),
        beam_ids=deck.beams.ids,
        beam_nodes=deck.beams.nodes,
        beam_property_ids=deck.beams.property_ids,
        beam_counted=checks.counted_members[len(panel) :],
        **_member_fields(problem, analyses),
        **_mode_fields(problem, analyses),
    )


def _mode_fields(problem: Problem, analyses: Sequence[Analysis]) -> dict[str, Any]:
    """Return the fields of the modes whose shapes are known in every state."""
    modes = {
        QUANTITY_OF_LIMIT[key]: [each.modes[key] for each in analyses]
        for key in analyses[0].modes
        if all(key in each.modes and each.modes[key].shape is not None for each in analyses)
    }
    rows, subcases = modes.values(), problem.study.deck.subcases
    return {
        "mode_quantities": np.array([*modes], str),
        "mode_value": np.array([[mode.value for mode in row] for row in rows]),
        "mode_subcase": np.array([[subcases[m.values.argmin()].id for m in row] for row in rows]),
        "mode_shape": np.array([[mode.shape for mode in row] for row in rows], np.float32),
    }


def _member_fields(problem: Problem, analyses: Sequence[Analysis]) -> dict[str, Any]:
    """Return the fields of grades, profiles and bars."""
    states = [NamedMembers(problem, analysis) for analysis in analyses]
    last, bars = states[-1], states[-1].bars
    grade_names, grade = np.unique([state.grades for state in states], return_inverse=True)
    bar_areas = np.array([profile.area for profile in bars.profiles])[bars.profile]
    names = np.concatenate([*(state.sections for state in states), last.bar_sections])
    areas = np.concatenate([*(state.beams.area / state.count for state in states), bar_areas])
    profile_names, first, profile = np.unique(names, return_index=True, return_inverse=True)
    beam_profile, bar_profile = np.split(profile, [len(profile) - len(bars)])
    return {
        "grade_names": grade_names,
        "grade": grade.reshape(len(states), -1).astype(np.int32),
        "profile_names": profile_names,
        "profile_areas": areas[first],
        "beam_profile": beam_profile.reshape(len(states), len(last.profiled)).astype(np.int32),
        "beam_sized": last.profiled,
        "bar_ends": bars.ends,
        "bar_profile": bar_profile,
        "bar_shell": bars.shell,
        "bar_usage": bars.usage,
    }
