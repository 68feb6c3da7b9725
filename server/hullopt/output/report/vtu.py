"""The shells and their fields as a VTK unstructured grid, and any sized beams and bars."""

from pathlib import Path

import meshio
import numpy as np
from numpy.typing import NDArray

from hullopt.files import replacing
from hullopt.store.fields import ShellFields
from hullopt.store.result import CheckResult, Result


def write_vtu(summary: Result | CheckResult, fields: ShellFields, path: Path) -> None:
    """Write the shells for ParaView. A run's starting values get the prefix `initial_`."""
    values = _cell_values(fields, with_start=isinstance(summary, Result))
    triangle = fields.nodes[:, 3] < 0
    kinds = (("quad", 4, ~triangle), ("triangle", 3, triangle))
    blocks = [(kind, corners, chosen) for kind, corners, chosen in kinds if chosen.any()]
    points = fields.xyz
    cells = [(kind, fields.nodes[chosen, :corners]) for kind, corners, chosen in blocks]
    cell_values = [{name: array[chosen] for name, array in values.items()} for *_, chosen in blocks]
    if fields.beyond_thickness:
        bar_nodes = len(points) + np.arange(2 * len(fields.bar_ends)).reshape(-1, 2)
        points = np.r_[points, fields.bar_ends.reshape(-1, 3)]
        lines = _beam_values(fields, "initial_thickness" in values), _bar_values(fields)
        for nodes, own in zip((fields.beam_nodes, bar_nodes), lines, strict=True):
            cells += [("line", nodes)] * bool(len(nodes))
            cell_values += [own] * bool(len(nodes))
    mesh = meshio.Mesh(points, cells, cell_data=_in_blocks(cell_values))
    if fields.mode_shape is not None:
        of_bars = np.zeros((len(points) - len(fields.xyz), 3), np.float32)
        mesh.point_data["buckling_mode"] = np.r_[fields.mode_shape[-1], of_bars]
    with replacing(path) as file:
        meshio.vtu.write(file.name, mesh)


def _cell_values(fields: ShellFields, with_start: bool) -> dict[str, NDArray]:
    by_state: dict[str, NDArray] = {
        "property_id": fields.property_ids.astype(np.int32),
        "thickness": fields.thickness,
    }
    for name, family in fields.families.items():
        by_state[f"{name}_usage"] = family.usage.astype(np.float32)
        by_state[f"{name}_check"] = family.check.astype(np.int8)
        by_state[f"{name}_subcase"] = family.subcase.astype(np.int32)
    if fields.beyond_thickness and fields.grade is not None:
        by_state["grade"] = fields.grade
    values: dict[str, NDArray] = {
        "element_id": fields.element_ids.astype(np.int32),
        "patch": fields.patch.astype(np.int32),
        "parameter": fields.parameter.astype(np.int32),
        "panel": fields.panel.astype(np.int32),
        "panel_length": fields.panel_size[:, 0].astype(np.float32),
        "panel_width": fields.panel_size[:, 1].astype(np.float32),
        "counted": fields.counted.astype(np.int8),
    }
    values |= {name: array[-1] for name, array in by_state.items()}
    if with_start:
        values |= {f"initial_{name}": array[0] for name, array in by_state.items()}
        values["thickness_change"] = fields.thickness[-1] - fields.thickness[0]
    return values


def _beam_values(fields: ShellFields, with_start: bool) -> dict[str, NDArray]:
    assert fields.beam_profile is not None
    by_state: dict[str, NDArray] = {"profile": fields.beam_profile}
    for family, name in enumerate(fields.families):
        by_state[f"{name}_usage"] = fields.beam_usage[:, family]
        by_state[f"{name}_check"] = fields.beam_check[:, family]
        by_state[f"{name}_subcase"] = fields.beam_subcase[:, family]
    values = {"element_id": fields.beam_ids, "counted": fields.beam_counted}
    values |= {name: array[-1] for name, array in by_state.items()}
    return values | {f"initial_{name}": array[0] for name, array in by_state.items() if with_start}


def _bar_values(fields: ShellFields) -> dict[str, NDArray]:
    return {
        "bar": np.arange(1, len(fields.bar_ends) + 1, dtype=np.int32),
        "profile": fields.bar_profile,
        "buckling_usage": fields.bar_usage,
    }


def _in_blocks(blocks: list[dict[str, NDArray]]) -> dict[str, list[NDArray]]:
    """Give every block every field: -1, or NaN, where its kind of cell has none."""
    kinds = {name: array.dtype for block in blocks[::-1] for name, array in block.items()}
    names = dict.fromkeys(name for block in blocks for name in block)

    def filled(block: dict[str, NDArray], name: str) -> NDArray:
        absent = np.nan if kinds[name].kind == "f" else -1
        count = len(next(iter(block.values())))
        return np.broadcast_to(block.get(name, absent), count).astype(kinds[name])

    return {name: [filled(block, name) for block in blocks] for name in names}
