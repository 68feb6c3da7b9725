import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hullopt as api
from support.girder import girder_study

EXAMPLES = Path(__file__).parents[1] / "examples"


def script(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


@pytest.mark.slow
def test_the_demo_ends_with_a_feasible_design(hullopt, tmp_path):
    done = hullopt("demo", cwd=tmp_path)
    result = json.loads((tmp_path / "hullopt-demo" / "result.json").read_text())
    assert done.returncode == 0 and "report.html" in done.stdout and "Warning:" not in done.stdout
    assert result["feasible"] and not result["initial_feasible"]
    assert "converged" in result["stop_reason"]
    assert result["best"]["failing"] == 0 and "stiffeners.csv" in result["tables"]


@pytest.mark.slow
def test_optimize(tmp_path):
    lines = script("optimize.py", girder_study(tmp_path), tmp_path / "out")
    assert any(line.endswith("feasible: True") for line in lines)
    assert float(lines[-1].split()[-1]) < 85  # more steel cannot add deflection


@pytest.mark.slow
def test_a_looser_limit_never_costs_mass(tmp_path):
    lines = script("sweep_deflection.py", girder_study(tmp_path), tmp_path / "out", "70", "90")
    (_, tight, first), (_, loose, second) = map(str.split, lines)
    assert first == second == "feasible" and float(loose) < float(tight)


@pytest.mark.slow
def test_class_rules(tmp_path):
    api.write_example("midship", tmp_path)
    result = api.run(
        shutil.copy(EXAMPLES / "class_rules.toml", tmp_path), tmp_path / "o", max_solves=12
    )
    assert result.feasible and result.rules["buckling"]["rule"] == "ur-s35"


def test_no_example_is_left_untested():
    tested = {"optimize.py", "sweep_deflection.py", "class_rules.toml"}
    assert {path.name for path in EXAMPLES.glob("*.*")} == tested


def test_help_loads_no_numerical_package():
    code = "import sys, hullopt.cli; print({'numpy', 'pydantic', 'zmq'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_loads():
    assert all(callable(getattr(api, name)) for name in api.__all__)
