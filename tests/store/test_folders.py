"""Whole folders in each format of result.json and fields.npz, as record.py wrote them.

The girder has thicknesses and a buckling mode. The strip has profiles, grades and bars too.
"""

import json
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest

import hullopt
from hullopt.store.fields import read_fields
from hullopt.store.result import RESULT_FORMAT, read_result

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture(params=range(2, RESULT_FORMAT + 1), ids="format {}".format)
def folders(request, tmp_path):
    shutil.unpack_archive(SAMPLES / f"folders-{request.param}.zip", tmp_path)
    return tmp_path


@pytest.fixture(params=["girder", "strip"])
def out(request, folders):
    return folders / request.param / "out"


def test_the_grid_is_written_again_with_the_values_that_it_had(out):
    before = meshio.read(out / "hull.vtu")
    for name in ("hull.vtu", "plans.dxf"):
        (out / name).unlink()
    page = hullopt.write_report(out).read_text(encoding="utf-8")
    after = meshio.read(out / "hull.vtu")
    for name, blocks in before.cell_data.items():
        for old, new in zip(blocks, after.cell_data[name], strict=False):
            np.testing.assert_array_equal(new, old, name)
    for name, old in before.point_data.items():
        np.testing.assert_array_equal(after.point_data[name], old)
    assert "Why so thick" in page and (out / "plans.dxf").is_file()


def test_the_fields_agree_with_the_result(out):
    result, fields = read_result(out), read_fields(out)
    assert result.thickness_only == (out.parent.name == "girder")
    assert fields.usage[-1].max() == pytest.approx(result.best.worst_usage)
    assert set(fields.subcase_ids[:, 0]) <= set(result.model.subcases)
    for quantity, values in zip(fields.mode_quantities, fields.mode_value, strict=True):
        assert values[-1] == getattr(result.best, quantity)
    assert ("buckling_factor" in fields.mode_quantities) == result.thickness_only


def test_a_point_is_picked_and_the_run_goes_on_in_the_present_format(out):
    stored = json.loads((out / "result.json").read_text())
    point = stored["front"][0]
    assert hullopt.pick(out, 1).deflection == pytest.approx(point["deflection"], rel=0.01)
    result = hullopt.run(out.with_name("study.toml"), out, max_solves=stored["solves"] + 1)
    assert result.feasible and result.best.mass <= 1.005 * stored["best"]["mass"]
    assert read_result(out).format == RESULT_FORMAT
    assert not list(out.glob("*-edited-*"))
