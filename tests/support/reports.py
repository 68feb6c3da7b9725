"""A box girder with made-up results, for tests of the report that need no solver."""

from dataclasses import replace

import numpy as np

from bdf_tools.geometry import shell_geometry
from hullopt.store.fields import SHELLS_ONLY, MeshFields
from hullopt.store.result import CheckResult, Result

CELL = 700.0
DENSITY = 7.85e-9
DECK_SPACING = 4  # cells
NAMES = ["bottom", "decks.1", "decks.2"]


def box_girder(length=24, breadth=8, decks=3):
    """Return the nodes and quadrilaterals of level decks between two sides, sized in cells."""
    height = (decks - 1) * DECK_SPACING
    grid = np.arange((length + 1) * (breadth + 1) * (height + 1))
    grid = grid.reshape(length + 1, breadth + 1, height + 1)
    sheets = [grid[:, :, z] for z in range(0, height + 1, DECK_SPACING)] + [grid[:, 0], grid[:, -1]]
    corners = [np.stack([s[:-1, :-1], s[1:, :-1], s[1:, 1:], s[:-1, 1:]], axis=-1) for s in sheets]
    used, nodes = np.unique(np.concatenate([c.ravel() for c in corners]), return_inverse=True)
    return CELL * np.column_stack(np.unravel_index(used, grid.shape)), nodes.reshape(-1, 4)


def made_up_fields(states=2, **size):
    """The decks are sized, in patches of 16 by 4 cells; the sides are not."""
    xyz, nodes = box_girder(**size)
    area, centroid, axes = shell_geometry(xyz, nodes)
    count = len(nodes)
    sized = np.abs(axes[:, 2, 2]) > 0.5

    def blocks(*cells):
        keys = np.column_stack([centroid // (CELL * np.array(cells)), sized])
        return np.unique(keys @ [1, 1e3, 1e6, -1e9], return_inverse=True)[1]

    patch = np.where(sized, blocks(16, 4, 1) + 1, 0)
    parameter = np.select([~sized, centroid[:, 2] == 0], [-1, 0], 1 + patch % 2)
    thickness = np.array([[12.0, 8, 8, 10], [14, 5, 7.5, 10]])[-states:, parameter]
    wave = np.sin(np.pi * centroid[:, 0] / xyz[:, 0].max())
    usage = wave * np.random.default_rng(0).uniform(0.7, 1, count) / thickness

    def by_state(values):
        return np.broadcast_to(values, (states, count)).copy()

    return MeshFields(
        xyz=xyz,
        nodes=nodes,
        element_ids=np.arange(count) + 1001,
        mass_per_thickness=area * DENSITY,
        counted=np.ones(count, bool),
        patch=patch,
        parameter=parameter,
        panel=blocks(4, 1, 1),
        panel_size=np.tile([4 * CELL, CELL], (count, 1)),
        property_ids=by_state(parameter + 11),
        thickness=thickness,
        grade_names=np.array(["A"]),
        grade=by_state(0),
        families=np.array(["yield", "buckling"]),
        check_names=np.array([["normal", "von Mises"], ["longitudinal", "shear"]]),
        subcase_ids=np.array([[10, 0], [20, 0]]),
        usage=np.stack([6.2 * usage, 7 * usage], axis=1),
        check=np.stack([by_state(1), by_state(0)], axis=1),
        load_case=np.stack([by_state(0), by_state(1)], axis=1),
        gaps=np.full((2, count), -1),
        gap_reasons=np.zeros(0, str),
        **SHELLS_ONLY,
    )


def with_fatigue(fields):
    """Add a family that hullopt does not know, on a pair of subcases. It fails in patch 1."""
    usage = np.broadcast_to(np.where(fields.patch == 1, 3.0, 0.5), fields.thickness.shape)[:, None]
    return replace(
        fields,
        families=np.append(fields.families, "fatigue"),
        check_names=np.r_[fields.check_names, [["stress range", ""]]],
        subcase_ids=np.r_[fields.subcase_ids, [[10, 20]]],
        usage=np.hstack([fields.usage, usage]),
        check=np.hstack([fields.check, np.full(usage.shape, 0)]),
        load_case=np.hstack([fields.load_case, np.full(usage.shape, 2)]),
        gaps=np.r_[fields.gaps, fields.gaps[:1]],
    )


def _quantities(fields, state):
    return {
        "mass": float(fields.mass_per_thickness @ fields.thickness[state]) + 5,
        "gap_percent": 21.5 if state else 1450.0,
        "yielded": int((fields.usage[state, 0] > 1).sum()),
        "buckled": int((fields.usage[state, 1] > 1).sum()),
        "deflection": 138.25 if state else 151.0,
        "vcg": 2600.0,
    }


def _summary(fields):
    best = _quantities(fields, -1)
    parameters = []
    for position, name in enumerate(NAMES):
        own = fields.parameter == position
        parameters.append(
            {
                "name": name,
                "parent": "decks" if position else None,
                "thickness": fields.thickness[-1, own][0],
                "properties": [position + 11],
                "patches": len(set(fields.patch[own])),
                "elements": own.sum(),
                "mass": fields.mass_per_thickness[own] @ fields.thickness[-1, own],
            }
        )
    buckled = {"name": "buckled", "limit": 2 * best["buckled"], "value": best["buckled"]}
    deflection = {"name": "deflection", "limit": 140, "value": best["deflection"]}
    return {
        "version": "0.1.0",
        "feasible": True,
        "parameters": parameters,
        "limits": [
            {**buckled, "met": True, "binding": False},
            {
                **deflection,
                "met": True,
                "binding": True,
                "relaxed_to": 154,
                "estimated_saving": 1.2,
            },
        ],
        "model": {
            "deck": "box.bdf",
            "units": "mm-N-t",
            "length_unit": "mm",
            "mass_unit": "t",
            "stress_unit": "MPa",
            "vertical": "z",
            "shells": len(fields.nodes),
            "beams": 0,
            "patches": fields.patch.max(),
            "panels": fields.panel.max() + 1,
            "subcases": {10: "hogging", 20: "sagging"},
            "property_names": {10: "SIDES", 11: "BOTTOM"},
            "deflection_node": 17,
            "unchecked": [],
        },
        "solver": "builtin",
        "rules": {"yield": {"von_mises": 307.0}, "buckling": {"rule": "dnv-sec13"}},
        "settings": {"deck": "box.bdf", "parameter": [{"name": "decks", "thicknesses": [5, 7.5]}]},
        "warnings": [],
    }


def made_up_check(fields, **changes):
    return CheckResult.model_validate(_summary(fields) | _quantities(fields, -1) | changes)


def made_up_result(fields, solves=12, points=40, **changes):
    initial, best = _quantities(fields, 0), _quantities(fields, -1)
    random = np.random.default_rng(0)

    def other():
        scale = random.uniform(1, 1.5, len(best))
        return {
            name: type(value)(value * s)
            for (name, value), s in zip(best.items(), scale, strict=True)
        }

    designs = [initial, *(other() for _ in range(solves - 2)), best][-solves:]
    content = {
        "solves": solves,
        "failed_solves": 0,
        "reused_solves": 0,
        "strategy": "auto",
        "seed": 0,
        "stop_reason": "no further gain",
        "initial": initial,
        "initial_feasible": False,
        "best": best,
        "ancestry": {"bottom": None, "decks": None, "decks.1": "decks", "decks.2": "decks"},
        "history": [
            {**design, "solve": n, "phase": "sizing", "parameters": 3, "feasible": n % 3 == 0}
            for n, design in enumerate(designs, 1)
        ],
        "refinements": [{"after_solve": solves // 2, "parameters": 3}],
        "front": [
            {**other(), "point": n, "solved": n % 10 == 0, "feasible": n % 3 == 0}
            for n in range(points)
        ],
        "trust": {
            "solves": solves,
            "rank": 4,
            "singular_values": {"xx": [1, 0.1, 0.02, 0.001, 0], "xy": [1, 0.3, 0.05, 0.01, 1e-3]},
            "errors": {
                name: list(random.normal(size=solves)) for name in ("buckled", "deflection")
            },
        },
        "budget_estimates": [
            {"parameters": count, "estimated_mass": best["mass"] * (0.9 + 0.3 / count)}
            for count in (2, 3, 6, 12)
        ],
        "seconds": {"total": 12.0, "solves": 8.0},
    }
    return Result.model_validate(_summary(fields) | content | changes)
