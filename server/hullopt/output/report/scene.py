"""The data of the 3D view, as JSON with its arrays compressed."""

import base64
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bdf_tools.arrays import Floats, Ints
from hullopt.output.reasons import HELD_BY, ReasonWriter, linked_part
from hullopt.output.report.geometry import (
    Decks,
    along_lines,
    find_outline,
    find_strips,
    shells_along,
)
from hullopt.store.fields import MeshFields
from hullopt.store.reasons import Reason
from hullopt.store.result import ModelSummary, Summary
from hullopt.wording import LABELS, load_case_text, number, ship_unit, unit_of

_PEAK = 127  # the greatest translation of a mode, so that each fits in a byte
_STEEPEST = 0.35  # the slope of any edge in a drawn mode
_HIGHEST = 0.05  # the greatest drawn translation, over the model's size


def scene(
    summary: Summary, fields: MeshFields, decks: Decks, reasons: list[Reason]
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
    arrays |= _reasons(summary, reasons)
    arrays["modeShape"] = np.rint(_PEAK * fields.mode_shape).astype(np.int8)
    return {
        "arrays": {name: _packed(array) for name, array in arrays.items()},
        "modes": _modes(fields, model, unit_length),
        "states": len(fields.thickness),
        "vertical": "xyz".index(model.vertical),
        "deckHeights": (decks.heights / unit_length).tolist(),
        "positionUnit": position_unit,
        "lengthUnit": model.length_unit,
        "loadCases": [load_case_text(ids, model) for ids in fields.subcase_ids.tolist()],
        "propertyNames": _property_names(model, fields),
        "parameters": [parameter.name for parameter in summary.parameters],
        "families": [{"name": name, "checks": checks} for name, checks in fields.checks.items()],
        "gradeNames": fields.grade_names.tolist(),
        "profileNames": fields.profile_names.tolist(),
        "profileAreas": fields.profile_areas.tolist(),
        "gapReasons": fields.gap_reasons.tolist(),
    }


def _by_shell(fields: MeshFields, decks: Decks) -> dict[str, NDArray]:
    return {
        "usage": shown_usage(fields.usage[..., fields.shells]),
        "check": fields.check[..., fields.shells],
        "loadCase": fields.load_case[..., fields.shells],
        "gaps": fields.gaps[:, fields.shells],
        "grade": fields.grade,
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


def _lines(fields: MeshFields, position: Ints, unit_length: float) -> dict[str, NDArray]:
    """Return the arrays of beams and bars. `position` is each shell's place in the scene."""
    arrays: dict[str, NDArray] = {}
    if len(fields.beam_ids):
        ends, order = along_lines(fields.xyz, fields.beam_nodes)
        shell = shells_along(fields.xyz, fields.nodes, ends)
        checked = (fields.check[..., fields.beams] >= 0).any(axis=1)
        usage = shown_usage(fields.usage[..., fields.beams].max(axis=1))
        arrays |= {
            "beamEnds": ends,
            "beamShell": position[shell],
            "beamSized": fields.beam_sized[order],
            "beamProfile": fields.beam_profile[:, order],
            "beamUsage": np.where(checked, usage, -1)[:, order],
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


def _modes(fields: MeshFields, model: ModelSummary, unit_length: float) -> list[dict[str, Any]]:
    """Return the label of each eigenvalue, and its mode's title and drawing scale by state."""

    def title(quantity: str, value: float, subcase: int) -> str:
        amount = f"{LABELS[quantity]} {number(value, 4)} {unit_of(quantity, model)}".strip()
        return f"{amount}, subcase {subcase}" if np.isfinite(value) else "No mode"

    arrays = fields.mode_quantities, fields.mode_value, fields.mode_subcase, fields.mode_shape
    return [
        {
            "label": LABELS[quantity],
            "peak": _PEAK,
            "titles": [title(quantity, *each) for each in zip(values, subcases, strict=True)],
            "heights": [_mode_height(fields, shape) / unit_length for shape in shapes],
        }
        for quantity, values, subcases, shapes in zip(*arrays, strict=True)
    ]


def _mode_height(fields: MeshFields, shape: Floats) -> float:
    """Return the translation at which a mode is easy to see, be its waves long or short."""
    starts, ends = fields.nodes[:, :2].ravel(), fields.nodes[:, 1:3].ravel()
    rise, run = (np.linalg.norm(each[ends] - each[starts], axis=1) for each in (shape, fields.xyz))
    highest = _HIGHEST * np.ptp(fields.xyz, axis=0).max()
    return float(_STEEPEST / max((rise / run).max(), _STEEPEST / highest))


def _reasons(summary: Summary, reasons: list[Reason]) -> dict[str, NDArray]:
    """Return the arrays of the reasons. Their text is the bytes of its JSON, to be compressed."""
    if not reasons:
        return {}
    writer, kinds = ReasonWriter(summary), list(HELD_BY)
    n_plates = sum(reason.kind == "plate" for reason in reasons)
    entries = [_reason(reason, writer, n_plates) for reason in reasons]
    text = json.dumps({"kinds": [*HELD_BY.values()], "plates": n_plates, "parts": entries})
    return {
        "reasonText": np.frombuffer(text.encode("ascii"), np.int8),
        "heldBy": np.array([kinds.index(reason.held_by) for reason in reasons]),
    }


def _reason(reason: Reason, writer: ReasonWriter, n_plates: int) -> dict[str, Any]:
    words, link = writer.of(reason), linked_part(reason)
    terms = {
        "One size less (estimate)": words.one_size_less,
        "Check now" if reason.held_by == "check" else "Nearest check": words.check,
        "Stresses": words.values.stresses,
        "Capacity": words.values.capacity,
        "Sizes": words.values.sizes,
        "Other values (deck's units)": words.values.other_values,
    }
    return {
        "title": words.title,
        "why": words.why,
        "terms": {term: text for term, text in terms.items() if text},
        "link": link and link.number - 1 + n_plates * (link.kind == "row"),
    }


def _property_names(model: ModelSummary, fields: MeshFields) -> dict[int, str]:
    """Return the deck's names. A property that the run added is named after its origin."""
    start, best = fields.property_ids[[0, -1]]
    ids, shells = np.unique(best, return_index=True)
    origins = dict(zip(ids.tolist(), start[shells].tolist(), strict=True))
    names = model.property_names
    return {new: f"from {names[old]}" for new, old in origins.items() if old in names} | names


def plate_of_shell(fields: MeshFields) -> Ints:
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
