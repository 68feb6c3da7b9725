"""Each command and documented call, on a box of 64 shells."""

from pathlib import Path

import numpy as np
import pytest

import bdf_tools
import hullopt
from release.stored import SHELLS, command, json_of


def test_version():
    assert command("--version").split() == ["hullopt", hullopt.__version__]


@pytest.mark.parametrize(
    ("line", "written"),
    [
        ("init box.bdf --out new.toml --solve", "new.toml"),
        ("init box.bdf --out new.toml --no-solve", "new.toml"),
        ("solve box.bdf --out new.npz", "new.npz"),
        ("results box.bdf box.op2 --out new.npz", "new.npz"),
        ("apply box.bdf table.csv --out new.bdf", "new.bdf"),
        ("example ship new --size small", "new/study.toml"),
        ("plugin patran new --python python3", "new/hullopt.pcl"),
        ("plugin femap new", "new/hullopt_femap.py"),
        ("plugin gmsh new", "new/hullopt_gmsh.py"),
    ],
    ids=lambda text: text.split()[0].replace("/", "-"),
)
def test_a_command_writes_its_file(box_folder, line, written):
    Path("table.csv").write_text("element_id,thickness\n1,14\n")
    command(line)
    assert Path(written).stat().st_size


def test_init_writes_beside_the_deck(box_folder):
    Path("study.toml").unlink()
    command("init box.bdf")
    assert json_of("check study.toml")["model"]["deck"] == "box.bdf"


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("check too-stiff.toml", 0),
        ("batch study.toml missing.bdf --out out", 1),
        ("check missing.toml", 2),
        ("solve missing.bdf --out new.npz", 2),
        ("init box.bdf", 2),
        ("run study.toml --no-such-flag --out out", 2),
        ("batch missing.toml box.bdf --out out", 2),
        ("run too-stiff.toml --out out --max-solves 1", 3),
        ("batch too-stiff.toml box.bdf --out out --max-solves 1", 3),
    ],
)
def test_exit_status(box_folder, line, status):
    # At 20 mm, the thickest of its catalogue, the box still deflects 35 mm.
    study = Path("study.toml").read_text().replace("deflection = 80", "deflection = 25")
    Path("too-stiff.toml").write_text(study)
    command(line, status)


def test_bad_input_raises_the_documented_errors(box_folder):
    Path("bad.toml").write_text('deck = "box.bdf"\nno_such_key = 1\n')
    with pytest.raises(hullopt.InputError):
        hullopt.check("bad.toml")
    Path("bad.bdf").write_text(Path("box.bdf").read_text().replace("MAT1,1", "MAT1,2"))
    with pytest.raises(bdf_tools.DeckError):
        bdf_tools.read_deck("bad.bdf")


def test_a_solve_agrees_with_the_converted_results_of_mystran(box_folder):
    solution = hullopt.solve("box.bdf", "solved.npz")
    converted = hullopt.convert_results("box.bdf", "box.op2", "read.npz")
    assert (converted.subcases, converted.nodes, converted.shells) == (2, 72, SHELLS)
    assert solution.stress.membrane.shape == solution.stress.bending.shape == (2, SHELLS, 3)
    with np.load("solved.npz") as solved, np.load("read.npz") as read:
        assert solution.displacement == pytest.approx(solved["displacement"], abs=1e-4)
        for name, shape in (("displacement", (2, 72, 6)), ("stress", (2, SHELLS, 6))):
            assert solved[name].shape == shape
            assert solved[name] == pytest.approx(read[name], abs=0.1 * np.abs(read[name]).max())
