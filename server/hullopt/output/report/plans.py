"""The plans of a stored result."""

from typing import Any

import numpy as np

from hullopt.output.plans.drawing import draw_plans
from hullopt.output.plans.model import Drawing, Names, PlannedHull
from hullopt.store.fields import ShellFields
from hullopt.store.result import Summary
from hullopt.study.units import parse_units

_ASSUMED = " (assumed)"


def plans_of(summary: Summary, fields: ShellFields) -> Drawing:
    """Draw the last state, with its changes from the first."""
    model = summary.model
    shell_ids, own = np.unique(fields.property_ids[0], return_inverse=True)
    parts = [parameter.parent or parameter.name for parameter in summary.parameters]
    part = np.where(fields.parameter >= 0, fields.parameter, len(parts) + own)
    parts += [model.property_names.get(pid, "") for pid in shell_ids.tolist()]
    hull = PlannedHull(
        name=model.deck,
        units=parse_units(model.units),
        vertical="xyz".index(model.vertical),
        xyz=fields.xyz,
        nodes=fields.nodes,
        patch=fields.patch,
        thickness=fields.thickness[-1],
        start_thickness=fields.thickness[0],
        mass=fields.mass_per_thickness * fields.thickness[-1],
        part=Names.of(parts, part),
        **_grades(fields),
        **_members(fields),
    )
    return draw_plans(hull)


def _grades(fields: ShellFields) -> dict[str, Any]:
    """The fields of release 0.1 have neither grades nor beams."""
    if fields.grade is None:
        return {}
    names = fields.grade_names.tolist()
    steel = Names.of([name.removesuffix(_ASSUMED) for name in names]).index[fields.grade]
    marked = [name.replace(_ASSUMED, "?") for name in names]
    return {"grade": Names.of(marked, fields.grade[-1]), "regraded": steel[0] != steel[-1]}


def _members(fields: ShellFields) -> dict[str, Any]:
    if fields.beam_profile is None:
        return {}
    # The deck's own section may come back under the name that a catalogue gives it.
    start, best = fields.profile_areas[fields.beam_profile[[0, -1]]]
    return {
        "beam_nodes": fields.beam_nodes,
        "beam_profile": Names.of(fields.profile_names, fields.beam_profile[-1]),
        "beam_changed": ~np.isclose(best, start, rtol=1e-5, atol=0),
        "bar_ends": fields.bar_ends,
        "bar_profile": Names.of(fields.profile_names, fields.bar_profile),
    }
