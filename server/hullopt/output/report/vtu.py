"""The shells, beams and bars with their fields, as a VTK unstructured grid."""

from pathlib import Path

import meshio
import numpy as np
from numpy.typing import NDArray

from hullopt.files import replacing
from hullopt.store.fields import MeshFields
from hullopt.store.result import CheckResult, Result


def write_vtu(summary: Result | CheckResult, fields: MeshFields, path: Path) -> None:
    """Write the mesh for ParaView. A run's starting values get the prefix `initial_`."""
    with_start = isinstance(summary, Result)
    shells, triangle = _shell_values(fields, with_start), fields.nodes[:, 3] < 0
    bar_points = fields.bar_ends.reshape(-1, 3)
    bar_nodes = len(fields.xyz) + np.arange(len(bar_points)).reshape(-1, 2)
    blocks = [
        (kind, fields.nodes[chosen, :corners], {name: a[chosen] for name, a in shells.items()})
        for kind, corners, chosen in (("quad", 4, ~triangle), ("triangle", 3, triangle))
    ]
    blocks += [("line", fields.beam_nodes, _beam_values(fields, with_start))]
    blocks += [("line", bar_nodes, _bar_values(fields))]
    blocks = [(kind, nodes, values) for kind, nodes, values in blocks if len(nodes)]
    mesh = meshio.Mesh(
        np.r_[fields.xyz, bar_points],
        [(kind, nodes) for kind, nodes, _ in blocks],
        cell_data=_in_blocks([values for *_, values in blocks]),
    )
    for quantity, shapes in zip(fields.mode_quantities, fields.mode_shape, strict=True):
        name = f"{quantity.removesuffix('_factor')}_mode"
        mesh.point_data[name] = np.pad(shapes[-1], [(0, len(bar_points)), (0, 0)])
    with replacing(path) as file:
        meshio.vtu.write(file.name, mesh)


def _shell_values(fields: MeshFields, with_start: bool) -> dict[str, NDArray]:
    by_state: dict[str, NDArray] = {
        "property_id": fields.property_ids.astype(np.int32),
        "thickness": fields.thickness,
        "grade": fields.grade.astype(np.int32),
    }
    values: dict[str, NDArray] = {
        "element_id": fields.element_ids.astype(np.int32),
        "patch": fields.patch.astype(np.int32),
        "parameter": fields.parameter.astype(np.int32),
        "panel": fields.panel.astype(np.int32),
        "panel_length": fields.panel_size[:, 0].astype(np.float32),
        "panel_width": fields.panel_size[:, 1].astype(np.float32),
        "counted": fields.counted.astype(np.int8),
    }
    if with_start:
        values["thickness_change"] = fields.thickness[-1] - fields.thickness[0]
    return values | _best_and_start(by_state | _checks(fields, fields.shells), with_start)


def _beam_values(fields: MeshFields, with_start: bool) -> dict[str, NDArray]:
    by_state = {"profile": fields.beam_profile} | _checks(fields, fields.beams)
    values: dict[str, NDArray] = {"element_id": fields.beam_ids, "counted": fields.beam_counted}
    return values | _best_and_start(by_state, with_start)


def _checks(fields: MeshFields, members: slice) -> dict[str, NDArray]:
    """Return the governing check of each family, in arrays (n_states, n) for some members."""
    arrays: dict[str, NDArray] = {}
    for family, name in enumerate(fields.families):
        at = slice(None), family, members
        subcases = fields.subcase_ids.astype(np.int32)[fields.load_case[at]]
        arrays[f"{name}_usage"] = fields.usage[at].astype(np.float32)
        arrays[f"{name}_check"] = fields.check[at].astype(np.int8)
        arrays[f"{name}_subcase"] = subcases[..., 0]
        if subcases[fields.check[at] >= 0, 1].any():
            arrays[f"{name}_second_subcase"] = subcases[..., 1]
    return arrays


def _best_and_start(by_state: dict[str, NDArray], with_start: bool) -> dict[str, NDArray]:
    start = {f"initial_{name}": array[0] for name, array in by_state.items() if with_start}
    return {name: array[-1] for name, array in by_state.items()} | start


def _bar_values(fields: MeshFields) -> dict[str, NDArray]:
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
