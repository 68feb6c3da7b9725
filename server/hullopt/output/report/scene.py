"""The data of the 3D view, as JSON with its arrays compressed."""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdf_tools.arrays import Floats, Ints
from hullopt.output.report.geometry import (
    Decks,
    along_lines,
    find_outline,
    find_strips,
    shells_along,
)
from hullopt.output.report.mode import mode_scene
from hullopt.output.report.reason_scene import reason_arrays
from hullopt.store.fields import ShellFields
from hullopt.store.reasons import Reason
from hullopt.store.result import ModelSummary, Summary
from hullopt.wording import ship_unit


def scene(
    summary: Summary, fields: ShellFields, decks: Decks, reasons: list[Reason]
) -> dict[str, Any]:
    model = summary.model
    position_unit, unit_length = ship_unit(model)
    strips = find_strips(fields.xyz, fields.nodes)
    arrays = {name: array[..., strips.order] for name, array in _by_shell(fields, decks).items()}
    arrays |= {"xyz": fields.xyz / unit_length, "nodes": strips.nodes, "joined": strips.joined}
    for name in ("plate", "panel"):
        outline = find_outline(fields.xyz, strips.nodes, arrays[name])
        arrays |= {f"{name}Edge{part.title()}": array for part, array in vars(outline).items()}
    arrays |= _lines(fields, np.argsort(strips.order), unit_length)
    arrays |= reason_arrays(summary, reasons)
    modes, shapes = mode_scene(fields, unit_length)
    return modes | {
        "arrays": {name: _packed(array) for name, array in (arrays | shapes).items()},
        "states": len(fields.thickness),
        "vertical": "xyz".index(model.vertical),
        "deckHeights": (decks.heights / unit_length).tolist(),
        "positionUnit": position_unit,
        "lengthUnit": model.length_unit,
        "subcases": model.subcases,
        "propertyNames": _property_names(model, fields),
        "parameters": [parameter.name for parameter in summary.parameters],
        "checks": {name: family.checks.tolist() for name, family in fields.families.items()},
        "gradeNames": fields.grade_names.tolist(),
        "profileNames": fields.profile_names.tolist(),
        "profileAreas": fields.profile_areas.tolist(),
        "gapReasons": fields.gap_reasons.tolist(),
    }


def _by_shell(fields: ShellFields, decks: Decks) -> dict[str, NDArray]:
    checks: dict[str, NDArray] = {}
    for name, family in fields.families.items():
        checks[f"{name}Usage"] = shown_usage(family.usage)
        checks |= {f"{name}Check": family.check, f"{name}Subcase": family.subcase}
    if fields.gaps is not None:
        checks["gaps"] = fields.gaps[:, : len(fields.nodes)]
    if fields.grade is not None:
        checks["grade"] = fields.grade
    return checks | {
        "element": fields.element_ids,
        "counted": fields.counted,
        "patch": fields.patch,
        "parameter": fields.parameter,
        "panel": fields.panel,
        "panelLength": fields.panel_size[:, 0],
        "panelWidth": fields.panel_size[:, 1],
        "deck": decks.of_shell,
        "plate": plate_of_shell(fields),
        "property": fields.property_ids,
        "thickness": fields.thickness,
    }


def _lines(fields: ShellFields, position: Ints, unit_length: float) -> dict[str, NDArray]:
    """Return the beams and bars. Each is shown with a shell, by that one's `position`."""
    arrays: dict[str, NDArray] = {}
    if fields.beam_profile is not None and len(fields.beam_ids):
        ends, order = along_lines(fields.xyz, fields.beam_nodes)
        shell = shells_along(fields.xyz, fields.nodes, ends)
        checked = (fields.beam_check >= 0).any(axis=1)
        arrays |= {
            "beamEnds": ends,
            "beamShell": position[shell],
            "beamSized": fields.beam_sized[order],
            "beamProfile": fields.beam_profile[:, order],
            "beamUsage": np.where(checked, shown_usage(fields.beam_usage.max(axis=1)), -1)[
                :, order
            ],
        }
        if fields.beam_row is not None:
            arrays["beamRow"] = fields.beam_row[order]
    if len(fields.bar_ends):
        arrays |= {
            "barEnds": fields.bar_ends / unit_length,
            "barShell": position[fields.bar_shell],
            "barProfile": fields.bar_profile,
        }
    return arrays


def _property_names(model: ModelSummary, fields: ShellFields) -> dict[int, str]:
    """Return the deck's names. A property that the run added is named after its origin."""
    start, best = fields.property_ids[[0, -1]]
    ids, shells = np.unique(best, return_index=True)
    origins = dict(zip(ids.tolist(), start[shells].tolist(), strict=True))
    names = model.property_names
    return {new: f"from {names[old]}" for new, old in origins.items() if old in names} | names


def plate_of_shell(fields: ShellFields) -> Ints:
    """Return each shell's patch or, outside the patches, its negated property id."""
    return np.where(fields.patch > 0, fields.patch, -fields.property_ids[-1])


def shown_usage(usage: Floats) -> Floats:
    """Round to three decimals, but never from failing to passing."""
    return np.where(usage > 1, np.maximum(usage.round(3), 1.001), usage.round(3))


def _packed(array: NDArray) -> dict[str, str]:
    """Return the narrowest little-endian type that holds the values, and their deflated bytes."""
    kind = "float32"
    if array.dtype.kind != "f":
        largest = np.abs(array).max(initial=0)
        kind = "int8" if largest < 2**7 else "int16" if largest < 2**15 else "int32"
    data = array.astype(np.dtype(kind).newbyteorder("<")).tobytes()
    return {"type": kind, "data": base64.b64encode(zlib.compress(data, 1)).decode()}
