from dataclasses import replace

import meshio
import numpy as np

from hullopt.output.report import write_vtu
from support.reports import made_up_check, made_up_fields, made_up_result, with_fatigue


def test_each_element_keeps_its_corners_and_values_among_triangles(tmp_path):
    fields = made_up_fields()
    nodes = fields.nodes.copy()
    nodes[::7, 3] = -1
    write_vtu(made_up_result(fields), replace(fields, nodes=nodes), tmp_path / "hull.vtu")
    mesh = meshio.read(tmp_path / "hull.vtu")
    values = {name: np.concatenate(blocks) for name, blocks in mesh.cell_data.items()}
    shell = values["element_id"] - 1001
    assert sorted(shell) == list(range(len(nodes)))
    corners = [list(cell) for block in mesh.cells for cell in block.data]
    assert corners == [list(cell[cell >= 0]) for cell in nodes[shell]]
    assert np.array_equal(mesh.points, fields.xyz)
    start, best = fields.thickness[:, shell]
    assert np.array_equal(values["thickness"], best)
    assert np.array_equal(values["thickness_change"], best - start)
    assert np.allclose(values["initial_buckling_usage"], fields.usage[0, 1, shell])
    assert np.allclose(values["yield_usage"], fields.usage[1, 0, shell])
    assert [path.name for path in tmp_path.iterdir()] == ["hull.vtu"]


def test_a_check_has_no_start(tmp_path):
    fields = made_up_fields(states=1)
    write_vtu(made_up_check(fields), fields, tmp_path / "hull.vtu")
    names = set(meshio.read(tmp_path / "hull.vtu").cell_data)
    assert {"thickness", "patch", "panel"} <= names
    assert not names & {"initial_thickness", "thickness_change"}


def test_a_new_family_gets_its_arrays_with_both_subcases_of_a_pair(tmp_path):
    fields = with_fatigue(made_up_fields())
    write_vtu(made_up_result(fields), fields, tmp_path / "hull.vtu")
    values = {name: a for name, [a] in meshio.read(tmp_path / "hull.vtu").cell_data.items()}
    assert np.array_equal(values["fatigue_usage"] > 1, fields.patch == 1)
    assert (set(values["fatigue_subcase"]), set(values["fatigue_second_subcase"])) == ({10}, {20})
    assert "yield_second_subcase" not in values
