"""Hulls to draw, and measures of what was drawn."""

from dataclasses import replace

import numpy as np

from bdf_tools.geometry import shell_geometry
from hullopt.output.plans.model import Names, PlannedHull
from hullopt.structure.patches import cut_patches
from hullopt.study.units import parse_units


def hull_of(plating, patch=None, **changes):
    """`patch` takes the centroids. Patch n is 8 + n thick, and was 10."""
    xyz = np.array(list(plating.nodes)) @ plating.turn.T
    nodes = np.array([[*corners, 0][:4] for _, corners in plating.shells]) - 1
    area, centroid, _ = shell_geometry(xyz, nodes)
    patches = np.ones(len(area), int) if patch is None else patch(*centroid.T).astype(int)
    thickness = 8.0 + patches
    hull = PlannedHull(
        name="hull.bdf",
        units=parse_units("mm-N-t"),
        vertical=2,
        xyz=xyz,
        nodes=nodes,
        patch=patches,
        thickness=thickness,
        start_thickness=np.full(len(area), 10.0),
        mass=7.85e-9 * area * thickness,
        part=Names.of(["plating"], 0 * patches),
        beam_nodes=np.array([ends for _, *ends in plating.beams], int).reshape(-1, 2) - 1,
        beam_profile=Names.of([f"P{pid}" for pid, *_ in plating.beams]),
    )
    return replace(hull, **changes)


def hull_of_study(study):
    """The deck as it stands, with most of its plates made thinner or thicker at random."""
    deck, patch = study.deck, cut_patches(study) + 1
    shells, start = deck.shells, np.zeros(patch.max() + 1)
    start[patch] = shells.thickness
    step = np.random.default_rng(0).choice([0, -1, 2], len(start)) * study.units.mm
    thickness = np.where(patch > 0, (start + step)[patch], shells.thickness)
    ids, section = np.unique(deck.beams.property_ids, return_inverse=True)
    return PlannedHull(
        name=deck.path.name,
        units=study.units,
        vertical=study.settings.vertical_axis,
        xyz=deck.nodes.xyz,
        nodes=shells.nodes,
        patch=patch,
        thickness=thickness,
        start_thickness=shells.thickness,
        mass=shells.area * shells.density * thickness,
        part=Names.of([each.name for each in study.settings.parameters], study.parameter_of_shell),
        beam_nodes=deck.beams.nodes,
        beam_profile=Names.of([deck.property_names.get(pid, "") for pid in ids], section),
    )


def enclosed(points):
    return np.vdot(points, np.roll(points, -1)).imag / 2


def area_errors(drawing):
    """Return by how much of its area each patch is drawn too large."""
    hull = drawing.hull
    true = np.bincount(hull.patch, shell_geometry(hull.xyz, hull.nodes)[0])
    drawn = np.zeros(len(true))
    for plan in drawing.plans:
        for plate in plan.plates:
            drawn[plate.patch] += sum(map(enclosed, plate.loops))
    return drawn[true > 0] / true[true > 0] - 1


def dxf_volume(document):
    """Return the area of each plate's polyline times the thickness in its layer's name, in mm."""
    return sum(
        enclosed(np.array(line.get_points("xy")) @ [1, 1j]) * float(line.dxf.layer[6:-2])
        for line in document.modelspace().query("LWPOLYLINE")
        if line.dxf.layer.startswith("PLATE_")
    )
