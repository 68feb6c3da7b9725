"""Draw the plans of a stored design."""

import colorsys
from collections import Counter, defaultdict

import numpy as np

from hullopt.output.plans.labels import place_labels
from hullopt.output.plans.members import find_lines
from hullopt.output.plans.model import (
    Drawing,
    DrawnPlate,
    MemberLine,
    Names,
    Plan,
    PlannedHull,
    View,
)
from hullopt.output.plans.plates import find_plates, plate_kinds
from hullopt.output.plans.sheets import find_axes, find_sheets
from hullopt.output.plans.surface import find_surface
from hullopt.output.plans.views import lay_out
from hullopt.store.fields import MeshFields
from hullopt.store.result import Summary
from hullopt.study.units import parse_units

_ASSUMED = " (assumed)"
MANY_PROFILES = 30  # of more than these in a plan, only those with a tag on it are named


def plans_of(summary: Summary, fields: MeshFields) -> Drawing:
    """Draw the last state, with its changes from the first."""
    model = summary.model
    shell_ids, own = np.unique(fields.property_ids[0], return_inverse=True)
    parts = [parameter.parent or parameter.name for parameter in summary.parameters]
    part = np.where(fields.parameter >= 0, fields.parameter, len(parts) + own)
    parts += [model.property_names.get(pid, "") for pid in shell_ids.tolist()]
    grades = fields.grade_names.tolist()
    steel = Names.of([name.removesuffix(_ASSUMED) for name in grades]).index[fields.grade]
    # The deck's own section may come back under the name that a catalogue gives it.
    start_area, area = fields.profile_areas[fields.beam_profile[[0, -1]]]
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
        grade=Names.of([name.replace(_ASSUMED, "?") for name in grades], fields.grade[-1]),
        regraded=steel[0] != steel[-1],
        beam_nodes=fields.beam_nodes,
        beam_profile=Names.of(fields.profile_names, fields.beam_profile[-1]),
        beam_changed=~np.isclose(area, start_area, rtol=1e-5, atol=0),
        bar_ends=fields.bar_ends,
        bar_profile=Names.of(fields.profile_names, fields.bar_profile),
    )
    return draw_plans(hull)


def draw_plans(hull: PlannedHull) -> Drawing:
    """Return plans in which every shell lies once, at its true size."""
    surface, kind = find_surface(hull.xyz, hull.nodes), plate_kinds(hull)
    axes = find_axes(surface, hull.vertical)
    sheets = find_sheets(surface, kind, axes)
    layout = lay_out(hull, surface, sheets, axes)
    vertex = surface.vertices(sheets.joined)
    plates = find_plates(hull, surface, layout, sheets.joined, kind, vertex)
    lines, profiles = find_lines(hull, surface, layout, sheets.joined, vertex)
    contents = zip(layout.views, plates, lines, strict=True)
    plans = [_plan(view, own, drawn, profiles) for view, own, drawn in contents if own]
    return Drawing(hull, plans, _colours(plans))


def _plan(
    view: View, plates: list[DrawnPlate], lines: list[MemberLine], profiles: dict[str, str]
) -> Plan:
    points = np.concatenate([plate.loops[0] for plate in plates])
    low = complex(points.real.min(), points.imag.min())
    high = complex(points.real.max(), points.imag.max())
    grade = Counter(plate.grade for plate in plates).most_common(1)[0][0]
    height, labels = place_labels(plates, lines, low, high, grade)
    masses: dict[str, float] = defaultdict(float)
    for plate in plates:
        masses[plate.part] += plate.mass
    parts = sorted(filter(None, masses), key=lambda part: -masses[part])
    tags = {line.tag for line in lines}
    if len(tags) > MANY_PROFILES:
        tags &= {label.text for label in labels}
    in_order = sorted(filter(None, tags), key=lambda tag: (tag[0] == "B", int(tag[1:])))
    used = {tag: profiles[tag] for tag in in_order}
    return Plan(view, low, high, plates, lines, labels, height, parts, grade, used)


def _colours(plans: list[Plan]) -> dict[str, tuple[int, int, int]]:
    """Return a tint for each thickness, from blue to red. Neighbours differ in shade too."""
    gauges = sorted({plate.gauge for plan in plans for plate in plan.plates}, key=float)
    hues, colours = np.linspace(0.66, 0, len(gauges)), {}
    for index, gauge in enumerate(gauges):
        red, green, blue = colorsys.hls_to_rgb(hues[index], 0.76 if index % 2 else 0.88, 0.7)
        colours[gauge] = round(255 * red), round(255 * green), round(255 * blue)
    return colours
